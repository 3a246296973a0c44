//! A scenario's whole defence, with its settings checked.

use hopwatch_game::Norm;
use hopwatch_settings::{Checked, Checker};

use crate::{
    GossipSettings, OpinionsSpec, Surroundings, TrustScheme, WatchdogSettings, WatchdogSpec,
};

#[derive(Clone, Debug)]
pub struct ReputationSpec {
    pub watchdog: WatchdogSpec,
    pub norm: Norm,
    pub scheme: TrustScheme,
    pub opinions: OpinionsSpec,
    /// The probability that a verdict is misread.
    pub error: f64,
}

impl ReputationSpec {
    /// Checks `[watchdog]` and `[gossip]`, and fills in their defaults.
    pub fn new(
        checker: &mut Checker,
        watchdog: &mut WatchdogSettings,
        gossip: &mut GossipSettings,
        scheme: TrustScheme,
        surroundings: Surroundings,
    ) -> Checked<Self> {
        Ok(Self {
            watchdog: watchdog.check(checker, &scheme, surroundings)?,
            norm: watchdog.norm(),
            opinions: gossip.check(checker, &scheme, surroundings)?,
            scheme,
            error: gossip.error.0,
        })
    }
}
