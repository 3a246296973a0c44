//! Batteries, and the instant at which each runs out.
//!
//! Nothing is subtracted for a frame: a battery's charge follows from its radio's time in each state.
//! It only has to be checked at the right instants, and two kinds of forecast take turns to find them.
//!
//! - After a check, the radio is taken to stay in its state. That is exact until something happens
//!   on the channel, and it costs nothing while the channel is quiet, however low the power.
//! - Once something has happened, the radio is taken to draw its highest power. That holds whatever
//!   else happens, so a busy channel costs few checks until the battery is nearly empty.

use std::collections::BTreeSet;

use super::channel::{Channel, RadioState};
use crate::{Duration, Instant, NodeId};

/// A share of the capacity that is only the rounding error of the energy used.
const ROUNDING_ERROR: f64 = 1e-14;

/// The battery of every node on a channel.
pub(super) struct Batteries {
    /// In joules.
    capacity: f64,
    /// What a radio draws while sending, receiving and idle.
    watts: [f64; 3],
    /// By node.
    is_empty: Vec<bool>,
    /// The next check of each battery that is not empty.
    checks: BTreeSet<(Instant, NodeId)>,
    /// Those of `checks` that are in time only if their radio stays in its state.
    provisional: BTreeSet<(Instant, NodeId)>,
}

impl Batteries {
    /// Full batteries, at the start of a run.
    pub(super) fn new(capacity: f64, watts: [f64; 3], nodes: usize) -> Self {
        Self {
            capacity,
            watts,
            is_empty: vec![false; nodes],
            checks: (0..nodes as u32).map(|node| (Instant::ZERO, NodeId(node))).collect(),
            provisional: BTreeSet::new(),
        }
    }

    /// When the next check is due.
    pub(super) fn next_at(&self) -> Instant {
        self.checks.first().map_or(Instant::NEVER, |&(at, _)| at)
    }

    /// Makes the check that is due, and returns its node if the battery has run out.
    pub(super) fn check<H, T>(&mut self, channel: &Channel<H, T>) -> Option<NodeId> {
        let (now, node) = self.checks.pop_first()?;
        self.provisional.remove(&(now, node));
        let joules = self.joules_left(channel, node, now);
        let [sending, receiving, idle] = self.watts;
        let next_check = match channel.state(node, now) {
            RadioState::Sending { until } => until.min(now + lifetime(joules, sending)),
            RadioState::Receiving => now + lifetime(joules, receiving),
            RadioState::Idle => now + lifetime(joules, idle),
            RadioState::Off => now + lifetime(joules, 0.0),
        };
        if next_check == now {
            self.is_empty[node.index()] = true;
            return Some(node);
        }
        self.checks.insert((next_check, node));
        self.provisional.insert((next_check, node));
        None
    }

    /// Moves each provisional check to the earliest instant at which its battery could be empty.
    /// Call it whenever any radio may have changed its state.
    pub(super) fn expect_any_state<H, T>(&mut self, channel: &Channel<H, T>, now: Instant) {
        while let Some((at, node)) = self.provisional.pop_first() {
            let highest_watts = self.watts.into_iter().fold(0.0, f64::max);
            let joules = self.joules_left(channel, node, now);
            self.checks.remove(&(at, node));
            self.checks.insert((now + lifetime(joules, highest_watts), node));
        }
    }

    pub(super) fn is_empty(&self, node: NodeId) -> bool {
        self.is_empty[node.index()]
    }

    /// The share of a node's battery that is left, from 0 to 1.
    pub(super) fn share_left<H, T>(
        &self,
        channel: &Channel<H, T>,
        node: NodeId,
        now: Instant,
    ) -> f64 {
        if self.is_empty(node) { 0.0 } else { self.joules_left(channel, node, now) / self.capacity }
    }

    fn joules_left<H, T>(&self, channel: &Channel<H, T>, node: NodeId, now: Instant) -> f64 {
        let states = channel.times(node, now).into_iter().zip(self.watts);
        let used: f64 = states.map(|(time, watts)| time.as_secs_f64() * watts).sum();
        let left = self.capacity - used;
        if left > self.capacity * ROUNDING_ERROR { left } else { 0.0 }
    }
}

/// How long this much energy lasts, to the nearest nanosecond. At no power, it outlasts any run.
fn lifetime(joules: f64, watts: f64) -> Duration {
    if joules == 0.0 { Duration::ZERO } else { Duration::from_secs_f64(joules / watts) }
}
