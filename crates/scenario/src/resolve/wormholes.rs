//! `[[wormhole]]`: each is planned as a private link between its two ends.

use hopwatch_net::{Duration, LinkSpec, LossSpec, NodeId};
use hopwatch_settings::{Checked, Problem};
use rustc_hash::FxHashMap;

use super::context::Context;
use crate::format::Wormhole;
use crate::plan::{Link, Links, Medium};

/// The frames that may wait for a tunnel. Only a lasting overload fills so long a queue.
const QUEUE: u32 = 10_000;

/// Adds each wormhole's tunnel to the medium, and gives the ends of each.
pub(super) fn resolve(
    cx: &Context,
    wormholes: &[Wormhole],
    medium: &mut Medium,
    has_exchange: bool,
) -> Checked<Vec<[NodeId; 2]>> {
    if wormholes.is_empty() {
        return Ok(Vec::new());
    }
    if has_exchange {
        let message = "the pairwise exchange has no routes for a wormhole to attract";
        let help = "remove the [[wormhole]], or use flows instead of `game.exchange`";
        return Err(Problem::new("wormhole.0", message, help));
    }
    let mut all_ends = Vec::new();
    // For each pair of ends, the position of its wormhole.
    let mut positions = FxHashMap::default();
    for (position, wormhole) in wormholes.iter().enumerate() {
        let [a, b] = ends(cx, &ends_key(position), wormhole)?;
        if let Some(earlier) = positions.insert(unordered(a, b), position) {
            let message = format!("`wormhole.{earlier}` already joins {}", names(cx, a, b));
            return Err(Problem::new(&ends_key(position), message, "remove one of the two"));
        }
        all_ends.push([a, b]);
    }
    for link in medium.link_list() {
        if let Some(&position) = positions.get(&unordered(link.from, link.to)) {
            let message = format!("the topology already links {}", names(cx, link.from, link.to));
            let help = "choose ends that are not neighbours, or remove their link";
            return Err(Problem::new(&ends_key(position), message, help));
        }
    }
    for (wormhole, &ends) in wormholes.iter().zip(&all_ends) {
        add_tunnel(medium, wormhole, ends);
    }
    Ok(all_ends)
}

/// The two different nodes that a wormhole names at `key`.
fn ends(cx: &Context, key: &str, wormhole: &Wormhole) -> Checked<[NodeId; 2]> {
    let [a, b] = &wormhole.ends[..] else {
        let message = format!("a wormhole has two ends, not {}", wormhole.ends.len());
        return Err(Problem::new(key, message, "write it as in ends = [0, 7]"));
    };
    let a = cx.node(&format!("{key}.0"), a)?;
    let b = cx.node(&format!("{key}.1"), b)?;
    if a == b {
        let message = format!("both ends of this wormhole are node `{}`", cx.name(a));
        return Err(Problem::new(key, message, "give it two different nodes"));
    }
    Ok([a, b])
}

fn add_tunnel(medium: &mut Medium, wormhole: &Wormhole, [a, b]: [NodeId; 2]) {
    let spec = LinkSpec {
        rate: wormhole.rate,
        capacity: None,
        delay: wormhole.delay.0,
        jitter: Duration::ZERO,
        queue: QUEUE,
        retries: 0,
        loss: LossSpec::NONE,
        is_private: true,
    };
    // A radio with no wires has no `[link]`, and makes no links later that would need its settings.
    let links = medium.links.get_or_insert_with(|| Links {
        list: Vec::new(),
        standard: spec.clone(),
        between_players: spec.clone(),
    });
    links.list.push(Link { from: a, to: b, spec: spec.clone() });
    links.list.push(Link { from: b, to: a, spec });
}

fn ends_key(position: usize) -> String {
    format!("wormhole.{position}.ends")
}

fn unordered(a: NodeId, b: NodeId) -> [NodeId; 2] {
    [a.min(b), a.max(b)]
}

fn names(cx: &Context, a: NodeId, b: NodeId) -> String {
    format!("`{}` and `{}`", cx.name(a), cx.name(b))
}
