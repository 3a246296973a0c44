//! The idealised parts, which use knowledge that no real node has and send no packets.

mod board;
mod crowd;
mod docket;
mod routes;
mod umpire;

pub use board::Board;
pub use crowd::Crowd;
pub use docket::Docket;
pub(crate) use docket::Verdict;
pub use routes::{Metric, Routes, follow_routes};
pub use umpire::{Sight, Umpire};
