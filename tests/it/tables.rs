//! The tables of a run directory against its summary.

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use hdrhistogram::serialization::Deserializer;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};

use crate::support::*;

fn total(sandbox: &Sandbox, table: &str, column: &str) -> u64 {
    let rows = sandbox.table(&format!("run/{table}.csv"));
    rows.iter().map(|row| number(row, column) as u64).sum()
}

fn logged_latencies(sandbox: &Sandbox) -> u64 {
    let mut count = 0;
    for entry in IntervalLogIterator::new(sandbox.read("run/latency.hlog").as_bytes()) {
        if let LogEntry::Interval(interval) = entry.unwrap() {
            let base64 = base64::engine::general_purpose::STANDARD;
            let bytes = base64.decode(interval.encoded_histogram()).unwrap();
            count += Deserializer::new().deserialize::<u64, _>(&mut &bytes[..]).unwrap().len();
        }
    }
    count
}

/// Holds a row's percentiles in rising order, and its mean below its maximum. `suffix` ends the names
/// of the columns.
#[track_caller]
pub(crate) fn assert_latencies_are_in_order(row: &BTreeMap<String, String>, suffix: &str) {
    let column = |name: &str| format!("latency_{name}_ms{suffix}");
    if row.get(&column("max")).is_none_or(String::is_empty) {
        return;
    }
    let [mean, p50, p90, p99, p999, max] =
        ["mean", "p50", "p90", "p99", "p999", "max"].map(|name| number(row, &column(name)));
    assert!([0.0, p50, p90, p99, p999, max].is_sorted() && (0.0..=max).contains(&mean), "{row:?}");
}

fn assert_hops_agree_with_the_flows(sandbox: &Sandbox, summary: &hopwatch::Summary) {
    let hops = sandbox.table("run/hops.csv");
    let mut arrivals = 0;
    for (position, flow) in summary.flows.iter().enumerate() {
        let rows = || hops.iter().filter(|row| row["flow"] == position.to_string());
        let sum = |column: &str| rows().map(|row| number(row, column) as u64).sum::<u64>();
        assert_eq!(
            sum("lost") + sum("in_flight"),
            sent_both_ways(flow) - delivered_both_ways(flow)
        );
        let last_hops = rows().filter(|row| {
            row["to"] == if row["direction"] == "reverse" { &flow.from } else { &flow.to }.as_str()
        });
        arrivals += last_hops.map(|row| number(row, "passed") as u64).sum::<u64>();
        assert!(sum("no_route_after_break") <= sum("lost"));
        let is_stuck = 2 * sum("in_flight") > sent_both_ways(flow);
        if sum("lost") == 0 && !is_stuck {
            continue;
        }
        let bottleneck = flow.bottleneck.as_ref().unwrap();
        let to = bottleneck.to.as_ref().map_or("", |to| to.as_str());
        let direction = if bottleneck.reverse { "reverse" } else { "forward" };
        let link = [bottleneck.from.as_str(), to, direction];
        let named =
            rows().find(|row| [&row["from"], &row["to"], &row["direction"]] == link).unwrap();
        if is_stuck {
            assert!(rows().all(|row| number(row, "in_flight") <= number(named, "in_flight")));
            continue;
        }
        let losses = |row| number(row, "lost") + number(row, "no_route_after_break");
        for row in rows() {
            // A row with no link also holds the losses that a broken link is blamed for.
            let blamed_elsewhere =
                if row["to"].is_empty() { sum("no_route_after_break") } else { 0 };
            assert!(losses(row) - blamed_elsewhere as f64 <= losses(named), "{row:?}");
        }
    }
    let mut links = BTreeSet::new();
    for row in &hops {
        assert!(
            links.insert([&row["flow"], &row["direction"], &row["from"], &row["to"]]),
            "{row:?}"
        );
        let parts = ["passed", "lost", "in_flight"].map(|column| number(row, column));
        assert_eq!(number(row, "entered"), parts.iter().sum::<f64>());
        if parts[0] > 0.0 {
            let waiting = number(row, "queue_mean_ms") + number(row, "retry_mean_ms");
            assert!((0.0..=number(row, "latency_mean_ms")).contains(&waiting), "{row:?}");
        }
    }
    if !summary.flows.is_empty() {
        assert!(arrivals >= summary.packets.delivered);
        assert_eq!(total(sandbox, "hops", "in_flight"), summary.packets.in_flight);
        for (reason, &count) in &summary.packets.dropped {
            assert_eq!(total(sandbox, "hops", &format!("lost_{reason}")), count, "{reason}");
        }
    }
}

/// Runs the scenario, and checks every column that the summary has a total for.
pub(crate) fn assert_tables_sum_to_the_summary(toml: &str, flags: &str, warmup: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scenario.toml", toml);
    sandbox.succeed(&format!("run scenario.toml {flags} --set warmup={warmup} --out run"));
    let summary = sandbox.summary("run");
    let check = |table: &str, column: &str, expected: u64| {
        assert_eq!(total(&sandbox, table, column), expected, "{column} of {table}.csv");
    };

    let packets = &summary.packets;
    let dropped = packets.dropped.values().sum();
    if !summary.flows.is_empty() {
        let reverse = || summary.flows.iter().filter_map(|flow| flow.reverse);
        check("flows", "sent", packets.sent - reverse().map(|it| it.sent).sum::<u64>());
        check(
            "flows",
            "delivered",
            packets.delivered - reverse().map(|it| it.delivered).sum::<u64>(),
        );
    }
    check("nodes", "sent", packets.sent);
    check("nodes", "delivered", packets.delivered);
    check("drops", "packets", dropped);
    assert_eq!(logged_latencies(&sandbox), packets.delivered);
    let stopped: u64 = summary.per_hop.iter().map(|hop| hop.entered - hop.passed).sum();
    assert_eq!(stopped, dropped + packets.in_flight);

    assert_hops_agree_with_the_flows(&sandbox, &summary);
    let control_packets = summary.control.values().map(|control| control.packets).sum();
    check("control", "packets", control_packets);
    check("control", "bytes", summary.control.values().map(|control| control.bytes).sum());
    if let Some(load) = summary.routing_load {
        assert_near(load * packets.delivered as f64, control_packets as f64, 1e-6);
    }
    for table in ["flows", "hops", "timeline"] {
        for row in sandbox.table(&format!("run/{table}.csv")) {
            assert_latencies_are_in_order(&row, "");
        }
    }

    let strategies = || summary.strategies.values();
    check("nodes", "asked", strategies().map(|strategy| strategy.asked).sum());
    check("nodes", "forwarded", strategies().map(|strategy| strategy.forwarded).sum());
    check("nodes", "refused", strategies().map(|strategy| strategy.refused).sum());
    check("nodes", "true_accusations", summary.watchdog.true_accusations);
    check("nodes", "false_accusations", summary.watchdog.false_accusations);
    for (name, &count) in &summary.counters {
        check("nodes", &format!("counter_{name}"), count);
    }
    if let Some(energy) = &summary.energy_j {
        let nodes = sandbox.table("run/nodes.csv");
        assert_near(nodes.iter().map(|row| number(row, "energy_j")).sum(), energy.total, 1e-6);
    }

    let frames = &summary.frames;
    check("links", "frames", frames.data + frames.control + frames.gossip + frames.acks);
    check("links", "data_frames", frames.data);
    check("links", "retries", frames.retries);

    // The timeline includes the warm-up, so it sums to the summary of the same run without one.
    let whole = sandbox.succeed(&format!("run scenario.toml {flags} --set warmup=0s --json"));
    let whole = serde_json::from_str::<hopwatch::Summary>(&whole).unwrap().packets;
    check("timeline", "sent", whole.sent);
    check("timeline", "delivered", whole.delivered);
    check("timeline", "dropped", whole.dropped.values().sum());
    let last = sandbox.table("run/timeline.csv").pop().unwrap();
    assert_near(number(&last, "time_s"), summary.duration_s, 1e-9);
    for (name, strategy) in &summary.strategies {
        assert_near(number(&last, &format!("share_{name}")), strategy.share, 1e-9);
    }
    sandbox
}

fn times(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.table("run/timeline.csv").iter().map(|row| number(row, "time_s")).collect()
}

#[test]
fn a_last_interval_that_is_cut_short_has_its_row() {
    let mesh = include_str!("../../scenarios/mesh.toml");
    let flags = "--set duration=45s --set timeline.interval=10s";
    let sandbox = assert_tables_sum_to_the_summary(mesh, flags, "0s");
    assert_eq!(times(&sandbox), [10.0, 20.0, 30.0, 40.0, 45.0]);
    let refused = sandbox.summary("run").packets.dropped["refused"];
    assert_eq!(total(&sandbox, "nodes", "refused"), refused);
}

#[test]
fn what_happens_at_the_last_instant_is_in_the_last_row() {
    let scenario = case("last-instant");
    let takeover = "--set duration=9s --set evolution.stop_at_takeover=true";
    for ending in ["", takeover] {
        for warmup in ["0s", "0.3s"] {
            let flags = format!("{ending} --set timeline.interval=0.5s");
            let sandbox = assert_tables_sum_to_the_summary(&scenario, &flags, warmup);
            assert_eq!(times(&sandbox), [0.5, 1.0]);
            assert!(total(&sandbox, "drops", "packets") > 0);
        }
    }
}
