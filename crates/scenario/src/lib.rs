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
mod grid;
mod import;
mod inspect;
mod limits;
pub mod plan;
mod registry;
mod resolve;
mod schema;
mod text;
mod units;

pub use diagnostic::{Diagnostic, nearest};
pub use document::Document;
pub use grid::Grid;
pub use inspect::{Inspection, parse_time};
pub use plan::Plan;
pub use registry::Registry;
pub use resolve::{Input, Resolved};
pub use schema::json_schema;
pub use text::Source;
pub use units::{Distance, Probability, Time};

/// The newest version of the scenario format.
pub const FORMAT_VERSION: u32 = 1;
