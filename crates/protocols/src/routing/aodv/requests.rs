//! Answering others' requests or passing them on, and sending replies back (RFC 3561 §6.5 to §6.7).

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{Node, Tactic};

use super::table::Offer;
use super::wire::{MAX_AVOIDED, Message, Reply, Request, Sequence};
use super::{ACTIVE_ROUTE_TIMEOUT, Aodv, unicast};
use crate::routing::{REQUESTS_IGNORED, ROUTES_FORGED};

/// The lifetime of the route in a destination's own reply, which is the default of §10.
const MY_ROUTE_TIMEOUT: Duration = Duration::from_secs(6);
/// How much fresher than asked for a black hole says that its route is.
const FORGED_LEAD: u32 = 1000;

/// The way back for the reply to a request whose originator's number was too old for the table.
///
/// A forged number makes all of its victim's own requests look old. §6.5 sets the reverse hop
/// regardless, but in the table that could close a loop. Here it serves one reply, and no data.
pub(super) struct ReverseHop {
    originator: NodeId,
    destination: NodeId,
    neighbour: NodeId,
    expires: Instant,
}

impl Aodv {
    /// Broadcasts a request, adding the distrusted neighbours that this node has avoided. A
    /// destination answers only the first copy, so if that came through such a neighbour, every
    /// search would fail.
    pub(super) fn spread(&mut self, node: &Node, ttl: u8, mut request: Request) {
        self.avoided.retain(|&neighbour| node.distrusts(neighbour));
        request.avoid.retain(|neighbour| !self.avoided.contains(neighbour));
        request.avoid.extend(&self.avoided);
        request.avoid.truncate(MAX_AVOIDED);
        self.broadcast(node, ttl, &Message::Request(request));
    }

    /// Whether this is another node's request, and its first copy here.
    pub(super) fn is_new(&self, node: &Node, request: &Request) -> bool {
        request.originator != node.id()
            && !self.requests_seen.contains(request.originator, request.id as u16, node.now())
    }

    /// Handles the first copy of a route request (§6.5): sets up the reverse route, and then
    /// answers the request or passes it on. An attacker may ignore it or forge a reply instead.
    pub(super) fn handle_request(&mut self, node: &Node, from: NodeId, ttl: u8, request: Request) {
        let now = node.now();
        let Request { originator, destination, .. } = request;
        self.table.hear(from, now + ACTIVE_ROUTE_TIMEOUT, now);
        let is_avoided = self.avoids(node, from, originator)
            || (from != originator && request.avoid.contains(&from));
        if originator == node.id()
            || is_avoided
            || !self.requests_seen.insert(originator, request.id as u16, now)
        {
            return;
        }
        let Some(hops) = request.hops.checked_add(1) else { return };
        self.set_reverse_route(from, hops, &request, now);
        self.conclude_discovery(node, originator);

        let reply = |hops, sequence| Reply {
            wants_ack: false,
            hops,
            destination,
            sequence,
            originator,
            lifetime: MY_ROUTE_TIMEOUT,
        };
        if destination == node.id() {
            if let Some(asked) = request.destination_sequence {
                self.sequence = self.sequence.newest(asked);
            }
            return self.send_reply(node, reply(0, self.sequence));
        }
        if self.request_limit.as_mut().is_some_and(|limit| !limit.admits(node, originator)) {
            return;
        }
        match node.tactic() {
            Tactic::Hide => node.count(REQUESTS_IGNORED, 1),
            Tactic::Forge => {
                let sequence = request.destination_sequence.unwrap_or_default().plus(FORGED_LEAD);
                node.count(ROUTES_FORGED, 1);
                self.send_reply(node, reply(1, sequence));
            }
            _ => self.answer_or_pass_on(node, from, ttl, Request { hops, ..request }),
        }
    }

    /// Handles a route reply (§6.7): considers its route, and passes it on towards the originator.
    pub(super) fn handle_reply(&mut self, node: &Node, from: NodeId, reply: Reply) {
        let now = node.now();
        let Reply { destination, sequence, originator, .. } = reply;
        let Some(hops) = reply.hops.checked_add(1) else { return };
        if destination == node.id() || self.avoids(node, from, destination) {
            return;
        }
        let offer = Offer { next_hop: from, hops, sequence, expires: now + reply.lifetime };
        self.table.consider(destination, offer, now);
        self.conclude_discovery(node, destination);
        if originator != node.id() && originator != destination {
            self.offer_own_route(node, destination, originator);
        }
    }

    /// Records `from` as the way back to a request's originator: in the table, or as a
    /// [`ReverseHop`] if the table has a newer sequence number.
    fn set_reverse_route(&mut self, from: NodeId, hops: u8, request: &Request, now: Instant) {
        let Request { originator, destination, .. } = *request;
        let travelled = self.settings.node_traversal_time.0 * 2 * hops.into();
        let expires = now + (self.net_traversal_time() * 2 - travelled);
        self.reverse_hops.retain(|hop| now < hop.expires && !hop.serves(originator, destination));
        let offer = Offer { next_hop: from, hops, sequence: request.originator_sequence, expires };
        if !self.table.consider(originator, offer, now) {
            self.reverse_hops.push(ReverseHop {
                originator,
                destination,
                neighbour: from,
                expires,
            });
        }
    }

    /// Answers a request for another node if this node's route is fresh enough (§6.6.2), and
    /// otherwise rebroadcasts it while its TTL lasts.
    fn answer_or_pass_on(&mut self, node: &Node, from: NodeId, ttl: u8, mut request: Request) {
        let now = node.now();
        let asked = request.destination_sequence;
        let is_fresh_enough = |own: Sequence| asked.is_none_or(|asked| !asked.is_newer_than(own));
        let can_answer = !request.destination_only
            && self.table.valid(request.destination, now).is_some_and(|route| {
                route.next_hop != from && route.advertised_sequence().is_some_and(is_fresh_enough)
            });
        if can_answer {
            self.offer_own_route(node, request.destination, request.originator);
        } else if ttl > 1 {
            let known = self.table.known(request.destination, now).and_then(|route| route.sequence);
            request.destination_sequence = Sequence::newest_known(asked, known);
            self.spread(node, ttl - 1, request);
        }
    }

    /// Sends `originator` a reply with this node's own route to `destination`. A reply is passed on
    /// so even if it did not improve that route: dropping it, as the letter of §6.7 has it, would
    /// leave the originator waiting for nothing.
    fn offer_own_route(&mut self, node: &Node, destination: NodeId, originator: NodeId) {
        let now = node.now();
        let Some(back) = self.hop_back(originator, destination, now) else { return };
        let Some(route) = self.table.valid(destination, now).filter(|route| route.next_hop != back)
        else {
            return;
        };
        let Some(sequence) = route.advertised_sequence() else { return };
        let onward = route.next_hop;
        let reply = Reply {
            wants_ack: false,
            hops: route.hops,
            destination,
            sequence,
            originator,
            lifetime: route.expires - now,
        };
        self.table.add_precursor(destination, back, now);
        self.table.add_precursor(originator, onward, now);
        self.send_reply(node, reply);
    }

    /// Sends a reply one hop towards its originator, and keeps the reverse route alive.
    fn send_reply(&mut self, node: &Node, reply: Reply) {
        let now = node.now();
        let Reply { originator, destination, .. } = reply;
        let Some(back) = self.hop_back(originator, destination, now) else { return };
        self.reverse_hops.retain(|hop| !hop.serves(originator, destination));
        if let Some(route) =
            self.table.valid(originator, now).filter(|route| route.next_hop == back)
        {
            route.extend(now + ACTIVE_ROUTE_TIMEOUT);
        }
        self.note_reply_sent(node, back);
        unicast(node, back, &Message::Reply(reply));
    }

    /// The neighbour that a reply about `destination` goes to on its way to `originator`.
    fn hop_back(
        &mut self,
        originator: NodeId,
        destination: NodeId,
        now: Instant,
    ) -> Option<NodeId> {
        let mut hops = self.reverse_hops.iter();
        match hops.find(|hop| now < hop.expires && hop.serves(originator, destination)) {
            Some(hop) => Some(hop.neighbour),
            None => self.table.valid(originator, now).map(|route| route.next_hop),
        }
    }
}

impl ReverseHop {
    /// Returns whether this is the way back for a reply to `originator` about `destination`.
    fn serves(&self, originator: NodeId, destination: NodeId) -> bool {
        self.originator == originator && self.destination == destination
    }
}
