//! What the parts of the resolver share.

use std::ops::{Deref, DerefMut};

use hopwatch_import::{Content, Format, Hints, Import, Notes, Role, Roster};
use hopwatch_net::{CapacityTrace, Duration, LossTrace, NodeId, Seed};
use hopwatch_settings::limits::MAX_NODES;
use hopwatch_settings::{Checked, Checker, NodeRef, Problem, required, suggest, within};
use serde::Deserialize;

use super::files::{Files, wrong_kind};
use crate::Document;
use crate::registry::Catalogue;

/// Warns of each listed key of `$table`, and takes it out, unless `$kind` matches the key's pattern.
macro_rules! keep_only_for {
    ($cx:expr, $name:expr, $table:expr, $kind:expr, $because:expr; $($key:ident: $kinds:pat,)*) => {$(
        if !matches!($kind, $kinds) {
            $cx.unused(&format!("{}.{}", $name, stringify!($key)), &mut $table.$key, $because);
        }
    )*};
}

/// A [`Checker`], and what has been learned of the scenario so far.
pub(super) struct Context<'a> {
    pub(super) checker: Checker<'a>,
    pub(super) models: &'a Catalogue,
    pub(super) is_live: bool,
    /// The watchdog's kind is `none`. What needs a watchdog is then idle without a warning, so that
    /// one file can be swept with and without it.
    pub(super) is_watchdog_off: bool,
    /// Some TCP flow names no congestion control, and so follows `tcp.congestion`.
    pub(super) is_tcp_congestion_used: bool,
    /// `radio.propagation` is `links`, so the topology's links say who hears whom.
    pub(super) radio_follows_links: bool,
    pub(super) files: Files<'a>,
    pub(super) seed: Seed,
    pub(super) duration: Duration,
    pub(super) nodes: Roster,
}

impl<'a> Deref for Context<'a> {
    type Target = Checker<'a>;

    fn deref(&self) -> &Checker<'a> {
        &self.checker
    }
}

impl<'a> DerefMut for Context<'a> {
    fn deref_mut(&mut self) -> &mut Checker<'a> {
        &mut self.checker
    }
}

impl<'a> Context<'a> {
    pub(super) fn new(document: &'a Document, seed: Seed, duration: Duration) -> Self {
        Self {
            checker: Checker::new(document),
            models: document.registry.models(),
            is_live: document.is_live,
            is_watchdog_off: false,
            is_tcp_congestion_used: false,
            radio_follows_links: false,
            files: Files::new(&document.directory),
            seed,
            duration,
            nodes: Roster::default(),
        }
    }

    /// Names as many nodes as `topology.nodes` says 0, 1, 2 and so on, and returns how many.
    pub(super) fn number_nodes(&mut self, nodes: Option<u32>) -> Checked<u32> {
        let nodes = required("topology.nodes", &nodes, "nodes = 5")?;
        within("topology.nodes", nodes, 2..=MAX_NODES)?;
        self.nodes.names = (0..nodes).map(|node| node.to_string()).collect();
        Ok(nodes)
    }

    /// The node that the user has named at `key`.
    pub(super) fn node(&self, key: &str, id: &NodeRef) -> Checked<NodeId> {
        self.find_node(id)
            .map_err(|help| Problem::new(key, format!("unknown node `{}`", id.0), help))
    }

    /// Looks a node up by its id. The error is the remedy for an id that no node has.
    pub(super) fn find_node(&self, NodeRef(id): &NodeRef) -> Result<NodeId, String> {
        self.nodes.find(id).map(NodeId).ok_or_else(|| {
            let first =
                self.nodes.names.first().and_then(|name| name.parse::<u64>().ok()).unwrap_or(0);
            if self
                .nodes
                .names
                .iter()
                .zip(first..=u64::MAX)
                .all(|(name, number)| *name == number.to_string())
            {
                return format!(
                    "the nodes are numbered from {first} to {}",
                    self.nodes.names[self.nodes.names.len() - 1]
                );
            }
            suggest(id, &self.nodes.names.iter().map(String::as_str).collect::<Vec<_>>())
        })
    }

    pub(super) fn name(&self, node: NodeId) -> &str {
        &self.nodes.names[node.index()]
    }

    /// Reads the file that `key` names. `take` gives its content, if that is of the wanted kind.
    /// The notes are blank, for what the caller has to say about the file.
    pub(super) fn import<T>(
        &mut self,
        key: &str,
        path: &str,
        role: Role,
        take: impl FnOnce(Content) -> Option<T>,
    ) -> Checked<(T, Notes)> {
        let source = self.files.open(key, path)?;
        let hints = self.hints(key, role)?;
        let Import { format, content, notes, .. } =
            hopwatch_import::read(&source, Some(role), &hints)?;
        let content = take(content).ok_or_else(|| wrong_kind(&source, format, role))?;
        self.adopt(&notes);
        Ok((content, Notes::new(&source.name)))
    }

    /// The `format` and `fields` that stand beside the file that `key` names.
    fn hints(&self, key: &str, role: Role) -> Checked<Hints> {
        let table = key.trim_end_matches(".file");
        let written = |name: &str| self.document.root.descendant(&format!("{table}.{name}"));
        let format =
            written("format").map(|entry| String::deserialize(&entry.value)).transpose()?;
        let fields = written("fields").map(|entry| Vec::deserialize(&entry.value)).transpose()?;
        if let Some(name) = &format {
            Format::named(name, Some(role)).map_err(|help| {
                let message = format!("`{}` takes no format `{name}`", role.key());
                Problem::new(&format!("{table}.format"), message, help)
            })?;
        }
        Ok(Hints { format, fields })
    }

    /// Adds a file's warnings to the scenario's.
    pub(super) fn adopt(&mut self, notes: &Notes) {
        self.warnings.extend(notes.warnings().into_iter().map(Problem::Elsewhere));
    }

    /// Reads the capacity trace that `key` names. Links that name one file share it.
    pub(super) fn capacity_trace(&mut self, key: &str, path: &str) -> Checked<CapacityTrace> {
        let reading = (path.to_owned(), self.hints(key, Role::Capacity)?);
        if !self.files.capacities.contains_key(&reading) {
            let take =
                |content| if let Content::Capacity(trace) = content { Some(trace) } else { None };
            let (trace, _) = self.import(key, path, Role::Capacity, take)?;
            self.files.capacities.insert(reading.clone(), trace);
        }
        Ok(self.files.capacities[&reading].clone())
    }

    /// Reads the loss trace that `key` names. Links that name one file share it.
    pub(super) fn loss_trace(&mut self, key: &str, path: &str) -> Checked<LossTrace> {
        let reading = (path.to_owned(), self.hints(key, Role::Loss)?);
        if !self.files.losses.contains_key(&reading) {
            let take =
                |content| if let Content::Loss(trace) = content { Some(trace) } else { None };
            let (trace, _) = self.import(key, path, Role::Loss, take)?;
            self.files.losses.insert(reading.clone(), trace);
        }
        Ok(self.files.losses[&reading].clone())
    }
}
