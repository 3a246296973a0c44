//! The actor that runs one node's watchdog and gossip, and lets its opinions age.

use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use hopwatch_net::{Instant, NodeId};
use hopwatch_stack::{Actor, Datagram, MonitorEvent, Network, Node, Socket};

use crate::gossip::{self, Gossiper};
use crate::graded_opinions::REFRESH_INTERVAL;
use crate::watchdog::two_hop_ack::{self, Acknowledger};
use crate::watchdog::{Sign, Watchdog};
use crate::{Agent, OpinionsSpec, ReputationSpec};

struct Defence {
    node: Node,
    agent: Rc<Agent>,
    watchdog: Option<Watchdog>,
    /// Boxed, because most runs have none.
    acknowledger: Option<Box<Acknowledger>>,
    gossiper: Option<Gossiper>,
}

/// What the actor wakes for.
enum Wake {
    Monitor(MonitorEvent),
    Ack(Rc<Datagram>),
    Gossip(Rc<Datagram>),
    Timeout,
}

/// Makes the actor of node `id`, unless the scenario leaves it nothing to do.
pub fn start(
    network: &Network,
    id: NodeId,
    agent: &Rc<Agent>,
    spec: &ReputationSpec,
) -> Option<Actor> {
    let node = network.node(id);
    let waiting = spec.watchdog.waiting();
    let gossip = match spec.opinions {
        OpinionsSpec::Own { gossip, .. } => gossip,
        _ => None,
    };
    if waiting.is_none() && gossip.is_none() && agent.beliefs.next_ageing() == Instant::NEVER {
        return None;
    }
    let acknowledger = waiting.filter(|waiting| waiting.sign == Sign::TwoHopAck).map(|waiting| {
        Box::new(Acknowledger::new(network.bind(id, two_hop_ack::PORT, None), waiting.timeout))
    });
    let defence = Defence {
        watchdog: waiting.map(|waiting| Watchdog::new(&node, waiting)),
        acknowledger,
        gossiper: gossip.map(|gossip| {
            Gossiper::new(network.bind(id, gossip::PORT, None), gossip, waiting.is_some())
        }),
        agent: agent.clone(),
        node,
    };
    Some(Box::pin(run(Box::new(defence))))
}

/// Makes the one actor that ages a graded scheme's opinions under idealised gossip, where they are no
/// node's own.
pub fn start_shared(network: &Network, agent: &Rc<Agent>, spec: &ReputationSpec) -> Option<Actor> {
    if agent.beliefs.are_own() || spec.scheme.graded().is_none() {
        return None;
    }
    // Any node can tell the time and sleep.
    let clock = network.node(NodeId(0));
    let agent = agent.clone();
    Some(Box::pin(async move {
        loop {
            clock.sleep(REFRESH_INTERVAL).await;
            agent.beliefs.age(clock.now());
        }
    }))
}

/// The state is boxed, because an async function would otherwise hold it twice.
async fn run(mut defence: Box<Defence>) {
    loop {
        match defence.wait().await {
            Wake::Monitor(event) => defence.handle_monitor_event(event),
            Wake::Ack(message) => defence.handle_ack(&message),
            Wake::Gossip(message) => gossip::listen(&defence.node, &defence.agent, &message),
            Wake::Timeout => defence.handle_timeout(),
        }
    }
}

/// Polls a socket for its next datagram.
#[inline]
fn poll_socket(socket: Option<&Socket>, cx: &mut Context<'_>) -> Poll<Rc<Datagram>> {
    socket.map_or(Poll::Pending, |socket| pin!(socket.recv()).poll(cx))
}

impl Defence {
    /// Waits for a message, for news from the monitor, or until the first timer is due.
    async fn wait(&self) -> Wake {
        let next_turn = self.gossiper.as_ref().map_or(Instant::NEVER, |it| it.next_turn);
        let next_timeout = self.watchdog.as_ref().map_or(Instant::NEVER, Watchdog::next_timeout);
        let deadline = next_timeout.min(next_turn).min(self.agent.beliefs.next_ageing());
        let gossip = self.gossiper.as_ref().map(|gossiper| &gossiper.socket);
        let acks = self.acknowledger.as_ref().map(|acknowledger| &acknowledger.socket);
        match (&self.watchdog, gossip) {
            (Some(watchdog), _) => {
                poll_fn(|cx| {
                    if let Poll::Ready(message) = poll_socket(gossip, cx) {
                        return Poll::Ready(Wake::Gossip(message));
                    }
                    if let Poll::Ready(message) = poll_socket(acks, cx) {
                        return Poll::Ready(Wake::Ack(message));
                    }
                    let event = watchdog.monitor.poll_until(cx, deadline);
                    event.map(|event| event.map_or(Wake::Timeout, Wake::Monitor))
                })
                .await
            }
            (None, Some(gossip)) => {
                gossip.recv_until(deadline).await.map_or(Wake::Timeout, Wake::Gossip)
            }
            (None, None) => {
                self.node.sleep_until(deadline).await;
                Wake::Timeout
            }
        }
    }

    fn handle_monitor_event(&mut self, event: MonitorEvent) {
        if let MonitorEvent::Received { capture: (from, packet), is_last_hop } = event
            && let Some(acknowledger) = &mut self.acknowledger
        {
            acknowledger.receive_packet(&self.agent, from, packet, is_last_hop);
        } else if let Some(watchdog) = &mut self.watchdog {
            watchdog.handle_event(&self.agent, event);
        }
    }

    fn handle_ack(&mut self, message: &Datagram) {
        let Some(acknowledger) = &mut self.acknowledger else { return };
        match (acknowledger.receive_ack(message), &mut self.watchdog) {
            (Ok(Some(capture)), Some(watchdog)) => watchdog.confirm(&self.agent, capture),
            (Ok(_), _) => {}
            (Err(error), _) => {
                tracing::debug!(%error, "malformed two-hop acknowledgement");
                self.node.malformed();
            }
        }
    }

    fn handle_timeout(&mut self) {
        let now = self.node.now();
        if let Some(watchdog) = &mut self.watchdog {
            watchdog.handle_timeout(&self.agent);
        }
        if self.agent.beliefs.next_ageing() <= now {
            self.agent.beliefs.age(now);
        }
        if let Some(gossiper) = &mut self.gossiper
            && gossiper.next_turn <= now
        {
            gossiper.take_turn(&self.agent);
        }
    }
}
