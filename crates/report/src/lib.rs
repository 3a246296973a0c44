//! Results as text for a terminal, as the files of a run directory, and as figures and pages.
//!
//! Internal to hopwatch: no stable API.

#[macro_use]
pub mod cells;

mod bins;
mod defence_text;
mod feature_table;
pub mod figure;
mod files;
mod flow_story;
pub mod html;
mod markup;
pub mod page;
mod paths;
mod quarters;
pub mod study;
pub mod table;
mod terminal;
mod time_text;
mod transport_files;
mod transport_text;
mod transport_words;
mod trust_files;
pub mod words;

pub use feature_table::{FeatureTable, JoinError, JoinedFeatureTable};
pub use files::{WriteFile, run_files, summary_json};
pub use flow_story::flow_story;
pub use terminal::{expectation_text, summary_text};
pub use trust_files::{WriteTrustFile, trust_files};
