//! Misbehaviour, and the defence against it: watchdogs, trust schemes and gossip.
//!
//! Internal to hopwatch: no stable API.
//!
//! A watchdog turns what a node senses into [`Evidence`], a [`Trust`] scheme turns that into a
//! score, and gossip spreads it. All of that knows only what reached the node, except for [`ideal`].

mod actor;
mod agent;
mod behaviour;
mod beliefs;
mod feature_counter;
mod feature_sniffer;
mod flooder;
mod gossip;
mod graded_opinions;
pub mod ideal;
mod lie;
mod noise;
mod opinions;
mod population;
mod reputation;
pub mod scheme;
mod selfishness;
mod surroundings;
mod watchdog;
mod wire;

pub use actor::{start, start_shared};
pub use agent::Agent;
pub use behaviour::{
    Behaviour, BehaviourSettings, Cycle, PRESETS, PluginBehaviour, Request, Rule, is_behaviour_name,
};
pub use feature_counter::FeatureCounter;
pub use feature_sniffer::count_features;
pub use flooder::start_flooding;
pub use gossip::{GossipKind, GossipSettings, OpinionsSpec};
pub use lie::Lie;
pub use population::agents;
pub use reputation::ReputationSpec;
pub use scheme::{Evidence, Trust, TrustScheme};
pub use surroundings::Surroundings;
pub use watchdog::{Sight, WatchdogSettings, WatchdogSpec};
