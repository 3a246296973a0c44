//! Flooding: every node but the destination broadcasts each packet once.

use hopwatch_net::{Datagram, DropReason, Duration, Instant, Node, NodeId, Packet};

use super::outbox::Outbox;
use super::seen::Seen;
use super::{BadMessage, Router};

/// Longer than a copy can wait in any queue that anyone would use.
const MEMORY: Duration = Duration::from_secs(600);

pub struct Flood {
    seen: Seen,
    outbox: Outbox<Packet>,
}

impl Flood {
    pub fn new(node: &Node) -> Self {
        node.decide_later();
        Self { seen: Seen::recently(MEMORY), outbox: Outbox::new(node) }
    }
}

impl Router for Flood {
    fn handle_packet(&mut self, node: &Node, packet: Packet) {
        if packet.destination() == node.id() {
            node.deliver(packet);
        } else if !self.seen.insert(packet.source(), packet.identification(), node.now()) {
            node.discard(packet, DropReason::Duplicate);
        } else if packet.previous_hop().is_none() {
            node.send(NodeId::BROADCAST, packet);
        } else if let Some(packet) = node.decide(packet) {
            self.outbox.push(node.now(), packet);
        }
    }

    fn handle_message(&mut self, _: &Node, _: NodeId, _: &Datagram) -> Result<(), BadMessage> {
        Err(BadMessage::Protocol)
    }

    fn handle_timeout(&mut self, node: &Node) {
        while let Some(packet) = self.outbox.pop_due(node.now()) {
            node.send(NodeId::BROADCAST, packet);
        }
    }

    fn poll_timeout(&self) -> Instant {
        self.outbox.next_at()
    }
}
