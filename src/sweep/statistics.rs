//! A sweep's statistics. Each figure is the mean of the runs' own figures, and each difference is
//! the difference of two such means.

use std::collections::BTreeSet;

use hopwatch_metrics::stats::Estimate;
use hopwatch_report::study::{Cells, Outcome, Study};

use super::record::rank;
use super::{Record, Sweep};

/// Computes the statistics of every point of a sweep from the records of its runs.
pub(super) fn study(sweep: &Sweep) -> Study {
    let design = &sweep.design;
    let names: BTreeSet<&String> =
        sweep.runs().flat_map(|(_, record)| record.metric_names()).collect();
    let mut metrics: Vec<String> = names.into_iter().cloned().collect();
    metrics.sort_by_key(|name| rank(name));
    let points = (0..design.points.len()).map(|point| outcome(sweep, &metrics, point)).collect();
    Study {
        title: design.title.clone(),
        axes: design.axes.clone(),
        seeds: design.seeds,
        metrics,
        points,
    }
}

/// Returns the record of each of a point's seeds in order, with `None` for a run not yet made.
pub(super) fn records_by_seed(
    sweep: &Sweep,
    point: usize,
) -> impl Iterator<Item = Option<&Record>> {
    let design = &sweep.design;
    design.seeds().map(move |seed| sweep.record(&design.points[point].id, seed))
}

/// Returns a metric of each of a point's runs, with `None` for a run that has no value for it.
pub(super) fn samples(runs: &[Option<&Record>], metric: &str) -> Vec<Option<f64>> {
    runs.iter().map(|run| (*run)?.metric(metric)).collect()
}

/// Returns the mean of the samples with its interval, or `None` if there are no samples.
pub(super) fn estimate(samples: impl Iterator<Item = f64>) -> Option<Estimate> {
    let samples: Vec<f64> = samples.collect();
    if samples.is_empty() { None } else { Some(Estimate::of(&samples)) }
}

/// Returns whether several of a point's runs have finished, and all of those have the same digest.
fn are_identical(runs: &[Option<&Record>]) -> bool {
    let finished = runs.iter().flatten().filter(|run| run.error.is_none());
    let digests: Vec<&String> = finished.map(|run| &run.digest).collect();
    digests.len() > 1 && digests.iter().all(|digest| *digest == digests[0])
}

/// Computes one point's estimates, and its differences from its baseline if it has one.
fn outcome(sweep: &Sweep, metrics: &[String], point: usize) -> Outcome {
    let design = &sweep.design;
    let runs: Vec<_> = records_by_seed(sweep, point).collect();
    let failed = runs.iter().flatten().filter(|run| run.error.is_some()).count();
    let differences = |base: usize| -> Cells {
        let base_runs: Vec<_> = records_by_seed(sweep, base).collect();
        let difference = |metric: &String| {
            Estimate::of_partly_paired_difference(
                &samples(&runs, metric),
                &samples(&base_runs, metric),
            )
        };
        metrics.iter().map(difference).collect()
    };
    Outcome {
        values: design.values(point).into_iter().map(str::to_owned).collect(),
        runs: (runs.iter().flatten().count() - failed) as u64,
        failed: failed as u64,
        has_identical_runs: are_identical(&runs),
        estimates: metrics
            .iter()
            .map(|metric| estimate(samples(&runs, metric).into_iter().flatten()))
            .collect(),
        differences: design.baseline_of(point).map(|base| (base, differences(base))),
    }
}
