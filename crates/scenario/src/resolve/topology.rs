//! `[topology]`: which nodes there are, and which of them are linked or where they are.

use hopwatch_net::Motion;
use hopwatch_settings::limits::{MAX_LINKS, MAX_NODES};
use hopwatch_settings::{Checked, Problem, required, within};
use rustc_hash::FxHashSet;

use super::context::Context;
use super::shape::{Direction, Shape};
use super::{imported, links, positions};
use crate::format::{ListedLink, Scenario, Topology, TopologyKind};
use crate::generate;

/// Makes the nodes, and their links or their motions or both.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    has_exchange: bool,
) -> Checked<Shape> {
    let Some(topology) = &mut scenario.topology else {
        return Err(Problem::new(
            "",
            "`[topology]` is missing",
            "add a [topology] with kind = \"chain\" and nodes = 5",
        ));
    };
    if topology.file.is_some() && topology.kind.is_some() {
        let help = "remove one of them, or replace the whole table with --set 'topology={file=\"mesh.json\"}'";
        return Err(Problem::new(
            "topology.kind",
            "a topology has a `kind` or a `file`, not both",
            help,
        ));
    }
    // A radio that follows links needs no positions, so it gets the topology that links would.
    let has_radio = scenario.radio.is_some() && !cx.radio_follows_links;
    let implied = match (&topology.links, &topology.positions) {
        (Some(_), Some(_)) if has_radio => Some(TopologyKind::Positions),
        (Some(_), _) => Some(TopologyKind::Links),
        (None, Some(_)) => Some(TopologyKind::Positions),
        (None, None) => None,
    };
    let has_both_lists = topology.kind.is_none() && topology.file.is_none() && has_radio;
    let wants_wires = topology.links.is_some() && (scenario.link.is_some() || has_both_lists);
    topology.kind = topology.kind.or(implied.filter(|_| topology.file.is_none()));
    if topology.kind.is_none() && topology.file.is_none() {
        let help = "add a `kind` (chain, grid, regular, well-mixed, random, random-waypoint, gauss-markov), `links`, `positions` or a `file`";
        return Err(Problem::new("topology", "the topology does not say what it is", help));
    }
    warn_of_unused_keys(cx, topology, has_radio);
    let mut shape = shape(cx, topology, has_radio, has_exchange)?;
    if shape.motions.is_some() && cx.radio_follows_links {
        let message = "the propagation is `links`, but this topology places nodes and has no links";
        let help = "use `disk` or a path loss; or a topology with links: chain, grid, regular, well-mixed, links, a mesh map or a contact trace";
        return Err(Problem::new("radio.propagation", message, help));
    }
    positions::complete(cx, topology, &mut shape)?;
    if shape.motions.is_some() && wants_wires {
        add_listed_links(cx, topology, &mut shape)?;
    } else if shape.motions.is_some() {
        let because = "among placed nodes, unless a [link] table makes them wires beside the radio";
        cx.unused("topology.links", &mut topology.links, because);
    } else if topology.kind != Some(TopologyKind::Links) {
        cx.unused("topology.links", &mut topology.links, "on this kind of topology");
    }
    // One file may be swept across `radio.propagation`, with a `[link]` that only `links` has a use for.
    let may_have_links =
        matches!(topology.kind, None | Some(TopologyKind::Chain | TopologyKind::Grid));
    let is_placed_alone = shape.motions.is_some() && shape.links.is_empty();
    if may_have_links && is_placed_alone && cx.is_written("radio.propagation") {
        cx.unused("link", &mut scenario.link, "without wires, unless the propagation is `links`");
    }
    match (&shape.motions, &scenario.link, has_radio) {
        (Some(_), Some(_), _) if shape.links.is_empty() => {
            let message = if has_radio {
                "a scenario with no wires has [link] or [radio], not both"
            } else {
                "this topology places nodes and has no links"
            };
            return Err(Problem::new(
                "link",
                message,
                "remove [link], as nodes with positions share a [radio]; or list wires in `topology.links`",
            ));
        }
        (None, _, true) if (1..cx.nodes.names.len()).contains(&shape.placed_in_file) => {
            let nodes = cx.nodes.names.len();
            let unplaced = nodes - shape.placed_in_file;
            let message = format!(
                "a radio needs positions, and the file has none for {unplaced} of its {nodes} nodes"
            );
            let help = "give those nodes positions or remove them; or use the file's links, with [link] instead of [radio]";
            return Err(Problem::new("radio", message, help));
        }
        (None, _, true) => {
            let help = "set radio.propagation = \"links\" to put the links on one channel; or use [link], or a topology that places nodes: chain, grid, positions, random, random-waypoint, gauss-markov or a movement file";
            return Err(Problem::new(
                "radio",
                "a radio needs positions, and this topology has only links",
                help,
            ));
        }
        (Some(_), ..) if has_exchange => {
            return Err(Problem::new(
                "game.exchange",
                "the pairwise exchange needs links, not a radio",
                "use flows",
            ));
        }
        (None, ..)
            if !shape.schedule.is_empty() && (has_exchange || scenario.rewiring.is_some()) =>
        {
            let key = if has_exchange { "game.exchange" } else { "rewiring" };
            return Err(Problem::new(
                key,
                "this needs links that stay, not contacts that come and go",
                "use flows, and no [rewiring]",
            ));
        }
        (Some(_), ..) if scenario.rewiring.is_some() => {
            return Err(Problem::new(
                "rewiring",
                "a radio has no links to rewire",
                "remove [rewiring]",
            ));
        }
        _ => {}
    }
    if !(2..=MAX_NODES as usize).contains(&cx.nodes.names.len()) {
        let message = format!("this topology has {} nodes", cx.nodes.names.len());
        return Err(Problem::new(
            "topology",
            message,
            format!("a network needs from 2 to {MAX_NODES}"),
        ));
    }
    Ok(shape)
}

/// Builds the kind of topology that the table names.
fn shape(
    cx: &mut Context,
    topology: &mut Topology,
    has_radio: bool,
    has_exchange: bool,
) -> Checked<Shape> {
    use TopologyKind::{
        Chain, GaussMarkov, Grid, Links, Positions, Random, RandomWaypoint, WellMixed,
    };
    let mut shape = Shape { well_mixed: topology.kind == Some(WellMixed), ..Shape::default() };
    match topology.kind {
        None => imported::topology(cx, topology, has_radio, &mut shape)?,
        Some(Links) => {
            name_linked_nodes(cx, topology)?;
            add_listed_links(cx, topology, &mut shape)?;
        }
        Some(Positions) => positions::listed(cx, topology, &mut shape)?,
        Some(kind @ (Random | RandomWaypoint | GaussMarkov)) => {
            shape.motions = Some(positions::resolve(cx, topology, kind)?)
        }
        Some(kind @ (Chain | Grid)) if has_radio => {
            generated(cx, topology, kind, has_exchange)?;
            let spacing = topology.spacing.0;
            shape.motions = Some(
                positions::lattice(cx, topology.columns.unwrap_or(u32::MAX), spacing)
                    .map(Motion::fixed)
                    .collect(),
            );
        }
        Some(kind) => {
            let both_ways = generated(cx, topology, kind, has_exchange)?
                .into_iter()
                .flat_map(|(a, b)| [(a, b), (b, a)]);
            shape.links = both_ways.map(|(from, to)| Direction { from, to, own: None }).collect();
            if matches!(kind, Chain | Grid) {
                shape.layout = Some(
                    positions::lattice(
                        cx,
                        topology.columns.unwrap_or(u32::MAX),
                        Topology::default().spacing.0,
                    )
                    .collect(),
                );
            }
        }
    }
    Ok(shape)
}

fn warn_of_unused_keys(cx: &mut Context, topology: &mut Topology, has_radio: bool) {
    use TopologyKind::{
        Chain, GaussMarkov, Grid, Links, Positions, Random, RandomWaypoint, Regular, WellMixed,
    };
    let because = "on this kind of topology";
    if cx.radio_follows_links {
        cx.ignore("topology", &["spacing"], "when the propagation is `links`");
    } else if !has_radio {
        cx.ignore("topology", &["spacing"], "without a [radio]");
    } else if !matches!(topology.kind, Some(Chain | Grid)) {
        cx.ignore("topology", &["spacing"], because);
    }
    if topology.kind != Some(RandomWaypoint) {
        cx.ignore("topology", &["pause", "start"], because);
    }
    if topology.kind != Some(GaussMarkov) {
        cx.ignore("topology", &["heading_deviation", "memory", "step"], because);
    }
    if topology.file.is_none() {
        cx.unused("topology.format", &mut topology.format, "without a `file`");
        cx.unused("topology.fields", &mut topology.fields, "without a `file`");
    }
    if topology.kind.is_some() {
        cx.unused("topology.activity", &mut topology.activity, because);
    }
    keep_only_for! { cx, "topology", topology, topology.kind, because;
        nodes: Some(Chain | Grid | Regular | WellMixed | Links | Random | RandomWaypoint | GaussMarkov),
        rows: Some(Grid),
        columns: Some(Grid),
        degree: Some(Regular),
        positions: Some(Positions),
        coordinates: Some(Positions),
        width: Some(Random | RandomWaypoint | GaussMarkov),
        height: Some(Random | RandomWaypoint | GaussMarkov),
        min_speed: Some(RandomWaypoint),
        max_speed: Some(RandomWaypoint),
        speed: Some(GaussMarkov),
        speed_deviation: Some(GaussMarkov),
    }
}

/// Names the nodes of a built-in shape, and gives the pairs that it links.
fn generated(
    cx: &mut Context,
    topology: &mut Topology,
    kind: TopologyKind,
    has_exchange: bool,
) -> Checked<generate::Pairs> {
    if kind == TopologyKind::Grid {
        return grid(cx, topology);
    }
    let nodes = cx.number_nodes(topology.nodes)?;
    let limit_links = |degree: u32| match u64::from(nodes) * u64::from(degree) {
        0..=MAX_LINKS => Ok(()),
        links => Err(Problem::new(
            "topology.nodes",
            format!(
                "this topology would have {links} directed links, and the limit is {MAX_LINKS}"
            ),
            "use fewer nodes, or fewer links for each",
        )
        .over_limit()),
    };
    Ok(match kind {
        TopologyKind::WellMixed if has_exchange => Vec::new(),
        TopologyKind::WellMixed => limit_links(nodes - 1).map(|()| generate::complete(nodes))?,
        TopologyKind::Regular => {
            let degree = within(
                "topology.degree",
                required("topology.degree", &topology.degree, "degree = 4")?,
                1..=nodes - 1,
            )?;
            if nodes % 2 == 1 && degree % 2 == 1 {
                let message = format!("no graph gives each of {nodes} nodes {degree} links");
                return Err(Problem::new(
                    "topology.degree",
                    message,
                    "make `nodes` or `degree` even",
                ));
            }
            limit_links(degree)?;
            generate::regular(nodes, degree, &mut cx.seed.stream("topology", 0))
        }
        _ => generate::chain(nodes),
    })
}

/// Makes a grid. Any two of `rows`, `columns` and `nodes` will do, or `nodes` alone for a square.
fn grid(cx: &mut Context, topology: &mut Topology) -> Checked<generate::Pairs> {
    let side =
        |key, value: Option<u32>| value.map(|value| within(key, value, 1..=MAX_NODES)).transpose();
    let (rows, columns) = match (
        side("topology.rows", topology.rows)?,
        side("topology.columns", topology.columns)?,
        topology.nodes,
    ) {
        (Some(rows), Some(columns), _) => (rows, columns),
        (Some(rows), None, Some(nodes)) => (rows, nodes / rows),
        (None, Some(columns), Some(nodes)) => (nodes / columns, columns),
        (None, None, Some(nodes)) => (nodes.isqrt(), nodes.isqrt()),
        _ => {
            return Err(Problem::new(
                "topology",
                "the size of the grid is missing",
                "give both `rows` and `columns`",
            ));
        }
    };
    let size = u64::from(rows) * u64::from(columns);
    if size > u64::from(MAX_NODES) && topology.nodes.is_none() {
        let message =
            format!("a grid of {rows} by {columns} has {size} nodes, and the limit is {MAX_NODES}");
        return Err(
            Problem::new("topology.rows", message, "use fewer `rows` or `columns`").over_limit()
        );
    }
    let nodes = rows.saturating_mul(columns);
    if let Some(written) = topology.nodes.filter(|&written| written != nodes) {
        let message = format!("{written} nodes do not fill a grid of {rows} by {columns}");
        return Err(Problem::new(
            "topology.nodes",
            message,
            "give `rows` and `columns` instead of `nodes`",
        ));
    }
    topology.rows = Some(rows);
    topology.columns = Some(columns);
    topology.nodes = None;
    cx.number_nodes(Some(nodes))?;
    Ok(generate::grid(rows, columns))
}

/// Names the nodes of `topology.links`.
///
/// With `nodes`, the ids must be below it. Without, the nodes are whichever the links name.
fn name_linked_nodes(cx: &mut Context, topology: &mut Topology) -> Checked<()> {
    required("topology.links", &topology.links, "links = [[0, 1], [1, 2]]")?;
    let links = topology.links.get_or_insert_default();
    if topology.nodes.is_some() {
        cx.number_nodes(topology.nodes)?;
    } else {
        cx.nodes.names = links
            .iter()
            .flat_map(|ListedLink(link)| [link.from.0.clone(), link.to.0.clone()])
            .collect();
    }
    Ok(())
}

/// Adds the links of `topology.links`, among nodes that have their names already.
fn add_listed_links(cx: &mut Context, topology: &mut Topology, shape: &mut Shape) -> Checked<()> {
    let mut seen = FxHashSet::default();
    let mut keys = Vec::new();
    for (position, ListedLink(link)) in topology.links.iter_mut().flatten().enumerate() {
        let key = format!("topology.links.{position}");
        let a = cx.node(&format!("{key}.from"), &link.from)?.0;
        let b = cx.node(&format!("{key}.to"), &link.to)?.0;
        if a == b {
            return Err(Problem::new(
                &key,
                "this link joins a node to itself",
                "give it two different nodes",
            ));
        }
        let own = Box::new(links::overrides(cx, &key, link)?);
        // Two nodes may have a radio link and a wire, but only one link of each kind.
        let is_beside_radio = cx.radio_follows_links && own.is_wired;
        for (from, to) in
            [(a, b), (b, a)].into_iter().take(if link.directed == Some(true) { 1 } else { 2 })
        {
            if !seen.insert((from, to, is_beside_radio)) {
                let help =
                    "a link works both ways; to set each way apart, give both `directed = true`";
                return Err(Problem::new(&key, "these two nodes are already linked", help));
            }
            shape.links.push(Direction { from, to, own: Some(own.clone()) });
            keys.push(key.clone());
        }
    }
    shape.one_way = shape
        .links
        .iter()
        .zip(keys)
        .find(|(link, _)| !seen.contains(&(link.to, link.from, false)))
        .map(|(_, key)| key);
    Ok(())
}
