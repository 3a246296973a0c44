//! What a sweep's metrics are called in figures, and which values they can take.

use hopwatch_metrics::stats::Estimate;

use crate::figure::{Limits, strategy_group};
use crate::words::rate_unit;

/// The kind of number that a metric is.
#[derive(Clone, Copy)]
enum Unit {
    /// A share from 0 to 1, which is shown as a percentage.
    Share,
    /// A number from 0 to 1, which is shown as it is.
    Index,
    BitRate,
    /// An amount that cannot be negative, with the name of its unit.
    Amount(&'static str),
    Hops,
    Payoff,
}

const PACKETS: Unit = Unit::Amount("packets");
const FRAMES: Unit = Unit::Amount("frames");
const BYTES: Unit = Unit::Amount("bytes");
const MILLISECONDS: Unit = Unit::Amount("ms");
const SECONDS: Unit = Unit::Amount("s");
const COUNT: Unit = Unit::Amount("");

/// Each metric's name, label and unit. A `*` stands for the same text in the name and in the label.
const METRICS: [(&str, &str, Unit); 76] = [
    ("delivery_ratio", "Delivery ratio", Unit::Share),
    ("goodput_bps", "Goodput", Unit::BitRate),
    ("latency_mean_ms", "Mean delay", MILLISECONDS),
    ("latency_p50_ms", "Median delay", MILLISECONDS),
    ("latency_p90_ms", "90th percentile of delay", MILLISECONDS),
    ("latency_p99_ms", "99th percentile of delay", MILLISECONDS),
    ("latency_p999_ms", "99.9th percentile of delay", MILLISECONDS),
    ("latency_max_ms", "Longest delay", MILLISECONDS),
    ("jitter_ms", "Jitter", MILLISECONDS),
    ("mean_hops", "Mean path length", Unit::Hops),
    ("routing_load", "Routing load", Unit::Amount("per packet delivered")),
    ("control_*_packets", "Routing packets of type *", COUNT),
    ("control_*_bytes", "Routing traffic of type *", BYTES),
    ("sent", "Sent", PACKETS),
    ("delivered", "Delivered", PACKETS),
    ("in_flight", "In flight at the end", PACKETS),
    ("duplicates", "Duplicates delivered", PACKETS),
    ("dropped", "Dropped", PACKETS),
    ("dropped_*", "Dropped: *", PACKETS),
    ("frames_data", "Data sent", FRAMES),
    ("frames_control", "Routing messages sent", FRAMES),
    ("frames_gossip", "Gossip sent", FRAMES),
    ("frames_acks", "ACKs, RTS and CTS sent", FRAMES),
    ("frames_retries", "Retransmissions", FRAMES),
    ("cooperation", "Forwarded when asked", Unit::Share),
    ("share_*", "Final share of *", Unit::Share),
    ("good_*", "* seen as good", Unit::Share),
    ("payoff_*", "Payoff of *", Unit::Payoff),
    ("link_share_*", "Share of * links", Unit::Share),
    ("verdicts", "Verdicts", COUNT),
    ("true_accusations", "True accusations", COUNT),
    ("false_accusations", "False accusations", COUNT),
    ("missed", "Refusals missed", COUNT),
    ("false_by_*", "False accusations: *", COUNT),
    ("detection_offenders", "Offenders", Unit::Amount("nodes")),
    ("detection_rate", "Detection rate", Unit::Share),
    ("detection_missed", "Offenders' refusals not accused", COUNT),
    ("detection_time_to_detect_s", "Time to detect", SECONDS),
    ("detection_false_positive_rate", "False positives", Unit::Share),
    ("detection_false_distrust", "Distrust among honest nodes", Unit::Share),
    ("gossip_bytes", "Gossip", BYTES),
    ("gossip_airtime_share", "Gossip's share of airtime", Unit::Share),
    ("energy_j", "Energy of all nodes", Unit::Amount("J")),
    ("battery_dead", "Dead at the end", Unit::Amount("nodes")),
    ("battery_any_dead", "Runs in which a node died", Unit::Share),
    ("battery_half_dead", "Runs in which half of the nodes died", Unit::Share),
    ("battery_first_death_or_end_s", "First death, or end of run", SECONDS),
    ("battery_median_death_or_end_s", "Median death, or end of run", SECONDS),
    ("fairness", "Jain's fairness index", Unit::Index),
    ("transfers_started", "Transfers started", COUNT),
    ("transfers_completed", "Number of transfers completed", COUNT),
    ("transfers_completed_share", "Transfers completed", Unit::Share),
    ("transfers_mean_completion_s", "Mean time of completed transfers", SECONDS),
    ("transfers_median_completion_s", "Median time of completed transfers", SECONDS),
    ("transfers_max_completion_s", "Longest time of completed transfers", SECONDS),
    ("transfers_mean_completion_or_end_s", "Mean transfer time, at least", SECONDS),
    ("retransmissions", "TCP retransmissions", COUNT),
    ("timeouts", "TCP timeouts", COUNT),
    ("pings_sent", "Pings sent", COUNT),
    ("pings_answered", "Number of pings answered", COUNT),
    ("pings_answered_share", "Pings answered", Unit::Share),
    ("rtt_mean_ms", "Mean RTT", MILLISECONDS),
    ("rtt_p50_ms", "Median RTT", MILLISECONDS),
    ("rtt_p90_ms", "90th percentile of RTT", MILLISECONDS),
    ("rtt_p99_ms", "99th percentile of RTT", MILLISECONDS),
    ("rtt_p999_ms", "99.9th percentile of RTT", MILLISECONDS),
    ("rtt_max_ms", "Longest RTT", MILLISECONDS),
    ("pings_rtt_mean_ms", "Mean RTT of pings", MILLISECONDS),
    ("pings_rtt_p50_ms", "Median RTT of pings", MILLISECONDS),
    ("pings_rtt_p90_ms", "90th percentile of RTT of pings", MILLISECONDS),
    ("pings_rtt_p99_ms", "99th percentile of RTT of pings", MILLISECONDS),
    ("pings_rtt_p999_ms", "99.9th percentile of RTT of pings", MILLISECONDS),
    ("pings_rtt_max_ms", "Longest RTT of pings", MILLISECONDS),
    ("counter_*", "Count of *", COUNT),
    ("duration_s", "Duration", SECONDS),
    ("expectations_met", "Runs that met their expectations", Unit::Share),
];

/// A metric as a reader sees it.
pub(crate) struct Quantity {
    pub(super) name: String,
    unit: &'static str,
    /// The factor from the metric's own unit to `unit`.
    scale: f64,
    /// What it can be, in `unit`.
    pub(super) limits: Limits,
    /// The group of the strategy that it is about, if it is about FF, FD or DD.
    pub(super) group: Option<usize>,
}

impl Quantity {
    /// Describes `metric`, in a unit that suits values up to `peak`.
    pub(super) fn new(metric: &str, peak: f64) -> Self {
        let known = METRICS.iter().find_map(|&(pattern, label, unit)| {
            let subject = match pattern.split_once('*') {
                Some((start, end)) => metric.strip_prefix(start)?.strip_suffix(end)?,
                None => (pattern == metric).then_some("")?,
            };
            Some((subject, label, unit))
        });
        let (subject, label, unit) = known.unwrap_or((metric, "*", COUNT));
        let (unit, scale, limits) = match unit {
            Unit::Share => ("%", 100.0, Limits::PERCENTAGE),
            Unit::Index => ("", 1.0, Limits::SHARE),
            Unit::BitRate => {
                let (unit, size) = rate_unit(peak);
                (unit, 1.0 / size, Limits::NOT_NEGATIVE)
            }
            Unit::Amount(unit) => (unit, 1.0, Limits::NOT_NEGATIVE),
            Unit::Hops => ("hops", 1.0, Limits { low: 1.0, ..Limits::NONE }),
            Unit::Payoff => ("per turn", 1.0, Limits::NONE),
        };
        let name = label.replace('*', &subject.replace('_', " "));
        Self { name, unit, scale, limits, group: strategy_group(subject) }
    }

    /// The name with its unit, for an axis.
    pub(crate) fn label(&self) -> String {
        if self.unit.is_empty() {
            self.name.clone()
        } else {
            format!("{} ({})", self.name, self.unit)
        }
    }

    /// The same for a table's column, which has no room for a unit of several words.
    pub(super) fn heading(&self) -> String {
        if self.unit.contains(' ') { self.name.clone() } else { self.label() }
    }

    pub(super) fn is_delay(&self) -> bool {
        self.unit == "ms"
    }

    /// Converts an estimate from the metric's own unit.
    pub(crate) fn scaled(&self, Estimate { mean, ci95 }: Estimate) -> Estimate {
        Estimate { mean: mean * self.scale, ci95: ci95.map(|half| half * self.scale) }
    }
}
