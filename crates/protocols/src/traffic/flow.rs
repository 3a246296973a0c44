//! A flow: what one node sends to another, when, and over which transport.

use hopwatch_net::{Instant, NodeId, Seed};

use super::pattern::Pattern;
use crate::tcp::{self, TcpConfig};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp(TcpConfig),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    pub from: NodeId,
    pub to: NodeId,
    pub transport: Transport,
    pub pattern: Pattern,
    /// The bytes in a packet. Under TCP, that is the segment size.
    pub payload: u32,
    /// The bytes to send in all, if the flow is a transfer.
    pub size: Option<u64>,
    pub start: Instant,
    pub stop: Instant,
    /// The most packets that the source sends.
    pub limit: Option<u64>,
    /// The flow's own, so that no other flow affects its send times.
    pub seed: Seed,
}

impl Flow {
    /// A UDP flow of empty packets that lasts for the whole run, for the caller to fill in.
    pub fn new(from: NodeId, to: NodeId, pattern: Pattern, seed: Seed) -> Self {
        Self {
            from,
            to,
            transport: Transport::Udp,
            pattern,
            payload: 0,
            size: None,
            start: Instant::ZERO,
            stop: Instant::NEVER,
            limit: None,
            seed,
        }
    }

    pub fn is_tcp(&self) -> bool {
        self.transport != Transport::Udp
    }

    /// Whether the destination sends acknowledgements or answers.
    pub fn is_answered(&self) -> bool {
        self.is_tcp() || self.pattern.is_ping()
    }

    /// The bytes that IP and the transport add to each payload.
    pub fn header_bytes(&self) -> u32 {
        (if self.is_tcp() { tcp::HEADER_BYTES } else { hopwatch_stack::HEADER_BYTES }) as u32
    }

    /// The most payloads that the source sends, if its size or its limit bounds them. An empty
    /// transfer takes one.
    pub fn most_packets(&self) -> Option<u64> {
        let for_size = self.size.map(|size| size.div_ceil(self.payload.max(1).into()).max(1));
        for_size.into_iter().chain(self.limit).min()
    }

    /// The length of each payload in turn. Only the last of a transfer can be short.
    pub(super) fn payloads(&self) -> impl Iterator<Item = u32> + use<> {
        let payload = u64::from(self.payload);
        let size = self.size.unwrap_or(u64::MAX);
        let numbers = 0..self.most_packets().unwrap_or(u64::MAX);
        numbers.map(move |number| payload.min(size - number * payload) as u32)
    }

    /// When each payload leaves and its length, if the pattern has a pace.
    pub(super) fn schedule(&self) -> impl Iterator<Item = (Instant, u32)> + use<> {
        self.pattern.send_times(self.start..self.stop, self.seed).zip(self.payloads())
    }
}
