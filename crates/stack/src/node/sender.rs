//! Where data packets are made.

use hopwatch_net::{Departure, DropReason, FlowId, Frame, Instant, NodeId, PacketId, PacketInfo};

use super::Node;
use super::hosts::Input;
use crate::Datagram;

/// Sends one flow's packets from a node. Each counts as sent from the moment that it is made.
#[derive(Clone, Copy)]
pub struct FlowSender<'a> {
    pub node: &'a Node,
    pub flow: FlowId,
    pub destination: NodeId,
}

impl FlowSender<'_> {
    /// Gives the node's router a packet of `payload` zero bytes.
    #[inline]
    pub fn send(self, payload: u32) {
        self.submit(self.blank_packet(payload));
    }

    /// Like [`send`](Self::send), and tells when the packet has left the node.
    pub fn send_tracked(self, payload: u32) -> Departure {
        let frame = self.blank_packet(payload);
        let trail = frame.trail.as_ref().expect("a data frame has a trail");
        let departure = trail.departure(&self.node.world.clock);
        self.submit(frame);
        departure
    }

    /// Sends a packet of `payload` zero bytes straight to a neighbour, past the node's router.
    #[inline]
    pub fn send_via(self, neighbour: NodeId, payload: u32) {
        self.node.send_frame(neighbour, self.blank_packet(payload), Instant::ZERO);
    }

    /// Gives the node's router a packet with real bytes, from the first of `ports` to the second.
    ///
    /// At the destination, bytes for [`DATA_PORT`](crate::DATA_PORT) come out as an observation, and
    /// others go to the socket that is bound to their port.
    pub fn send_bytes(self, ports: [u16; 2], bytes: &[u8]) {
        let Self { node, destination, .. } = self;
        let number = self.next_identification();
        let datagram = Datagram::carrying(node.id, destination, number, ports, bytes);
        self.submit(self.packet(datagram, bytes.len() as u32, true));
    }

    /// Gives the node's router a TCP segment.
    pub(super) fn send_segment(self, tcp_header: &[u8], payload: &[u8]) {
        let Self { node, destination, .. } = self;
        let number = self.next_identification();
        let datagram = Datagram::segment(node.id, destination, number, tcp_header, payload);
        self.submit(self.packet(datagram, payload.len() as u32, true));
    }

    #[inline]
    fn blank_packet(self, payload: u32) -> Frame {
        let number = self.next_identification();
        let datagram = Datagram::data(self.node.id, self.destination, number, payload as usize);
        self.packet(datagram, payload, false)
    }

    /// The identification field of the node's next IPv4 packet.
    #[inline]
    fn next_identification(self) -> u16 {
        let mut host = self.node.world.hosts.host(self.node.id);
        let identification = host.next_identification;
        host.next_identification = identification.wrapping_add(1);
        identification
    }

    /// Numbers a new packet, and starts the record that gives it a fate.
    #[inline]
    fn packet(self, datagram: Datagram, payload: u32, has_content: bool) -> Frame {
        let Self { node, flow, destination } = self;
        let id = PacketId(node.world.packets_sent.get());
        node.world.packets_sent.set(id.0 + 1);
        let info =
            PacketInfo { id, sent_at: node.now(), flow, source: node.id, destination, payload };
        node.world.medium.borrow().new_packet(info, has_content, datagram.into_bytes())
    }

    /// Gives a packet to the node's router, or drops it as `node_down` if the node is down.
    #[inline]
    fn submit(self, frame: Frame) {
        let node = self.node;
        if node.is_up() {
            node.world.hosts.push(node.id, Input::Submitted(frame));
        } else if let Some(trail) = &frame.trail {
            trail.discard(node.id, DropReason::NodeDown, 0);
        }
    }
}
