//! Cuts a run into windows, and collects the features that the nodes have counted in each.

use std::rc::Rc;

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_scenario::Plan;
use hopwatch_stack::{FeatureWindow, NodeObservation};
use hopwatch_trust::{FeatureCounter, WatchdogSpec, count_features};

use super::observers::Tap;
use super::stage::Stage;

pub(super) struct FeatureWindows {
    counters: Vec<Rc<FeatureCounter>>,
    has_watchdogs: bool,
    length: Duration,
    /// When the current window started.
    start: Instant,
}

impl FeatureWindows {
    /// Makes every player count, in windows of this `length`.
    pub(super) fn new(plan: &Plan, stage: &Stage, length: Duration) -> Self {
        let nodes = (0..).map(|id| stage.network.node(NodeId(id)));
        let players = stage.agents.iter().zip(nodes);
        let watchdog = plan.reputation.as_ref().map(|reputation| reputation.watchdog);
        Self {
            counters: players.map(|(agent, node)| count_features(&node, agent)).collect(),
            has_watchdogs: matches!(watchdog, Some(WatchdogSpec::Waiting(_))),
            length,
            start: Instant::ZERO,
        }
    }

    /// When the current window ends, unless the run does first.
    pub(super) fn next_at(&self) -> Instant {
        self.start + self.length
    }

    /// Ends the current window, and shows its counts to `tap`.
    ///
    /// They do not go through the log. Any observation there tells the recorder that time has moved
    /// on, which could close a row of the timeline before a change that belongs to it.
    pub(super) fn close(&mut self, now: Instant, tap: Tap<'_>) {
        let window = FeatureWindow {
            start: std::mem::replace(&mut self.start, now),
            end: now,
            has_watchdogs: self.has_watchdogs,
            observers: self.counters.iter().filter_map(|counter| counter.take()).collect(),
        };
        if let Some(tap) = tap {
            tap.observe_node(now, &NodeObservation::Features(Box::new(window)));
        }
    }
}
