//! The figures of what a run carried, what routing cost, and what was lost.

use hopwatch_metrics::summary::Control;

use super::parts::{MOST_POINTS, NamedFigure, chart, series};
use crate::cells::{Cell, csv_text};
use crate::figure::{Chart, Stroke, ranking};
use crate::html::stored::{StoredDrop, StoredResults};
use crate::words::rate_unit;

const MOST_HOPS: usize = 64;

/// Draws the goodput against time.
pub(super) fn goodput(run: &StoredResults) -> NamedFigure {
    let points = run.over_time("goodput_bps", MOST_POINTS);
    let (name, unit) = rate_unit(points.iter().map(|&(_, rate)| rate).fold(0.0, f64::max));
    let label = format!("Goodput ({name})");
    let line =
        series(&label, 0, Stroke::Line, points.into_iter().map(|(time, rate)| (time, rate / unit)));
    ("goodput", chart("Goodput over time", "Time (s)", &label, vec![line]).figure())
}

/// Draws the share of the packets that passed each hop, of those that had it ahead of them.
pub(super) fn passed_per_hop(run: &StoredResults) -> NamedFigure {
    let hops = &run.summary.per_hop[..run.summary.per_hop.len().min(MOST_HOPS)];
    let shares =
        hops.iter().map(|hop| (hop.hop as f64, 100.0 * hop.passed as f64 / hop.entered as f64));
    let bars = series("passed", 0, Stroke::Bars, shares);
    let x_ticks = (1..=hops.len().max(4)).map(|hop| (hop as f64, hop.to_string())).collect();
    let chart = chart(
        "Share that passes each hop, all flows together",
        "Hop, counted from the source",
        "Passed (% of those that entered)",
        vec![bars],
    );
    let rows = hops.iter().map(|hop| cells![(hop.hop as u64), hop.entered, hop.passed]);
    let figure = Chart { x_ticks, y_includes: vec![0.0, 100.0], ..chart }.figure();
    ("passed-per-hop", figure.with_csv(csv_text("hop,entered,passed", rows)))
}

/// Draws the routing protocol's packets and bytes by type of message, if it sent any.
pub(super) fn control(run: &StoredResults) -> Vec<NamedFigure> {
    let by_type = |title: &str, amount: fn(&Control) -> u64| {
        let types = run.summary.control.iter();
        let counts: Vec<_> = types.map(|(name, control)| (name.clone(), amount(control))).collect();
        let total = counts.iter().map(|&(_, number)| number).sum();
        ranking(title, counts, total)
    };
    if run.summary.control.is_empty() {
        return Vec::new();
    }
    vec![
        ("control-packets", by_type("Routing packets by type", |control| control.packets)),
        ("control-bytes", by_type("Routing bytes by type", |control| control.bytes)),
    ]
}

/// Draws the dropped packets by reason and by place. It returns no figures if none were dropped.
pub(super) fn losses(run: &StoredResults) -> Vec<NamedFigure> {
    let packets = &run.summary.packets;
    if packets.dropped.is_empty() {
        return Vec::new();
    }
    let label = |StoredDrop { node, towards, reason, .. }: &StoredDrop| {
        if towards.is_empty() {
            format!("node {node}: {reason}")
        } else {
            format!("{node} → {towards}: {reason}")
        }
    };
    let by_reason = packets.dropped.clone().into_iter().collect();
    let by_place = run.drops.iter().map(|drop| (label(drop), drop.packets)).collect();
    vec![
        ("why-lost", ranking("Why packets were lost, of all sent", by_reason, packets.sent)),
        ("where-lost", ranking("Where most were lost, of all sent", by_place, packets.sent)),
    ]
}
