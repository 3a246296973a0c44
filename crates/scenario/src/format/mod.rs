//! The scenario file, key for key. A key that is not written is `None` until `resolve` fills it in.

mod game;
mod network;
mod radio;
mod traffic;

use std::fmt;

use indexmap::IndexMap;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use unicode_normalization::UnicodeNormalization;

pub(crate) use self::game::*;
pub(crate) use self::network::*;
pub(crate) use self::radio::*;
pub(crate) use self::traffic::*;
use crate::units::{Probability, Time};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scenario {
    pub(crate) format: Option<u32>,
    pub(crate) seed: Option<u64>,
    pub(crate) duration: Option<Time>,
    pub(crate) warmup: Option<Time>,
    pub(crate) topology: Option<Topology>,
    pub(crate) link: Option<Link>,
    pub(crate) radio: Option<Radio>,
    pub(crate) routing: Option<Routing>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) flow: Vec<Flow>,
    pub(crate) traffic: Option<Traffic>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) behaviour: IndexMap<String, BehaviourTable>,
    pub(crate) population: Option<IndexMap<String, Probability>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) node: Vec<Node>,
    pub(crate) watchdog: Option<Watchdog>,
    pub(crate) gossip: Option<Gossip>,
    pub(crate) game: Option<Game>,
    pub(crate) evolution: Option<Evolution>,
    pub(crate) rewiring: Option<Rewiring>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) event: Vec<Event>,
    pub(crate) timeline: Option<Timeline>,
}

impl Scenario {
    /// Every key that names a file.
    pub(crate) fn files_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let topology = self.topology.iter_mut().flat_map(|topology| &mut topology.file);
        topology.chain(self.traffic.iter_mut().flat_map(|traffic| &mut traffic.file))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Timeline {
    pub(crate) interval: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Event {
    pub(crate) at: Time,
    pub(crate) action: EventAction,
    pub(crate) link: Option<Vec<NodeRef>>,
    pub(crate) directed: Option<bool>,
    pub(crate) node: Option<NodeRef>,
    pub(crate) nodes: Option<Vec<NodeRef>>,
    pub(crate) loss: Option<Loss>,
    pub(crate) behaviour: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum EventAction {
    LinkDown,
    LinkUp,
    NodeDown,
    NodeUp,
    Partition,
    Repair,
    SetLoss,
    SetBehaviour,
}

/// A node's id. `8` and `"8"` are the same node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NodeRef(pub(crate) String);

impl NodeRef {
    /// An accent may be written as one character or as two.
    pub(crate) fn new(id: &str) -> Self {
        Self(id.nfc().collect())
    }
}

impl Serialize for NodeRef {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.parse::<i64>() {
            Ok(number) if number.to_string() == self.0 => serializer.serialize_i64(number),
            _ => serializer.serialize_str(&self.0),
        }
    }
}

impl<'de> Deserialize<'de> for NodeRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct IdVisitor;

        impl Visitor<'_> for IdVisitor {
            type Value = NodeRef;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a node's id: a whole number, or a name in quotes")
            }

            fn visit_i64<E>(self, id: i64) -> Result<NodeRef, E> {
                Ok(NodeRef(id.to_string()))
            }

            fn visit_u64<E>(self, id: u64) -> Result<NodeRef, E> {
                Ok(NodeRef(id.to_string()))
            }

            fn visit_str<E: de::Error>(self, id: &str) -> Result<NodeRef, E> {
                match id.trim() {
                    "" => Err(E::invalid_value(de::Unexpected::Str(id), &self)),
                    id => Ok(NodeRef::new(id)),
                }
            }
        }

        deserializer.deserialize_any(IdVisitor)
    }
}
