//! Each flow's goodput, window and round-trip time, interval by interval.
//!
//! A transfer may take a second of a day's run, so each flow has intervals of its own. They start
//! short, and double whenever there are too many.

use hopwatch_net::{Duration, FlowId, Instant};
use hopwatch_stack::TransportEvent;

use crate::Setup;
use crate::tables::{FlowSample, FlowTimeline};

const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
/// Only the first flows get a timeline.
const MOST_FLOWS: usize = 10_000;
/// The intervals that all flows share, and the most that one flow gets.
const ALL_INTERVALS: usize = 200_000;
const MOST_INTERVALS: usize = 500;

/// By flow.
#[derive(Default)]
pub(crate) struct FlowTimelines(Vec<Series>);

pub(crate) struct Series {
    start: Instant,
    is_tcp: bool,
    interval: Duration,
    most_intervals: usize,
    /// Up to the interval of the latest event.
    intervals: Vec<Counts>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    bytes: u64,
    /// The last window that was reported in the interval.
    window_bytes: Option<u64>,
    rtt_sum_ms: f64,
    round_trips: u64,
    retransmissions: u64,
}

impl Counts {
    fn followed_by(self, later: Self) -> Self {
        Self {
            bytes: self.bytes + later.bytes,
            window_bytes: later.window_bytes.or(self.window_bytes),
            rtt_sum_ms: self.rtt_sum_ms + later.rtt_sum_ms,
            round_trips: self.round_trips + later.round_trips,
            retransmissions: self.retransmissions + later.retransmissions,
        }
    }
}

impl FlowTimelines {
    pub(crate) fn new(setup: &Setup) -> Self {
        let flows = &setup.flows[..setup.flows.len().min(MOST_FLOWS)];
        let most_intervals = (ALL_INTERVALS / flows.len().max(1)).min(MOST_INTERVALS);
        let series = flows.iter().map(|flow| Series {
            start: flow.start,
            is_tcp: flow.is_tcp,
            interval: SHORTEST_INTERVAL,
            most_intervals,
            intervals: Vec::new(),
        });
        Self(series.collect())
    }

    #[inline]
    pub(crate) fn of(&mut self, flow: FlowId) -> Option<&mut Series> {
        self.0.get_mut(flow.index())
    }

    /// Returns the timelines of the flows that have begun. `end_of` says when a flow has ended.
    pub(crate) fn finish(self, end_of: impl Fn(usize) -> Instant) -> Vec<FlowTimeline> {
        let begun = self.0.into_iter().enumerate().filter(|(flow, it)| it.start < end_of(*flow));
        begun.map(|(flow, it)| FlowTimeline { flow, samples: it.samples(end_of(flow)) }).collect()
    }
}

impl Series {
    pub(crate) fn add(&mut self, now: Instant, event: TransportEvent) {
        let counts = self.counts_at(now);
        match event {
            TransportEvent::Received { bytes } => counts.bytes += bytes,
            TransportEvent::Window { bytes } => counts.window_bytes = Some(bytes),
            TransportEvent::RoundTrip(rtt) => {
                counts.rtt_sum_ms += rtt.as_millis_f64();
                counts.round_trips += 1;
            }
            TransportEvent::Retransmitted => counts.retransmissions += 1,
            TransportEvent::TimedOut | TransportEvent::Segment { .. } => {}
        }
    }

    /// The counts of the interval that `now` is in. An interval includes its end.
    fn counts_at(&mut self, now: Instant) -> &mut Counts {
        let elapsed = (now - self.start).as_nanos().saturating_sub(1);
        while elapsed / self.interval.as_nanos() >= self.most_intervals as u64 {
            let merge = |pair: &[Counts]| pair.iter().copied().reduce(Counts::followed_by);
            self.intervals = self.intervals.chunks(2).filter_map(merge).collect();
            self.interval = self.interval * 2;
        }
        let index = (elapsed / self.interval.as_nanos()) as usize;
        if index >= self.intervals.len() {
            self.intervals.resize(index + 1, Counts::default());
        }
        &mut self.intervals[index]
    }

    fn samples(mut self, end: Instant) -> Vec<FlowSample> {
        // A flow that has stalled gets empty intervals up to its end.
        self.counts_at(end);
        let mut window_bytes = None;
        let samples = self.intervals.iter().zip(0..).map(|(counts, number)| {
            let start = self.start + self.interval * number;
            let end = end.min(start + self.interval);
            window_bytes = counts.window_bytes.or(window_bytes);
            let round_trips = counts.round_trips;
            FlowSample {
                start_s: start.as_secs_f64(),
                end_s: end.as_secs_f64(),
                goodput_bps: counts.bytes as f64 * 8.0 / (end - start).as_secs_f64(),
                window_bytes,
                rtt_ms: (round_trips > 0).then(|| counts.rtt_sum_ms / round_trips as f64),
                retransmissions: self.is_tcp.then_some(counts.retransmissions),
            }
        });
        samples.collect()
    }
}
