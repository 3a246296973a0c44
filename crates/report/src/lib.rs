//! Results as text for a terminal, and as the files of a run directory.
//!
//! Internal to hopwatch: no stable API.

mod bins;
mod files;
pub mod table;
mod terminal;
pub mod words;

pub use files::{WriteFile, run_files, summary_json};
pub use terminal::summary_text;
