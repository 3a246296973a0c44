//! One direction of a link: its settings and its state.

use std::collections::VecDeque;

use super::capacity::{CapacityTrace, Cursor};
use crate::loss::LossProcess;
use crate::{
    BitRate, DropReason, Duration, Frame, FrameKind, Instant, Listeners, LossSpec, NodeId, Seed,
    Stream,
};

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
    pub loss: LossSpec,
    /// A channel apart from the rest of the network. Its frames are not overheard or listened for,
    /// nothing else is overheard through it, and a loss that is set for all links spares it.
    pub is_private: bool,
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
    pub(super) queue_limit: u32,
    pub(super) retries: u8,
    pub(super) is_private: bool,
    pub(super) up: bool,
    /// Rises when the link is cut, which voids the frames and timers of before.
    pub(super) epoch: u32,
    /// Why the link was last cut.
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
    /// The nodes that listen for each attempt at it.
    pub(super) listeners: Listeners,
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
            queue_limit: spec.queue,
            retries: spec.retries,
            is_private: spec.is_private,
            up: true,
            epoch: 0,
            last_cut: DropReason::LinkDown,
            busy_until: Instant::ZERO,
            queue: VecDeque::new(),
            unacknowledged: None,
            loss: LossProcess::new(&spec.loss, seed.stream("link loss", owner)),
            jitter_stream: seed.stream("link jitter", owner),
            overhearing_stream: seed.stream("link overhearing", owner),
        }
    }

    #[inline]
    pub(super) fn is_idle(&self, now: Instant) -> bool {
        self.busy_until <= now && self.queue.is_empty() && self.unacknowledged.is_none()
    }

    /// How long the link is busy with a frame. An acknowledgement ignores a capacity trace.
    #[inline]
    pub(super) fn airtime(&mut self, now: Instant, bytes: u32, kind: FrameKind) -> Duration {
        match &mut self.cursor {
            Some(cursor) if kind != FrameKind::Ack => cursor.send(now, bytes) - now,
            _ => self.rate.time_for(bytes),
        }
    }

    /// One frame's delay, with its jitter.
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
