//! The run, interval by interval.

use hopwatch_game::Stakes;
use hopwatch_net::{Duration, Instant, PacketInfo};

use crate::detection::{DetectionInterval, Detector};
use crate::players::{IntervalRecords, Players};
use crate::tables::TimelineRow;
use crate::{Histogram, Setup};

pub(crate) struct Timeline {
    interval: Duration,
    warmup: Instant,
    stakes: Option<Stakes>,
    start: Instant,
    pub(crate) next_boundary: Instant,
    counts: Counts,
    /// The interval that ended at `start`. It is not a row yet, because the run may end at that
    /// instant too, and then no later interval can take what happened in it.
    previous: Option<Interval>,
    rows: Vec<TimelineRow>,
}

struct Counts {
    sent: u64,
    delivered: u64,
    dropped: u64,
    payload: u64,
    latency: Histogram,
}

struct Interval {
    start: Instant,
    end: Instant,
    counts: Counts,
    records: IntervalRecords,
    detection: DetectionInterval,
}

impl Default for Counts {
    fn default() -> Self {
        Self { sent: 0, delivered: 0, dropped: 0, payload: 0, latency: Histogram::fine() }
    }
}

impl Interval {
    fn extend(&mut self, later: Self) {
        self.end = later.end;
        self.counts.sent += later.counts.sent;
        self.counts.delivered += later.counts.delivered;
        self.counts.dropped += later.counts.dropped;
        self.counts.payload += later.counts.payload;
        self.counts.latency.add(&later.counts.latency);
        self.records.extend(later.records);
        self.detection.extend(later.detection);
    }

    fn into_row(self, stakes: Option<Stakes>) -> TimelineRow {
        let Counts { sent, delivered, dropped, payload, latency } = self.counts;
        let seconds = (self.end - self.start).as_secs_f64();
        let everyone = self.records.everyone();
        TimelineRow {
            start_s: self.start.as_secs_f64(),
            end_s: self.end.as_secs_f64(),
            sent,
            delivered,
            dropped,
            goodput_bps: if seconds > 0.0 { payload as f64 * 8.0 / seconds } else { 0.0 },
            latency_ms: latency.summary(),
            latencies: latency.pack(),
            cooperation: everyone.cooperation(),
            good: everyone.good(),
            payoff: everyone.payoff(stakes),
            detection: self.detection.sample(),
            // The recorder fills this in, once it knows of every death.
            alive: None,
            behaviours: self.records.samples(stakes),
        }
    }
}

impl Timeline {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            interval: setup.interval,
            warmup: setup.warmup,
            stakes: setup.stakes,
            start: Instant::ZERO,
            next_boundary: Instant::ZERO + setup.interval,
            counts: Counts::default(),
            previous: None,
            rows: Vec::new(),
        }
    }

    pub(crate) fn send(&mut self) {
        self.counts.sent += 1;
    }

    pub(crate) fn lose(&mut self) {
        self.counts.dropped += 1;
    }

    pub(crate) fn deliver(&mut self, now: Instant, packet: &PacketInfo) {
        self.counts.delivered += 1;
        if packet.sent_at >= self.warmup {
            self.counts.latency.record(now - packet.sent_at);
        }
    }

    /// Records that an application has got so many bytes.
    pub(crate) fn add_goodput(&mut self, bytes: u64) {
        self.counts.payload += bytes;
    }

    /// Closes the intervals that are over when `observation` happens. A behaviour that changes on a
    /// boundary shows in the row that ends there, as the outcome of that interval.
    #[cold]
    pub(crate) fn catch_up(
        &mut self,
        now: Instant,
        closes_boundary: bool,
        players: &mut Players,
        detector: &mut Detector,
    ) {
        while self.next_boundary < now || (self.next_boundary == now && closes_boundary) {
            self.close(self.next_boundary, players, detector);
        }
    }

    /// The last row includes the instant at which the run ends.
    pub(crate) fn finish(
        mut self,
        end: Instant,
        players: &mut Players,
        detector: &mut Detector,
    ) -> Vec<TimelineRow> {
        while self.start < end {
            self.close(self.next_boundary.min(end), players, detector);
        }
        let last_instant = self.take_interval(end, players, detector);
        let last = match self.previous {
            Some(mut previous) => {
                previous.extend(last_instant);
                previous
            }
            None => last_instant,
        };
        self.rows.push(last.into_row(self.stakes));
        self.rows
    }

    fn close(&mut self, end: Instant, players: &mut Players, detector: &mut Detector) {
        let closed = self.take_interval(end, players, detector);
        if let Some(previous) = self.previous.replace(closed) {
            self.rows.push(previous.into_row(self.stakes));
        }
        self.start = end;
        self.next_boundary = end + self.interval;
    }

    fn take_interval(
        &mut self,
        end: Instant,
        players: &mut Players,
        detector: &mut Detector,
    ) -> Interval {
        Interval {
            start: self.start,
            end,
            counts: std::mem::take(&mut self.counts),
            records: players.close_interval(end),
            detection: detector.close_interval(end),
        }
    }
}
