//! The run, interval by interval.

use hopwatch_game::Stakes;
use hopwatch_net::{Duration, Instant, Observation, PacketInfo};

use crate::players::Players;
use crate::tables::TimelineRow;
use crate::{Histogram, Setup};

pub(crate) struct Timeline {
    interval: Duration,
    warmup: Instant,
    stakes: Option<Stakes>,
    start: Instant,
    pub(crate) next_boundary: Instant,
    counts: Counts,
    latency: Histogram,
    rows: Vec<TimelineRow>,
}

#[derive(Default)]
struct Counts {
    sent: u64,
    delivered: u64,
    dropped: u64,
    payload: u64,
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
            latency: Histogram::fine(),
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
        self.counts.payload += u64::from(packet.payload);
        if packet.sent_at >= self.warmup {
            self.latency.record(now - packet.sent_at);
        }
    }

    /// Closes the intervals that are over when `observation` happens. A behaviour that changes on a
    /// boundary shows in the row that ends there, as the outcome of that interval.
    #[cold]
    pub(crate) fn catch_up(
        &mut self,
        now: Instant,
        observation: &Observation,
        players: &mut Players,
    ) {
        let closes_boundary = !matches!(observation, Observation::Behaviour { .. });
        while self.next_boundary < now || (self.next_boundary == now && closes_boundary) {
            self.close(self.next_boundary, players);
        }
    }

    pub(crate) fn finish(mut self, end: Instant, players: &mut Players) -> Vec<TimelineRow> {
        while self.start < end {
            self.close(self.next_boundary.min(end), players);
        }
        self.rows
    }

    fn close(&mut self, end: Instant, players: &mut Players) {
        let Counts { sent, delivered, dropped, payload } = std::mem::take(&mut self.counts);
        let (everyone, behaviours) = players.close_interval(end);
        self.rows.push(TimelineRow {
            start_s: self.start.as_secs_f64(),
            end_s: end.as_secs_f64(),
            sent,
            delivered,
            dropped,
            goodput_bps: payload as f64 * 8.0 / (end - self.start).as_secs_f64(),
            latency_ms: self.latency.summary(),
            latencies: self.latency.take(),
            cooperation: everyone.cooperation(),
            good: everyone.good(),
            payoff: everyone.payoff(self.stakes),
            behaviours,
        });
        (self.start, self.next_boundary) = (end, end + self.interval);
    }
}
