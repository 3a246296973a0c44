//! What happens between generations: imitation, and then rewiring.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_game::{Graph, Imitation, Move, Peers, Tally};
use hopwatch_net::{Change, Instant, LinkSpec, NodeId, Stream};
use hopwatch_scenario::Plan;
use hopwatch_scenario::plan::{self, Action, Among, Models, Traffic};

use super::Stage;
use super::wiring::{links_of, receiver_links};

pub(super) struct Evolution<'p> {
    plan: &'p Plan,
    settings: &'p plan::Evolution,
    graph: Rc<RefCell<Graph>>,
    next_at: Instant,
    /// With rewiring, the settings of a new link: between players, and to a receiver.
    new_links: Option<[LinkSpec; 2]>,
    imitation_stream: Stream,
    rewiring_stream: Stream,
}

/// Rounds up as often as the fraction says, so that 0.5 comparisons a generation is not none.
fn round_at_random(mean: f64, stream: &mut Stream) -> usize {
    let mean = (mean * 1e6).round() / 1e6;
    mean as usize + usize::from(stream.chance(mean.fract()))
}

impl<'p> Evolution<'p> {
    pub(super) fn new(
        plan: &'p Plan,
        settings: &'p plan::Evolution,
        graph: Rc<RefCell<Graph>>,
    ) -> Self {
        Self {
            plan,
            settings,
            graph,
            next_at: Instant::ZERO + settings.generation,
            new_links: settings
                .rewiring
                .as_ref()
                .map(|_| links_of(plan))
                .map(|links| [links.between_players.clone(), links.standard.clone()]),
            imitation_stream: plan.seed.stream("imitation", 0),
            rewiring_stream: plan.seed.stream("rewiring", 0),
        }
    }

    pub(super) fn next_at(&self) -> Instant {
        self.next_at
    }

    /// A loss that was set for all links also holds for those that rewiring makes later.
    pub(super) fn follow(&mut self, action: &Action) {
        if let (Action::Network(Change::LossInto { nodes, loss }), Some(new_links)) =
            (action, &mut self.new_links)
        {
            new_links[usize::from(!nodes.contains(&0))].loss = loss.clone();
        }
    }

    pub(super) fn end_generation(&mut self, stage: &mut Stage, tallies: &mut [Tally]) {
        self.next_at += self.settings.generation;
        let comparisons = self.settings.comparisons * self.plan.names.len() as f64;
        if let Some(imitation) = &self.settings.imitation {
            self.imitate(stage, imitation, comparisons, tallies);
            tallies.fill(Tally::default());
        }
        if let Some(rewiring) = &self.settings.rewiring {
            self.rewire(stage, rewiring, comparisons);
        }
    }

    /// Whether one behaviour has taken over, in a scenario that stops then.
    pub(super) fn has_ended(&self, stage: &Stage) -> bool {
        self.settings.imitation.is_some_and(|imitation| imitation.stop_at_takeover)
            && stage.agents.windows(2).all(|pair| pair[0].behaviour() == pair[1].behaviour())
    }

    fn imitate(
        &mut self,
        stage: &Stage,
        settings: &plan::Imitation,
        comparisons: f64,
        tallies: &[Tally],
    ) {
        let stakes = self.plan.stakes.expect("a plan with imitation has stakes");
        // Flows have no rounds, so a second stands for one.
        let round = if let Traffic::Exchange(exchange) = &self.plan.traffic {
            exchange.round.as_secs_f64()
        } else {
            1.0
        };
        let rounds = self.settings.generation.as_secs_f64() / round;
        let played: Vec<u8> = stage.agents.iter().map(|agent| agent.behaviour()).collect();
        if settings.among == Among::Neighbours && self.plan.medium.links().is_none() {
            let in_range =
                stage.network.atlas().edges().into_iter().map(|edge| (edge.from.0, edge.to.0));
            self.graph.replace(Graph::new(played.len(), in_range));
        }
        let graph = self.graph.borrow();
        let imitation = Imitation {
            beta: settings.beta,
            mutation: settings.mutation,
            mutants: &(0..self.plan.behaviours.len())
                .map(|behaviour| behaviour as u8)
                .collect::<Vec<_>>(),
            peers: if settings.among == Among::Neighbours {
                Peers::Neighbours(&graph)
            } else {
                Peers::Everyone
            },
            played: &played,
            fitness: &tallies
                .iter()
                .map(|tally| tally.fitness(settings.fitness, stakes, rounds))
                .collect::<Vec<_>>(),
            is_model: &tallies
                .iter()
                .map(|tally| settings.models == Models::Anyone || tally.asked > 0)
                .collect::<Vec<_>>(),
        };
        let comparisons = round_at_random(comparisons, &mut self.imitation_stream);
        let next = imitation.next_generation(comparisons, &mut self.imitation_stream);
        let changes: Vec<_> = (0..)
            .map(NodeId)
            .zip(next)
            .filter(|(node, next)| played[node.index()] != *next)
            .collect();
        tracing::info!(comparisons, changed = changes.len(), "generation ended");
        changes.into_iter().for_each(|(node, behaviour)| stage.set_behaviour(node, behaviour));
    }

    fn rewire(&mut self, stage: &mut Stage, settings: &plan::Rewiring, comparisons: f64) {
        let behaviours: Vec<usize> =
            stage.agents.iter().map(|agent| agent.behaviour().into()).collect();
        let fragility =
            |a: u32, b: u32| settings.fragility[behaviours[a as usize]][behaviours[b as usize]];
        let (mut graph, Some([new_link, new_receiver_link])) =
            (self.graph.borrow_mut(), &self.new_links)
        else {
            return;
        };
        for _ in 0..round_at_random(
            comparisons * settings.steps_per_comparison,
            &mut self.rewiring_stream,
        ) {
            let Some(Move { keeper, abandoned, chosen }) =
                graph.rewire(fragility, &mut self.rewiring_stream)
            else {
                continue;
            };
            let [keeper, abandoned, chosen] = [keeper, abandoned, chosen].map(NodeId);
            for (a, b) in [(keeper, abandoned), (abandoned, keeper)] {
                stage.network.remove_link(a, b);
                receiver_links(self.plan, a, b)
                    .for_each(|(from, to)| stage.network.remove_link(from, to));
            }
            for (a, b) in [(keeper, chosen), (chosen, keeper)] {
                stage.network.add_link(a, b, new_link);
                receiver_links(self.plan, a, b)
                    .for_each(|(from, to)| stage.network.add_link(from, to, new_receiver_link));
            }
        }
    }
}
