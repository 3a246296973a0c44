//! What runs on a node: routing, relay behaviour, the watchdog, gossip and traffic.
//!
//! Internal to hopwatch: no stable API.
//!
//! Everything here acts through the [`Node`](hopwatch_net::Node) handle and knows only what reached
//! that node, except for [`ideal`] and the pairwise exchange, which see the whole network.

mod agent;
mod behaviour;
pub mod custom;
pub mod ideal;
pub mod reputation;
pub mod routing;
pub mod traffic;

pub use agent::{Agent, Beliefs, Rules};
pub use behaviour::{Behaviour, Cycle, Lie};
