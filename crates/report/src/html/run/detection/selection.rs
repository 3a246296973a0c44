//! Which nodes the heat maps show, and in what order.

use crate::figure::{NodeLabel, behaviour_group};
use crate::html::stored::StoredResults;
use crate::html::stored_trust::StoredNode;
use crate::study::spread;

/// The most rows or columns of a heat map.
pub(super) const MOST_SHOWN: usize = 64;

/// Some nodes in groups by behaviour. Those that are not honest come first, and within a group, the
/// most flagged.
pub(super) struct Selection<'a> {
    pub(super) nodes: Vec<&'a StoredNode>,
    run: &'a StoredResults,
}

impl<'a> Selection<'a> {
    /// Selects among the nodes whose opinions were followed.
    pub(super) fn new(run: &'a StoredResults) -> Self {
        Self::among(run, |node| run.trust.scores.contains_key(&node.node))
    }

    /// Selects evenly among the `wanted` nodes, so that neither the best nor the worst cases stand
    /// for all. The honest nodes and the others can each claim half of the room.
    pub(super) fn among(run: &'a StoredResults, wanted: impl Fn(&StoredNode) -> bool) -> Self {
        let mut candidates: Vec<_> = run.trust.nodes.iter().filter(|node| wanted(node)).collect();
        candidates.sort_by(|a, b| b.flagged.unwrap_or(0.0).total_cmp(&a.flagged.unwrap_or(0.0)));
        let (honest, others): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|node| node.is_honest);
        let mut nodes = spread(others, MOST_SHOWN - honest.len().min(MOST_SHOWN / 2));
        nodes.extend(spread(honest, MOST_SHOWN - nodes.len()));
        nodes.sort_by_cached_key(|node| {
            let was_always_honest = node.is_honest && last_dishonest_behaviour(run, node).is_none();
            (node.is_honest, was_always_honest, &node.behaviour, behaviours(run, node))
        });
        Self { nodes, run }
    }

    pub(super) fn labels(&self) -> Vec<NodeLabel> {
        self.nodes.iter().map(|node| self.label(node)).collect()
    }

    /// Returns whether any label has more than one behaviour.
    pub(super) fn has_changes(&self) -> bool {
        self.nodes.iter().any(|node| behaviours(self.run, node).len() > 1)
    }

    fn label(&self, node: &StoredNode) -> NodeLabel {
        let mut behaviour = behaviours(self.run, node).join(" → ");
        // Only a wormhole's end can have an honest behaviour and not be honest.
        if !node.is_honest && ["FF", "FD"].contains(&node.behaviour.as_str()) {
            behaviour += ", wormhole";
        }
        let position = self.run.map.behaviours.iter().position(|name| *name == node.behaviour);
        NodeLabel {
            name: node.node.clone(),
            behaviour,
            colour_group: position.map(behaviour_group),
        }
    }
}

/// A node's first behaviour and its last. If it was not honest in between, that behaviour is listed
/// too, or the distrust that it earned would look wrong.
fn behaviours<'a>(run: &'a StoredResults, node: &'a StoredNode) -> Vec<&'a str> {
    let mut behaviours = vec![node.first_behaviour.as_str()];
    behaviours.extend(last_dishonest_behaviour(run, node));
    behaviours.push(&node.behaviour);
    behaviours.dedup();
    behaviours
}

/// The last behaviour with which a node was not honest, as far as its samples show.
fn last_dishonest_behaviour<'a>(run: &'a StoredResults, node: &StoredNode) -> Option<&'a str> {
    let sample = run.trust.scores.get(&node.node)?.iter().rfind(|sample| !sample.is_honest)?;
    Some(&sample.behaviour)
}
