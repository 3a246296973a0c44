//! Optimized Link State Routing (RFC 3626): the core protocol, on one interface for each node.
//!
//! Left out: MID and HNA messages, link hysteresis, redundant relays, messages sent
//! early after a change, and splitting a message over several packets.

mod neighbourhood;
mod pathrater;
mod search;
mod topology;
mod wire;

use hopwatch_net::{DropReason, Duration, Instant, NodeId, Stream};
use hopwatch_settings::units::Time;
use hopwatch_settings::{Checked, Scope, within};
use hopwatch_stack::{Datagram, Node, Packet, Tactic};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::neighbourhood::{Doubts, Neighbourhood, WILL_ALWAYS, WILL_DEFAULT, WILL_NEVER};
use self::pathrater::Pathrater;
use self::topology::Topology;
use self::wire::{HELLO, Hello, Message, PORT, SYM_LINK, SYM_NEIGH, TC, TopologyControl};
use super::duplicate_set::DuplicateSet;
use super::protocol::{Protocol, Surroundings, Traits, check_pathrater};
use super::request_flooding::REQUESTS_FLOODED;
use super::{BadMessage, Handlers, REQUESTS_IGNORED, ROUTES_FORGED, first_sequence_number};

/// DUP_HOLD_TIME (§18.3).
const DUPLICATE_HOLD: Duration = Duration::from_secs(30);
/// What a message says is held for this many of its intervals (§18.3).
const HOLD_INTERVALS: u64 = 3;
/// Messages share a packet up to this size.
const PACKET_BYTES: usize = 1400;
/// As many addresses as fit in one IP packet.
const MAX_ADDRESSES: usize = 16_000;

/// The settings of OLSR.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// The time between HELLO messages.
    hello_interval: Time,
    /// The time between topology control messages.
    tc_interval: Time,
    /// Take a failed send for a lost neighbour.
    link_feedback: bool,
    /// Keep routes and multipoint relays away from distrusted nodes.
    pathrater: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            hello_interval: Time::millis(2000),
            tc_interval: Time::millis(5000),
            link_feedback: false,
            pathrater: false,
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
        // The messages can state no shorter or longer times.
        let intervals = Time(Duration::from_micros(62_500))..=Time::millis(1_000_000);
        within(&scope.key("hello_interval"), self.hello_interval, intervals.clone())?;
        within(&scope.key("tc_interval"), self.tc_interval, intervals)?;
        check_pathrater(scope, &mut self.pathrater, surroundings);
        let traits =
            Traits { follows_tactics: true, has_pathrater: self.pathrater, ..Traits::default() };
        let settings = *self;
        Ok(Protocol::built_in(traits, move |node| Olsr::new(node, settings)))
    }
}

struct Olsr {
    settings: Settings,
    neighbourhood: Neighbourhood,
    topology: Topology,
    pathrater: Option<Box<Pathrater>>,
    duplicates: DuplicateSet,
    /// What the last TC message said.
    advertised: TopologyControl,
    /// Empty TC messages go out until others have dropped what they were told (§9.3).
    advertise_until: Instant,
    message_sequence: u16,
    packet_sequence: u16,
    next_hello: Instant,
    next_tc: Instant,
    /// Encoded messages that will leave together.
    outgoing: Vec<u8>,
    flush_at: Instant,
    stream: Stream,
}

impl Olsr {
    fn new(node: &Node, settings: Settings) -> Self {
        let mut stream = node.stream("routing jitter");
        let first_number = first_sequence_number(node, 16) as u16;
        Self {
            settings,
            neighbourhood: Neighbourhood::default(),
            topology: Topology::default(),
            pathrater: settings.pathrater.then(Box::default),
            duplicates: DuplicateSet::new(DUPLICATE_HOLD),
            advertised: TopologyControl { ansn: first_number, advertised: Vec::new() },
            advertise_until: Instant::ZERO,
            message_sequence: first_number,
            packet_sequence: 0,
            next_hello: node.now() + stream.up_to(settings.hello_interval.0),
            next_tc: node.now() + stream.up_to(settings.tc_interval.0),
            outgoing: Vec::new(),
            flush_at: Instant::NEVER,
            stream,
        }
    }

    /// Up to MAXJITTER, a quarter of the hello interval (§3.5, §18.9).
    fn jitter(&mut self) -> Duration {
        self.stream.up_to(self.settings.hello_interval.0.min(self.settings.tc_interval.0) / 4)
    }

    fn send_hello(&mut self, node: &Node) {
        let now = node.now();
        let interval = self.settings.hello_interval.0;
        let doubts = match self.pathrater {
            Some(_) => pathrater::doubts(node, &self.neighbourhood, &self.topology, now),
            None => Doubts::default(),
        };
        let links = self.neighbourhood.advertise(&doubts, now);
        let mut hello = Hello { interval, willingness: WILL_DEFAULT, links };
        match node.tactic() {
            Tactic::Hide => hello.willingness = WILL_NEVER,
            Tactic::Forge => {
                let known =
                    self.topology.destinations(node.id(), &self.neighbourhood, now).into_iter();
                let strangers: Vec<_> = known
                    .filter(|&far| self.neighbourhood.get_symmetric(far, now).is_none())
                    .collect();
                node.count(ROUTES_FORGED, u64::from(!strangers.is_empty()));
                hello.links.retain(|link| strangers.binary_search(&link.2).is_err());
                hello.links.extend(strangers.into_iter().map(|far| (SYM_LINK, SYM_NEIGH, far)));
                hello.willingness = WILL_ALWAYS;
            }
            _ => {}
        }
        hello.links.sort_unstable();
        hello.links.truncate(MAX_ADDRESSES);
        self.originate(node, HELLO, interval, &hello.emit());
    }

    fn send_topology(&mut self, node: &Node) {
        let now = node.now();
        let interval = self.settings.tc_interval.0;
        // The links to selectors make only the shortest routes, and detours need the others too. This
        // is TC_REDUNDANCY 2 (§15.1).
        let advertises_all = self.settings.pathrater && node.tactic() != Tactic::Hide;
        let mut advertised: Vec<NodeId> = match node.tactic() {
            Tactic::Forge => self.topology.destinations(node.id(), &self.neighbourhood, now),
            _ => self
                .neighbourhood
                .symmetric(now)
                .filter(|neighbour| advertises_all || neighbour.selects_this_node(now))
                .map(|neighbour| neighbour.id)
                .collect(),
        };
        advertised.truncate(MAX_ADDRESSES);
        if !advertised.is_empty() {
            self.advertise_until = now + interval * HOLD_INTERVALS;
        }
        if advertised != self.advertised.advertised {
            self.advertised =
                TopologyControl { ansn: self.advertised.ansn.wrapping_add(1), advertised };
        }
        if now < self.advertise_until {
            self.originate(node, TC, interval, &self.advertised.emit());
        }
    }

    fn originate(&mut self, node: &Node, kind: u8, interval: Duration, body: &[u8]) {
        self.message_sequence = self.message_sequence.wrapping_add(1);
        let ttl = if kind == HELLO { 1 } else { u8::MAX };
        let sequence = self.message_sequence;
        self.queue(
            node,
            &Message {
                kind,
                validity: interval * HOLD_INTERVALS,
                originator: node.id(),
                ttl,
                hops: 0,
                sequence,
                body,
            },
        );
        self.flush_at = node.now();
    }

    fn queue(&mut self, node: &Node, message: &Message<'_>) {
        if self.outgoing.len() + message.len() > PACKET_BYTES {
            self.flush(node);
        }
        message.emit(&mut self.outgoing);
    }

    fn flush(&mut self, node: &Node) {
        self.flush_at = Instant::NEVER;
        if !self.outgoing.is_empty() {
            self.packet_sequence = self.packet_sequence.wrapping_add(1);
            let packet = wire::emit_packet(self.packet_sequence, &self.outgoing);
            node.send_typed_message(
                NodeId::BROADCAST,
                wire::type_name(&packet),
                Datagram::udp(node.id(), NodeId::BROADCAST, 1, PORT, &packet),
            );
            self.outgoing.clear();
        }
    }

    /// Processing, and the default forwarding algorithm (§3.4), for everything but a hello.
    fn handle_flooded(
        &mut self,
        node: &Node,
        from: NodeId,
        message: Message<'_>,
    ) -> Result<(), BadMessage> {
        let now = node.now();
        if self.duplicates.contains(message.originator, message.sequence, now) {
            return Ok(());
        }
        let Some(is_relay) =
            self.neighbourhood.get_symmetric(from, now).map(|sender| sender.selects_this_node(now))
        else {
            return Ok(());
        };
        self.duplicates.insert(message.originator, message.sequence, now);
        if message.kind == TC {
            self.topology.handle(
                message.originator,
                TopologyControl::parse(message.body)?,
                now + message.validity,
                now,
            );
        }
        if is_relay && message.ttl > 1 && node.tactic() == Tactic::Hide {
            node.count(REQUESTS_IGNORED, 1);
        } else if is_relay && message.ttl > 1 {
            self.queue(
                node,
                &Message { ttl: message.ttl - 1, hops: message.hops.saturating_add(1), ..message },
            );
            if self.flush_at == Instant::NEVER {
                self.flush_at = now + self.jitter();
            }
        }
        Ok(())
    }
}

impl Handlers for Olsr {
    fn handle_packet(&mut self, node: &Node, packet: Packet) {
        if packet.destination() == node.id() {
            return node.deliver(packet);
        }
        if let Some(pathrater) = &mut self.pathrater {
            return pathrater.forward(node, &self.neighbourhood, &self.topology, packet);
        }
        match self.topology.next_hop(
            node.id(),
            &self.neighbourhood,
            packet.destination(),
            node.now(),
        ) {
            Some(next_hop) => node.send(next_hop, packet),
            None => node.discard(packet, DropReason::NoRoute),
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
        let hold = self.settings.hello_interval.0 * HOLD_INTERVALS;
        for message in wire::parse_packet(datagram.payload())? {
            match message? {
                message if message.ttl == 0 || message.originator == node.id() => {}
                Message { kind: HELLO, body, validity, .. } => {
                    if self.neighbourhood.handle_hello(
                        node.id(),
                        from,
                        &Hello::parse(body)?,
                        now + validity,
                        hold,
                        now,
                    ) {
                        self.topology.forget_routes();
                    }
                }
                message => self.handle_flooded(node, from, message)?,
            }
        }
        Ok(())
    }

    fn handle_link_failure(&mut self, node: &Node, neighbour: NodeId, packet: Option<Packet>) {
        if self.settings.link_feedback {
            self.neighbourhood.lose(neighbour, node.now());
            self.topology.forget_routes();
            for packet in packet.into_iter().chain(node.recall(neighbour)) {
                self.handle_packet(node, packet);
            }
        }
    }

    /// OLSR has no requests, so the flooder repeats its TC message, which the multipoint relays pass on.
    fn handle_flood_request(&mut self, node: &Node) {
        node.count(REQUESTS_FLOODED, 1);
        self.originate(node, TC, self.settings.tc_interval.0, &self.advertised.emit());
    }

    fn handle_timeout(&mut self, node: &Node) {
        let now = node.now();
        if self.next_hello <= now {
            self.next_hello = now + (self.settings.hello_interval.0 - self.jitter());
            self.send_hello(node);
        }
        if self.next_tc <= now {
            self.next_tc = now + (self.settings.tc_interval.0 - self.jitter());
            self.send_topology(node);
        }
        if self.flush_at <= now {
            self.flush(node);
        }
    }

    fn poll_timeout(&self) -> Instant {
        self.next_hello.min(self.next_tc).min(self.flush_at)
    }
}
