//! The results of a run, read back from its directory. The report is made from nothing else, so it
//! can be made again without the run.

use std::fs;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use hopwatch_metrics::Histogram;
use hopwatch_metrics::map::Map;
use hopwatch_metrics::summary::Summary;
use serde::de::DeserializeOwned;

use super::stored_flows::{StoredBucket, StoredFlows, StoredSample};
use super::stored_trust::{StoredScore, StoredTrust};
use crate::cells::text_of;
use crate::paths::FlowPath;
use crate::transport_files::{FLOW_TIMELINE, RTT};
use crate::transport_words::{fairness_of_competitors, has_answers, has_transfers};
use crate::trust_files::{DISTRUST, SCORES};

type Failure = Box<dyn std::error::Error>;

/// The contents of a run directory that its HTML report needs.
pub struct StoredResults {
    /// The text of `scenario.toml`.
    pub(super) scenario: String,
    pub(super) summary: Summary,
    pub(super) latency: Histogram,
    pub(super) map: Map,
    /// Empty for a run that was stored without `paths.json`.
    pub(super) paths: Vec<FlowPath>,
    /// The rows of `drops.csv`.
    pub(super) drops: Vec<StoredDrop>,
    /// Empty for a run with no watchdog, or one that was stored without the tables of opinions.
    pub(super) trust: StoredTrust,
    /// Empty if the report has nothing to show of them, or the run was stored without their tables.
    pub(super) flows: StoredFlows,
    /// The columns of `timeline.csv`.
    timeline: Vec<Column>,
}

/// One row of `drops.csv`: how many packets were dropped at one place for one reason.
pub(super) struct StoredDrop {
    pub(super) node: String,
    /// The next hop if the packets were dropped on a link, and otherwise empty.
    pub(super) towards: String,
    pub(super) reason: String,
    pub(super) packets: u64,
}

/// Reads the file `name` in `directory` and parses it. An error gives the file's path.
fn load<T>(
    directory: &Path,
    name: &str,
    parse: impl FnOnce(&[u8]) -> Result<T, Failure>,
) -> Result<T, String> {
    let path = directory.join(name);
    fs::read(&path)
        .map_err(Failure::from)
        .and_then(|bytes| parse(&bytes))
        .map_err(|error| format!("cannot read `{}`: {error}", path.display()))
}

/// The name of a column of the timeline, and its cells. A cell that is not a number is `None`.
type Column = (String, Vec<Option<f64>>);

fn parse_timeline(bytes: &[u8]) -> Result<Vec<Column>, Failure> {
    let mut reader = csv::Reader::from_reader(bytes);
    let mut columns: Vec<_> =
        reader.headers()?.iter().map(|name| (name.to_owned(), Vec::new())).collect();
    for record in reader.records() {
        for ((_, column), cell) in columns.iter_mut().zip(&record?) {
            column.push(cell.parse().ok());
        }
    }
    Ok(columns)
}

/// Adds up the intervals of an HdrHistogram log into one histogram.
fn parse_latency(bytes: &[u8]) -> Result<Histogram, Failure> {
    let mut histogram = Histogram::fine();
    for entry in IntervalLogIterator::new(bytes) {
        if let LogEntry::Interval(interval) = entry.map_err(|error| format!("{error:?}"))? {
            histogram.add_encoded(&STANDARD.decode(interval.encoded_histogram())?)?;
        }
    }
    Ok(histogram)
}

fn parse_drops(bytes: &[u8]) -> Result<Vec<StoredDrop>, Failure> {
    let mut drops = Vec::new();
    for row in csv::Reader::from_reader(bytes).into_deserialize() {
        let (node, towards, reason, packets): (String, String, String, u64) = row?;
        drops.push(StoredDrop {
            node: text_of(&node).to_owned(),
            towards: text_of(&towards).to_owned(),
            reason,
            packets,
        });
    }
    Ok(drops)
}

fn parse_rows<T: DeserializeOwned>(bytes: &[u8]) -> Result<Vec<T>, Failure> {
    Ok(csv::Reader::from_reader(bytes).into_deserialize().collect::<Result<_, _>>()?)
}

fn load_trust(directory: &Path) -> Result<StoredTrust, String> {
    let mut trust = StoredTrust::default();
    if directory.join(SCORES).exists() {
        trust.nodes = load(directory, "nodes.csv", parse_rows)?;
        trust.distrust = load(directory, DISTRUST, parse_rows)?;
        for score in load(directory, SCORES, parse_rows::<StoredScore>)? {
            trust.scores.entry(score.node.clone()).or_default().push(score);
        }
    }
    Ok(trust)
}

fn load_flows(directory: &Path, summary: &Summary) -> Result<StoredFlows, String> {
    let mut flows = StoredFlows::default();
    let is_shown = has_answers(summary)
        || has_transfers(summary)
        || fairness_of_competitors(summary).is_some();
    if is_shown && directory.join(FLOW_TIMELINE).exists() {
        for sample in load(directory, FLOW_TIMELINE, parse_rows::<StoredSample>)? {
            flows.timelines.entry(sample.flow).or_default().push(sample);
        }
        for bucket in load(directory, RTT, parse_rows::<StoredBucket>)? {
            flows.rtts.entry(bucket.flow).or_default().push((bucket.rtt_ms, bucket.count));
        }
        flows.timelines.retain(|&flow, _| flow < summary.flows.len());
    }
    Ok(flows)
}

impl StoredResults {
    /// Reads the result files in a run's `directory`.
    pub fn read(directory: &Path) -> Result<Self, String> {
        let summary: Summary =
            load(directory, "summary.json", |bytes| Ok(serde_json::from_slice(bytes)?))?;
        let mut latency = load(directory, "latency.hlog", parse_latency)?;
        // The log rounds latencies to buckets, so the exact maximum comes from the summary.
        if let Some(longest) = summary.latency_ms.max {
            latency.set_range((latency.range().0, (longest * 1e6).round() as u64));
        }
        let mut paths = Vec::new();
        if directory.join("paths.json").exists() {
            paths = load(directory, "paths.json", |bytes| Ok(serde_json::from_slice(bytes)?))?;
        }
        Ok(Self {
            paths,
            scenario: load(directory, "scenario.toml", |bytes| {
                Ok(String::from_utf8_lossy(bytes).into_owned())
            })?,
            map: load(directory, "map.json", |bytes| Ok(serde_json::from_slice(bytes)?))?,
            drops: load(directory, "drops.csv", parse_drops)?,
            trust: load_trust(directory)?,
            flows: load_flows(directory, &summary)?,
            timeline: load(directory, "timeline.csv", parse_timeline)?,
            summary,
            latency,
        })
    }

    /// Returns the timeline's column `name` as (time, value) points, averaged down to at most
    /// `most` of them. An unknown column gives no points.
    pub(super) fn over_time(&self, name: &str, most: usize) -> Vec<(f64, f64)> {
        let column = |name: &str| {
            self.timeline
                .iter()
                .find(|(known, _)| known == name)
                .map_or(&[][..], |(_, column)| column)
        };
        let times = column("time_s");
        let values = column(name);
        let size = times.len().div_ceil(most).max(1);
        let mean = |(times, values): (&[Option<f64>], &[Option<f64>])| {
            let known = values.iter().flatten().count();
            let end_time = (*times.last()?)?;
            let sum: f64 = values.iter().flatten().sum();
            (known > 0).then(|| (end_time, sum / known as f64))
        };
        times.chunks(size).zip(values.chunks(size)).filter_map(mean).collect()
    }
}
