//! What a medium carries from one node to the next.

use bytes::Bytes;

use crate::packet::Trail;
use crate::{Datagram, DropReason, GOSSIP_PORT, Handover, Loss, NodeId, Packet, PacketId};

/// What a transmission is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    Data,
    Control,
    Gossip,
    Ack,
}

impl FrameKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Control => "control",
            Self::Gossip => "gossip",
            Self::Ack => "ack",
        }
    }
}

/// Bytes for a neighbour. The receiver learns nothing but the bytes and who sent them.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) bytes: Bytes,
    pub(crate) to: NodeId,
    pub(crate) kind: FrameKind,
    pub(crate) trail: Option<Trail>,
    /// The sender's watch on the receiver.
    pub(crate) watch: Option<Handover>,
}

impl Frame {
    #[inline]
    pub(crate) fn data(to: NodeId, packet: Packet) -> Self {
        Self {
            bytes: packet.datagram.into_bytes(),
            to,
            kind: FrameKind::Data,
            trail: Some(packet.trail),
            watch: None,
        }
    }

    pub(crate) fn message(to: NodeId, message: Datagram) -> Self {
        let kind = if message.port() == Some(GOSSIP_PORT) {
            FrameKind::Gossip
        } else {
            FrameKind::Control
        };
        Self { bytes: message.into_bytes(), to, kind, trail: None, watch: None }
    }

    #[inline]
    pub(crate) fn packet_id(&self) -> Option<PacketId> {
        self.trail.as_ref().map(|trail| trail.info().id)
    }

    /// The previous hop's watch on the sender, if it is listening for this very frame.
    #[inline]
    pub(crate) fn watched_by(&self) -> Option<&Handover> {
        self.trail.as_ref()?.watch.as_ref()
    }

    /// Records that the frame got no further than `sender`'s side of the link.
    pub(crate) fn lose(&self, sender: NodeId, reason: DropReason) {
        if let Some(trail) = &self.trail {
            trail.lose(Loss { reason, node: sender, towards: Some(self.to) });
        }
    }
}
