//! The layer between the medium and the actors: it parses frames and fills inboxes.

use std::rc::Rc;

use bytes::Bytes;
use hopwatch_kernel::{Clock, Inbox};

use crate::frame::{Contents, Frame};
use crate::packet::Trail;
use crate::{
    Datagram, DropReason, Event, Evidence, FlowId, FrameKind, GOSSIP_PORT, Handover, LinkId, Log,
    Loss, NodeId, Observation, Packet, PacketId, PacketInfo, Relay,
};

pub(crate) struct Hosts {
    pub(crate) clock: Clock,
    pub(crate) log: Log,
    hosts: Vec<Host>,
    packets_sent: u64,
    /// Whether a node has ever been down or cut off. If not, no frame needs checking.
    disturbed: bool,
}

#[derive(Default)]
pub(crate) struct Host {
    pub(crate) events: Inbox<Event>,
    /// Absent unless an actor reads it.
    pub(crate) evidence: Option<Box<Inbox<Evidence>>>,
    pub(crate) relay: Option<Rc<dyn Relay>>,
    pub(crate) watches_relays: bool,
    down: bool,
    /// Nodes reach each other only on the same side of every partition.
    side: u32,
    next_identification: u16,
}

impl Hosts {
    pub(crate) fn new(nodes: usize, clock: Clock, log: Log) -> Self {
        let hosts = std::iter::repeat_with(Host::default).take(nodes).collect();
        Self { clock, log, hosts, packets_sent: 0, disturbed: false }
    }

    pub(crate) fn len(&self) -> usize {
        self.hosts.len()
    }

    #[inline]
    pub(crate) fn host(&mut self, node: NodeId) -> &mut Host {
        &mut self.hosts[node.index()]
    }

    pub(crate) fn clear(&mut self) {
        self.hosts.clear();
    }

    pub(crate) fn set_up(&mut self, node: NodeId, up: bool) {
        self.host(node).down = !up;
        self.disturbed = true;
    }

    /// Cuts `group` off from the rest, within each side that already exists.
    pub(crate) fn partition(&mut self, group: &[NodeId]) {
        let mut sides: Vec<_> = self.hosts.iter().map(|host| (host.side, false)).collect();
        group.iter().for_each(|node| sides[node.index()].1 = true);
        let mut numbers = std::collections::BTreeMap::new();
        for (host, side) in self.hosts.iter_mut().zip(sides) {
            let unused = numbers.len() as u32;
            host.side = *numbers.entry(side).or_insert(unused);
        }
        self.disturbed = true;
    }

    pub(crate) fn repair(&mut self) {
        self.hosts.iter_mut().for_each(|host| host.side = 0);
    }

    /// What keeps two nodes apart whatever the medium does.
    #[inline]
    pub(crate) fn obstacle(&self, from: NodeId, to: NodeId) -> Option<DropReason> {
        if !self.disturbed {
            return None;
        }
        let (from, to) = (&self.hosts[from.index()], &self.hosts[to.index()]);
        if from.down || to.down {
            Some(DropReason::NodeDown)
        } else {
            (from.side != to.side).then_some(DropReason::Partition)
        }
    }

    #[inline]
    pub(crate) fn create_packet(
        &mut self,
        source: NodeId,
        destination: NodeId,
        flow: FlowId,
        payload: u32,
    ) -> Packet {
        let id = PacketId(self.packets_sent);
        self.packets_sent += 1;
        let host = self.host(source);
        let identification = host.next_identification;
        host.next_identification = identification.wrapping_add(1);
        let info = PacketInfo { id, sent_at: self.clock.now(), flow, source, destination, payload };
        let datagram = Datagram::data(source, destination, identification, payload as usize);
        Packet(Frame::new(source, source, datagram, Some(Trail::begin(info, &self.log))))
    }

    #[inline]
    pub(crate) fn submit(&mut self, source: NodeId, packet: Packet) {
        if self.host(source).down {
            packet.trail().lose(Loss { reason: DropReason::NodeDown, node: source, towards: None });
        } else {
            self.push_event(source, Event::Packet(packet));
        }
    }

    /// The sender starts its first attempt at `frame`.
    #[inline]
    pub(crate) fn departing(&mut self, frame: &mut Frame) {
        let (from, to) = (frame.from, frame.to);
        let Some(trail) = &mut frame.trail else { return };
        trail.depart(from);
        if self.host(from).watches_relays
            && to != trail.info().destination
            && to != NodeId::BROADCAST
        {
            let handover = Handover::new(trail.info().id, from, to);
            frame.watch = Some(handover.clone());
            self.push_evidence(
                from,
                Evidence::Sending { handover, packet: frame.datagram.clone() },
            );
        }
    }

    /// The sender believes that `frame` has reached its neighbour.
    #[inline]
    pub(crate) fn handed_over(&mut self, frame: &Frame) {
        if let Some(handover) = &frame.watch {
            self.push_evidence(frame.from, Evidence::HandedOver(handover.clone()));
        }
    }

    /// The sender knows that its link has failed, and gets the packet back to try another way.
    pub(crate) fn send_failed(&mut self, mut frame: Frame) {
        let (from, neighbour) = (frame.from, frame.to);
        if let Some(handover) = frame.watch.take() {
            self.push_evidence(from, Evidence::Abandoned(handover));
        }
        if frame.kind != FrameKind::Gossip
            && neighbour != NodeId::BROADCAST
            && !self.host(from).down
        {
            let packet = frame.trail.is_some().then_some(Packet(frame));
            self.push_event(from, Event::LinkFailed { neighbour, packet });
        }
    }

    /// Drops a frame that cannot be sent, and tells its sender.
    #[cold]
    pub(crate) fn reject(&mut self, frame: Frame, reason: DropReason) {
        frame.lose(reason);
        self.send_failed(frame);
    }

    #[inline]
    pub(crate) fn receive(&mut self, link: LinkId, at: NodeId, mut frame: Frame) {
        let Contents { datagram, from, trail, watch, .. } = &mut *frame;
        match trail {
            None => self.receive_message(*from, at, frame.into_datagram()),
            Some(trail) if datagram.parse_anew().is_ok() && datagram.is_data() => {
                trail.arrive(link, *from, at, self.clock.now(), watch.take());
                self.receive_data(at, Packet(frame));
            }
            Some(_) => {
                self.log.push(Observation::Malformed { node: at });
                frame.lose(DropReason::Malformed);
            }
        }
    }

    pub(crate) fn receive_message(&mut self, from: NodeId, at: NodeId, mut message: Datagram) {
        match message.parse_anew() {
            Ok(()) if message.port() == Some(GOSSIP_PORT) => {
                self.push_evidence(at, Evidence::Gossip(message))
            }
            Ok(()) => self.push_event(at, Event::Message { from, message }),
            Err(_) => self.log.push(Observation::Malformed { node: at }),
        }
    }

    pub(crate) fn overhear(&mut self, relay: NodeId, witness: NodeId, bytes: Bytes) {
        if let Ok(packet) = Datagram::parse(bytes) {
            self.push_evidence(witness, Evidence::Overheard { relay, packet });
        }
    }

    #[inline]
    fn receive_data(&mut self, at: NodeId, mut packet: Packet) {
        if packet.destination() != at {
            let (now, trail) = (self.clock.now(), packet.trail());
            let refusal =
                self.host(at).relay.as_ref().and_then(|relay| relay.refuses(&packet, now));
            self.log.push_with(|| Observation::Asked {
                packet: *trail.info(),
                relay: at,
                by: packet.0.from,
                refusal,
            });
            if let Some(refusal) = refusal {
                return trail.refuse(at, refusal);
            }
            if packet.ttl() <= 1 {
                return trail.lose(Loss {
                    reason: DropReason::TtlExpired,
                    node: at,
                    towards: None,
                });
            }
            packet.0.datagram.decrement_ttl();
        }
        self.push_event(at, Event::Packet(packet));
    }

    #[inline(always)]
    fn push_event(&mut self, node: NodeId, event: Event) {
        self.hosts[node.index()].events.push(&self.clock, event);
    }

    fn push_evidence(&mut self, node: NodeId, evidence: Evidence) {
        if let Some(inbox) = &mut self.hosts[node.index()].evidence {
            inbox.push(&self.clock, evidence);
        }
    }
}
