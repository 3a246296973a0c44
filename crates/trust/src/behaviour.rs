//! How a node treats the others, whatever the routing protocol, and `[behaviour.NAME]`.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use hopwatch_game::Strategy;
use hopwatch_net::{Duration, Instant, NodeId, Stream};
use hopwatch_settings::units::{Probability, Time};
use hopwatch_settings::{Checked, Checker, Problem, at_least, required, within};
use hopwatch_stack::{Datagram, Decision, Filter, Node, Tactic};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Lie;

/// The behaviours that need no table, besides FF, FD and DD.
pub const PRESETS: [&str; 6] = ["DF", "gray-hole", "on-off", "silent", "black-hole", "liar"];

/// The requests a second that a flooder can be asked for.
const FLOOD_RATES: RangeInclusive<f64> = 0.001..=10_000.0;

/// A named way to behave. Evolution copies it whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Behaviour {
    pub name: String,
    pub strategy: Strategy,
    /// The probability of dropping a packet that the strategy would forward.
    pub drop: f64,
    pub tactic: Tactic,
    pub lie: Option<Lie>,
    /// The time between the route requests that it floods for no reason.
    pub flood_interval: Option<Duration>,
    /// The share of its battery below which it refuses to relay.
    pub selfish_below: Option<f64>,
    /// Outside its on-time, the node is an honest FF.
    pub cycle: Option<Cycle>,
    /// A user's code, which has the last word on a packet that would otherwise be forwarded.
    pub plugin: Option<PluginBehaviour>,
}

/// A time on and a time off, which alternate. Each node starts at a random point of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycle {
    pub on: Duration,
    pub off: Duration,
}

impl Behaviour {
    /// The strategy and nothing more.
    pub fn plain(name: &str, strategy: Strategy) -> Self {
        Self {
            name: name.to_owned(),
            strategy,
            drop: 0.0,
            tactic: Tactic::Honest,
            lie: None,
            flood_interval: None,
            selfish_below: None,
            cycle: None,
            plugin: None,
        }
    }

    /// Whether it is FF or FD and nothing more, under whatever name.
    pub fn is_honest(&self) -> bool {
        matches!(self.strategy, Strategy::FF | Strategy::FD)
            && *self == Self::plain(&self.name, self.strategy)
    }
}

/// A user's rule for one node: a filter that sees only the packets that it is asked to relay.
pub type Rule = Box<dyn FnMut(&mut Request<'_>) -> Decision>;
type MakeFilter = dyn Fn(&Node) -> Box<dyn Filter> + Send + Sync;

/// Makes a user's code for each node that takes up a behaviour.
#[derive(Clone)]
pub enum PluginBehaviour {
    Rule(Arc<dyn Fn() -> Rule + Send + Sync>),
    Filter(Arc<MakeFilter>),
}

impl PartialEq for PluginBehaviour {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Rule(a), Self::Rule(b)) => Arc::ptr_eq(a, b),
            (Self::Filter(a), Self::Filter(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl fmt::Debug for PluginBehaviour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a user's behaviour")
    }
}

/// A neighbour asks this node to relay another node's packet.
#[derive(Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The packet, with its source, destination and payload.
    pub packet: &'a Datagram,
    /// The node that is asked.
    pub relay: NodeId,
    /// The neighbour that the packet came from.
    pub from: NodeId,
    /// The virtual time.
    pub now: Instant,
    /// Whether this node trusts the packet's source. With no watchdog, it always does.
    pub source_is_good: bool,
    /// This node's own stream for such decisions.
    pub random: &'a mut Stream,
}

/// Whether a behaviour of one's own can have this name. Names become parts of columns and dotted
/// keys, and FF, FD and DD are taken.
pub fn is_behaviour_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        && Strategy::ALL.iter().all(|strategy| strategy.name() != name)
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "BehaviourTable")]
pub struct BehaviourSettings {
    /// Whose packets it forwards.
    strategy: Strategy,
    /// The probability of dropping a packet that the strategy would forward.
    drop: Probability,
    /// Stay off others' routes.
    ignore_route_requests: bool,
    /// Claim the best route to everything.
    forge_routes: bool,
    /// Tell others that everyone is bad, that everyone is good, or that only colluders are good.
    lie: Option<Lie>,
    /// Flood so many route requests a second, for a node that does not exist.
    flood_requests: f64,
    /// Refuse to relay once less than this share of `radio.battery` is left.
    selfish_below: Probability,
    /// With `off`: how long it behaves so at a time. Without, it always does.
    on: Option<Time>,
    /// How long it is an honest FF in between.
    off: Option<Time>,
    /// For a behaviour that your own program adds: its settings.
    #[schemars(with = "Option<serde_json::Map<String, serde_json::Value>>")]
    pub settings: Option<toml::Table>,
}

impl Default for BehaviourSettings {
    fn default() -> Self {
        Self {
            strategy: Strategy::FF,
            drop: Probability(0.0),
            ignore_route_requests: false,
            forge_routes: false,
            lie: None,
            flood_requests: 0.0,
            selfish_below: Probability(0.0),
            on: None,
            off: None,
            settings: None,
        }
    }
}

impl BehaviourSettings {
    /// What the keys of a table with this name default to.
    fn preset(name: &str) -> Self {
        let plain = Self::default();
        let ten_seconds = Some(Time::millis(10_000));
        match name {
            "DF" => Self { strategy: Strategy::DF, ..plain },
            "gray-hole" => Self { drop: Probability(0.5), ..plain },
            "on-off" => Self { strategy: Strategy::DD, on: ten_seconds, off: ten_seconds, ..plain },
            "silent" => Self { ignore_route_requests: true, ..plain },
            "black-hole" => Self { strategy: Strategy::DD, forge_routes: true, ..plain },
            "liar" => Self { lie: Some(Lie::Slander), ..plain },
            _ => plain,
        }
    }

    /// Checks `[behaviour.NAME]`. Unless the name is a `plugin`'s, its preset fills in the rest.
    pub fn check(
        &mut self,
        checker: &Checker,
        name: &str,
        plugin: Option<PluginBehaviour>,
    ) -> Checked<Behaviour> {
        let key = |field: &str| format!("behaviour.{name}.{field}");
        if plugin.is_none() {
            self.fill_in(Self::preset(name), |field| checker.is_written(&key(field)));
        }
        let period = |field: &str, value| {
            let time = required(&key(field), value, &format!("{field} = \"10s\""))?;
            at_least(&key(field), time, Duration::from_micros(1))
        };
        let cycle = if self.on.is_some() || self.off.is_some() {
            Some(Cycle { on: period("on", &self.on)?, off: period("off", &self.off)? })
        } else {
            None
        };
        let tactic = match (self.ignore_route_requests, self.forge_routes) {
            (true, true) => {
                let message = "a node cannot both ignore route requests and answer them";
                return Err(Problem::new(&key("forge_routes"), message, "keep one of the two"));
            }
            (true, false) => Tactic::Hide,
            (false, true) => Tactic::Forge,
            (false, false) => Tactic::Honest,
        };
        let flood_rate = Some(self.flood_requests).filter(|&rate| rate != 0.0);
        let flood_rate = flood_rate.map(|rate| within(&key("flood_requests"), rate, FLOOD_RATES));
        Ok(Behaviour {
            name: name.to_owned(),
            strategy: self.strategy,
            drop: self.drop.0,
            tactic,
            lie: self.lie,
            flood_interval: flood_rate.transpose()?.map(|rate| Duration::from_secs_f64(1.0 / rate)),
            selfish_below: Some(self.selfish_below.0).filter(|&share| share > 0.0),
            cycle,
            plugin,
        })
    }

    /// Takes each key that is not written from `preset`.
    fn fill_in(&mut self, preset: Self, is_written: impl Fn(&str) -> bool) {
        macro_rules! fill_in {
            ($($key:ident),*) => {$(
                if !is_written(stringify!($key)) {
                    self.$key = preset.$key;
                }
            )*};
        }
        fill_in!(strategy, drop, ignore_route_requests, forge_routes, lie, on, off);
    }
}
