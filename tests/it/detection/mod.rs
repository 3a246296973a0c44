//! The defence scored as a detector of nodes.

mod against_the_trace;
mod brute_force;
mod by_hand;
mod shown;

use std::collections::BTreeMap;

use crate::support::*;

type Row = BTreeMap<String, String>;

/// a sends to d through b and c, once a second. A hop takes 2 ms, and a witness waits 500 ms.
const LINE: &str = r#"
    duration = "10s"
    topology.links = [["a", "b"], ["b", "c"], ["c", "d"]]
    link = { rate = "4Mbps", delay = "1ms" }
    flow = [{ from = "a", to = "d", packets_per_s = 1, payload = 472 }]
    watchdog.kind = "overhear"
    gossip.kind = "none"
"#;

/// Runs a scenario with a trace into the directory `run`. No override may have a space.
fn stored(scenario: &str, overrides: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scenario.toml", scenario);
    let flags: String = overrides.iter().map(|it| format!(" --set {it}")).collect();
    sandbox.succeed(&format!("run scenario.toml --trace --out run{flags}"));
    sandbox
}

/// The number in a cell, unless it is empty.
fn cell(row: &Row, column: &str) -> Option<f64> {
    (!row[column].is_empty()).then(|| number(row, column))
}

#[track_caller]
fn assert_same(measured: Option<f64>, expected: Option<f64>) {
    match (measured, expected) {
        (Some(measured), Some(expected)) => assert_near(measured, expected, 1e-8),
        _ => assert_eq!(measured, expected),
    }
}
