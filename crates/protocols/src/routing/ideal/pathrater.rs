//! The idealised protocols' pathrater: detours that are chosen whole, and travel with the packet.
//!
//! A packet follows the shared routes until a node distrusts a relay ahead. That node chooses the
//! rest of the way, and later relays keep to it unless they distrust a relay that nobody has turned
//! down yet. Each new choice lengthens the list of those turned down, and must fit in the packet's
//! TTL, so opinions that differ can neither trap a packet nor make it expire.

use std::rc::Rc;

use hopwatch_net::{DropReason, Duration, Instant, NodeId};
use hopwatch_stack::{Event, Node, Packet, Router};
use rustc_hash::FxHashMap;

use super::forward;
use super::routes::Routes;
use crate::routing::detour::{AvoidedRoutes, Detour, is_within_ttl};

/// Opinions change without notice, so a detour is searched for again after this long.
const DETOUR_LIFETIME: Duration = Duration::from_millis(500);
/// The most detours that a node keeps. Beyond that it forgets them all.
const MAX_DETOURS: usize = 1024;

/// One node's router when the pathrater is on.
pub(super) struct Pathrater {
    routes: Rc<Routes>,
    /// The relays that searches have found, by destination and the nodes turned down before.
    detours: FxHashMap<(NodeId, Vec<NodeId>), Option<Vec<NodeId>>>,
    detours_expire: Instant,
    /// The version of the topology in which `detours` were found.
    topology_version: u64,
    avoided: AvoidedRoutes,
}

impl Router for Pathrater {
    fn handle_event(&mut self, node: &Node, event: Event) {
        let Event::Packet(packet) = event else { return };
        if packet.destination() == node.id() {
            return node.deliver(packet);
        }
        match Detour::of(node, &packet) {
            Some(detour) => self.follow_detour(node, packet, detour),
            None => self.follow_shared_route(node, packet),
        }
    }
}

impl Pathrater {
    pub(super) fn new(routes: Rc<Routes>) -> Self {
        Self {
            routes,
            detours: FxHashMap::default(),
            detours_expire: Instant::ZERO,
            topology_version: 0,
            avoided: AvoidedRoutes::default(),
        }
    }

    /// Sends a packet along the shared route, unless there is a way round a distrusted relay on it.
    fn follow_shared_route(&mut self, node: &Node, packet: Packet) {
        let destination = packet.destination();
        let relays = self.routes.relays(node.id(), destination, packet.ttl().into());
        let shared = Detour { turned_down: Vec::new(), relays };
        if !shared.relays.iter().any(|&relay| node.distrusts(relay)) {
            self.avoided.note_trusted(destination);
        } else if let Some(detour) = self.go_round_suspects(node, &packet, &shared) {
            return send_along(node, packet, detour);
        }
        forward(node, self.routes.next_hop(node.id(), destination), packet);
    }

    /// Sends a packet along the route that it carries, unless that is distrusted or broken.
    fn follow_detour(&mut self, node: &Node, packet: Packet, carried: Detour) {
        let next_hop = carried.relays.first().copied().unwrap_or(packet.destination());
        let detour = if self.routes.is_linked(node.id(), next_hop) {
            self.go_round_suspects(node, &packet, &carried).or(Some(carried))
        } else {
            self.choose_anew(node, &packet, &carried)
        };
        match detour {
            Some(detour) => send_along(node, packet, detour),
            None => node.discard(packet, DropReason::NoRoute),
        }
    }

    /// A route that leaves out some relay of `current` that this node is the first to distrust.
    fn go_round_suspects(
        &mut self,
        node: &Node,
        packet: &Packet,
        current: &Detour,
    ) -> Option<Detour> {
        let suspects = current.new_suspects(node, &current.relays);
        if suspects.is_empty() {
            return None;
        }
        let detour = self.choose_anew(node, packet, current)?;
        if suspects.iter().all(|suspect| detour.relays.contains(suspect)) {
            return None;
        }
        self.avoided.note_avoided(node, packet.destination());
        Some(detour)
    }

    /// The best route to take the place of `current`, if there is one that the packet can take.
    fn choose_anew(&mut self, node: &Node, packet: &Packet, current: &Detour) -> Option<Detour> {
        let relays = self.search(node, packet.destination(), &current.turned_down)?;
        let mut detour = Detour { turned_down: current.turned_down.clone(), relays };
        detour.turned_down.extend(detour.new_suspects(node, &current.relays));
        // A suspect that cannot be avoided is listed too, so that later relays do not try again.
        detour.turned_down.extend(detour.new_suspects(node, &detour.relays));
        (is_within_ttl(packet, &detour.relays) && detour.fits(packet)).then_some(detour)
    }

    /// The relays of the cheapest route among those with the fewest distrusted or turned down.
    fn search(
        &mut self,
        node: &Node,
        destination: NodeId,
        turned_down: &[NodeId],
    ) -> Option<Vec<NodeId>> {
        self.forget_stale_detours(node.now());
        let is_suspect = |relay| node.distrusts(relay) || turned_down.contains(&relay);
        let search = || self.routes.relays_avoiding(node.id(), destination, is_suspect);
        self.detours.entry((destination, turned_down.to_vec())).or_insert_with(search).clone()
    }

    fn forget_stale_detours(&mut self, now: Instant) {
        let version = self.routes.topology_version();
        let is_full = self.detours.len() >= MAX_DETOURS;
        if is_full || now >= self.detours_expire || version != self.topology_version {
            self.detours.clear();
            self.detours_expire = now + DETOUR_LIFETIME;
            self.topology_version = version;
        }
    }
}

/// Sends a packet to the first hop of a detour, with the rest in its header.
fn send_along(node: &Node, mut packet: Packet, mut detour: Detour) {
    let next_hop =
        if detour.relays.is_empty() { packet.destination() } else { detour.relays.remove(0) };
    detour.write(&mut packet);
    node.send(next_hop, packet);
}
