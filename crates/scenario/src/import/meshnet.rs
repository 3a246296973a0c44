//! meshnet-lab JSON. `source_tq` is read as the delivery probability from source to target.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::{Graph, GraphLink, Repeated};
use crate::diagnostic::Diagnostic;
use crate::format::NodeRef;
use crate::text::Text;

const SHAPE: &str = "a meshnet-lab file looks like {\"links\": [{\"source\": 0, \"target\": 1, \"source_tq\": 0.9}]}";

/// Entries stay raw at first, so that each can be found again in the text.
#[derive(Deserialize)]
#[serde(expecting = "an object with `links`")]
struct File<'a> {
    #[serde(borrow, rename = "type")]
    kind: Option<&'a RawValue>,
    #[serde(borrow)]
    directed: Option<&'a RawValue>,
    #[serde(borrow)]
    nodes: Option<Vec<&'a RawValue>>,
    #[serde(borrow)]
    links: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(expecting = "a node with an `id`")]
struct Node {
    id: NodeRef,
}

#[derive(Deserialize)]
#[serde(expecting = "a link with `source` and `target`")]
struct Link {
    source: NodeRef,
    target: NodeRef,
    source_tq: Option<f64>,
    target_tq: Option<f64>,
    #[serde(flatten)]
    other: BTreeMap<String, IgnoredAny>,
}

pub(super) fn read(text: &Text) -> Result<Graph, Diagnostic> {
    let file: File = parse(text, &text.content)?;
    if let Some(kind) = file.kind.filter(|kind| kind.get() == "\"NetworkGraph\"") {
        return Err(Diagnostic::error(
            text.place_of(kind.get()),
            "this is NetJSON, not meshnet-lab JSON",
        )
        .help(SHAPE));
    }
    let mut graph = Graph::default();
    let [mut repeated_nodes, mut undeclared, mut loops, mut repeated_links, mut unused] =
        [(); 5].map(|()| Repeated::default());
    if let Some(directed) = file.directed.filter(|directed| directed.get() == "true") {
        let warning = Diagnostic::warning(
            text.place_of(directed.get()),
            "`directed` is not used: each link works both ways",
        );
        graph.warnings.push(warning.help("give a direction that does not work the quality 0"));
    }
    for raw in file.nodes.iter().flatten().map(|raw| raw.get()) {
        let Node { id: NodeRef(id) } = parse(text, raw)?;
        if !graph.names.insert(id.clone()) {
            repeated_nodes.note(text, raw, || format!("node `{id}` is listed again"));
        }
    }
    let declares_nodes = !graph.names.is_empty();
    let mut positions: FxHashMap<(u32, u32), usize> = FxHashMap::default();
    for raw in file.links.iter().map(|raw| raw.get()) {
        let link: Link = parse(text, raw)?;
        if let Some(quality) = [link.source_tq, link.target_tq]
            .into_iter()
            .flatten()
            .find(|tq| !(0.0..=1.0).contains(tq))
        {
            return Err(Diagnostic::error(
                text.place_of(raw),
                format!("a link quality cannot be {quality}"),
            )
            .help("it is a delivery probability from 0 to 1; divide batman-adv's values by 255"));
        }
        if let Some(field) = link.other.keys().find(|&field| field != "type") {
            unused.note(text, raw, || format!("the link field `{field}` is not used"));
        }
        let [source, target] = [link.source, link.target].map(|NodeRef(id)| {
            let (number, is_new) = graph.names.insert_full(id.clone());
            if is_new && declares_nodes {
                undeclared
                    .note(text, raw, || format!("node `{id}` has a link but is not in `nodes`"));
            }
            number as u32
        });
        if source == target {
            loops.note(text, raw, || "this link joins a node to itself".to_owned());
            continue;
        }
        if positions.contains_key(&(source, target)) {
            repeated_links.note(text, raw, || "these two nodes are linked again".to_owned());
        }
        for (from, to, delivery) in
            [(source, target, link.source_tq), (target, source, link.target_tq)]
        {
            let position = *positions.entry((from, to)).or_insert(graph.links.len());
            match graph.links.get_mut(position) {
                Some(known) if delivery > known.delivery => known.delivery = delivery,
                Some(_) => {}
                None => graph.links.push(GraphLink { from, to, delivery }),
            }
        }
    }
    let warnings = [
        repeated_nodes.warning("each id counts as one node"),
        undeclared.warning("it is added"),
        loops.warning("it is left out"),
        repeated_links.warning("each direction keeps its best stated quality"),
        unused.warning(
            "only `source`, `target`, `source_tq` and `target_tq` are read; [link] sets the rest",
        ),
    ];
    graph.warnings.extend(warnings.into_iter().flatten());
    Ok(graph)
}

/// Parses `part`, a slice of `text`, and places an error within the whole.
fn parse<'a, T: Deserialize<'a>>(text: &Text, part: &'a str) -> Result<T, Diagnostic> {
    serde_json::from_str(part).map_err(|error| {
        let line_start: usize =
            part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let at = (line_start + error.column().saturating_sub(1)).min(part.trim_end().len());
        let rest = (0..=at).rev().find_map(|at| part.get(at..)).unwrap_or(part);
        let place = text.place_of(&rest[..rest.chars().next().map_or(0, char::len_utf8)]);
        if error.is_eof() {
            return Diagnostic::error(place, "the JSON ends too soon")
                .help("check that the file was copied whole");
        }
        let message = error.to_string();
        Diagnostic::error(
            place,
            message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause),
        )
        .help(SHAPE)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(json: &str) -> Result<Graph, Diagnostic> {
        read(&Text::decode("mesh.json", json.as_bytes()).unwrap())
    }

    #[test]
    fn each_direction_has_its_own_quality() {
        let graph = graph(
            r#"{"links": [{"source": "a", "target": 7, "source_tq": 0.25, "type": "wifi"}]}"#,
        )
        .unwrap();
        assert_eq!(graph.names.iter().collect::<Vec<_>>(), ["a", "7"]);
        let links = [
            GraphLink { from: 0, to: 1, delivery: Some(0.25) },
            GraphLink { from: 1, to: 0, delivery: None },
        ];
        assert_eq!((&graph.links[..], graph.warnings.len()), (&links[..], 0));
    }

    #[test]
    fn every_repair_is_owned_up_to_with_its_line() {
        let graph = graph(
            r#"{"nodes": [{"id": 8}, {"id": "8"}, {"id": 9}], "links": [
                {"source": "8", "target": 10, "source_tq": 0, "target_tq": 0.5},
                {"source": 9, "target": 9},
                {"source": 10, "target": 8, "source_tq": 0.2, "target_tq": 0.3},
                {"source": 8, "target": 9, "latency_ms": 4}]}"#,
        )
        .unwrap();
        assert_eq!(
            graph.links.iter().map(|link| link.delivery).collect::<Vec<_>>(),
            [Some(0.3), Some(0.5), None, None]
        );
        assert_eq!((graph.names.len(), graph.warnings.len()), (3, 5));
        for (warning, line) in graph.warnings.iter().zip(1..) {
            assert!(warning.to_string().contains(&format!("mesh.json:{line}:")), "{warning}");
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        for (link, cause) in [
            (r#"{"source": 0, "target": 1, "source_tq": 255}]}"#, "cannot be 255"),
            (r#"{"source": 0}]}"#, "missing field `target`"),
            (r#"{"source": 0.5, "target": 1}]}"#, "a node's id"),
            (r#"{"source": "ü", "#, "ends too soon"),
        ] {
            let error = graph(&format!("{{\"links\": [\n{link}\n")).unwrap_err().to_string();
            assert!(error.contains("mesh.json:2:") && error.contains(cause), "{error}");
        }
    }
}
