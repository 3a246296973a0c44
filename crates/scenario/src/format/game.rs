//! The tables of the forwarding game.

use hopwatch_game::{Fitness, Reputation, Strategy};
use hopwatch_protocols::Lie;
use hopwatch_protocols::traffic::Order;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::NodeRef;
use crate::plan::{Among, Models};
use crate::units::{Probability, Time};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    /// The node.
    pub(crate) id: NodeRef,
    /// `FF`, `FD`, `DD`, a preset, or one of `[behaviour]`.
    pub(crate) behaviour: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BehaviourTable {
    /// Whose packets it forwards. Default: `"FF"`
    pub(crate) strategy: Option<Strategy>,
    /// The probability of dropping a packet that the strategy would forward. Default: `0`
    pub(crate) drop: Option<Probability>,
    /// Stay off others' routes. Default: `false`
    pub(crate) ignore_route_requests: Option<bool>,
    /// Claim the best route to everything. Default: `false`
    pub(crate) forge_routes: Option<bool>,
    /// Tell others that everyone is bad, or good.
    pub(crate) lie: Option<Lie>,
    /// With `off`: fixed periods in turn. Default: always on
    pub(crate) on: Option<Time>,
    /// While off, the node is an honest FF.
    pub(crate) off: Option<Time>,
    /// For a behaviour that your own program adds: its settings.
    #[schemars(with = "Option<serde_json::Map<String, serde_json::Value>>")]
    pub(crate) settings: Option<toml::Table>,
}

/// Names become parts of columns and dotted keys. FF, FD and DD stay as they are.
pub(crate) fn is_behaviour_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        && Strategy::ALL.iter().all(|strategy| strategy.name() != name)
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Watchdog {
    /// What the previous hop sees. Default: `"overhear"`
    pub(crate) kind: Option<WatchdogKind>,
    /// For `overhear`: how long it listens. Default: `"500ms"` or four times the slowest hop if that is more; just the latter under the exchange
    pub(crate) timeout: Option<Time>,
    /// For `overhear`: the share of a relay's latest packets that may go unheard. Default: `0`; `0.5` on the radio
    pub(crate) tolerance: Option<Probability>,
    /// How many packets that is of, up to 64. Default: `10`; `1` with no tolerance
    pub(crate) window: Option<u32>,
    /// A reputation rule's name, or a table of verdicts. Default: `"simple-standing"`
    pub(crate) rule: Option<NormSetting>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum NormSetting {
    Named(NormName),
    Table(NormTable),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum NormName {
    SimpleStanding,
    ImageScoring,
    SternJudging,
    Shunning,
}

/// Each key is the relay's reputation, its action and the provider's reputation.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NormTable {
    /// The verdict on a good relay that helps a good source. Default: `"good"`
    pub(crate) good_helps_good: Option<Reputation>,
    /// The verdict on a good relay that helps a bad source. Default: `"good"`
    pub(crate) good_helps_bad: Option<Reputation>,
    /// The verdict on a good relay that refuses a good source. Default: `"bad"`
    pub(crate) good_refuses_good: Option<Reputation>,
    /// The verdict on a good relay that refuses a bad source. Default: `"good"`
    pub(crate) good_refuses_bad: Option<Reputation>,
    /// The verdict on a bad relay that helps a good source. Default: `"good"`
    pub(crate) bad_helps_good: Option<Reputation>,
    /// The verdict on a bad relay that helps a bad source. Default: `"good"`
    pub(crate) bad_helps_bad: Option<Reputation>,
    /// The verdict on a bad relay that refuses a good source. Default: `"bad"`
    pub(crate) bad_refuses_good: Option<Reputation>,
    /// The verdict on a bad relay that refuses a bad source. Default: `"good"`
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum WatchdogKind {
    Oracle,
    Receiver,
    Overhear,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Gossip {
    /// Who holds opinions, and how verdicts reach them. Default: `"epidemic"`
    pub(crate) kind: Option<GossipKind>,
    /// μ, the probability that a verdict is misread. Default: `0`
    pub(crate) error: Option<Probability>,
    /// For `private`: the probability that a node learns of an action. Default: `1`
    pub(crate) reach: Option<Probability>,
    /// For `epidemic` and `none`: how many opinions a node keeps. Default: `256`
    pub(crate) opinions: Option<u32>,
    /// How long after its verdict such an opinion is kept. Default: for good; `"60s"` with the pathrater
    pub(crate) lifetime: Option<Time>,
    /// For `epidemic`: the mean time between a node's messages. Default: `"1s"`
    pub(crate) interval: Option<Time>,
    /// For `epidemic`: the most reports in a message, up to 122. Default: `32`
    pub(crate) batch: Option<u32>,
    /// For `epidemic` on links: how many neighbours are drawn to receive it. Default: all; `3` if well-mixed
    pub(crate) fanout: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GossipKind {
    Public,
    Private,
    Epidemic,
    None,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Game {
    /// b, for each packet of its own that is delivered. Default: `4`
    pub(crate) benefit: Option<f64>,
    /// c, for each packet that it forwards. Default: `2`
    pub(crate) cost: Option<f64>,
    /// Makes the paper's traffic, instead of flows.
    pub(crate) exchange: Option<Order>,
    /// The length of a round of the exchange. Default: `"10ms"`
    pub(crate) round: Option<Time>,
    /// Bytes in a packet of the exchange. Default: `64`
    pub(crate) payload: Option<u32>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Evolution {
    /// `none` keeps strategies fixed. Default: `"fermi"`
    pub(crate) rule: Option<Rule>,
    /// The time between updates. Default: `"10s"`, or 50 rounds
    pub(crate) generation: Option<Time>,
    /// For each node, in each generation. Default: `0.1`
    pub(crate) comparisons: Option<f64>,
    /// The strength of selection. Default: `10`
    pub(crate) beta: Option<f64>,
    /// Payoff per turn (`mean`), or per round (`total`; per second with flows). Default: `"mean"`
    pub(crate) fitness: Option<Fitness>,
    /// The probability that a comparison ends in a random behaviour. Default: `0`
    pub(crate) mutation: Option<Probability>,
    /// Whom a node compares itself with. Default: `"everyone"`
    pub(crate) among: Option<Among>,
    /// Who can be imitated. Default: `"relays"`; `"anyone"` under the exchange
    pub(crate) models: Option<Models>,
    /// A control: strategies spread, but all act like FF. Default: `false`
    pub(crate) everyone_forwards: Option<bool>,
    /// End the run when all nodes behave alike. Default: `false`
    pub(crate) stop_at_takeover: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Rule {
    Fermi,
    None,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rewiring {
    /// There are (1 − ω) / ω steps for each comparison. Default: `0.02`
    pub(crate) omega: Option<Probability>,
    /// The probability that a link breaks, by type, as in `{ FF-DD = 0.3 }`. Default: the paper's
    #[serde(rename = "break")]
    pub(crate) fragility: Option<IndexMap<String, Probability>>,
}
