//! Graphviz's DOT, as people, NetworkX, olsrd and batadv-vis write it.

mod daemon;
mod parser;
mod tokens;

use self::daemon::{Daemon, leads_to_client};
use self::parser::{Drawing, Edge};
use super::{Back, Builder, Graph, LinkAttributes, NodeFacts};
use crate::{Notes, Read};
use hopwatch_settings::Text;

/// Attributes whose names start with one of these only say how an edge is drawn, so they get no
/// warning.
const STYLING: [&str; 19] = [
    "arrow",
    "color",
    "constraint",
    "decorate",
    "dir",
    "fillcolor",
    "font",
    "head",
    "label",
    "lhead",
    "lp",
    "ltail",
    "minlen",
    "penwidth",
    "pos",
    "style",
    "tail",
    "tooltip",
    "xl",
];

/// Returns whether a file with these first lines is DOT.
pub(crate) fn is_dot(head: &[&str]) -> bool {
    let text = head.join("\n");
    let mut rest = &*text;
    let words = std::iter::from_fn(|| tokens::take(&mut rest).ok());
    let mut words = words.take(4).skip_while(|word| word.is("strict"));
    let has_keyword = words.next().is_some_and(|word| word.is("graph") || word.is("digraph"));
    has_keyword && words.any(|word| word.is("{"))
}

/// Reads a DOT file that holds one graph.
pub(crate) fn read(text: &Text, notes: &mut Notes) -> Read<Graph> {
    let drawing = parser::parse(text)?;
    let daemon = Daemon::guess(&drawing);
    let mut builder = Builder::new(notes);
    if let Some(daemon) = daemon {
        let treatment = "if the labels mean something else, give each edge a `loss` of its own";
        builder.notes.warn_at(drawing.edges[0].line, treatment, || daemon.warning().to_owned());
    }
    add_nodes(&drawing, daemon, &mut builder)?;
    let mut clients = 0;
    for edge in &drawing.edges {
        if daemon.is_some() && leads_to_client(edge) {
            clients += 1;
        } else {
            add_edge(&drawing, edge, daemon, &mut builder)?;
        }
    }
    if daemon.is_some() {
        builder.notes.detail("clients", clients);
        builder.warn_of_unmeasured_directions();
    }
    Ok(builder.finish())
}

fn name(drawing: &Drawing, node: usize) -> &str {
    drawing.nodes.get_index(node).map_or("", |(name, _)| name)
}

/// Adds the nodes, apart from those that a daemon draws for clients and secondary interfaces.
fn add_nodes(drawing: &Drawing, daemon: Option<Daemon>, builder: &mut Builder) -> Read<()> {
    let mut is_node = vec![true; drawing.nodes.len()];
    if daemon.is_some() {
        for edge in drawing.edges.iter().filter(|edge| leads_to_client(edge)) {
            is_node[edge.ends[1]] = false;
        }
        // A router may also appear as a client, of itself or of another.
        for edge in &drawing.edges {
            is_node[edge.ends[0]] = true;
            is_node[edge.ends[1]] |= !leads_to_client(edge);
        }
    }
    if daemon == Some(Daemon::Batadv) {
        for (primary, members) in &drawing.clusters {
            for &member in members {
                is_node[member] = name(drawing, member) == primary;
                builder.address(name(drawing, member), primary);
            }
        }
    }
    for ((id, node), is_node) in drawing.nodes.iter().zip(is_node) {
        if is_node {
            let mut facts = NodeFacts::default();
            for (name, value) in node.attributes.iter() {
                facts.read(name, value);
            }
            builder.node(id, node.line, facts)?;
        }
    }
    Ok(())
}

fn add_edge(
    drawing: &Drawing,
    edge: &Edge,
    daemon: Option<Daemon>,
    builder: &mut Builder,
) -> Read<()> {
    let mut link = LinkAttributes::default();
    for (name, value) in edge.attributes.iter() {
        if !STYLING.iter().any(|start| name.starts_with(start)) {
            builder.attribute(&mut link, name, value, edge.line)?;
        }
    }
    let label = edge.attributes.get("label").unwrap_or_default();
    match daemon {
        Some(daemon) if link.loss.is_none() => link.loss = daemon.loss(edge, builder.notes),
        None if label.contains(|c: char| c.is_ascii_digit()) => {
            let treatment =
                "to use it, write it as an attribute such as `loss=0.1` or `delay=\"5ms\"`";
            builder
                .notes
                .warn_at(edge.line, treatment, || format!("the label `{label:.40}` is not used"));
        }
        _ => {}
    }
    // A daemon lists only links that work both ways, even if it has heard of just one direction.
    let is_two_way =
        daemon.is_some() || matches!(edge.attributes.get("dir"), Some("both" | "none"));
    let back = if drawing.is_directed && !is_two_way { Back::Unsaid } else { Back::Same };
    builder.link(edge.ends.map(|end| name(drawing, end)), edge.line, link, back)
}
