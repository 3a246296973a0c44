//! Verdicts held back until a step of the pairwise exchange is over.

use std::cell::{RefCell, RefMut};

use hopwatch_game::{Action, Reputation};
use hopwatch_net::{NodeId, PacketId, Stream};
use rand::seq::SliceRandom;

/// A verdict that has yet to change anyone's opinion.
pub(crate) struct PendingVerdict {
    pub(crate) packet: PacketId,
    pub(crate) witness: NodeId,
    pub(crate) relay: NodeId,
    pub(crate) reputation: Reputation,
    /// What the relay did, and with whose packet, for those who judge for themselves.
    pub(crate) action: Action,
    pub(crate) source: NodeId,
}

impl PendingVerdict {
    /// Whether the rule holds a drop not against its relay. That is no sign that it forwards either.
    pub(crate) fn is_excused_drop(&self) -> bool {
        self.action == Action::Drop && self.reputation.is_good()
    }
}

/// Lets every relay of one step decide on the reputations of that step's start.
#[derive(Default)]
pub struct PendingVerdicts(RefCell<Vec<PendingVerdict>>);

impl PendingVerdicts {
    #[inline]
    pub(crate) fn add(&self, verdict: PendingVerdict) {
        self.0.borrow_mut().push(verdict);
    }

    /// The verdicts relay by relay, and those on one relay in random order. The order in which they
    /// came would not do: a drop and a forward take different times to see, so one kind of verdict
    /// would tend to have the last word.
    pub(crate) fn shuffled(&self, stream: &mut Stream) -> RefMut<'_, Vec<PendingVerdict>> {
        let mut verdicts = self.0.borrow_mut();
        verdicts.sort_unstable_by_key(|verdict| (verdict.relay, verdict.packet));
        for on_one_relay in verdicts.chunk_by_mut(|a, b| a.relay == b.relay) {
            on_one_relay.shuffle(stream);
        }
        verdicts
    }
}
