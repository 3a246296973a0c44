//! Epidemic gossip: at intervals, a node tells its neighbours a batch of what it has learned.

use hopwatch_net::{Datagram, Duration, GOSSIP_PORT, Instant, Node, NodeId, Stream};

use super::wire;
use crate::Agent;
use crate::agent::LIES_TOLD;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GossipSettings {
    /// The mean time between a node's turns.
    pub interval: Duration,
    /// The most reports in one message. A turn sends one message.
    pub batch: usize,
    /// How many random neighbours are told, instead of all.
    pub fanout: Option<u32>,
}

pub(super) struct Gossiper {
    settings: GossipSettings,
    next_turn: Instant,
    stream: Stream,
}

impl Gossiper {
    pub(super) fn new(node: &Node, settings: GossipSettings) -> Self {
        let mut stream = node.stream("gossip turns");
        Self { settings, next_turn: node.now() + stream.up_to(settings.interval), stream }
    }

    pub(super) fn next_turn(&self) -> Instant {
        self.next_turn
    }

    pub(super) fn take_turn(&mut self, node: &Node, agent: &Agent) {
        // Turns wander by a quarter either way, so that no two nodes keep colliding.
        let interval = self.settings.interval;
        self.next_turn = node.now() + (interval - interval / 4) + self.stream.up_to(interval / 2);
        let Some(opinions) = agent.own_opinions() else { return };
        let mut reports = opinions.borrow_mut().news(self.settings.batch);
        if reports.is_empty() {
            return;
        }
        if let Some(lie) = agent.lie(node.now()) {
            node.count(LIES_TOLD, opinions.borrow_mut().falsify(&mut reports, lie));
        }
        let payload = wire::emit(&reports);
        let tell =
            |to| node.send_message(to, Datagram::udp(node.id(), to, 1, GOSSIP_PORT, &payload));
        match self.settings.fanout {
            None => tell(NodeId::BROADCAST),
            Some(fanout) => {
                let mut listeners: Vec<_> =
                    (0..fanout).filter_map(|_| node.random_neighbour(&mut self.stream)).collect();
                listeners.sort_unstable();
                listeners.dedup();
                listeners.into_iter().for_each(tell);
            }
        }
    }
}

pub(super) fn listen(node: &Node, agent: &Agent, message: &Datagram) {
    let Some(opinions) = agent.own_opinions() else { return };
    let mut opinions = opinions.borrow_mut();
    let heard = wire::parse(message.payload()).and_then(|mut reports| {
        reports.try_for_each(|report| report.map(|report| opinions.hear(report)))
    });
    if let Err(error) = heard {
        tracing::debug!(%error, "malformed gossip");
        node.malformed();
    }
}
