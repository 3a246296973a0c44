//! Colluding liars, request flooding and selfishness on a low battery, each against its closed form.

use crate::support::*;

/// Node 0 floods, from the start of a run in which there is no other traffic.
const FLOODED: &str = r#"
    duration = "100s"
    topology = { kind = "grid", rows = 3, columns = 4 }
    behaviour.flooder = { flood_requests = 5 }
    node = [{ id = 0, behaviour = "flooder" }]
    event = [{ at = "90s", action = "set-behaviour", node = 0, behaviour = "FF" }]
"#;

#[test]
fn each_flooded_request_is_sent_once_by_every_node() {
    for protocol in ["aodv", "dsr"] {
        let summary = run(&inline(FLOODED, &[&format!("routing.protocol={protocol}")]));
        assert_eq!(summary.counters["requests_flooded"], 450, "{protocol}");
        // A broadcast on links is a frame on each, and the grid has 17 links with two directions.
        assert_eq!(summary.frames.control, 450 * 34, "{protocol}");
    }
}

#[test]
fn a_limit_lets_only_a_burst_and_then_its_rate_through() {
    for protocol in ["aodv", "dsr"] {
        let routing = format!("routing={{protocol='{protocol}',request_limit=1}}");
        let summary = run(&inline(FLOODED, &["topology={kind='chain',nodes=2}", &routing]));
        // The first and the last request are 89.8 s apart, and the burst is 8.
        assert_eq!(summary.counters["requests_limited"], 450 - (8 + 89), "{protocol}");
        assert_eq!(summary.frames.control, 450 + 8 + 89, "{protocol}");
    }
}

#[test]
fn under_olsr_a_flooder_s_messages_are_passed_on_by_the_multipoint_relays() {
    let chain = ["topology={kind='chain',nodes=3}", "routing.protocol=olsr"];
    let late = "event=[{at='20s',action='set-behaviour',node=0,behaviour='flooder'},\
                {at='90s',action='set-behaviour',node=0,behaviour='FF'}]";
    let bytes = |events: &str| {
        let summary = run(&inline(FLOODED, &[chain[0], chain[1], "node=[]", events]));
        summary.control.values().map(|control| control.bytes).sum::<u64>()
    };
    // Each of the 350 messages has 16 bytes, and crosses three links. Its first packet has 32 more.
    let added = bytes(late) - bytes("event=[]");
    assert!((350 * (3 * 16 + 32)..=350 * 3 * (16 + 32) + 1000).contains(&added), "{added}");
}

#[test]
fn a_flooder_rests_in_its_off_time_and_while_it_is_down() {
    let flooded = |setting: &str| {
        run(&inline(FLOODED, &["routing.protocol=aodv", "event=[]", setting])).counters["requests_flooded"]
    };
    assert_eq!(flooded("behaviour.flooder={flood_requests=5,on='2s',off='8s'}"), 100);
    let reboot = "event=[{at='10s',action='node-down',node=0,lose_state=true},\
                  {at='30s',action='node-up',node=0}]";
    assert_eq!(flooded(reboot), 400);
}

#[test]
fn a_flooder_takes_up_a_new_rate_at_once_and_a_repeated_event_changes_nothing() {
    let settings = [
        "routing.protocol=aodv",
        "behaviour.slow={flood_requests=0.001}",
        "node=[{id=0,behaviour='slow'}]",
        "event=[{at='10s',action='set-behaviour',node=0,behaviour='flooder'},\
                {at='20s',action='set-behaviour',node=0,behaviour='flooder'}]",
    ];
    // The slow behaviour may have had its one turn in the first ten seconds.
    assert!((450..=451).contains(&run(&inline(FLOODED, &settings)).counters["requests_flooded"]));
}

#[test]
fn a_colluder_praises_its_own_kind_and_slanders_the_rest() {
    // Colluder 0 watches colluder 1, which drops, and honest node 3, which forwards.
    let scenario = r#"
        duration = "10s"
        topology.links = [[0, 1], [1, 2], [0, 3], [3, 4], [0, 5]]
        flow = [{ from = 0, to = 2, packets_per_s = 10 }, { from = 0, to = 4, packets_per_s = 10 }]
        behaviour.witness = { lie = "collude" }
        behaviour.dropper = { strategy = "DD", lie = "collude" }
        node = [{ id = 0, behaviour = "witness" }, { id = 1, behaviour = "dropper" }]
        watchdog.kind = "oracle"
    "#;
    let sandbox = Sandbox::new();
    sandbox.write("ring.toml", scenario);
    let is_flagged = |settings: &str| {
        sandbox.succeed(&format!("run ring.toml {settings} --out run"));
        let nodes = sandbox.table("run/nodes.csv");
        [1, 3].map(|node| number(&nodes[node], "flagged") > 0.0)
    };
    for gossip in ["public", "private", "epidemic"] {
        assert_eq!(is_flagged(&format!("--set gossip.kind={gossip}")), [false, true], "{gossip}");
    }
    let alone = "--set gossip.kind=public --set node.1.behaviour=DD";
    assert_eq!(is_flagged(alone), [true, true]);
}

#[test]
fn a_node_turns_selfish_when_its_battery_reaches_its_limit() {
    // At 1 W in every state, 30% of 100 J is left after 70 s.
    let scenario = r#"
        duration = "90s"
        topology = { kind = "chain", nodes = 3 }
        radio = { battery = "100J", power = { sending = "1W", receiving = "1W", idle = "1W" } }
        flow = [{ from = 0, to = 2, packets_per_s = 10 }]
        behaviour.miser = { selfish_below = 0.3 }
        node = [{ id = 1, behaviour = "miser" }]
    "#;
    let summary = run(&inline(scenario, &[]));
    assert!(summary.packets.delivered.abs_diff(700) <= 1, "{:?}", summary.packets);
    assert!(summary.packets.dropped["refused"].abs_diff(200) <= 1);
    assert_eq!(summary.detection.unwrap().offenders, 1);
}

#[test]
fn an_attack_that_has_nothing_to_abuse_gets_a_warning_and_a_bad_rate_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("idle.toml", FLOODED);
    let outcome = sandbox.call("check idle.toml --set behaviour.flooder.selfish_below=0.5");
    assert_contains(&outcome.stderr, &["has no route requests to send", "no battery to run low"]);
    for rate in ["-1", "1e9", "nan"] {
        let arguments = format!("check idle.toml --set behaviour.flooder.flood_requests={rate}");
        sandbox.fail(&arguments, 2, &["flood_requests"]);
    }
}
