//! Bounds on the figures of a summary, which are named by their dotted paths in `summary.json`.

use hopwatch_net::DropReason;
use serde_json::Value;

use crate::summary::{Expectation, Summary};

/// The figures that every latency distribution has.
const LATENCY: [&str; 6] = ["mean", "p50", "p90", "p99", "p999", "max"];
/// The path of each table in the summary, with the figures in that table. `N` stands for an index,
/// `NAME` for a behaviour, `TYPE` for a type of message, and `*` for any name.
const FIGURES: [(&str, &[&str]); 28] = [
    (
        "",
        &[
            "nodes",
            "duration_s",
            "delivery_ratio",
            "goodput_bps",
            "routing_load",
            "jitter_ms",
            "mean_hops",
            "cooperation",
            "retransmissions",
            "fairness",
        ],
    ),
    ("control.TYPE.", &["packets", "bytes"]),
    ("packets.", &["sent", "delivered", "in_flight", "duplicates"]),
    ("latency_ms.", &LATENCY),
    ("rtt_ms.", &LATENCY),
    ("pings.", &["sent", "answered"]),
    ("pings.rtt_ms.", &LATENCY),
    (
        "transfers.",
        &["started", "completed", "mean_completion_s", "median_completion_s", "max_completion_s"],
    ),
    (
        "flows.N.",
        &[
            "sent",
            "delivered",
            "delivery_ratio",
            "goodput_bps",
            "jitter_ms",
            "mean_hops",
            "size_bytes",
            "received_bytes",
            "completion_s",
            "retransmissions",
            "timeouts",
            "start_s",
            "pings_sent",
            "pings_answered",
        ],
    ),
    ("flows.N.rtt_ms.", &LATENCY),
    ("flows.N.reverse.", &["sent", "delivered", "delivery_ratio"]),
    ("flows.N.reverse.latency_ms.", &LATENCY),
    ("flows.N.latency_ms.", &LATENCY),
    ("per_hop.N.", &["entered", "passed", "normalized_throughput", "throughput_bps"]),
    ("per_hop.N.latency_ms.", &LATENCY),
    ("frames.", &["data", "control", "gossip", "acks", "rts_cts", "retries", "malformed"]),
    ("strategies.NAME.", &["share", "good", "payoff", "asked", "forwarded", "refused"]),
    ("strategies.NAME.counters.", &["*"]),
    ("link_types.", &["*"]),
    ("watchdog.", &["verdicts", "true_accusations", "false_accusations", "missed"]),
    ("watchdog.false_by_cause.", &["*"]),
    (
        "detection.",
        &[
            "offenders",
            "rate",
            "missed",
            "time_to_detect_s",
            "false_positive_rate",
            "false_distrust",
        ],
    ),
    ("gossip.", &["bytes", "airtime_share"]),
    ("energy_j.", &["total", "sending", "receiving", "idle"]),
    ("battery.", &["dead", "first_death_s", "median_death_s"]),
    ("counters.", &["*"]),
    (
        "live.",
        &["accepted", "overloaded", "oversized", "unroutable", "undeliverable", "max_behind_ms"],
    ),
    ("live.lag_ms.", &LATENCY),
];
/// The tables that list a name only once it has been counted, so that a missing name means zero.
const COUNT_TABLES: [&str; 3] = ["dropped", "counters", "false_by_cause"];

/// Lists the paths of all figures that `metric` might have meant. `metric` is valid if it is in the
/// list.
///
/// The placeholders of the paths are filled in with the index and the last name of `metric`, and
/// with each of `behaviours`.
pub fn figures_like(metric: &str, behaviours: &[&str]) -> Vec<String> {
    let parts: Vec<&str> = metric.split('.').collect();
    let index = parts.get(1).filter(|part| part.parse::<usize>().is_ok()).unwrap_or(&"0");
    let message_type = if let [_, name, _] = parts[..] { name } else { "rreq" };
    let last_name = parts[parts.len() - 1];
    let table_patterns = FIGURES
        .iter()
        .flat_map(|(table, names)| names.iter().map(move |name| format!("{table}{name}")));
    let drop_paths = DropReason::ALL.map(|reason| format!("packets.dropped.{}", reason.name()));

    let mut paths = Vec::new();
    for pattern in table_patterns.chain(drop_paths) {
        let pattern = pattern.replace(".N.", &format!(".{index}.")).replace("TYPE", message_type);
        if pattern.contains("NAME") {
            for behaviour in behaviours {
                paths.push(pattern.replace("NAME", behaviour).replace('*', last_name));
            }
        } else {
            paths.push(pattern.replace('*', last_name));
        }
    }
    paths
}

impl Expectation {
    /// Makes an expectation that has not been checked yet.
    #[doc(hidden)]
    pub fn new(metric: &str, at_least: Option<f64>, at_most: Option<f64>) -> Self {
        Self { metric: metric.to_owned(), at_least, at_most, value: None, met: false }
    }
}

/// Checks each expectation against `summary`, and returns copies with `value` and `met` filled in.
pub(crate) fn judge(expectations: &[Expectation], summary: &Summary) -> Vec<Expectation> {
    let tree = if expectations.is_empty() { Value::Null } else { serde_json::json!(summary) };
    let judge = |expectation: &Expectation| {
        let Expectation { metric, at_least, at_most, .. } = expectation;
        let is_count = metric.rsplit('.').nth(1).is_some_and(|table| COUNT_TABLES.contains(&table))
            || metric.starts_with("control.");
        let pointer = format!("/{}", metric.replace('.', "/"));
        let value = tree.pointer(&pointer).and_then(Value::as_f64).or(is_count.then_some(0.0));
        let met = value.is_some_and(|value| {
            at_least.is_none_or(|least| value >= least) && at_most.is_none_or(|most| value <= most)
        });
        Expectation { value, met, ..expectation.clone() }
    };
    expectations.iter().map(judge).collect()
}
