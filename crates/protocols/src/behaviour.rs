//! How a node treats the others, whatever the routing protocol.

use hopwatch_game::{Action, Reputation, Strategy};
use hopwatch_net::{Duration, Refusal, Tactic};
use serde::{Deserialize, Serialize};

use crate::custom::{CustomRule, Decision};

/// A named way to behave. Evolution copies it whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Behaviour {
    pub name: String,
    pub strategy: Strategy,
    /// The probability of dropping a packet that the strategy would forward.
    pub drop: f64,
    pub tactic: Tactic,
    pub lie: Option<Lie>,
    /// Outside its on-time, the node is an honest FF.
    pub cycle: Option<Cycle>,
    /// Has the last word on a packet that would otherwise be forwarded.
    pub rule: Option<CustomRule>,
}

/// How a node falsifies the verdicts that it tells others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Lie {
    /// Everyone else is bad.
    Slander,
    /// Everyone is good.
    Praise,
}

/// Fixed periods in turn. Each node starts at a random point of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycle {
    pub on: Duration,
    pub off: Duration,
}

impl Lie {
    pub(crate) fn verdict(self) -> Reputation {
        Reputation::from_good(self == Self::Praise)
    }

    pub(crate) fn action(self) -> Action {
        if self == Self::Praise { Action::Forward } else { Action::Drop }
    }
}

impl Behaviour {
    /// The strategy and nothing more.
    pub fn plain(name: &str, strategy: Strategy) -> Self {
        Self {
            name: name.to_owned(),
            strategy,
            drop: 0.0,
            tactic: Tactic::Honest,
            lie: None,
            cycle: None,
            rule: None,
        }
    }

    /// `drops_at_random`, and then `asks_rule`, are called only for a packet that would be forwarded.
    #[inline]
    pub(crate) fn refusal(
        &self,
        source: Reputation,
        drops_at_random: impl FnOnce(f64) -> bool,
        asks_rule: impl FnOnce(&CustomRule) -> Decision,
    ) -> Option<Refusal> {
        let decision = match self.strategy.action(source) {
            Action::Forward if self.drop > 0.0 && drops_at_random(self.drop) => Decision::Refuse,
            Action::Forward => self.rule.as_ref().map_or(Decision::Forward, asks_rule),
            Action::Drop if self.strategy.action(Reputation::Good) == Action::Forward => {
                Decision::Punish
            }
            Action::Drop => Decision::Refuse,
        };
        match decision {
            Decision::Forward => None,
            _ if source.is_good() => Some(Refusal::Selfish),
            Decision::Refuse => Some(Refusal::Excusable),
            Decision::Punish => Some(Refusal::Justified),
        }
    }
}
