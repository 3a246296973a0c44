//! One run of a sweep, and what is kept of it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Instant;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hopwatch_metrics::summary::Battery;
use hopwatch_metrics::{Histogram, Results};
use hopwatch_net::Duration;
use hopwatch_scenario::{Document, Registry};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::design::Point;
use super::transport_metrics::transport_metrics;
use crate::Summary;
use crate::batch::Batch;
use crate::error::{Error, Kind, Result};
use crate::store::{FEATURES, StagedFile, sha256};

/// The first columns, in their order. A name that ends in `_` is a prefix.
const ORDER: [&str; 48] = [
    "delivery_ratio",
    "goodput_bps",
    "latency_mean_ms",
    "latency_p50_ms",
    "latency_p90_ms",
    "latency_p99_ms",
    "latency_p999_ms",
    "latency_max_ms",
    "sent",
    "delivered",
    "in_flight",
    "duplicates",
    "dropped",
    "dropped_",
    "frames_",
    "cooperation",
    "share_",
    "good_",
    "payoff_",
    "link_share_",
    "verdicts",
    "true_accusations",
    "false_accusations",
    "missed",
    "false_by_",
    "gossip_bytes",
    "gossip_airtime_share",
    "energy_j",
    "counter_",
    "duration_s",
    "expectations_met",
    "routing_load",
    "jitter_ms",
    "mean_hops",
    "control_",
    "detection_offenders",
    "detection_rate",
    "detection_missed",
    "detection_time_to_detect_s",
    "detection_false_positive_rate",
    "detection_false_distrust",
    "battery_",
    "fairness",
    "transfers_",
    "retransmissions",
    "timeouts",
    "rtt_",
    "pings_",
];
/// The prefixes of metrics that count something by name. A run that lacks such a metric has counted
/// zero.
const COUNTS: [&str; 4] = ["dropped_", "false_by_", "counter_", "control_"];

/// One run that a sweep has to make: a point and a seed.
pub(crate) struct Job<'a> {
    pub(super) point: &'a Point,
    pub(super) seed: u64,
    /// The title of the run's report, if the run is to be kept in a directory of its own.
    pub(super) keep_as: Option<String>,
    /// The length of a window of features, if the run is to leave them.
    pub(super) feature_window: Option<Duration>,
}

/// What a sweep's journal keeps of one run: its metrics, or why it failed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(super) point: String,
    pub(crate) seed: u64,
    pub(super) digest: String,
    pub(super) wall_s: f64,
    pub(crate) error: Option<String>,
    metrics: BTreeMap<String, f64>,
    /// The histogram in base 64, with its shortest and longest time in nanoseconds.
    latency: Option<(String, u64, u64)>,
}

/// A line of the journal. The checksum shows damage that leaves valid JSON.
#[derive(Serialize, Deserialize)]
struct Line<'a> {
    check: &'a str,
    #[serde(borrow)]
    run: &'a RawValue,
}

/// Returns the checksum of a journal line: the first eight hex digits of the record's SHA-256.
fn check(run: &RawValue) -> String {
    sha256(|hasher| hasher.write_all(run.get().as_bytes())).expect("hashing cannot fail")[..8]
        .to_owned()
}

/// Returns the place of a metric's column in [`ORDER`]. Unknown metrics go last.
pub(super) fn rank(metric: &str) -> usize {
    ORDER
        .iter()
        .position(|&known| known == metric || (known.ends_with('_') && metric.starts_with(known)))
        .unwrap_or(ORDER.len())
}

impl Job<'_> {
    /// Runs the job, reading its inputs from `directory`. If the run is to be kept, it goes into
    /// its folder there. A run that fails gives a record too; one that is interrupted does not.
    pub(super) fn run(
        &self,
        directory: &Path,
        registry: &Registry,
        batch: Batch,
    ) -> Result<Record> {
        let start = Instant::now();
        let mut record = Record::without_results(&self.point.id, self.seed, None);
        match self.simulate(directory, registry, batch) {
            Err(error @ Error(Kind::Interrupted)) => return Err(error),
            Err(error) => {
                record.error = Some(error.to_string().trim_start_matches("error: ").to_owned())
            }
            Ok(Results { summary, latency, .. }) => {
                let (shortest, longest) = latency.range();
                record.latency = summary
                    .latency_ms
                    .max
                    .map(|_| (STANDARD.encode(latency.encode()), shortest, longest));
                record.metrics = metrics(&summary);
                record.digest = summary.digest;
            }
        }
        Ok(Record { wall_s: start.elapsed().as_micros() as f64 / 1e6, ..record })
    }

    /// Runs the point's scenario with this seed. It fails at once if the scenario was refused as
    /// too large.
    fn simulate(&self, directory: &Path, registry: &Registry, batch: Batch) -> Result<Results> {
        if let Some(refusal) = &self.point.refusal {
            return Err(Error::failed(refusal));
        }
        let mut document =
            Document::parse("the sweep's scenario", self.point.scenario.as_bytes(), directory)?;
        document.registry = registry.clone();
        document.set("seed", &self.seed.to_string())?;
        let resolved = document.resolve()?;
        if let Some(title) = &self.keep_as {
            let folder = directory.join(self.point.run_folder(self.seed));
            let results = batch.run_and_store(&resolved, &folder, title, self.feature_window)?;
            if let Some(name) = self.features_name() {
                copy_whole(&folder.join(FEATURES), &directory.join(name))?;
            }
            return Ok(results);
        }
        let mut plan = resolved.plan;
        // No timeline is kept, and for a tiny run its rows would cost more than the packets.
        plan.timeline_interval = plan.end - hopwatch_net::Instant::ZERO;
        match self.features_name().zip(self.feature_window) {
            Some((name, window)) => batch.run_with_features(&plan, &directory.join(name), window),
            None => batch.run(&plan),
        }
    }

    /// The path in the sweep's directory at which the run leaves its features, if it is to.
    pub(super) fn features_name(&self) -> Option<String> {
        self.feature_window.map(|window| self.point.features_file(self.seed, window))
    }
}

/// Copies a file, so that the copy appears whole or not at all.
fn copy_whole(source: &Path, target: &Path) -> Result<()> {
    StagedFile::write(target, |file| io::copy(&mut File::open(source)?, file).map(drop))
        .and_then(StagedFile::commit)
        .map_err(Error::writing(target))
}

/// Flattens a summary into named metrics, leaving out those that have no value.
fn metrics(summary: &Summary) -> BTreeMap<String, f64> {
    let Summary { packets, latency_ms: latency, frames, watchdog, .. } = summary;
    let figures = [
        ("delivery_ratio", summary.delivery_ratio),
        ("goodput_bps", Some(summary.goodput_bps)),
        ("latency_mean_ms", latency.mean),
        ("latency_p50_ms", latency.p50),
        ("latency_p90_ms", latency.p90),
        ("latency_p99_ms", latency.p99),
        ("latency_p999_ms", latency.p999),
        ("latency_max_ms", latency.max),
        ("routing_load", summary.routing_load),
        ("jitter_ms", summary.jitter_ms),
        ("mean_hops", summary.mean_hops),
        ("cooperation", summary.cooperation),
        ("gossip_airtime_share", summary.gossip.airtime_share),
        ("energy_j", summary.energy_j.map(|energy| energy.total)),
        ("duration_s", Some(summary.duration_s)),
        (
            "expectations_met",
            (!summary.expectations.is_empty())
                .then(|| u8::from(summary.meets_expectations()).into()),
        ),
    ];
    let counts = [
        ("sent", packets.sent),
        ("delivered", packets.delivered),
        ("in_flight", packets.in_flight),
        ("duplicates", packets.duplicates),
        ("dropped", packets.dropped.values().sum()),
        ("frames_data", frames.data),
        ("frames_control", frames.control),
        ("frames_gossip", frames.gossip),
        ("frames_acks", frames.acks),
        ("frames_retries", frames.retries),
        ("verdicts", watchdog.verdicts),
        ("true_accusations", watchdog.true_accusations),
        ("false_accusations", watchdog.false_accusations),
        ("missed", watchdog.missed),
        ("gossip_bytes", summary.gossip.bytes),
    ];
    let fixed = figures.into_iter().chain(counts.map(|(name, count)| (name, Some(count as f64))));
    let mut metrics: Vec<(String, Option<f64>)> =
        fixed.map(|(name, value)| (name.to_owned(), value)).collect();
    for (prefix, counts) in
        COUNTS.into_iter().zip([&packets.dropped, &watchdog.false_by_cause, &summary.counters])
    {
        metrics.extend(
            counts.iter().map(|(name, &count)| (format!("{prefix}{name}"), Some(count as f64))),
        );
    }
    if let Some(detection) = summary.detection {
        let figures = [
            ("offenders", Some(detection.offenders as f64)),
            ("rate", detection.rate),
            ("missed", Some(detection.missed as f64)),
            ("time_to_detect_s", detection.time_to_detect_s),
            ("false_positive_rate", detection.false_positive_rate),
            ("false_distrust", detection.false_distrust),
        ];
        metrics.extend(figures.map(|(figure, value)| (format!("detection_{figure}"), value)));
    }
    if let Some(battery) = summary.battery {
        let figures = battery_figures(battery, summary.duration_s);
        metrics.extend(figures.map(|(figure, value)| (format!("battery_{figure}"), Some(value))));
    }
    metrics.extend(transport_metrics(summary));
    for (name, control) in &summary.control {
        metrics.push((format!("control_{name}_packets"), Some(control.packets as f64)));
        metrics.push((format!("control_{name}_bytes"), Some(control.bytes as f64)));
    }
    for (name, strategy) in &summary.strategies {
        let figures =
            [("share", Some(strategy.share)), ("good", strategy.good), ("payoff", strategy.payoff)];
        metrics.extend(figures.map(|(figure, value)| (format!("{figure}_{name}"), value)));
    }
    if let Some(link_types) = &summary.link_types {
        for (name, &share) in link_types {
            metrics.push((format!("link_share_{name}"), Some(share)));
        }
    }
    metrics.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// Returns figures that every run with batteries has.
///
/// A mean leaves out the runs that lack a figure, and those without a death are the ones that last
/// longest. They count with their duration instead, which makes the mean a lower bound.
fn battery_figures(battery: Battery, duration_s: f64) -> [(&'static str, f64); 5] {
    [
        ("dead", battery.dead as f64),
        ("any_dead", battery.first_death_s.is_some().into()),
        ("half_dead", battery.median_death_s.is_some().into()),
        ("first_death_or_end_s", battery.first_death_s.unwrap_or(duration_s)),
        ("median_death_or_end_s", battery.median_death_s.unwrap_or(duration_s)),
    ]
}

impl Record {
    /// A record with no metrics, and with `error` if the run failed.
    pub(super) fn without_results(point: &str, seed: u64, error: Option<String>) -> Self {
        Self { point: point.to_owned(), seed, error, ..Self::default() }
    }

    /// Writes the record as a line of the journal, with its checksum.
    pub(super) fn to_line(&self) -> String {
        let run = serde_json::value::to_raw_value(self).expect("a record holds only what JSON can");
        serde_json::to_string(&Line { check: &check(&run), run: &run }).expect("so does a line")
    }

    /// Reads a line of the journal. Returns `None` if the line is damaged.
    pub(super) fn from_line(line: &[u8]) -> Option<Self> {
        let line = serde_json::from_slice::<Line>(line)
            .ok()
            .filter(|line| line.check == check(line.run))?;
        serde_json::from_str(line.run.get()).ok()
    }

    pub(super) fn metric_names(&self) -> impl Iterator<Item = &String> {
        self.metrics.keys()
    }

    /// Returns a metric by name. A count that a successful run lacks is zero.
    pub(crate) fn metric(&self, name: &str) -> Option<f64> {
        let is_count =
            || self.error.is_none() && COUNTS.iter().any(|prefix| name.starts_with(prefix));
        self.metrics.get(name).copied().or_else(|| is_count().then_some(0.0))
    }
}

/// Merges the latency histograms of these runs into one.
pub(super) fn merge(records: &[&Record]) -> Result<Histogram> {
    let mut merged = Histogram::fine();
    let mut range = (u64::MAX, 0);
    for (encoded, shortest, longest) in records.iter().filter_map(|record| record.latency.as_ref())
    {
        let added = STANDARD
            .decode(encoded)
            .map_err(|error| error.to_string())
            .and_then(|bytes| merged.add_encoded(&bytes));
        added.map_err(|why| Error::failed(format!("a run's histogram is damaged: {why}")))?;
        range = (range.0.min(*shortest), range.1.max(*longest));
    }
    merged.set_range(range);
    Ok(merged)
}
