//! What a real link did: its capacity over time, or the fate of each packet.

pub(super) mod bits;
pub(super) mod mahimahi;
pub(super) mod ping;
pub(super) mod rates;
