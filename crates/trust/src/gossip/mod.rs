//! Epidemic gossip: at intervals, a node tells its neighbours a batch of what it has learned.

mod settings;
mod wire;

use hopwatch_net::{Instant, NodeId, Stream};
use hopwatch_stack::{Datagram, Node, Socket};

use self::settings::GossipSpec;
pub use self::settings::{GossipKind, GossipSettings, OpinionsSpec};
pub(crate) use self::wire::Report;
use crate::agent::Agent;
use crate::beliefs::Beliefs;
use crate::lie::LIES_TOLD;
use crate::scheme::{Message, Neighbour};

/// The port of gossip, from the dynamic range.
pub(crate) const PORT: u16 = 61_000;

/// One node's gossip application.
pub(crate) struct Gossiper {
    pub(crate) socket: Socket,
    pub(crate) next_turn: Instant,
    spec: GossipSpec,
    /// Whether beacons would show how much the node misses of each neighbour.
    sends_beacons: bool,
    stream: Stream,
}

impl Gossiper {
    /// `waits` says whether the node has a watchdog that is not idealised.
    pub(crate) fn new(socket: Socket, spec: GossipSpec, waits: bool) -> Self {
        // On a radio, beacons would take airtime, and miss the collisions that data meets.
        let sends_beacons = waits && spec.fanout.is_none() && !socket.node().shares_channel();
        let mut stream = socket.node().stream("gossip turns");
        let next_turn = socket.node().now() + stream.up_to(spec.interval);
        Self { socket, next_turn, spec, sends_beacons, stream }
    }

    /// Sends one message with the node's news, if it has any, and sets the next turn.
    pub(crate) fn take_turn(&mut self, agent: &Agent) {
        let node = self.socket.node();
        // Turns wander by a quarter either way, so that no two nodes keep colliding.
        let interval = self.spec.interval;
        self.next_turn = node.now() + (interval - interval / 4) + self.stream.up_to(interval / 2);
        if let Beliefs::OwnGraded(opinions) = &agent.beliefs {
            // A graded scheme keeps its news, and the numbers of its beacons, until the node is back.
            if !node.is_up() {
                return;
            }
            let beacon = if self.sends_beacons { opinions.borrow_mut().beacon() } else { None };
            if let Some(beacon) = beacon {
                self.socket.send_to_neighbour(NodeId::BROADCAST, &beacon);
            }
        }
        let Some(Message { bytes: payload, lies }) = compose(agent, self.spec.batch, node.now())
        else {
            return;
        };
        if node.is_up() {
            node.count(LIES_TOLD, lies);
        }
        let Some(fanout) = self.spec.fanout else {
            return self.socket.send_to_neighbour(NodeId::BROADCAST, &payload);
        };
        let mut listeners: Vec<_> =
            (0..fanout).filter_map(|_| self.socket.random_neighbour(&mut self.stream)).collect();
        listeners.sort_unstable();
        listeners.dedup();
        for listener in listeners {
            self.socket.send_to_neighbour(listener, &payload);
        }
    }
}

/// The message for one turn, if the node has anything to tell.
fn compose(agent: &Agent, batch: usize, now: Instant) -> Option<Message> {
    match &agent.beliefs {
        Beliefs::OwnGraded(opinions) => opinions.borrow_mut().tell(batch, agent.liar(now), now),
        Beliefs::Own(opinions) => {
            let mut opinions = opinions.borrow_mut();
            let mut reports = opinions.news(batch);
            if reports.is_empty() {
                return None;
            }
            let lies = agent.liar(now).map_or(0, |liar| opinions.falsify(&mut reports, liar));
            Some(Message { bytes: wire::emit(&reports), lies })
        }
        _ => None,
    }
}

/// Takes in the reports of a neighbour's message.
pub(crate) fn listen(node: &Node, agent: &Agent, message: &Datagram) {
    let neighbour = message.source();
    let heard = match &agent.beliefs {
        Beliefs::OwnGraded(opinions) => {
            let neighbour =
                Neighbour { id: neighbour, loses_silently: node.loses_silently(neighbour) };
            opinions.borrow_mut().hear(neighbour, message.payload(), node.now())
        }
        Beliefs::Own(opinions) => wire::parse(message.payload()).and_then(|reports| {
            let mut opinions = opinions.borrow_mut();
            for report in reports {
                opinions.hear(report?, neighbour);
            }
            Ok(())
        }),
        _ => Ok(()),
    };
    if let Err(error) = heard {
        tracing::debug!(%error, "malformed gossip");
        node.malformed();
    }
}
