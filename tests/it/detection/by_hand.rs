//! Cases that are small enough to work out on paper.

use super::{LINE, assert_same, cell, stored};
use crate::support::*;

#[test]
fn under_private_gossip_only_the_other_honest_holders_count() {
    // All four learn at once that c refused at 4 ms, and that it forwarded at 6.004 s. It is honest
    // from 5.5 s, when b stops being so.
    let sandbox = stored(
        LINE,
        &[
            "warmup=2s",
            "watchdog.kind=oracle",
            "gossip.kind=private",
            "behaviour.nearly={drop=1e-12}",
            "node=[{id='c',behaviour='DD'}]",
            "event.0={at='5500ms',action='set-behaviour',node='c',behaviour='FF'}",
            "event.1={at='5500ms',action='set-behaviour',node='b',behaviour='nearly'}",
        ],
    );
    let detection = sandbox.summary("run").detection.unwrap();
    assert_eq!((detection.offenders, detection.rate, detection.missed), (1, Some(1.0), 0));
    assert_eq!(detection.time_to_detect_s, Some(0.0));
    // Of the honest a, c and d, c is flagged. Two of their six pairs have distrust.
    assert_same(detection.false_positive_rate, Some(0.504 / 8.0 / 3.0));
    assert_same(detection.false_distrust, Some(0.504 / 8.0 * 2.0 / 6.0));

    let distrust = sandbox.table("run/distrust.csv");
    assert_eq!(distrust.iter().map(|row| &*row["holder"]).collect::<Vec<_>>(), ["a", "b", "d"]);
    for row in &distrust {
        assert_eq!([&row["subject"], &row["at_end"]], ["c", "0"]);
        assert_same(cell(row, "share_of_time"), Some(4.004 / 8.0));
    }
    let scores = sandbox.table("run/scores.csv");
    let of_c = |time_s: &str| {
        let row = scores.iter().find(|row| row["node"] == "c" && row["time_s"] == time_s).unwrap();
        ["mean_score", "holders", "distrusting"].map(|column| number(row, column))
    };
    assert_eq!(["5", "6", "7"].map(of_c), [[0.0, 3.0, 3.0], [0.0, 2.0, 2.0], [1.0, 2.0, 0.0]]);
}

#[test]
fn a_node_that_only_forges_is_an_offender_that_no_watchdog_sees() {
    let overrides = [
        "routing.protocol=aodv",
        "behaviour.forger={forge_routes=true}",
        "node=[{id='b',behaviour='forger'}]",
        // Its claim to be next to the destination is true, so it forwards every packet.
        "flow.0={from='a',to='c',packets_per_s=1,start='1s'}",
        "watchdog={kind='oracle'}",
    ];
    let sandbox = stored(LINE, &overrides);
    let detection = sandbox.summary("run").detection.unwrap();
    assert_eq!((detection.offenders, detection.rate), (1, Some(0.0)));
    assert_eq!((detection.missed, detection.time_to_detect_s), (0, None));

    // It forges when the first request has crossed the link: 52 bytes at 4 Mb/s, and 1 ms.
    let trace = sandbox.trace("run");
    let request = trace.iter().find(|line| line["message"] == "rreq").unwrap();
    let asked_s = request["time_ns"].as_f64().unwrap() / 1e9 + 52.0 * 8.0 / 4e6 + 1e-3;
    let forger = &sandbox.table("run/nodes.csv")[1];
    assert_eq!(number(forger, "refused"), 0.0);
    assert_same(cell(forger, "first_offence_s"), Some(asked_s));
}

/// b refuses the one packet that a sends to d, so that everyone distrusts b from 0.502 s.
/// From 1 s, b sends nine packets through c, which refuses them all if it is FD or DD.
const BAD_SOURCE: [&str; 3] = [
    "gossip.kind=public",
    "flow.0.stop=500ms",
    "flow.1={from='b',to='d',packets_per_s=1,payload=472,start='1s'}",
];

#[test]
fn refusals_that_the_rule_excuses_are_missed_only_by_detection() {
    let missed = |overrides: &[&str]| {
        let summary = run(&inline(LINE, &[&BAD_SOURCE, overrides].concat()));
        let detection = summary.detection.unwrap();
        assert_eq!(dropped(&summary), [("refused", 10)]);
        (
            detection.missed,
            detection.rate,
            summary.watchdog.missed,
            summary.watchdog.true_accusations,
        )
    };
    let defector = "node=[{id='b',behaviour='DD'},{id='c',behaviour='DD'}]";
    let punisher = "node=[{id='b',behaviour='DD'},{id='c',behaviour='FD'}]";
    assert_eq!(missed(&[defector]), (9, Some(0.5), 0, 1));
    assert_eq!(missed(&[defector, "watchdog.rule=image-scoring"]), (0, Some(1.0), 0, 10));
    assert_eq!(missed(&[punisher]), (0, Some(1.0), 0, 1));
}

#[test]
fn a_refusal_counts_by_what_its_relay_was_then_and_not_at_the_verdict() {
    // The rule accuses every refusal, and c changes between the one at 5.002 s and its verdict.
    let missed = |before: &str, after: &str, more: &[&str]| {
        let nodes = format!("node=[{{id='b',behaviour='DD'}},{{id='c',behaviour='{before}'}}]");
        let event =
            format!("event.0={{at='5200ms',action='set-behaviour',node='c',behaviour='{after}'}}");
        let rule = ["watchdog.rule=image-scoring", "behaviour.picky={strategy='FD',drop=0.5}"];
        let overrides = [&BAD_SOURCE[..], &rule, &[&nodes, &event], more].concat();
        run(&inline(LINE, &overrides)).detection.unwrap().missed
    };
    assert_eq!(missed("picky", "FD", &[]), 0);
    // The run ends before the verdict on a refusal at 5.302 s, which is c's only offence.
    let late = ["flow.2={from='b',to='d',packets_per_s=1,start='5300ms'}", "duration=5600ms"];
    assert_eq!(missed("FD", "DD", &late), 1);
}
