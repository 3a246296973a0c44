//! The grammar of DOT, which yields plain lists of nodes and edges.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::tokens::{self, Kind, Token};
use crate::Read;
use crate::values::past_limit;
use hopwatch_settings::limits::{MAX_LINKS, MAX_NESTING, MAX_NODES};
use hopwatch_settings::{Diagnostic, Text, too_deep};

const SHAPE: &str = "DOT looks like graph { a -- b [loss=0.1]; b -- \"10.0.0.3\" }";
/// The most attributes that a node or an edge may have. Defaults are copied to each, so this bounds
/// the memory that a short file can ask for.
const MAX_ATTRIBUTES: usize = 64;

/// Names and values. They are shared among the nodes or edges that take them from one statement.
#[derive(Clone, Default)]
pub(super) struct Attributes(Rc<Vec<(Rc<str>, Rc<str>)>>);

pub(super) struct Node {
    /// The line that first names the node.
    pub(super) line: usize,
    pub(super) attributes: Attributes,
}

pub(super) struct Edge {
    /// The positions of the tail and the head among the nodes.
    pub(super) ends: [usize; 2],
    pub(super) line: usize,
    pub(super) attributes: Attributes,
}

/// A graph with its chains, groups and defaults spelt out.
#[derive(Default)]
pub(super) struct Drawing {
    pub(super) name: String,
    pub(super) is_directed: bool,
    pub(super) nodes: IndexMap<String, Node>,
    pub(super) edges: Vec<Edge>,
    /// Each subgraph called `cluster_NAME`, as that name and the positions of its nodes.
    pub(super) clusters: Vec<(String, Members)>,
}

type Members = IndexSet<usize>;

/// What holds between one pair of braces.
#[derive(Clone, Default)]
struct Scope {
    node_defaults: Attributes,
    edge_defaults: Attributes,
    depth: usize,
}

struct Parser<'t> {
    text: &'t Text,
    /// The token that comes next, and the text after it.
    next: Token<'t>,
    rest: &'t str,
    drawing: Drawing,
}

impl Attributes {
    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    pub(super) fn get(&self, wanted: &str) -> Option<&str> {
        self.iter().find(|(name, _)| *name == wanted).map(|(_, value)| value)
    }

    fn set(&mut self, name: Rc<str>, value: Rc<str>) {
        let list = Rc::make_mut(&mut self.0);
        list.retain(|(known, _)| *known != name);
        list.push((name, value));
    }
}

/// Parses a file that holds one graph.
pub(super) fn parse(text: &Text) -> Read<Drawing> {
    let next = Token { kind: Kind::Mark, raw: &text.content[..0] };
    let mut parser = Parser { text, next, rest: &text.content, drawing: Drawing::default() };
    parser.advance()?;
    parser.accept("strict")?;
    parser.drawing.is_directed = parser.accept("digraph")?;
    if !parser.drawing.is_directed {
        parser.expect("graph")?;
    }
    if !parser.next.is("{") {
        parser.drawing.name = parser.name()?;
    }
    parser.block(Scope::default())?;
    parser.accept(";")?;
    if parser.next.kind != Kind::End {
        let place = text.place_of(parser.next.raw);
        return Err(Diagnostic::error(place, "more follows the graph's closing brace")
            .help("keep one graph in a file"));
    }
    Ok(parser.drawing)
}

impl<'t> Parser<'t> {
    /// Moves on by one token, and returns the one that was next.
    fn advance(&mut self) -> Read<Token<'t>> {
        let token = tokens::take(&mut self.rest).map_err(|(part, cause)| {
            Diagnostic::error(self.text.place_of(part), cause).help(SHAPE)
        })?;
        Ok(std::mem::replace(&mut self.next, token))
    }

    /// Takes the next token if it is this mark or keyword, and returns whether it was.
    fn accept(&mut self, wanted: &str) -> Read<bool> {
        let is_wanted = self.next.is(wanted);
        if is_wanted {
            self.advance()?;
        }
        Ok(is_wanted)
    }

    fn expect(&mut self, wanted: &str) -> Read<()> {
        if self.accept(wanted)? { Ok(()) } else { Err(self.expected(&format!("`{wanted}`"))) }
    }

    /// Builds the error for a next token that is not `what` the grammar needs.
    fn expected(&self, what: &str) -> Diagnostic {
        let place = self.text.place_of(self.next.raw);
        if self.next.kind == Kind::End {
            return Diagnostic::error(place, "the DOT ends too soon")
                .help("check that the file was copied whole");
        }
        Diagnostic::error(place, format!("{what} was expected here")).help(SHAPE)
    }

    /// Reads a name or a value, whose parts may be joined with `+`.
    fn name(&mut self) -> Read<String> {
        let mut name = String::new();
        loop {
            name += &self.next.text().ok_or_else(|| self.expected("a name"))?;
            self.advance()?;
            if !self.accept("+")? {
                return Ok(name);
            }
        }
    }

    /// Reads statements in braces, and returns the nodes that they name.
    fn block(&mut self, mut scope: Scope) -> Read<Members> {
        if scope.depth == MAX_NESTING {
            return Err(too_deep(self.text.place_of(self.next.raw)));
        }
        scope.depth += 1;
        self.expect("{")?;
        let mut members = Members::new();
        while !self.accept("}")? {
            if self.accept("node")? {
                scope.node_defaults = self.attributes(&scope.node_defaults)?;
            } else if self.accept("edge")? {
                scope.edge_defaults = self.attributes(&scope.edge_defaults)?;
            } else if self.accept("graph")? {
                self.attributes(&Attributes::default())?;
            } else if !self.accept(";")? {
                self.statement(&scope, &mut members)?;
            }
        }
        Ok(members)
    }

    /// Reads any lists in square brackets, and returns `defaults` with their attributes set.
    fn attributes(&mut self, defaults: &Attributes) -> Read<Attributes> {
        let mut attributes = defaults.clone();
        while self.accept("[")? {
            while !self.accept("]")? {
                if self.accept(",")? || self.accept(";")? {
                    continue;
                }
                let name = self.name()?;
                let value = if self.accept("=")? { self.name()? } else { "true".to_owned() };
                attributes.set(name.into(), value.into());
                self.limit(attributes.0.len(), MAX_ATTRIBUTES, "attributes on a node or an edge")?;
            }
        }
        Ok(attributes)
    }

    fn limit(&self, count: usize, limit: usize, things: &str) -> Read<()> {
        if count > limit {
            return Err(past_limit(self.text.place_of(self.next.raw), limit, things));
        }
        Ok(())
    }

    /// Reads nodes, a subgraph, a chain of edges, or a setting of the graph such as `rankdir=LR`.
    fn statement(&mut self, scope: &Scope, members: &mut Members) -> Read<()> {
        let mut after_next = self.rest;
        if tokens::take(&mut after_next).is_ok_and(|token| token.is("=")) {
            self.name()?;
            self.expect("=")?;
            return self.name().map(drop);
        }
        let line = self.text.line_of(self.next.raw);
        let mut chain = vec![self.endpoint(scope)?];
        while self.accept("--")? || self.accept("->")? {
            chain.push(self.endpoint(scope)?);
        }
        members.extend(chain.iter().flatten());
        if let [nodes] = &chain[..] {
            return self.describe_nodes(nodes);
        }
        let attributes = self.attributes(&scope.edge_defaults)?;
        for step in chain.windows(2) {
            let count = self.drawing.edges.len() + step[0].len() * step[1].len();
            self.limit(count, MAX_LINKS as usize, "directed links")?;
            for &tail in &step[0] {
                for &head in &step[1] {
                    let attributes = attributes.clone();
                    self.drawing.edges.push(Edge { ends: [tail, head], line, attributes });
                }
            }
        }
        Ok(())
    }

    /// Reads the attributes that follow `nodes`, and sets them on each.
    fn describe_nodes(&mut self, nodes: &Members) -> Read<()> {
        let stated = self.attributes(&Attributes::default())?;
        for &node in nodes {
            let attributes = &mut self.drawing.nodes[node].attributes;
            for (name, value) in stated.0.iter() {
                attributes.set(name.clone(), value.clone());
            }
            let count = attributes.0.len();
            self.limit(count, MAX_ATTRIBUTES, "attributes on a node or an edge")?;
        }
        Ok(())
    }

    /// Reads what an edge can start or end at: a subgraph, or nodes with commas between them.
    fn endpoint(&mut self, scope: &Scope) -> Read<Members> {
        if self.accept("subgraph")? || self.next.is("{") {
            let name = if self.next.is("{") { String::new() } else { self.name()? };
            let members = self.block(scope.clone())?;
            if let Some(name) = name.strip_prefix("cluster_") {
                self.drawing.clusters.push((name.to_owned(), members.clone()));
            }
            return Ok(members);
        }
        let mut members = Members::new();
        loop {
            members.insert(self.node(scope)?);
            if !self.accept(",")? {
                return Ok(members);
            }
        }
    }

    /// Reads a node's name, and returns its position. A port only says where on the node's shape an
    /// edge is drawn, so it is skipped.
    fn node(&mut self, scope: &Scope) -> Read<usize> {
        let line = self.text.line_of(self.next.raw);
        let name = self.name()?;
        for _ in ["port", "compass point"] {
            if self.accept(":")? {
                self.name()?;
            }
        }
        let entry = self.drawing.nodes.entry(name);
        let position = entry.index();
        entry.or_insert_with(|| Node { line, attributes: scope.node_defaults.clone() });
        self.limit(self.drawing.nodes.len(), MAX_NODES as usize, "nodes")?;
        Ok(position)
    }
}
