//! Readers for files that other tools wrote. The format is told from the content.

pub(crate) mod flows;
mod meshnet;
mod ns2_movement;
mod table;

use hopwatch_net::Motion;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::diagnostic::{Diagnostic, Place};
use crate::text::Text;

/// Node ids in the order of their numbers.
pub(crate) type Names = IndexSet<String, FxBuildHasher>;

/// Nodes and the links between them.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    pub(crate) names: Names,
    pub(crate) links: Vec<GraphLink>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// One direction of a link. What the file does not say comes from `[link]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GraphLink {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) delivery: Option<f64>,
}

/// Nodes and how each moves.
#[derive(Debug, Default)]
pub(crate) struct Movement {
    pub(crate) names: Names,
    pub(crate) motions: Vec<Motion>,
    pub(crate) warnings: Vec<Diagnostic>,
}

pub(crate) enum Topology {
    Graph(Graph),
    Movement(Movement),
}

pub(crate) fn topology(text: &Text) -> Result<Topology, Diagnostic> {
    let content = text.content.trim_start();
    if content.starts_with('{') {
        return meshnet::read(text).map(Topology::Graph);
    }
    if ns2_movement::is_one(text) {
        return ns2_movement::read(text).map(Topology::Movement);
    }
    Err(Diagnostic::error(text.place_of(content), "this is not a topology that hopwatch can read")
        .help("use meshnet-lab JSON, or an ns-2 movement file"))
}

/// One warning for a fault that a file repeats: the first place, and how many more there are.
#[derive(Default)]
struct Repeated {
    first: Option<(Place, String)>,
    count: usize,
}

impl Repeated {
    fn note(&mut self, text: &Text, part: &str, message: impl FnOnce() -> String) {
        self.note_at(|| text.place_of(part), message);
    }

    fn note_at(&mut self, place: impl FnOnce() -> Place, message: impl FnOnce() -> String) {
        self.first.get_or_insert_with(|| (place(), message()));
        self.count += 1;
    }

    fn warning(self, treatment: &str) -> Option<Diagnostic> {
        let (place, message) = self.first?;
        let more = if self.count > 1 {
            format!(" (and {} more like it)", self.count - 1)
        } else {
            String::new()
        };
        Some(Diagnostic::warning(place, format!("{message}{more}")).help(treatment))
    }
}
