//! An originator's search for a route, in expanding rings (RFC 3561 §6.3 and §6.4).

use hopwatch_net::{DropReason, Duration, Instant, NodeId};
use hopwatch_stack::Node;

use super::wire::Request;
use super::{Aodv, DELETE_PERIOD};
use crate::routing::request_flooding::{NOBODY, REQUESTS_FLOODED};

// The defaults of §10.
const TTL_START: u8 = 1;
const TTL_INCREMENT: u8 = 2;
const TTL_THRESHOLD: u8 = 7;
const TIMEOUT_BUFFER: u64 = 2;
const RREQ_RETRIES: u32 = 2;

/// A search for a route that is under way.
pub(super) struct Discovery {
    pub(super) destination: NodeId,
    pub(super) deadline: Instant,
    /// The TTL of the next request, unless that goes to the whole network.
    ring: Option<u8>,
    network_wide_tries: u32,
}

impl Aodv {
    /// Starts a search, unless one is under way.
    ///
    /// The first ring is a little wider than the last route was long, even beyond TTL_THRESHOLD.
    pub(super) fn discover(&mut self, node: &Node, destination: NodeId) {
        if self.discoveries.iter().any(|discovery| discovery.destination == destination) {
            return;
        }
        let now = node.now();
        let last_route = self.table.known(destination, now);
        let ttl = match last_route.filter(|route| now < route.expires + DELETE_PERIOD) {
            Some(route) => route.hops.saturating_add(TTL_INCREMENT),
            None => TTL_START,
        };
        let ring = Some(ttl);
        self.discoveries.push(Discovery {
            destination,
            deadline: now,
            ring,
            network_wide_tries: 0,
        });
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
                for packet in self.buffer.take_for(destination) {
                    node.discard(packet, DropReason::NoRoute);
                }
                continue;
            }
            let room = if now < self.quiet_until {
                Err(self.quiet_until)
            } else {
                self.own_request_limit.admit(now)
            };
            discovery.deadline = match room {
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
            for packet in self.buffer.take_for(destination) {
                self.forward(node, packet);
            }
        }
    }

    /// How long to wait for the reply to a request with this TTL.
    pub(super) fn ring_traversal_time(&self, ttl: u8) -> Duration {
        self.settings.node_traversal_time.0 * 2 * (u64::from(ttl) + TIMEOUT_BUFFER)
    }

    /// Sends the search's next request, and returns how long to wait for a reply.
    fn request(&mut self, node: &Node, discovery: &mut Discovery) -> Duration {
        let (ttl, wait) = match discovery.ring.filter(|&ttl| ttl < self.settings.diameter) {
            Some(ttl) => (ttl, self.ring_traversal_time(ttl)),
            None => {
                let backoff = 1 << discovery.network_wide_tries;
                discovery.network_wide_tries += 1;
                (self.settings.diameter, self.net_traversal_time() * backoff)
            }
        };
        let wider = ttl.saturating_add(TTL_INCREMENT);
        discovery.ring = (wider <= TTL_THRESHOLD).then_some(wider);
        node.count("route_requests", 1);
        self.send_request(node, discovery.destination, ttl);
        wait
    }

    /// Searches the whole network for a node that does not exist, heedless of the rate limit.
    pub(super) fn flood_request(&mut self, node: &Node) {
        node.count(REQUESTS_FLOODED, 1);
        self.send_request(node, NOBODY, self.settings.diameter);
    }

    fn send_request(&mut self, node: &Node, destination: NodeId, ttl: u8) {
        self.sequence = self.sequence.plus(1);
        self.request_id = self.request_id.wrapping_add(1);
        let last_route = self.table.known(destination, node.now());
        let request = Request {
            // Others' routes may lead through a node that this one distrusts.
            destination_only: self.settings.pathrater,
            hops: 0,
            id: self.request_id,
            destination,
            destination_sequence: last_route.and_then(|route| route.sequence),
            originator: node.id(),
            originator_sequence: self.sequence,
            avoid: Vec::new(),
        };
        self.spread(node, ttl, request);
    }
}
