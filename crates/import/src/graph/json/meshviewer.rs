//! The data of Freifunk's maps: meshviewer.json, or the older nodes.json and graph.json. The older
//! two may be joined in one file.

use super::entry::{Entry, Section, read_location};
use super::node_link::{describe_qualities, with_qualities};
use crate::graph::quality::inverse_tq_loss;
use crate::graph::{Back, Builder, Graph, NodeFacts};
use crate::{Notes, Read};

/// The fields of a link that are not attributes.
const RESERVED: [&str; 11] = [
    "source",
    "target",
    "source_tq",
    "target_tq",
    "source_addr",
    "target_addr",
    "source_mac",
    "target_mac",
    "tq",
    "bidirect",
    "vpn",
];

/// Returns whether `file` is any of the three files.
pub(super) fn is_meshviewer(file: &Section) -> bool {
    let is_its_node =
        |node: Section| !node.has("id") && (node.has("node_id") || node.has("nodeinfo"));
    old_graph(file).is_some() || file.first("nodes").is_some_and(is_its_node)
}

/// Returns the part of graph.json that has the nodes and links.
fn old_graph<'t>(file: &Section<'t>) -> Option<Section<'t>> {
    file.section("batadv").or_else(|| file.section("graph")?.section("batadv"))
}

/// Reads a map's nodes and links.
pub(super) fn read(documents: &[Section], notes: &mut Notes) -> Read<Graph> {
    let mut builder = Builder::new(notes);
    let mut links = Vec::new();
    for file in documents {
        for node in file.entries("nodes")? {
            add_node(&node, &mut builder)?;
        }
        links.extend(file.entries("links")?);
    }
    if !links.is_empty() {
        describe_qualities(&links, builder.notes)?;
    }
    for entry in &links {
        let link = entry.attributes(&RESERVED, &mut builder)?;
        let (there, back) = with_qualities(entry, link, false)?;
        builder.link([&entry.id("source")?, &entry.id("target")?], entry.line(), there, back)?;
    }
    for graph in documents.iter().filter_map(old_graph) {
        add_old_graph(&graph, &mut builder)?;
    }
    if builder.link_entries == 0 {
        let treatment = "a nodes.json has its links in graph.json; join them with `cat nodes.json graph.json > mesh.json`";
        builder
            .notes
            .warn_at(documents[0].line(), treatment, || "this map has no links".to_owned());
    }
    Ok(builder.finish())
}

/// Adds a node of meshviewer.json, or of nodes.json, which has the same facts under `nodeinfo`.
fn add_node(node: &Entry, builder: &mut Builder) -> Read<()> {
    let info = node.get("nodeinfo");
    let id = match info["node_id"].as_str() {
        Some(id) => id.to_owned(),
        None => node.id("node_id")?,
    };
    let mut facts = node.node_facts();
    facts.aliases.extend(info["hostname"].as_str().map(str::to_owned));
    read_location(&info["location"], &mut facts);
    if *node.get("is_online") == false || node.get("flags")["online"] == false {
        let treatment = "it is a node like any other, with the links that the map still gives it";
        builder.notes.warn_at(node.line(), treatment, || format!("node `{id:.40}` is offline"));
    }
    builder.node(&id, node.line(), facts)
}

/// Adds the links of graph.json, which name their ends by position in its own list of nodes.
fn add_old_graph(graph: &Section, builder: &mut Builder) -> Read<()> {
    let mut ids = Vec::new();
    for node in graph.entries("nodes")? {
        // `id` is the address of an interface, and is all there is for a node that did not answer.
        let id = node.id("node_id").or_else(|_| node.id("id"))?;
        if !builder.graph.nodes.names.contains(&id) {
            builder.node(&id, node.line(), NodeFacts::default())?;
        }
        ids.push(id);
    }
    let links = graph.entries("links")?;
    let is_delivery = is_tq_delivery(&links);
    if is_delivery {
        builder.notes.warn_at(graph.line(), "each is read as a delivery probability", || {
            "no `tq` is above 1, though graph.json usually holds 1 / delivery".to_owned()
        });
    }
    for entry in &links {
        let line = entry.line();
        let mut link = entry.attributes(&RESERVED, builder)?;
        if *entry.get("vpn") == true {
            builder.attribute(&mut link, "type", "vpn", line)?;
        }
        if is_delivery {
            link.loss = entry.loss_from_quality("tq")?;
        } else if let Some(metric) = entry.number("tq")? {
            link.loss = inverse_tq_loss(metric, line, builder.notes);
        }
        let source = listed_node(entry, "source", &ids)?;
        let target = listed_node(entry, "target", &ids)?;
        builder.link([&source, &target], line, link, Back::Same)?;
    }
    Ok(())
}

/// Returns whether `tq` can only be a delivery probability, and not its inverse.
fn is_tq_delivery(links: &[Entry]) -> bool {
    let values: Vec<f64> = links.iter().filter_map(|link| link.number("tq").ok()?).collect();
    values.iter().all(|&tq| tq <= 1.0) && values.iter().any(|&tq| tq < 1.0)
}

/// Returns the id of the node at one `end` of a link of graph.json.
fn listed_node(link: &Entry, end: &str, ids: &[String]) -> Read<String> {
    let Some(index) = link.get(end).as_u64() else { return link.id(end) };
    ids.get(index as usize).cloned().ok_or_else(|| {
        link.error(format!("`{end}` is {index}, but there are {} nodes", ids.len()))
            .help("in graph.json, it is a position in `nodes`, counted from 0")
    })
}
