//! The segments that are sent and not yet acknowledged, and what is known of each (RFC 6675).

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use hopwatch_net::Instant;
use rangemap::RangeSet;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    InFlight,
    /// It waits to be sent again.
    Lost,
    /// The receiver has it, but lacks an earlier one.
    Sacked,
}

pub(super) struct Segment {
    pub(super) range: Range<u64>,
    /// When it was last sent.
    pub(super) sent_at: Instant,
    /// The number of that transmission among all of the sender's.
    pub(super) transmission: u64,
    pub(super) is_retransmitted: bool,
    state: State,
}

impl Segment {
    pub(super) fn length(&self) -> u64 {
        self.range.end - self.range.start
    }
}

#[derive(Default)]
pub(super) struct Scoreboard {
    /// In order, and without gaps from `unacknowledged` to `next`.
    segments: VecDeque<Segment>,
    unacknowledged: u64,
    next: u64,
    transmissions: u64,
    /// The last position of each segment in flight, in the order of sending. It may also hold
    /// segments that have been acknowledged since.
    sending_order: VecDeque<u64>,
    /// The bytes of the segments in flight, which the RFC calls the pipe.
    in_flight: u64,
    /// The last position of each lost segment.
    lost: BTreeSet<u64>,
    /// Blocks are repeated in many acknowledgements. This shows what is new in one.
    sacked: RangeSet<u64>,
    sacked_segments: usize,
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

    /// How many segments have been sent, and so the number of the next transmission.
    pub(super) fn transmissions(&self) -> u64 {
        self.transmissions
    }

    /// The bytes that are sent and not acknowledged cumulatively.
    pub(super) fn outstanding(&self) -> u64 {
        self.next - self.unacknowledged
    }

    /// The outstanding bytes that are thought to be in the network.
    pub(super) fn in_flight(&self) -> u64 {
        self.in_flight
    }

    pub(super) fn sacked_segments(&self) -> usize {
        self.sacked_segments
    }

    /// The first segment that waits to be sent again.
    pub(super) fn first_lost(&self) -> Option<Range<u64>> {
        let index = self.index_of(*self.lost.first()?);
        Some(self.segments[index].range.clone())
    }

    /// Records that a segment is sent: either the next positions, or a lost segment again.
    pub(super) fn send(&mut self, now: Instant, range: Range<u64>) {
        let is_retransmitted = range.start < self.next;
        let last = range.end - 1;
        let transmission = self.transmissions;
        let state = State::InFlight;
        let segment = Segment { range, sent_at: now, transmission, is_retransmitted, state };
        self.transmissions += 1;
        self.in_flight += segment.length();
        self.sending_order.push_back(last);
        if is_retransmitted {
            self.lost.remove(&last);
            let index = self.index_of(last);
            self.segments[index] = segment;
        } else {
            self.next = segment.range.end;
            self.segments.push_back(segment);
        }
    }

    /// Takes in an acknowledgement of everything before `cumulative`, and of some later `blocks`.
    /// `on_delivery` sees each segment that was not known to have arrived.
    pub(super) fn acknowledge(
        &mut self,
        cumulative: u64,
        blocks: &[Range<u64>],
        mut on_delivery: impl FnMut(&Segment),
    ) {
        if cumulative > self.unacknowledged {
            self.advance(cumulative, &mut on_delivery);
        }
        for block in blocks {
            self.sack(block.start.max(self.unacknowledged)..block.end, &mut on_delivery);
        }
    }

    /// Goes through the segments in flight from the one sent longest ago, and counts them as lost
    /// for as long as `is_lost` says so.
    pub(super) fn lose_while(&mut self, mut is_lost: impl FnMut(&Segment) -> bool) {
        while let Some(&last) = self.sending_order.front() {
            if last >= self.unacknowledged {
                let index = self.index_of(last);
                let segment = &mut self.segments[index];
                if segment.state == State::InFlight {
                    if !is_lost(segment) {
                        return;
                    }
                    segment.state = State::Lost;
                    self.in_flight -= segment.length();
                    self.lost.insert(last);
                }
            }
            self.sending_order.pop_front();
        }
    }

    fn advance(&mut self, cumulative: u64, on_delivery: &mut impl FnMut(&Segment)) {
        while self.segments.front().is_some_and(|segment| segment.range.end <= cumulative) {
            self.confirm(0, on_delivery);
            self.segments.pop_front();
            self.sacked_segments -= 1;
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
    }

    fn sack(&mut self, block: Range<u64>, on_delivery: &mut impl FnMut(&Segment)) {
        if block.is_empty() || block.end > self.next {
            return;
        }
        let news: Vec<_> = self.sacked.gaps(&block).collect();
        for range in news {
            for index in self.index_of(range.start)..self.index_of(range.end) {
                if self.segments[index].range.start >= block.start {
                    self.confirm(index, on_delivery);
                }
            }
        }
        self.sacked.insert(block);
    }

    /// Notes that the receiver has a segment, unless that was known.
    fn confirm(&mut self, index: usize, on_delivery: &mut impl FnMut(&Segment)) {
        let segment = &mut self.segments[index];
        match std::mem::replace(&mut segment.state, State::Sacked) {
            State::Sacked => return,
            State::InFlight => self.in_flight -= segment.length(),
            State::Lost => {
                self.lost.remove(&(segment.range.end - 1));
            }
        }
        self.sacked_segments += 1;
        on_delivery(segment);
    }

    /// The index of the segment that holds `position`.
    fn index_of(&self, position: u64) -> usize {
        self.segments.partition_point(|segment| segment.range.end <= position)
    }
}
