//! Directories of results: written whole or not at all, and checked before they are believed.

mod folder;
mod manifest;
mod read;
mod write;

pub(crate) use folder::Folder;
pub(crate) use manifest::Kind;
pub(crate) use read::StoredRun;
pub(crate) use write::Draft;

const SCENARIO: &str = "scenario.toml";
const SUMMARY: &str = "summary.json";
const CAPTURE: &str = "packets.pcapng";
const TRACE: &str = "trace.jsonl";
