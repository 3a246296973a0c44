//! How much a run has to do. What would never finish is refused, and what takes very long gets a
//! warning.

use hopwatch_protocols::traffic::{Flow, Pattern};
use rustc_hash::{FxHashMap, FxHashSet};

use super::context::Context;
use crate::plan::{Evolution, Medium, Traffic};
use hopwatch_settings::limits::{MANY_PACKETS, MANY_STEPS, MAX_FLOWS, MAX_PACKETS, PACKETS_PER_S};
use hopwatch_settings::{Checked, Problem};

const SEND_LESS: &str = "send less, or for a shorter time";

/// The most that the sources send.
#[derive(Default)]
struct Volume {
    packets_per_s: f64,
    packets: f64,
}

pub(super) fn check_traffic(cx: &mut Context, traffic: &Traffic, medium: &Medium) -> Checked<()> {
    let refuse = |message: String| Err(Problem::new("duration", message, SEND_LESS).over_limit());
    let flows = traffic.flows().len();
    if flows > MAX_FLOWS as usize {
        return refuse(format!("this scenario has {flows} flows, and the limit is {MAX_FLOWS}"));
    }
    let Volume { packets_per_s, packets } = volume(cx, traffic, medium);
    if packets_per_s > *PACKETS_PER_S.end() {
        return refuse(format!(
            "the flows send {packets_per_s:.1e} packets a second, and the limit is {:e}",
            PACKETS_PER_S.end()
        ));
    }
    if packets > MAX_PACKETS {
        return refuse(format!(
            "this run would send {packets:.1e} packets, and the limit is {MAX_PACKETS:e}"
        ));
    }
    if packets > MANY_PACKETS {
        let message =
            format!("this run sends up to {packets:.1e} packets, which can take hours or days");
        cx.warn("duration", message, SEND_LESS);
    }
    Ok(())
}

pub(super) fn check_evolution(cx: &mut Context, evolution: Option<&Evolution>) {
    let Some(evolution) = evolution else { return };
    let generations = (cx.duration.as_nanos() / evolution.generation.as_nanos()) as f64;
    let comparisons = generations * evolution.comparisons * cx.nodes.names.len() as f64;
    let steps_per_comparison =
        evolution.rewiring.as_ref().map_or(0.0, |rewiring| rewiring.steps_per_comparison);
    let steps = comparisons * (1.0 + steps_per_comparison);
    if steps > MANY_STEPS {
        let message = format!(
            "evolution takes up to {steps:.1e} comparisons and rewiring steps, which can take hours or days"
        );
        let help = "lower `evolution.comparisons`, raise `rewiring.omega`, or shorten the run";
        cx.warn("duration", message, help);
    }
}

fn volume(cx: &Context, traffic: &Traffic, medium: &Medium) -> Volume {
    if let Traffic::Exchange(exchange) = traffic {
        let links = medium.link_list().len();
        let rounds = cx.duration.as_secs_f64() / exchange.round.as_secs_f64();
        let packets = links.max(cx.nodes.names.len()) as f64 * rounds;
        return Volume { packets_per_s: 0.0, packets };
    }
    let saturating_bps = saturating_bps(traffic.flows(), medium);
    // TCP backs off, so the connections of one source share its link.
    let mut connections = FxHashMap::<_, f64>::default();
    for flow in traffic.flows().iter().filter(|flow| is_bulk_tcp(flow)) {
        *connections.entry(flow.from).or_default() += 1.0;
    }
    let mut total = Volume::default();
    for flow in traffic.flows().iter().filter(|flow| flow.pattern != Pattern::External) {
        let packet_bits = 8.0 * f64::from(flow.payload + flow.header_bytes());
        let sharers = if is_bulk_tcp(flow) { connections[&flow.from] } else { 1.0 };
        let pace = flow.pattern.packets_per_s().unwrap_or(saturating_bps / packet_bits / sharers);
        let seconds = (flow.stop - flow.start).as_secs_f64();
        let packets = (pace * seconds).min(flow.most_packets().unwrap_or(u64::MAX) as f64);
        total.packets_per_s += pace.min(packets);
        total.packets += packets;
    }
    total
}

fn is_bulk_tcp(flow: &Flow) -> bool {
    flow.is_tcp() && flow.pattern == Pattern::Saturating
}

/// How fast each saturating flow sends: as fast as the quickest link, or at its share of the radio.
fn saturating_bps(flows: &[Flow], medium: &Medium) -> f64 {
    let saturating = || flows.iter().filter(|flow| flow.pattern == Pattern::Saturating);
    let sources: FxHashSet<_> = saturating().map(|flow| flow.from).collect();
    // A wormhole's tunnel is far quicker than the rest, but paces only the flows of its own ends.
    let links = medium.link_list().iter();
    let pacing = links.filter(|link| !link.spec.is_private || sources.contains(&link.from));
    let quickest_link = pacing.map(|link| link.spec.rate.0).max().unwrap_or(0);
    let sharers = saturating().count();
    let radio_bps = medium.radio.as_ref().map_or(0, |radio| radio.spec.data_rate.0);
    (quickest_link as f64).max(radio_bps as f64 / sharers.max(1) as f64)
}
