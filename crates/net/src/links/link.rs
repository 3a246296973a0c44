//! One direction of a link: its settings and its state.

use std::collections::VecDeque;

use super::capacity::{CapacityTrace, Cursor};
use super::loss::{LossModel, LossProcess};
use crate::frame::Frame;
use crate::{DropReason, Duration, FrameKind, Instant, NodeId, Seed, Stream};

/// Bits per second, at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BitRate(pub u64);

impl BitRate {
    /// The time to send `bytes`, rounded up so that no frame is instant.
    #[inline]
    pub fn time_for(self, bytes: u32) -> Duration {
        Duration::from_nanos((u64::from(bytes) * 8_000_000_000).div_ceil(self.0))
    }
}

/// The settings of one direction of a link.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkSpec {
    /// With a `capacity` trace, its mean.
    pub rate: BitRate,
    pub capacity: Option<CapacityTrace>,
    pub delay: Duration,
    /// Each frame's delay is uniform within this much of `delay`, and never negative.
    pub jitter: Duration,
    /// How many frames may wait, besides the one being sent.
    pub queue: u32,
    /// Further attempts after the first. With none, there are no acknowledgements.
    pub retries: u8,
    pub loss: LossModel,
}

impl LinkSpec {
    /// The longest that one attempt at `bytes` can take, from its first bit sent to its last received.
    pub fn longest_crossing(&self, bytes: u32) -> Duration {
        self.rate.time_for(bytes) + self.delay + self.jitter
    }
}

pub(super) struct Link {
    pub(super) from: NodeId,
    /// [`NodeId::BROADCAST`] for a link that reaches a group.
    pub(super) to: NodeId,
    pub(super) rate: BitRate,
    delay: Duration,
    jitter: Duration,
    cursor: Option<Box<Cursor>>,
    /// How many frames may wait.
    pub(super) room: u32,
    pub(super) retries: u8,
    pub(super) up: bool,
    /// Rises when the link is cut, which voids the frames and timers of before.
    pub(super) epoch: u32,
    pub(super) last_cut: DropReason,
    pub(super) busy_until: Instant,
    pub(super) queue: VecDeque<Frame>,
    pub(super) unacknowledged: Option<Box<Unacknowledged>>,
    pub(super) loss: LossProcess,
    jitter_stream: Stream,
    pub(super) overhearing_stream: Stream,
}

/// The frame that a stop-and-wait link is busy with.
pub(super) struct Unacknowledged {
    pub(super) frame: Frame,
    pub(super) attempt: u8,
    pub(super) timeout: Instant,
    /// The receiver's memory of this frame, by which it drops repeats.
    pub(super) received: bool,
}

impl Link {
    /// `owner` picks the link's random streams.
    pub(super) fn new(from: NodeId, to: NodeId, spec: &LinkSpec, seed: Seed, owner: u64) -> Self {
        Self {
            from,
            to,
            rate: spec.rate,
            delay: spec.delay,
            jitter: spec.jitter,
            cursor: spec.capacity.clone().map(|trace| Box::new(Cursor::new(trace))),
            room: spec.queue,
            retries: spec.retries,
            up: true,
            epoch: 0,
            last_cut: DropReason::LinkDown,
            busy_until: Instant::ZERO,
            queue: VecDeque::new(),
            unacknowledged: None,
            loss: LossProcess::new(spec.loss.clone(), seed.stream("link loss", owner)),
            jitter_stream: seed.stream("link jitter", owner),
            overhearing_stream: seed.stream("link overhearing", owner),
        }
    }

    #[inline]
    pub(super) fn is_idle(&self, now: Instant) -> bool {
        self.busy_until <= now && self.queue.is_empty() && self.unacknowledged.is_none()
    }

    /// How long the link is busy with a frame. An acknowledgement waits for no chance of a trace.
    #[inline]
    pub(super) fn airtime(&mut self, now: Instant, bytes: u32, kind: FrameKind) -> Duration {
        match &mut self.cursor {
            Some(cursor) if kind != FrameKind::Ack => cursor.send(now, bytes) - now,
            _ => self.rate.time_for(bytes),
        }
    }

    #[inline]
    pub(super) fn draw_delay(&mut self) -> Duration {
        if self.jitter.is_zero() {
            return self.delay;
        }
        self.delay + self.jitter_stream.up_to(self.jitter * 2) - self.jitter
    }

    pub(super) fn mean_delay(&self) -> Duration {
        self.delay
    }

    pub(super) fn longest_delay(&self) -> Duration {
        self.delay + self.jitter
    }
}
