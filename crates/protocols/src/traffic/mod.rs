//! Sources of data packets.

mod exchange;
mod flow;

pub use exchange::{Exchange, Order, Partners, pass_on};
pub use flow::{Flow, Pattern};
