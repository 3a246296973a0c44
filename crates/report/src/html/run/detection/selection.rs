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
        nodes.sort_by_key(|node| (node.is_honest, &node.behaviour, &node.first_behaviour));
        Self { nodes, run }
    }

    pub(super) fn labels(&self) -> Vec<NodeLabel> {
        self.nodes.iter().map(|node| self.label(node)).collect()
    }

    fn label(&self, node: &StoredNode) -> NodeLabel {
        let mut behaviour = node.behaviour.clone();
        if node.first_behaviour != node.behaviour {
            behaviour = format!("{} → {behaviour}", node.first_behaviour);
        }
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
