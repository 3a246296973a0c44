//! The segments that are sent and not yet acknowledged, and which of them are lost (RFC 6675).

use std::collections::VecDeque;
use std::ops::Range;

use hopwatch_net::Instant;
use rangemap::RangeSet;

/// A segment counts as lost once so many later ones have arrived.
const DUP_THRESH: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    InFlight,
    /// It waits to be sent again.
    Lost,
    /// The receiver has it, but lacks an earlier one.
    Sacked,
}

struct Segment {
    range: Range<u64>,
    sent_at: Instant,
    state: State,
    is_retransmitted: bool,
}

/// What one acknowledgement has newly confirmed.
#[derive(Default)]
pub(super) struct Delivery {
    /// The bytes that it confirms for the first time, cumulatively or selectively.
    pub(super) bytes: u64,
    /// Whether the first unacknowledged position has moved.
    pub(super) has_advanced: bool,
    latest_sent_at: Option<Instant>,
    has_retransmission: bool,
}

impl Delivery {
    /// When the segment that caused the acknowledgement was sent. If a retransmission may have
    /// caused it, that cannot be told (Karn's rule).
    pub(super) fn sent_at(&self) -> Option<Instant> {
        self.latest_sent_at.filter(|_| !self.has_retransmission)
    }
}

#[derive(Default)]
pub(super) struct Scoreboard {
    /// In order, and without gaps from `unacknowledged` to `next`.
    segments: VecDeque<Segment>,
    unacknowledged: u64,
    next: u64,
    /// The bytes of the segments in flight, which the RFC calls the pipe.
    in_flight: u64,
    /// Blocks are repeated in many acknowledgements. This shows what is new in one.
    sacked: RangeSet<u64>,
    /// The starts of the highest selectively acknowledged segments, the lowest of them first.
    highest_sacked: [u64; DUP_THRESH],
    /// Whether a segment is lost has been decided for those before this position.
    judged_until: u64,
    /// No segment before this position waits to be sent again.
    resent_until: u64,
    /// How many segments wait to be sent again.
    lost: usize,
}

impl Scoreboard {
    /// The first position that is not acknowledged cumulatively.
    pub(super) fn unacknowledged(&self) -> u64 {
        self.unacknowledged
    }

    /// The first position that has never been sent.
    pub(super) fn next(&self) -> u64 {
        self.next
    }

    /// The bytes that are sent and not acknowledged cumulatively.
    pub(super) fn outstanding(&self) -> u64 {
        self.next - self.unacknowledged
    }

    /// The outstanding bytes that are thought to be in the network.
    pub(super) fn in_flight(&self) -> u64 {
        self.in_flight
    }

    pub(super) fn has_loss(&self) -> bool {
        self.lost > 0
    }

    /// Records that the next `length` positions are sent as one segment.
    pub(super) fn send_new(&mut self, now: Instant, length: u64) {
        let range = self.next..self.next + length;
        self.next = range.end;
        self.in_flight += length;
        let state = State::InFlight;
        self.segments.push_back(Segment { range, sent_at: now, state, is_retransmitted: false });
    }

    /// The first segment that waits to be sent again.
    pub(super) fn first_lost(&mut self) -> Option<Range<u64>> {
        if !self.has_loss() {
            return None;
        }
        let mut candidates = self.segments.range(self.index_of(self.resent_until)..);
        let range = candidates.find(|segment| segment.state == State::Lost)?.range.clone();
        self.resent_until = range.start;
        Some(range)
    }

    /// Records that the lost segment at this position is sent again.
    pub(super) fn resend(&mut self, now: Instant, position: u64) {
        let index = self.index_of(position);
        self.set_state(index, State::InFlight);
        self.segments[index].sent_at = now;
        self.segments[index].is_retransmitted = true;
    }

    /// Takes in an acknowledgement of everything before `cumulative`, and of some later `blocks`.
    pub(super) fn acknowledge(&mut self, cumulative: u64, blocks: &[Range<u64>]) -> Delivery {
        let mut delivery = Delivery::default();
        if cumulative > self.unacknowledged {
            self.advance(cumulative, &mut delivery);
        }
        for block in blocks {
            self.sack(block.start.max(self.unacknowledged)..block.end, &mut delivery);
        }
        let [third_highest, ..] = self.highest_sacked;
        if third_highest > self.judged_until {
            self.mark_lost(self.judged_until..third_highest);
        }
        delivery
    }

    /// Counts every segment as lost that the receiver is not known to have, as after a timeout.
    pub(super) fn lose_all(&mut self) {
        self.resent_until = 0;
        self.mark_lost(0..self.next);
    }

    fn advance(&mut self, cumulative: u64, delivery: &mut Delivery) {
        while self.segments.front().is_some_and(|segment| segment.range.end <= cumulative) {
            self.confirm(0, delivery);
            self.segments.pop_front();
        }
        // Only part of a segment is acknowledged if something on the way has changed its length.
        if let Some(segment) = self.segments.front_mut() {
            if segment.state == State::InFlight {
                self.in_flight -= cumulative - segment.range.start;
            }
            segment.range.start = cumulative;
        }
        if !self.sacked.is_empty() {
            self.sacked.remove(0..cumulative);
        }
        self.unacknowledged = cumulative;
        delivery.has_advanced = true;
    }

    fn sack(&mut self, block: Range<u64>, delivery: &mut Delivery) {
        if block.is_empty() || block.end > self.next {
            return;
        }
        let news: Vec<_> = self.sacked.gaps(&block).collect();
        for range in news {
            for index in self.index_of(range.start)..self.index_of(range.end) {
                let start = self.segments[index].range.start;
                if start >= block.start && self.segments[index].state != State::Sacked {
                    self.confirm(index, delivery);
                    self.highest_sacked[0] = self.highest_sacked[0].max(start);
                    self.highest_sacked.sort_unstable();
                }
            }
        }
        self.sacked.insert(block);
    }

    /// Notes that the receiver has a segment, unless that was known.
    fn confirm(&mut self, index: usize, delivery: &mut Delivery) {
        let segment = &self.segments[index];
        if segment.state == State::Sacked {
            return;
        }
        delivery.bytes += segment.range.end - segment.range.start;
        delivery.has_retransmission |= segment.is_retransmitted;
        delivery.latest_sent_at = delivery.latest_sent_at.max(Some(segment.sent_at));
        self.set_state(index, State::Sacked);
    }

    fn mark_lost(&mut self, range: Range<u64>) {
        for index in self.index_of(range.start)..self.index_of(range.end) {
            if self.segments[index].state == State::InFlight {
                self.set_state(index, State::Lost);
            }
        }
        self.judged_until = range.end;
    }

    /// Changes a segment's state, and the counts that follow from the states.
    fn set_state(&mut self, index: usize, state: State) {
        let segment = &mut self.segments[index];
        let length = segment.range.end - segment.range.start;
        match std::mem::replace(&mut segment.state, state) {
            State::InFlight => self.in_flight -= length,
            State::Lost => self.lost -= 1,
            State::Sacked => {}
        }
        match state {
            State::InFlight => self.in_flight += length,
            State::Lost => self.lost += 1,
            State::Sacked => {}
        }
    }

    /// The index of the first segment that ends after `position`.
    fn index_of(&self, position: u64) -> usize {
        self.segments.partition_point(|segment| segment.range.end <= position)
    }
}
