//! Turns the frames that a node sends and decodes into features for intrusion detection.

use std::rc::Rc;

use hopwatch_net::{FrameHeader, FrameKind, NodeId};
use hopwatch_stack::{Datagram, Node, Sniffer};

use crate::feature_counter::FeatureCounter;
use crate::watchdog::two_hop_ack;
use crate::{Agent, gossip};

/// It is shown only headers and bytes, and keeps no handle to its node or its agent, so that no
/// feature can read the truth.
struct FeatureSniffer {
    counter: Rc<FeatureCounter>,
}

/// Starts to count features at `node`, whose agent is `agent`. That changes no result.
pub fn count_features(node: &Node, agent: &Agent) -> Rc<FeatureCounter> {
    let start = || {
        let counter = Rc::new(FeatureCounter::new(node.id()));
        node.add_sniffer(Rc::new(FeatureSniffer { counter: counter.clone() }));
        counter
    };
    agent.feature_counter.get_or_init(start).clone()
}

impl FeatureSniffer {
    fn count_for_transmitter(&self, header: FrameHeader, datagram: &Datagram) {
        let mut counts = self.counter.of(header.from);
        let is_its_own = datagram.source() == header.from;
        let bytes = datagram.as_bytes().len() as u64;
        counts.frames_heard += 1;
        match header.kind {
            FrameKind::Data if is_its_own => counts.data_originated += 1,
            FrameKind::Data => counts.data_relayed += 1,
            FrameKind::Control if header.to == NodeId::BROADCAST => {
                counts.routing_broadcasts += 1;
                counts.routing_broadcasts_originated += u64::from(is_its_own);
                counts.routing_broadcast_bytes += bytes;
            }
            FrameKind::Control => {
                counts.routing_unicasts += 1;
                counts.routing_unicast_bytes += bytes;
            }
            _ if datagram.port() == Some(gossip::PORT) => {
                counts.gossip_messages += 1;
                counts.gossip_bytes += bytes;
            }
            _ if datagram.port() == Some(two_hop_ack::PORT) => counts.two_hop_acks += 1,
            _ => {}
        }
    }

    fn count_for_addressee(&self, addressee: NodeId, packet: &Datagram) {
        if packet.destination() == addressee {
            self.counter.of(addressee).data_for_it += 1;
        } else {
            self.counter.of(addressee).data_to_relay += 1;
        }
    }
}

impl Sniffer for FeatureSniffer {
    fn decoded(&self, header: FrameHeader, datagram: &Datagram) {
        self.count_for_transmitter(header, datagram);
        let is_for_third_node =
            header.to != self.counter.observer && header.to != NodeId::BROADCAST;
        if header.kind == FrameKind::Data && is_for_third_node {
            self.count_for_addressee(header.to, datagram);
        }
    }

    fn sending(&self, neighbour: NodeId, packet: &Datagram) {
        if packet.destination() == neighbour {
            self.counter.of(neighbour).given_for_it += 1;
        } else {
            self.counter.of(neighbour).given_to_relay += 1;
        }
    }

    fn send_failed(&self, neighbour: NodeId) {
        self.counter.of(neighbour).failed_sends += 1;
    }
}
