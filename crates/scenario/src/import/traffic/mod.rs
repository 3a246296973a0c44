//! Flows that a file lists.

pub(super) mod cbrgen;
pub(super) mod csv;

use hopwatch_net::Instant;
use hopwatch_protocols::traffic::Pattern;

/// A flow whose ends are still the file's ids.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FlowRecord {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) pattern: Pattern,
    pub(crate) payload: u32,
    pub(crate) start: Instant,
    /// [`Instant::NEVER`] if it goes on until the run ends.
    pub(crate) stop: Instant,
    /// The most packets that it sends.
    pub(crate) limit: Option<u64>,
    pub(crate) line: usize,
}
