//! How a node falsifies what it tells others about relays.

use std::cell::Cell;

use hopwatch_game::Reputation;
use hopwatch_net::NodeId;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The counter of false verdicts that a node has told.
pub(crate) const LIES_TOLD: &str = "lies_told";

/// How a node falsifies the verdicts that it tells others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Lie {
    /// Everyone else is bad.
    Slander,
    /// Everyone is good.
    Praise,
    /// The other colluders are good, and the rest are bad.
    Collude,
}

/// A node that is lying just now.
#[derive(Clone, Copy)]
pub(crate) struct Liar<'a> {
    pub(crate) id: NodeId,
    pub(crate) lie: Lie,
    /// By node: whether its behaviour colludes. Colluders know each other, and only they look here.
    pub(crate) colluders: &'a [Cell<bool>],
}

impl Liar<'_> {
    /// What it says of `subject`, whatever it has seen.
    pub(crate) fn verdict_on(&self, subject: NodeId) -> Reputation {
        let is_praised = match self.lie {
            Lie::Slander => false,
            Lie::Praise => true,
            Lie::Collude => self.colluders.get(subject.index()).is_some_and(Cell::get),
        };
        Reputation::from_good(is_praised || subject == self.id)
    }
}
