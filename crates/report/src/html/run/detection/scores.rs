//! The heat map of each node's score over time.

use super::selection::Selection;
use crate::cells::{Cell, csv_text};
use crate::figure::{ScoreCell, ScoreMap};
use crate::html::stored::StoredResults;
use crate::html::stored_trust::{StoredNode, StoredScore};
use crate::page::Page;

/// The samples are merged down to at most this many, which keeps the page small.
const MOST_COLUMNS: usize = 100;

/// Adds the heat map with a row for each node of `selection`, and how to read it.
pub(super) fn add(page: &mut Page, run: &StoredResults, selection: &Selection) {
    if run.summary.duration_s <= 0.0 {
        return;
    }
    let times = sample_times(run);
    let mut cells = Vec::new();
    let mut rows = Vec::new();
    for node in &selection.nodes {
        let of_node = cells_of(node, &run.trust.scores[&node.node], &times);
        rows.extend(of_node.iter().map(|cell| {
            let is_honest = u64::from(cell.is_honest);
            cells![cell.end_s, node.node, is_honest, cell.score, u64::from(cell.is_flagged)]
        }));
        cells.push(of_node);
    }
    page.paragraph(
        "A row's shade is the node's mean score among the honest nodes that have an opinion of it. Each \
         of them distrusts it below 0.5, where the shade jumps. One accuser among many hardly moves the \
         mean, so a bar below the row marks each interval in which the node was flagged, however \
         briefly.",
    );
    let map = ScoreMap {
        title: "Each node's score over time".to_owned(),
        nodes: selection.labels(),
        cells,
        duration_s: run.summary.duration_s,
    };
    let csv = csv_text("time_s,node,honest,mean_score,was_flagged", rows.into_iter());
    page.figures([("scores", map.figure(csv))]);
}

/// The times of all samples. A node that was followed late lacks the first ones.
fn sample_times(run: &StoredResults) -> Vec<f64> {
    let longest = run.trust.scores.values().max_by_key(|scores| scores.len());
    longest.into_iter().flatten().map(|score| score.time_s).collect()
}

/// Merges a node's samples into cells. A cell is flagged if any of its samples is.
fn cells_of(node: &StoredNode, scores: &[StoredScore], times: &[f64]) -> Vec<ScoreCell> {
    let mut cells = Vec::new();
    let mut start_s = 0.0;
    let mut behaviour = &node.first_behaviour;
    let mut was_honest = scores.first().is_some_and(|score| score.is_honest);
    for column in times.chunks(times.len().div_ceil(MOST_COLUMNS)) {
        let end_s = column[column.len() - 1];
        let within = || scores.iter().filter(|it| start_s < it.time_s && it.time_s <= end_s);
        if let Some(last) = within().next_back() {
            let known: Vec<f64> = within().filter_map(|score| score.mean_score).collect();
            cells.push(ScoreCell {
                start_s,
                end_s,
                score: (!known.is_empty()).then(|| known.iter().sum::<f64>() / known.len() as f64),
                is_flagged: within()
                    .any(|score| score.flagged > Some(0.0) || score.distrusting > 0),
                // Evolution changes behaviours at the ends of intervals, so the start is what counts.
                is_honest: was_honest,
                has_changed: within().any(|score| score.behaviour != *behaviour),
            });
            behaviour = &last.behaviour;
            was_honest = last.is_honest;
        }
        start_s = end_s;
    }
    cells
}
