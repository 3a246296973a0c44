//! A discrete-event emulator for lossy multi-hop networks with selfish relays.
//!
//! ```
//! let summary = hopwatch::Scenario::builder()
//!     .duration("10s")
//!     .chain(4)
//!     .loss(0.1)
//!     .retries(7)
//!     .flow(0, 3, 20.0)
//!     .run()?;
//! assert!(summary.delivery_ratio > Some(0.99));
//! # Ok::<(), hopwatch::Error>(())
//! ```
//!
//! A [`Scenario`] comes from a file or a [`Builder`], and running it gives a [`Summary`]. With
//! [`Plugins`], it can name a routing protocol of your own, which is an async function over a
//! [`Node`], or a relay behaviour of your own.
//!
//! What is documented here is the stable interface. The `hopwatch-*` crates behind it are internal.

#![warn(missing_docs)]

mod batch;
mod builder;
mod bundled;
mod cli;
mod error;
mod explain;
mod live;
mod paper;
mod plugins;
mod scenario;
mod simulation;
mod store;
mod sweep;
mod theory;
mod threshold;

pub use builder::Builder;
pub use error::Error;
pub use hopwatch_metrics::summary;
pub use hopwatch_metrics::summary::Summary;
pub use hopwatch_net::{
    Datagram, DropReason, Duration, Event, Instant, Node, NodeId, Packet, Point, Stream, Tactic,
};
pub use hopwatch_protocols::custom::{Decision, Request};
pub use plugins::Plugins;
pub use scenario::Scenario;

/// Types for your own settings, which are written and checked as hopwatch's are.
pub mod units {
    pub use hopwatch_scenario::{Distance, Probability, Time};
}
