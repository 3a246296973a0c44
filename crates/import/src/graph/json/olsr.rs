//! The output of olsrd's jsoninfo plug-in: the mesh's `topology`, or one router's `links`.

use super::entry::{Entry, Section};
use crate::graph::{Back, Builder, Graph, LinkAttributes};
use crate::{Notes, Read};

/// Returns whether `file` came from jsoninfo.
pub(super) fn is_jsoninfo(file: &Section) -> bool {
    let has_tables = |part: &Section| {
        part.first("topology").is_some_and(|link| link.has("lastHopIP"))
            || part.first("links").is_some_and(|link| link.has("localIP"))
    };
    has_tables(file) || file.has("timeSinceStartup") || old_parts(file).iter().any(has_tables)
}

/// Returns the objects under `data`, where early versions put each table.
fn old_parts<'t>(file: &Section<'t>) -> Vec<Section<'t>> {
    file.sections("data").unwrap_or_default()
}

/// Reads the topology, or the links if there is none. The topology includes the router's own links.
pub(super) fn read(documents: &[Section], notes: &mut Notes) -> Read<Graph> {
    let nested: Vec<Section> = documents.iter().flat_map(old_parts).collect();
    let mut builder = Builder::new(notes);
    let mut topology = Vec::new();
    for part in documents.iter().chain(&nested) {
        topology.extend(part.entries("topology")?);
        for node in part.entries("mid")? {
            add_interfaces(&node, &mut builder);
        }
    }
    for entry in &topology {
        add_link(entry, &entry.id("lastHopIP")?, &entry.id("destinationIP")?, &mut builder)?;
    }
    if topology.is_empty() {
        for part in documents.iter().chain(&nested) {
            add_own_links(&part.entries("links")?, &mut builder)?;
        }
    }
    if builder.link_entries == 0 {
        let error = documents[0].error("this output of olsrd has no `topology` and no `links`");
        return Err(error.help("ask jsoninfo for /topology/mid, or for /all"));
    }
    Ok(builder.finish())
}

/// Reads an entry of `mid`, which lists the other addresses of a node.
fn add_interfaces(node: &Entry, builder: &mut Builder) {
    let main = node.get("main")["ipAddress"].as_str().or(node.get("ipAddress").as_str());
    let Some(main) = main else { return };
    for alias in node.get("aliases").as_array().into_iter().flatten() {
        if let Some(address) = alias["ipAddress"].as_str().or(alias.as_str()) {
            builder.address(address, main);
        }
    }
}

/// Adds the links of one router, whose interfaces are all the local addresses.
fn add_own_links(links: &[Entry], builder: &mut Builder) -> Read<()> {
    let Some(first) = links.first() else { return Ok(()) };
    let router = first.id("localIP")?;
    builder.notes.warn_at(first.line(), "for the whole mesh, ask jsoninfo for /topology", || {
        format!("these are only the links of one router, which is called `{router:.40}`")
    });
    for entry in links {
        builder.address(&entry.id("localIP")?, &router);
        add_link(entry, &router, &entry.id("remoteIP")?, builder)?;
    }
    Ok(())
}

/// Adds a link as `router` reports it. Its link quality is the share that it receives of the
/// neighbour's packets, and the neighbour's link quality is the share of its own that arrive.
fn add_link(entry: &Entry, router: &str, neighbour: &str, builder: &mut Builder) -> Read<()> {
    let direction = |quality| -> Read<LinkAttributes> {
        Ok(LinkAttributes { loss: entry.loss_from_quality(quality)?, ..LinkAttributes::default() })
    };
    let there = direction("neighborLinkQuality")?;
    let back = direction("linkQuality")?;
    if there.loss.is_none() || back.loss.is_none() {
        builder.notes.warn_at(entry.line(), "its loss comes from [link]", || {
            "this link lacks `linkQuality` or `neighborLinkQuality`".to_owned()
        });
    }
    builder.link([router, neighbour], entry.line(), there, Back::Reported(back))
}
