//! Flows and their routing, or the pairwise exchange.

use hopwatch_net::{Duration, Instant, NodeId, Seed};
use hopwatch_protocols::routing::{self, Surroundings};
use hopwatch_protocols::tcp::TcpConfig;
use hopwatch_protocols::traffic::{Flow, Pattern};
use hopwatch_settings::limits::MAX_FLOWS;
use hopwatch_settings::{Checked, Problem, positive, required, within};
use hopwatch_stack::{HEADER_BYTES, MAX_PAYLOAD};
use hopwatch_trust::ideal::Order;
use rustc_hash::FxHashMap;

use super::context::Context;
use super::links::slowest_hop;
use super::shape::Shape;
use super::{applications, imported};
use crate::format::{RoutingTable, Scenario};
use crate::plan::{Application, Exchange, Gateways, Medium, Traffic};

/// Everything that sends packets. The flows come in this order: listed, from files, random, those
/// of applications, and those of real programs.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    shape: &Shape,
    medium: &Medium,
    gateways: &Gateways,
) -> Checked<(Traffic, Vec<Application>)> {
    if let Some(order) = scenario.game.as_ref().and_then(|game| game.exchange) {
        let exchange = exchange(cx, scenario, shape, medium, order)?;
        return Ok((Traffic::Exchange(exchange), Vec::new()));
    }
    cx.ignore("game", &["round", "payload"], "without `game.exchange`");
    let surroundings = Surroundings {
        has_watchdog: scenario.watchdog.is_some(),
        is_watchdog_off: cx.is_watchdog_off,
    };
    let protocols = &cx.models.protocols;
    let (routing, table) = routing::select(cx, protocols, "routing", surroundings)?;
    scenario.routing = Some(RoutingTable(table));
    let tcp = scenario.tcp.unwrap_or_default().check()?;
    let mut flows = listed_flows(cx, scenario, tcp)?;
    let file = scenario.traffic.as_ref().and_then(|traffic| traffic.file.as_deref());
    if let Some(file) = file {
        flows.extend(imported::flows_in(cx, file, tcp)?);
    }
    if file.is_none()
        || file != scenario.topology.as_ref().and_then(|topology| topology.file.as_deref())
    {
        flows.extend(imported::messages(
            cx,
            shape,
            flows.is_empty() && scenario.traffic.is_none(),
            tcp,
        )?);
    }
    let mut twins = FxHashMap::default();
    for flow in flows.iter_mut() {
        flow.seed = own_seed(cx.seed, flow, &mut twins);
    }
    flows.extend(random_flows(cx, scenario, tcp)?);
    if flows.iter().any(Flow::is_tcp) {
        scenario.tcp.get_or_insert_default();
        ignore_unused_congestion(cx);
    }
    let applications = applications::resolve(cx, &mut scenario.application, flows.len())?;
    let to_peers = applications.iter().filter_map(|it| Some((it.node, it.peer?.0)));
    let stop = Instant::ZERO + cx.duration;
    let external = |(from, to)| Flow { stop, ..Flow::new(from, to, Pattern::External, cx.seed) };
    flows.extend(to_peers.chain(gateways.flows()).map(external));
    if flows.is_empty() && applications.is_empty() {
        cx.warn(
            "",
            "this scenario sends no packets",
            "add a [[flow]], [traffic] with `random_flows`, or `game.exchange`",
        );
    }
    if flows.iter().any(|flow| flow.pattern == Pattern::Saturating && !flow.is_tcp())
        && medium.links.as_ref().is_some_and(|links| links.standard.queue == 0)
    {
        return Err(Problem::new(
            "link.queue",
            "a saturating flow needs room for one waiting packet",
            "use a queue of 1 or more",
        ));
    }
    Ok((Traffic::Flows { flows, routing }, applications))
}

/// Checks the paper's traffic, which takes the place of flows and routing.
fn exchange(
    cx: &mut Context,
    scenario: &mut Scenario,
    shape: &Shape,
    medium: &Medium,
    order: Order,
) -> Checked<Exchange> {
    if !scenario.flow.is_empty() || scenario.traffic.is_some() || !scenario.application.is_empty() {
        let help = "remove `exchange`, or remove [[flow]], [traffic] and [[application]]";
        return Err(Problem::new(
            "game.exchange",
            "the pairwise exchange makes all the traffic, so there can be no flows",
            help,
        ));
    }
    shape.require_two_way("the pairwise exchange")?;
    cx.unused(
        "routing",
        &mut scenario.routing,
        "under `game.exchange`, where each packet goes through its partner",
    );
    let game = scenario.game.get_or_insert_default();
    let payload = within("game.payload", game.payload, 0..=MAX_PAYLOAD as u32)?;
    let round = positive("game.round", game.round)?;
    let step = slowest_hop(medium, payload + HEADER_BYTES as u32) * 2;
    Ok(Exchange { order, well_mixed: shape.well_mixed, round, step, payload })
}

/// Checks that a round of the exchange has room for its steps.
///
/// It comes after the watchdog, whose timeout lengthens a step.
pub(super) fn check_round(traffic: &Traffic) -> Checked<()> {
    let Traffic::Exchange(Exchange { order, round, step, .. }) = *traffic else { return Ok(()) };
    let needed = step * if order == Order::Sequential { 2 } else { 1 };
    if round >= needed {
        return Ok(());
    }
    let message = format!(
        "a round of {round} is too short: its packets can take {needed} to be relayed and judged"
    );
    Err(Problem::new(
        "game.round",
        message,
        format!("use a round of at least \"{needed}\", or quicker links"),
    ))
}

fn listed_flows(cx: &mut Context, scenario: &mut Scenario, tcp: TcpConfig) -> Checked<Vec<Flow>> {
    let mut flows = Vec::new();
    for (position, table) in scenario.flow.iter_mut().enumerate() {
        let key = format!("flow.{position}");
        let from = cx.node(&format!("{key}.from"), &table.from)?;
        let to = cx.node(&format!("{key}.to"), &table.to)?;
        if from == to {
            return Err(Problem::new(
                &format!("{key}.to"),
                "this flow goes from a node to itself",
                "give it two different nodes",
            ));
        }
        let template = table.check(&mut cx.checker, &key, cx.duration, tcp)?;
        note_use_of_congestion(cx, &key, &template);
        flows.push(Flow { from, to, ..template });
    }
    Ok(flows)
}

/// Notes whether `flow`, which the table at `key` describes, follows `tcp.congestion`.
fn note_use_of_congestion(cx: &mut Context, key: &str, flow: &Flow) {
    let names_its_own = cx.is_written(&format!("{key}.congestion"));
    cx.is_tcp_congestion_used |= flow.is_tcp() && !names_its_own;
}

/// Warns of a `tcp.congestion` that no TCP flow follows. The key is then left out of the stored
/// scenario too, where its default would look like the user's choice.
fn ignore_unused_congestion(cx: &mut Context) {
    if !cx.is_tcp_congestion_used {
        cx.ignore_with_help(
            "tcp.congestion",
            "when every TCP flow names its own `congestion`",
            "remove `congestion` from the flows that should follow it",
        );
    }
}

/// A flow's seed comes from what the flow is, not from its place in the list, so that adding a flow
/// anywhere leaves the others' send times alone. `twins` counts the flows that are alike.
fn own_seed(seed: Seed, flow: &Flow, twins: &mut FxHashMap<[u64; 6], u64>) -> Seed {
    let (rate, periods) = match flow.pattern {
        Pattern::Poisson { packets_per_s } | Pattern::Dithered { packets_per_s } => {
            (packets_per_s, 0)
        }
        Pattern::OnOff { packets_per_s, on, off } => {
            (packets_per_s, on.as_nanos().rotate_left(32) ^ off.as_nanos())
        }
        Pattern::Cbr { .. } | Pattern::Ping { .. } | Pattern::Saturating | Pattern::External => {
            return seed;
        }
    };
    let identity = [
        flow.from.0.into(),
        flow.to.0.into(),
        rate.to_bits(),
        periods,
        flow.payload.into(),
        flow.start.as_nanos(),
    ];
    let twin = twins.entry(identity).and_modify(|count| *count += 1).or_default();
    seed.derive(&identity).derive(&[*twin])
}

/// Draws the random flows. Each has its own stream, so that asking for more keeps the earlier ones.
fn random_flows(cx: &mut Context, scenario: &mut Scenario, tcp: TcpConfig) -> Checked<Vec<Flow>> {
    let Some(traffic) = &mut scenario.traffic else { return Ok(Vec::new()) };
    if traffic.file.is_some() && traffic.random_flows.is_none() {
        traffic.ignore_source_keys(cx, "traffic");
        return Ok(Vec::new());
    }
    if traffic.file.is_none() {
        cx.unused("traffic.format", &mut traffic.format, "without a `file`");
    }
    let count =
        required("traffic.random_flows", &traffic.random_flows, "random_flows = 10, or a `file`")?;
    within("traffic.random_flows", count, 0..=MAX_FLOWS)?;
    let template = traffic.check(&mut cx.checker, "traffic", cx.duration, tcp)?;
    if count > 0 {
        note_use_of_congestion(cx, "traffic", &template);
    }
    let nodes = cx.nodes.names.len() as u64;
    let flows = (0..u64::from(count)).map(|number| {
        let mut stream = cx.seed.stream("random flow", number);
        let from = stream.below(nodes);
        let to = (from + 1 + stream.below(nodes - 1)) % nodes;
        // Constant-rate flows that all began at one instant would collide for the whole run.
        let phase = match template.pattern {
            Pattern::Cbr { packets_per_s } | Pattern::Ping { packets_per_s } => {
                Duration::from_secs_f64(stream.uniform() / packets_per_s)
            }
            _ => Duration::ZERO,
        };
        let from = NodeId(from as u32);
        let to = NodeId(to as u32);
        let seed = cx.seed.derive(&[u64::MAX, number]);
        Flow { from, to, start: template.start + phase, seed, ..template.clone() }
    });
    Ok(flows.collect())
}
