//! GraphML, as NetworkX, Gephi, yEd and the Topology Zoo write it.

use indexmap::IndexMap;

use super::LinkAttributes;
use super::attributes::coordinate;
use super::{Back, Builder, Graph, NodeFacts};
use crate::xml::{self, Element, Item};
use crate::{Notes, Read};
use hopwatch_settings::Lines;

/// The declaration of an attribute.
#[derive(Default)]
struct Key {
    /// Empty for yEd's drawings.
    name: String,
    domain: String,
    default: Option<String>,
}

/// A `<node>` or an `<edge>`, with what has been read inside it.
struct Open {
    /// A node's id, or an edge's source.
    id: String,
    /// For an edge, its target and whether it is directed. A node has `None`.
    edge: Option<(String, bool)>,
    line: usize,
    /// The name, value and line of each attribute.
    values: Vec<(String, String, usize)>,
    holds_a_graph: bool,
    /// Where yEd has drawn a node's centre.
    drawn: [Option<f64>; 2],
}

struct Reader<'n> {
    builder: Builder<'n>,
    /// The declared attributes, by their ids.
    keys: IndexMap<String, Key>,
    is_directed: bool,
    graphs: usize,
    /// The nodes and edges whose closing tags are still to come, the innermost last.
    open: Vec<Open>,
    /// The attribute whose value is being collected, and its line.
    current: (String, usize),
    /// The text since the last tag.
    text: String,
    /// The edges, which are added last so that nodes are numbered in the order of their own
    /// entries.
    edges: Vec<Open>,
}

impl Reader<'_> {
    /// Handles an opening tag.
    fn open(&mut self, element: &Element) -> Read<()> {
        let open = |id: &str, edge| Open {
            id: id.to_owned(),
            edge,
            line: element.line,
            values: Vec::new(),
            holds_a_graph: false,
            drawn: [None; 2],
        };
        self.text.clear();
        match element.name() {
            "key" => {
                let [id, name, domain] = element
                    .optional(["id", "attr.name", "for"])?
                    .map(|value| value.unwrap_or_default().into_owned());
                self.keys.insert(id, Key { name, domain, default: None });
            }
            "graph" => {
                self.graphs += usize::from(self.open.is_empty());
                match self.open.last_mut() {
                    Some(group) => group.holds_a_graph = true,
                    None if self.graphs > 1 => {
                        return Err(element.error("a second graph starts here"));
                    }
                    None => {
                        self.is_directed =
                            element.optional(["edgedefault"])?[0].as_deref() == Some("directed")
                    }
                }
            }
            "node" => self.open.push(open(&element.required(["id"])?[0], None)),
            "edge" => {
                let [source, target] = element.required(["source", "target"])?;
                let [directed] = element.optional(["directed"])?;
                let is_directed = directed.map_or(self.is_directed, |directed| directed == "true");
                self.open.push(open(&source, Some((target.into_owned(), is_directed))));
            }
            "data" => {
                let [key] = element.required(["key"])?;
                self.current =
                    (self.keys.get(&*key).map_or(&*key, |key| &key.name).to_owned(), element.line);
            }
            "Geometry" => {
                let geometry = element.optional(["x", "y", "width", "height"])?;
                let [x, y, width, height] = geometry.map(|value| coordinate(&value?));
                let centre = |corner: Option<f64>, size: Option<f64>| {
                    Some(corner? + size.unwrap_or(0.0) / 2.0)
                };
                if let Some(node) = self.open.last_mut() {
                    node.drawn = [centre(x, width), centre(y, height)];
                }
            }
            "hyperedge" => self
                .builder
                .notes
                .warn_at(element.line, "it is skipped", || "a hyperedge is not a link".to_owned()),
            _ => {}
        }
        Ok(())
    }

    /// Handles the closing tag of the element called `name`.
    fn close(&mut self, name: &str) -> Read<()> {
        let text = std::mem::take(&mut self.text);
        match (name, self.open.last_mut()) {
            ("default", _) => {
                if let Some((_, key)) = self.keys.last_mut() {
                    key.default = Some(text);
                }
            }
            ("data", Some(open)) => {
                open.values.push((self.current.0.clone(), text, self.current.1))
            }
            ("NodeLabel", Some(open)) => open.values.push(("label".to_owned(), text, open.line)),
            ("edge", _) => self.edges.extend(self.open.pop()),
            ("node", _) => {
                if let Some(node) = self.open.pop() {
                    self.add_node(&node)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds a node to the graph, unless it is a group that holds other nodes.
    fn add_node(&mut self, node: &Open) -> Read<()> {
        if node.holds_a_graph {
            let treatment =
                "its members are nodes; the group itself is one only if a link names it";
            self.builder
                .notes
                .warn_at(node.line, treatment, || format!("`{}` is a group of nodes", node.id));
            return Ok(());
        }
        let mut facts = NodeFacts { drawn: node.drawn, ..NodeFacts::default() };
        for (name, value, _) in values(&self.keys, node, "node") {
            facts.read(name, value);
        }
        self.builder.node(&node.id, node.line, facts)
    }
}

/// Yields the name, value and line of each attribute of `open`: first the defaults for `domain`,
/// and then its own values, which override them.
fn values<'a>(
    keys: &'a IndexMap<String, Key>,
    open: &'a Open,
    domain: &'a str,
) -> impl Iterator<Item = (&'a str, &'a str, usize)> {
    let applies = move |key: &&Key| ["", "all", domain].contains(&&*key.domain);
    let defaults = keys
        .values()
        .filter(applies)
        .filter_map(|key| Some((&*key.name, key.default.as_deref()?, open.line)));
    defaults.chain(open.values.iter().map(|(name, value, line)| (&**name, &**value, *line)))
}

/// Reads a GraphML file that holds one graph.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Graph> {
    let mut reader = Reader {
        builder: Builder::with_flat_map(notes),
        keys: IndexMap::new(),
        is_directed: false,
        graphs: 0,
        open: Vec::new(),
        current: (String::new(), 0),
        text: String::new(),
        edges: Vec::new(),
    };
    xml::walk(lines, |item| {
        match item {
            // yEd puts elements inside a label, after its text.
            Item::Open(element) if element.name().contains("Model") => {}
            Item::Close(name) if name.contains("Model") => {}
            Item::Open(element) => reader.open(&element)?,
            Item::Text(text) => reader.text += &text,
            Item::Close(name) => reader.close(name)?,
        }
        Ok(true)
    })?;
    let Reader { mut builder, keys, edges, .. } = reader;
    for edge in &edges {
        let Some((target, is_directed)) = &edge.edge else { continue };
        let mut link = LinkAttributes::default();
        for (name, value, line) in values(&keys, edge, "edge") {
            builder.attribute(&mut link, name, value, line)?;
        }
        let back = if *is_directed { Back::Unsaid } else { Back::Same };
        builder.link([&edge.id, target], edge.line, link, back)?;
    }
    Ok(builder.finish())
}
