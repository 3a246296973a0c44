//! `radio.propagation = "links"`: the topology's links are on one channel, apart from the wired ones.

use hopwatch_net::{LossSpec, NodeId, RadioLink};
use hopwatch_settings::{Checked, Problem};

use super::context::Context;
use super::shape::{Direction, Shape};
use super::{links, loss};
use crate::format::Scenario;
use crate::plan::{Medium, Radio};

/// Plans the radio, and the wires beside it if there are any.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    shape: &Shape,
    has_exchange: bool,
) -> Checked<Medium> {
    refuse_what_needs_plain_links(scenario, has_exchange)?;
    let spec = scenario.radio.get_or_insert_default().check(cx)?;
    let wires = if shape.links.iter().any(Direction::is_wired) {
        Some(links::resolve(cx, scenario, shape, has_exchange)?)
    } else {
        None
    };
    let default_loss = match &wires {
        Some(wires) => wires.standard.loss.clone(),
        None => read_loss_alone(cx, scenario, shape)?,
    };
    let on_radio: Vec<_> = shape.links.iter().filter(|link| !link.is_wired()).collect();
    if on_radio.is_empty() {
        let message = "no node hears another on the radio, as every link is wired or there is none";
        cx.warn("radio.propagation", message, "remove [radio], or add links that are not wired");
    }
    warn_of_unused_attributes(cx, &on_radio);
    let radio_link = |link: &Direction| {
        let own_loss = link.own.as_ref().and_then(|own| own.loss.as_ref());
        let loss = own_loss.unwrap_or(&default_loss).clone();
        RadioLink { from: NodeId(link.from), to: NodeId(link.to), loss }
    };
    let links = on_radio.into_iter().map(radio_link).collect();
    Ok(Medium {
        links: wires,
        radio: Some(Radio { spec, motions: Vec::new(), links, is_geographic: false }),
    })
}

fn refuse_what_needs_plain_links(scenario: &Scenario, has_exchange: bool) -> Checked<()> {
    if has_exchange {
        let message = "the pairwise exchange needs independent links, not a radio";
        return Err(Problem::new("game.exchange", message, "use flows, or remove [radio]"));
    }
    if scenario.rewiring.is_some() {
        let message = "the links of a radio cannot be rewired";
        return Err(Problem::new("rewiring", message, "remove [rewiring] or [radio]"));
    }
    Ok(())
}

/// Reads `[link]` where there are no wires, so that only its loss has an effect.
fn read_loss_alone(cx: &mut Context, scenario: &mut Scenario, shape: &Shape) -> Checked<LossSpec> {
    let table = scenario.link.get_or_insert_default();
    let because = "on a radio link, and no link is wired";
    cx.ignore("link", &["rate", "delay", "jitter", "queue", "retries"], because);
    cx.unused("link.capacity", &mut table.capacity, because);
    let loss = loss::resolve(cx, "link.loss", &mut table.loss)?;
    links::warn_of_overridden_loss(cx, scenario, shape);
    Ok(loss)
}

/// Warns if a file gives radio links what only wires can have. Listed links have been told already.
fn warn_of_unused_attributes(cx: &mut Context, on_radio: &[&Direction]) {
    let attributes = on_radio.iter().filter_map(|link| link.own.as_ref());
    let count = attributes
        .filter(|own| own.rate.is_some() || own.delay.is_some() || own.jitter.is_some())
        .count();
    if count > 0 {
        let message = format!(
            "the file's rate, delay or jitter has no effect on {count} directed links, as they are on the radio"
        );
        let help =
            "`radio.data_rate` sets their rate; a link whose `type` is `wired` keeps its own";
        cx.warn("topology.file", message, help);
    }
}
