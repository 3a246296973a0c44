//! `[gossip]`: who holds opinions, and how verdicts reach them.

use hopwatch_net::Duration;
use hopwatch_settings::limits::{MAX_PRIVATE_GRADED_NODES, MAX_PRIVATE_NODES};
use hopwatch_settings::units::{Probability, Time};
use hopwatch_settings::{Checked, Checker, Problem, at_least, spelled, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::MAX_REPORTS;
use crate::{Surroundings, TrustScheme};

const SHORTEST_INTERVAL: Duration = Duration::from_micros(100);
const WELL_MIXED_FANOUT: u32 = 3;
/// A relay that routing avoids is never watched again, so only time can clear its name.
const PATHRATER_LIFETIME: Time = Time::millis(60_000);

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Gossip")]
pub struct GossipSettings {
    /// Who holds opinions, and how verdicts reach them.
    pub kind: GossipKind,
    /// μ, the probability that a verdict is misread.
    pub(crate) error: Probability,
    /// For `private`: the probability that a node learns of an action.
    reach: Probability,
    /// For `epidemic` and `none`: how many opinions a node keeps.
    opinions: u32,
    /// How long after its latest evidence such an opinion is kept. Not for `adaptive`.
    #[schemars(extend("x-default" = format!("for good; {} with the pathrater", spelled(PATHRATER_LIFETIME))))]
    lifetime: Option<Time>,
    /// For `epidemic`: the mean time between a node's messages.
    interval: Time,
    /// For `epidemic`: the most reports in a message, up to 122. Under `adaptive`, at most 11 fit.
    batch: u32,
    /// For `epidemic` on links: how many neighbours are drawn to receive it.
    #[schemars(extend("x-default" = format!("all; {} if well-mixed", spelled(WELL_MIXED_FANOUT))))]
    fanout: Option<u32>,
}

impl Default for GossipSettings {
    fn default() -> Self {
        Self {
            kind: GossipKind::Epidemic,
            error: Probability(0.0),
            reach: Probability(1.0),
            opinions: 256,
            lifetime: None,
            interval: Time::millis(1000),
            batch: 32,
            fanout: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GossipKind {
    Public,
    Private,
    Epidemic,
    None,
}

/// Where opinions are kept.
#[derive(Clone, Copy, Debug)]
pub enum OpinionsSpec {
    Public,
    Private { reach: f64 },
    Own { capacity: usize, lifetime: Option<Duration>, gossip: Option<GossipSpec> },
}

#[derive(Clone, Copy, Debug)]
pub struct GossipSpec {
    /// The mean time between a node's turns.
    pub(super) interval: Duration,
    /// The most reports in one message. A turn sends one message.
    pub(super) batch: usize,
    /// How many random neighbours are told, instead of all.
    pub(super) fanout: Option<u32>,
}

impl GossipSettings {
    /// The settings of a scenario with no `[gossip]`.
    pub fn none() -> Self {
        Self { kind: GossipKind::None, ..Self::default() }
    }

    /// Checks the settings, and fills in the defaults that depend on the surroundings.
    pub(crate) fn check(
        &mut self,
        checker: &mut Checker,
        scheme: &TrustScheme,
        surroundings: Surroundings,
    ) -> Checked<OpinionsSpec> {
        let gossip = if self.kind == GossipKind::Epidemic {
            Some(self.epidemic(checker, surroundings)?)
        } else {
            let because = "unless the kind is `epidemic`";
            checker.ignore("gossip", &["interval", "batch", "fanout"], because);
            None
        };
        let ignored: &[&str] = match self.kind {
            GossipKind::Public => &["reach", "opinions", "lifetime"],
            GossipKind::Private => &["opinions", "lifetime"],
            GossipKind::Epidemic | GossipKind::None => &["reach"],
        };
        checker.ignore("gossip", ignored, "with this kind of gossip");
        let is_graded = scheme.graded().is_some();
        let most_nodes = if is_graded { MAX_PRIVATE_GRADED_NODES } else { MAX_PRIVATE_NODES };
        match self.kind {
            GossipKind::Public => Ok(OpinionsSpec::Public),
            GossipKind::Private if surroundings.nodes > most_nodes => {
                let message = format!(
                    "private gossip keeps an opinion for every pair, and its limit is {most_nodes} nodes with this trust scheme"
                );
                let help = "use fewer nodes, or `epidemic`";
                Err(Problem::new("gossip.kind", message, help).over_limit())
            }
            GossipKind::Private => Ok(OpinionsSpec::Private { reach: self.reach.0 }),
            GossipKind::Epidemic | GossipKind::None => {
                if scheme.graded().is_some_and(|graded| graded.has_own_lifetime) {
                    let because = "with this trust scheme, which has a `memory` of its own";
                    checker.unused("gossip.lifetime", &mut self.lifetime, because);
                } else if surroundings.has_pathrater {
                    self.lifetime.get_or_insert(PATHRATER_LIFETIME);
                }
                let capacity = within("gossip.opinions", self.opinions, 1..=1_000_000)? as usize;
                let check =
                    |lifetime| at_least("gossip.lifetime", lifetime, Duration::from_millis(1));
                let lifetime = self.lifetime.map(check).transpose()?;
                Ok(OpinionsSpec::Own { capacity, lifetime, gossip })
            }
        }
    }

    fn epidemic(
        &mut self,
        checker: &mut Checker,
        surroundings: Surroundings,
    ) -> Checked<GossipSpec> {
        if surroundings.has_radio {
            let because = "on a radio, where everyone in range hears a message";
            checker.unused("gossip.fanout", &mut self.fanout, because);
        }
        if surroundings.is_well_mixed {
            self.fanout.get_or_insert(WELL_MIXED_FANOUT);
        }
        let interval = at_least("gossip.interval", self.interval, SHORTEST_INTERVAL)?;
        if interval > surroundings.duration {
            let message = "most nodes will never gossip: the interval outlasts the run";
            checker.warn("gossip.interval", message, "shorten it");
        }
        let batch = within("gossip.batch", self.batch as usize, 1..=MAX_REPORTS)?;
        let fanout = self.fanout.map(|fanout| within("gossip.fanout", fanout, 1..=1000));
        Ok(GossipSpec { interval, batch, fanout: fanout.transpose()? })
    }
}
