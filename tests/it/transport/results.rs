//! How the results of TCP, transfers and pings are stored, told, drawn and swept.

use std::collections::BTreeMap;

use hopwatch::{Decision, Filter, Node, Packet, Plugins};

use crate::support::*;

const CHAIN: &str = r#"
    duration = "10s"
    topology = { kind = "chain", nodes = 3 }
    link = { rate = "1Mbps", delay = "5ms" }
"#;
const TRANSFER: &str = "{ from = 0, to = 2, transport = 'tcp', size = '200kB' }";
const PINGS: &str = "{ from = 0, to = 2, pattern = 'ping', packets_per_s = 10 }";

/// Makes a sandbox with `flows.toml`, which has these flows on a chain of three nodes.
fn with_flows(flows: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("flows.toml", format!("{CHAIN}flow = [{}]", flows.join(", ")));
    sandbox
}

fn sum(rows: &[BTreeMap<String, String>], value: impl Fn(&BTreeMap<String, String>) -> f64) -> f64 {
    rows.iter().map(value).sum()
}

fn rows_of_flow(sandbox: &Sandbox, table: &str, flow: &str) -> Vec<BTreeMap<String, String>> {
    let mut rows = sandbox.table(&format!("run/{table}.csv"));
    rows.retain(|row| row["flow"] == flow);
    rows
}

#[test]
fn the_tables_agree_with_the_summary() {
    let sandbox = with_flows(&[TRANSFER, PINGS, "{ from = 1, to = 2, packets_per_s = 5 }"]);
    sandbox.succeed("run flows.toml --set link.loss=0.02 --out run");
    let summary = sandbox.summary("run");
    let flows = sandbox.table("run/flows.csv");
    let transfer = &summary.flows[0];
    assert_eq!(flows[0]["transport"], "tcp");
    assert_near(number(&flows[0], "completion_s"), transfer.completion_s.unwrap(), 1e-9);
    assert_near(number(&flows[0], "rtt_p50_ms"), transfer.rtt_ms.unwrap().p50.unwrap(), 1e-6);
    assert_eq!(number(&flows[0], "reverse_sent"), transfer.reverse.unwrap().sent as f64);
    for column in ["size_bytes", "retransmissions", "pings_sent", "rtt_mean_ms", "reverse_sent"] {
        assert_eq!(flows[2][column], "", "{column}");
    }

    let samples = rows_of_flow(&sandbox, "flow_timeline", "0");
    let bits = sum(&samples, |row| {
        number(row, "goodput_bps") * (number(row, "end_s") - number(row, "start_s"))
    });
    assert_near(bits / 8.0, 200_000.0, 0.01);
    let retransmissions = sum(&samples, |row| number(row, "retransmissions"));
    assert!(retransmissions > 0.0 && retransmissions <= transfer.retransmissions.unwrap() as f64);

    let round_trips = sum(&rows_of_flow(&sandbox, "rtt", "1"), |row| number(row, "count"));
    assert_eq!(round_trips, number(&flows[1], "pings_answered"));
    assert_eq!(round_trips, summary.pings.unwrap().answered as f64);

    let hops = rows_of_flow(&sandbox, "hops", "0");
    let links: Vec<_> = hops
        .iter()
        .map(|row| format!("{} {} {}", row["direction"], row["from"], row["to"]))
        .collect();
    assert_eq!(links, ["forward 0 1", "forward 1 2", "reverse 2 1", "reverse 1 0"]);
}

#[test]
fn pings_are_counted_alike_under_both_transports() {
    for transport in ["udp", "tcp"] {
        let toml = format!("{CHAIN}flow = [{PINGS}]");
        let transport = format!("flow.0.transport={transport}");
        let overrides = [&transport, "warmup=2s", "flow.0.start=300ms", "flow.0.stop=9s"];
        let pings = run(&inline(&toml, &overrides)).pings.unwrap();
        assert_eq!([pings.sent, pings.answered], [70, 70], "{transport}");
    }
}

#[test]
fn the_terminal_tells_unfinished_transfers_from_the_others() {
    let sandbox = with_flows(&[
        TRANSFER,
        "{ from = 0, to = 2, transport = 'tcp', size = '10MB' }",
        "{ from = 0, to = 2, size = '1kB', start = '20s' }",
        PINGS,
    ]);
    let text = sandbox.succeed("run flows.toml --set link.loss=0.01");
    assert_contains(
        &text,
        &[
            "Transfers: 2 started, 1 completed, 1 unfinished",
            "completed in ",
            "unfinished: ",
            "not started before the run ended",
            "Pings: 100 sent, ",
            " retransmissions and ",
            "Round trip: mean ",
            "ACKs and answers to pings on the way back",
            "a dropped packet is not lost data",
            "Jain's index",
        ],
    );
    assert!(!text.contains("rewrote"), "{text}");
}

#[test]
fn plain_udp_gains_only_fairness_and_only_if_its_flows_compete() {
    let sandbox = with_flows(&["{ from = 0, to = 2, rate = '100kbps' }"; 2]);
    let text = sandbox.succeed("run flows.toml --out run") + &sandbox.read("run/report.html");
    for phrase in ["Transfers", "TCP", "Round trip", "Jain", "either direction", "Flows over time"]
    {
        assert!(!text.contains(phrase), "{phrase}");
    }
    let text = sandbox.succeed("run flows.toml --set flow.1.rate=2Mbps --out run");
    assert_contains(&text, &["Fairness: 0."]);
    assert_contains(&sandbox.read("run/report.html"), &["Goodput of each flow", "Jain's index"]);
}

#[test]
fn a_story_keeps_the_directions_apart_and_finds_a_bottleneck_on_the_way_back() {
    let sandbox = with_flows(&[PINGS, "{ from = 2, to = 1, rate = '2Mbps', pattern = 'poisson' }"]);
    sandbox.succeed("run flows.toml --out run");
    assert_eq!(sandbox.table("run/flows.csv")[0]["bottleneck_direction"], "reverse");
    let story = sandbox.succeed("explain run --flow 0");
    let (there, back) = story.split_once("Link by link, the answers on the way back").unwrap();
    assert_contains(
        there,
        &["Pings over UDP: 100 sent", "2 -> 1 (queue_full, on the way back)", "Round trip: ", "#"],
    );
    assert_contains(back, &["2 -> 1, on the way back, the bottleneck", "1 -> 0"]);
    assert!(!back.contains("0 -> 1") && !there.contains("1 -> 0"), "{story}");
}

#[test]
fn the_report_has_each_chart_and_comes_out_the_same_again() {
    let sandbox = with_flows(&[TRANSFER, TRANSFER, PINGS]);
    sandbox.succeed("run flows.toml --out run");
    let page = sandbox.read("run/report.html");
    let figures = ["flow-0-goodput", "flow-1-window", "flow-2-rtt", "flow-2-rtt-histogram"];
    assert_contains(&page, &figures);
    assert_contains(&page, &["goodput-by-flow", "goodput-shares", "rtt-of-pings", "rtt-of-tcp"]);
    assert!(!page.contains("flow-2-window"));
    sandbox.succeed("report run");
    assert!(sandbox.read("run/report.html") == page);
}

#[test]
fn rewritten_payloads_are_named_as_the_reason_for_an_unfinished_transfer() {
    struct Forger;
    impl Filter for Forger {
        fn relay(&mut self, _: &Node, packet: &mut Packet) -> Decision {
            let inverted: Vec<u8> = packet.payload().iter().map(|byte| !byte).collect();
            packet.set_payload(&inverted);
            Decision::Forward
        }
    }
    let sandbox = Sandbox::new();
    let toml = format!("{CHAIN}flow = [{TRANSFER}]\nnode = [{{ id = 1, behaviour = 'forger' }}]");
    let mut scenario = inline(&toml, &[]);
    scenario.plugins(Plugins::new().filter("forger", |_, ()| Forger));
    scenario.run_into(sandbox.path("run")).unwrap();
    assert_contains(
        &sandbox.read("run/report.html"),
        &["A filter rewrote payloads: 200 kB", "unfinished: 0 bytes arrived"],
    );
}

#[test]
fn the_report_of_a_thousand_transfers_stays_small() {
    let sandbox = Sandbox::new();
    let traffic = "traffic = { random_flows = 1000, transport = 'tcp', size = '2kB' }";
    sandbox.write("many.toml", format!("{CHAIN}{traffic}"));
    sandbox.succeed("run many.toml --out run");
    let page = sandbox.read("run/report.html");
    assert_contains(&page, &["completion-times", "20 of the 1,000 flows"]);
    assert!(page.len() < 1_000_000, "{}", page.len());
}

#[test]
fn a_sweep_does_not_let_unfinished_transfers_flatter_it() {
    let sandbox = with_flows(&[TRANSFER, TRANSFER]);
    let text = sandbox.succeed(
        "sweep flows.toml --vary flow.0.size=100kB,10MB --vary tcp.congestion=reno,cubic --seeds 2 --out sweep",
    );
    assert_contains(&text, &["Transfers completed (%)", "Some transfers are unfinished"]);
    let points = sandbox.table("sweep/summary.csv");
    let [all_completed, half_completed] = [&points[0], &points[2]];
    assert_eq!(
        all_completed["transfers_mean_completion_or_end_s"],
        all_completed["transfers_mean_completion_s"]
    );
    assert_eq!(number(half_completed, "transfers_completed_share"), 0.5);
    assert_near(
        number(half_completed, "transfers_mean_completion_or_end_s"),
        (number(half_completed, "transfers_mean_completion_s") + 10.0) / 2.0,
        1e-9,
    );
    assert_contains(
        &sandbox.read("sweep/figures/transfers_mean_completion_or_end_s-by-flow.0.size.svg"),
        &["Transfer size of flow 0 (MB)", "CUBIC", "at least (s)"],
    );
}

#[test]
fn a_sweep_of_plain_udp_has_no_metrics_of_other_flows() {
    let sandbox = with_flows(&["{ from = 0, to = 2, packets_per_s = 5 }"]);
    sandbox.succeed("sweep flows.toml --vary link.loss=0,0.1 --seeds 1 --out sweep");
    let prefixes = ["transfers", "rtt", "pings", "retransmissions", "timeouts", "fairness"];
    for column in sandbox.table("sweep/runs.csv")[0].keys() {
        assert!(!prefixes.iter().any(|prefix| column.starts_with(prefix)), "{column}");
    }
}

#[test]
fn a_sweep_puts_its_transfers_before_their_packets() {
    let sandbox = with_flows(&[TRANSFER]);
    let text = sandbox.succeed("sweep flows.toml --vary link.loss=0,0.01 --seeds 1 --out sweep");
    let headings = ["Transfers completed", "Mean time of completed transfers", "Delivery ratio"];
    assert!(headings.map(|heading| text.find(heading).unwrap()).is_sorted(), "{text}");
}

#[test]
fn a_sweep_says_where_all_seeds_gave_the_same_run() {
    let sandbox = with_flows(&[TRANSFER]);
    let sweep = |flags: &str| sandbox.succeed(&format!("sweep flows.toml {flags} --out sweep"));
    let some = ["At 1 of the 2 points (link.loss = 0), all seeds gave the very same run", "jitter"];
    assert_contains(&sweep("--vary link.loss=0,0.05 --seeds 2"), &some);
    assert_contains(&sandbox.read("sweep/report.html"), &some);
    assert_contains(&sweep("--vary link.delay=1ms,2ms --seeds 2"), &["At every point, all seeds"]);
    for flags in ["--vary link.jitter=200us,400us --seeds 2", "--vary link.loss=0,0.05 --seeds 1"] {
        assert!(!sweep(flags).contains("very same run"), "{flags}");
    }
}

#[test]
fn pings_do_not_widen_the_time_of_the_runs_goodput() {
    let toml = format!("{CHAIN}flow = [{TRANSFER}, {PINGS}]");
    let summary = run(&inline(&toml, &["flow.0.start=3s"]));
    let [transfer, pings] = [0, 1].map(|number| summary.flows[number].goodput_bps);
    // Only the pings that arrive during the transfer add to it.
    assert_near(summary.goodput_bps, transfer + pings, pings / 2.0);
    let pings_alone = run(&inline(&toml, &["flow.0.start=20s"]));
    assert_eq!(pings_alone.goodput_bps, pings_alone.flows[1].goodput_bps);
}

#[test]
fn the_share_forwarded_is_shown_only_where_a_relay_may_refuse() {
    let sandbox = with_flows(&[TRANSFER]);
    let has_tile = |flags: &str| {
        sandbox.succeed(&format!("run flows.toml {flags} --out run"));
        assert!(sandbox.summary("run").cooperation.is_some());
        sandbox.read("run/report.html").contains("forwarded when asked")
    };
    assert!(!has_tile(""));
    assert!(has_tile("--set node=[{id=1,behaviour='DD'}]"));
    assert!(has_tile("--set game={benefit=4,cost=1}"));
}
