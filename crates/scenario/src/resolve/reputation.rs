//! Fits `[watchdog]`, `[trust]` and `[gossip]` to the rest of the scenario.

use hopwatch_protocols::routing::Traits;
use hopwatch_settings::{Checked, ModelTable};
use hopwatch_stack::HEADER_BYTES;
use hopwatch_trust::{
    GossipSettings, ReputationSpec, Surroundings, TrustScheme, WatchdogSpec, scheme,
};

use super::context::Context;
use super::links::slowest_hop;
use super::shape::Shape;
use crate::format::{Scenario, TrustTable};
use crate::plan::{Medium, Traffic};

/// Takes the watchdog out if its kind is `none`, with the tables that need it.
pub(super) fn remove_if_switched_off(cx: &mut Context, scenario: &mut Scenario) -> Checked<()> {
    cx.is_watchdog_off = scenario.watchdog.take_if(|watchdog| watchdog.is_none()).is_some();
    if cx.is_watchdog_off {
        // Reading the scheme still finds a slip in its keys.
        read_scheme(cx)?;
        scenario.trust = None;
        scenario.gossip = None;
    }
    Ok(())
}

/// Reads `[trust]`. Gives the scheme that it selects, and the table to store.
fn read_scheme(cx: &mut Context) -> Checked<(TrustScheme, TrustTable)> {
    let mut table = ModelTable::new(cx, &cx.models.trust_schemes, "trust", ());
    let name = table.select(scheme::DEFAULT)?;
    let scheme = table.read(cx, &name)?;
    Ok((scheme, TrustTable(table.finish(cx)?)))
}

/// The defence, if there is a watchdog. It also lengthens the exchange's step by the time that a
/// verdict can take.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    shape: &Shape,
    medium: &Medium,
    traffic: &mut Traffic,
) -> Checked<Option<ReputationSpec>> {
    let Some(watchdog) = &mut scenario.watchdog else {
        cx.unused(
            "gossip",
            &mut scenario.gossip,
            "without a [watchdog], as there is nothing to tell",
        );
        cx.unused("trust", &mut scenario.trust, "without a [watchdog], as there is no evidence");
        return Ok(None);
    };
    let (scheme, table) = read_scheme(cx)?;
    scenario.trust = Some(table);
    let gossip = scenario.gossip.get_or_insert_with(GossipSettings::none);
    let surroundings = surroundings(cx, shape, medium, traffic);
    let spec = ReputationSpec::new(cx, watchdog, gossip, scheme, surroundings)?;
    if let WatchdogSpec::Waiting(waiting) = spec.watchdog {
        match traffic {
            Traffic::Exchange(exchange) => exchange.step += waiting.timeout,
            Traffic::Flows { routing, .. } => warn_of_futile_waiting(cx, &routing.traits),
        }
    }
    Ok(Some(spec))
}

fn surroundings(cx: &Context, shape: &Shape, medium: &Medium, traffic: &Traffic) -> Surroundings {
    let two_hops = match traffic {
        Traffic::Exchange(exchange) => exchange.step,
        Traffic::Flows { flows, .. } => {
            let packet_bytes = flows.iter().map(|flow| flow.payload + flow.header_bytes());
            slowest_hop(medium, packet_bytes.max().unwrap_or(HEADER_BYTES as u32)) * 2
        }
    };
    Surroundings {
        duration: cx.duration,
        nodes: cx.nodes.names.len(),
        has_radio: medium.radio.is_some(),
        // On a radio, one broadcast reaches a well-mixed population, so gossip needs no fanout.
        is_well_mixed: shape.well_mixed && medium.radio.is_none(),
        has_exchange: matches!(traffic, Traffic::Exchange(_)),
        two_hops,
        has_pathrater: traffic.routing().is_some_and(|routing| routing.traits.has_pathrater),
    }
}

/// Warns if the protocol does not forward in the way that a waiting watchdog expects.
fn warn_of_futile_waiting(cx: &mut Context, traits: &Traits) {
    let message = if traits.broadcasts_data {
        "this protocol hands no packet to a particular relay, so there is nobody to listen for"
    } else if traits.carries_data {
        "a relay that carries a packet for later will be accused of dropping it"
    } else {
        return;
    };
    cx.warn("watchdog", message, "use the `oracle`");
}
