//! Makes every player's agent, with the beliefs that the scenario gives it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hopwatch_game::Norm;
use hopwatch_net::{NodeId, Seed};
use hopwatch_stack::Network;

use crate::agent::{Agent, Rules};
use crate::beliefs::Beliefs;
use crate::graded_opinions::GradedOpinions;
use crate::ideal::{PendingVerdicts, PrivateReputation, PublicReputation};
use crate::noise::Noise;
use crate::opinions::Opinions;
use crate::scheme::Holder;
use crate::watchdog::{Sightings, Sign};
use crate::{Behaviour, OpinionsSpec, ReputationSpec};

/// An agent for each of the first `players` nodes. Their verdicts wait in `pending`, if it is given.
pub fn agents(
    network: &Network,
    players: usize,
    seed: Seed,
    behaviours: &[Behaviour],
    reputation: Option<&ReputationSpec>,
    pending: Option<Rc<PendingVerdicts>>,
) -> Rc<[Rc<Agent>]> {
    let is_silent =
        |spec: &ReputationSpec| matches!(spec.opinions, OpinionsSpec::Own { gossip: None, .. });
    let rules = Rc::new(Rules {
        behaviours: behaviours.to_vec(),
        norm: reputation.map_or_else(Norm::simple_standing, |spec| spec.norm),
        has_gossip: !reputation.is_none_or(is_silent),
        is_graded: reputation.is_some_and(|spec| spec.scheme.graded().is_some()),
        colluders: vec![Cell::new(false); players],
        pending,
    });
    let beliefs = belief_maker(network, players, seed, reputation);
    let agent = |id| Rc::new(Agent::new(network.node(id), rules.clone(), beliefs(id)));
    (0..players as u32).map(NodeId).map(agent).collect()
}

/// A function that gives each node its beliefs, which under idealised gossip are shared.
fn belief_maker<'a>(
    network: &'a Network,
    players: usize,
    seed: Seed,
    reputation: Option<&'a ReputationSpec>,
) -> Box<dyn Fn(NodeId) -> Beliefs + 'a> {
    let Some(&ReputationSpec { norm, ref scheme, opinions, error, watchdog }) = reputation else {
        return Box::new(|_| Beliefs::Trusting);
    };
    let log = network.log().clone();
    let sign = watchdog.waiting().map(|waiting| waiting.sign);
    let watch_all_relaying = move |id: NodeId, opinions: &Rc<RefCell<GradedOpinions>>| {
        if scheme.graded().is_some_and(|graded| graded.watches_all_relaying) {
            let node = network.node(id);
            let overhears = sign == Some(Sign::Transmission);
            let opinions = opinions.clone();
            node.add_sniffer(Rc::new(Sightings { node: node.clone(), opinions, overhears }));
        }
    };
    match opinions {
        OpinionsSpec::Public => {
            if let Some(graded) = scheme.graded() {
                let noise = Noise { error, stream: seed.stream("public gossip error", 0) };
                let public = GradedOpinions::new(Holder::IDEAL, graded, noise, log);
                let public = Rc::new(RefCell::new(public));
                return Box::new(move |id| {
                    watch_all_relaying(id, &public);
                    Beliefs::PublicGraded(public.clone())
                });
            }
            let public = Rc::new(PublicReputation::new(players as u32, scheme, error, seed, log));
            Box::new(move |_| Beliefs::Public(public.clone()))
        }
        OpinionsSpec::Private { reach } => {
            let stream = seed.stream("private gossip", 0);
            let private =
                Rc::new(PrivateReputation::new(players, norm, scheme, reach, error, stream, log));
            Box::new(move |_| Beliefs::Private(private.clone()))
        }
        OpinionsSpec::Own { capacity, lifetime, .. } => Box::new(move |id| {
            let node = network.node(id);
            let noise = Noise { error, stream: node.stream("gossip error") };
            let Some(graded) = scheme.graded() else {
                let opinions = Opinions::new(id, scheme, capacity, lifetime, noise, log.clone());
                return Beliefs::Own(Box::new(RefCell::new(opinions)));
            };
            let awaits_two_hop_acks = sign == Some(Sign::TwoHopAck);
            let holder = Holder {
                id: Some(id),
                capacity,
                lifetime,
                shares_channel: node.shares_channel(),
                awaits_two_hop_acks,
            };
            let opinions = GradedOpinions::new(holder, graded, noise, log.clone());
            let opinions = Rc::new(RefCell::new(opinions));
            watch_all_relaying(id, &opinions);
            Beliefs::OwnGraded(opinions)
        }),
    }
}
