//! `[[wormhole]]`.

use hopwatch_net::Duration;
use hopwatch_settings::NodeRef;
use hopwatch_settings::units::{BitRate, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wormhole {
    /// The two nodes.
    pub(crate) ends: Vec<NodeRef>,
    /// The tunnel's rate each way, counted in wire bytes.
    #[serde(default = "default_rate")]
    pub(crate) rate: BitRate,
    /// The tunnel's delay, one way.
    #[serde(default = "default_delay")]
    pub(crate) delay: Time,
}

fn default_rate() -> BitRate {
    BitRate(1_000_000_000)
}

/// About the time that light takes to cross a network a few kilometres wide.
fn default_delay() -> Time {
    Time(Duration::from_micros(10))
}
