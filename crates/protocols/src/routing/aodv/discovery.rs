//! Finding routes: requests in expanding rings, and replies (RFC 3561 §6.3 to §6.7).

use hopwatch_net::{DropReason, Duration, Instant, Node, NodeId, Tactic};

use super::table::Offer;
use super::wire::{MAX_AVOIDED, Message, Reply, Request};
use super::{ACTIVE_ROUTE_TIMEOUT, Aodv, DELETE_PERIOD, NODE_TRAVERSAL_TIME};
use crate::routing::{REQUESTS_IGNORED, ROUTES_FORGED};

// The defaults of §10.
const TTL_START: u8 = 1;
const TTL_INCREMENT: u8 = 2;
const TTL_THRESHOLD: u8 = 7;
const TIMEOUT_BUFFER: u64 = 2;
const RREQ_RETRIES: u32 = 2;
const MY_ROUTE_TIMEOUT: Duration = Duration::from_secs(6);
/// How much fresher than asked for a black hole says that its route is.
const FORGED_LEAD: u32 = 1000;

/// A search for a route that is under way.
pub(super) struct Discovery {
    pub(super) destination: NodeId,
    pub(super) deadline: Instant,
    /// Of the next request.
    ttl: u8,
    network_wide_tries: u32,
}

impl Aodv {
    pub(super) fn discover(&mut self, node: &Node, destination: NodeId) {
        if self.discoveries.iter().all(|discovery| discovery.destination != destination) {
            let now = node.now();
            let last = self
                .table
                .known(destination, now)
                .filter(|route| now < route.expires + DELETE_PERIOD);
            let ttl = last.map_or(TTL_START, |route| route.hops.saturating_add(TTL_INCREMENT));
            self.discoveries.push(Discovery {
                destination,
                deadline: now,
                ttl,
                network_wide_tries: 0,
            });
        }
    }

    /// Sends the requests that are due, and gives up on searches that have had their tries.
    pub(super) fn continue_discoveries(&mut self, node: &Node) {
        let now = node.now();
        while let Some(position) =
            self.discoveries.iter().position(|discovery| discovery.deadline <= now)
        {
            let mut discovery = self.discoveries.remove(position);
            let destination = discovery.destination;
            if discovery.network_wide_tries > RREQ_RETRIES || !self.buffer.holds_for(destination) {
                self.buffer
                    .take_for(destination)
                    .into_iter()
                    .for_each(|packet| node.discard(packet, DropReason::NoRoute));
                continue;
            }
            discovery.deadline = match self.request_limit.admit(now) {
                Ok(()) => now + self.request(node, &mut discovery),
                Err(later) => later,
            };
            self.discoveries.push(discovery);
        }
    }

    /// Sends what has waited for `destination`, if there is now a route to it.
    pub(super) fn conclude_discovery(&mut self, node: &Node, destination: NodeId) {
        let Some(position) =
            self.discoveries.iter().position(|discovery| discovery.destination == destination)
        else {
            return;
        };
        if self.table.valid(destination, node.now()).is_some() {
            self.discoveries.remove(position);
            self.buffer
                .take_for(destination)
                .into_iter()
                .for_each(|packet| self.forward(node, packet));
        }
    }

    /// Returns how long to wait for a reply.
    fn request(&mut self, node: &Node, discovery: &mut Discovery) -> Duration {
        let (ttl, wait) = if discovery.ttl <= TTL_THRESHOLD.min(self.settings.diameter - 1) {
            (discovery.ttl, NODE_TRAVERSAL_TIME * 2 * (u64::from(discovery.ttl) + TIMEOUT_BUFFER))
        } else {
            discovery.network_wide_tries += 1;
            (
                self.settings.diameter,
                self.net_traversal_time() * (1 << (discovery.network_wide_tries - 1)),
            )
        };
        discovery.ttl = ttl.saturating_add(TTL_INCREMENT);
        (self.sequence, self.request_id) = (self.sequence.plus(1), self.request_id.wrapping_add(1));
        let request = Request {
            // Others' routes may lead through a node that this one distrusts.
            destination_only: self.settings.pathrater,
            hops: 0,
            id: self.request_id,
            destination: discovery.destination,
            destination_sequence: self
                .table
                .known(discovery.destination, node.now())
                .and_then(|route| route.sequence),
            originator: node.id(),
            originator_sequence: self.sequence,
            avoid: Vec::new(),
        };
        node.count("route_requests", 1);
        self.spread(node, ttl, request);
        wait
    }

    /// A destination answers only the first copy of a request. If that came through a node which
    /// this one will not use, every search would fail, so the request names such nodes.
    fn spread(&mut self, node: &Node, ttl: u8, mut request: Request) {
        self.avoided.retain(|&neighbour| node.distrusts(neighbour));
        request.avoid.retain(|neighbour| !self.avoided.contains(neighbour));
        request.avoid.extend(&self.avoided);
        request.avoid.truncate(MAX_AVOIDED);
        self.broadcast(node, ttl, &Message::Request(request));
    }

    pub(super) fn handle_request(&mut self, node: &Node, from: NodeId, ttl: u8, request: Request) {
        let (now, &Request { originator, destination, .. }) = (node.now(), &request);
        let is_unusable =
            self.blacklist.iter().any(|&(listed, until)| listed == from && now < until)
                || self.avoids(node, from, originator)
                || (from != originator && request.avoid.contains(&from));
        if originator == node.id()
            || is_unusable
            || !self.requests_seen.insert(originator, request.id as u16, now)
        {
            return;
        }
        let Some(hops) = request.hops.checked_add(1) else { return };
        let lifetime = self.net_traversal_time() * 2 - NODE_TRAVERSAL_TIME * 2 * hops.into();
        let offer = Offer {
            next_hop: from,
            hops,
            sequence: request.originator_sequence,
            expires: now + lifetime,
        };
        self.table.consider(originator, offer, now);
        self.conclude_discovery(node, originator);

        if destination == node.id() {
            self.sequence = request
                .destination_sequence
                .map_or(self.sequence, |asked| self.sequence.newest(asked));
            let reply = Reply {
                hops: 0,
                destination,
                sequence: self.sequence,
                originator,
                lifetime: MY_ROUTE_TIMEOUT,
            };
            return self.send_reply(node, reply);
        }
        match node.tactic() {
            Tactic::Hide => node.count(REQUESTS_IGNORED, 1),
            Tactic::Forge => {
                let sequence = request.destination_sequence.unwrap_or_default().plus(FORGED_LEAD);
                node.count(ROUTES_FORGED, 1);
                self.send_reply(
                    node,
                    Reply {
                        hops: 1,
                        destination,
                        sequence,
                        originator,
                        lifetime: MY_ROUTE_TIMEOUT,
                    },
                );
            }
            _ => self.answer_or_pass_on(node, from, ttl, Request { hops, ..request }),
        }
    }

    fn answer_or_pass_on(&mut self, node: &Node, from: NodeId, ttl: u8, mut request: Request) {
        let (now, asked) = (node.now(), request.destination_sequence);
        let can_answer = !request.destination_only
            && self.table.valid(request.destination, now).is_some_and(|route| {
                route.next_hop != from
                    && route
                        .advertised_sequence()
                        .is_some_and(|own| asked.is_none_or(|asked| !asked.is_newer_than(own)))
            });
        if can_answer {
            self.offer_own_route(node, request.destination, request.originator);
        } else if ttl > 1 {
            let known = self.table.known(request.destination, now).and_then(|route| route.sequence);
            request.destination_sequence =
                asked.into_iter().chain(known).reduce(|asked, known| asked.newest(known));
            self.spread(node, ttl - 1, request);
        }
    }

    pub(super) fn handle_reply(&mut self, node: &Node, from: NodeId, reply: Reply) {
        let (now, destination) = (node.now(), reply.destination);
        let Some(hops) = reply
            .hops
            .checked_add(1)
            .filter(|_| destination != node.id() && !self.avoids(node, from, destination))
        else {
            return;
        };
        self.table.consider(
            destination,
            Offer { next_hop: from, hops, sequence: reply.sequence, expires: now + reply.lifetime },
            now,
        );
        self.conclude_discovery(node, destination);
        if reply.originator != node.id() && reply.originator != destination {
            self.offer_own_route(node, destination, reply.originator);
        }
    }

    /// A reply is passed on with this node's own route, even if that was better already. Dropping
    /// it, as the letter of §6.7 has it, would leave the originator waiting for nothing.
    fn offer_own_route(&mut self, node: &Node, destination: NodeId, originator: NodeId) {
        let now = node.now();
        let Some(back) = self.table.valid(originator, now).map(|route| route.next_hop) else {
            return;
        };
        let Some(route) = self.table.valid(destination, now).filter(|route| route.next_hop != back)
        else {
            return;
        };
        let Some(sequence) = route.advertised_sequence() else { return };
        let (onward, reply) = (
            route.next_hop,
            Reply {
                hops: route.hops,
                destination,
                sequence,
                originator,
                lifetime: route.expires - now,
            },
        );
        self.table.add_precursor(destination, back, now);
        self.table.add_precursor(originator, onward, now);
        self.send_reply(node, reply);
    }

    fn send_reply(&mut self, node: &Node, reply: Reply) {
        let now = node.now();
        if let Some(back) = self.table.valid(reply.originator, now) {
            back.extend(now + ACTIVE_ROUTE_TIMEOUT);
            super::unicast(node, back.next_hop, &Message::Reply(reply));
        }
    }
}
