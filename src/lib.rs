//! A discrete-event emulator for lossy multi-hop networks with selfish relays.
//!
//! ```
//! let mut scenario = hopwatch::Scenario::bundled("chain")?;
//! scenario.set("link.loss", "0")?.set("duration", "5s")?.set("flow.0.stop", "4s")?;
//! let summary = scenario.run()?;
//! assert_eq!(summary.delivery_ratio, Some(1.0));
//! assert_eq!(summary.latency_ms.max, Some(12.0));
//! # Ok::<(), hopwatch::Error>(())
//! ```
//!
//! This crate is the stable interface. The `hopwatch-*` crates behind it are internal.

#![warn(missing_docs)]

mod batch;
mod bundled;
mod cli;
mod error;
mod explain;
mod paper;
mod scenario;
mod simulation;
mod store;
mod sweep;
mod theory;
mod threshold;

pub use cli::command_line;
pub use error::Error;
pub use hopwatch_metrics::summary;
pub use hopwatch_metrics::summary::Summary;
pub use scenario::Scenario;
