//! The receiving half of a connection: reassembly, and when and what to acknowledge.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use bytes::Bytes;
use hopwatch_net::{Duration, Instant};
use rangemap::RangeSet;
use smallvec::SmallVec;

use super::settings::TcpConfig;
use super::wire::MAX_SACK_BLOCKS;

pub(super) type Blocks = SmallVec<[Range<u64>; MAX_SACK_BLOCKS]>;

pub(super) struct Receiver {
    /// The application reads at once, so the whole window is always free.
    window: u64,
    delayed_ack: Duration,
    /// The first position that has not arrived.
    next: u64,
    /// The positions after `next` that have arrived.
    held: RangeSet<u64>,
    /// Their bytes, by position. The pieces do not overlap.
    out_of_order: BTreeMap<u64, Bytes>,
    /// The blocks of `held` that grew most recently, the latest first (RFC 2018 §4).
    recent_blocks: Blocks,
    /// A segment that has arrived twice, for the next acknowledgement to report (RFC 2883).
    duplicate: Option<Range<u64>>,
    readable: VecDeque<Bytes>,
    fin_at: Option<u64>,
    /// When an acknowledgement is due, or never.
    ack_at: Instant,
    /// The value of `next` in the last acknowledgement.
    acknowledged: u64,
}

impl Receiver {
    /// A receiver that has just had the SYN.
    pub(super) fn new(config: &TcpConfig, now: Instant) -> Self {
        Self {
            window: config.receive_window,
            delayed_ack: config.delayed_ack,
            next: 1,
            held: RangeSet::new(),
            out_of_order: BTreeMap::new(),
            recent_blocks: Blocks::new(),
            duplicate: None,
            readable: VecDeque::new(),
            fin_at: None,
            ack_at: now,
            acknowledged: 0,
        }
    }

    pub(super) fn next(&self) -> u64 {
        self.next
    }

    /// The first position that the other end has not been told to have arrived.
    pub(super) fn acknowledged(&self) -> u64 {
        self.acknowledged
    }

    pub(super) fn ack_at(&self) -> Instant {
        self.ack_at
    }

    /// Whether the whole stream has arrived, with its FIN.
    pub(super) fn is_finished(&self) -> bool {
        self.fin_at.is_some_and(|fin_at| fin_at < self.next)
    }

    pub(super) fn read(&mut self) -> Option<Bytes> {
        self.readable.pop_front()
    }

    pub(super) fn ack_at_once(&mut self, now: Instant) {
        self.ack_at = now;
    }

    /// Takes in the data and the FIN of a segment that starts at position `start`.
    pub(super) fn accept(&mut self, now: Instant, start: u64, data: Bytes, is_fin: bool) {
        let end_of_data = start + data.len() as u64;
        let end_of_window = self.next + self.window;
        let is_ordinary = start == self.next && self.held.is_empty() && !is_fin;
        if is_ordinary && end_of_data <= end_of_window {
            self.next = end_of_data;
            self.readable.push_back(data);
            let is_second_segment = self.ack_at != Instant::NEVER;
            self.ack_at = if is_second_segment { now } else { now + self.delayed_ack };
            return;
        }
        // The sender needs to hear at once of a gap, a repair or a duplicate (RFC 5681 §4.2).
        self.ack_at_once(now);
        let end = end_of_data + u64::from(is_fin);
        if end <= self.next || self.held.get(&start).is_some_and(|block| end <= block.end) {
            self.duplicate = Some(start..end);
        }
        let range = start.max(self.next)..end.min(end_of_window);
        if range.is_empty() {
            return;
        }
        if range.end > end_of_data {
            self.fin_at = Some(end_of_data);
        }
        for gap in self.held.gaps(&(range.start..range.end.min(end_of_data))) {
            let piece = data.slice((gap.start - start) as usize..(gap.end - start) as usize);
            self.out_of_order.insert(gap.start, piece);
        }
        self.held.insert(range.clone());
        let block = self.held.get(&range.start).cloned().expect("it has just been inserted");
        self.recent_blocks.retain(|earlier| !block.contains(&earlier.start));
        if block.start == self.next {
            self.release(block);
        } else {
            self.recent_blocks.truncate(MAX_SACK_BLOCKS - 1);
            self.recent_blocks.insert(0, block);
        }
    }

    /// Returns the blocks for an acknowledgement, and counts that as sent.
    pub(super) fn acknowledge(&mut self) -> Blocks {
        self.ack_at = Instant::NEVER;
        self.acknowledged = self.next;
        // Older blocks fill any room, in case all acknowledgements that named them were lost.
        let mut blocks = self.recent_blocks.clone();
        let older = self.held.iter().filter(|block| !self.recent_blocks.contains(block));
        blocks.extend(older.take(MAX_SACK_BLOCKS - blocks.len()).cloned());
        if let Some(duplicate) = self.duplicate.take() {
            blocks.truncate(MAX_SACK_BLOCKS - 1);
            blocks.insert(0, duplicate);
        }
        blocks
    }

    /// Gives the application a block that no gap comes before any more.
    fn release(&mut self, block: Range<u64>) {
        while let Some(piece) = self.out_of_order.first_entry()
            && *piece.key() < block.end
        {
            self.readable.push_back(piece.remove());
        }
        self.next = block.end;
        self.held.remove(block);
    }
}
