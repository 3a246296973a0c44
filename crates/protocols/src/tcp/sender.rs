//! The sending half of a connection: what to send next, and what to do about loss.

use std::ops::Range;

use hopwatch_net::{Duration, Instant};
use hopwatch_stack::TransportEvent;

use super::congestion::{Ack, Controller, Window};
use super::rack::Rack;
use super::rate_reduction::RateReduction;
use super::rtt::RttEstimator;
use super::scoreboard::{Scoreboard, Segment};
use super::settings::TcpConfig;

enum Phase {
    /// No loss is being repaired.
    Open,
    /// Acknowledgements have shown a loss. The phase lasts until all before `until` has arrived.
    FastRecovery { until: u64, reduction: RateReduction },
    /// The retransmission timer has run out, and the sender is in slow start again.
    AfterTimeout { until: u64 },
}

/// What one acknowledgement confirms for the first time, cumulatively or selectively.
#[derive(Default)]
struct Delivery {
    bytes: u64,
    latest_sent_at: Option<Instant>,
    has_retransmission: bool,
}

impl Delivery {
    fn add(&mut self, segment: &Segment) {
        self.bytes += segment.length();
        self.latest_sent_at = self.latest_sent_at.max(Some(segment.sent_at));
        self.has_retransmission |= segment.is_retransmitted;
    }

    /// The round trip of the segment that caused the acknowledgement. If a retransmission may have
    /// caused it, that cannot be told (Karn's rule).
    fn rtt(&self, now: Instant) -> Option<Duration> {
        self.latest_sent_at.filter(|_| !self.has_retransmission).map(|sent_at| now - sent_at)
    }
}

pub(super) struct Sender {
    segment_bytes: u64,
    initial_window: f64,
    /// The position after the last byte that the application has written.
    end_of_data: u64,
    /// Whether the application has finished, so that a FIN follows the data.
    is_closed: bool,
    scoreboard: Scoreboard,
    rack: Rack,
    phase: Phase,
    /// The number of the first transmission after the window last fell.
    reduced_at: u64,
    window: Window,
    controller: Box<dyn Controller>,
    /// The receive window that the other end has advertised.
    pub(super) peer_window: u64,
    /// The congestion window was full when all before this position had been sent. Only
    /// acknowledgements of that data show that a larger window is safe.
    window_full_at: u64,
    rtt: RttEstimator,
    timeout_at: Instant,
    last_sent_at: Instant,
    /// What has happened since the owner last emptied this list.
    pub(super) events: Vec<TransportEvent>,
}

impl Sender {
    pub(super) fn new(config: &TcpConfig, segment_bytes: u64) -> Self {
        let initial_window = f64::from(config.initial_window);
        Self {
            segment_bytes,
            initial_window,
            end_of_data: 1,
            is_closed: false,
            scoreboard: Scoreboard::default(),
            rack: Rack::new(),
            phase: Phase::Open,
            reduced_at: 0,
            window: Window { size: initial_window, threshold: f64::INFINITY },
            controller: config.congestion.controller(),
            peer_window: 0,
            window_full_at: 0,
            rtt: RttEstimator::new(config.min_rto, config.delayed_ack),
            timeout_at: Instant::NEVER,
            last_sent_at: Instant::ZERO,
            events: Vec::new(),
        }
    }

    pub(super) fn write(&mut self, bytes: u64) {
        if !self.is_closed {
            self.end_of_data += bytes;
        }
    }

    pub(super) fn close(&mut self) {
        self.is_closed = true;
    }

    /// Forgets the data that has never been sent.
    pub(super) fn discard_unsent(&mut self) {
        self.end_of_data = self.scoreboard.next().clamp(1, self.end_of_data);
    }

    pub(super) fn end_of_data(&self) -> u64 {
        self.end_of_data
    }

    /// The first position that has never been sent.
    pub(super) fn next(&self) -> u64 {
        self.scoreboard.next()
    }

    pub(super) fn window_bytes(&self) -> u64 {
        (self.window.size * self.segment_bytes as f64) as u64
    }

    /// When the next of its timers runs out.
    pub(super) fn deadline(&self) -> Instant {
        self.timeout_at.min(self.rack.check_at())
    }

    /// Whether the other end has acknowledged the SYN.
    pub(super) fn is_established(&self) -> bool {
        self.scoreboard.unacknowledged() > 0
    }

    /// Sends the SYN again without waiting for the timer, unless it has been acknowledged.
    pub(super) fn repeat_syn(&mut self) {
        if !self.is_established() {
            self.scoreboard.lose_while(|_| true);
        }
    }

    /// Returns the positions of the next segment, if one may be sent now, and counts it as sent.
    pub(super) fn next_segment(&mut self, now: Instant) -> Option<Range<u64>> {
        let range = self.scoreboard.first_lost().or_else(|| self.new_segment())?;
        let length = range.end - range.start;
        self.restart_if_idle(now);
        if !self.window_allows(length) {
            self.window_full_at = self.scoreboard.next();
            return None;
        }
        // A repair of the oldest segment needs a round trip from now (RFC 6675 §6).
        if range.start == self.scoreboard.unacknowledged() {
            self.timeout_at = now + self.rtt.timeout();
        }
        if range.start < self.scoreboard.next() {
            self.events.push(TransportEvent::Retransmitted);
        }
        self.scoreboard.send(now, range.clone());
        if let Phase::FastRecovery { reduction, .. } = &mut self.phase {
            reduction.on_send(length);
        }
        self.last_sent_at = now;
        Some(range)
    }

    /// Takes in an acknowledgement. `echoed_rtt` is the coarse round-trip time that its timestamp
    /// gives.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        cumulative: u64,
        blocks: &[Range<u64>],
        echoed_rtt: Duration,
    ) {
        let was_window_full = self.scoreboard.unacknowledged() < self.window_full_at;
        let has_advanced = cumulative > self.scoreboard.unacknowledged();
        let mut delivery = Delivery::default();
        self.scoreboard.acknowledge(cumulative, blocks, |segment| {
            delivery.add(segment);
            self.rack.on_delivery(now, segment, echoed_rtt);
        });
        if reports_duplicate(cumulative, blocks) {
            self.rack.on_duplicate(&self.scoreboard);
        }
        let rtt = delivery.rtt(now);
        self.events.extend(rtt.map(TransportEvent::RoundTrip));
        if let Some(rtt) = rtt.or(has_advanced.then_some(echoed_rtt)) {
            let acks_per_round = self.scoreboard.in_flight().div_ceil(2 * self.segment_bytes);
            self.rtt.sample(rtt, acks_per_round);
        }
        if has_advanced {
            let is_waiting = self.scoreboard.outstanding() > 0;
            self.timeout_at = if is_waiting { now + self.rtt.timeout() } else { Instant::NEVER };
            if was_window_full && !matches!(self.phase, Phase::FastRecovery { .. }) {
                self.grow_window(now, &delivery);
            }
        }
        self.recover(now, delivery.bytes);
    }

    pub(super) fn check_timers(&mut self, now: Instant) {
        if now >= self.rack.check_at() {
            self.recover(now, 0);
        }
        if now >= self.timeout_at {
            self.time_out(now);
        }
    }

    /// Backs off, counts all that is in flight as lost, and starts again from one segment.
    fn time_out(&mut self, now: Instant) {
        self.events.push(TransportEvent::TimedOut);
        let is_repeated = self.rtt.back_off() > 0;
        self.timeout_at = now + self.rtt.timeout();
        self.scoreboard.lose_while(|_| true);
        if !self.is_established() {
            // One lost SYN is no sign of congestion, but two are (RFC 6928 §2).
            if is_repeated {
                self.window.size = 1.0;
            }
            return;
        }
        // The threshold stays when the same segment times out again (RFC 5681 §3.1).
        if !is_repeated {
            self.trim_window();
            self.controller.on_timeout(&mut self.window);
        }
        self.window.size = 1.0;
        self.reduced_at = self.scoreboard.transmissions();
        self.phase = Phase::AfterTimeout { until: self.scoreboard.next() };
    }

    /// The SYN, the next data or the FIN, whichever is due and fits in the receive window.
    fn new_segment(&self) -> Option<Range<u64>> {
        let start = self.scoreboard.next();
        if !self.is_established() {
            return (start == 0).then_some(0..1);
        }
        let end = if start < self.end_of_data {
            self.end_of_data.min(start + self.segment_bytes)
        } else if start == self.end_of_data && self.is_closed {
            start + 1
        } else {
            return None;
        };
        (end <= self.scoreboard.unacknowledged() + self.peer_window).then_some(start..end)
    }

    fn window_allows(&self, bytes: u64) -> bool {
        match &self.phase {
            Phase::FastRecovery { reduction, .. } => reduction.allows(bytes),
            _ => self.scoreboard.in_flight() + bytes <= self.window_bytes(),
        }
    }

    /// After a pause, the window says nothing about the path any more (RFC 5681 §4.1).
    fn restart_if_idle(&mut self, now: Instant) {
        if self.scoreboard.outstanding() == 0 && now - self.last_sent_at > self.rtt.timeout() {
            self.window.size = self.window.size.min(self.initial_window);
            self.controller.on_restart();
        }
    }

    /// Takes the part of the window away that is not in use, so that the reduction which follows
    /// slows the sender down (RFC 5681 §3.1).
    fn trim_window(&mut self) {
        let outstanding = self.scoreboard.outstanding() as f64 / self.segment_bytes as f64;
        // A window is in full use if less than one more segment would fit.
        if self.window.size >= outstanding + 1.0 {
            self.window.size = outstanding;
        }
    }

    fn grow_window(&mut self, now: Instant, delivery: &Delivery) {
        let segments = delivery.bytes as f64 / self.segment_bytes as f64;
        // After a timeout, an ACK may cover data that left the network long ago (RFC 3465 §2.3).
        let is_after_timeout = matches!(self.phase, Phase::AfterTimeout { .. });
        let ack = Ack {
            now,
            segments: if is_after_timeout { segments.min(1.0) } else { segments },
            rtt: delivery.rtt(now),
            smoothed_rtt: self.rtt.smoothed(),
            outstanding: self.scoreboard.unacknowledged()..self.scoreboard.next(),
        };
        self.controller.on_ack(&mut self.window, &ack);
    }

    /// Ends a recovery that is complete, looks for losses, and starts or continues a fast recovery.
    fn recover(&mut self, now: Instant, delivered_bytes: u64) {
        if let Phase::FastRecovery { until, .. } | Phase::AfterTimeout { until } = self.phase
            && self.scoreboard.unacknowledged() >= until
        {
            self.phase = Phase::Open;
            self.rack.on_recovered();
        }
        let is_recovering = !matches!(self.phase, Phase::Open);
        let latest_lost =
            self.rack.detect(now, &mut self.scoreboard, is_recovering, self.rtt.smoothed());
        // The losses of one window are one sign of congestion. The loss of anything sent since, a
        // retransmission too, is another (RFC 5681 §4.3).
        if latest_lost.is_some_and(|transmission| transmission >= self.reduced_at) {
            self.trim_window();
            self.controller.on_loss(&mut self.window);
            self.window.size = self.window.threshold;
            self.reduced_at = self.scoreboard.transmissions();
            let reduction = RateReduction::new(self.window_bytes(), self.scoreboard.outstanding());
            self.phase = Phase::FastRecovery { until: self.scoreboard.next(), reduction };
        }
        if let Phase::FastRecovery { reduction, .. } = &mut self.phase {
            reduction.on_ack(delivered_bytes, self.scoreboard.in_flight(), self.segment_bytes);
        }
    }
}

/// Whether the first block of an acknowledgement names data that has arrived twice (RFC 2883 §5).
fn reports_duplicate(cumulative: u64, blocks: &[Range<u64>]) -> bool {
    match blocks {
        [first, ..] if first.end <= cumulative => true,
        [first, second, ..] => second.start <= first.start && first.end <= second.end,
        _ => false,
    }
}
