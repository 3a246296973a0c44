//! Flows that a file lists.

pub(super) mod cbrgen;
pub(super) mod csv;

use hopwatch_net::Instant;
use hopwatch_protocols::tcp::Congestion;
use hopwatch_protocols::traffic::Pattern;

/// A flow whose ends are still the file's ids.
#[derive(Clone, Debug, PartialEq)]
pub struct FlowRecord {
    pub from: String,
    pub to: String,
    pub transport: TransportRecord,
    pub pattern: Pattern,
    /// The bytes in a packet. Under TCP, that is the segment size.
    pub payload: u32,
    /// The bytes to send in all, if the flow is a transfer.
    pub size: Option<u64>,
    pub start: Instant,
    /// [`Instant::NEVER`] if it goes on until the run ends.
    pub stop: Instant,
    /// The most packets that it sends.
    pub limit: Option<u64>,
    pub line: usize,
}

/// What a file says of a flow's transport. The scenario supplies the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportRecord {
    Udp,
    /// TCP, with the congestion control that the file names, if any.
    Tcp {
        congestion: Option<Congestion>,
    },
    /// A TCP agent of ns-2, which always has a receive window of its own, here in bytes.
    Ns2Tcp {
        receive_window: u64,
    },
}

impl TransportRecord {
    /// What ns-2's agents run as, unless the scenario writes `tcp.congestion`. They are older than
    /// CUBIC, and Reno is the nearest to them.
    pub const NS2_CONGESTION: Congestion = Congestion::Reno;

    pub fn is_tcp(self) -> bool {
        self != Self::Udp
    }
}
