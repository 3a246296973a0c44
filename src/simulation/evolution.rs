//! What happens between generations: imitation, and then rewiring.
//!
//! Either can take billions of steps, so both stop at the end of a time slice and go on later.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_game::{Graph, Imitation, Move, Peers, Tally};
use hopwatch_net::{Change, Instant, LinkSpec, NodeId, Stream, TimeSlice};
use hopwatch_scenario::Plan;
use hopwatch_scenario::plan::{self, Action, Among, Models, Traffic};
use hopwatch_stack::RadioLinks;

use super::links::{links_of, receiver_links};
use super::stage::Stage;

pub(super) struct Evolution<'p> {
    plan: &'p Plan,
    settings: &'p plan::Evolution,
    graph: Rc<RefCell<Graph>>,
    next_at: Instant,
    /// With rewiring, the settings of a new link: between players, and to a receiver.
    new_links: Option<[LinkSpec; 2]>,
    imitation_stream: Stream,
    rewiring_stream: Stream,
    phase: Phase,
}

/// How far the end of a generation has got.
enum Phase {
    /// The generation is still being played.
    Playing,
    Imitating(Box<Learning>),
    Rewiring {
        steps_left: usize,
    },
}

/// One generation's imitation. The lists are by player.
struct Learning {
    played: Vec<u8>,
    fitness: Vec<f64>,
    is_model: Vec<bool>,
    next: Vec<u8>,
    /// Who is in range of whom, if learners on a radio look at their neighbours.
    radio_links: Option<RadioLinks>,
    comparisons: usize,
    comparisons_done: usize,
}

/// Rounds up as often as the fraction says, so that 0.5 comparisons a generation is not none.
fn round_at_random(mean: f64, stream: &mut Stream) -> usize {
    let mean = (mean * 1e6).round() / 1e6;
    mean as usize + usize::from(stream.chance(mean.fract()))
}

/// The nodes that a player reaches by radio or by a link.
fn neighbours_in_range(radio_links: &RadioLinks, graph: &Graph, player: u32) -> Vec<u32> {
    let mut neighbours = graph.neighbours(player).to_vec();
    radio_links.for_each_edge_from(NodeId(player), |edge| neighbours.push(edge.to.0));
    neighbours.sort_unstable();
    neighbours.dedup();
    neighbours
}

impl<'p> Evolution<'p> {
    pub(super) fn new(
        plan: &'p Plan,
        settings: &'p plan::Evolution,
        graph: Rc<RefCell<Graph>>,
    ) -> Self {
        // A tunnel is not a link to imitate over or to move, and no new link may take its place.
        graph.borrow_mut().bar(plan.wormholes.iter().map(|[a, b]| (a.0, b.0)));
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
            phase: Phase::Playing,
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

    /// Whether [`end_generation`](Self::end_generation) has stopped part of the way.
    pub(super) fn is_under_way(&self) -> bool {
        !matches!(self.phase, Phase::Playing)
    }

    /// Does a few milliseconds of work. Call it again for as long as it [is under way](Self::is_under_way).
    pub(super) fn end_generation(&mut self, stage: &mut Stage, tallies: &mut [Tally]) {
        let mut slice = TimeSlice::begin();
        loop {
            self.phase = match std::mem::replace(&mut self.phase, Phase::Playing) {
                Phase::Playing => self.begin_imitation(stage, tallies),
                Phase::Imitating(learning) => self.imitate(stage, learning, &mut slice),
                Phase::Rewiring { steps_left: 0 } => {
                    self.next_at += self.settings.generation;
                    return;
                }
                Phase::Rewiring { steps_left } => self.rewire(stage, steps_left, &mut slice),
            };
            if slice.is_over() {
                return;
            }
        }
    }

    /// Whether one behaviour has taken over, in a scenario that stops then.
    pub(super) fn has_ended(&self, stage: &Stage) -> bool {
        self.settings.imitation.is_some_and(|imitation| imitation.stop_at_takeover)
            && stage.agents.windows(2).all(|pair| pair[0].behaviour() == pair[1].behaviour())
    }

    fn mean_comparisons(&self) -> f64 {
        self.settings.comparisons * self.plan.names.len() as f64
    }

    /// Works out each player's fitness from its tally, and resets the tallies.
    fn begin_imitation(&mut self, stage: &Stage, tallies: &mut [Tally]) -> Phase {
        let Some(settings) = &self.settings.imitation else { return self.begin_rewiring() };
        let stakes = self.plan.stakes.expect("a plan with imitation has stakes");
        // Flows have no rounds, so a second stands for one.
        let round = if let Traffic::Exchange(exchange) = &self.plan.traffic {
            exchange.round.as_secs_f64()
        } else {
            1.0
        };
        let rounds = self.settings.generation.as_secs_f64() / round;
        let played: Vec<u8> = stage.agents.iter().map(|agent| agent.behaviour()).collect();
        let fitness =
            tallies.iter().map(|tally| tally.fitness(settings.fitness, stakes, rounds)).collect();
        let is_model = tallies
            .iter()
            .map(|tally| settings.models == Models::Anyone || tally.asked > 0)
            .collect();
        tallies.fill(Tally::default());
        let radio_links = match settings.among {
            Among::Neighbours => stage.network.topology_view().radio_links(),
            Among::Everyone => None,
        };
        Phase::Imitating(Box::new(Learning {
            next: played.clone(),
            played,
            fitness,
            is_model,
            radio_links,
            comparisons: round_at_random(self.mean_comparisons(), &mut self.imitation_stream),
            comparisons_done: 0,
        }))
    }

    /// Goes on with the comparisons. Once they are done, every learner changes its behaviour at once.
    fn imitate(
        &mut self,
        stage: &mut Stage,
        mut learning: Box<Learning>,
        slice: &mut TimeSlice,
    ) -> Phase {
        self.compare(&mut learning, slice);
        if learning.comparisons_done < learning.comparisons {
            return Phase::Imitating(learning);
        }
        let mut changed = 0;
        for (node, &behaviour) in (0..).map(NodeId).zip(&learning.next) {
            if behaviour != learning.played[node.index()] {
                stage.set_behaviour(node, behaviour);
                changed += 1;
            }
        }
        tracing::info!(comparisons = learning.comparisons, changed, "generation ended");
        self.begin_rewiring()
    }

    /// Makes comparisons until there are none left or the slice is over.
    fn compare(&mut self, learning: &mut Learning, slice: &mut TimeSlice) {
        let Some(settings) = &self.settings.imitation else { return };
        let graph = self.graph.borrow();
        let in_range = learning
            .radio_links
            .as_ref()
            .map(|links| |player| neighbours_in_range(links, &graph, player));
        let peers = match (settings.among, &in_range) {
            (Among::Everyone, _) => Peers::Everyone,
            (Among::Neighbours, Some(in_range)) => Peers::Listed(in_range),
            (Among::Neighbours, None) => Peers::Neighbours(&graph),
        };
        let mutants: Vec<u8> = (0..self.plan.behaviours.len() as u8).collect();
        let imitation = Imitation {
            beta: settings.beta,
            mutation: settings.mutation,
            mutants: &mutants,
            peers,
            played: &learning.played,
            fitness: &learning.fitness,
            is_model: &learning.is_model,
        };
        let comparisons_left = learning.comparisons - learning.comparisons_done;
        for outcome in imitation.draws(&mut self.imitation_stream).take(comparisons_left) {
            if let Some((learner, behaviour)) = outcome {
                learning.next[learner as usize] = behaviour;
            }
            learning.comparisons_done += 1;
            if slice.is_over() {
                break;
            }
        }
    }

    fn begin_rewiring(&mut self) -> Phase {
        let Some(settings) = &self.settings.rewiring else {
            return Phase::Rewiring { steps_left: 0 };
        };
        let mean_steps = self.mean_comparisons() * settings.steps_per_comparison;
        Phase::Rewiring { steps_left: round_at_random(mean_steps, &mut self.rewiring_stream) }
    }

    /// Takes steps until there are none left or the slice is over.
    fn rewire(&mut self, stage: &mut Stage, mut steps_left: usize, slice: &mut TimeSlice) -> Phase {
        let settings = self.settings.rewiring.as_ref().expect("only rewiring has steps to take");
        let behaviours: Vec<u8> = stage.agents.iter().map(|agent| agent.behaviour()).collect();
        let behaviour = |player: u32| usize::from(behaviours[player as usize]);
        let fragility = |a, b| settings.fragility[behaviour(a)][behaviour(b)];
        let mut graph = self.graph.borrow_mut();
        while steps_left > 0 && !slice.is_over() {
            steps_left -= 1;
            if let Some(moved) = graph.rewire(fragility, &mut self.rewiring_stream) {
                self.move_link(stage, moved);
            }
        }
        Phase::Rewiring { steps_left }
    }

    /// Makes the network's links follow a move in the graph.
    fn move_link(&self, stage: &mut Stage, Move { keeper, abandoned, chosen }: Move) {
        let Some([new_link, new_receiver_link]) = &self.new_links else { return };
        let [keeper, abandoned, chosen] = [keeper, abandoned, chosen].map(NodeId);
        for (a, b) in [(keeper, abandoned), (abandoned, keeper)] {
            stage.network.medium().remove_link(a, b);
            for (from, to) in receiver_links(self.plan, a, b) {
                stage.network.medium().remove_link(from, to);
            }
        }
        for (a, b) in [(keeper, chosen), (chosen, keeper)] {
            stage.network.medium().add_link(a, b, new_link);
            for (from, to) in receiver_links(self.plan, a, b) {
                stage.network.medium().add_link(from, to, new_receiver_link);
            }
        }
    }
}
