//! The rule that turns an observed action into a verdict.

use crate::{Action, Reputation};

/// A reputation rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Norm {
    /// The paper's rule: a relay is good unless it drops a good provider's packet.
    #[default]
    SimpleStanding,
}

impl Norm {
    pub fn verdict(self, action: Action, provider: Reputation) -> Reputation {
        match self {
            Self::SimpleStanding => {
                Reputation::from_good(action == Action::Forward || !provider.is_good())
            }
        }
    }
}
