//! `[watchdog]` and `[gossip]`.

use hopwatch_net::{Duration, HEADER_BYTES};
use hopwatch_protocols::ideal::Sight;
use hopwatch_protocols::reputation::{GossipSettings, MAX_REPORTS};

use super::context::{Context, at_least, positive, within};
use super::links::slowest_hop;
use crate::diagnostic::Checked;
use crate::format::{self, GossipKind, Scenario, WatchdogKind};
use crate::plan::{Links, Opinions, Reputation, Traffic, Watchdog};
use crate::units::Time;

const DEFAULT_TIMEOUT: Duration = Duration::from_millis(500);
const SHORTEST_INTERVAL: Duration = Duration::from_micros(100);
const WELL_MIXED_FANOUT: u32 = 3;

/// Also lengthens the exchange's step by the time that a verdict can take.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    links: &Links,
    traffic: &mut Traffic,
) -> Checked<Option<Reputation>> {
    let Some(table) = &mut scenario.watchdog else {
        cx.unused(
            "gossip",
            &mut scenario.gossip,
            "without a [watchdog], as there is nothing to tell",
        );
        return Ok(None);
    };
    let watchdog = watchdog(cx, table, links, traffic)?;
    let silence = format::Gossip { kind: Some(GossipKind::None), ..format::Gossip::default() };
    let gossip = scenario.gossip.get_or_insert(silence);
    let well_mixed = scenario
        .topology
        .as_ref()
        .is_some_and(|topology| topology.kind == Some(format::TopologyKind::WellMixed));
    let opinions = opinions(cx, gossip, well_mixed)?;
    Ok(Some(Reputation { watchdog, opinions, error: gossip.error.get_or_insert_default().0 }))
}

fn watchdog(
    cx: &mut Context,
    table: &mut format::Watchdog,
    links: &Links,
    traffic: &mut Traffic,
) -> Checked<Watchdog> {
    let sight = match table.kind.get_or_insert(WatchdogKind::Overhear) {
        WatchdogKind::Oracle => Sight::Decision,
        WatchdogKind::Receiver => Sight::Outcome,
        WatchdogKind::Overhear => return overhear(cx, table, links, traffic),
    };
    cx.unused("watchdog.timeout", &mut table.timeout, "unless the kind is `overhear`");
    Ok(Watchdog::Ideal(sight))
}

fn overhear(
    cx: &mut Context,
    table: &mut format::Watchdog,
    links: &Links,
    traffic: &mut Traffic,
) -> Checked<Watchdog> {
    let (two_hops, least_default) = match traffic {
        Traffic::Exchange(exchange) => (exchange.step, Duration::ZERO),
        Traffic::Flows { flows, .. } => {
            let largest =
                flows.iter().map(|flow| flow.payload).max().unwrap_or(0) + HEADER_BYTES as u32;
            (slowest_hop(links, largest) * 2, DEFAULT_TIMEOUT)
        }
    };
    let default = (two_hops * 2).clamp(least_default, cx.duration.max(least_default));
    let timeout = positive("watchdog.timeout", *table.timeout.get_or_insert(Time(default)))?;
    if timeout < two_hops.min(default) {
        let message = format!(
            "even on idle links, a relay can take {two_hops} to be heard, so honest ones will be accused"
        );
        cx.warn("watchdog.timeout", message, "lengthen the timeout");
    }
    if timeout >= cx.duration && timeout > default {
        cx.warn(
            "watchdog.timeout",
            "nobody will be accused: the run ends before the first timeout",
            "shorten the timeout",
        );
    }
    if let Traffic::Exchange(exchange) = traffic {
        exchange.step += timeout;
    }
    Ok(Watchdog::Overhear { timeout })
}

fn opinions(cx: &mut Context, table: &mut format::Gossip, well_mixed: bool) -> Checked<Opinions> {
    let kind = *table.kind.get_or_insert(GossipKind::Epidemic);
    let gossip = if kind == GossipKind::Epidemic {
        table.fanout = table.fanout.or(well_mixed.then_some(WELL_MIXED_FANOUT));
        Some(GossipSettings {
            interval: at_least(
                "gossip.interval",
                *table.interval.get_or_insert(Time::millis(1000)),
                SHORTEST_INTERVAL,
            )?,
            batch: within(
                "gossip.batch",
                *table.batch.get_or_insert(32) as usize,
                1..=MAX_REPORTS,
            )?,
            fanout: table
                .fanout
                .map(|fanout| within("gossip.fanout", fanout, 1..=1000))
                .transpose()?,
        })
    } else {
        let because = "unless the kind is `epidemic`";
        cx.unused("gossip.interval", &mut table.interval, because);
        cx.unused("gossip.batch", &mut table.batch, because);
        cx.unused("gossip.fanout", &mut table.fanout, because);
        None
    };
    if gossip.is_some_and(|gossip| gossip.interval > cx.duration) {
        cx.warn(
            "gossip.interval",
            "most nodes will never gossip: the interval outlasts the run",
            "shorten it",
        );
    }
    if kind == GossipKind::Public {
        cx.unused("gossip.opinions", &mut table.opinions, "when opinions are public");
        return Ok(Opinions::Public);
    }
    let capacity =
        within("gossip.opinions", *table.opinions.get_or_insert(256), 1..=1_000_000)? as usize;
    Ok(Opinions::Own { capacity, gossip })
}
