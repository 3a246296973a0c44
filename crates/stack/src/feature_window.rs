//! What nodes have counted of their neighbours in one window of time, for intrusion detection.

use hopwatch_net::{Instant, NodeId};

/// The counts of all nodes from `start` up to, but not including, `end`.
#[derive(Clone, Debug, PartialEq)]
pub struct FeatureWindow {
    pub start: Instant,
    pub end: Instant,
    /// Whether the nodes have watchdogs of their own, without which they count no forwarding.
    pub has_watchdogs: bool,
    /// The nodes that had a neighbour, in order.
    pub observers: Vec<ObserverCounts>,
}

/// What one node has counted.
#[derive(Clone, Debug, PartialEq)]
pub struct ObserverCounts {
    pub observer: NodeId,
    /// In order.
    pub neighbours: Vec<(NodeId, NeighbourCounts)>,
    pub totals: ObserverTotals,
}

/// What one node has counted of another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NeighbourCounts {
    /// The frames of any kind that were decoded from it.
    pub frames_heard: u64,
    /// The data frames from it of which it is the source.
    pub data_originated: u64,
    /// The data frames from it of which another node is the source.
    pub data_relayed: u64,
    /// The data frames that a third node was heard to send it, for another destination.
    pub data_to_relay: u64,
    /// The data frames that a third node was heard to send it as their destination.
    pub data_for_it: u64,
    pub routing_broadcasts: u64,
    /// Those of its routing broadcasts whose IPv4 source is its own address.
    pub routing_broadcasts_originated: u64,
    pub routing_broadcast_bytes: u64,
    pub routing_unicasts: u64,
    pub routing_unicast_bytes: u64,
    pub gossip_messages: u64,
    pub gossip_bytes: u64,
    pub two_hop_acks: u64,
    /// The packets that the observer began to send it, for another destination.
    pub given_to_relay: u64,
    /// The packets that the observer began to send it as their destination.
    pub given_for_it: u64,
    /// The packets for which the observer's watchdog had a sign that it sent them on.
    pub seen_forwarded: u64,
    /// The packets for which the observer's watchdog had no such sign in time.
    pub not_seen_forwarded: u64,
    /// The frames for it that the observer's link layer gave up on.
    pub failed_sends: u64,
}

/// One node's counts over all of its neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ObserverTotals {
    pub neighbours: u64,
    pub frames_heard: u64,
    pub routing_broadcasts: u64,
    pub given_to_relay: u64,
    pub seen_forwarded: u64,
    pub not_seen_forwarded: u64,
    pub failed_sends: u64,
}
