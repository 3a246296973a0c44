//! The `oracle` and `receiver` watchdogs, which read the stream of observations.

use std::rc::Rc;

use hopwatch_game::Action;
use hopwatch_net::{DropReason, Instant, NodeId, Observation, PacketInfo};
use hopwatch_stack::{Conduct, NodeLog, NodeObservation, Observer, VerdictRecord};

use crate::agent::{Agent, ObservedAction};
use crate::watchdog::Sight;

/// Tells the previous hop what its relay did. That node then judges it.
pub struct OracleWatchdog {
    pub sight: Sight,
    pub agents: Rc<[Rc<Agent>]>,
    pub log: NodeLog,
}

impl OracleWatchdog {
    /// Has `witness` judge what `relay` did with a packet.
    #[inline]
    fn tell(
        &self,
        witness: NodeId,
        relay: NodeId,
        packet: &PacketInfo,
        conduct: Conduct,
        now: Instant,
    ) {
        let agent = &self.agents[witness.index()];
        let observed = ObservedAction {
            packet: packet.id,
            relay,
            action: if conduct == Conduct::Forwarded { Action::Forward } else { Action::Drop },
            source: packet.source,
            source_reputation: agent.opinion_of(packet.source),
            sent_at: now,
        };
        let verdict = agent.judge(observed, now);
        let record = VerdictRecord { packet: packet.id, witness, relay, verdict, conduct };
        self.log.push(NodeObservation::Verdict(record));
    }
}

impl Observer for OracleWatchdog {
    #[inline]
    fn observe(&mut self, now: Instant, observation: &Observation) {
        if self.sight != Sight::Outcome {
            return;
        }
        match observation {
            Observation::Arrived { packet, hop } if hop.number > 1 => {
                self.tell(hop.asked_by, hop.from, packet, Conduct::Forwarded, now);
            }
            Observation::Dropped { packet, loss, asked_by: Some(witness) }
                if !matches!(loss.reason, DropReason::Refused | DropReason::Duplicate) =>
            {
                self.tell(*witness, loss.node, packet, Conduct::Dropped(loss.reason), now);
            }
            _ => {}
        }
    }

    #[inline]
    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        let NodeObservation::Asked { packet, relay, by, refusal, .. } = observation else { return };
        match (refusal, self.sight) {
            (Some(refusal), _) => self.tell(*by, *relay, packet, Conduct::Refused(*refusal), now),
            (None, Sight::Decision) => self.tell(*by, *relay, packet, Conduct::Forwarded, now),
            (None, Sight::Outcome) => {}
        }
    }
}
