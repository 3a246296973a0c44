//! A node's height over time. It is kept apart from the legs, so that flat networks pay nothing.

use std::sync::Arc;

use crate::Instant;

/// Heights in metres at a series of times. The height changes linearly between them, and is held
/// before the first and after the last. Two entries with the same time are a jump.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heights(Arc<[(Instant, f64)]>);

impl Heights {
    /// Takes entries that are in the order of time. With none, the height is always zero.
    pub fn new(entries: Vec<(Instant, f64)>) -> Self {
        Self(entries.into())
    }

    pub fn constant(height: f64) -> Self {
        Self::new(vec![(Instant::ZERO, height)])
    }

    /// Returns the height at `now`.
    pub fn at(&self, now: Instant) -> f64 {
        let next = self.0.partition_point(|&(at, _)| at <= now);
        let Some(&(since, from)) = self.0.get(next.saturating_sub(1)) else { return 0.0 };
        match self.0.get(next) {
            Some(&(until, to)) if next > 0 => {
                let share = (now - since).as_secs_f64() / (until - since).as_secs_f64();
                from + (to - from) * share
            }
            _ => from,
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        self.0.windows(2).all(|pair| pair[0].1 == pair[1].1)
    }
}
