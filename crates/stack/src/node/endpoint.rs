//! The two ends of a flow whose destination answers, and how packets find them by their ports.

use std::future::poll_fn;

use hopwatch_kernel::{Clock, Inbox};
use hopwatch_net::{FlowId, Instant, NodeId};
use rustc_hash::FxHashMap;

use super::Node;
use super::sender::FlowSender;
use crate::{Datagram, NodeObservation, TransportEvent};

/// Clients take IANA's dynamic ports in turn.
const FIRST_CLIENT_PORT: u32 = 49_152;
const CLIENT_PORTS: u32 = 16_384;
/// A client that has used all its ports on one server goes on with the server's ports from here.
const FIRST_SPARE_SERVER_PORT: u32 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IpProtocol {
    Udp,
    Tcp,
}

/// What tells the packets of one direction of a connection from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FiveTuple {
    protocol: IpProtocol,
    source: (NodeId, u16),
    destination: (NodeId, u16),
}

impl FiveTuple {
    fn of(datagram: &Datagram) -> Option<Self> {
        let is_tcp = datagram.tcp_header().is_some();
        Some(Self {
            protocol: if is_tcp { IpProtocol::Tcp } else { IpProtocol::Udp },
            source: (datagram.source(), datagram.source_port()?),
            destination: (datagram.destination(), datagram.port()?),
        })
    }

    fn reversed(self) -> Self {
        Self { source: self.destination, destination: self.source, ..self }
    }
}

/// The inboxes of all endpoints. They are kept apart from the nodes' own, because a flow outlives
/// its node's state.
#[derive(Default)]
pub(super) struct Connections {
    /// `None` once the endpoint is gone.
    inboxes: Vec<Option<Inbox<Datagram>>>,
    /// The position in `inboxes` of the endpoint that receives these packets.
    positions: FxHashMap<FiveTuple, usize>,
    /// How many connections each client has to each server.
    opened: FxHashMap<[NodeId; 2], u32>,
}

impl Connections {
    /// Gives a datagram to its endpoint. Returns false if it belongs to no connection.
    pub(super) fn deliver(&mut self, clock: &Clock, datagram: &Datagram) -> bool {
        let position = FiveTuple::of(datagram).and_then(|tuple| self.positions.get(&tuple));
        let Some(&position) = position else { return false };
        if let Some(inbox) = &mut self.inboxes[position] {
            inbox.push(clock, datagram.clone());
        }
        true
    }

    /// Returns a client's port and a server's that no other connection between these nodes has.
    fn next_ports(&mut self, nodes: [NodeId; 2], server_port: u16) -> [u16; 2] {
        let opened = self.opened.entry(nodes).or_default();
        let client_port = FIRST_CLIENT_PORT + *opened % CLIENT_PORTS;
        let server_port = match *opened / CLIENT_PORTS {
            0 => server_port,
            lap => (FIRST_SPARE_SERVER_PORT + lap) as u16,
        };
        *opened += 1;
        [client_port as u16, server_port]
    }
}

/// One end of a flow, which exchanges packets with the other end and with nobody else.
pub struct Endpoint {
    node: Node,
    /// The direction of the flow in which this end sends.
    flow: FlowId,
    outgoing: FiveTuple,
    /// The position of its inbox among the [`Connections`].
    position: usize,
}

impl Endpoint {
    pub(crate) fn pair(
        flow: FlowId,
        [client, server]: [Node; 2],
        protocol: IpProtocol,
        server_port: u16,
    ) -> [Self; 2] {
        let [client_port, server_port] =
            client.world.connections.borrow_mut().next_ports([client.id, server.id], server_port);
        let source = (client.id, client_port);
        let destination = (server.id, server_port);
        let forward = FiveTuple { protocol, source, destination };
        [Self::open(client, flow, forward), Self::open(server, flow.reverse(), forward.reversed())]
    }

    fn open(node: Node, flow: FlowId, outgoing: FiveTuple) -> Self {
        let mut connections = node.world.connections.borrow_mut();
        let position = connections.inboxes.len();
        connections.inboxes.push(Some(Inbox::default()));
        connections.positions.insert(outgoing.reversed(), position);
        drop(connections);
        Self { node, flow, outgoing, position }
    }

    pub fn node(&self) -> &Node {
        &self.node
    }

    /// This end's port and the other end's.
    pub fn ports(&self) -> [u16; 2] {
        let (_, own_port) = self.outgoing.source;
        let (_, other_port) = self.outgoing.destination;
        [own_port, other_port]
    }

    /// Sends a UDP datagram to the other end.
    pub fn send_datagram(&self, payload: &[u8]) {
        self.sender().send_bytes(self.ports(), payload);
    }

    /// Sends a TCP segment to the other end. The header must hold this end's [ports](Self::ports).
    pub fn send_segment(&self, tcp_header: &[u8], payload: &[u8]) {
        self.sender().send_segment(tcp_header, payload);
    }

    /// Waits for the next packet from the other end, or gives `None` at the deadline.
    pub fn recv_until(&self, deadline: Instant) -> impl Future<Output = Option<Datagram>> {
        let world = &self.node.world;
        poll_fn(move |cx| {
            let mut connections = world.connections.borrow_mut();
            let inbox = connections.inboxes[self.position].as_mut();
            inbox.expect("an endpoint has an inbox").poll_recv_until(&world.clock, cx, deadline)
        })
    }

    /// Tells the metrics of something that only this end knows.
    pub fn report(&self, event: TransportEvent) {
        self.node.world.log.push(NodeObservation::Transport { flow: self.flow, event });
    }

    fn sender(&self) -> FlowSender<'_> {
        let (destination, _) = self.outgoing.destination;
        FlowSender { node: &self.node, flow: self.flow, destination }
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.node.world.connections.borrow_mut().inboxes[self.position] = None;
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;

    #[test]
    fn connections_between_two_nodes_never_share_their_ports() {
        let mut connections = Connections::default();
        let mut seen = FxHashSet::default();
        for _ in 0..3 * CLIENT_PORTS {
            let [client, server] = connections.next_ports([NodeId(0), NodeId(1)], 9);
            assert!(seen.insert([client, server]));
            let [client, server] = connections.next_ports([NodeId(1), NodeId(0)], 9);
            assert!(seen.insert([server, client]));
        }
    }
}
