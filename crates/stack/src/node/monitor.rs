//! A node's promiscuous listener, on which a watchdog is built.

use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::task::{Context, Poll};

use hopwatch_net::{Instant, NodeId, PacketId};

use super::Node;
use super::hosts::{Capture, Hosts, MonitorEvent, MonitoredPacket};
use crate::{Conduct, NodeObservation, Verdict, VerdictRecord};

/// Tells one node which packets it gives to relays, and which frames match its capture filters.
pub struct Monitor {
    node: Node,
    awaits_acks: bool,
}

/// While this exists, its node is told whenever it decodes one transmitter sending one packet.
pub struct CaptureFilter {
    hosts: Rc<Hosts>,
    listener: NodeId,
    capture: Capture,
}

impl Monitor {
    /// Starts to collect a node's [`MonitorEvent`]s. A node has one monitor at a time. If it
    /// `awaits_acks`, its watchdog goes by two-hop acknowledgements, and not by overhearing.
    pub fn new(node: &Node, awaits_acks: bool) -> Self {
        node.world.hosts.any_monitors_arrivals.set(awaits_acks);
        let mut host = node.world.hosts.host(node.id);
        host.other_inboxes.get_or_insert_default().monitor.get_or_insert_default();
        node.world.medium.borrow_mut().enable_listening();
        Self { node: node.clone(), awaits_acks }
    }

    /// Polls for the next event, or gives `None` at the deadline.
    #[inline]
    pub fn poll_until(&self, cx: &Context<'_>, deadline: Instant) -> Poll<Option<MonitorEvent>> {
        let world = &self.node.world;
        let mut host = world.hosts.host(self.node.id);
        host.monitor().expect("a monitor has an inbox").poll_recv_until(&world.clock, cx, deadline)
    }

    /// Listens for one transmitter to send one packet.
    pub fn listen_for(&self, capture: Capture) -> CaptureFilter {
        let hosts = self.node.world.hosts.clone();
        hosts.capture_filters.borrow_mut().entry(capture).or_default().push(self.node.id);
        CaptureFilter { hosts, listener: self.node.id, capture }
    }

    /// Logs the verdict on a packet, or that there is none, so that the metrics can score it.
    pub fn report(&self, MonitoredPacket(record): &MonitoredPacket, verdict: Option<Verdict>) {
        let conduct = match record.outcome().into() {
            Conduct::Forwarded | Conduct::Unheard(_) if self.awaits_acks => Conduct::Unconfirmed,
            conduct => conduct,
        };
        self.node.world.log.push(NodeObservation::Verdict(VerdictRecord {
            packet: record.packet(),
            witness: self.node.id,
            relay: record.receiver(),
            verdict,
            conduct,
        }));
    }
}

impl MonitoredPacket {
    /// The neighbour that it was given to.
    pub fn relay(&self) -> NodeId {
        self.0.receiver()
    }

    pub fn id(&self) -> PacketId {
        self.0.packet()
    }
}

impl Drop for CaptureFilter {
    fn drop(&mut self) {
        let mut filters = self.hosts.capture_filters.borrow_mut();
        let Entry::Occupied(mut entry) = filters.entry(self.capture) else { return };
        let listeners = entry.get_mut();
        if let Some(position) = listeners.iter().position(|&node| node == self.listener) {
            listeners.remove(position);
        }
        if listeners.is_empty() {
            entry.remove();
        }
    }
}
