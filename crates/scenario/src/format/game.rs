//! The tables of the forwarding game.

use hopwatch_game::{Fitness, Strategy};
use hopwatch_protocols::Lie;
use hopwatch_protocols::traffic::Order;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::NodeRef;
use crate::plan::{Among, Models};
use crate::units::{Probability, Time};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    pub(crate) id: NodeRef,
    pub(crate) behaviour: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BehaviourTable {
    pub(crate) strategy: Option<Strategy>,
    pub(crate) drop: Option<Probability>,
    pub(crate) ignore_route_requests: Option<bool>,
    pub(crate) forge_routes: Option<bool>,
    pub(crate) lie: Option<Lie>,
    pub(crate) on: Option<Time>,
    pub(crate) off: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Watchdog {
    pub(crate) kind: Option<WatchdogKind>,
    pub(crate) timeout: Option<Time>,
    pub(crate) tolerance: Option<Probability>,
    pub(crate) window: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum WatchdogKind {
    Oracle,
    Receiver,
    Overhear,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Gossip {
    pub(crate) kind: Option<GossipKind>,
    pub(crate) error: Option<Probability>,
    pub(crate) opinions: Option<u32>,
    pub(crate) lifetime: Option<Time>,
    pub(crate) interval: Option<Time>,
    pub(crate) batch: Option<u32>,
    pub(crate) fanout: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GossipKind {
    Public,
    Epidemic,
    None,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Game {
    pub(crate) benefit: Option<f64>,
    pub(crate) cost: Option<f64>,
    pub(crate) exchange: Option<Order>,
    pub(crate) round: Option<Time>,
    pub(crate) payload: Option<u32>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Evolution {
    pub(crate) rule: Option<Rule>,
    pub(crate) generation: Option<Time>,
    pub(crate) comparisons: Option<f64>,
    pub(crate) beta: Option<f64>,
    pub(crate) fitness: Option<Fitness>,
    pub(crate) mutation: Option<Probability>,
    pub(crate) among: Option<Among>,
    pub(crate) models: Option<Models>,
    pub(crate) everyone_forwards: Option<bool>,
    pub(crate) stop_at_takeover: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Rule {
    Fermi,
    None,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rewiring {
    pub(crate) omega: Option<Probability>,
    #[serde(rename = "break")]
    pub(crate) fragility: Option<IndexMap<String, Probability>>,
}
