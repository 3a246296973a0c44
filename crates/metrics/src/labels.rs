//! The ground truth that goes beside the features which the nodes have counted.

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{FeatureWindow, NeighbourCounts, NodeObservation, ObserverTotals};

use crate::{NodeName, Setup, ratio};

const HONEST: &str = "honest";
const WORMHOLE: &str = "wormhole";

/// What one node counted of one neighbour in one window, and the truth about both.
pub struct FeatureRow<'a> {
    pub start_s: f64,
    pub end_s: f64,
    pub observer: NodeName,
    pub neighbour: NodeName,
    pub counts: &'a NeighbourCounts,
    pub totals: &'a ObserverTotals,
    /// Whether the observer has a watchdog of its own.
    pub has_watchdog: bool,
    pub label: &'a str,
    pub is_attacker: bool,
    /// The share of the window for which the neighbour was not honest.
    pub attacker_share: Option<f64>,
    pub is_wormhole_end: bool,
    /// The packets that the neighbour refused in the window, whoever gave them to it.
    pub refusals: u64,
    pub is_observer_honest: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Honest,
    /// A wormhole's end whose behaviour is honest.
    Wormhole,
    Behaviour(u8),
}

/// What one node has really been and done in the current window.
#[derive(Clone)]
struct Truth {
    class: Class,
    /// When it took up that class, or the window's start if that is later.
    since: Instant,
    /// How long it has had each class before that, from the least recent class.
    earlier: Vec<(Class, Duration)>,
    refusals: u64,
}

/// Follows the truth about each node, to label each window's features.
pub struct Labeller {
    setup: Setup,
    /// By behaviour.
    labels: Vec<String>,
    /// By node.
    truths: Vec<Truth>,
}

impl Labeller {
    pub fn new(setup: Setup) -> Self {
        let truth =
            Truth { class: Class::Honest, since: Instant::ZERO, earlier: Vec::new(), refusals: 0 };
        Self {
            labels: setup.behaviours.iter().map(|name| label_of_behaviour(name)).collect(),
            truths: vec![truth; setup.names.len()],
            setup,
        }
    }

    pub fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        match *observation {
            NodeObservation::Behaviour { node, behaviour } => {
                let class = self.class(node, behaviour);
                let truth = &mut self.truths[node.index()];
                truth.account_until(now);
                truth.class = class;
            }
            NodeObservation::Asked { relay, refusal: Some(_), .. } => {
                self.truths[relay.index()].refusals += 1;
            }
            _ => {}
        }
    }

    /// Gives `write` each row of a window that has just ended, and starts the next window.
    pub fn label(&mut self, window: &FeatureWindow, mut write: impl FnMut(&FeatureRow<'_>)) {
        for truth in &mut self.truths {
            truth.account_until(window.end);
        }
        for of_observer in &window.observers {
            let observer = of_observer.observer;
            for &(neighbour, ref counts) in &of_observer.neighbours {
                // A receiver of the pairwise exchange has no behaviour, and so no label.
                let Some(truth) = self.truths.get(neighbour.index()) else { continue };
                let class = truth.longest_class();
                write(&FeatureRow {
                    start_s: window.start.as_secs_f64(),
                    end_s: window.end.as_secs_f64(),
                    observer: self.setup.name(observer),
                    neighbour: self.setup.name(neighbour),
                    counts,
                    totals: &of_observer.totals,
                    has_watchdog: window.has_watchdogs,
                    label: self.label_of(class),
                    is_attacker: class != Class::Honest,
                    attacker_share: truth.attacker_share(),
                    is_wormhole_end: self.setup.wormhole_ends.binary_search(&neighbour).is_ok(),
                    refusals: truth.refusals,
                    is_observer_honest: self.truths[observer.index()].longest_class()
                        == Class::Honest,
                });
            }
        }
        for truth in &mut self.truths {
            truth.earlier.clear();
            truth.refusals = 0;
        }
    }

    fn class(&self, node: NodeId, behaviour: u8) -> Class {
        if self.setup.is_honest(node, behaviour) {
            Class::Honest
        } else if self.setup.honest_behaviours[usize::from(behaviour)] {
            Class::Wormhole
        } else {
            Class::Behaviour(behaviour)
        }
    }

    fn label_of(&self, class: Class) -> &str {
        match class {
            Class::Honest => HONEST,
            Class::Wormhole => WORMHOLE,
            Class::Behaviour(behaviour) => &self.labels[usize::from(behaviour)],
        }
    }
}

/// A behaviour's name, kept apart from the two fixed labels by a colon, which no name can hold.
fn label_of_behaviour(name: &str) -> String {
    if [HONEST, WORMHOLE].contains(&name) { format!("behaviour:{name}") } else { name.to_owned() }
}

impl Truth {
    /// Adds the time up to `now` to the current class, and makes that the most recent.
    fn account_until(&mut self, now: Instant) {
        let mut time = now - self.since;
        if let Some(position) = self.earlier.iter().position(|&(class, _)| class == self.class) {
            time += self.earlier.remove(position).1;
        }
        self.earlier.push((self.class, time));
        self.since = now;
    }

    /// The class that the node has had for longest. Of equals, it is the most recent.
    fn longest_class(&self) -> Class {
        let longest = self.earlier.iter().max_by_key(|&&(_, time)| time);
        longest.map_or(self.class, |&(class, _)| class)
    }

    fn attacker_share(&self) -> Option<f64> {
        let mut as_attacker = 0;
        let mut in_all = 0;
        for &(class, time) in &self.earlier {
            in_all += time.as_nanos();
            if class != Class::Honest {
                as_attacker += time.as_nanos();
            }
        }
        ratio(as_attacker, in_all)
    }
}
