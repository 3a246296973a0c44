//! The attackers' refusals on which a verdict may still come.

use std::collections::hash_map::Entry;

use hopwatch_net::{NodeId, PacketId};
use rustc_hash::FxHashMap;

/// Some refusals never get a verdict, as when nobody watches that hop. Beyond this many, the older
/// half is given up.
const MOST_WAITING: usize = 1 << 18;

/// A verdict does not say whether its relay was honest when it refused, and it may have changed its
/// behaviour since. The refusals themselves are therefore kept until they are judged.
#[derive(Default)]
pub(super) struct UnjudgedRefusals {
    /// How many copies of a packet a relay has refused.
    copies: FxHashMap<(PacketId, NodeId), u32>,
}

impl UnjudgedRefusals {
    #[inline]
    pub(super) fn add(&mut self, packet: PacketId, relay: NodeId) {
        if self.copies.len() >= MOST_WAITING {
            self.give_up_older_half();
        }
        *self.copies.entry((packet, relay)).or_default() += 1;
    }

    /// Takes one refusal out, and returns whether there was one.
    #[inline]
    pub(super) fn take(&mut self, packet: PacketId, relay: NodeId) -> bool {
        let Entry::Occupied(mut copies) = self.copies.entry((packet, relay)) else { return false };
        *copies.get_mut() -= 1;
        if *copies.get() == 0 {
            copies.remove();
        }
        true
    }

    #[cold]
    fn give_up_older_half(&mut self) {
        let mut keys: Vec<_> = self.copies.keys().copied().collect();
        let (_, &mut middle, _) = keys.select_nth_unstable(MOST_WAITING / 2);
        self.copies.retain(|&key, _| key >= middle);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_copy_is_taken_once_and_only_the_oldest_are_given_up() {
        let mut refusals = UnjudgedRefusals::default();
        let last = MOST_WAITING as u64;
        for packet in (0..=last).chain([last]) {
            refusals.add(PacketId(packet), NodeId(1));
        }
        let taken =
            [0, last / 2, last, last, last].map(|it| refusals.take(PacketId(it), NodeId(1)));
        assert_eq!(taken, [false, true, true, true, false]);
    }
}
