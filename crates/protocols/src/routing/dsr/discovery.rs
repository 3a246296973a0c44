//! Route Discovery (RFC 4728 §8.2), and the gratuitous replies that shorten routes (§8.1.5).

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{Datagram, Node, Tactic};

use super::cache::Cache;
use super::wire::{MAX_ADDRESSES, MAX_AVOIDED, Options, PROTOCOL, Path, Request};
use super::{Delayed, Dsr, source_routed};
use crate::routing::request_flooding::{NOBODY, REQUESTS_FLOODED};
use crate::routing::{REQUESTS_IGNORED, ROUTES_FORGED};

// The defaults of §9.
const NONPROP_REQUEST_TIMEOUT: Duration = Duration::from_millis(30);
const REQUEST_PERIOD: Duration = Duration::from_millis(500);
const MAX_REQUEST_PERIOD: Duration = Duration::from_secs(10);
const DISCOVERY_HOP_LIMIT: u8 = 255;
const GRAT_REPLY_HOLDOFF: Duration = Duration::from_secs(1);

/// The search for one target. It outlives its packets, so that the back-off holds for the next ones.
pub(super) struct Discovery {
    pub(super) target: NodeId,
    /// No request may go before this.
    pub(super) next_request: Instant,
    /// Whether a route is still wanted. An inactive search only holds its back-off.
    pub(super) is_active: bool,
    /// How many requests have been sent, which sets the back-off.
    requests: u32,
}

/// Returns whether a node appears twice in `path`, which would be a loop.
fn has_repeats(path: &[NodeId]) -> bool {
    (1..path.len()).any(|position| path[..position].contains(&path[position]))
}

/// The distrusted nodes that stand between the cache's owner and `target`, from the nearest.
///
/// Without any route, there are none: the initiator would rather have a doubtful route than none.
fn nodes_to_avoid(cache: &mut Cache, node: &Node, target: NodeId) -> Vec<NodeId> {
    let mut avoid = Vec::new();
    if cache.route(target, node.now(), |_| true).is_some() {
        cache.route(target, node.now(), |relay| {
            let is_distrusted = node.distrusts(relay);
            if is_distrusted && avoid.len() < MAX_AVOIDED {
                avoid.push(relay);
            }
            !is_distrusted
        });
    }
    avoid
}

impl Dsr {
    /// Starts a search for `target`, or resumes an earlier one with its back-off.
    pub(super) fn discover(&mut self, node: &Node, target: NodeId) {
        match self.discoveries.iter_mut().find(|discovery| discovery.target == target) {
            Some(discovery) => discovery.is_active = true,
            None => self.discoveries.push(Discovery {
                target,
                next_request: node.now(),
                is_active: true,
                requests: 0,
            }),
        }
    }

    /// Sends the route requests that are due. A search's first request goes only to the neighbours
    /// and their caches. The later ones flood, with exponential back-off.
    pub(super) fn continue_discoveries(&mut self, node: &Node) {
        let now = node.now();
        let is_due =
            |discovery: &&mut Discovery| discovery.is_active && discovery.next_request <= now;
        for discovery in self.discoveries.iter_mut().filter(is_due) {
            // With nothing waiting, the pathrater still gets its one request for a better route.
            discovery.is_active = self.buffer.holds_for(discovery.target);
            if !discovery.is_active && !self.settings.pathrater {
                continue;
            }
            let (ttl, wait) = match discovery.requests {
                0 => (1, NONPROP_REQUEST_TIMEOUT),
                floods => (
                    DISCOVERY_HOP_LIMIT,
                    (REQUEST_PERIOD * (1 << (floods - 1).min(10))).min(MAX_REQUEST_PERIOD),
                ),
            };
            discovery.requests += 1;
            discovery.next_request = now + wait;
            self.request_id = self.request_id.wrapping_add(1);
            // The last error rides along, so that no neighbour answers with the link that broke (§3.4.4).
            let error = if ttl == 1 { self.last_error } else { self.last_error.take() };
            let request = Some(Request {
                id: self.request_id,
                target: discovery.target,
                relays: Path::new(),
            });
            let mut options = Options { request, error, ..Options::default() };
            if self.settings.pathrater {
                options.avoid = nodes_to_avoid(&mut self.cache, node, discovery.target);
            }
            node.count("route_requests", 1);
            let message =
                Datagram::routing(node.id(), NodeId::BROADCAST, ttl, PROTOCOL, &options.emit());
            self.outbox.push(now, Delayed { to: NodeId::BROADCAST, message, offers: None });
        }
    }

    /// Searches the whole network for a node that does not exist, with no back-off.
    pub(super) fn flood_request(&mut self, node: &Node) {
        node.count(REQUESTS_FLOODED, 1);
        self.request_id = self.request_id.wrapping_add(1);
        let request = Some(Request { id: self.request_id, target: NOBODY, relays: Path::new() });
        let header = Options { request, ..Options::default() }.emit();
        let to = NodeId::BROADCAST;
        let message = Datagram::routing(node.id(), to, DISCOVERY_HOP_LIMIT, PROTOCOL, &header);
        self.outbox.push(node.now(), Delayed { to, message, offers: None });
    }

    /// Sends what has waited for a route that the cache can now give.
    #[inline]
    pub(super) fn conclude_discoveries(&mut self, node: &Node) {
        let mut position = 0;
        while let Some(&Discovery { target, is_active, .. }) = self.discoveries.get(position) {
            if is_active && self.trusted_route(node, target).is_some() {
                self.discoveries.remove(position);
            } else {
                position += 1;
            }
            if is_active
                && self.buffer.holds_for(target)
                && self.cache.route(target, node.now(), |_| true).is_some()
            {
                for packet in self.buffer.take_for(target) {
                    self.originate(node, packet);
                }
            }
        }
    }

    /// Handles a route request (§8.2.2): learns the path that it took, and then answers it or
    /// passes it on. An attacker may ignore it or forge a reply instead.
    pub(super) fn handle_request(
        &mut self,
        node: &Node,
        datagram: &Datagram,
        request: &Request,
        options: &Options,
    ) {
        let now = node.now();
        let me = node.id();
        let initiator = datagram.source();
        let record: Path =
            [initiator].into_iter().chain(request.relays.iter().copied()).chain([me]).collect();
        if has_repeats(&record) || record.len() > MAX_ADDRESSES {
            return;
        }
        self.cache.learn(&record, now);
        // The target answers every copy, which gives the initiator a choice of routes.
        if request.target == me {
            return self.reply(node, &record, &[], false);
        }
        let has_avoided_relay =
            request.relays.iter().any(|&relay| !self.settings.may_offer(node, relay, options));
        if has_avoided_relay || !self.requests_seen.insert(initiator, request.id, now) {
            return;
        }
        if self.request_limit.as_mut().is_some_and(|limit| !limit.admits(node, initiator)) {
            return;
        }
        match node.tactic() {
            Tactic::Hide => node.count(REQUESTS_IGNORED, 1),
            Tactic::Forge => {
                node.count(ROUTES_FORGED, 1);
                let (to, message) = reply_message(&record, &[request.target]);
                super::send_message(node, to, message);
            }
            _ => self.answer_or_pass_on(node, datagram, &record, request, options),
        }
    }

    /// Answers a request from the cache if that gives a route without a loop (§8.2.3), and
    /// otherwise rebroadcasts it while its TTL lasts. `record` is the path from the initiator to
    /// this node.
    fn answer_or_pass_on(
        &mut self,
        node: &Node,
        datagram: &Datagram,
        record: &[NodeId],
        request: &Request,
        options: &Options,
    ) {
        let settings = self.settings;
        let may_relay =
            |relay: NodeId| !record.contains(&relay) && settings.may_offer(node, relay, options);
        let cached = self.cache.route(request.target, node.now(), may_relay);
        match cached.filter(|onward| {
            record.len() + onward.len() <= MAX_ADDRESSES && !record.contains(&request.target)
        }) {
            Some(onward) => self.reply(node, record, &onward[1..], true),
            None if datagram.ttl() > 1 => {
                let request = Some(Request { relays: record[1..].into(), ..request.clone() });
                let avoid = options.avoid.clone();
                let options =
                    Options { request, avoid, error: options.error, ..Options::default() };
                let message = Datagram::routing(
                    record[0],
                    NodeId::BROADCAST,
                    datagram.ttl() - 1,
                    PROTOCOL,
                    &options.emit(),
                );
                self.outbox
                    .push(node.now(), Delayed { to: NodeId::BROADCAST, message, offers: None });
            }
            None => {}
        }
    }

    /// Queues a route reply to the initiator. `record` leads from the initiator to this node, and
    /// `onward` from here to the target.
    fn reply(&mut self, node: &Node, record: &[NodeId], onward: &[NodeId], is_from_cache: bool) {
        let (to, message) = reply_message(record, onward);
        let offers = onward
            .last()
            .filter(|_| is_from_cache)
            .map(|&target| (record[0], target, record.len() + onward.len()));
        self.outbox.push(node.now(), Delayed { to, message, offers });
    }

    /// Sends a gratuitous reply with a shorter route if this node, having overheard `path[sender]`,
    /// comes later in `path` than that node's next hop.
    pub(super) fn offer_shortcut(&mut self, node: &Node, path: &[NodeId], sender: usize) {
        let now = node.now();
        let key = (path[0], path[sender]);
        let Some(own) =
            path.iter().position(|&hop| hop == node.id()).filter(|&own| own > sender + 1)
        else {
            return;
        };
        self.shortcuts_offered.retain(|&(_, until)| now < until);
        if self.shortcuts_offered.iter().all(|&(offered, _)| offered != key)
            && path.len() <= MAX_ADDRESSES
        {
            self.shortcuts_offered.push((key, now + GRAT_REPLY_HOLDOFF));
            let record = [&path[..=sender], &[node.id()]].concat();
            self.reply(node, &record, &path[own + 1..], false);
        }
    }
}

/// Builds a route reply that goes back the way the request came. Returns its first hop and the
/// message.
fn reply_message(record: &[NodeId], onward: &[NodeId]) -> (NodeId, Datagram) {
    let back: Path = record.iter().rev().copied().collect();
    let route = record[1..].iter().chain(onward).copied().collect();
    source_routed(&back, Options { reply: Some(route), ..Options::default() })
}
