//! The figures of a run's latency.

use super::parts::{NamedFigure, chart, series};
use crate::bins::{Bin, bins};
use crate::cells::{Cell, csv_text};
use crate::figure::{Chart, Figure, Stroke};
use crate::html::stored::StoredResults;
use crate::words::rounded;

/// Draws the share of the delivered packets in each bin of latency.
pub(super) fn latency_histogram(run: &StoredResults) -> NamedFigure {
    let mut buckets = run.latency.buckets();
    // If all latencies are in one bucket, show the exact maximum in place of the bucket's value.
    if let ([only], Some(longest)) = (&mut buckets[..], run.summary.latency_ms.max) {
        only.0 = longest;
    }
    let figure =
        time_histogram(&buckets, "Latency histogram", "Latency", "Delivered packets", "packets");
    ("latency-histogram", figure)
}

/// Draws the share of the times in each bin. All bars are equally wide, even where the bins are not.
/// `time` and `counted` label the axes, and `column` names the counts in the figure's CSV text.
pub(super) fn time_histogram(
    buckets: &[(f64, u64)],
    title: &str,
    time: &str,
    counted: &str,
    column: &str,
) -> Figure {
    let bins = bins(buckets, 13);
    let total: u64 = bins.iter().map(|bin| bin.count).sum();
    let bars = (0..)
        .zip(&bins)
        .map(|(at, bin)| (f64::from(at) + 0.5, 100.0 * bin.count as f64 / total as f64));
    let edges = bins.iter().map(|bin| bin.from).chain(bins.last().map(|bin| bin.below));
    let x_ticks = match &bins[..] {
        // Two blank ticks widen the axis, so that a single bar does not fill the chart.
        [only] if only.from == only.below => {
            vec![(-2.5, String::new()), (0.5, rounded(only.from)), (3.5, String::new())]
        }
        _ => (0..).zip(edges).map(|(at, edge)| (f64::from(at), edge.to_string())).collect(),
    };
    let width = |bin: &Bin| bin.below - bin.from;
    let is_even = bins.iter().all(|bin| (width(bin) - width(&bins[0])).abs() < 1e-7);
    let unevenness = if is_even { "" } else { ", in bins of unequal width" };
    let chart = chart(
        title,
        &format!("{time} (ms){unevenness}"),
        &format!("{counted} (%)"),
        vec![series("share", 0, Stroke::Bars, bars)],
    );
    let csv = csv_text(
        &format!("from_ms,below_ms,{column}"),
        bins.iter().map(|bin| cells![bin.from, bin.below, bin.count]),
    );
    Chart { x_ticks, ..chart }.figure().with_csv(csv)
}

/// Draws latency against percentile. Each unit along the x axis is one more nine (90%, 99%, 99.9%),
/// as far as there are enough packets to show it.
pub(super) fn latency_tail(run: &StoredResults) -> NamedFigure {
    let buckets = run.latency.buckets();
    let delivered = run.summary.packets.delivered as f64;
    let nines = libm::log10(delivered).ceil().clamp(1.0, 6.0) as u32;
    let mut buckets = buckets.into_iter();
    let mut seen = 0;
    let mut latency = 0.0;
    let mut points = Vec::new();
    for at in (0..=nines * 25).map(|step| f64::from(step) / 25.0) {
        let share = 1.0 - libm::pow(10.0, -at);
        while seen == 0 || (seen as f64) < share * delivered {
            let Some((time, count)) = buckets.next() else { break };
            seen += count;
            latency = time;
        }
        points.push((at, share, latency));
    }
    let labels = ["0%", "90%", "99%", "99.9%", "99.99%", "99.999%", "99.9999%"];
    let x_ticks =
        (0..=nines).zip(labels).map(|(at, label)| (f64::from(at), label.to_owned())).collect();
    let line =
        series("latency", 0, Stroke::Line, points.iter().map(|&(at, _, latency)| (at, latency)));
    let chart = Chart {
        x_ticks,
        ..chart("The tail of the latency", "Percentile", "Latency (ms)", vec![line])
    };
    let csv = csv_text(
        "quantile,latency_ms",
        points.iter().map(|(_, share, latency)| cells![share, latency]),
    );
    ("latency-tail", chart.figure().with_csv(csv))
}
