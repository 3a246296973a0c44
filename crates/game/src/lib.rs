//! The forwarding game of Tang, Li and Li: strategies, the reputation rule, imitation, rewiring
//! and the theory.
//!
//! Internal to hopwatch: no stable API. This crate knows nothing of packets.

mod imitation;
mod norm;
mod payoff;
mod population;
mod rewiring;
mod strategy;
pub mod theory;

pub use imitation::{Imitation, Peers, fermi};
pub use norm::Norm;
pub use payoff::{Fitness, Stakes, Tally};
pub use population::exact_counts;
pub use rewiring::{Graph, Move};
pub use strategy::{Action, Reputation, Strategy};
