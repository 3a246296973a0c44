//! A distribution of times as text: its figures in a line, and its histogram.

use hopwatch_metrics::summary::Latency;

use crate::bins::{Bin, bins};
use crate::row;
use crate::table::columns;
use crate::words::{millis, rounded, share_of};

/// The longest bar of a histogram has this many characters.
const BAR_WIDTH: u64 = 40;
const MOST_BINS: u32 = 10;

/// Formats a histogram of times in milliseconds, with a line for each bin.
pub(crate) fn histogram(buckets: &[(f64, u64)]) -> String {
    let bins = bins(buckets, MOST_BINS);
    let total = bins.iter().map(|bin| bin.count).sum();
    let tallest = bins.iter().map(|bin| bin.count).max().unwrap_or(1);
    let line = |&Bin { from, below, count }: &Bin| {
        let range = if from == below { rounded(from) } else { format!("{from} to {below}") };
        let bar = "#".repeat(((count * BAR_WIDTH + tallest / 2) / tallest) as usize);
        row![format!("{range} ms"), share_of(count, total), bar]
    };
    columns(">><", &bins.iter().map(line).collect::<Vec<_>>())
}

/// Formats the mean, the percentiles and the maximum of a latency in one line.
pub(crate) fn latency_figures(latency: &Latency) -> String {
    let [mean, p50, p90, p99, max] =
        [latency.mean, latency.p50, latency.p90, latency.p99, latency.max].map(millis);
    format!("mean {mean}, median {p50}, p90 {p90}, p99 {p99}, max {max}")
}
