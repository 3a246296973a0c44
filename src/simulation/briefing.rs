//! What the observers of a run must know of its plan.

use std::collections::BTreeSet;

use hopwatch_metrics::map::{Mapper, Places};
use hopwatch_metrics::{FlowSetup, Setup, TransferSetup};
use hopwatch_net::Change;
use hopwatch_protocols::traffic::{Flow, Pattern};
use hopwatch_scenario::Plan;
use hopwatch_scenario::plan::Action;
use hopwatch_trust::Behaviour;

/// What the metrics need to know before the run starts.
pub(crate) fn setup(plan: &Plan) -> Setup {
    let flows = plan.traffic.flows();
    let wormhole_ends: BTreeSet<_> = plan.wormholes.iter().flatten().copied().collect();
    Setup {
        seed: plan.seed.0,
        names: plan.names.clone(),
        behaviours: plan.behaviours.iter().map(|behaviour| behaviour.name.clone()).collect(),
        honest_behaviours: plan.behaviours.iter().map(Behaviour::is_honest).collect(),
        wormhole_ends: wormhole_ends.into_iter().collect(),
        flows: flows.iter().map(flow_setup).collect(),
        warmup: plan.warmup,
        interval: plan.timeline_interval,
        stakes: plan.stakes,
        radio_watts: plan.medium.radio.as_ref().map(|radio| radio.spec.watts),
        battery_joules: plan.medium.radio.as_ref().and_then(|radio| radio.spec.battery_joules),
        fixed_links: plan.medium.link_list().len(),
        has_radio_links: !plan.medium.radio_links().is_empty(),
        expectations: plan.expectations.clone(),
        has_watchdog: plan.reputation.is_some(),
        has_rewiring: plan.evolution.as_ref().is_some_and(|evolution| evolution.rewiring.is_some()),
    }
}

fn flow_setup(flow: &Flow) -> FlowSetup {
    let transfer = flow.size.zip(flow.most_packets());
    FlowSetup {
        from: flow.from,
        to: flow.to,
        start: flow.start,
        stop: flow.stop,
        is_tcp: flow.is_tcp(),
        is_answered: flow.is_answered(),
        pings_per_s: flow.pattern.packets_per_s().filter(|_| flow.pattern.is_ping()),
        is_external: flow.pattern == Pattern::External,
        transfer: transfer.map(|(bytes, packets)| TransferSetup { bytes, packets }),
    }
}

/// The observer that records the report's map.
pub(crate) fn mapper(plan: &Plan) -> Mapper {
    let places = match (plan.medium.placed_radio(), &plan.layout) {
        (Some(radio), _) => {
            Places::Moving(&radio.motions, plan.seed, radio.spec.range(radio.spec.data_rate))
        }
        (None, Some(points)) => Places::Fixed(points),
        (None, None) => Places::Free,
    };
    let switched = plan.events.iter().filter_map(|(_, action)| match *action {
        Action::Network(Change::Link { from, to, .. }) => Some((from.min(to), from.max(to))),
        _ => None,
    });
    let switched: BTreeSet<_> = switched.collect();
    let links = plan.medium.directions();
    let links =
        links.map(|(from, to)| (from, to, switched.contains(&(from.min(to), from.max(to)))));
    let is_geographic = plan.medium.radio.as_ref().is_some_and(|radio| radio.is_geographic);
    Mapper::new(&setup(plan), &places, &links.collect::<Vec<_>>()).geographic(is_geographic)
}
