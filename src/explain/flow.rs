//! What a replay shows of one flow that its results do not hold.

use std::collections::{BTreeMap, BTreeSet};

use hopwatch_metrics::summary::Bottleneck;
use hopwatch_metrics::{Results, Setup};
use hopwatch_net::{DropReason, Instant, NodeId, Observation, PacketId};
use hopwatch_report::flow_story;
use hopwatch_report::words::counted;
use hopwatch_stack::{NodeObservation, Observer, SegmentKind, TransportEvent};

/// An observer that follows one flow's handshake, its losses and the relays that refuse it.
pub(crate) struct FlowStory {
    number: usize,
    setup: Setup,
    /// Each node's behaviour at present.
    behaviours: Vec<u8>,
    syns_sent: u64,
    /// Whether the source has got past its SYN.
    has_opened: bool,
    /// The behaviours that each relay had when it refused the flow, since they can change.
    refusers: BTreeMap<NodeId, BTreeSet<u8>>,
    /// The first packet after the warm-up that was lost in each way.
    first_losses: BTreeMap<KindOfLoss, PacketId>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct KindOfLoss {
    node: NodeId,
    towards: Option<NodeId>,
    reason: DropReason,
    is_reverse: bool,
}

impl FlowStory {
    pub(crate) fn new(number: usize, setup: Setup) -> Self {
        Self {
            number,
            behaviours: vec![0; setup.names.len()],
            setup,
            syns_sent: 0,
            has_opened: false,
            refusers: BTreeMap::new(),
            first_losses: BTreeMap::new(),
        }
    }

    pub(crate) fn tell(self, results: &Results) -> String {
        let mut remarks = Vec::from_iter(self.failed_handshake());
        let bottleneck = results.summary.flows[self.number].bottleneck.as_ref();
        remarks.extend(bottleneck.and_then(|bottleneck| self.refuser(bottleneck)));
        remarks.extend(self.lost_packet(bottleneck));
        flow_story(results, self.number, &remarks)
    }

    /// Says that the connection never opened, if the source tried in vain.
    fn failed_handshake(&self) -> Option<String> {
        if self.has_opened || self.syns_sent == 0 {
            return None;
        }
        let syns = counted(self.syns_sent, "SYN");
        Some(format!("The connection never opened: the source sent {syns}, and got no SYN-ACK."))
    }

    /// Names the behaviour of the bottleneck, if it is a relay that refuses.
    fn refuser(&self, bottleneck: &Bottleneck) -> Option<String> {
        if bottleneck.cause != DropReason::Refused.name() {
            return None;
        }
        let (_, behaviours) =
            self.refusers.iter().find(|&(&relay, _)| self.setup.name(relay) == bottleneck.from)?;
        let name = |&behaviour: &u8| self.setup.behaviours[usize::from(behaviour)].as_str();
        let names: Vec<&str> = behaviours.iter().map(name).collect();
        Some(format!("Node {} refused with the behaviour {}.", bottleneck.from, names.join(" or ")))
    }

    /// Points to the first packet that was lost at the bottleneck, or else anywhere.
    fn lost_packet(&self, bottleneck: Option<&Bottleneck>) -> Option<String> {
        let mut there = Vec::new();
        for (loss, packet) in &self.first_losses {
            if bottleneck.is_some_and(|bottleneck| self.is_at(loss, bottleneck)) {
                there.push(packet);
            }
        }
        let (PacketId(packet), place) = match there.into_iter().min() {
            Some(packet) => (packet, " at the bottleneck"),
            None => (self.first_losses.values().min()?, ""),
        };
        Some(format!("To follow a packet that was lost{place}, use --packet {packet}"))
    }

    fn is_at(&self, loss: &KindOfLoss, bottleneck: &Bottleneck) -> bool {
        // A drop inside a node has no link, and counts against whichever the flow leaves it by.
        let is_on_link =
            loss.towards.is_none_or(|next| Some(self.setup.name(next)) == bottleneck.to);
        is_on_link
            && self.setup.name(loss.node) == bottleneck.from
            && loss.reason.name() == bottleneck.cause
            && loss.is_reverse == bottleneck.reverse
    }
}

impl Observer for FlowStory {
    fn observe(&mut self, _: Instant, observation: &Observation) {
        if let Observation::Lost { packet, loss, .. } = observation
            && packet.flow.index() == self.number
            && packet.sent_at >= self.setup.warmup
        {
            let kind = KindOfLoss {
                node: loss.node,
                towards: loss.towards,
                reason: loss.reason,
                is_reverse: packet.flow.is_reverse(),
            };
            self.first_losses.entry(kind).or_insert(packet.id);
        }
    }

    fn observe_node(&mut self, _: Instant, observation: &NodeObservation) {
        match *observation {
            NodeObservation::Behaviour { node, behaviour } => {
                self.behaviours[node.index()] = behaviour;
            }
            NodeObservation::Asked { packet, relay, refusal: Some(_), .. }
                if packet.flow.index() == self.number && packet.sent_at >= self.setup.warmup =>
            {
                self.refusers.entry(relay).or_default().insert(self.behaviours[relay.index()]);
            }
            NodeObservation::Transport { flow, event: TransportEvent::Segment { kind, .. } }
                if flow.index() == self.number && !flow.is_reverse() =>
            {
                if kind == SegmentKind::Syn {
                    self.syns_sent += 1;
                } else {
                    self.has_opened = true;
                }
            }
            _ => {}
        }
    }
}
