//! GML: keys, each with a number, a string in quotes or a `[ block ]` of more keys.

use super::LinkAttributes;
use super::attributes::coordinate;
use super::{Back, Builder, Graph, NodeFacts};
use crate::{Notes, Read};
use hopwatch_settings::Diagnostic;
use hopwatch_settings::limits::MAX_NESTING;
use hopwatch_settings::{Text, too_deep};

const SHAPE: &str =
    "GML looks like graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]";

struct Parser<'t> {
    text: &'t Text,
    rest: &'t str,
}

/// A key and its value. Both are slices of the text.
enum Pair<'t> {
    Scalar(&'t str, &'t str),
    /// Its content comes next.
    Block(&'t str),
}

/// The keys of a block, each with its value.
type Fields<'t> = Vec<(&'t str, &'t str)>;

impl<'t> Parser<'t> {
    fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.text.place_of(part), message).help(SHAPE)
    }

    /// Takes the next bracket, quoted string or word, skipping comments. It is empty at the end of
    /// the file.
    fn token(&mut self) -> Read<&'t str> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..].trim_start();
        }
        let length = match self.rest.as_bytes() {
            [b'[' | b']', ..] => 1,
            [b'"', ..] => {
                2 + self.rest[1..]
                    .find('"')
                    .ok_or_else(|| self.error(self.rest, "this string never ends"))?
            }
            _ => self
                .rest
                .find(|c: char| c.is_whitespace() || "[]\"".contains(c))
                .unwrap_or(self.rest.len()),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length);
        Ok(token)
    }

    /// Reads the next key and its value. Returns `None` at the end of the block, which at depth 0
    /// is the end of the file.
    fn pair(&mut self, depth: usize) -> Read<Option<Pair<'t>>> {
        let cut = |parser: &Self| {
            Diagnostic::error(parser.text.place_of(parser.rest), "the GML ends too soon")
                .help("check that the file was copied whole")
        };
        let key = self.token()?;
        match (key, depth) {
            ("", 0) | ("]", 1..) => return Ok(None),
            ("", _) => return Err(cut(self)),
            _ if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                return Err(self.error(key, "a key was expected here"));
            }
            _ => {}
        }
        match self.token()? {
            "" => Err(cut(self)),
            "]" => Err(self.error(key, format!("`{key:.40}` has no value"))),
            "[" if depth == MAX_NESTING => Err(too_deep(self.text.place_of(key))),
            "[" => Ok(Some(Pair::Block(key))),
            value => Ok(Some(Pair::Scalar(key, value.trim_matches('"')))),
        }
    }

    /// The rest of a block, without the blocks inside it.
    fn fields(&mut self, depth: usize) -> Read<Fields<'t>> {
        let mut fields = Vec::new();
        while let Some(pair) = self.pair(depth)? {
            match pair {
                Pair::Scalar(key, value) => fields.push((key, value)),
                Pair::Block(_) => _ = self.fields(depth + 1)?,
            }
        }
        Ok(fields)
    }

    /// Removes the key `wanted` from the fields of `block` and returns its value. Fails if it is
    /// absent.
    fn take(&self, fields: &mut Fields<'t>, block: &str, wanted: &str) -> Read<String> {
        let at = fields.iter().position(|(key, _)| key.eq_ignore_ascii_case(wanted));
        at.map(|at| unescape(fields.remove(at).1))
            .ok_or_else(|| self.error(block, format!("this {block} has no `{wanted}`")))
    }

    /// Reads the inside of a `node` block into `builder`.
    fn node(&mut self, block: &str, builder: &mut Builder) -> Read<()> {
        let mut fields = Fields::new();
        let mut graphics = Fields::new();
        while let Some(pair) = self.pair(2)? {
            match pair {
                Pair::Scalar(key, value) => fields.push((key, value)),
                Pair::Block("graphics") => graphics = self.fields(3)?,
                Pair::Block(_) => _ = self.fields(3)?,
            }
        }
        let id = self.take(&mut fields, block, "id")?;
        let drawn = ["x", "y"].map(|axis| {
            let (_, value) = graphics.iter().find(|(key, _)| *key == axis)?;
            coordinate(value)
        });
        let mut facts = NodeFacts { drawn, ..NodeFacts::default() };
        for (key, value) in fields {
            facts.read(key, &unescape(value));
        }
        builder.node(&id, self.text.line_of(block), facts)
    }

    /// Reads the inside of a `graph` block into `builder`, the nodes before the edges.
    fn graph(&mut self, builder: &mut Builder) -> Read<()> {
        let mut is_directed = false;
        let mut edges = Vec::new();
        while let Some(pair) = self.pair(1)? {
            match pair {
                Pair::Scalar(key, value) => is_directed |= (key, value) == ("directed", "1"),
                Pair::Block(block @ "node") => self.node(block, builder)?,
                Pair::Block(block @ "edge") => edges.push((block, self.fields(2)?)),
                Pair::Block(_) => _ = self.fields(2)?,
            }
        }
        for (block, mut fields) in edges {
            let source = self.take(&mut fields, block, "source")?;
            let target = self.take(&mut fields, block, "target")?;
            let mut link = LinkAttributes::default();
            for (key, value) in fields {
                builder.attribute(&mut link, key, &unescape(value), self.text.line_of(key))?;
            }
            let back = if is_directed { Back::Unsaid } else { Back::Same };
            builder.link([&source, &target], self.text.line_of(block), link, back)?;
        }
        Ok(())
    }
}

/// Replaces HTML entities in `value`. Many writers leave a bare `&` in, so a value that cannot be
/// unescaped is kept as it is.
fn unescape(value: &str) -> String {
    quick_xml::escape::unescape(value).unwrap_or(value.into()).into_owned()
}

/// Reads a GML file that holds one graph.
pub(crate) fn read(text: &Text, notes: &mut Notes) -> Read<Graph> {
    let mut parser = Parser { text, rest: &text.content };
    let mut builder = Builder::with_flat_map(notes);
    let mut has_graph = false;
    while let Some(pair) = parser.pair(0)? {
        match pair {
            Pair::Block(key @ "graph") if std::mem::replace(&mut has_graph, true) => {
                return Err(parser.error(key, "a second graph starts here"));
            }
            Pair::Block("graph") => parser.graph(&mut builder)?,
            Pair::Block(_) => _ = parser.fields(1)?,
            Pair::Scalar(..) => {}
        }
    }
    Ok(builder.finish())
}
