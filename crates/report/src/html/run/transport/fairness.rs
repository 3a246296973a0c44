//! How the flows share the goodput.

use hopwatch_metrics::summary::Summary;

use super::goodput::{Span, spans};
use super::{flow_label, pick_flows};
use crate::cells::{Cell, csv_text};
use crate::figure::{COLOURS, Chart, Stroke};
use crate::html::run::parts::{self, NamedFigure, chart, series};
use crate::html::stored::StoredResults;
use crate::page::Page;
use crate::study::spread;
use crate::transport_words::{fairness_of_competitors, fairness_sentence};
use crate::words::{count, rate_unit};

/// More flows than this are drawn as a line by rank, and not as a bar each.
const MOST_BARS: usize = 20;
const MOST_RANKS: usize = 200;
const MOST_SPANS: usize = 60;
const CAVEAT: &str = "Each flow's goodput is over its own time, so the index also falls if flows offer different loads, or run at different times.";

pub(super) fn section(page: &mut Page, run: &StoredResults) {
    let Some(index) = fairness_of_competitors(&run.summary) else { return };
    let mut figures = Vec::new();
    figures.extend(goodputs(run));
    figures.push(shares(&run.summary, index));
    let note = format!("{} {CAVEAT}", fairness_sentence(&run.summary).unwrap_or_default());
    parts::section(page, "Fairness", &note, figures);
}

/// Draws the goodput of as many flows as there are colours, against time.
fn goodputs(run: &StoredResults) -> Option<NamedFigure> {
    let summary = &run.summary;
    let numbers = pick_flows(run, COLOURS.len());
    if numbers.len() < 2 {
        return None;
    }
    let spans_of =
        |number: &usize| spans(&summary.flows[*number], &run.flows.timelines[number], MOST_SPANS);
    let lines: Vec<Vec<Span>> = numbers.iter().map(spans_of).collect();
    let peak = lines.iter().flatten().map(|span| span.goodput_bps).fold(0.0, f64::max);
    let (name, unit) = rate_unit(peak);
    let point = |span: &Span| (f64::midpoint(span.start_s, span.end_s), span.goodput_bps / unit);
    let mut all_series = Vec::new();
    for (group, spans) in lines.iter().enumerate() {
        let label = flow_label(summary, numbers[group]);
        all_series.push(series(&label, group, Stroke::Measured, spans.iter().map(point)));
    }
    let title = if numbers.len() == summary.flows.len() {
        "Goodput of each flow".to_owned()
    } else {
        format!("Goodput of {} of the {} flows", numbers.len(), count(summary.flows.len() as u64))
    };
    let chart = chart(&title, "Time (s)", &format!("Goodput ({name})"), all_series);
    Some(("goodput-by-flow", Chart { legend_columns: 3, ..chart }.figure()))
}

/// Draws each flow's share of the sum of all goodputs.
fn shares(summary: &Summary, index: f64) -> NamedFigure {
    let flows = &summary.flows;
    let total: f64 = flows.iter().map(|flow| flow.goodput_bps).sum();
    let share = |number: usize| flows[number].goodput_bps / total;
    let title = format!("Each flow's share: Jain's index is {index:.3}");
    let y_label = "Share of the goodputs (%)";
    let mut numbers: Vec<usize> = (0..flows.len()).collect();
    let chart = if flows.len() <= MOST_BARS {
        let bars = numbers.iter().map(|&number| (number as f64, 100.0 * share(number)));
        let x_ticks = numbers.iter().map(|&number| (number as f64, number.to_string())).collect();
        let bars = series("share", 0, Stroke::Bars, bars);
        Chart { x_ticks, ..chart(&title, "Flow", y_label, vec![bars]) }
    } else {
        numbers.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let ranks = spread((0..flows.len()).collect(), MOST_RANKS);
        let points = ranks.iter().map(|&rank| ((rank + 1) as f64, 100.0 * share(numbers[rank])));
        let line = series("share", 0, Stroke::Line, points);
        numbers = ranks.iter().map(|&rank| numbers[rank]).collect();
        chart(&title, "Flows, from the greatest goodput to the least", y_label, vec![line])
    };
    let rows = numbers
        .iter()
        .map(|&number| cells![(number as u64), flows[number].goodput_bps, share(number)]);
    ("goodput-shares", chart.figure().with_csv(csv_text("flow,goodput_bps,share", rows)))
}
