//! The nodes as links and the radio see them: which are up, and how frames are passed to them.

use std::rc::Rc;

use hopwatch_kernel::Clock;

use crate::in_flight::InFlight;
use crate::labels::Labels;
use crate::{DropReason, Frame, Log, Loss, NodeId, Observation, UpperLayer};

pub(crate) struct Hosts {
    pub(crate) clock: Clock,
    pub(crate) log: Log,
    pub(crate) in_flight: Rc<InFlight>,
    pub(crate) upper: Rc<dyn UpperLayer>,
    pub(crate) labels: Labels,
    hosts: Vec<Host>,
    /// Whether a node has ever been down or cut off. If not, no frame needs checking.
    disturbed: bool,
    /// Whether any node listens for particular frames that are addressed to others.
    pub(crate) any_listening: bool,
    /// Whether any node listens to all frames that are addressed to others.
    pub(crate) any_promiscuous: bool,
}

#[derive(Clone, Copy, Default)]
struct Host {
    down: bool,
    /// Nodes reach each other only on the same side of every partition.
    side: u32,
}

impl Hosts {
    pub(crate) fn new(nodes: usize, clock: Clock, log: Log, upper: Rc<dyn UpperLayer>) -> Self {
        Self {
            clock,
            log,
            in_flight: InFlight::unlimited(),
            upper,
            labels: Labels::default(),
            hosts: vec![Host::default(); nodes],
            disturbed: false,
            any_listening: false,
            any_promiscuous: false,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.hosts.len()
    }

    #[inline]
    pub(crate) fn is_up(&self, node: NodeId) -> bool {
        self.obstacle(node, node).is_none()
    }

    pub(crate) fn set_up(&mut self, node: NodeId, up: bool) {
        self.hosts[node.index()].down = !up;
        self.disturbed = true;
    }

    /// Cuts `group` off from the rest, within each side that already exists.
    pub(crate) fn partition(&mut self, group: &[NodeId]) {
        let mut sides: Vec<_> = self.hosts.iter().map(|host| (host.side, false)).collect();
        for node in group {
            sides[node.index()].1 = true;
        }
        let mut numbers = std::collections::BTreeMap::new();
        for (host, side) in self.hosts.iter_mut().zip(sides) {
            let unused = numbers.len() as u32;
            host.side = *numbers.entry(side).or_insert(unused);
        }
        self.disturbed = true;
    }

    /// Heals every partition.
    pub(crate) fn repair(&mut self) {
        for host in &mut self.hosts {
            host.side = 0;
        }
    }

    /// What keeps two nodes apart whatever the medium does.
    #[inline]
    pub(crate) fn obstacle(&self, from: NodeId, to: NodeId) -> Option<DropReason> {
        if !self.disturbed {
            return None;
        }
        let from = self.hosts.get(from.index())?;
        let to = self.hosts.get(to.index())?;
        if from.down || to.down {
            Some(DropReason::NodeDown)
        } else {
            (from.side != to.side).then_some(DropReason::Partition)
        }
    }

    /// The sender starts its first attempt at `frame`.
    #[inline]
    pub(crate) fn departing(&self, frame: &mut Frame) {
        self.departing_unannounced(frame);
        if self.any_listening && frame.trail.is_some() {
            self.upper.sending(frame);
        }
    }

    /// The same, but the sender is not told, and so does not listen for the frame to be sent on.
    #[inline]
    pub(crate) fn departing_unannounced(&self, frame: &mut Frame) {
        let from = frame.from;
        if let Some(trail) = &mut frame.trail {
            trail.depart(from, self.clock.now());
        }
    }

    /// The sender starts a further attempt at `frame`.
    #[inline]
    pub(crate) fn retrying(&self, frame: &mut Frame) {
        if let Some(trail) = &mut frame.trail {
            trail.retry(self.clock.now());
        }
    }

    /// The sender believes that `frame` has reached its neighbour.
    #[inline]
    pub(crate) fn sent(&self, frame: &Frame) {
        if frame.hop_record.is_some() {
            self.upper.sent(frame);
        }
    }

    /// Drops a frame that cannot be sent, and tells its sender.
    #[cold]
    pub(crate) fn reject(&self, frame: Frame, reason: DropReason) {
        self.give_up(frame, false, reason);
    }

    /// Gives a frame back to its sender. If it `was_received` and only the acknowledgements were
    /// lost, the sender believes in a failure but the packet lives on.
    pub(crate) fn give_up(&self, frame: Frame, was_received: bool, reason: DropReason) {
        if !was_received {
            frame.lose(reason);
        }
        if let Some(trail) = &frame.trail {
            let loss = Loss { reason, node: frame.from, towards: Some(frame.to) };
            self.log.push(Observation::SendFailed { flow: trail.info().flow, loss });
        }
        let is_sender_up = self.is_up(frame.from);
        self.upper.send_failed(frame, is_sender_up);
    }

    /// Passes a frame up at the node that has received it.
    #[inline]
    pub(crate) fn receive(&self, at: NodeId, mut frame: Frame) {
        let from = frame.from;
        let hop_record = frame.hop_record.take();
        if let Some(trail) = &mut frame.trail {
            trail.arrive(from, at, self.clock.now(), hop_record);
        }
        self.upper.receive(at, frame);
    }

    /// Passes up a frame that its sender keeps. Each receiver of a data packet gets its own copy.
    #[inline]
    pub(crate) fn receive_copies(&self, receivers: &[NodeId], frame: &Frame) {
        if frame.trail.is_none() {
            return self.upper.receive_message(receivers, frame);
        }
        for &at in receivers {
            self.receive(at, frame.clone());
        }
    }

    /// Whether any node cares about others' frames.
    #[inline]
    pub(crate) fn is_anyone_overhearing(&self) -> bool {
        self.any_listening || self.any_promiscuous
    }

    /// Tells the layer above who has decoded `frame`, if any node cares.
    #[inline]
    pub(crate) fn overhear(&self, listeners: &[NodeId], frame: &Frame) {
        if self.is_anyone_overhearing() {
            self.upper.overhear(listeners, frame.header(), &frame.bytes, self.any_promiscuous);
        }
    }
}
