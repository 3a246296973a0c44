//! What one packet is to its TCP connection.

use hopwatch_net::{FlowId, Instant, Observation, PacketId, PacketInfo};
use hopwatch_report::words::count;
use hopwatch_stack::{NodeObservation, Observer, SegmentKind, TransportEvent};

/// An observer that finds out which segment a packet is, and whether that was sent again.
pub(super) struct SegmentStory {
    id: PacketId,
    /// What the next packet to be sent is, if it is a segment.
    announced: Option<Segment>,
    /// The packet and what it is, once it has been sent as a segment.
    subject: Option<(PacketInfo, Segment)>,
    is_lost: bool,
    /// The next packet that held the same segment.
    repeat: Option<PacketInfo>,
}

#[derive(Clone, Copy)]
struct Segment {
    flow: FlowId,
    kind: SegmentKind,
    offset: u64,
    is_retransmission: bool,
}

impl Segment {
    fn repeats(self, earlier: Self) -> bool {
        self.is_retransmission
            && self.flow == earlier.flow
            && self.kind == earlier.kind
            && self.offset == earlier.offset
    }
}

impl SegmentStory {
    pub(super) fn new(id: PacketId) -> Self {
        Self { id, announced: None, subject: None, is_lost: false, repeat: None }
    }

    /// Says what the packet is, if it is a segment.
    pub(super) fn role(&self) -> Option<String> {
        let (packet, segment) = self.subject?;
        let content = match segment.kind {
            SegmentKind::Syn => "TCP's SYN, which asks to open the connection".to_owned(),
            SegmentKind::SynAck => "TCP's SYN-ACK, which accepts the connection".to_owned(),
            SegmentKind::Ack => "a TCP ACK, with no data".to_owned(),
            SegmentKind::Fin => "TCP's FIN, which ends this direction's stream".to_owned(),
            SegmentKind::Data => {
                // Counting from 1 gives the relative sequence numbers that Wireshark shows.
                let first = count(segment.offset + 1);
                let last = count(segment.offset + u64::from(packet.payload));
                format!("a TCP segment with bytes {first} to {last} of the stream")
            }
        };
        let repetition = if segment.is_retransmission { " It is a retransmission." } else { "" };
        Some(format!("It is {content}.{repetition}"))
    }

    /// Says whether TCP sent the segment again, unless it neither did so nor lost the packet.
    pub(super) fn sequel(&self) -> Option<String> {
        let (_, segment) = self.subject?;
        if let Some(PacketInfo { id, sent_at, .. }) = self.repeat {
            return Some(format!("TCP sent it again at {sent_at}, as packet {}.", id.0));
        }
        let sentence = match segment.kind {
            SegmentKind::Ack => "TCP does not send an ACK again, since any later one covers it.",
            _ => "TCP did not send it again before the run ended.",
        };
        self.is_lost.then(|| sentence.to_owned())
    }

    fn note_sent(&mut self, packet: PacketInfo) {
        let Some(segment) = self.announced.take() else { return };
        if packet.id == self.id {
            self.subject = Some((packet, segment));
        } else if self.subject.is_some_and(|(_, subject)| segment.repeats(subject)) {
            self.repeat.get_or_insert(packet);
        }
    }
}

impl Observer for SegmentStory {
    fn observe(&mut self, _: Instant, observation: &Observation) {
        match observation {
            Observation::Sent(packet) => self.note_sent(*packet),
            Observation::Lost { packet, .. } if packet.id == self.id => self.is_lost = true,
            _ => {}
        }
    }

    fn observe_node(&mut self, _: Instant, observation: &NodeObservation) {
        if let NodeObservation::Transport { flow, event } = *observation
            && let TransportEvent::Segment { kind, offset, is_retransmission } = event
        {
            self.announced = Some(Segment { flow, kind, offset, is_retransmission });
        }
    }
}
