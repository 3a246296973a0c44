//! Dynamic Source Routing (RFC 4728), with link-layer acknowledgements for Route Maintenance.
//!
//! Left out: passive and network-layer acknowledgements, one-way links and their blacklist, flow
//! state, external hops, and options that it does not know.

mod cache;
mod discovery;
mod overheard;
mod source_route;
#[cfg(test)]
mod tests;
mod wire;

use hopwatch_net::{DropReason, Duration, Instant, NodeId};
use hopwatch_settings::units::Time;
use hopwatch_settings::{Checked, Scope, at_least};
use hopwatch_stack::{Datagram, Node, Packet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::cache::Cache;
use self::discovery::Discovery;
use self::overheard::OverheardRouteCache;
use self::source_route::{SourceRoute, options_of, source_routed};
pub(super) use self::wire::PROTOCOL;
use self::wire::{MAX_SALVAGE_COUNT, Options, Path, RouteError};
use super::duplicate_set::DuplicateSet;
use super::outbox::Outbox;
use super::protocol::{Protocol, Surroundings, Traits, check_buffer, check_pathrater};
use super::request_flooding::{RequestLimit, check_limit};
use super::send_buffer::SendBuffer;
use super::{BadMessage, Handlers, ROUTES_AVOIDED, first_sequence_number};

const REQUEST_MEMORY: Duration = Duration::from_secs(60);

/// The settings of DSR.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// How many packets may wait for a route.
    buffer: u32,
    /// How long a cached link lasts after it was last heard of or used. Without it, each link
    /// gets a lifetime that grows with how long its ends' links have lasted.
    cache_timeout: Option<Time>,
    /// Keep routes away from distrusted nodes.
    pathrater: bool,
    /// The most requests a second of any one originator that a node answers for others or passes on.
    #[schemars(extend("x-default" = "no limit"))]
    request_limit: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { buffer: 64, cache_timeout: None, pathrater: false, request_limit: None }
    }
}

impl Settings {
    /// Checks the settings, and gives the protocol that runs with them.
    pub(super) fn protocol(
        &mut self,
        scope: &mut Scope,
        surroundings: Surroundings,
    ) -> Checked<Protocol> {
        if let Some(timeout) = self.cache_timeout {
            at_least(&scope.key("cache_timeout"), timeout, Duration::from_millis(1))?;
        }
        check_limit(scope, self.request_limit)?;
        check_pathrater(scope, &mut self.pathrater, surroundings);
        let traits = Traits {
            follows_tactics: true,
            has_pathrater: self.pathrater,
            buffer_key: Some(check_buffer(scope, self.buffer)?),
            ..Traits::default()
        };
        let settings = *self;
        Ok(Protocol::built_in(traits, move |node| Dsr::new(node, settings)))
    }

    /// Whether a route may lead through `relay`. Without the pathrater, every node is trusted.
    fn trusts(&self, node: &Node, relay: NodeId) -> bool {
        !self.pathrater || !node.distrusts(relay)
    }

    /// Whether the answer to a request with these options may lead through `relay`.
    fn may_offer(&self, node: &Node, relay: NodeId, options: &Options) -> bool {
        self.trusts(node, relay) && !options.avoid.contains(&relay)
    }
}

struct Dsr {
    settings: Settings,
    cache: Cache,
    overheard: OverheardRouteCache,
    buffer: SendBuffer,
    discoveries: Vec<Discovery>,
    request_id: u16,
    requests_seen: DuplicateSet,
    request_limit: Option<Box<RequestLimit>>,
    last_error: Option<RouteError>,
    /// By source and overheard sender, with the time until which no other is offered.
    shortcuts_offered: Vec<((NodeId, NodeId), Instant)>,
    outbox: Outbox<Delayed>,
}

struct Delayed {
    to: NodeId,
    message: Datagram,
    /// For a reply from the cache: the initiator, the target, and the nodes on the route.
    offers: Option<(NodeId, NodeId, usize)>,
}

/// Sends a message under the name of the options that it holds.
fn send_message(node: &Node, neighbour: NodeId, message: Datagram) {
    let name = wire::type_name(message.routing_header(wire::PROTOCOL).unwrap_or_default());
    node.send_typed_message(neighbour, name, message);
}

impl Dsr {
    fn new(node: &Node, settings: Settings) -> Self {
        node.overhear();
        Self {
            settings,
            cache: Cache::new(node.id(), settings.cache_timeout.map(|time| time.0)),
            overheard: OverheardRouteCache::default(),
            buffer: SendBuffer::new(settings.buffer as usize),
            discoveries: Vec::new(),
            request_id: first_sequence_number(node, 16) as u16,
            requests_seen: DuplicateSet::new(REQUEST_MEMORY),
            request_limit: RequestLimit::new(settings.request_limit),
            last_error: None,
            shortcuts_offered: Vec::new(),
            outbox: Outbox::new(node),
        }
    }

    fn trusted_route(&mut self, node: &Node, target: NodeId) -> Option<Path> {
        self.cache.route(target, node.now(), |relay| self.settings.trusts(node, relay))
    }

    /// While it looks for a route that it trusts, a source uses any that it has.
    fn originate(&mut self, node: &Node, packet: Packet) {
        let target = packet.destination();
        let path = self.trusted_route(node, target).or_else(|| {
            self.discover(node, target);
            self.cache.route(target, node.now(), |_| true)
        });
        match path {
            Some(path) => {
                self.cache.note_use(&path, node.now());
                SourceRoute { path, next: 1, salvage: 0 }.send(node, packet);
            }
            None => self.buffer.push(node, packet),
        }
    }

    /// Learns from a packet that this node has received, or overheard, from a neighbour.
    ///
    /// The links that a Route Reply has yet to cross are left out, since they may not work in its
    /// direction (§3.3.1). They are in its source route, and again in the route that it returns.
    fn learn(&mut self, node: &Node, from: NodeId, source_route: &SourceRoute, options: &Options) {
        let now = node.now();
        let SourceRoute { path, next, .. } = source_route;
        if options.route.is_some() {
            let known = if options.reply.is_some() { &path[..*next] } else { path };
            self.cache.learn(known, now);
        }
        self.cache.learn(&[node.id(), from], now);
        if let Some(returned) = &options.reply
            && let Some(reached) = returned.iter().position(|&hop| hop == from)
        {
            self.cache.learn(&returned[reached..], now);
        }
        if let Some(error) = options.error {
            self.cache.forget(error.reporter, error.unreachable);
        }
    }

    fn overhear_new_route(&mut self, node: &Node, from: NodeId, datagram: &Datagram) {
        let Ok(options) = options_of(datagram) else { return node.malformed() };
        let source_route = SourceRoute::of(datagram, options.route.as_ref());
        let SourceRoute { path, next, salvage } = &source_route;
        if *next == 0 || path[next - 1] != from || datagram.destination() == NodeId::BROADCAST {
            return;
        }
        self.learn(node, from, &source_route, &options);
        if datagram.is_data() && *salvage == 0 {
            self.overheard.remember(datagram, path);
            self.withdraw_offers(datagram, path.len());
            self.offer_shortcut(node, path, next - 1);
        }
    }

    /// The source of this data has a route as short as the one that this node was about to offer (§8.2.5).
    fn withdraw_offers(&mut self, data: &Datagram, nodes: usize) {
        let ends = (data.source(), data.destination());
        self.outbox.retain(|delayed| {
            delayed.offers.is_none_or(|(from, to, length)| (from, to) != ends || length < nodes)
        });
    }

    fn relay(&mut self, node: &Node, mut source_route: SourceRoute, packet: Packet) {
        source_route.next += 1;
        let next_hop = source_route.path[source_route.next];
        if next_hop != packet.destination() && !self.settings.trusts(node, next_hop) {
            node.count(ROUTES_AVOIDED, 1);
            self.report_error(node, &source_route);
            if let Some(path) = self
                .trusted_route(node, packet.destination())
                .filter(|_| source_route.salvage < MAX_SALVAGE_COUNT)
            {
                source_route = SourceRoute { path, next: 1, salvage: source_route.salvage + 1 };
            }
        }
        source_route.send(node, packet);
    }

    /// Tells whoever chose the route that its hop from this node is no good (§8.3.4).
    fn report_error(&self, node: &Node, source_route: &SourceRoute) {
        let back: Path = source_route.path[..source_route.next].iter().rev().copied().collect();
        if back.len() > 1 {
            let error = RouteError {
                salvage: source_route.salvage,
                reporter: node.id(),
                notified: source_route.path[0],
                unreachable: source_route.path[source_route.next],
            };
            let (to, message) =
                source_routed(&back, Options { error: Some(error), ..Options::default() });
            send_message(node, to, message);
        }
    }
}

impl Handlers for Dsr {
    fn handle_packet(&mut self, node: &Node, packet: Packet) {
        let Some(from) = packet.previous_hop() else { return self.originate(node, packet) };
        let routed = options_of(&packet)
            .ok()
            .map(|options| (SourceRoute::of(&packet, options.route.as_ref()), options));
        let Some((source_route, options)) =
            routed.filter(|(source_route, _)| source_route.path[source_route.next] == node.id())
        else {
            node.malformed();
            return node.discard(packet, DropReason::Malformed);
        };
        self.learn(node, from, &source_route, &options);
        if packet.destination() == node.id() {
            node.deliver(packet)
        } else {
            self.relay(node, source_route, packet)
        }
        self.conclude_discoveries(node);
    }

    fn handle_message(
        &mut self,
        node: &Node,
        from: NodeId,
        message: &Datagram,
    ) -> Result<(), BadMessage> {
        let mut options =
            Options::parse(message.routing_header(PROTOCOL).ok_or(BadMessage::Protocol)?)?;
        if let Some(request) = &options.request {
            if let Some(error) = options.error {
                self.cache.forget(error.reporter, error.unreachable);
            }
            self.handle_request(node, message, request, &options);
        } else {
            let mut source_route = SourceRoute::of(message, options.route.as_ref());
            if source_route.path[source_route.next] != node.id()
                || message.destination() == NodeId::BROADCAST
            {
                return Err(BadMessage::Field("source route"));
            }
            self.learn(node, from, &source_route, &options);
            if message.destination() == node.id() {
                self.last_error = options.error.or(self.last_error);
            } else if message.ttl() > 1 {
                source_route.next += 1;
                options.route = Some(source_route.option());
                let onward = Datagram::routing(
                    message.source(),
                    message.destination(),
                    message.ttl() - 1,
                    PROTOCOL,
                    &options.emit(),
                );
                send_message(node, source_route.path[source_route.next], onward);
            }
        }
        self.conclude_discoveries(node);
        Ok(())
    }

    /// Each packet for the lost neighbour is reported once to its source, and salvaged if it can be (§8.3.6).
    fn handle_link_failure(&mut self, node: &Node, neighbour: NodeId, packet: Option<Packet>) {
        self.cache.forget(node.id(), neighbour);
        let mut notified = Vec::new();
        let first_recalled = usize::from(packet.is_some());
        for (position, packet) in packet.into_iter().chain(node.recall(neighbour)).enumerate() {
            if packet.previous_hop().is_none() {
                self.last_error = Some(RouteError {
                    salvage: 0,
                    reporter: node.id(),
                    notified: node.id(),
                    unreachable: neighbour,
                });
                self.originate(node, packet);
                continue;
            }
            let source_route =
                SourceRoute::of(&packet, options_of(&packet).unwrap_or_default().route.as_ref());
            if !notified.contains(&source_route.path[0]) {
                notified.push(source_route.path[0]);
                self.report_error(node, &source_route);
            }
            match self
                .trusted_route(node, packet.destination())
                .filter(|_| source_route.salvage < MAX_SALVAGE_COUNT)
            {
                Some(path) => {
                    node.count("packets_salvaged", 1);
                    SourceRoute { path, next: 1, salvage: source_route.salvage + 1 }
                        .send(node, packet);
                }
                None if position >= first_recalled => node.discard(packet, DropReason::NoRoute),
                None => {}
            }
        }
    }

    /// The source of a message that this node relays is told like that of any packet (§8.3.4).
    fn handle_message_failure(&mut self, node: &Node, neighbour: NodeId, message: &Datagram) {
        if let Ok(options) = options_of(message) {
            self.report_error(node, &SourceRoute::of(message, options.route.as_ref()));
        }
        self.handle_link_failure(node, neighbour, None);
    }

    fn handle_overheard(&mut self, node: &Node, from: NodeId, _to: NodeId, datagram: &Datagram) {
        match self.overheard.recognise(datagram) {
            Some((trace, next)) if trace.path[next - 1] == from => {
                self.cache.learn_again(trace, node.now());
                self.cache.learn(&[node.id(), from], node.now());
                let length = trace.path.len();
                let is_ahead = trace.path[next + 1..].contains(&node.id());
                let path = is_ahead.then(|| trace.path.clone());
                self.withdraw_offers(datagram, length);
                if let Some(path) = path {
                    self.offer_shortcut(node, &path, next - 1);
                }
            }
            Some(_) => return,
            None => self.overhear_new_route(node, from, datagram),
        }
        self.conclude_discoveries(node);
    }

    fn handle_flood_request(&mut self, node: &Node) {
        self.flood_request(node);
    }

    fn handle_timeout(&mut self, node: &Node) {
        self.buffer.expire(node);
        self.continue_discoveries(node);
        while let Some(Delayed { to, message, .. }) = self.outbox.pop_due(node.now()) {
            send_message(node, to, message);
        }
    }

    fn poll_timeout(&self) -> Instant {
        let requests = self
            .discoveries
            .iter()
            .filter(|discovery| discovery.is_active)
            .map(|discovery| discovery.next_request);
        requests.fold(self.outbox.next_at().min(self.buffer.next_expiry()), Instant::min)
    }
}
