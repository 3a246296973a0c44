//! What can become of a packet or a frame.

use crate::{FlowId, Instant, NodeId, PacketId};

/// Why a copy of a packet went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DropReason {
    /// A relay chose not to forward it.
    Refused,
    /// The link lost it, and does not retry.
    LinkLoss,
    /// The link lost every attempt.
    RetryLimit,
    /// A queue was full.
    QueueFull,
    /// The node had no route to the destination.
    NoRoute,
    /// A routing protocol had no more room to keep it.
    BufferFull,
    /// The node had seen the packet before.
    Duplicate,
    /// It made 255 hops.
    TtlExpired,
    /// Its link was down, or there was none.
    LinkDown,
    /// A node was switched off.
    NodeDown,
    /// A partition cut it off.
    Partition,
    /// The receiver could not parse it.
    Malformed,
    /// The protocol let go of it and gave no reason.
    Discarded,
    /// It outlived the lifetime that its routing protocol gave it.
    Expired,
}

impl DropReason {
    #[doc(hidden)]
    pub const ALL: [Self; 14] = [
        Self::Refused,
        Self::LinkLoss,
        Self::RetryLimit,
        Self::QueueFull,
        Self::NoRoute,
        Self::BufferFull,
        Self::Duplicate,
        Self::TtlExpired,
        Self::LinkDown,
        Self::NodeDown,
        Self::Partition,
        Self::Malformed,
        Self::Discarded,
        Self::Expired,
    ];

    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Refused => "refused",
            Self::LinkLoss => "link_loss",
            Self::RetryLimit => "retry_limit",
            Self::QueueFull => "queue_full",
            Self::NoRoute => "no_route",
            Self::BufferFull => "buffer_full",
            Self::Duplicate => "duplicate",
            Self::TtlExpired => "ttl_expired",
            Self::LinkDown => "link_down",
            Self::NodeDown => "node_down",
            Self::Partition => "partition",
            Self::Malformed => "malformed",
            Self::Discarded => "discarded",
            Self::Expired => "expired",
        }
    }
}

/// Why and where a packet was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    pub reason: DropReason,
    /// The node that held it last.
    pub node: NodeId,
    /// The neighbour that it was on its way to, if it had been given to a link.
    pub towards: Option<NodeId>,
}

/// What never changes about a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketInfo {
    pub id: PacketId,
    pub sent_at: Instant,
    pub flow: FlowId,
    pub source: NodeId,
    pub destination: NodeId,
    pub payload: u32,
}

/// Why a node did not receive a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    /// A link lost it, or there is no connection.
    Lost,
    /// Another frame overlapped it, or the node was itself transmitting.
    Collision,
    /// A fade, or the random loss of the radio or of one of its links, ruined it.
    Fading,
    /// The node was out of range.
    MovedAway,
    /// Noise alone corrupted it, under error-rate reception.
    BitErrors,
}

impl Miss {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lost => "unreachable",
            Self::Collision => "collision",
            Self::Fading => "fading",
            Self::MovedAway => "moved_away",
            Self::BitErrors => "bit_errors",
        }
    }
}
