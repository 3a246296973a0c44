//! The built-in filter: a strategy of the forwarding game, drops at random, and a low battery.

use std::cell::RefCell;

use hopwatch_game::{Action, Reputation};
use hopwatch_net::Stream;
use hopwatch_stack::{Decision, Filter, Node, Packet};

use crate::Behaviour;

pub(crate) struct Selfishness<'a> {
    pub(crate) behaviour: &'a Behaviour,
    /// The node's opinion of the packet's source.
    pub(crate) source: Reputation,
    pub(crate) drop_rng: &'a RefCell<Stream>,
}

impl Filter for Selfishness<'_> {
    #[inline]
    fn relay(&mut self, node: &Node, _: &mut Packet) -> Decision {
        let Behaviour { strategy, drop, selfish_below, .. } = *self.behaviour;
        if selfish_below.is_some_and(|least| node.battery().is_some_and(|left| left < least)) {
            return Decision::Refuse;
        }
        match strategy.action(self.source) {
            Action::Forward if drop > 0.0 && self.drop_rng.borrow_mut().chance(drop) => {
                Decision::Refuse
            }
            Action::Forward => Decision::Forward,
            Action::Drop if strategy.action(Reputation::Good) == Action::Forward => {
                Decision::Punish
            }
            Action::Drop => Decision::Refuse,
        }
    }
}
