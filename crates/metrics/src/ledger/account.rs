//! What was sent and what arrived, for one flow or for all.

use hopwatch_net::{Duration, Instant};

use crate::{Histogram, ratio};

/// The counts and end-to-end latencies of one direction of a flow, or of all flows together.
pub(crate) struct Account {
    pub(super) sent: u64,
    pub(super) delivered: u64,
    pub(super) window: Window,
    /// The payload bytes that were delivered within `window`, whenever they were sent.
    payload_in_window: u64,
    pub(crate) latency: Histogram,
    /// When a packet last arrived, in the warm-up too.
    pub(super) last_delivery: Instant,
    /// The hops that all delivered packets made.
    hops: u64,
    /// The delay of the packet that arrived last. The account of all flows together has none.
    last_delay: Option<Duration>,
    /// The absolute differences between the delays of consecutive arrivals: their sum in
    /// nanoseconds, and their number.
    delay_changes: u128,
    delay_pairs: u64,
}

/// The time over which goodput is measured.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) start: Instant,
    pub(super) stop: Instant,
}

impl Window {
    #[inline]
    pub(super) fn contains(self, now: Instant) -> bool {
        self.start <= now && now <= self.stop
    }

    /// The length of the part of the window before `end`, the end of the run.
    pub(super) fn length(self, end: Instant) -> Duration {
        self.stop.min(end) - self.start
    }

    /// Converts `bytes` to a rate over the part of the window before `end`, the end of the run.
    pub(super) fn bits_per_second(self, bytes: u64, end: Instant) -> f64 {
        let length = self.length(end);
        if length.is_zero() { 0.0 } else { bytes as f64 * 8.0 / length.as_secs_f64() }
    }
}

impl Account {
    pub(super) fn new(window: Window, latency: Histogram) -> Self {
        Self {
            sent: 0,
            delivered: 0,
            window,
            payload_in_window: 0,
            latency,
            last_delivery: Instant::ZERO,
            hops: 0,
            last_delay: None,
            delay_changes: 0,
            delay_pairs: 0,
        }
    }

    /// Records the delivery of a packet that was sent after the warm-up.
    #[inline]
    pub(super) fn deliver(&mut self, delay: Duration, hops: u16) {
        self.delivered += 1;
        self.hops += u64::from(hops);
        self.latency.record(delay);
    }

    /// Records that the application has got so many bytes, whenever they were sent.
    #[inline]
    pub(super) fn add_goodput(&mut self, now: Instant, bytes: u64) {
        if self.window.contains(now) {
            self.payload_in_window += bytes;
        }
    }

    /// Records how a delay differs from that of the flow's previous arrival, here and in `total`.
    #[inline]
    pub(super) fn add_jitter(&mut self, delay: Duration, total: &mut Self) {
        let Some(earlier) = self.last_delay.replace(delay) else { return };
        let change = u128::from(earlier.as_nanos().abs_diff(delay.as_nanos()));
        for account in [self, total] {
            account.delay_changes += change;
            account.delay_pairs += 1;
        }
    }

    pub(crate) fn jitter_ms(&self) -> Option<f64> {
        (self.delay_pairs > 0).then(|| self.delay_changes as f64 / self.delay_pairs as f64 / 1e6)
    }

    pub(crate) fn mean_hops(&self) -> Option<f64> {
        ratio(self.hops, self.delivered)
    }

    pub(crate) fn delivery_ratio(&self) -> Option<f64> {
        ratio(self.delivered, self.sent)
    }

    pub(crate) fn goodput_bps(&self, end: Instant) -> f64 {
        self.window.bits_per_second(self.payload_in_window, end)
    }
}
