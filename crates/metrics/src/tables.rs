//! Everything that a run produced: the summary, and the rows behind it.

use std::collections::BTreeMap;

use crate::summary::{Latency, Summary};
use crate::{Histogram, NodeName, Sketch};

/// The summary of a run, and the rows of its tables.
#[derive(Clone, Debug)]
pub struct Results {
    pub summary: Summary,
    /// The virtual time at which the run ended.
    pub end: hopwatch_net::Instant,
    /// The names of the behaviours, in the order of [`TimelineRow::behaviours`].
    pub behaviours: Vec<String>,
    /// The end-to-end latencies of all delivered packets that were sent after the warm-up.
    pub latency: Histogram,
    /// Each flow's links, by flow, by direction and then along the path. It is empty unless the recorder was
    /// asked to [keep them](crate::Recorder::keep_hops).
    pub hops: Vec<HopRow>,
    /// The first flows over time, in the flows' order. It is empty unless the hops are kept.
    pub flow_timelines: Vec<FlowTimeline>,
    /// The round trips of all pings.
    pub ping_rtt: Histogram,
    /// The round trips of the segments of all TCP flows that are not of pings.
    pub segment_rtt: Histogram,
    /// By flow: the round trips behind its `rtt_ms`, as each bucket's milliseconds and count. It is
    /// empty unless the hops are kept.
    pub flow_rtts: Vec<Vec<(f64, u64)>>,
    pub links: Vec<LinkRow>,
    pub nodes: Vec<NodeRow>,
    /// The losses by place and reason, with the most packets first.
    pub drops: Vec<DropRow>,
    pub timeline: Vec<TimelineRow>,
}

/// One flow from its start to its stop, or to the end of its transfer, warm-up included.
#[derive(Clone, Debug)]
pub struct FlowTimeline {
    pub flow: usize,
    /// They follow each other without gaps, and all but the last are equally long.
    pub samples: Vec<FlowSample>,
}

/// One flow in one interval.
#[derive(Clone, Copy, Debug)]
pub struct FlowSample {
    pub start_s: f64,
    pub end_s: f64,
    pub goodput_bps: f64,
    /// Under TCP: the congestion window at the end of the interval.
    pub window_bytes: Option<u64>,
    /// The mean of the round trips that ended in the interval.
    pub rtt_ms: Option<f64>,
    /// Under TCP: the segments that were sent again.
    pub retransmissions: Option<u64>,
}

/// One flow on one link, for packets sent after the warm-up.
#[derive(Clone, Debug)]
pub struct HopRow {
    pub flow: usize,
    /// Whether the row is of the acknowledgements or answers that go back to the flow's source.
    pub is_reverse: bool,
    /// It is `None` for the row that sums up the links for which there was no room.
    pub from: Option<NodeName>,
    /// It is `None` if `from` had no route, or the flow never left it.
    pub to: Option<NodeName>,
    /// The mean hop number, from 1, at which packets met this link, if any did.
    pub hop: Option<f64>,
    /// The sum of `passed`, `in_flight` and all of `lost`.
    pub entered: u64,
    pub passed: u64,
    pub in_flight: u64,
    /// The name of each reason for loss with its count, the most frequent first.
    pub lost: Vec<(&'static str, u64)>,
    /// The packets that were lost anywhere for want of a route, after this link had failed.
    pub lost_after_break: u64,
    /// The rate at which payload crossed, in the window of the flow's goodput.
    pub throughput_bps: f64,
    pub(crate) mean_ms: Option<f64>,
    /// The mean time from reaching `from` to the start of the first attempt.
    pub queue_mean_ms: Option<f64>,
    /// The mean time from the start of the first attempt to that of the one that arrived.
    pub retry_mean_ms: Option<f64>,
    /// The latencies of the packets that passed, if any did.
    pub histogram: Option<Box<Sketch>>,
}

/// One direction of a link, over the whole run.
#[derive(Clone, Debug)]
pub struct LinkRow {
    /// The sender and the receiver. It is `None` for the row that sums up the links that rewiring
    /// has removed.
    pub ends: Option<(NodeName, NodeName)>,
    /// The transmissions of all kinds, of which `data_frames`, `retries` and `lost` are parts.
    pub frames: u64,
    pub data_frames: u64,
    pub retries: u64,
    pub lost: u64,
    pub queue_drops: u64,
    pub bytes: u64,
    /// The bits of all frames that got across, divided by the duration of the run.
    pub throughput_bps: f64,
    /// The share of the run that was spent transmitting on this link.
    pub utilization: Option<f64>,
    /// The loss probability, averaged over the frames sent, so that it follows changes of loss and
    /// the sizes of frames. It is `None` among placed radios, and for broadcasts.
    pub configured_loss: Option<f64>,
    /// The share of frames that were lost. It is `None` for broadcasts.
    pub observed_loss: Option<f64>,
    pub is_on_radio: bool,
}

/// One node's results, for packets sent after the warm-up.
#[derive(Clone, Debug)]
pub struct NodeRow {
    pub node: NodeName,
    /// The node's behaviour at the start of the run.
    pub first_behaviour: String,
    /// The node's behaviour at the end of the run.
    pub behaviour: String,
    pub sent: u64,
    /// The node's own packets that reached their destination.
    pub delivered: u64,
    /// The packets that the node was asked to relay.
    pub asked: u64,
    pub forwarded: u64,
    /// The packets to relay that the node dropped on purpose.
    pub refused: u64,
    /// The share of time for which the node had a good reputation.
    pub good: Option<f64>,
    /// The node's mean payoff per turn as provider or relay.
    pub payoff: Option<f64>,
    /// The accusations against the node that were justified.
    pub true_accusations: u64,
    /// The accusations against the node that were not justified.
    pub false_accusations: u64,
    pub detection: NodeDetection,
    /// The time and energy of the node's radio over the whole run, if it has one.
    pub radio: Option<RadioUse>,
    pub battery: Option<NodeBattery>,
    /// What the node's protocols counted over the whole run.
    pub counters: BTreeMap<&'static str, u64>,
}

/// How the defence treated one node.
#[derive(Clone, Copy, Debug)]
pub struct NodeDetection {
    /// Whether it was honest at the end of the run.
    pub is_honest: bool,
    /// The share of the time after the warm-up for which some honest node distrusted it.
    pub flagged: Option<f64>,
    /// How many honest nodes distrusted it at the end.
    pub distrusted_by: u64,
    /// When it first refused a packet or forged a route, while it was not honest.
    pub first_offence_s: Option<f64>,
    /// The time from then until it was flagged.
    pub time_to_detect_s: Option<f64>,
    /// Its refusals, while it was not honest, that brought no accusation.
    pub missed: u64,
}

/// The time and energy that one radio spent in each state.
#[derive(Clone, Copy, Debug)]
pub struct RadioUse {
    /// The time spent sending, receiving and idle, in that order.
    pub seconds: [f64; 3],
    /// The energy used while sending, receiving and idle, in that order.
    pub joules: [f64; 3],
}

/// What became of one node's battery.
#[derive(Clone, Copy, Debug)]
pub struct NodeBattery {
    /// When it ran out, if it did.
    pub died_s: Option<f64>,
    /// The share of its energy that is left at the end of the run.
    pub left: f64,
}

/// Packets that ended in one place for one reason.
#[derive(Clone, Debug)]
pub struct DropRow {
    pub node: NodeName,
    /// The next hop, if the packets had been given to a link.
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
    /// The latencies of the packets that arrived in this interval and were sent after the warm-up.
    pub latencies: crate::Packed,
    /// The share of requests to relay that were forwarded.
    pub cooperation: Option<f64>,
    /// The mean share of time for which nodes had a good reputation.
    pub good: Option<f64>,
    /// The mean payoff per turn as provider or relay.
    pub payoff: Option<f64>,
    pub detection: DetectionSample,
    /// With batteries: the nodes that have energy left at the end of the interval.
    pub alive: Option<u64>,
    /// Each behaviour's figures, in the order of [`Results::behaviours`].
    pub behaviours: Vec<BehaviourSample>,
}

/// How well the defence did in one interval.
#[derive(Clone, Copy, Debug)]
pub struct DetectionSample {
    /// The share of the offenders so far that had been flagged by the end of the interval.
    pub rate: Option<f64>,
    /// The mean share of the nodes that are not honest which were flagged.
    pub attackers_flagged: Option<f64>,
    /// The mean share of the honest nodes which were flagged.
    pub false_positive_rate: Option<f64>,
    /// The mean share of the ordered pairs of honest nodes in which one distrusted the other.
    pub false_distrust: Option<f64>,
}

/// How the nodes that followed one behaviour fared in one interval.
#[derive(Clone, Copy, Debug)]
pub struct BehaviourSample {
    /// The share of nodes that followed the behaviour at the end of the interval.
    pub share: f64,
    /// The mean share of time for which these nodes had a good reputation.
    pub good: Option<f64>,
    /// The mean payoff of these nodes per turn as provider or relay.
    pub payoff: Option<f64>,
}
