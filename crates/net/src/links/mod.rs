//! Independent directed links. This file keeps the set of links; `transfer` moves frames over them.

mod capacity;
mod link;
mod transfer;

use std::ops::Range;

use hopwatch_kernel::EventQueue;

pub use self::capacity::CapacityTrace;
use self::link::Link;
pub use self::link::LinkSpec;
pub use self::transfer::ACK_BYTES;
use self::transfer::LinkEvent;
use crate::hosts::Hosts;
use crate::{Change, DropReason, Edge, Instant, LinkId, NodeId, Observation, Reach, Seed, Stream};

/// The frame size at which routing judges a link whose loss depends on size.
const PROBE_BYTES: u32 = 512;

pub(crate) struct Links {
    seed: Seed,
    links: Vec<Link>,
    /// The numbers of removed links, which are used again.
    removed: Vec<LinkId>,
    removals: u64,
    /// Nodes from this number on are never counted as anyone's neighbours.
    first_sink: NodeId,
    /// Each node's own links, sorted by neighbour.
    outgoing: Vec<Vec<(NodeId, LinkId)>>,
    groups: Vec<Group>,
    events: EventQueue<LinkEvent>,
}

/// Consecutive links, one for each sender, that each reach all the receivers.
struct Group {
    senders: Range<u32>,
    receivers: Range<u32>,
    first_link: u32,
}

impl Links {
    pub(crate) fn new(nodes: usize, seed: Seed) -> Self {
        Self {
            seed,
            links: Vec::new(),
            removed: Vec::new(),
            removals: 0,
            first_sink: NodeId::BROADCAST,
            outgoing: vec![Vec::new(); nodes],
            groups: Vec::new(),
            events: EventQueue::default(),
        }
    }

    #[inline]
    pub(crate) fn next_at(&self) -> Instant {
        self.events.next_at()
    }

    /// How many link numbers are in use.
    pub(crate) fn count(&self) -> u32 {
        self.links.len() as u32
    }

    /// Whether a link can carry a frame to `to` now. For a broadcast, any link will do.
    pub(crate) fn can_carry(&self, hosts: &Hosts, from: NodeId, to: NodeId) -> bool {
        if to != NodeId::BROADCAST {
            return self.find_working(hosts, from, to).is_some();
        }
        let mut links = self.neighbours(from).iter();
        links.any(|&(neighbour, link)| self.obstacle(hosts, link, neighbour).is_none())
    }

    /// Adds one direction of a link, or replaces it.
    pub(crate) fn add(&mut self, hosts: &Hosts, from: NodeId, to: NodeId, spec: &LinkSpec) {
        if self.is_isolated(from) {
            hosts.upper.link_up(from, to);
        }
        self.remove(hosts, from, to);
        // A link that is made again must not repeat the draws of its earlier life.
        let seed = if self.removals == 0 { self.seed } else { self.seed.derive(&[self.removals]) };
        let mut link = Link::new(from, to, spec, seed, u64::from(from.0) << 32 | u64::from(to.0));
        let id = match self.removed.pop() {
            Some(id) => {
                link.epoch = self.links[id.index()].epoch;
                self.links[id.index()] = link;
                id
            }
            None => {
                self.links.push(link);
                LinkId(self.links.len() as u32 - 1)
            }
        };
        let outgoing = &mut self.outgoing[from.index()];
        outgoing.insert(outgoing.partition_point(|&(neighbour, _)| neighbour < to), (to, id));
        hosts.log.push(Observation::LinkAdded { link: id, from, to: Reach::One(to) });
    }

    /// Gives each of `senders` one link that reaches any of `receivers`.
    pub(crate) fn add_group(
        &mut self,
        hosts: &Hosts,
        senders: Range<u32>,
        receivers: Range<u32>,
        spec: &LinkSpec,
    ) {
        let first_link = self.links.len() as u32;
        let seed = self.seed.derive(&[u64::MAX, receivers.start.into()]);
        for (from, link) in senders.clone().map(NodeId).zip((first_link..).map(LinkId)) {
            self.links.push(Link::new(from, NodeId::BROADCAST, spec, seed, from.0.into()));
            hosts.log.push(Observation::LinkAdded {
                link,
                from,
                to: Reach::GroupFrom(NodeId(receivers.start)),
            });
        }
        self.groups.push(Group { senders, receivers, first_link });
    }

    pub(crate) fn remove(&mut self, hosts: &Hosts, from: NodeId, to: NodeId) {
        let outgoing = &mut self.outgoing[from.index()];
        let Ok(position) = outgoing.binary_search_by_key(&to, |&(neighbour, _)| neighbour) else {
            return;
        };
        let (_, link) = outgoing.remove(position);
        self.cut(hosts, link, DropReason::LinkDown);
        self.removed.push(link);
        self.removals += 1;
        hosts.log.push(Observation::LinkRemoved { link });
    }

    /// Follows a change that `hosts` already knows of.
    /// A change to a link that has been rewired away does nothing.
    pub(crate) fn apply(&mut self, hosts: &Hosts, change: &Change) {
        match change {
            &Change::Link { from, to, up } => {
                let Some(link) = self.find(from, to) else { return };
                match (std::mem::replace(&mut self.links[link.index()].up, up), up) {
                    (true, false) => self.cut(hosts, link, DropReason::LinkDown),
                    (false, true) => hosts.upper.link_up(from, to),
                    _ => {}
                }
            }
            Change::Node { up: false, .. } | Change::Partition(_) => self.cut_obstructed(hosts),
            Change::Node { up: true, .. } | Change::Repair => {}
            Change::LinkLoss { from, to, loss } => {
                if let Some(link) = self.find(*from, *to) {
                    self.links[link.index()].loss.set_model(loss);
                }
            }
            Change::LossInto { nodes, loss } => {
                let own = self.outgoing.iter().flatten().filter(|(to, _)| nodes.contains(&to.0));
                let groups =
                    self.groups.iter().filter(|group| nodes.contains(&group.receivers.start));
                let grouped =
                    groups.flat_map(|group| (group.first_link..).take(group.senders.len()));
                for link in own.map(|(_, link)| link.0).chain(grouped) {
                    let link = &mut self.links[link as usize];
                    if !link.is_private {
                        link.loss.set_model(loss);
                    }
                }
            }
        }
    }

    /// Every direction of a link that can carry a frame now.
    pub(crate) fn edges(&self, hosts: &Hosts) -> Vec<Edge> {
        let links = self.outgoing.iter().flatten().map(|(_, link)| &self.links[link.index()]);
        links
            .filter(|link| link.up && hosts.obstacle(link.from, link.to).is_none())
            .map(|link| Edge {
                from: link.from,
                to: link.to,
                delivery: 1.0 - link.loss.mean(PROBE_BYTES),
            })
            .collect()
    }

    pub(crate) fn random_neighbour(&self, node: NodeId, stream: &mut Stream) -> Option<NodeId> {
        let among_peers =
            |group: &&Group| group.senders.contains(&node.0) && group.senders == group.receivers;
        if let Some(Group { receivers, .. }) = self.groups.iter().find(among_peers) {
            let other = receivers.start + stream.below(receivers.len() as u64 - 1) as u32;
            return Some(NodeId(other + u32::from(other >= node.0)));
        }
        let outgoing = self.neighbours(node);
        (!outgoing.is_empty()).then(|| outgoing[stream.below(outgoing.len() as u64) as usize].0)
    }

    /// Whether `node` has links, and each has been taken down.
    pub(crate) fn is_isolated(&self, node: NodeId) -> bool {
        let outgoing = &self.outgoing[node.index()];
        !outgoing.is_empty() && outgoing.iter().all(|(_, link)| !self.links[link.index()].up)
    }

    /// Whether there is a link from `from` to `to`, and it has no acknowledgements. A private link
    /// does not count, as it is not meant to lose anything.
    pub(crate) fn is_unacknowledged(&self, from: NodeId, to: NodeId) -> bool {
        let link = self.find(from, to).map(|link| &self.links[link.index()]);
        link.is_some_and(|link| link.retries == 0 && !link.is_private)
    }

    pub(crate) fn set_first_sink(&mut self, first: NodeId) {
        self.first_sink = first;
    }

    /// The links that a node's broadcasts take, each with its far end.
    fn neighbours(&self, node: NodeId) -> &[(NodeId, LinkId)] {
        let outgoing = &self.outgoing[node.index()];
        &outgoing[..outgoing.partition_point(|&(neighbour, _)| neighbour < self.first_sink)]
    }

    /// The link from `from` to `to`, whether or not it works.
    #[inline]
    fn find(&self, from: NodeId, to: NodeId) -> Option<LinkId> {
        for group in &self.groups {
            if group.senders.contains(&from.0) && group.receivers.contains(&to.0) {
                return Some(LinkId(group.first_link + from.0 - group.senders.start));
            }
        }
        let outgoing = &self.outgoing[from.index()];
        outgoing
            .binary_search_by_key(&to, |&(neighbour, _)| neighbour)
            .ok()
            .map(|position| outgoing[position].1)
    }

    /// Why `link` cannot carry a frame to `to` now.
    #[inline]
    fn obstacle(&self, hosts: &Hosts, link: LinkId, to: NodeId) -> Option<DropReason> {
        let link = &self.links[link.index()];
        hosts.obstacle(link.from, to).or((!link.up).then_some(DropReason::LinkDown))
    }

    /// The link from `from` to `to`, if it can carry a frame now.
    fn find_working(&self, hosts: &Hosts, from: NodeId, to: NodeId) -> Option<LinkId> {
        self.find(from, to).filter(|&link| self.obstacle(hosts, link, to).is_none())
    }

    /// Cuts each link whose ends are down or partitioned. A group's link is cut only when its sender
    /// is down, and otherwise its frames are checked one by one.
    fn cut_obstructed(&mut self, hosts: &Hosts) {
        for id in 0..self.links.len() {
            let Link { from, to, .. } = self.links[id];
            if let Some(reason) =
                hosts.obstacle(from, if to == NodeId::BROADCAST { from } else { to })
            {
                self.cut(hosts, LinkId(id as u32), reason);
            }
        }
    }
}
