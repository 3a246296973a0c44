//! Features for intrusion detection: what one node has counted of each of its neighbours.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;

use hopwatch_game::Action;
use hopwatch_net::NodeId;
use hopwatch_stack::{NeighbourCounts, ObserverCounts, ObserverTotals};

/// One node's counts, to which its sniffer and its own watchdog add.
pub struct FeatureCounter {
    pub(crate) observer: NodeId,
    counts: RefCell<BTreeMap<NodeId, NeighbourCounts>>,
}

impl FeatureCounter {
    pub(crate) fn new(observer: NodeId) -> Self {
        Self { observer, counts: RefCell::default() }
    }

    /// Gives the counts since the last call, unless the node has had no neighbour since then.
    pub fn take(&self) -> Option<ObserverCounts> {
        let counts = self.counts.take().into_iter();
        let neighbours: Vec<_> = counts.filter(|(_, counts)| is_neighbour(counts)).collect();
        if neighbours.is_empty() {
            return None;
        }
        Some(ObserverCounts { observer: self.observer, totals: totals(&neighbours), neighbours })
    }

    /// Counts what the watchdog took `relay` to have done with one packet.
    pub(crate) fn watched(&self, relay: NodeId, action: Action) {
        match action {
            Action::Forward => self.of(relay).seen_forwarded += 1,
            Action::Drop => self.of(relay).not_seen_forwarded += 1,
        }
    }

    pub(crate) fn of(&self, node: NodeId) -> RefMut<'_, NeighbourCounts> {
        RefMut::map(self.counts.borrow_mut(), |counts| counts.entry(node).or_default())
    }
}

/// Whether the observer has dealt with a node directly. One that others were only heard to address
/// may be out of range, and would look like a relay that forwards nothing.
fn is_neighbour(counts: &NeighbourCounts) -> bool {
    let only_addressed = NeighbourCounts {
        data_to_relay: counts.data_to_relay,
        data_for_it: counts.data_for_it,
        ..NeighbourCounts::default()
    };
    *counts != only_addressed
}

fn totals(neighbours: &[(NodeId, NeighbourCounts)]) -> ObserverTotals {
    let mut totals = ObserverTotals::default();
    for (_, counts) in neighbours {
        totals.neighbours += 1;
        totals.frames_heard += counts.frames_heard;
        totals.routing_broadcasts += counts.routing_broadcasts;
        totals.given_to_relay += counts.given_to_relay;
        totals.seen_forwarded += counts.seen_forwarded;
        totals.not_seen_forwarded += counts.not_seen_forwarded;
        totals.failed_sends += counts.failed_sends;
    }
    totals
}
