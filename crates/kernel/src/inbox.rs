//! A queue of messages that one task awaits.

use std::collections::VecDeque;
use std::task::{Context, Poll};

use crate::clock::{Parked, waker_address};
use crate::{Clock, Instant};

/// Messages for one reader, in the order they were pushed.
pub struct Inbox<T> {
    /// The oldest message. Most inboxes never hold more, and so never touch other memory.
    first: Option<T>,
    later: VecDeque<T>,
    reader: Option<Parked>,
    /// The earliest timer set for the reader, and the waker that it wakes.
    alarm: (Instant, usize),
}

impl<T> Inbox<T> {
    #[inline(always)]
    pub fn push(&mut self, clock: &Clock, message: T) {
        match self.first {
            None => self.first = Some(message),
            Some(_) => self.later.push_back(message),
        }
        if let Some(reader) = self.reader.take() {
            clock.wake(reader);
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<T> {
        let message = self.first.take()?;
        if !self.later.is_empty() {
            self.first = self.later.pop_front();
        }
        Some(message)
    }

    #[inline]
    pub fn poll_recv(&mut self, clock: &Clock, cx: &Context<'_>) -> Poll<T> {
        match self.pop() {
            Some(message) => Poll::Ready(message),
            None => {
                self.reader = Some(clock.park(cx));
                Poll::Pending
            }
        }
    }

    /// Gives `None` at the deadline. A waiting message wins over a deadline that has come.
    ///
    /// Protocols push their deadline back with almost every message, so a timer is set only when
    /// none that is due earlier will wake the reader anyway.
    #[inline]
    pub fn poll_recv_until(
        &mut self,
        clock: &Clock,
        cx: &Context<'_>,
        deadline: Instant,
    ) -> Poll<Option<T>> {
        if let Some(message) = self.pop() {
            return Poll::Ready(Some(message));
        }
        let now = clock.now();
        if now >= deadline {
            clock.step();
            return Poll::Ready(None);
        }
        let (alarm, waker) = self.alarm;
        if alarm <= now || alarm > deadline || waker != waker_address(cx.waker()) {
            self.alarm = (deadline, waker_address(cx.waker()));
            clock.wake_at(deadline, cx);
        }
        self.reader = Some(clock.park(cx));
        Poll::Pending
    }
}

impl<T> Default for Inbox<T> {
    fn default() -> Self {
        Self { first: None, later: VecDeque::new(), reader: None, alarm: (Instant::ZERO, 0) }
    }
}
