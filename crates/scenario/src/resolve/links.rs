//! `[link]`, and the settings of each link.

use hopwatch_net::{BitRate, Duration, LinkSpec, LossModel, NodeId};

use super::context::{Context, required};
use super::topology::Shape;
use crate::diagnostic::{Checked, Problem};
use crate::format::{Link, Loss, LossKind, Scenario};
use crate::plan;
use crate::units::{Probability, Rate, Time};

const DEFAULT: LinkSpec = LinkSpec {
    rate: BitRate(10_000_000),
    delay: Duration::from_millis(1),
    jitter: Duration::ZERO,
    queue: 100,
    retries: 0,
    loss: LossModel::NONE,
};

pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    shape: &Shape,
    has_exchange: bool,
) -> Checked<plan::Links> {
    let link = scenario.link.get_or_insert_default();
    complete_loss(cx, "link.loss", link.loss.get_or_insert(Loss::Probability(Probability(0.0))))?;
    let standard = overlay(&DEFAULT, link);
    (link.rate, link.delay, link.jitter) =
        (Some(Rate(standard.rate)), Some(Time(standard.delay)), Some(Time(standard.jitter)));
    (link.queue, link.retries) = (Some(standard.queue), Some(standard.retries));
    if standard.jitter > standard.delay {
        let message = "the jitter is larger than the delay, so some delays are cut off at zero and the mean rises";
        cx.warn(
            "link.jitter",
            message,
            "jitter spreads the delay both ways; keep it at most as large",
        );
    }
    if !has_exchange {
        warn_of_overridden_keys(cx, shape, &standard);
    }
    let between_players = if has_exchange {
        LinkSpec { loss: LossModel::NONE, ..standard.clone() }
    } else {
        standard.clone()
    };
    let list = shape.links.iter().map(|link| plan::Link {
        from: NodeId(link.from),
        to: NodeId(link.to),
        spec: link
            .own
            .as_ref()
            .map_or_else(|| between_players.clone(), |own| overlay(&between_players, own)),
    });
    Ok(plan::Links { list: list.collect(), standard, between_players })
}

fn overlay(base: &LinkSpec, link: &Link) -> LinkSpec {
    LinkSpec {
        rate: link.rate.map_or(base.rate, |rate| rate.0),
        delay: link.delay.map_or(base.delay, |delay| delay.0),
        jitter: link.jitter.map_or(base.jitter, |jitter| jitter.0),
        queue: link.queue.unwrap_or(base.queue),
        retries: link.retries.unwrap_or(base.retries),
        loss: link.loss.as_ref().map_or_else(|| base.loss.clone(), loss_model),
    }
}

/// A loss that reaches only part of an imported mesh is as surprising as one that reaches none.
fn warn_of_overridden_keys(cx: &mut Context, shape: &Shape, standard: &LinkSpec) {
    let imported = !cx.inputs.is_empty();
    let mut check = |key: &str, is_set: bool, overrides: fn(&Link) -> bool| {
        let (overridden, all) = (
            shape.links.iter().filter(|link| link.own.as_deref().is_some_and(overrides)).count(),
            shape.links.len(),
        );
        let help = "a link's own value in the topology comes first";
        if is_set && overridden == all {
            cx.warn(key, format!("`{key}` has no effect: every link has its own"), help);
        } else if is_set && overridden > 0 && imported {
            cx.warn(
                key,
                format!("`{key}` applies to only {} of the {all} directed links", all - overridden),
                help,
            );
        }
    };
    check("link.rate", standard.rate != DEFAULT.rate, |link| link.rate.is_some());
    check("link.delay", standard.delay != DEFAULT.delay, |link| link.delay.is_some());
    check("link.jitter", standard.jitter != DEFAULT.jitter, |link| link.jitter.is_some());
    check("link.queue", standard.queue != DEFAULT.queue, |link| link.queue.is_some());
    check("link.retries", standard.retries != DEFAULT.retries, |link| link.retries.is_some());
    check("link.loss", standard.loss != DEFAULT.loss, |link| link.loss.is_some());
}

/// Checks a loss and fills in its defaults.
pub(super) fn complete_loss(cx: &mut Context, key: &str, loss: &mut Loss) -> Checked<()> {
    let Loss::Model(table) = loss else { return Ok(()) };
    let model = table.model;
    for (name, value, owner, default) in [
        ("probability", &mut table.probability, LossKind::Bernoulli, None),
        ("good_to_bad", &mut table.good_to_bad, LossKind::GilbertElliott, None),
        ("bad_to_good", &mut table.bad_to_good, LossKind::GilbertElliott, None),
        ("loss_good", &mut table.loss_good, LossKind::GilbertElliott, Some(Probability(0.0))),
        ("loss_bad", &mut table.loss_bad, LossKind::GilbertElliott, Some(Probability(1.0))),
        ("ber", &mut table.ber, LossKind::BitErrors, None),
    ] {
        let key = format!("{key}.{name}");
        if owner == model {
            *value = Some(required(&key, &value.or(default), &format!("{name} = 0.01"))?);
        } else {
            cx.unused(&key, value, "in this loss model");
        }
    }
    if [table.good_to_bad, table.bad_to_good] == [Some(Probability(0.0)); 2] {
        return Err(Problem::new(
            key,
            "this channel would never change state",
            "raise `good_to_bad` or `bad_to_good`",
        ));
    }
    Ok(())
}

/// For a loss that [`complete_loss`] has accepted.
pub(super) fn loss_model(loss: &Loss) -> LossModel {
    let table = match loss {
        Loss::Probability(probability) => return LossModel::Bernoulli(probability.0),
        Loss::Model(table) => table,
    };
    let get = |value: Option<Probability>| value.expect("the loss is complete").0;
    match table.model {
        LossKind::Bernoulli => LossModel::Bernoulli(get(table.probability)),
        LossKind::BitErrors => LossModel::BitErrors(get(table.ber)),
        LossKind::GilbertElliott => LossModel::GilbertElliott {
            good_to_bad: get(table.good_to_bad),
            bad_to_good: get(table.bad_to_good),
            loss_good: get(table.loss_good),
            loss_bad: get(table.loss_bad),
        },
    }
}

/// The longest that a packet of `bytes` can take over any one idle link, with all its retries.
/// On a radio there is no such bound, and it is the time of the frame alone.
pub(super) fn slowest_hop(medium: &plan::Medium, bytes: u32) -> Duration {
    let links = match medium {
        plan::Medium::Links(links) => links,
        plan::Medium::Radio(plan::Radio { spec, .. }) => {
            return spec
                .standard
                .airtime(bytes + hopwatch_net::RADIO_OVERHEAD_BYTES, spec.data_rate);
        }
    };
    let specs = links.list.iter().map(|link| &link.spec).chain([&links.standard]);
    let hop = |spec: &LinkSpec| {
        let (crossing, ack) =
            (spec.longest_crossing(bytes), spec.longest_crossing(hopwatch_net::ACK_BYTES));
        crossing + (crossing + ack) * spec.retries.into()
    };
    specs.map(hop).max().unwrap_or_default()
}
