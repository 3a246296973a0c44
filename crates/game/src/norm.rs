//! The rule that turns an observed action into a verdict.

use crate::{Action, Reputation};

/// A reputation rule: a verdict for each relay's reputation, action and provider's reputation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Norm([bool; 8]);

impl Norm {
    /// The paper's rule: a relay is good unless it drops a good provider's packet.
    pub fn simple_standing() -> Self {
        Self::from_fn(|_, action, provider| action == Action::Forward || !provider.is_good())
    }

    /// Only the action counts.
    pub fn image_scoring() -> Self {
        Self::from_fn(|_, action, _| action == Action::Forward)
    }

    /// Helping a bad provider is bad too.
    pub fn stern_judging() -> Self {
        Self::from_fn(|_, action, provider| (action == Action::Forward) == provider.is_good())
    }

    /// Whatever is done to a bad provider is bad.
    pub fn shunning() -> Self {
        Self::from_fn(|_, action, provider| action == Action::Forward && provider.is_good())
    }

    /// `is_good` is given the relay's reputation, its action and the provider's reputation.
    pub fn from_fn(mut is_good: impl FnMut(Reputation, Action, Reputation) -> bool) -> Self {
        let reputation = |bit: usize| Reputation::from_good(bit != 0);
        Self(std::array::from_fn(|case| {
            is_good(
                reputation(case & 4),
                if case & 2 != 0 { Action::Forward } else { Action::Drop },
                reputation(case & 1),
            )
        }))
    }

    #[inline]
    pub fn verdict(self, relay: Reputation, action: Action, provider: Reputation) -> Reputation {
        let case = usize::from(relay.is_good()) << 2
            | usize::from(action == Action::Forward) << 1
            | usize::from(provider.is_good());
        Reputation::from_good(self.0[case])
    }
}
