//! A sweep's tables.
//!
//! A metric's own column keeps the definition that it was released with: a latency percentile is that
//! of all a point's packets, and a difference uses only the seeds that have the metric at both points.
//! Where that can depart from the study's figure, a further column has the study's.

use hopwatch_metrics::stats::Estimate;
use hopwatch_report::cells;
use hopwatch_report::cells::{Cell, csv_rows};
use hopwatch_report::study::{Cells, Outcome, Study};

use super::record::merge;
use super::statistics::{estimate, records_by_seed, samples};
use super::{Record, Sweep};
use crate::error::Result;

/// What ends the name of a column that has the study's figure.
const RUN_MEAN: &str = "_run_mean";

/// Returns a header row: the keys that the sweep varies, and then the names in `rest`.
fn header<'a>(study: &'a Study, rest: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    study.axes.iter().map(|(key, _)| &**key).chain(rest).map(Cell::cell).collect()
}

/// Formats a varied key's value as a CSV cell. A number is left as it is, even a negative one,
/// which would otherwise be escaped as a spreadsheet formula.
pub(super) fn value_cell(value: &str) -> String {
    if value.parse::<f64>().is_ok() { value.to_owned() } else { value.cell() }
}

/// Formats a point's value of each varied key as a CSV cell.
fn value_cells(point: &Outcome) -> Vec<String> {
    point.values.iter().map(|value| value_cell(value)).collect()
}

/// Returns the contents of `runs.csv`, which has a row for each run.
pub(super) fn runs(sweep: &Sweep, study: &Study) -> Vec<u8> {
    let has_kept_runs = sweep.folder.path.join("runs").is_dir();
    let mut names = vec!["seed", "digest"];
    names.extend(study.metrics.iter().map(String::as_str));
    names.extend(["error", "wall_s"]);
    names.extend(has_kept_runs.then_some("directory"));
    let mut rows = vec![header(study, names)];
    for (position, point) in sweep.design.points.iter().enumerate() {
        for run in records_by_seed(sweep, position).flatten() {
            let error =
                run.error.as_deref().and_then(|error| error.lines().next()).unwrap_or_default();
            let mut row = value_cells(&study.points[position]);
            row.extend(cells![run.seed, run.digest]);
            row.extend(study.metrics.iter().map(|name| run.metric(name).cell()));
            row.extend(cells![error, run.wall_s]);
            if has_kept_runs {
                row.push(if sweep.is_kept(point, run.seed) {
                    point.run_folder(run.seed)
                } else {
                    String::new()
                });
            }
            rows.push(row);
        }
    }
    csv_rows(rows.into_iter())
}

/// The columns of figures that `summary.csv` and `differences.csv` share.
pub(super) struct FigureColumns<'a> {
    sweep: &'a Sweep,
    study: &'a Study,
    /// The positions of the metrics that get a further column for the study's figure.
    with_run_means: Vec<usize>,
}

impl<'a> FigureColumns<'a> {
    pub(super) fn new(sweep: &'a Sweep, study: &'a Study) -> Self {
        let mut columns = Self { sweep, study, with_run_means: Vec::new() };
        let needs_column = |&metric: &usize| {
            study.metrics[metric].starts_with("latency_") || columns.has_unpaired_runs(metric)
        };
        columns.with_run_means = (0..study.metrics.len()).filter(needs_column).collect();
        columns
    }

    /// Returns the contents of `summary.csv`, which has each point's means and intervals.
    pub(super) fn summary(&self) -> Result<Vec<u8>> {
        let mut rows = vec![self.header(cells!["runs", "failed"])];
        for (position, point) in self.study.points.iter().enumerate() {
            let mut row = value_cells(point);
            row.extend(cells![point.runs, point.failed]);
            row.extend(self.cells(self.with_pooled_percentiles(position)?, &point.estimates));
            rows.push(row);
        }
        Ok(csv_rows(rows.into_iter()))
    }

    /// Returns the contents of `differences.csv`, which compares each point with its baseline.
    pub(super) fn differences(&self) -> Vec<u8> {
        let Self { study, .. } = self;
        let mut names: Vec<String> =
            study.axes.iter().map(|(key, _)| format!("baseline_{key}")).collect();
        names.push("runs".to_owned());
        let mut rows = vec![self.header(names)];
        for (position, point) in study.points.iter().enumerate() {
            let Some((base, differences)) = &point.differences else { continue };
            let mut row = value_cells(point);
            row.extend(value_cells(&study.points[*base]));
            row.push(point.runs.min(study.points[*base].runs).cell());
            row.extend(self.cells(self.differences_of_pairs(position, *base), differences));
            rows.push(row);
        }
        csv_rows(rows.into_iter())
    }

    /// Returns the header row, with `names` between the varied keys and the figures.
    fn header(&self, mut names: Vec<String>) -> Vec<String> {
        let metrics = &self.study.metrics;
        let run_means =
            self.with_run_means.iter().map(|&metric| format!("{}{RUN_MEAN}", metrics[metric]));
        for name in metrics.iter().cloned().chain(run_means) {
            names.extend([name.clone(), format!("{name}_ci95")]);
        }
        header(self.study, names.iter().map(String::as_str))
    }

    /// Returns a row's figures: those of the metrics' own columns, and then those of the study.
    fn cells(&self, own: Cells, of_study: &Cells) -> impl Iterator<Item = String> {
        let run_means = self.with_run_means.iter().map(|&metric| of_study[metric]);
        own.into_iter().chain(run_means).flat_map(|estimate| {
            cells![estimate.map(|it| it.mean), estimate.and_then(|it| it.ci95)]
        })
    }

    /// Returns a point's estimates, with each latency percentile taken from its merged histograms.
    fn with_pooled_percentiles(&self, point: usize) -> Result<Cells> {
        let runs: Vec<&Record> = records_by_seed(self.sweep, point).flatten().collect();
        let merged = merge(&runs)?.summary();
        let pooled = |(metric, estimate): (&String, &Option<Estimate>)| {
            let percentile = match &**metric {
                "latency_p50_ms" => merged.p50,
                "latency_p90_ms" => merged.p90,
                "latency_p99_ms" => merged.p99,
                "latency_p999_ms" => merged.p999,
                _ => None,
            };
            estimate.map(|own| Estimate { mean: percentile.unwrap_or(own.mean), ..own })
        };
        Ok(self.study.metrics.iter().zip(&self.study.points[point].estimates).map(pooled).collect())
    }

    /// Returns a metric's value at `point` and at `base`, for each seed.
    fn pairs(
        &self,
        metric: &str,
        point: usize,
        base: usize,
    ) -> impl Iterator<Item = (Option<f64>, Option<f64>)> + use<> {
        let [own, base] = [point, base]
            .map(|point| samples(&records_by_seed(self.sweep, point).collect::<Vec<_>>(), metric));
        own.into_iter().zip(base)
    }

    /// Estimates each metric at `point` minus that at `base`, from the seeds for which both have it.
    fn differences_of_pairs(&self, point: usize, base: usize) -> Cells {
        let difference = |metric: &String| {
            estimate(self.pairs(metric, point, base).filter_map(|(own, base)| Some(own? - base?)))
        };
        self.study.metrics.iter().map(difference).collect()
    }

    /// Returns whether some difference in a metric rests on a seed that has it at only one point.
    fn has_unpaired_runs(&self, metric: usize) -> bool {
        self.study.points.iter().enumerate().any(|(position, point)| {
            let Some((base, differences)) = &point.differences else { return false };
            let mut pairs = self.pairs(&self.study.metrics[metric], position, *base);
            differences[metric].is_some()
                && pairs.any(|(own, base)| own.is_some() != base.is_some())
        })
    }
}
