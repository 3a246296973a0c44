//! Run directories: written whole or not at all, and checked before they are believed.

mod manifest;
mod read;
mod write;

pub(crate) use read::StoredRun;
pub(crate) use write::Draft;

const SCENARIO: &str = "scenario.toml";
const SUMMARY: &str = "summary.json";
