//! Everything that a run produced: the summary, and the rows behind it.

use std::collections::BTreeMap;

use crate::summary::{Latency, Summary};
use crate::{Histogram, NodeName};

#[derive(Clone, Debug)]
pub struct Results {
    pub summary: Summary,
    pub end: hopwatch_net::Instant,
    /// The names of the behaviours, in the order of [`TimelineRow::behaviours`].
    pub behaviours: Vec<String>,
    pub latency: Histogram,
    pub links: Vec<LinkRow>,
    pub nodes: Vec<NodeRow>,
    /// Most packets first.
    pub drops: Vec<DropRow>,
    pub timeline: Vec<TimelineRow>,
}

/// One direction of a link, over the whole run.
#[derive(Clone, Debug)]
pub struct LinkRow {
    /// `None` for the row that sums up the links that rewiring has removed.
    pub ends: Option<(NodeName, NodeName)>,
    pub frames: u64,
    pub data_frames: u64,
    pub retries: u64,
    pub lost: u64,
    pub queue_drops: u64,
    pub bytes: u64,
    /// Bits of frames of all kinds that got across, over the duration.
    pub throughput_bps: f64,
    pub utilization: Option<f64>,
    /// The mean over the frames sent, so it follows changes of loss and the sizes of frames.
    pub configured_loss: Option<f64>,
    pub observed_loss: Option<f64>,
}

/// One node, for packets sent after the warm-up.
#[derive(Clone, Debug)]
pub struct NodeRow {
    pub node: NodeName,
    pub first_behaviour: String,
    pub behaviour: String,
    pub sent: u64,
    pub delivered: u64,
    pub asked: u64,
    pub forwarded: u64,
    pub refused: u64,
    pub good: Option<f64>,
    pub payoff: Option<f64>,
    pub true_accusations: u64,
    pub false_accusations: u64,
    /// With a radio, over the whole run.
    pub radio: Option<RadioUse>,
    /// Over the whole run.
    pub counters: BTreeMap<&'static str, u64>,
}

#[derive(Clone, Copy, Debug)]
pub struct RadioUse {
    /// Sending, receiving and idle.
    pub seconds: [f64; 3],
    pub joules: [f64; 3],
}

/// Packets that ended in one place for one reason.
#[derive(Clone, Debug)]
pub struct DropRow {
    pub node: NodeName,
    pub towards: Option<NodeName>,
    pub reason: &'static str,
    pub packets: u64,
}

/// What happened in one interval, warm-up included.
#[derive(Clone, Debug)]
pub struct TimelineRow {
    pub start_s: f64,
    pub end_s: f64,
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub goodput_bps: f64,
    pub latency_ms: Latency,
    /// The latencies of the packets in the ledger that arrived.
    pub latencies: crate::Packed,
    pub cooperation: Option<f64>,
    pub good: Option<f64>,
    pub payoff: Option<f64>,
    pub behaviours: Vec<BehaviourSample>,
}

#[derive(Clone, Copy, Debug)]
pub struct BehaviourSample {
    /// At the end of the interval.
    pub share: f64,
    pub good: Option<f64>,
    pub payoff: Option<f64>,
}
