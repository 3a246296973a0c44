//! Ad hoc On-Demand Distance Vector routing (RFC 3561).
//!
//! Left out: local repair of links that have worked, gratuitous replies, subnets and multicast.

mod discovery;
mod hello;
mod neighbours;
mod requests;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::VecDeque;

use hopwatch_net::{DropReason, Duration, Instant, NodeId};
use hopwatch_settings::units::Time;
use hopwatch_settings::{Checked, Scope, within};
use hopwatch_stack::{Datagram, Node, Packet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::discovery::Discovery;
use self::hello::Hellos;
use self::neighbours::Neighbours;
use self::requests::ReverseHop;
use self::table::{Broken, Table};
use self::wire::{MAX_AVOIDED, MAX_UNREACHABLE, Message, PORT, Sequence};
use super::duplicate_set::DuplicateSet;
use super::outbox::Outbox;
use super::protocol::{Protocol, Surroundings, Traits, check_buffer, check_pathrater};
use super::request_flooding::{RequestLimit, check_limit};
use super::send_buffer::SendBuffer;
use super::{BadMessage, Handlers, ROUTES_AVOIDED, first_sequence_number};

// The defaults of §10.
const ACTIVE_ROUTE_TIMEOUT: Duration = Duration::from_secs(3);
const DELETE_PERIOD: Duration = Duration::from_secs(15);
const MESSAGES_PER_SECOND: usize = 10;

/// The settings of AODV.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// How many packets may wait for a route.
    buffer: u32,
    /// Also find broken links by missing hellos, and not only by failed sends.
    hello: bool,
    /// The longest route, in hops.
    diameter: u8,
    /// The time that one hop is expected to take, from 1 ms to 3 s. It sets every wait for a reply.
    node_traversal_time: Time,
    /// Keep routes away from distrusted neighbours.
    pathrater: bool,
    /// The most requests a second of any one originator that a node answers for others or passes on.
    #[schemars(extend("x-default" = "no limit"))]
    request_limit: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            buffer: 64,
            hello: false,
            diameter: 35,
            node_traversal_time: Time::millis(40),
            pathrater: false,
            request_limit: None,
        }
    }
}

impl Settings {
    /// Checks the settings, and gives the protocol that runs with them.
    pub(super) fn protocol(
        &mut self,
        scope: &mut Scope,
        surroundings: Surroundings,
    ) -> Checked<Protocol> {
        within(&scope.key("diameter"), self.diameter, 2..=u8::MAX)?;
        // A slower hop could carry nothing before its route expired.
        let hop_times = Time::millis(1)..=Time(ACTIVE_ROUTE_TIMEOUT);
        within(&scope.key("node_traversal_time"), self.node_traversal_time, hop_times)?;
        check_limit(scope, self.request_limit)?;
        check_pathrater(scope, &mut self.pathrater, surroundings);
        let traits = Traits {
            follows_tactics: true,
            has_pathrater: self.pathrater,
            buffer_key: Some(check_buffer(scope, self.buffer)?),
            ..Traits::default()
        };
        let settings = *self;
        Ok(Protocol::built_in(traits, move |node| Aodv::new(node, settings)))
    }
}

struct Aodv {
    settings: Settings,
    sequence: Sequence,
    request_id: u32,
    table: Table,
    requests_seen: DuplicateSet,
    discoveries: Vec<Discovery>,
    buffer: SendBuffer,
    outbox: Outbox<(&'static str, Datagram)>,
    own_request_limit: RateLimit,
    error_limit: RateLimit,
    request_limit: Option<Box<RequestLimit>>,
    neighbours: Neighbours,
    reverse_hops: Vec<ReverseHop>,
    /// The neighbours that the pathrater has last turned down, from the oldest.
    avoided: Vec<NodeId>,
    hellos: Hellos,
    /// This node is part of an active route until then.
    active_until: Instant,
    /// After a restart, it takes no part in finding routes until then, because neighbours may still
    /// route through it (§6.13).
    quiet_until: Instant,
}

/// The times of the last second's messages.
#[derive(Default)]
struct RateLimit(VecDeque<Instant>);

impl RateLimit {
    /// Counts one more message if there is room for it. If not, the error says when there will be.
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
    let datagram = Datagram::udp(node.id(), neighbour, 1, PORT, &message.emit());
    node.send_typed_message(neighbour, message.type_name(), datagram);
}

impl Aodv {
    fn new(node: &Node, settings: Settings) -> Self {
        Self {
            settings,
            sequence: Sequence(first_sequence_number(node, 32)),
            request_id: first_sequence_number(node, 16),
            table: Table::default(),
            requests_seen: DuplicateSet::new(DELETE_PERIOD * 4),
            discoveries: Vec::new(),
            buffer: SendBuffer::new(settings.buffer as usize),
            outbox: Outbox::new(node),
            own_request_limit: RateLimit::default(),
            error_limit: RateLimit::default(),
            request_limit: RequestLimit::new(settings.request_limit),
            neighbours: Neighbours::default(),
            reverse_hops: Vec::new(),
            avoided: Vec::new(),
            hellos: Hellos::new(node, settings.hello),
            active_until: Instant::ZERO,
            quiet_until: if node.restarts() > 0 {
                node.now() + DELETE_PERIOD
            } else {
                Instant::ZERO
            },
        }
    }

    fn net_traversal_time(&self) -> Duration {
        self.settings.node_traversal_time.0 * 2 * self.settings.diameter.into()
    }

    /// Whether the pathrater rules `neighbour` out as the next hop to `destination`.
    fn avoids(&mut self, node: &Node, neighbour: NodeId, destination: NodeId) -> bool {
        let avoids =
            self.settings.pathrater && neighbour != destination && node.distrusts(neighbour);
        if avoids && !self.avoided.contains(&neighbour) {
            if self.avoided.len() == MAX_AVOIDED {
                self.avoided.remove(0);
            }
            self.avoided.push(neighbour);
        }
        avoids
    }

    /// Broadcasts a message after a random jitter.
    fn broadcast(&mut self, node: &Node, ttl: u8, message: &Message) {
        self.hellos.last_broadcast = node.now();
        // The only reply that is broadcast is a hello (§6.9).
        let name = if matches!(message, Message::Reply(_)) { "hello" } else { message.type_name() };
        let datagram = Datagram::udp(node.id(), NodeId::BROADCAST, ttl, PORT, &message.emit());
        self.outbox.push(node.now(), (name, datagram));
    }

    /// Sends a packet along its route. Without one, a source searches, and a relay reports an error.
    fn forward(&mut self, node: &Node, packet: Packet) {
        let now = node.now();
        let destination = packet.destination();
        if packet.previous_hop().is_some() {
            self.table.revive(destination, now + ACTIVE_ROUTE_TIMEOUT, now);
        }
        let next_hop = self.table.valid(destination, now).map(|route| route.next_hop);
        if let Some(next_hop) =
            next_hop.filter(|&next_hop| self.avoids(node, next_hop, destination))
        {
            node.count(ROUTES_AVOIDED, 1);
            let broken = self.table.break_routes(next_hop, [(destination, None)].into_iter(), now);
            self.report(node, broken);
        }
        match (self.table.valid(destination, now), packet.previous_hop()) {
            (Some(route), previous_hop) => {
                let next_hop = route.next_hop;
                if let Some(previous) = previous_hop {
                    self.table.add_precursor(destination, previous, now);
                }
                self.keep_alive(destination, now);
                self.send_data(node, next_hop, packet);
            }
            (None, None) => self.await_route(node, packet),
            // §6.11, case ii.
            (None, Some(previous)) => {
                if now < self.quiet_until {
                    self.quiet_until = now + DELETE_PERIOD;
                }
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

    /// Sends a packet that this node has kept back, if need be after a search of its own (§6.12).
    fn reroute(&mut self, node: &Node, packet: Packet) {
        if self.table.valid(packet.destination(), node.now()).is_some() {
            self.forward(node, packet);
        } else {
            self.await_route(node, packet);
        }
    }

    /// Keeps a packet, and starts a search for its destination.
    fn await_route(&mut self, node: &Node, packet: Packet) {
        self.discover(node, packet.destination());
        self.buffer.push(node, packet);
    }

    /// Using a route keeps it, and the one to its next hop, alive (§6.2).
    fn keep_alive(&mut self, destination: NodeId, now: Instant) {
        self.active_until = now + ACTIVE_ROUTE_TIMEOUT;
        if let Some(route) = self.table.valid(destination, now) {
            route.extend(self.active_until);
            let next_hop = route.next_hop;
            // Only a direct route to the next hop has been shown to work.
            if let Some(route) = self.table.valid(next_hop, now)
                && route.next_hop == next_hop
            {
                route.extend(self.active_until);
            }
        }
    }

    fn lose_link(&mut self, node: &Node, neighbour: NodeId) {
        let broken = self.table.break_link(neighbour, node.now());
        self.report(node, broken);
    }

    /// Tells the precursors of broken routes about them, in Route Errors (§6.11).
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
}

impl Handlers for Aodv {
    fn handle_packet(&mut self, node: &Node, packet: Packet) {
        if let Some(previous) = packet.previous_hop() {
            self.hellos.note_heard(previous, node.now());
            self.confirm_link(node, previous);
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
        let now = node.now();
        let message = Message::parse(datagram.payload())?;
        let is_broadcast = datagram.destination() == NodeId::BROADCAST;
        self.hellos.note_heard(from, now);
        if !is_broadcast {
            self.confirm_link(node, from);
        }
        match message {
            Message::Request(_) | Message::Reply(_) if now < self.quiet_until => {}
            Message::Request(_) | Message::Reply(_) if self.neighbours.is_suspect(from) => {
                self.screen(node, from, datagram.ttl(), message);
            }
            Message::Request(request) => self.handle_request(node, from, datagram.ttl(), request),
            Message::Reply(reply) => {
                let is_hello = is_broadcast && reply.originator == reply.destination;
                if is_hello {
                    self.hellos.note_hello(from, now);
                }
                if reply.wants_ack {
                    unicast(node, from, &Message::ReplyAck);
                }
                let lifetime = if is_hello { reply.lifetime } else { ACTIVE_ROUTE_TIMEOUT };
                self.table.hear(from, now + lifetime, now);
                self.handle_reply(node, from, reply);
            }
            Message::ReplyAck => {}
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

    /// A source tries again. So does a relay whose link has never worked, as it is probably one-way.
    fn handle_link_failure(&mut self, node: &Node, neighbour: NodeId, packet: Option<Packet>) {
        let repairs = self.neighbours.is_untried(neighbour);
        let is_kept = |packet: &Packet| repairs || packet.previous_hop().is_none();
        self.neighbours.note_failure(neighbour);
        self.lose_link(node, neighbour);
        for packet in packet.filter(is_kept).into_iter().chain(node.recall(neighbour)) {
            if is_kept(&packet) {
                self.reroute(node, packet);
            } else {
                node.discard(packet, DropReason::NoRoute);
            }
        }
    }

    /// Only a failed reply puts a neighbour on the blacklist (§6.8).
    fn handle_message_failure(&mut self, node: &Node, neighbour: NodeId, message: &Datagram) {
        self.handle_link_failure(node, neighbour, None);
        if let Ok(Message::Reply(_)) = Message::parse(message.payload()) {
            self.blacklist(node, neighbour);
        }
    }

    fn handle_flood_request(&mut self, node: &Node) {
        self.flood_request(node);
    }

    fn handle_timeout(&mut self, node: &Node) {
        self.buffer.expire(node);
        self.continue_probes(node);
        self.continue_discoveries(node);
        if self.hellos.next_at <= node.now() {
            self.drop_silent_neighbours(node);
            self.say_hello(node);
        }
        while let Some((name, message)) = self.outbox.pop_due(node.now()) {
            node.send_typed_message(NodeId::BROADCAST, name, message);
        }
    }

    fn poll_timeout(&self) -> Instant {
        let discoveries = self.discoveries.iter().map(|discovery| discovery.deadline);
        let others = [
            self.outbox.next_at(),
            self.hellos.next_at,
            self.buffer.next_expiry(),
            self.neighbours.next_deadline(),
        ];
        discoveries.chain(others).fold(Instant::NEVER, Instant::min)
    }
}
