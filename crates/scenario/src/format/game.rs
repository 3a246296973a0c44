//! The tables of the forwarding game.

use hopwatch_game::{Fitness, Reputation, Strategy};
use hopwatch_protocols::Lie;
use hopwatch_protocols::traffic::Order;
use indexmap::IndexMap;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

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
    pub(crate) rule: Option<NormSetting>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum NormSetting {
    Named(NormName),
    Table(NormTable),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum NormName {
    SimpleStanding,
    ImageScoring,
    SternJudging,
    Shunning,
}

/// Each key is the relay's reputation, its action and the provider's reputation.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NormTable {
    pub(crate) good_helps_good: Option<Reputation>,
    pub(crate) good_helps_bad: Option<Reputation>,
    pub(crate) good_refuses_good: Option<Reputation>,
    pub(crate) good_refuses_bad: Option<Reputation>,
    pub(crate) bad_helps_good: Option<Reputation>,
    pub(crate) bad_helps_bad: Option<Reputation>,
    pub(crate) bad_refuses_good: Option<Reputation>,
    pub(crate) bad_refuses_bad: Option<Reputation>,
}

impl<'de> Deserialize<'de> for NormSetting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NormVisitor;

        impl<'de> Visitor<'de> for NormVisitor {
            type Value = NormSetting;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a rule's name, or a table such as { good_helps_bad = \"bad\" }")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<NormSetting, E> {
                NormName::deserialize(StrDeserializer::new(name)).map(NormSetting::Named)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<NormSetting, A::Error> {
                NormTable::deserialize(MapAccessDeserializer::new(table)).map(NormSetting::Table)
            }
        }

        deserializer.deserialize_any(NormVisitor)
    }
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
    pub(crate) reach: Option<Probability>,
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
    Private,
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
