//! Packets that wait at their source for a route.

use std::collections::VecDeque;

use hopwatch_net::{DropReason, Duration, Instant, Node, NodeId, Packet};

/// DSR's SendBufferTimeout (RFC 4728 §9). AODV gives up sooner.
const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct SendBuffer {
    capacity: usize,
    packets: VecDeque<(Instant, Packet)>,
}

impl SendBuffer {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, packets: VecDeque::new() }
    }

    /// The oldest packet makes room. It is lost for want of a route, so that is its reason.
    pub(super) fn push(&mut self, node: &Node, packet: Packet) {
        self.packets.push_back((node.now() + TIMEOUT, packet));
        if self.packets.len() > self.capacity {
            self.drop_oldest(node);
        }
    }

    pub(super) fn holds_for(&self, destination: NodeId) -> bool {
        self.packets.iter().any(|(_, packet)| packet.destination() == destination)
    }

    pub(super) fn take_for(&mut self, destination: NodeId) -> Vec<Packet> {
        let (taken, rest): (Vec<_>, Vec<_>) =
            self.packets.drain(..).partition(|(_, packet)| packet.destination() == destination);
        self.packets.extend(rest);
        taken.into_iter().map(|(_, packet)| packet).collect()
    }

    pub(super) fn next_expiry(&self) -> Instant {
        self.packets.front().map_or(Instant::NEVER, |&(expiry, _)| expiry)
    }

    pub(super) fn expire(&mut self, node: &Node) {
        while self.next_expiry() <= node.now() {
            self.drop_oldest(node);
        }
    }

    fn drop_oldest(&mut self, node: &Node) {
        if let Some((_, packet)) = self.packets.pop_front() {
            node.discard(packet, DropReason::NoRoute);
        }
    }
}
