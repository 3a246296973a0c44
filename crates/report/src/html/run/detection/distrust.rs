//! The matrix of who distrusts whom.

use std::collections::{BTreeMap, BTreeSet};

use hopwatch_metrics::history::MOST_NODES;

use super::selection::{MOST_SHOWN, Selection};
use crate::cells::{Cell, csv_text};
use crate::figure::{DistrustMatrix, NodeLabel};
use crate::html::stored::StoredResults;
use crate::page::Page;

const EVERYONE: &str = "everyone";

/// Adds the matrix with a column for each of `subjects`, and how to read it.
pub(super) fn add(page: &mut Page, run: &StoredResults, subjects: &Selection) {
    let Some(first) = run.trust.distrust.first() else {
        let whom = if run.summary.nodes > MOST_NODES { "any of these nodes" } else { "another" };
        return page.paragraph(&format!("No node distrusted {whom} after the warm-up."));
    };
    let is_public = first.holder_behaviour.is_empty();
    let holders = if is_public { vec![everyone()] } else { holders(run, subjects) };
    let mut known = BTreeMap::new();
    for row in &run.trust.distrust {
        let holder = if is_public { EVERYONE } else { &row.holder };
        known.insert((holder, row.subject.as_str()), row.share_of_time.unwrap_or(0.0));
    }
    let mut shares = Vec::new();
    let mut rows = Vec::new();
    for holder in &holders {
        let mut of_holder = Vec::new();
        for subject in &subjects.nodes {
            let share = known.get(&(&*holder.name, &*subject.node)).copied().unwrap_or(0.0);
            rows.push(cells![holder.name, subject.node, share]);
            of_holder.push(share);
        }
        shares.push(of_holder);
    }

    let mut text = if is_public {
        "Gossip is public, so everyone holds the same opinion of each column's node.".to_owned()
    } else {
        "Each row is a node that holds opinions, and each column a node that they are about."
            .to_owned()
    };
    text += " The darker a cell, the longer the distrust lasted after the warm-up. A good defence \
             darkens only the columns of the nodes that are or were not honest, which come first.";
    if !is_public && run.summary.nodes > MOST_SHOWN {
        text += " The rows are selected from the nodes that distrusted one of those shown, so a \
                 pale column may still have an accuser that has no row.";
    }
    if subjects.has_changes() {
        text += " Arrows show that a node changed its behaviour.";
    }
    page.paragraph(&text);
    let matrix = DistrustMatrix {
        title: "Share of the time for which a row distrusts a column".to_owned(),
        holders,
        subjects: subjects.labels(),
        shares,
    };
    let csv = csv_text("holder,subject,share_of_time", rows.into_iter());
    page.figures([("distrust", matrix.figure(csv))]);
}

fn everyone() -> NodeLabel {
    NodeLabel { name: EVERYONE.to_owned(), behaviour: String::new(), colour_group: None }
}

/// The rows of the matrix. In a large network most nodes never hear of the subjects, and rows for
/// those would hide the distrust that there is.
fn holders(run: &StoredResults, subjects: &Selection) -> Vec<NodeLabel> {
    if run.summary.nodes <= MOST_SHOWN {
        return subjects.labels();
    }
    let shown: BTreeSet<_> = subjects.nodes.iter().map(|node| &node.node).collect();
    let of_shown = run.trust.distrust.iter().filter(|row| shown.contains(&row.subject));
    let holders: BTreeSet<_> = of_shown.map(|row| &row.holder).collect();
    Selection::among(run, |node| holders.contains(&node.node)).labels()
}
