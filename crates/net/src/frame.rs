//! What the medium carries from one node to the next.

use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use bytes::Bytes;

use crate::in_flight::{InFlight, Reservation};
use crate::labels::Label;
use crate::{DropReason, FrameKind, HopRecord, Loss, NodeId, PacketId, Trail};

/// Opaque bytes for a neighbour. It is boxed because it changes hands several times on every hop.
#[derive(Clone)]
pub struct Frame(Box<Contents>);

/// The fields of a [`Frame`].
#[derive(Clone)]
pub struct Contents {
    pub bytes: Bytes,
    pub from: NodeId,
    /// A neighbour, or [`NodeId::BROADCAST`].
    pub to: NodeId,
    pub kind: FrameKind,
    /// The type of a control message.
    pub(crate) label: Label,
    /// Only a data packet has one.
    pub trail: Option<Trail>,
    /// The record of this hop, if the sender has asked for one.
    pub hop_record: Option<HopRecord>,
    reservation: Reservation,
}

/// What a link-layer header tells whoever decodes a frame.
#[derive(Clone, Copy)]
pub struct FrameHeader {
    pub from: NodeId,
    pub to: NodeId,
    pub kind: FrameKind,
}

impl Frame {
    /// A frame that is still at `from`, and has no addressee yet.
    #[inline]
    pub(crate) fn new(
        from: NodeId,
        kind: FrameKind,
        bytes: Bytes,
        trail: Option<Trail>,
        in_flight: &Rc<InFlight>,
    ) -> Self {
        let reservation = Reservation::new(in_flight, bytes.len());
        Self(Box::new(Contents {
            bytes,
            from,
            to: from,
            kind,
            label: Label::default(),
            trail,
            hop_record: None,
            reservation,
        }))
    }

    /// Counts the frame against the limit on memory again, after its length has changed.
    pub fn update_reservation(&mut self) {
        let length = self.bytes.len();
        self.reservation.resize(length);
    }

    /// Starts a record of what the addressee does with this packet. `None` for any other frame.
    pub fn record_hop(&mut self) -> Option<HopRecord> {
        self.hop_record = Some(HopRecord::new(self.packet_id()?, self.from, self.to));
        self.hop_record.clone()
    }

    #[inline]
    pub fn header(&self) -> FrameHeader {
        FrameHeader { from: self.from, to: self.to, kind: self.kind }
    }

    #[inline]
    pub(crate) fn length(&self) -> u32 {
        self.bytes.len() as u32
    }

    #[inline]
    pub(crate) fn packet_id(&self) -> Option<PacketId> {
        self.trail.as_ref().map(|trail| trail.info().id)
    }

    /// The record of the hop that brought this packet to its present sender, if there is one.
    #[inline]
    pub(crate) fn last_hop(&self) -> Option<&HopRecord> {
        self.trail.as_ref()?.last_hop.as_ref()
    }

    /// Makes this copy not count as a forward, because another copy of the same send does.
    pub(crate) fn mark_transmitted(&mut self) {
        if let Some(trail) = &mut self.trail {
            trail.transmitted = true;
        }
    }

    /// Records that the frame got no further than the sender's side of the link.
    pub fn lose(&self, reason: DropReason) {
        if let Some(trail) = &self.trail {
            trail.lose(Loss { reason, node: self.from, towards: Some(self.to) });
        }
    }
}

impl Deref for Frame {
    type Target = Contents;

    #[inline]
    fn deref(&self) -> &Contents {
        &self.0
    }
}

impl DerefMut for Frame {
    #[inline]
    fn deref_mut(&mut self) -> &mut Contents {
        &mut self.0
    }
}
