//! How a node treats other nodes' packets, whatever the routing protocol.

use hopwatch_game::{Action, Reputation, Strategy};
use hopwatch_net::Refusal;

/// A named way to behave. Evolution copies it whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Behaviour {
    pub name: String,
    pub strategy: Strategy,
}

impl Behaviour {
    /// FF, FD and DD, which every scenario has, in this order.
    pub fn built_in() -> Vec<Self> {
        Strategy::ALL.map(|strategy| Self { name: strategy.name().to_owned(), strategy }).to_vec()
    }

    #[inline]
    pub(crate) fn refusal(&self, source: Reputation) -> Option<Refusal> {
        match (self.strategy.action(source), source) {
            (Action::Forward, _) => None,
            (Action::Drop, Reputation::Good) => Some(Refusal::Selfish),
            (Action::Drop, Reputation::Bad) => Some(match self.strategy.action(Reputation::Good) {
                Action::Forward => Refusal::Justified,
                Action::Drop => Refusal::Excusable,
            }),
        }
    }
}
