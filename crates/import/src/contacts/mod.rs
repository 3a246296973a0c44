//! Links that come and go.

pub(super) mod one;
pub(super) mod table;

use hopwatch_net::Instant;

use super::{FlowRecord, Roster};

/// The contacts and messages of a file.
#[derive(Debug, Default)]
pub struct Contacts {
    pub nodes: Roster,
    /// The contacts, sorted by start. Those of one pair do not overlap.
    pub list: Vec<Contact>,
    pub messages: Vec<FlowRecord>,
    /// The last time that the file names.
    pub end: Instant,
}

/// A period during which two nodes are linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Contact {
    pub start: Instant,
    /// The two nodes, with the lower number first.
    pub pair: (u32, u32),
    /// [`Instant::NEVER`] if it is still open when the file ends.
    pub end: Instant,
}

fn ordered(a: u32, b: u32) -> (u32, u32) {
    (a.min(b), a.max(b))
}

impl Contacts {
    /// Renumbers the nodes by id and sorts the contacts, so that the order of the file's lines does
    /// not matter.
    fn sorted(mut self) -> Self {
        let numbers = self.nodes.sort();
        for Contact { pair, .. } in &mut self.list {
            *pair = ordered(numbers[pair.0 as usize], numbers[pair.1 as usize]);
        }
        self.list.sort_unstable();
        self
    }
}
