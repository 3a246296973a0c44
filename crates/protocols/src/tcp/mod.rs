//! TCP (RFC 9293), with timestamps, window scaling and selective acknowledgements.
//!
//! A [`Connection`] does no input or output and reads no clock: its owner gives it segments and
//! the time, and sends what it returns. Inside, places in a stream are 64-bit *positions* that never
//! wrap. The SYN is at position 0, the stream's byte k at k + 1, and the FIN after the last byte.

mod congestion;
mod connection;
mod rack;
mod rate_reduction;
mod receiver;
mod rtt;
mod scoreboard;
mod sender;
mod settings;
#[cfg(test)]
mod tests;
mod wire;

pub use congestion::Congestion;
pub(crate) use connection::Connection;
pub use settings::{MAX_WINDOW, TcpConfig, TcpSettings};
pub use wire::HEADER_BYTES;
pub(crate) use wire::Header;
