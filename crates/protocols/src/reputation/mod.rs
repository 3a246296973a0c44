//! Reputation from packets alone: the overhearing watchdog, private opinions and epidemic gossip.

mod gossip;
mod opinions;
mod watchdog;
mod wire;

use std::rc::Rc;

use hopwatch_game::Action;
use hopwatch_net::{Duration, Evidence, Instant, Node};

pub use self::gossip::GossipSettings;
use self::gossip::Gossiper;
pub use self::opinions::Opinions;
use self::watchdog::{Case, Watchdog};
pub use self::wire::MAX_REPORTS;
use crate::Agent;

/// The actor that watches a node's relays, if it has a `timeout`, and gossips, if it has settings.
pub async fn monitor(
    node: Node,
    agent: Rc<Agent>,
    timeout: Option<Duration>,
    gossip: Option<GossipSettings>,
) {
    let mut watchdog = Watchdog::new(timeout.unwrap_or_default());
    let mut gossiper = gossip.map(|settings| Gossiper::new(&node, settings));
    loop {
        let deadline = watchdog
            .next_timeout()
            .min(gossiper.as_ref().map_or(Instant::NEVER, Gossiper::next_turn));
        let evidence = node.evidence_until(deadline).await;
        let now = node.now();
        match evidence {
            Some(Evidence::Sending { handover, packet }) => {
                watchdog.open(handover, &packet, agent.opinion_of(packet.source()));
            }
            Some(Evidence::HandedOver(handover)) => watchdog.start_timeout(&handover, now),
            Some(Evidence::Abandoned(handover)) => {
                if watchdog.abandon(&handover) {
                    node.close_case(&handover, None);
                }
            }
            Some(Evidence::Overheard { relay, packet }) => {
                if let Some(case) = watchdog.overheard(relay, &packet) {
                    conclude(&node, &agent, &case, Action::Forward);
                }
            }
            Some(Evidence::Gossip(message)) => gossip::listen(&node, &agent, &message),
            None => {
                while let Some(case) = watchdog.expired(now) {
                    conclude(&node, &agent, &case, Action::Drop);
                }
                if let Some(gossiper) =
                    gossiper.as_mut().filter(|gossiper| gossiper.next_turn() <= now)
                {
                    gossiper.take_turn(&node, &agent);
                }
            }
        }
    }
}

fn conclude(node: &Node, agent: &Agent, case: &Case, seen: Action) {
    if !node.is_up() {
        return node.close_case(&case.handover, None);
    }
    let relay = case.handover.relay();
    let verdict =
        agent.judge(case.handover.packet(), relay, seen, case.source_reputation, node.now());
    if !verdict.is_good() {
        tracing::debug!(%relay, "accusing");
    }
    node.close_case(&case.handover, Some(verdict.is_good()));
}
