//! The graded trust schemes, and the two-hop ACK watchdog.

use hopwatch::Summary;
use hopwatch::summary::Detection;

use crate::support::*;

/// Node 0 sends through node 1. Only the link on which it overhears that relay loses frames.
const ONE_RELAY: &str = r#"
    duration = "200s"
    warmup = "10s"
    topology.links = [
        { from = 0, to = 1, directed = true },
        { from = 1, to = 0, directed = true, loss = 0.0 },
        { from = 1, to = 2 },
    ]
    flow = [{ from = 0, to = 2, packets_per_s = 50 }]
    watchdog.kind = "overhear"
"#;

/// Node 0 reaches node 2 through node 1, or the long way round.
const RING: &str = r#"
    duration = "100s"
    topology.links = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]
    routing.pathrater = true
    flow = [{ from = 0, to = 2, packets_per_s = 4 }]
    watchdog.kind = "overhear"
    gossip.kind = "epidemic"
    trust.scheme = "adaptive"
"#;

fn detection(summary: &Summary) -> Detection {
    summary.detection.unwrap()
}

fn false_positives(summary: &Summary) -> f64 {
    detection(summary).false_positive_rate.unwrap()
}

/// The chance that a discounted mean of independent misses is above `threshold`, from its stationary
/// distribution on a fine grid.
fn chance_of_distrust(miss: f64, discount: f64, threshold: f64) -> f64 {
    const CELLS: usize = 20_000;
    let mut density = vec![1.0 / CELLS as f64; CELLS];
    for _ in 0..300 {
        let mut next = vec![0.0; CELLS];
        for (cell, mass) in density.iter().enumerate() {
            let faded = discount * (cell as f64 + 0.5);
            next[faded as usize] += mass * (1.0 - miss);
            next[(faded + (1.0 - discount) * CELLS as f64) as usize] += mass * miss;
        }
        density = next;
    }
    density[(threshold * CELLS as f64) as usize..].iter().sum()
}

#[test]
fn beta_distrusts_an_honest_relay_as_often_as_its_link_s_loss_predicts() {
    // With a discount of a half, the share of bad is the latest misses as a binary fraction.
    assert_near(chance_of_distrust(0.3, 0.5, 0.75), 0.3 * 0.3, 1e-3);
    for (loss, discount, threshold) in [(0.3, 0.5, 0.75), (0.4, 0.9, 0.5), (0.6, 0.95, 0.75)] {
        let settings = [
            format!("topology.links.1.loss={loss}"),
            format!("trust={{scheme='beta',discount={discount},threshold={threshold}}}"),
        ];
        let runs = run_seeds(&inline(ONE_RELAY, &[&settings[0], &settings[1]]), 10);
        // The relay is one of three honest nodes.
        let (measured, error) = mean_and_error(runs.iter().map(|run| 3.0 * false_positives(run)));
        assert_near(measured, chance_of_distrust(loss, discount, threshold), 5.0 * error);
    }
}

#[test]
fn adaptive_tells_a_gray_hole_from_a_link_that_hides_as_much() {
    let adaptive = ["trust.scheme=adaptive", "gossip.kind=epidemic", "flow.0.packets_per_s=4"];
    let runs_with =
        |setting| run_seeds(&inline(ONE_RELAY, &[&adaptive[..], &[setting]].concat()), 10);
    let gray = runs_with("node=[{id=1,behaviour='gray-hole'}]");
    assert!(gray.iter().all(|run| detection(run).rate == Some(1.0)));
    // At odds of 50 to 1, the relay should be wrongly distrusted for under a fiftieth of the time.
    let weak = runs_with("topology.links.1.loss=0.5");
    let (distrusted, error) = mean_and_error(weak.iter().map(|run| 3.0 * false_positives(run)));
    assert!(distrusted < 0.02 + 5.0 * error, "{distrusted}");
}

#[test]
fn adaptive_convicts_at_the_odds_and_forgives_as_the_evidence_ages() {
    let sandbox = Sandbox::new();
    sandbox.write("relay.toml", ONE_RELAY);
    sandbox.succeed(
        "run relay.toml --set trust.scheme=adaptive --set node=[{id=1,behaviour='DD'}] \
         --set flow=[{from=0,to=2,packets_per_s=1,stop='9.5s'}] --set duration=290s --trace --out run",
    );
    let trace = sandbox.trace("run");
    let times_of = |event: &str, opinion: Option<&str>| -> Vec<f64> {
        let lines =
            trace.iter().filter(|it| it["event"] == event && it["opinion"].as_str() == opinion);
        lines.map(|line| line["time_ns"].as_f64().unwrap() / 1e9).collect()
    };
    let sent = times_of("sent", None);
    // A new witness expects to miss 12%, with a concentration of 4: Pólya's urn with 0.48 in 4.
    let odds_after = |misses: usize| -> f64 {
        (0..misses).map(|earlier| (4.0 + earlier as f64) / (0.48 + earlier as f64)).product()
    };
    // Each verdict comes after the timeout of 0.5 s, and evidence of age t counts 1 + t / 30 s less.
    let needed = (1..).find(|&misses| odds_after(misses) / (1.0 + 0.5 / 30.0) > 50.0).unwrap();
    assert_near(times_of("opinion", Some("bad"))[0], sent[needed - 1] + 0.5, 0.01);
    // Ten misses convict for longer than the run, so only the first verdict was good.
    assert!(30.0 * (odds_after(sent.len()) / 50.0 - 1.0) > 290.0);
    assert_eq!(times_of("opinion", Some("good")).len(), 1);

    let brief = ["trust.scheme=adaptive", "node=[{id=1,behaviour='DD'}]", "warmup=0s"];
    sandbox.succeed(&format!(
        "run relay.toml --set {} --set flow=[{{from=0,to=2,packets_per_s=1,stop='4s'}}] --out brief",
        brief.join(" --set ")
    ));
    let relay = &sandbox.table("brief/nodes.csv")[1];
    assert_eq!(number(relay, "asked"), 4.0);
    // It is flagged from the third verdict, which is 0.5 s before the fourth packet. Scores age each second.
    let flagged_s = 0.5 + 30.0 * (odds_after(4) / 50.0 - 1.0);
    assert_near(200.0 * number(relay, "flagged"), flagged_s + 0.5, 0.51);
}

#[test]
fn adaptive_clears_a_relay_as_soon_as_it_is_seen_at_work_again() {
    let reform = "event=[{at='20s',action='set-behaviour',node=1,behaviour='FF'}]";
    let settings = ["trust.scheme=adaptive", "node=[{id=1,behaviour='DD'}]", reform];
    let summary = run(&inline(ONE_RELAY, &settings));
    assert_eq!(detection(&summary).rate, Some(1.0));
    // One of three nodes is flagged for at most the second between two refreshes, out of 190.
    assert!(false_positives(&summary) <= 1.0 / 3.0 / 190.0, "{}", false_positives(&summary));
}

#[test]
fn adaptive_does_not_convict_a_relay_that_is_only_slow() {
    let slow = ["trust.scheme=adaptive", "topology.links.1.delay=2s", "flow.0.packets_per_s=4"];
    let summary = run(&inline(ONE_RELAY, &slow));
    assert_eq!(false_positives(&summary), 0.0);
}

#[test]
fn adaptive_spreads_a_conviction_to_nodes_that_never_saw_the_relay() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.toml", RING);
    let distrusters = |gossip: &str| {
        sandbox.succeed(&format!(
            "run ring.toml --set node=[{{id=1,behaviour='DD'}}] --set gossip.kind={gossip} --set duration=20s --out {gossip}"
        ));
        assert!(sandbox.summary(gossip).packets.dropped["refused"] < 10);
        number(&sandbox.table(&format!("{gossip}/nodes.csv"))[1], "distrusted_by")
    };
    assert_eq!(["none", "epidemic", "public", "private"].map(distrusters), [1.0, 4.0, 4.0, 4.0]);
}

#[test]
fn a_relay_that_routing_avoids_is_tried_again_under_every_kind_of_gossip() {
    for gossip in ["none", "epidemic", "public", "private"] {
        let settings = [
            "topology={kind='chain',nodes=3}",
            "routing.protocol=aodv",
            "node=[{id=1,behaviour='DD'}]",
            "event=[{at='5s',action='set-behaviour',node=1,behaviour='FF'}]",
            "trust.memory=10s",
            "warmup=50s",
            &format!("gossip.kind={gossip}"),
        ];
        assert!(run(&inline(RING, &settings)).delivery_ratio > Some(0.99), "{gossip}");
    }
}

#[test]
fn a_liar_that_repeats_itself_cannot_keep_a_busy_relay_flagged() {
    let summary = run(&inline(RING, &["node=[{id=0,behaviour='liar'}]"]));
    assert!(summary.counters["lies_told"] > 70);
    // The answer takes at most 1.25 s a hop round the ring, and then one of four is flagged no more.
    assert!(false_positives(&summary) < 5.0 * 1.25 / 100.0 / 4.0, "{}", false_positives(&summary));
}

#[test]
fn under_beta_liars_do_not_inflate_each_other_s_counts_beyond_what_a_message_holds() {
    let liars = [
        "trust={scheme='beta',weight=1,deviation=1}",
        "node=[{id=0,behaviour='liar'},{id=3,behaviour='liar'},{id=4,behaviour='liar'}]",
        "duration=300s",
    ];
    let summary = run(&inline(RING, &liars));
    assert!(summary.frames.gossip > 1000);
    assert_eq!(summary.frames.malformed, 0);
}

#[test]
fn adaptive_sends_nothing_on_a_radio_while_nobody_is_suspected() {
    let quiet = ["topology={kind='chain',nodes=3}", "radio={}"];
    let summary = run(&inline(RING, &quiet));
    assert!(summary.watchdog.verdicts > 390, "{summary:?}");
    assert_eq!(summary.frames.gossip, 0);
}

#[test]
fn liars_ruin_the_paper_s_scheme_and_not_adaptive() {
    let runs_under = |scheme: &str| {
        let population = "population={FF=0.92,black-hole=0.04,liar=0.04}";
        let scheme = format!("trust.scheme={scheme}");
        run_seeds(&bundled("black-hole-defended", &[population, &scheme, "duration=60s"]), 6)
    };
    let latest = runs_under("latest");
    let adaptive = runs_under("adaptive");
    assert!(latest.iter().all(|run| false_positives(run) > 0.3));
    let (flagged, error) = mean_and_error(adaptive.iter().map(false_positives));
    assert!(flagged < 0.05 + 5.0 * error && flagged < 0.1, "{flagged}");
    let (delivered, _) = mean_and_error(adaptive.iter().map(|run| run.delivery_ratio.unwrap()));
    assert!(delivered > 0.88, "{delivered}");
}

#[test]
fn a_graded_scheme_warns_of_the_keys_that_it_does_not_use() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.toml", RING);
    let warnings = sandbox.call("check ring.toml --set watchdog.window=4 --set gossip.lifetime=9s");
    let expected = ["`watchdog.window` has no effect", "`gossip.lifetime` has no effect"];
    assert_contains(&warnings.stderr, &expected);
    let large = "--set topology={kind='chain',nodes=1001} --set gossip.kind=private";
    sandbox.fail(&format!("check ring.toml {large}"), 2, &["limit is 1000 nodes"]);
    sandbox.fail("check ring.toml --set trust.odds=1", 2, &["`trust.odds` cannot be 1"]);
    sandbox.fail("check ring.toml --set trust.beta.threshold=0.2", 2, &["from 0.5"]);
}

const TWO_HOP: &str = r#"
    duration = "102s"
    topology = { kind = "chain", nodes = 3 }
    flow = [{ from = 0, to = 2, packets_per_s = 100, stop = "100s" }]
    watchdog.kind = "two-hop-ack"
"#;

#[test]
fn a_two_hop_ack_must_survive_four_crossings() {
    let summary = run(&inline(TWO_HOP, &["link.loss=0.1"]));
    let causes = &summary.watchdog.false_by_cause;
    assert_eq!(summary.watchdog.verdicts, 10_000);
    assert_binomial(causes["never_received"], 10_000, 0.1);
    assert_binomial(summary.watchdog.false_accusations, 10_000, 1.0 - 0.9 * 0.9 * 0.9 * 0.9);
    assert!(causes.contains_key("not_confirmed") && !causes.contains_key("not_overheard"));
}

#[test]
fn two_hop_acks_cost_two_frames_for_each_relay_and_catch_every_refusal() {
    let honest = run(&inline(TWO_HOP, &["topology.nodes=5", "flow.0.to=4"]));
    assert_eq!((honest.frames.gossip, honest.counters["two_hop_acks"]), (60_000, 60_000));
    assert_eq!((honest.watchdog.verdicts, honest.watchdog.false_accusations), (30_000, 0));
    let gray = run(&inline(TWO_HOP, &["node=[{id=1,behaviour='gray-hole'}]"]));
    let watchdog = &gray.watchdog;
    assert_eq!(watchdog.true_accusations, gray.packets.dropped["refused"]);
    assert_eq!((watchdog.false_accusations, detection(&gray).missed), (0, 0));
}

#[test]
fn two_hop_acks_clear_a_relay_that_cannot_be_overheard() {
    let tunnel = ["topology={links=[[0,1],[2,3]]}", "wormhole=[{ends=[1,2]}]"];
    let accusations = |kind: &str| {
        let kind = format!("watchdog.kind={kind}");
        run(&inline(TWO_HOP, &[tunnel[0], tunnel[1], &kind])).watchdog.false_accusations
    };
    assert_eq!(["overhear", "two-hop-ack"].map(accusations), [10_000, 0]);
}

#[test]
fn a_slanderer_frames_the_relay_before_it_by_confirming_nothing() {
    let summary = run(&inline(TWO_HOP, &["node=[{id=2,behaviour='liar'}]"]));
    assert_eq!(summary.watchdog.false_by_cause["not_confirmed"], 10_000);
}
