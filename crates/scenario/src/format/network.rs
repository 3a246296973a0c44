//! `[topology]`, `[link]` and `[routing]`.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::NodeRef;
use crate::units::{Angle, Coordinate, Distance, Probability, QuantityVisitor, Rate, Speed, Time};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Topology {
    /// A built-in shape. `links` and `positions` imply theirs.
    pub(crate) kind: Option<TopologyKind>,
    /// Instead of `kind`: a mesh map, a movement trace or a contact trace.
    pub(crate) file: Option<String>,
    /// How many nodes to make, numbered from 0.
    pub(crate) nodes: Option<u32>,
    /// For `grid`.
    pub(crate) rows: Option<u32>,
    /// For `grid`.
    pub(crate) columns: Option<u32>,
    /// For `regular`: the links of each node.
    pub(crate) degree: Option<u32>,
    /// Each is `[from, to]`, or a table that may also hold any key of `[link]`.
    pub(crate) links: Option<Vec<ListedLink>>,
    /// Between the neighbours of a `chain` or a `grid` under a radio. Default: `"200m"`
    pub(crate) spacing: Option<Distance>,
    /// An `[x, y]` for each node, in metres.
    pub(crate) positions: Option<Vec<Vec<Coordinate>>>,
    /// Of the area, for `random`, `random-waypoint` and `gauss-markov`.
    pub(crate) width: Option<Distance>,
    /// Of the same area.
    pub(crate) height: Option<Distance>,
    /// For `random-waypoint`. Default: `"1m/s"`
    pub(crate) min_speed: Option<Speed>,
    /// For `random-waypoint`.
    pub(crate) max_speed: Option<Speed>,
    /// For `random-waypoint`: the rest at each waypoint. Default: `"0s"`
    pub(crate) pause: Option<Time>,
    /// For `gauss-markov`: the mean speed.
    pub(crate) speed: Option<Speed>,
    /// For `gauss-markov`. Default: a quarter of `speed`
    pub(crate) speed_deviation: Option<Speed>,
    /// For `gauss-markov`. Default: `"45deg"`
    pub(crate) heading_deviation: Option<Angle>,
    /// For `gauss-markov`: the correlation from step to step. Default: `0.75`
    pub(crate) memory: Option<Probability>,
    /// For `gauss-markov`: the time between changes. Default: `"1s"`
    pub(crate) step: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LinkTable {
    /// One end.
    pub(crate) from: NodeRef,
    /// The other end.
    pub(crate) to: NodeRef,
    /// Whether it works only from `from` to `to`. Default: `false`
    pub(crate) directed: Option<bool>,
    /// In place of `link.rate`.
    pub(crate) rate: Option<Rate>,
    /// In place of `link.capacity`.
    pub(crate) capacity: Option<TraceFile>,
    /// In place of `link.delay`.
    pub(crate) delay: Option<Time>,
    /// In place of `link.jitter`.
    pub(crate) jitter: Option<Time>,
    /// In place of `link.queue`.
    pub(crate) queue: Option<u32>,
    /// In place of `link.retries`.
    pub(crate) retries: Option<u8>,
    /// In place of `link.loss`.
    pub(crate) loss: Option<Loss>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Link {
    /// Counted in wire bytes. Default: `"10Mbps"`
    pub(crate) rate: Option<Rate>,
    /// Instead of `rate`: a Mahimahi trace, which each direction replays.
    pub(crate) capacity: Option<TraceFile>,
    /// One way. Default: `"1ms"`
    pub(crate) delay: Option<Time>,
    /// The delay is uniform within this much either side. Default: `"0s"`
    pub(crate) jitter: Option<Time>,
    /// Frames that may wait, besides the one being sent. Default: `100`
    pub(crate) queue: Option<u32>,
    /// Further attempts. Above 0, the link is stop-and-wait with acknowledgements. Default: `0`
    pub(crate) retries: Option<u8>,
    /// A probability for each frame, a loss trace to replay, or a table with a `model`. Default: `0`
    pub(crate) loss: Option<Loss>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Loss {
    Probability(Probability),
    Model(LossTable),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LossTable {
    /// How frames are lost. `file` implies `trace`.
    pub(crate) model: Option<LossKind>,
    /// For `bernoulli`.
    pub(crate) probability: Option<Probability>,
    /// For `gilbert-elliott`: the probability of this change, for each frame.
    pub(crate) good_to_bad: Option<Probability>,
    /// For `gilbert-elliott`: that of the change back.
    pub(crate) bad_to_good: Option<Probability>,
    /// For `gilbert-elliott`: the loss in the good state. Default: `0`
    pub(crate) loss_good: Option<Probability>,
    /// For `gilbert-elliott`: the loss in the bad state. Default: `1`
    pub(crate) loss_bad: Option<Probability>,
    /// For `bit-errors`: the probability that a bit is flipped.
    pub(crate) ber: Option<Probability>,
    /// For `trace`: ping's output, or a 0 or 1 for each packet.
    pub(crate) file: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LossKind {
    Bernoulli,
    GilbertElliott,
    BitErrors,
    Trace,
}

/// The path of a trace. As with a loss trace, `{ file = "..." }` will do too.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct TraceFile(pub(crate) String);

impl Loss {
    pub(crate) fn delivering(share: f64) -> Self {
        Self::Probability(Probability(1.0 - share))
    }

    pub(super) fn file_mut(&mut self) -> Option<&mut String> {
        if let Self::Model(table) = self { table.file.as_mut() } else { None }
    }
}

/// A mistyped probability starts like a number, and has no directory or extension.
fn is_path(text: &str) -> bool {
    let has_extension =
        text.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic));
    text.starts_with(char::is_alphabetic)
        || text.starts_with(['/', '\\'])
        || text.contains("./")
        || has_extension
}

// serde's untagged enums would lose the key and the remedy of an error, hence these visitors.

impl<'de> Deserialize<'de> for TraceFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            file: String,
        }
        struct FileVisitor;
        impl<'de> Visitor<'de> for FileVisitor {
            type Value = String;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("the path of a Mahimahi trace, in quotes")
            }

            fn visit_str<E>(self, path: &str) -> Result<String, E> {
                Ok(path.to_owned())
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<String, A::Error> {
                Table::deserialize(MapAccessDeserializer::new(table)).map(|table| table.file)
            }
        }
        deserializer.deserialize_any(FileVisitor).map(Self)
    }
}

impl<'de> Deserialize<'de> for Loss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct LossVisitor;

        impl<'de> Visitor<'de> for LossVisitor {
            type Value = Loss;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(
                    "a probability, a trace's path, or a table such as { model = \"bit-errors\", ber = 1e-5 }",
                )
            }

            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Loss, E> {
                self.visit_f64(number as f64)
            }

            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Loss, E> {
                QuantityVisitor(PhantomData).visit_f64(number).map(Loss::Probability)
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Loss, E> {
                if is_path(text) {
                    return Ok(Loss::Model(LossTable {
                        file: Some(text.to_owned()),
                        ..LossTable::default()
                    }));
                }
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
                let Link { rate, capacity, delay, jitter, queue, retries, loss } = Link::default();
                Ok(LinkTable {
                    from,
                    to,
                    directed: None,
                    rate,
                    capacity,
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
