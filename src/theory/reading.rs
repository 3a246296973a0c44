//! A scenario as the theory sees it, and where the two part.

use hopwatch_game::theory::{Model, Network, Shares};
use hopwatch_game::{Fitness, Norm, Stakes, Strategy};
use hopwatch_net::{LinkSpec, LossSpec, RADIO_OVERHEAD_BYTES};
use hopwatch_scenario::Plan;
use hopwatch_scenario::plan::{Among, Models, Traffic};
use hopwatch_stack::HEADER_BYTES;
use hopwatch_trust::Behaviour;
use hopwatch_trust::ideal::Order;
use hopwatch_trust::{OpinionsSpec, Sight, TrustScheme, WatchdogSpec};

/// The paper's values, for a scenario that has none of its own.
const STAKES: Stakes = Stakes { benefit: 4.0, cost: 2.0 };
const BETA: f64 = 10.0;
/// The equations divide by k, so a link that never breaks counts as one that hardly does.
const LEAST_FRAGILITY: f64 = 1e-6;

pub(crate) struct Reading {
    pub(crate) model: Model,
    /// Among the nodes that start as FF, FD or DD, if any do.
    pub(crate) start: Option<Shares>,
    /// Comparisons for each player in a generation.
    pub(crate) comparisons: f64,
    /// The assumptions that the scenario breaks, each as a sentence.
    pub(crate) departures: Vec<String>,
}

impl Reading {
    pub(crate) fn of(plan: &Plan) -> Self {
        let evolution = plan.evolution.as_ref();
        let loss = loss(plan);
        let links = plan.medium.topology_links().count();
        let network = evolution
            .and_then(|evolution| evolution.rewiring.as_ref())
            .filter(|_| links > 0)
            .map(|rewiring| Network {
                fragility: [0, 1, 2]
                    .map(|a| [0, 1, 2].map(|b| rewiring.fragility[a][b].max(LEAST_FRAGILITY))),
                degree: links as f64 / plan.names.len() as f64,
            });
        let model = Model {
            stakes: plan.stakes.unwrap_or(STAKES),
            loss,
            error: plan.reputation.as_ref().map_or(0.0, |reputation| reputation.error),
            mistaken: if plan.reputation.as_ref().is_some_and(|reputation| {
                matches!(reputation.watchdog, WatchdogSpec::Ideal(Sight::Outcome))
            }) {
                loss
            } else {
                0.0
            },
            beta: evolution
                .and_then(|evolution| evolution.imitation)
                .map_or(BETA, |imitation| imitation.beta),
            network,
        };
        let counts = [0, 1, 2].map(|strategy| {
            plan.placement.iter().filter(|&&behaviour| behaviour == strategy).count() as f64
        });
        let players: f64 = counts.iter().sum();
        let departures =
            [of_traffic(plan, &model), of_reputation(plan), of_evolution(plan, &model)]
                .into_iter()
                .flatten();
        Self {
            model,
            start: (players > 0.0).then(|| counts.map(|count| count / players)),
            comparisons: evolution.map_or(0.1, |evolution| evolution.comparisons),
            departures: departures
                .filter(|&(departs, _)| departs)
                .map(|(_, sentence)| sentence.to_owned())
                .collect(),
        }
    }
}

/// The mean probability that one hop loses a packet, after its retries.
fn loss(plan: &Plan) -> f64 {
    let of_link = |spec: &LinkSpec, payload: u32| {
        libm::pow(spec.loss.mean(payload + HEADER_BYTES as u32), f64::from(spec.retries) + 1.0)
    };
    if let Some(radio) = &plan.medium.radio {
        let after_retries = |link_loss: f64| {
            let loss = link_loss + (1.0 - link_loss) * radio.spec.loss;
            libm::pow(loss, radio.spec.short_retry_limit.into())
        };
        if radio.links.is_empty() {
            return after_retries(0.0);
        }
        let payload = plan.traffic.flows().first().map_or(0, |flow| flow.payload);
        let bytes = payload + HEADER_BYTES as u32 + RADIO_OVERHEAD_BYTES;
        let losses = radio.links.iter().map(|link| after_retries(link.loss.mean(bytes)));
        return losses.sum::<f64>() / radio.links.len() as f64;
    }
    match (&plan.medium.links, &plan.traffic) {
        (None, _) => 0.0,
        (Some(links), Traffic::Exchange(exchange)) => of_link(&links.standard, exchange.payload),
        (Some(_), Traffic::Flows { flows, .. }) => {
            let payload = flows.first().map_or(0, |flow| flow.payload);
            let links = || plan.medium.topology_links();
            links().map(|link| of_link(&link.spec, payload)).sum::<f64>()
                / links().count().max(1) as f64
        }
    }
}

/// The theory's assumptions, each with whether the scenario breaks it.
type Checks = Vec<(bool, &'static str)>;

fn of_traffic(plan: &Plan, model: &Model) -> Checks {
    let exchange =
        if let Traffic::Exchange(exchange) = plan.traffic { Some(exchange) } else { None };
    let specs = || {
        plan.medium
            .links
            .as_ref()
            .into_iter()
            .flat_map(|links| links.list.iter().map(|link| &link.spec).chain([&links.standard]))
    };
    let loses_early = plan
        .medium
        .links
        .as_ref()
        .is_some_and(|links| links.list.iter().any(|link| link.spec.loss != LossSpec::NONE));
    vec![
        (
            exchange.is_none(),
            "Each packet has one relay, and everyone provides and relays equally often. Here the traffic is flows.",
        ),
        (
            exchange.is_some_and(|exchange| exchange.order == Order::Sequential),
            "Meetings are independent. Here the second partner can retaliate at once.",
        ),
        (
            exchange.is_none_or(|exchange| !exchange.well_mixed) && model.network.is_none(),
            "Everyone meets everyone, or links move freely. Here a node's place decides whom it meets.",
        ),
        (
            plan.medium.radio.is_some(),
            "Loss is one fixed probability. Here it comes from collisions, fading and movement, which p leaves out.",
        ),
        (
            specs().any(|spec| spec.loss.is_bursty()),
            "Losses are independent. Here they come in bursts.",
        ),
        (
            exchange.is_some() && loses_early,
            "Only the hop to the receiver loses packets. Here links between players do too.",
        ),
        (!plan.events.is_empty(), "Nothing changes from outside. Here there are events."),
        (
            plan.stakes.is_none(),
            "The stakes are known. Here there is no [game], so b = 4 and c = 2 stand in.",
        ),
    ]
}

fn of_reputation(plan: &Plan) -> Checks {
    let Some(reputation) = &plan.reputation else {
        return vec![(
            true,
            "Every relay is judged. Here there is no [watchdog], so a defector has nothing to fear.",
        )];
    };
    vec![
        (
            matches!(reputation.watchdog, WatchdogSpec::Waiting(_)),
            "Every action is seen, and at once. Here a witness overhears what it can, or waits for an acknowledgement.",
        ),
        (
            !matches!(reputation.opinions, OpinionsSpec::Public),
            "Everyone shares one opinion. Here each node has its own.",
        ),
        (
            !matches!(reputation.scheme, TrustScheme::Latest),
            "The latest verdict is the opinion. Here a trust scheme weighs them.",
        ),
        (
            reputation.norm != Norm::simple_standing(),
            "The rule is simple standing. Here it is another.",
        ),
    ]
}

fn of_evolution(plan: &Plan, model: &Model) -> Checks {
    let is_classic = |(behaviour, strategy): (&Behaviour, Strategy)| {
        *behaviour == Behaviour::plain(strategy.name(), strategy)
    };
    let (imitation, rewiring) = plan
        .evolution
        .as_ref()
        .map_or((None, None), |evolution| (evolution.imitation, evolution.rewiring.as_ref()));
    let fitness = if model.network.is_some() { Fitness::Total } else { Fitness::Mean };
    vec![
        (
            plan.behaviours.len() > 3,
            "The strategies are FF, FD and DD. Here there are other behaviours too, which are left out.",
        ),
        (
            !plan.behaviours.iter().zip(Strategy::ALL).all(is_classic),
            "Strategies decide who forwards. Here everyone does.",
        ),
        (
            imitation.is_some_and(|imitation| imitation.mutation > 0.0),
            "Nobody mutates. Here some do.",
        ),
        (
            imitation.is_some_and(|imitation| {
                imitation.among == Among::Neighbours || imitation.models == Models::Relays
            }),
            "Anyone may be imitated. Here only some may.",
        ),
        (
            imitation.is_some_and(|imitation| imitation.fitness != fitness),
            "Fitness is the mean payoff, or with rewiring the total. Here it is the other.",
        ),
        (
            rewiring.is_some_and(|rewiring| rewiring.steps_per_comparison < 9.0),
            "Links move much faster than strategies. Here omega is above 0.1.",
        ),
        (
            rewiring.is_some_and(|rewiring| {
                rewiring.fragility.iter().flatten().any(|&k| k < LEAST_FRAGILITY)
            }),
            "Every type of link can break. Here one never does, so k = 0.000001 stands in.",
        ),
    ]
}
