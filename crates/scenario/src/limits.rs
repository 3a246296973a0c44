//! The limits on a scenario's size. Each is well above real use.

use std::ops::RangeInclusive;

pub(crate) const MAX_FILE_BYTES: u64 = 1 << 30;
pub(crate) const MAX_NODES: u32 = 1_000_000;
pub(crate) const MAX_LINKS: u64 = 5_000_000;
pub(crate) const MAX_FLOWS: u32 = 1_000_000;
pub(crate) const MAX_BEHAVIOURS: usize = 100;
/// Private gossip keeps an opinion for every pair.
pub(crate) const MAX_PRIVATE_NODES: usize = 20_000;
pub(crate) const MAX_TIMELINE_ROWS: u64 = 1_000_000;
pub(crate) const PACKETS_PER_S: RangeInclusive<f64> = 0.000_000_001..=100_000_000.0;
