//! When the nodes' batteries ran out, and what is left of the others.

use hopwatch_net::{Instant, NodeId};

use crate::summary::Battery;
use crate::tables::{NodeBattery, RadioUse};

pub(crate) struct Batteries {
    /// In joules.
    capacity: f64,
    /// By node: when it died.
    died_s: Vec<Option<f64>>,
    /// The same times, from the earliest.
    deaths_s: Vec<f64>,
}

impl Batteries {
    pub(crate) fn new(capacity: f64, nodes: usize) -> Self {
        Self { capacity, died_s: vec![None; nodes], deaths_s: Vec::new() }
    }

    pub(crate) fn record_death(&mut self, now: Instant, node: NodeId) {
        self.died_s[node.index()] = Some(now.as_secs_f64());
        self.deaths_s.push(now.as_secs_f64());
    }

    /// How many nodes have energy left at this time.
    pub(crate) fn alive_at(&self, time_s: f64) -> u64 {
        let dead = self.deaths_s.partition_point(|&death_s| death_s <= time_s);
        (self.died_s.len() - dead) as u64
    }

    /// The battery of the node whose radio has used `radio` by the end of the run.
    pub(crate) fn of_node(&self, node: NodeId, radio: RadioUse) -> NodeBattery {
        let died_s = self.died_s[node.index()];
        let used = radio.joules.iter().sum::<f64>() / self.capacity;
        let left = if died_s.is_some() { 0.0 } else { (1.0 - used).max(0.0) };
        NodeBattery { died_s, left }
    }

    pub(crate) fn summary(&self) -> Battery {
        let half = self.died_s.len().div_ceil(2);
        Battery {
            dead: self.deaths_s.len() as u64,
            first_death_s: self.deaths_s.first().copied(),
            median_death_s: self.deaths_s.get(half - 1).copied(),
        }
    }
}
