//! Which transfers completed, and how long they took.

use hopwatch_metrics::summary::Summary;

use crate::cells::{Cell, csv_text};
use crate::figure::{Chart, Stroke};
use crate::html::run::parts::{NamedFigure, chart, series};
use crate::page::Page;
use crate::study::spread;
use crate::transport_words::{
    TRANSFER_COLUMNS, has_transfers, is_unfinished, transfer_row, transfer_sentences,
    transfers_worst_first,
};
use crate::words::count;

const MOST_ROWS: usize = 10;
/// Fewer completion times than this are read more easily from the table.
const LEAST_FOR_DISTRIBUTION: u64 = 5;
const MOST_STEPS: usize = 200;

pub(super) fn section(page: &mut Page, summary: &Summary) {
    if !has_transfers(summary) {
        return;
    }
    page.heading("Transfers");
    page.paragraph(&format!("{}.", transfer_sentences(summary).join(". ")));
    if summary.transfers.completed >= LEAST_FOR_DISTRIBUTION {
        page.figures([distribution(summary)]);
    }
    let mut numbers = transfers_worst_first(summary);
    if numbers.len() > MOST_ROWS {
        page.paragraph(&format!(
            "These are the {MOST_ROWS} worst of {}: the unfinished first, and then the slowest. flows.csv has all.",
            count(numbers.len() as u64)
        ));
        numbers.truncate(MOST_ROWS);
    } else {
        numbers.sort_unstable();
    }
    let row = |number: usize| {
        (is_unfinished(summary, &summary.flows[number]), transfer_row(summary, number))
    };
    page.table(&TRANSFER_COLUMNS, numbers.into_iter().map(row));
}

/// Draws the share of the transfers that completed within each time. It is a share of all that
/// started, so the line ends below 100% if some are unfinished.
fn distribution(summary: &Summary) -> NamedFigure {
    let mut times: Vec<f64> = summary.flows.iter().filter_map(|flow| flow.completion_s).collect();
    times.sort_by(f64::total_cmp);
    let mut corners = vec![(0.0, 0.0)];
    let mut rows = Vec::new();
    let mut share_before = 0.0;
    for rank in spread((0..times.len()).collect(), MOST_STEPS) {
        let time_s = times[rank];
        let share = (rank + 1) as f64 / summary.transfers.started as f64;
        corners.push((time_s, 100.0 * share_before));
        corners.push((time_s, 100.0 * share));
        rows.push(cells![time_s, share]);
        share_before = share;
    }
    let chart = chart(
        "Transfers completed within a time",
        "Time from the transfer's start (s)",
        "Completed (% of those started)",
        vec![series("completed", 0, Stroke::Line, corners)],
    );
    let figure = Chart { y_includes: vec![0.0, 100.0], ..chart }.figure();
    ("completion-times", figure.with_csv(csv_text("completion_s,share", rows.into_iter())))
}
