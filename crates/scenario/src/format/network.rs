//! `[topology]`, `[link]` and `[routing]`.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::NodeRef;
use crate::units::{Angle, Coordinate, Distance, Probability, QuantityVisitor, Rate, Speed, Time};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Topology {
    pub(crate) kind: Option<TopologyKind>,
    pub(crate) file: Option<String>,
    pub(crate) nodes: Option<u32>,
    pub(crate) rows: Option<u32>,
    pub(crate) columns: Option<u32>,
    pub(crate) degree: Option<u32>,
    pub(crate) links: Option<Vec<ListedLink>>,
    pub(crate) spacing: Option<Distance>,
    pub(crate) positions: Option<Vec<Vec<Coordinate>>>,
    pub(crate) width: Option<Distance>,
    pub(crate) height: Option<Distance>,
    pub(crate) min_speed: Option<Speed>,
    pub(crate) max_speed: Option<Speed>,
    pub(crate) pause: Option<Time>,
    pub(crate) speed: Option<Speed>,
    pub(crate) speed_deviation: Option<Speed>,
    pub(crate) heading_deviation: Option<Angle>,
    pub(crate) memory: Option<Probability>,
    pub(crate) step: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TopologyKind {
    Chain,
    Grid,
    Regular,
    WellMixed,
    Links,
    Positions,
    Random,
    RandomWaypoint,
    GaussMarkov,
}

/// An entry of `topology.links`: a [`LinkTable`], or just `[from, to]`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ListedLink(pub(crate) LinkTable);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LinkTable {
    pub(crate) from: NodeRef,
    pub(crate) to: NodeRef,
    pub(crate) directed: Option<bool>,
    pub(crate) rate: Option<Rate>,
    pub(crate) delay: Option<Time>,
    pub(crate) jitter: Option<Time>,
    pub(crate) queue: Option<u32>,
    pub(crate) retries: Option<u8>,
    pub(crate) loss: Option<Loss>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Link {
    pub(crate) rate: Option<Rate>,
    pub(crate) delay: Option<Time>,
    pub(crate) jitter: Option<Time>,
    pub(crate) queue: Option<u32>,
    pub(crate) retries: Option<u8>,
    pub(crate) loss: Option<Loss>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Loss {
    Probability(Probability),
    Model(LossTable),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LossTable {
    pub(crate) model: LossKind,
    pub(crate) probability: Option<Probability>,
    pub(crate) good_to_bad: Option<Probability>,
    pub(crate) bad_to_good: Option<Probability>,
    pub(crate) loss_good: Option<Probability>,
    pub(crate) loss_bad: Option<Probability>,
    pub(crate) ber: Option<Probability>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LossKind {
    Bernoulli,
    GilbertElliott,
    BitErrors,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Routing {
    pub(crate) protocol: Option<Protocol>,
    pub(crate) hello: Option<bool>,
    pub(crate) diameter: Option<u8>,
    pub(crate) buffer: Option<u32>,
    pub(crate) pathrater: Option<bool>,
    pub(crate) hello_interval: Option<Time>,
    pub(crate) tc_interval: Option<Time>,
    pub(crate) link_feedback: Option<bool>,
    pub(crate) beacon_interval: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Protocol {
    ShortestPath,
    Etx,
    Aodv,
    Dsr,
    Olsr,
    Flood,
    Epidemic,
}

// serde's untagged enums would lose the key and the remedy of an error, hence these two visitors.

impl<'de> Deserialize<'de> for Loss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct LossVisitor;

        impl<'de> Visitor<'de> for LossVisitor {
            type Value = Loss;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(
                    "a probability, or a table such as { model = \"bit-errors\", ber = 1e-5 }",
                )
            }

            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Loss, E> {
                self.visit_f64(number as f64)
            }

            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Loss, E> {
                QuantityVisitor(PhantomData).visit_f64(number).map(Loss::Probability)
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Loss, E> {
                QuantityVisitor(PhantomData).visit_str(text).map(Loss::Probability)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Loss, A::Error> {
                LossTable::deserialize(MapAccessDeserializer::new(table)).map(Loss::Model)
            }
        }

        deserializer.deserialize_any(LossVisitor)
    }
}

impl<'de> Deserialize<'de> for ListedLink {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct LinkVisitor;

        impl<'de> Visitor<'de> for LinkVisitor {
            type Value = LinkTable;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a link such as [0, 1] or { from = 0, to = 1, loss = 0.1 }")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, ends: A) -> Result<LinkTable, A::Error> {
                let ends = Vec::<NodeRef>::deserialize(SeqAccessDeserializer::new(ends))?;
                let [from, to] = ends
                    .try_into()
                    .map_err(|ends: Vec<_>| de::Error::invalid_length(ends.len(), &self))?;
                let Link { rate, delay, jitter, queue, retries, loss } = Link::default();
                Ok(LinkTable {
                    from,
                    to,
                    directed: None,
                    rate,
                    delay,
                    jitter,
                    queue,
                    retries,
                    loss,
                })
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<LinkTable, A::Error> {
                LinkTable::deserialize(MapAccessDeserializer::new(table))
            }
        }

        deserializer.deserialize_any(LinkVisitor).map(Self)
    }
}
