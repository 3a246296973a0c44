//! Text in, validated values out: the scenario format and the importers.
//!
//! Internal to hopwatch: no stable API.
//!
//! A [`Document`] is TOML that remembers where each value came from. It is read into the types of
//! `format`, and `resolve` checks those, fills in their defaults, and makes a [`Plan`].

mod de;
mod diagnostic;
mod document;
mod format;
mod generate;
mod import;
mod limits;
pub mod plan;
mod resolve;
mod text;
mod units;

pub use diagnostic::{Diagnostic, nearest};
pub use document::Document;
pub use plan::Plan;
pub use resolve::{Input, Resolved};

/// The newest version of the scenario format.
pub const FORMAT_VERSION: u32 = 1;
