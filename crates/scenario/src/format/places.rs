//! The parts of `[topology]` that say where single nodes are.

use hopwatch_settings::NodeRef;
use hopwatch_settings::units::Coordinate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Coordinates {
    /// `[x, y]` in metres.
    Metres,
    /// `[latitude, longitude]` in degrees.
    LatLon,
    /// `[longitude, latitude]` in degrees.
    LonLat,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FixedNode {
    /// The node's id, which no other node may have.
    pub(crate) name: NodeRef,
    /// In the topology's metres.
    pub(crate) x: Option<Coordinate>,
    /// In the topology's metres.
    pub(crate) y: Option<Coordinate>,
    /// Instead of `y`, if the topology is in degrees.
    pub(crate) lat: Option<f64>,
    /// Instead of `x`, if the topology is in degrees.
    pub(crate) lon: Option<f64>,
    /// In metres, from the same level as the topology's heights.
    pub(crate) height: Option<Coordinate>,
}
