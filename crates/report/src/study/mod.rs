//! A sweep's results, and their overview as a table.

mod keys;
mod metrics;
mod notes;
mod plots;
mod transport;

use hopwatch_metrics::stats::Estimate;

pub(crate) use self::metrics::Quantity;
pub use self::plots::NamedPlot;
pub(crate) use self::plots::{Plot, spread};
use crate::words::{NOTHING, clipped, count, rounded};

/// Every sweep plots these metrics, and has them as columns of its overview table.
const HEADLINE: [&str; 4] = ["delivery_ratio", "latency_mean_ms", "routing_load", "goodput_bps"];
/// These join them if a watchdog is at work.
const DETECTION_HEADLINE: [&str; 2] = ["detection_rate", "detection_false_positive_rate"];

/// A sweep's results. A point is one combination of the varied keys' values.
pub struct Study {
    pub title: String,
    /// Each varied key, and its values.
    pub axes: Vec<(String, Vec<String>)>,
    /// The number of seeds with which each point is run.
    pub seeds: u32,
    /// The names of the metrics, in the order of each point's [`Cells`].
    pub metrics: Vec<String>,
    /// The results of each point, ordered so that the last key changes fastest.
    pub points: Vec<Outcome>,
}

/// An estimate for each metric, or `None` where there is nothing to compute it from.
pub type Cells = Vec<Option<Estimate>>;

/// The results of one point of a sweep.
pub struct Outcome {
    /// The value of each varied key at this point.
    pub values: Vec<String>,
    /// The number of runs that finished.
    pub runs: u64,
    /// The number of runs that failed.
    pub failed: u64,
    /// Whether there are several runs and all have the same digest, so that the seed changed nothing.
    pub has_identical_runs: bool,
    /// The mean over the runs of each metric.
    pub estimates: Cells,
    /// The position of the point that this one is compared with, and how their means differ.
    pub differences: Option<(usize, Cells)>,
}

impl Study {
    /// Returns the position of each headline metric that some run has.
    pub(crate) fn headline(&self) -> Vec<usize> {
        // Under TCP, what became of the transfers says more than what became of their packets.
        let mut names = self.transfer_headline();
        let of_transport = self.transport_headline();
        let has_transport = !names.is_empty() || !of_transport.is_empty();
        names.extend(HEADLINE);
        // The table is wide with them, so a column of zeros makes room.
        if has_transport && !self.is_ever_positive("routing_load") {
            names.retain(|&name| name != "routing_load");
        }
        names.extend(of_transport);
        if self.has_watchdog_at_work() {
            names.extend(DETECTION_HEADLINE);
        }
        names.into_iter().filter_map(|name| self.position(name)).collect()
    }

    /// Returns whether some run had a verdict or a flagged node. Flags can outlast the warm-up,
    /// whose verdicts are not counted.
    fn has_watchdog_at_work(&self) -> bool {
        DETECTION_HEADLINE.into_iter().chain(["verdicts"]).any(|name| self.is_ever_positive(name))
    }

    fn is_ever_positive(&self, name: &str) -> bool {
        self.position(name).is_some_and(|metric| self.means(metric).any(|mean| mean > 0.0))
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.metrics.iter().position(|metric| metric == name)
    }

    /// Returns a metric's label and the unit that suits its values.
    pub(crate) fn quantity(&self, metric: usize) -> Quantity {
        Quantity::new(&self.metrics[metric], self.means(metric).fold(0.0, f64::max))
    }

    fn means(&self, metric: usize) -> impl Iterator<Item = f64> {
        self.points.iter().filter_map(move |point| Some(point.estimates[metric]?.mean))
    }

    /// Returns whether the mean of `metric` differs between any two points.
    pub(crate) fn varies(&self, metric: usize) -> bool {
        let mut means = self.means(metric);
        means.next().is_some_and(|first| means.any(|mean| mean != first))
    }

    /// Returns a table with a header and a row for each of the first `most` points. A row has the
    /// point's values and its headline metrics. With `as_differences`, it has the differences from
    /// the baseline instead, and points with no baseline are left out.
    pub fn overview(&self, most: usize, as_differences: bool) -> Vec<Vec<String>> {
        let shown: Vec<_> =
            self.headline().into_iter().map(|metric| (metric, self.quantity(metric))).collect();
        let mut header: Vec<String> = self.axes.iter().map(|(key, _)| key.clone()).collect();
        header.extend(shown.iter().map(|(_, quantity)| quantity.heading()));
        let row = |point: &Outcome| {
            let cells =
                if as_differences { &point.differences.as_ref()?.1 } else { &point.estimates };
            let text = |(metric, quantity): &(usize, Quantity)| match cells[*metric] {
                Some(estimate) => estimate_text(quantity.scaled(estimate), as_differences),
                None => NOTHING.to_owned(),
            };
            let values = point.values.iter().map(|value| clipped(value, 40));
            Some(values.chain(shown.iter().map(text)).collect())
        };
        let mut table = vec![header];
        table.extend(self.points.iter().filter_map(row).take(most));
        table
    }

    /// Describes the baseline of the differences as the `key = value` pairs that all baseline
    /// points share. It returns `None` if no point has differences.
    pub fn baseline(&self) -> Option<String> {
        let bases: Vec<&Outcome> = self
            .points
            .iter()
            .filter_map(|point| Some(&self.points[point.differences.as_ref()?.0]))
            .collect();
        let first = bases.first()?;
        let is_shared =
            |&axis: &usize| bases.iter().all(|base| base.values[axis] == first.values[axis]);
        let shared: Vec<_> = (0..self.axes.len())
            .filter(is_shared)
            .map(|axis| format!("{} = {}", self.axes[axis].0, first.values[axis]))
            .collect();
        Some(shared.join(", "))
    }
}

/// Formats an estimate as `mean ± half-width`, both to the half-width's second digit. With
/// `is_signed`, a mean that is not negative gets a plus sign.
pub(crate) fn estimate_text(Estimate { mean, ci95 }: Estimate, is_signed: bool) -> String {
    let limits = [10.0, 1.0, 0.1, 0.01, 0.001, 0.000_1];
    let known_half = ci95.filter(|&half| half > 1e-6);
    let decimals = known_half.map(|half| limits.iter().take_while(|&&limit| half < limit).count());
    let number = |value: f64| match decimals {
        _ if value.abs() >= 1000.0 => count(value.abs().round() as u64),
        Some(decimals) => format!("{:.decimals$}", value.abs()),
        None => rounded(value.abs()),
    };
    let margin = ci95.map(|half| format!(" ± {}", number(half))).unwrap_or_default();
    let sign = if mean < 0.0 {
        "-"
    } else if is_signed {
        "+"
    } else {
        ""
    };
    format!("{sign}{}{margin}", number(mean))
}
