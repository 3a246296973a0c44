//! All that lies between the nodes: links, a radio, or both.

use std::ops::Range;
use std::rc::Rc;

use bytes::Bytes;
use hopwatch_kernel::Clock;

use crate::hosts::Hosts;
use crate::links::Links;
use crate::radio::{Channel, Coverage, Dcf, Linked, Radio};
use crate::{
    Change, DropReason, Edge, Frame, FrameKind, Instant, LinkSpec, Log, Motion, NodeId,
    Observation, PacketInfo, Point, PositionSnapshot, RadioLink, RadioSpec, Seed, Stream, Trail,
    UpperLayer,
};

/// Carries frames between nodes. A node has an interface for each of its links, and one for the
/// radio if there is one.
pub struct Medium {
    seed: Seed,
    hosts: Hosts,
    /// `None` until the first link is added.
    links: Option<Links>,
    radio: Option<Radio<Dcf>>,
    /// Where the nodes are if the radio does not place them, and the topology says.
    layout: Vec<Point>,
    /// Rises with every change from outside.
    changes: u64,
}

impl Medium {
    /// A medium with no links and no radio yet.
    pub fn new(
        nodes: usize,
        seed: Seed,
        clock: Clock,
        log: Log,
        upper: Rc<dyn UpperLayer>,
    ) -> Self {
        let hosts = Hosts::new(nodes, clock, log, upper);
        Self { seed, hosts, links: None, radio: None, layout: Vec::new(), changes: 0 }
    }

    /// Puts all nodes on one 802.11 channel, each with its motion. Links must be added first.
    pub fn add_radio(&mut self, spec: &RadioSpec, motions: &[Motion]) {
        let coverage = spec.coverage_among(motions, self.seed);
        self.add_channel(spec, coverage, motions.len());
    }

    /// Puts all nodes on one 802.11 channel, on which `radio_links` say who hears whom. Other links
    /// must be added first.
    pub fn add_linked_radio(&mut self, spec: &RadioSpec, radio_links: &[RadioLink]) {
        let nodes = self.hosts.len();
        let coverage = Coverage::Linked(Linked::new(nodes, radio_links, self.seed));
        self.add_channel(spec, coverage, nodes);
    }

    fn add_channel(&mut self, spec: &RadioSpec, coverage: Coverage, nodes: usize) {
        let first_link = self.links.as_ref().map_or(0, Links::count);
        let channel = Channel::new(spec.channel(), coverage, nodes, first_link, self.seed);
        let mut radio = Radio::new(Dcf::new(spec, nodes, self.seed), channel);
        if let Some(joules) = spec.battery_joules {
            radio.add_batteries(joules, spec.watts, nodes);
        }
        self.radio = Some(radio);
    }

    /// Adds one direction of a link, or replaces it.
    pub fn add_link(&mut self, from: NodeId, to: NodeId, spec: &LinkSpec) {
        let (links, hosts) = self.edit_links();
        links.add(hosts, from, to, spec);
    }

    /// Gives each of `senders` one link that reaches any of `receivers`. This keeps a well-mixed
    /// population from needing a link for every pair.
    pub fn add_group_links(&mut self, senders: Range<u32>, receivers: Range<u32>, spec: &LinkSpec) {
        let (links, hosts) = self.edit_links();
        links.add_group(hosts, senders, receivers, spec);
    }

    /// Removes one direction of a link, if it exists, with the frames on it.
    pub fn remove_link(&mut self, from: NodeId, to: NodeId) {
        let (links, hosts) = self.edit_links();
        links.remove(hosts, from, to);
    }

    /// Makes the nodes numbered `first` and up receive only what is addressed to them.
    pub fn set_first_sink(&mut self, first: NodeId) {
        let (links, _) = self.edit_links();
        links.set_first_sink(first);
    }

    /// Gives positions to nodes that no radio places.
    pub fn set_layout(&mut self, layout: &[Point]) {
        self.layout = layout.to_vec();
    }

    /// A frame that takes all frames together past this much memory unwinds with a
    /// [`TooMuchInFlight`](crate::TooMuchInFlight).
    pub fn limit_in_flight(&mut self, bytes: u64) {
        self.hosts.in_flight.set_limit(bytes);
    }

    /// Says that some node listens for particular frames that are addressed to others.
    pub fn enable_listening(&mut self) {
        self.hosts.any_listening = true;
    }

    /// Says that some node listens to all frames that are addressed to others.
    pub fn enable_promiscuous_mode(&mut self) {
        self.hosts.any_promiscuous = true;
    }

    /// Carries out a change, unless the medium [ignores](Self::ignores) it.
    pub fn apply(&mut self, change: &Change) {
        if !self.ignores(change) {
            self.carry_out(change);
        }
    }

    /// Whether the change would switch a node whose battery has run out, which is down for good.
    pub fn ignores(&self, change: &Change) -> bool {
        let &Change::Node { node, .. } = change else { return false };
        self.radio.as_ref().is_some_and(|radio| radio.is_dead(node))
    }

    fn carry_out(&mut self, change: &Change) {
        self.hosts.log.push(Observation::Changed(Rc::new(change.clone())));
        self.changes += 1;
        match change {
            Change::Node { node, up } => self.hosts.set_up(*node, *up),
            Change::Partition(group) => self.hosts.partition(group),
            Change::Repair => self.hosts.repair(),
            _ => {}
        }
        if let Some(links) = &mut self.links {
            links.apply(&self.hosts, change);
        }
        if let Some(radio) = &mut self.radio {
            radio.apply(&self.hosts, change);
        }
    }

    /// When the medium's next event is due.
    #[inline]
    pub fn next_at(&self) -> Instant {
        let on_links = self.links.as_ref().map_or(Instant::NEVER, Links::next_at);
        on_links.min(self.radio.as_ref().map_or(Instant::NEVER, Radio::next_at))
    }

    /// Handles the next event. The clock is already at its time. In a tie, links go first.
    #[inline]
    pub fn step(&mut self) {
        let dead = match (&mut self.links, &mut self.radio) {
            (Some(links), Some(radio)) if radio.next_at() < links.next_at() => {
                radio.step(&self.hosts)
            }
            (Some(links), _) => return links.step(&self.hosts),
            (None, Some(radio)) => radio.step(&self.hosts),
            (None, None) => return,
        };
        if let Some(node) = dead {
            self.switch_off_dead(node);
        }
    }

    #[cold]
    fn switch_off_dead(&mut self, node: NodeId) {
        self.hosts.log.push(Observation::BatteryEmpty { node });
        self.carry_out(&Change::Node { node, up: false });
    }

    /// A frame for a new data packet, which counts as sent from now.
    #[inline]
    pub fn new_packet(&self, info: PacketInfo, has_content: bool, bytes: Bytes) -> Frame {
        let trail = Trail::begin(info, has_content, &self.hosts.log);
        Frame::new(info.source, FrameKind::Data, bytes, Some(trail), &self.hosts.in_flight)
    }

    /// A frame that is not a data packet, and so has no fate. `name` is its type, for the results.
    #[inline]
    pub fn new_message(
        &self,
        from: NodeId,
        kind: FrameKind,
        name: &'static str,
        bytes: Bytes,
    ) -> Frame {
        let mut frame = Frame::new(from, kind, bytes, None, &self.hosts.in_flight);
        frame.label = self.hosts.labels.label(name);
        frame
    }

    /// Queues a frame. A unicast takes a link that works, and else the radio. A broadcast takes both.
    #[inline]
    pub fn send(&mut self, mut frame: Frame) {
        let hosts = &self.hosts;
        match (&mut self.links, &mut self.radio) {
            (Some(links), None) => links.send(hosts, frame),
            (Some(links), Some(radio)) if links.can_carry(hosts, frame.from, frame.to) => {
                if frame.to != NodeId::BROADCAST {
                    return links.send(hosts, frame);
                }
                links.send(hosts, frame.clone());
                frame.mark_transmitted();
                radio.send(hosts, frame);
            }
            (_, Some(radio)) => radio.send(hosts, frame),
            (None, None) => hosts.reject(frame, DropReason::LinkDown),
        }
    }

    /// Takes back the frames that wait at `node` for `neighbour`.
    pub fn recall(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Frame> {
        let mut frames = Vec::new();
        if let Some(links) = &mut self.links {
            frames.extend(links.recall(node, neighbour));
        }
        if let Some(radio) = &mut self.radio {
            frames.extend(radio.recall(node, neighbour));
        }
        frames
    }

    /// Logs how each radio has spent its time. For the end of a run.
    pub fn report_radio_times(&self) {
        if let Some(radio) = &self.radio {
            radio.channel.report_times(&self.hosts);
        }
    }

    /// Lets go of every frame.
    pub fn clear(&mut self) {
        self.links = None;
        self.radio = None;
    }

    fn edit_links(&mut self) -> (&mut Links, &Hosts) {
        assert!(self.radio.is_none(), "the radio numbers its links after the last fixed one");
        self.changes += 1;
        (self.links.get_or_insert_with(|| Links::new(self.hosts.len(), self.seed)), &self.hosts)
    }
}

/// What a node can know of its own interfaces.
impl Medium {
    #[inline]
    pub fn is_up(&self, node: NodeId) -> bool {
        self.hosts.is_up(node)
    }

    /// The share of a node's battery that is left, if it has one.
    pub fn battery(&self, node: NodeId) -> Option<f64> {
        self.radio.as_ref()?.battery(node, self.hosts.clock.now())
    }

    pub fn has_radio(&self) -> bool {
        self.radio.is_some()
    }

    /// The far end of one of the node's links, drawn at random.
    pub fn random_neighbour(&self, node: NodeId, stream: &mut Stream) -> Option<NodeId> {
        self.links.as_ref()?.random_neighbour(node, stream)
    }

    /// Whether `node` has only links, and each has been taken down.
    pub fn is_isolated(&self, node: NodeId) -> bool {
        !self.has_radio() && self.links.as_ref().is_some_and(|links| links.is_isolated(node))
    }

    /// Whether there is a link from `from` to `to`, and it has no acknowledgements.
    pub fn is_unacknowledged(&self, from: NodeId, to: NodeId) -> bool {
        self.links.as_ref().is_some_and(|links| links.is_unacknowledged(from, to))
    }
}

/// The view of the whole network, which no real node has.
impl Medium {
    pub fn nodes(&self) -> usize {
        self.hosts.len()
    }

    /// Where `node` is now, if the topology has positions.
    pub fn position(&mut self, node: NodeId) -> Option<Point> {
        let now = self.hosts.clock.now();
        let placed = self.radio.as_mut().and_then(|radio| radio.channel.position(node, now));
        placed.or_else(|| self.layout.get(node.index()).copied())
    }

    /// A number that changes whenever the links or the positions may have changed.
    #[inline]
    pub fn topology_version(&self) -> u64 {
        let now = self.hosts.clock.now();
        self.changes + self.radio.as_ref().map_or(0, |radio| radio.channel.snapshot_number(now))
    }

    /// Every direction of a link that can carry a frame now, with the radio's if they are listed.
    pub fn link_edges(&self) -> Vec<Edge> {
        let hosts = &self.hosts;
        let links = self.links.as_ref();
        let mut edges = links.map(|links| links.edges(hosts)).unwrap_or_default();
        if let Some(radio) = &self.radio {
            // A frame takes a wire if it can, so a radio link beside one does not count.
            let has_wire =
                |edge: &Edge| links.is_some_and(|links| links.can_carry(hosts, edge.from, edge.to));
            let on_radio = radio.channel.listed_edges(hosts);
            edges.extend(on_radio.into_iter().filter(|edge| !has_wire(edge)));
        }
        edges
    }

    /// Where the radios are now, if their positions decide who hears whom.
    pub fn snapshot_positions(&mut self) -> Option<PositionSnapshot> {
        let radio = self.radio.as_mut()?;
        let probe = radio.probe();
        radio.channel.snapshot(probe, self.hosts.clock.now())
    }

    /// Visits the radio's links from `node`, as they were in `snapshot`.
    pub fn radio_edges_from(
        &self,
        snapshot: &PositionSnapshot,
        node: NodeId,
        visit: impl FnMut(Edge),
    ) {
        if let Some(radio) = &self.radio {
            radio.channel.edges_from(&self.hosts, snapshot, node, visit);
        }
    }
}
