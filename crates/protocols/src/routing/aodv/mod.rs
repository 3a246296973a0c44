//! Ad hoc On-Demand Distance Vector routing (RFC 3561).
//!
//! Left out: local repair, gratuitous replies, reply acknowledgements, subnets, multicast, and the
//! wait after a reboot.

mod discovery;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::VecDeque;

use hopwatch_net::{Datagram, DropReason, Duration, Instant, Node, NodeId, Packet, Stream, Tactic};

use self::discovery::Discovery;
use self::table::{Broken, Table};
use self::wire::{MAX_AVOIDED, MAX_UNREACHABLE, Message, PORT, Reply, Sequence};
use super::outbox::Outbox;
use super::seen::Seen;
use super::send_buffer::SendBuffer;
use super::{BadMessage, Router};

// The defaults of §10.
const ACTIVE_ROUTE_TIMEOUT: Duration = Duration::from_secs(3);
const NODE_TRAVERSAL_TIME: Duration = Duration::from_millis(40);
const HELLO_INTERVAL: Duration = Duration::from_secs(1);
/// ALLOWED_HELLO_LOSS intervals.
const HELLO_LIFETIME: Duration = Duration::from_secs(2);
const DELETE_PERIOD: Duration = Duration::from_secs(15);
const MESSAGES_PER_SECOND: usize = 10;
const BLACKLIST_TIMEOUT: Duration = Duration::from_millis(5600);
/// A hello comes up to this much early, so that neighbours do not stay in step.
const HELLO_JITTER: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// Also find broken links by missing hellos (§6.9), and not only by failed sends.
    pub hello: bool,
    /// NET_DIAMETER: the longest route.
    pub diameter: u8,
    /// How many packets may wait for a route.
    pub buffer: usize,
    /// Keep routes away from neighbours that this node holds bad.
    pub pathrater: bool,
}

pub struct Aodv {
    settings: Settings,
    sequence: Sequence,
    request_id: u32,
    table: Table,
    requests_seen: Seen,
    discoveries: Vec<Discovery>,
    buffer: SendBuffer,
    outbox: Outbox<Datagram>,
    request_limit: RateLimit,
    error_limit: RateLimit,
    /// Neighbours that can be heard but not reached, and until when their requests are ignored (§6.8).
    blacklist: Vec<(NodeId, Instant)>,
    /// The neighbours that the pathrater has last turned down, from the oldest.
    avoided: Vec<NodeId>,
    next_hello: Instant,
    hello_stream: Stream,
    last_broadcast: Instant,
    /// This node is part of an active route until then.
    active_until: Instant,
    /// Neighbours that send hellos, and when each was last heard.
    greeters: Vec<(NodeId, Instant)>,
}

/// The times of the last second's messages.
#[derive(Default)]
struct RateLimit(VecDeque<Instant>);

impl RateLimit {
    /// The error is when there will be room.
    fn admit(&mut self, now: Instant) -> Result<(), Instant> {
        if self.0.len() == MESSAGES_PER_SECOND {
            let room_at = self.0[0] + Duration::from_secs(1);
            if now < room_at {
                return Err(room_at);
            }
            self.0.pop_front();
        }
        self.0.push_back(now);
        Ok(())
    }
}

fn unicast(node: &Node, neighbour: NodeId, message: &Message) {
    node.send_message(neighbour, Datagram::udp(node.id(), neighbour, 1, PORT, &message.emit()));
}

impl Aodv {
    pub fn new(node: &Node, settings: Settings) -> Self {
        let mut hello_stream = node.stream("hello");
        Self {
            settings,
            sequence: Sequence::default(),
            request_id: 0,
            table: Table::default(),
            requests_seen: Seen::recently(DELETE_PERIOD * 4),
            discoveries: Vec::new(),
            buffer: SendBuffer::new(settings.buffer),
            outbox: Outbox::new(node),
            request_limit: RateLimit::default(),
            error_limit: RateLimit::default(),
            blacklist: Vec::new(),
            avoided: Vec::new(),
            next_hello: if settings.hello {
                node.now() + hello_stream.up_to(HELLO_INTERVAL)
            } else {
                Instant::NEVER
            },
            hello_stream,
            last_broadcast: Instant::ZERO,
            active_until: Instant::ZERO,
            greeters: Vec::new(),
        }
    }

    fn net_traversal_time(&self) -> Duration {
        NODE_TRAVERSAL_TIME * 2 * self.settings.diameter.into()
    }

    /// Whether the pathrater rules `neighbour` out as the next hop to `destination`.
    fn avoids(&mut self, node: &Node, neighbour: NodeId, destination: NodeId) -> bool {
        let avoids =
            self.settings.pathrater && neighbour != destination && node.distrusts(neighbour);
        if avoids && !self.avoided.contains(&neighbour) {
            self.avoided.drain(..usize::from(self.avoided.len() == MAX_AVOIDED));
            self.avoided.push(neighbour);
        }
        avoids
    }

    fn broadcast(&mut self, node: &Node, ttl: u8, message: &Message) {
        self.last_broadcast = node.now();
        self.outbox.push(
            node.now(),
            Datagram::udp(node.id(), NodeId::BROADCAST, ttl, PORT, &message.emit()),
        );
    }

    fn forward(&mut self, node: &Node, packet: Packet) {
        let (now, destination) = (node.now(), packet.destination());
        let next_hop = self.table.valid(destination, now).map(|route| route.next_hop);
        if let Some(next_hop) =
            next_hop.filter(|&next_hop| self.avoids(node, next_hop, destination))
        {
            node.count("routes_avoided", 1);
            let broken = self.table.break_routes(next_hop, [(destination, None)].into_iter(), now);
            self.report(node, broken);
        }
        match (self.table.valid(destination, now), packet.previous_hop()) {
            (Some(route), previous_hop) => {
                let next_hop = route.next_hop;
                previous_hop
                    .into_iter()
                    .for_each(|previous| self.table.add_precursor(destination, previous, now));
                self.keep_alive(destination, now);
                node.send(next_hop, packet);
            }
            (None, None) => {
                self.buffer.push(node, packet);
                self.discover(node, destination);
            }
            // §6.11, case ii.
            (None, Some(previous)) => {
                let sequence = self
                    .table
                    .known(destination, now)
                    .and_then(|route| route.sequence)
                    .unwrap_or_default();
                self.report(
                    node,
                    Broken {
                        destinations: vec![(destination, sequence)],
                        precursors: vec![previous],
                    },
                );
                node.discard(packet, DropReason::NoRoute);
            }
        }
    }

    /// Using a route keeps it, and the one to its next hop, alive (§6.2).
    fn keep_alive(&mut self, destination: NodeId, now: Instant) {
        self.active_until = now + ACTIVE_ROUTE_TIMEOUT;
        if let Some(route) = self.table.valid(destination, now) {
            route.extend(self.active_until);
            let next_hop = route.next_hop;
            self.table
                .valid(next_hop, now)
                .into_iter()
                .for_each(|route| route.extend(self.active_until));
        }
    }

    fn lose_link(&mut self, node: &Node, neighbour: NodeId) {
        let broken = self.table.break_link(neighbour, node.now());
        self.report(node, broken);
    }

    fn report(&mut self, node: &Node, Broken { destinations, precursors }: Broken) {
        for destinations in destinations.chunks(MAX_UNREACHABLE) {
            if self.error_limit.admit(node.now()).is_err() {
                return;
            }
            let error = Message::Error(destinations.to_vec());
            if precursors.iter().all(|&precursor| precursor == precursors[0]) {
                unicast(node, precursors[0], &error);
            } else {
                self.broadcast(node, 1, &error);
            }
        }
    }

    fn note_heard(&mut self, neighbour: NodeId, now: Instant) {
        self.greeters
            .iter_mut()
            .filter(|greeter| greeter.0 == neighbour)
            .for_each(|greeter| greeter.1 = now);
    }

    /// Only a node on an active route says hello, and only if it has broadcast nothing else (§6.9).
    fn greet(&mut self, node: &Node) {
        let now = node.now();
        let silent: Vec<_> =
            self.greeters.extract_if(.., |greeter| now - greeter.1 > HELLO_LIFETIME).collect();
        silent.into_iter().for_each(|(neighbour, _)| self.lose_link(node, neighbour));
        if now - self.last_broadcast < HELLO_INTERVAL - HELLO_JITTER {
            self.next_hello =
                self.last_broadcast + (HELLO_INTERVAL - self.hello_stream.up_to(HELLO_JITTER));
            return;
        }
        if now < self.active_until && node.tactic() != Tactic::Hide {
            let hello = Reply {
                hops: 0,
                destination: node.id(),
                sequence: self.sequence,
                originator: node.id(),
                lifetime: HELLO_LIFETIME,
            };
            self.broadcast(node, 1, &Message::Reply(hello));
        }
        self.next_hello = now + (HELLO_INTERVAL - self.hello_stream.up_to(HELLO_JITTER));
    }
}

impl Router for Aodv {
    fn handle_packet(&mut self, node: &Node, packet: Packet) {
        if let Some(previous) = packet.previous_hop() {
            self.note_heard(previous, node.now());
            // Only a way back that the packet really took is known to work.
            if self
                .table
                .valid(packet.source(), node.now())
                .is_some_and(|back| back.next_hop == previous)
            {
                self.keep_alive(packet.source(), node.now());
            }
            self.active_until = node.now() + ACTIVE_ROUTE_TIMEOUT;
        }
        if packet.destination() == node.id() {
            node.deliver(packet)
        } else {
            self.forward(node, packet)
        }
    }

    fn handle_message(
        &mut self,
        node: &Node,
        from: NodeId,
        datagram: &Datagram,
    ) -> Result<(), BadMessage> {
        if datagram.port() != Some(PORT) {
            return Err(BadMessage::Protocol);
        }
        let (now, message) = (node.now(), Message::parse(datagram.payload())?);
        self.note_heard(from, now);
        match message {
            Message::Request(request) => {
                self.table.hear(from, now + ACTIVE_ROUTE_TIMEOUT, now);
                self.handle_request(node, from, datagram.ttl(), request);
            }
            Message::Reply(reply) => {
                let is_hello = reply.originator == reply.destination;
                if is_hello && self.greeters.iter().all(|greeter| greeter.0 != from) {
                    self.greeters.push((from, now));
                }
                self.table.hear(
                    from,
                    now + if is_hello { reply.lifetime } else { ACTIVE_ROUTE_TIMEOUT },
                    now,
                );
                self.handle_reply(node, from, reply);
            }
            Message::Error(lost) => {
                let broken = self.table.break_routes(
                    from,
                    lost.into_iter().map(|(node, sequence)| (node, Some(sequence))),
                    now,
                );
                self.report(node, broken);
            }
        }
        self.conclude_discovery(node, from);
        Ok(())
    }

    /// A source tries again. A relay's packets are lost, since there is no local repair.
    fn handle_link_failure(&mut self, node: &Node, neighbour: NodeId, packet: Option<Packet>) {
        if packet.is_none() {
            self.blacklist.retain(|&(_, until)| node.now() < until);
            self.blacklist.push((neighbour, node.now() + BLACKLIST_TIMEOUT));
        }
        self.lose_link(node, neighbour);
        let own = packet.filter(|packet| packet.previous_hop().is_none());
        for packet in own.into_iter().chain(node.recall(neighbour)) {
            if packet.previous_hop().is_none() {
                self.forward(node, packet)
            } else {
                node.discard(packet, DropReason::NoRoute)
            }
        }
    }

    fn handle_timeout(&mut self, node: &Node) {
        self.buffer.expire(node);
        self.continue_discoveries(node);
        if self.next_hello <= node.now() {
            self.greet(node);
        }
        while let Some(message) = self.outbox.pop_due(node.now()) {
            node.send_message(NodeId::BROADCAST, message);
        }
    }

    fn poll_timeout(&self) -> Instant {
        let discoveries = self.discoveries.iter().map(|discovery| discovery.deadline);
        discoveries.fold(
            self.outbox.next_at().min(self.next_hello).min(self.buffer.next_expiry()),
            Instant::min,
        )
    }
}
