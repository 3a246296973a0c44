//! meshnet-lab JSON and NetJSON NetworkGraph, which both have `nodes` with an `id`, and `links`.

use std::collections::BTreeMap;

use super::entry::{Entry, Section, strings};
use crate::graph::quality::etx_loss;
use crate::graph::{Back, Builder, Graph, LinkAttributes};
use crate::{Notes, Read, unsupported};
use hopwatch_settings::Diagnostic;

const SHAPE: &str = "hopwatch reads meshviewer, NetJSON, olsrd's jsoninfo, batadv-vis, and a mesh such as {\"links\": [{\"source\": 0, \"target\": 1, \"source_tq\": 0.9}]}";
/// Some OLSR daemons report ETX in these units.
const ETX_SCALE: f64 = 1024.0;
/// The fields of a link that are not attributes. meshnet-lab has no use for the last, `cost`.
const RESERVED: [&str; 5] = ["source", "target", "source_tq", "target_tq", "cost"];

fn kind(file: &Section) -> String {
    file.value("type").as_str().unwrap_or_default().trim().to_lowercase()
}

/// Returns whether the file calls itself a NetJSON NetworkGraph.
pub(super) fn is_netjson(file: &Section) -> bool {
    kind(file) == "networkgraph"
}

/// Reads a mesh in either format.
pub(super) fn read(documents: &[Section], is_netjson: bool, notes: &mut Notes) -> Read<Graph> {
    let file = &documents[0];
    let Some(key) = ["links", "edges"].into_iter().find(|key| file.has(key)) else {
        return Err(no_links(file, notes));
    };
    if let Some(second) = documents.get(1) {
        return Err(second.error("a second document starts here").help("keep one graph in a file"));
    }
    let links = file.entries(key)?;
    let mut etx_unit = None;
    if is_netjson {
        etx_unit = describe_costs(file, &links, notes)?;
    } else {
        describe_qualities(&links, notes)?;
    }
    let mut builder = Builder::new(notes);
    let ids = add_nodes(file, &mut builder)?;
    let is_indexed = are_indexed(&links, &ids);
    if is_indexed {
        let treatment = "each number is read as a position in `nodes`, counted from 0";
        builder.notes.warn_at(links[0].line(), treatment, || {
            "the links name nodes by number, but no node has a number as its id".to_owned()
        });
    }
    let is_directed = file.value("directed") == true;
    let reserved = if is_netjson { &RESERVED[..] } else { &RESERVED[..4] };
    for entry in &links {
        let line = entry.line();
        let end = |name| match entry.get(name).as_u64() {
            Some(index) if is_indexed => Ok(ids[index as usize].clone()),
            _ => entry.id(name),
        };
        let source = end("source")?;
        let target = end("target")?;
        let mut link = entry.attributes(reserved, &mut builder)?;
        if let Some(unit) = etx_unit {
            match entry.number("cost")? {
                Some(cost) => link.loss = etx_loss(cost / unit, line, builder.notes).or(link.loss),
                None => builder.notes.warn_at(line, "its loss comes from [link]", || {
                    "this link has no cost".to_owned()
                }),
            }
        }
        let (there, back) = with_qualities(entry, link, is_directed)?;
        builder.link([&source, &target], line, there, back)?;
    }
    Ok(builder.finish())
}

/// Builds the error for JSON that holds no graph, and names what it is if that is known.
fn no_links(file: &Section, notes: &Notes) -> Diagnostic {
    let head: Vec<&str> = file.text.content.trim_start().lines().take(200).collect();
    let error = Diagnostic::error(notes.line(file.line()), "this JSON has no `links`");
    if kind(file) == "networkcollection" {
        return error.help("save the one NetworkGraph that you want in a file of its own");
    }
    match unsupported::recognise(&head, None) {
        Some(known) => unsupported::refusal(notes.line(file.line()), known),
        None => error.help(SHAPE),
    }
}

/// Adds the nodes' own entries, and returns their ids in the order of the file.
fn add_nodes(file: &Section, builder: &mut Builder) -> Read<Vec<String>> {
    let mut ids = Vec::new();
    for entry in file.entries("nodes")? {
        let id = entry.id("id")?;
        builder.node(&id, entry.line(), entry.node_facts())?;
        for address in strings(entry.get("local_addresses")) {
            builder.address(address, &id);
        }
        ids.push(id);
    }
    Ok(ids)
}

/// Returns whether links name nodes by their position in the list, as D3 and old NetworkX do.
fn are_indexed(links: &[Entry], ids: &[String]) -> bool {
    let is_index =
        |link: &Entry, end| link.get(end).as_u64().is_some_and(|at| at < ids.len() as u64);
    !links.is_empty()
        && ids.iter().all(|id| id.parse::<i64>().is_err())
        && links.iter().all(|link| is_index(link, "source") && is_index(link, "target"))
}

/// Returns both directions of `link`, with the losses that `source_tq` and `target_tq` give them.
/// `tq` is batman-adv's transmit quality, a delivery probability.
pub(super) fn with_qualities(
    entry: &Entry,
    link: LinkAttributes,
    is_directed: bool,
) -> Read<(LinkAttributes, Back)> {
    let loss_there = entry.loss_from_quality("source_tq")?;
    let loss_back = entry.loss_from_quality("target_tq")?;
    let back = match (loss_there, loss_back) {
        (_, None) if is_directed => Back::Unsaid,
        (None, None) => Back::Same,
        _ => Back::Stated(LinkAttributes { loss: loss_back.or(link.loss), ..link.clone() }),
    };
    Ok((LinkAttributes { loss: loss_there.or(link.loss), ..link }, back))
}

/// Returns the least and the greatest of `values`.
fn range(values: &[f64]) -> Option<[f64; 2]> {
    Some([values.iter().copied().reduce(f64::min)?, values.iter().copied().reduce(f64::max)?])
}

/// Notes statistics of NetJSON's link costs. If they are ETX, returns the cost that stands for an
/// ETX of 1.
fn describe_costs(file: &Section, links: &[Entry], notes: &mut Notes) -> Read<Option<f64>> {
    let mut costs = Vec::new();
    for link in links {
        costs.extend(link.number("cost")?);
    }
    let metric = file.value("metric");
    notes.detail("metric", &metric);
    notes.detail("cost_range", range(&costs));
    notes.detail("cost_sum", costs.iter().sum::<f64>());
    notes.detail("cost_equal_1", costs.iter().filter(|&&cost| cost == 1.0).count());
    let Some([least, _]) = range(&costs) else { return Ok(None) };
    let line = links[0].line();
    let metric = metric.as_str().unwrap_or("not named");
    if !metric.to_lowercase().contains("etx") {
        notes.warn_at(line, "only ETX says anything of loss; [link] sets it", || {
            format!("the costs are not used: the metric is {metric:.40}")
        });
        return Ok(None);
    }
    if least < ETX_SCALE {
        return Ok(Some(1.0));
    }
    notes.warn_at(line, "each is divided by 1024", || {
        "no cost is below 1024, so they are taken for ETX scaled by 1024".to_owned()
    });
    Ok(Some(ETX_SCALE))
}

/// Notes statistics of the links' types and qualities, for `inspect`.
pub(super) fn describe_qualities(links: &[Entry], notes: &mut Notes) -> Read<()> {
    let mut pairs = Vec::new();
    let mut by_type = BTreeMap::<&str, usize>::new();
    for link in links {
        pairs.push([link.number("source_tq")?, link.number("target_tq")?]);
        if let Some(kind) = link.get("type").as_str() {
            *by_type.entry(kind).or_default() += 1;
        }
    }
    let qualities: Vec<f64> = pairs.iter().flatten().flatten().copied().collect();
    notes.detail("by_type", by_type);
    notes.detail("links_without_tq", pairs.iter().filter(|pair| pair.contains(&None)).count());
    notes.detail("asymmetric", pairs.iter().filter(|[there, back]| there != back).count());
    notes.detail("tq_zero_values", qualities.iter().filter(|&&quality| quality == 0.0).count());
    notes.detail("tq_range", range(&qualities));
    notes.detail("mean_tq", qualities.iter().sum::<f64>() / qualities.len() as f64);
    Ok(())
}
