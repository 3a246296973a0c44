//! Which packet answers which ping, under UDP.

use std::collections::{BTreeMap, VecDeque};

use hopwatch_metrics::Setup;
use hopwatch_net::{Instant, Observation, PacketId};
use hopwatch_stack::Observer;

/// An observer that finds out whether a packet is a ping or an answer, and which is its partner.
pub(super) struct PingStory {
    id: PacketId,
    /// For each flow of pings, those that have arrived and have yet to be answered. The destination
    /// answers each of them once, in this order.
    unanswered: BTreeMap<usize, VecDeque<PacketId>>,
    role: Option<Role>,
}

#[derive(Clone, Copy)]
enum Role {
    Ping { answer: Option<PacketId> },
    Answer { ping: PacketId },
}

impl PingStory {
    pub(super) fn new(id: PacketId, setup: &Setup) -> Self {
        let mut unanswered = BTreeMap::new();
        for (number, flow) in setup.flows.iter().enumerate() {
            if flow.pings_per_s.is_some() && !flow.is_tcp {
                unanswered.insert(number, VecDeque::new());
            }
        }
        Self { id, unanswered, role: None }
    }

    /// Says what the packet is, if it is a ping or an answer.
    pub(super) fn role(&self) -> Option<String> {
        Some(match self.role? {
            Role::Ping { answer: None } => "It is a ping, which was not answered.".to_owned(),
            Role::Ping { answer: Some(answer) } => {
                format!("It is a ping, and its answer is packet {}.", answer.0)
            }
            Role::Answer { ping } => format!("It is the answer to the ping in packet {}.", ping.0),
        })
    }

    fn note_answer(&mut self, ping: PacketId, answer: PacketId) {
        if ping == self.id {
            self.role = Some(Role::Ping { answer: Some(answer) });
        } else if answer == self.id {
            self.role = Some(Role::Answer { ping });
        }
    }
}

impl Observer for PingStory {
    fn observe(&mut self, _: Instant, observation: &Observation) {
        let (Observation::Sent(packet) | Observation::Delivered { packet, .. }) = observation
        else {
            return;
        };
        let Some(unanswered) = self.unanswered.get_mut(&packet.flow.index()) else { return };
        match observation {
            Observation::Sent(_) if packet.flow.is_reverse() => {
                if let Some(ping) = unanswered.pop_front() {
                    self.note_answer(ping, packet.id);
                }
            }
            Observation::Sent(_) if packet.id == self.id => {
                self.role = Some(Role::Ping { answer: None });
            }
            Observation::Delivered { .. } if !packet.flow.is_reverse() => {
                unanswered.push_back(packet.id);
            }
            _ => {}
        }
    }
}
