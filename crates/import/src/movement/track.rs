//! Building one node's motion from the points that it passes.

use hopwatch_net::{Heights, Instant, Leg, Motion, Point};

/// A node's way through points in time: straight between them, and at rest before and after.
pub(super) struct Track {
    pub(super) legs: Vec<Leg>,
    pub(super) last: (Instant, Point),
    heights: Vec<(Instant, f64)>,
}

impl Track {
    pub(super) fn new(at: Instant, start: Point) -> Self {
        Self { legs: vec![Leg::rest(Instant::ZERO, start)], last: (at, start), heights: Vec::new() }
    }

    /// Moves in a straight line from the last point, to arrive at `to` at time `at`. That time must
    /// not be before the last point's. If it is the same, the node jumps.
    pub(super) fn go(&mut self, at: Instant, to: Point) {
        let (since, from) = self.last;
        if at > since && to != from {
            self.push(Leg {
                start: since,
                origin: from,
                velocity: (to - from) * (1.0 / (at - since).as_secs_f64()),
            });
        }
        self.jump(at, to);
    }

    /// Puts the node at `to` from time `at`, without travelling there.
    pub(super) fn jump(&mut self, at: Instant, to: Point) {
        if std::mem::replace(&mut self.last, (at, to)).1 != to {
            self.push(Leg::rest(at, to));
        }
    }

    /// Rises or sinks evenly from the last height, to be at `height` at time `at`.
    pub(super) fn climb(&mut self, at: Instant, height: f64) {
        // A level stretch needs only its two ends, so a flat trace takes no more memory.
        if matches!(self.heights[..], [.., (_, a), (_, b)] if a == height && b == height) {
            self.heights.pop();
        }
        self.heights.push((at, height));
    }

    /// Appends a leg, which replaces the last one if both start at the same time.
    pub(super) fn push(&mut self, leg: Leg) {
        self.legs.pop_if(|last| last.start == leg.start);
        self.legs.push(leg);
    }

    pub(super) fn finish(self) -> Motion {
        Motion::Script(self.legs.into()).with_heights(Heights::new(self.heights))
    }
}
