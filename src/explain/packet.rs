//! One packet's journey.

use hopwatch_metrics::Setup;
use hopwatch_net::{
    DropReason, FrameKind, Instant, Loss, NodeId, Observation, PacketId, PacketInfo,
};
use hopwatch_report::row;
use hopwatch_report::table::columns;
use hopwatch_report::words::{counted, meaning, printable};
use hopwatch_stack::{NodeObservation, Observer, Refusal};

use super::ping::PingStory;
use super::segment::SegmentStory;
use super::verdict_in_words;
use crate::error::{Error, Result};

pub(crate) struct PacketStory {
    id: PacketId,
    setup: Setup,
    behaviours: Vec<u8>,
    packets_sent: u64,
    heading: Option<String>,
    steps: Vec<Vec<String>>,
    fate: String,
    as_segment: SegmentStory,
    as_ping: PingStory,
}

impl PacketStory {
    pub(crate) fn new(id: u64, setup: Setup) -> Self {
        let behaviours = vec![0; setup.names.len()];
        let id = PacketId(id);
        Self {
            id,
            as_segment: SegmentStory::new(id),
            as_ping: PingStory::new(id, &setup),
            setup,
            behaviours,
            packets_sent: 0,
            heading: None,
            steps: Vec::new(),
            fate: String::new(),
        }
    }

    pub(crate) fn tell(self) -> Result<String> {
        let Some(heading) = self.heading else {
            let known =
                self.packets_sent.checked_sub(1).map_or("it sent none".to_owned(), |last| {
                    format!("they are numbered from 0 to {last}")
                });
            return Err(Error::bad_input(format!("this run has no packet {}; {known}", self.id.0)));
        };
        let mut text = format!("{}\n", printable(&heading));
        if let Some(role) = self.as_segment.role().or_else(|| self.as_ping.role()) {
            text += &format!("{role}\n");
        }
        text += &format!("\n{}\n{}\n", columns("><", &self.steps), printable(&self.fate));
        if let Some(sequel) = self.as_segment.sequel() {
            text += &format!("{sequel}\n");
        }
        Ok(text)
    }

    fn heading(&self, packet: &PacketInfo) -> String {
        let from = self.setup.name(packet.source);
        let to = self.setup.name(packet.destination);
        let flow = if packet.flow.is_reverse() {
            format!(", on the way back in flow {}", packet.flow.index())
        } else if packet.flow.index() < self.setup.flows.len() {
            format!(", in flow {}", packet.flow.index())
        } else {
            String::new()
        };
        let warmup = if packet.sent_at < self.setup.warmup {
            ". It was sent in the warm-up, so the results leave it out"
        } else {
            ""
        };
        format!(
            "Packet {}: {} from {from} to {to}{flow}{warmup}.",
            self.id.0,
            counted(packet.payload.into(), "byte")
        )
    }

    fn place_and_cause(&self, loss: &Loss) -> String {
        let place = match loss.towards {
            Some(next) => {
                format!("on the link {} -> {}", self.setup.name(loss.node), self.setup.name(next))
            }
            None => format!("at {}", self.setup.name(loss.node)),
        };
        format!("{place}: {} ({})", meaning(loss.reason.name()), loss.reason.name())
    }

    fn decision(&self, relay: NodeId, refusal: Option<Refusal>) -> String {
        let decision = match refusal {
            None => "agrees to relay it",
            Some(Refusal::Selfish) => "refuses it, though it has nothing against the source",
            Some(Refusal::Excusable) => "refuses it, as it would for any source",
            Some(Refusal::Justified) => "refuses it, because it distrusts the source",
        };
        let behaviour = &self.setup.behaviours[usize::from(self.behaviours[relay.index()])];
        format!("{} ({behaviour}) {decision}", self.setup.name(relay))
    }

    fn step(&self, observation: &Observation) -> Option<String> {
        let name = |node: &NodeId| self.setup.name(*node);
        Some(match observation {
            Observation::Sent(packet) if packet.id == self.id => {
                format!("{} makes it", name(&packet.source))
            }
            Observation::Transmission(frame) if frame.packet == Some(self.id) => {
                let verb = match frame.kind {
                    FrameKind::Ack => "sends a link-layer ACK to",
                    FrameKind::Rts => "sends an RTS to",
                    FrameKind::Cts => "sends a CTS to",
                    _ => "transmits it to",
                };
                let retry = if frame.attempt > 0 {
                    format!(" (retry {})", frame.attempt)
                } else {
                    String::new()
                };
                let outcome = if frame.lost { "; the frame is lost" } else { "" };
                format!("{} {verb} {}{retry}{outcome}", name(&frame.from), name(&frame.to))
            }
            Observation::Missed { to, packet, cause, .. } if *packet == Some(self.id) => {
                format!("{} does not receive that: {}", name(to), meaning(cause.name()))
            }
            Observation::Arrived { packet, hop } if packet.id == self.id => {
                format!("it reaches {} after {} on hop {}", name(&hop.to), hop.took, hop.number)
            }
            Observation::Dropped { packet, loss, .. }
                if packet.id == self.id && loss.reason != DropReason::Refused =>
            {
                format!("it is dropped {}", self.place_and_cause(loss))
            }
            Observation::Delivered { packet, .. } if packet.id == self.id => {
                "it is delivered".to_owned()
            }
            Observation::Duplicate { packet } if packet.id == self.id => {
                "another copy is delivered".to_owned()
            }
            _ => return None,
        })
    }
}

impl Observer for PacketStory {
    fn observe(&mut self, now: Instant, observation: &Observation) {
        self.as_segment.observe(now, observation);
        self.as_ping.observe(now, observation);
        self.steps.extend(self.step(observation).map(|step| row![now, step]));
        match observation {
            Observation::Sent(packet) => {
                self.packets_sent += 1;
                if packet.id == self.id {
                    self.heading = Some(self.heading(packet));
                }
            }
            Observation::Delivered { packet, hops } if packet.id == self.id => {
                self.fate = format!(
                    "Fate: delivered over {} in {}.",
                    counted((*hops).into(), "hop"),
                    now - packet.sent_at
                );
            }
            Observation::Lost { packet, loss, .. } if packet.id == self.id => {
                self.fate = format!("Fate: dropped {}.", self.place_and_cause(loss));
            }
            Observation::InFlight { packet, node, .. } if packet.id == self.id => {
                self.fate = format!(
                    "Fate: in flight when the run ended, having got as far as {}.",
                    self.setup.name(*node)
                );
            }
            _ => {}
        }
    }

    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        self.as_segment.observe_node(now, observation);
        match observation {
            NodeObservation::Behaviour { node, behaviour } => {
                self.behaviours[node.index()] = *behaviour;
            }
            NodeObservation::Asked { packet, relay, refusal, .. } if packet.id == self.id => {
                self.steps.push(row![now, self.decision(*relay, *refusal)]);
            }
            NodeObservation::Verdict(record) if record.packet == self.id => {
                let witness = self.setup.name(record.witness);
                let relay = self.setup.name(record.relay);
                let verdict = verdict_in_words(record);
                self.steps.push(row![now, format!("{witness} judges {relay} {verdict}")]);
            }
            _ => {}
        }
    }
}
