//! The paper's traffic: each round, partners send one packet through each other.
//!
//! With `n` players, node `n + i` is player `i`'s receiver, and does not play.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_game::Graph;
use hopwatch_net::{Duration, FlowId, Instant, NodeId, Stream};
use hopwatch_stack::{Event, FlowSender, Node};
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::pending::PendingVerdicts;
use crate::Agent;
use crate::beliefs::Beliefs;

/// In a large population, about this many packets leave at once, so that those in flight fit the CPU's cache.
const WAVE: usize = 512;

/// Whether partners take their turns at once or one after the other, and so what each knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Order {
    /// The reputations of the round's start.
    Simultaneous,
    /// Every verdict on the turns before its own, its partner's included.
    Sequential,
}

/// Who meets in a round.
pub enum Partners {
    /// Players pair off at random. With an odd number, one sits out.
    Random,
    /// Every link is a pair.
    Linked(Rc<RefCell<Graph>>),
}

/// Directs all players' turns.
pub struct Exchange {
    pub order: Order,
    pub partners: Partners,
    pub round: Duration,
    /// Long enough for one packet to be relayed and judged.
    pub step: Duration,
    pub payload: u32,
    pub players: Vec<Node>,
    pub agents: Rc<[Rc<Agent>]>,
    pub pending: Rc<PendingVerdicts>,
    pub stream: Stream,
}

/// A packet from its source, which the paper calls the provider, through a relay, in the given step of the round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Turn {
    step: u32,
    provider: u32,
    relay: u32,
}

impl Exchange {
    /// The actor that plays round after round.
    pub async fn run(mut self) {
        // Any node can tell the time and sleep.
        let clock = self.players[0].clone();
        let mut pairs = Vec::new();
        let mut turns = Vec::new();
        loop {
            let round_end = clock.now() + self.round;
            self.draw_pairs(&mut pairs);
            schedule(self.order, &pairs, self.players.len(), &mut turns);
            let steps = turns.last().map_or(1, |last| u64::from(last.step) + 1);
            let slack = (self.round / steps - self.step) / 2;
            for step in turns.chunk_by(|a, b| a.step == b.step) {
                let gap = slack / step.len().div_ceil(WAVE) as u64;
                for (wave, number) in step.chunks(WAVE).zip(0..) {
                    if number > 0 {
                        clock.sleep(gap).await;
                    }
                    for &turn in wave.iter() {
                        self.send(turn);
                    }
                }
                clock.sleep(self.step).await;
                self.apply_verdicts(clock.now());
            }
            if clock.now() > round_end {
                clock.count("late_rounds", 1);
            }
            clock.sleep_until(round_end).await;
        }
    }

    /// Lets the verdicts of the step that has just ended take effect.
    fn apply_verdicts(&mut self, now: Instant) {
        let mut verdicts = self.pending.shuffled(&mut self.stream);
        let first = &self.agents[0];
        let mut apply = || {
            for verdict in verdicts.drain(..) {
                // Shared beliefs are the same through any agent, and the first is in the CPU's cache.
                let is_shared = !first.beliefs.are_own();
                let agent = if is_shared { first } else { &self.agents[verdict.witness.index()] };
                agent.beliefs.enter(&verdict, now, now);
            }
        };
        match &first.beliefs {
            Beliefs::Private(private) => private.all_at_once(apply),
            _ => apply(),
        }
    }

    /// Draws a round's pairs. Pairs, and the partners within each, come in random order.
    fn draw_pairs(&mut self, pairs: &mut Vec<(u32, u32)>) {
        pairs.clear();
        match &self.partners {
            Partners::Random => {
                let mut players: Vec<u32> = (0..self.players.len() as u32).collect();
                players.shuffle(&mut self.stream);
                pairs.extend(players.chunks_exact(2).map(|pair| (pair[0], pair[1])));
            }
            Partners::Linked(graph) => {
                let graph = graph.borrow();
                pairs.extend(
                    graph
                        .links()
                        .iter()
                        .map(|&(a, b)| if self.stream.chance(0.5) { (a, b) } else { (b, a) }),
                );
                pairs.shuffle(&mut self.stream);
            }
        }
    }

    /// Sends one packet from the provider, through the relay, to the provider's own receiver.
    #[inline]
    fn send(&self, Turn { provider, relay, .. }: Turn) {
        let node = &self.players[provider as usize];
        let destination = NodeId(self.players.len() as u32 + provider);
        FlowSender { node, flow: FlowId::NONE, destination }.send_via(NodeId(relay), self.payload);
    }
}

/// Gives each turn its step.
///
/// Sequential pairs that share no player run side by side, which has the same outcome as one by one.
fn schedule(order: Order, pairs: &[(u32, u32)], players: usize, turns: &mut Vec<Turn>) {
    turns.clear();
    let sequential = order == Order::Sequential;
    let mut free_from = vec![0; if sequential { players } else { 0 }];
    for &(first, second) in pairs {
        let mut steps = (0, 0);
        if sequential {
            let step = free_from[first as usize].max(free_from[second as usize]);
            free_from[first as usize] = step + 2;
            free_from[second as usize] = step + 2;
            steps = (step, step + 1);
        }
        turns.push(Turn { step: steps.0, provider: first, relay: second });
        turns.push(Turn { step: steps.1, provider: second, relay: first });
    }
    // Going through the players in order spares the CPU's cache. Their verdicts are shuffled later.
    // One wide number compares without a branch, unlike a tuple.
    turns.sort_unstable_by_key(|&Turn { step, provider, relay }| {
        u128::from(step) << 64 | u128::from(provider) << 32 | u128::from(relay)
    });
}

/// The routing actor of players and receivers alike: every destination is one hop away.
pub async fn pass_on(node: Node) {
    loop {
        match node.recv().await {
            Event::Packet(packet) if packet.destination() == node.id() => node.deliver(packet),
            Event::Packet(packet) => node.send(packet.destination(), packet),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequential_pair_waits_only_for_its_own_players() {
        let mut turns = Vec::new();
        schedule(Order::Sequential, &[(0, 1), (1, 2), (3, 4)], 5, &mut turns);
        let turns: Vec<_> =
            turns.iter().map(|turn| (turn.step, turn.provider, turn.relay)).collect();
        assert_eq!(turns, [(0, 0, 1), (0, 3, 4), (1, 1, 0), (1, 4, 3), (2, 1, 2), (3, 2, 1)]);
    }
}
