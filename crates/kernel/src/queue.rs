//! A priority queue of future events.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use crate::Instant;

/// Yields events by time. Events at one instant come out in the order they went in, so a run never
/// depends on how the heap happens to be laid out.
pub struct EventQueue<E> {
    /// An event that is due before all others. Many are popped before the next is pushed, and so
    /// never need a place in the heap.
    soonest: Option<Entry<E>>,
    /// When the first of all events is due.
    next_at: Instant,
    heap: BinaryHeap<Entry<E>>,
    /// A sorted queue that bypasses the heap, for events that were pushed in a row for one instant.
    /// A round of the game pushes one for every player, and a heap is at its slowest with those.
    fifo: VecDeque<Entry<E>>,
    /// The instant at which the most recently pushed event is due.
    last_pushed_for: Instant,
    /// The number of events pushed so far, which is the next sequence number.
    pushed: u64,
}

/// An event in the queue. Entries are ordered in reverse, so that the max-heap yields the earliest.
struct Entry<E> {
    at: Instant,
    /// The event's position in the order of pushing, which breaks ties in time.
    sequence: u64,
    event: E,
}

impl<E> EventQueue<E> {
    /// Schedules `event` for the instant `at`.
    #[inline(always)]
    pub fn push(&mut self, at: Instant, event: E) {
        let entry = Entry { at, sequence: self.pushed, event };
        self.pushed += 1;
        let same_instant = std::mem::replace(&mut self.last_pushed_for, at) == at;
        if same_instant && at >= self.next_at && self.fifo.back().is_none_or(|last| last.at <= at) {
            self.fifo.push_back(entry);
        } else if at >= self.next_at {
            self.heap.push(entry);
        } else if let Some(overtaken) = self.soonest.replace(entry) {
            self.heap.push(overtaken);
        }
        self.next_at = self.next_at.min(at);
    }

    /// Removes the earliest event, and returns it with its time.
    #[inline]
    pub fn pop(&mut self) -> Option<(Instant, E)> {
        let entry = self.soonest.take().or_else(|| self.pop_from_heap_or_fifo())?;
        let at = |entry: Option<&Entry<E>>| entry.map_or(Instant::NEVER, |entry| entry.at);
        self.next_at = at(self.heap.peek()).min(at(self.fifo.front()));
        Some((entry.at, entry.event))
    }

    #[inline]
    fn pop_from_heap_or_fifo(&mut self) -> Option<Entry<E>> {
        let fifo_is_earlier = self
            .fifo
            .front()
            .is_some_and(|first| self.heap.peek().is_none_or(|top| first.key() < top.key()));
        if fifo_is_earlier { self.fifo.pop_front() } else { self.heap.pop() }
    }

    /// Returns an event that is about `steps` pops away, as a hint for prefetching. It finds one
    /// only if many events are lined up for one instant.
    #[inline]
    pub fn upcoming(&self, steps: usize) -> Option<&E> {
        self.fifo.get(steps).map(|entry| &entry.event)
    }

    /// Returns when the next event is due, or [`Instant::NEVER`] if there is none.
    #[inline]
    pub fn next_at(&self) -> Instant {
        self.next_at
    }
}

impl<E> Default for EventQueue<E> {
    fn default() -> Self {
        Self {
            soonest: None,
            next_at: Instant::NEVER,
            heap: BinaryHeap::new(),
            fifo: VecDeque::new(),
            last_pushed_for: Instant::NEVER,
            pushed: 0,
        }
    }
}

impl<E> Entry<E> {
    /// Returns the sort key: the time, and then the sequence number. They are packed into one
    /// integer so that keys compare without a branch.
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.at.as_nanos()) << 64 | u128::from(self.sequence)
    }
}

impl<E> Ord for Entry<E> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key().cmp(&self.key())
    }
}

impl<E> PartialOrd for Entry<E> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn le(&self, other: &Self) -> bool {
        other.key() <= self.key()
    }
}

impl<E> PartialEq for Entry<E> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<E> Eq for Entry<E> {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Seed;

    #[test]
    fn pops_like_a_stable_sort() {
        let mut random = Seed(1).stream("test", 0);
        let mut events: Vec<_> =
            (0..1000).map(|n| (Instant::from_nanos(random.below(5)), n)).collect();
        let mut queue = EventQueue::default();
        for &(at, n) in events.iter() {
            queue.push(at, n);
        }
        events.sort_by_key(|&(at, _)| at);
        assert_eq!(std::iter::from_fn(|| queue.pop()).collect::<Vec<_>>(), events);
        assert_eq!(queue.next_at(), Instant::NEVER);
    }
}
