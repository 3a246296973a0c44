//! The output of batadv-vis: an object on each line with `-f json`, or one with `-f jsondoc`.

use super::entry::{Entry, Section, strings};
use crate::graph::quality::inverse_tq_loss;
use crate::graph::{Back, Builder, Graph, LinkAttributes, NodeFacts};
use crate::{Notes, Read};

/// Returns whether `object` came from batadv-vis.
pub(super) fn is_vis(object: &Section) -> bool {
    if object.has("links") || object.has("edges") {
        return false;
    }
    object.has("vis") || object.has("primary") || (object.has("router") && object.has("neighbor"))
}

/// Reads either form. A node is named by its primary interface, and its clients are only counted.
pub(super) fn read(documents: &[Section], notes: &mut Notes) -> Read<Graph> {
    let mut builder = Builder::new(notes);
    let mut links = Vec::new();
    let mut clients = 0;
    for object in documents {
        if object.has("vis") {
            for node in object.sections("vis")? {
                add_node(&node.to_entry()?, &mut builder)?;
                links.extend(node.entries("neighbors")?);
                clients += node.value("clients").as_array().map_or(0, Vec::len);
            }
            continue;
        }
        let entry = object.to_entry()?;
        if object.has("primary") {
            add_node(&entry, &mut builder)?;
        } else if object.has("secondary") {
            builder.address(&entry.id("secondary")?, &entry.id("of")?);
        } else if object.has("gateway")
            || *entry.get("label") == "TT"
            || *entry.get("label") == "HNA"
        {
            clients += 1;
        } else if object.has("neighbor") {
            links.push(entry);
        } else {
            let help = "each line has a `primary`, a `secondary`, or a `router` with a `neighbor` or a `gateway`";
            return Err(object.error("this is no line of batadv-vis").help(help));
        }
    }
    // Links come last, because one may name an interface before the line that says whose it is.
    for entry in &links {
        add_link(entry, &mut builder)?;
    }
    builder.notes.detail("clients", clients);
    builder.warn_of_unmeasured_directions();
    Ok(builder.finish())
}

/// Adds a node, with the interfaces that a jsondoc lists for it or names in its links.
fn add_node(node: &Entry, builder: &mut Builder) -> Read<()> {
    let primary = node.id("primary")?;
    let links = node.get("neighbors").as_array().into_iter().flatten();
    let in_use = links.filter_map(|link| link["router"].as_str());
    for address in strings(node.get("secondary")).chain(in_use) {
        builder.address(address, &primary);
    }
    builder.node(&primary, node.line(), NodeFacts::default())
}

/// Adds the direction from a router to its neighbour.
fn add_link(entry: &Entry, builder: &mut Builder) -> Read<()> {
    let line = entry.line();
    let mut link = LinkAttributes::default();
    match entry.number("metric")?.or(entry.number("label")?) {
        Some(metric) => link.loss = inverse_tq_loss(metric, line, builder.notes),
        None => builder
            .notes
            .warn_at(line, "its loss comes from [link]", || "this link has no metric".to_owned()),
    }
    builder.link([&entry.id("router")?, &entry.id("neighbor")?], line, link, Back::Same)
}
