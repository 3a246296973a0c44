//! What one station senses, and its backoff counter. Every frame in reach touches this state.
//!
//! The counter needs no timer while it runs: it is worked out from the time whenever it freezes.

use super::propagation::Thresholds;
use super::standard::{DETECTION, Standard};
use crate::{Duration, Instant, NodeId, Stream};

/// The intervals of the standard in use.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) slot: Duration,
    pub(super) difs: Duration,
    pub(super) eifs: Duration,
}

impl From<Standard> for Timing {
    fn from(standard: Standard) -> Self {
        Self { slot: standard.slot(), difs: standard.difs(), eifs: standard.eifs() }
    }
}

/// A frame as it begins at one listener.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub(super) from: NodeId,
    pub(super) power: f64,
    /// The ratios that its preamble and the rest of it need.
    pub(super) preamble_sinr: f64,
    pub(super) sinr: f64,
}

/// The frame that a receiver is trying to read.
#[derive(Clone, Copy)]
struct Reception {
    from: NodeId,
    is_ruined: bool,
    /// The frame survives while the total power is at most this.
    tolerated_power: f64,
    since: Instant,
}

pub(super) struct Station {
    signals: u32,
    power: f64,
    reception: Option<Reception>,
    pub(super) is_transmitting: bool,
    /// From winning the channel until the outcome is known.
    pub(super) is_engaged: bool,
    /// From a frame that calls for a CTS or an ACK until that is sent.
    pub(super) is_replying: bool,
    /// It has a frame, and waits for the channel.
    is_contending: bool,
    /// The frame found the channel idle, so it needs a backoff only if another station takes that first.
    skips_backoff: bool,
    is_frozen: bool,
    is_hearing: bool,
    pub(super) cw: u32,
    slots: u32,
    pub(super) nav: Instant,
    eifs_end: Instant,
    counting_from: Instant,
    /// When it will transmit unless the channel turns busy.
    pub(super) access_at: Instant,
    hearing_since: Instant,
    time_hearing: Duration,
    backoff_stream: Stream,
}

impl Station {
    pub(super) fn new(cw: u32, backoff_stream: Stream) -> Self {
        Self {
            signals: 0,
            power: 0.0,
            reception: None,
            is_transmitting: false,
            is_engaged: false,
            is_replying: false,
            is_contending: false,
            skips_backoff: false,
            is_frozen: false,
            is_hearing: false,
            cw,
            slots: 0,
            nav: Instant::ZERO,
            eifs_end: Instant::ZERO,
            counting_from: Instant::ZERO,
            access_at: Instant::NEVER,
            hearing_since: Instant::ZERO,
            time_hearing: Duration::ZERO,
            backoff_stream,
        }
    }

    /// A frame that is strong enough against everything else captures the receiver, even from another.
    #[inline]
    pub(super) fn begin_signal(&mut self, signal: Signal, thresholds: &Thresholds, now: Instant) {
        let disturbance = thresholds.noise + self.power;
        self.signals += 1;
        self.power += signal.power;
        if signal.power >= thresholds.sensitivity.max(signal.preamble_sinr * disturbance)
            && !self.is_transmitting
        {
            let tolerated_power = signal.power + signal.power / signal.sinr - thresholds.noise;
            let is_ruined = signal.power < signal.sinr * disturbance;
            self.reception =
                Some(Reception { from: signal.from, is_ruined, tolerated_power, since: now });
        } else if let Some(reception) =
            self.reception.as_mut().filter(|reception| self.power > reception.tolerated_power)
        {
            reception.is_ruined = true;
            if now < reception.since + DETECTION {
                self.reception = None;
            }
        }
    }

    /// Whether the frame was read. `is_damaged` is asked only about one that otherwise would be.
    #[inline]
    pub(super) fn end_signal(
        &mut self,
        from: NodeId,
        power: f64,
        timing: &Timing,
        now: Instant,
        is_damaged: impl FnOnce() -> bool,
    ) -> bool {
        self.signals -= 1;
        // Subtracting would leave rounding errors behind for good.
        self.power = if self.signals == 0 { 0.0 } else { self.power - power };
        let Some(reception) = self.reception.take_if(|reception| reception.from == from) else {
            return false;
        };
        let was_read = !reception.is_ruined && !is_damaged();
        self.eifs_end = if was_read { Instant::ZERO } else { now + timing.eifs };
        was_read
    }

    /// Half duplex: whatever was being received is lost.
    pub(super) fn begin_transmitting(&mut self) {
        (self.is_transmitting, self.reception) = (true, None);
    }

    /// Follows any change of state. True if the station now counts down to a transmission.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        thresholds: &Thresholds,
        timing: &Timing,
        now: Instant,
    ) -> bool {
        let is_hearing =
            !self.is_transmitting && (self.reception.is_some() || self.power >= thresholds.sensing);
        if is_hearing != self.is_hearing {
            self.time_hearing = self.time_hearing(now);
            (self.is_hearing, self.hearing_since) = (is_hearing, now);
        }
        let is_busy = is_hearing || self.is_transmitting || self.is_engaged || self.is_replying;
        match (std::mem::replace(&mut self.is_frozen, is_busy), is_busy) {
            (false, true) => self.freeze(timing, now),
            (true, false) => {
                self.counting_from = (now.max(self.nav) + timing.difs).max(self.eifs_end);
                return self.aim(timing);
            }
            _ => {}
        }
        if self.skips_backoff && is_hearing && self.access_at == Instant::NEVER {
            self.skips_backoff = false;
            self.draw_backoff();
        }
        false
    }

    /// A new frame wants the channel. True if the station now counts down to sending it.
    pub(super) fn contend(&mut self, timing: &Timing, now: Instant) -> bool {
        self.is_contending = true;
        let has_been_idle = !self.is_frozen && now >= self.counting_from;
        // A relay has its frame before it acknowledges, at a moment when it senses nothing.
        let is_between_frames =
            self.is_replying && !self.is_transmitting && !self.is_hearing && self.nav <= now;
        if has_been_idle && now >= self.counting_from + timing.slot * self.slots.into() {
            (self.slots, self.counting_from, self.skips_backoff) = (0, now + timing.difs, true);
        } else if self.slots == 0 && is_between_frames {
            self.skips_backoff = true;
        } else if self.slots == 0 && !self.is_engaged {
            self.draw_backoff();
        }
        !self.is_frozen && self.aim(timing)
    }

    /// The countdown is over, or the frame is gone.
    pub(super) fn stop_contending(&mut self) {
        (self.is_contending, self.skips_backoff, self.slots, self.access_at) =
            (false, false, 0, Instant::NEVER);
    }

    pub(super) fn draw_backoff(&mut self) {
        self.slots = self.backoff_stream.below(u64::from(self.cw) + 1) as u32;
    }

    /// The time for which others' signals have kept its receiver at work.
    pub(super) fn time_hearing(&self, now: Instant) -> Duration {
        if self.is_hearing {
            self.time_hearing + (now - self.hearing_since)
        } else {
            self.time_hearing
        }
    }

    #[inline]
    fn aim(&mut self, timing: &Timing) -> bool {
        if self.is_contending {
            self.access_at = self.counting_from + timing.slot * self.slots.into();
        }
        self.is_contending
    }

    #[inline]
    fn freeze(&mut self, timing: &Timing, now: Instant) {
        let noticed = now + DETECTION;
        if self.access_at < noticed {
            return;
        }
        self.access_at = Instant::NEVER;
        if self.slots > 0 && noticed > self.counting_from {
            let idle_slots =
                ((noticed - self.counting_from).as_nanos() - 1) / timing.slot.as_nanos();
            self.slots -= idle_slots.min(self.slots.into()) as u32;
        }
    }
}
