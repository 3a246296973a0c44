//! The tables of a run directory that follow each flow over time and count its round trips, read
//! back.

use std::collections::BTreeMap;

use serde::Deserialize;

/// The rows of the two tables, by flow. A table that the run lacks has none.
#[derive(Default)]
pub(super) struct StoredFlows {
    /// The samples are in the order of time.
    pub(super) timelines: BTreeMap<usize, Vec<StoredSample>>,
    /// Each bucket's time in milliseconds and its count, shortest time first.
    pub(super) rtts: BTreeMap<usize, Vec<(f64, u64)>>,
}

/// Part of a row of `flow_timeline.csv`.
#[derive(Deserialize)]
pub(super) struct StoredSample {
    pub(super) flow: usize,
    pub(super) start_s: f64,
    pub(super) end_s: f64,
    pub(super) goodput_bps: f64,
    pub(super) window_bytes: Option<u64>,
    pub(super) rtt_ms: Option<f64>,
}

/// A row of `rtt.csv`.
#[derive(Deserialize)]
pub(super) struct StoredBucket {
    pub(super) flow: usize,
    pub(super) rtt_ms: f64,
    pub(super) count: u64,
}
