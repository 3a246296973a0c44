//! Ids for the places and tracks of a map, whose names may be missing or repeated.

use hopwatch_settings::NodeRef;
use rustc_hash::FxHashSet;

use crate::Notes;

/// Gives out ids, each only once.
#[derive(Default)]
pub(super) struct Labels {
    taken: FxHashSet<String>,
}

impl Labels {
    /// Returns the id of the next node. That is its name, or else its number, counted from 0. An
    /// id that is taken gets the number added, since two benches are two nodes.
    pub(super) fn next(&mut self, name: Option<&str>, line: usize, notes: &mut Notes) -> String {
        let number = self.taken.len();
        let name = name.map(str::trim).filter(|name| !name.is_empty());
        let wanted = name.map_or_else(|| number.to_string(), |name| NodeRef::new(name).0);
        let mut id = wanted.clone();
        while !self.taken.insert(id.clone()) {
            id = format!("{id}-{number}");
        }
        if id != wanted {
            notes.warn_at(line, "give each a name of its own", || {
                format!("another node is called `{wanted}`, so this one is `{id}`")
            });
        }
        id
    }
}
