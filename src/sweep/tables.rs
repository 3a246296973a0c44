//! A sweep's statistics, and its tables.

use std::collections::BTreeSet;

use hopwatch_metrics::stats::Estimate;
use hopwatch_report::cells;
use hopwatch_report::cells::{Cell, csv_rows};
use hopwatch_report::html::{Cells, Outcome, Study};

use super::record::{merge, rank};
use super::{Record, Sweep};
use crate::error::Result;

pub(super) fn study(sweep: &Sweep) -> Result<Study> {
    let design = &sweep.design;
    let names: BTreeSet<&String> =
        sweep.runs().flat_map(|(_, record)| record.metric_names()).collect();
    let mut metrics: Vec<String> = names.into_iter().cloned().collect();
    metrics.sort_by_key(|name| rank(name));
    let by_seed =
        |point: usize| design.seeds().map(move |seed| sweep.record(&design.points[point].id, seed));
    let outcome = |point: usize| {
        let (done, failed): (Vec<&Record>, Vec<&Record>) =
            by_seed(point).flatten().partition(|record| record.error.is_none());
        let compare = |base: usize| {
            let pairs: Vec<(&Record, &Record)> =
                by_seed(point).zip(by_seed(base)).filter_map(|(own, base)| own.zip(base)).collect();
            let difference = |name: &String| {
                estimate(
                    pairs
                        .iter()
                        .filter_map(|(own, base)| Some(own.metric(name)? - base.metric(name)?)),
                )
            };
            (base, metrics.iter().map(difference).collect())
        };
        Ok(Outcome {
            values: design.values(point).into_iter().map(str::to_owned).collect(),
            runs: done.len() as u64,
            failed: failed.len() as u64,
            estimates: estimates(&metrics, &done)?,
            differences: design.baseline_of(point).map(compare),
        })
    };
    let points = (0..design.points.len()).map(outcome).collect::<Result<_>>()?;
    Ok(Study {
        title: design.title.clone(),
        axes: design.axes.clone(),
        seeds: design.seeds,
        metrics,
        points,
    })
}

fn estimate(samples: impl Iterator<Item = f64>) -> Option<Estimate> {
    Some(samples.collect::<Vec<_>>())
        .filter(|samples| !samples.is_empty())
        .map(|samples| Estimate::of(&samples))
}

/// A percentile is that of the merged histograms. Its interval comes from the runs' own percentiles.
fn estimates(metrics: &[String], runs: &[&Record]) -> Result<Cells> {
    let merged = merge(runs)?.summary();
    let of = |name: &String| {
        let own = estimate(runs.iter().filter_map(|run| run.metric(name)))?;
        let percentile = match &**name {
            "latency_p50_ms" => merged.p50,
            "latency_p90_ms" => merged.p90,
            "latency_p99_ms" => merged.p99,
            "latency_p999_ms" => merged.p999,
            _ => None,
        };
        Some(Estimate { mean: percentile.unwrap_or(own.mean), ..own })
    };
    Ok(metrics.iter().map(of).collect())
}

fn header<'a>(study: &'a Study, rest: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    study.axes.iter().map(|(key, _)| &**key).chain(rest).map(Cell::cell).collect()
}

/// A value that is a number stays one, even if it is negative.
fn value_cell(value: &str) -> String {
    if value.parse::<f64>().is_ok() { value.to_owned() } else { value.cell() }
}

pub(super) fn runs(sweep: &Sweep, study: &Study) -> Vec<u8> {
    let names = ["seed", "digest"]
        .into_iter()
        .chain(study.metrics.iter().map(String::as_str))
        .chain(["error", "wall_s"]);
    let rows = sweep.runs().map(|(values, run)| {
        let metrics = study.metrics.iter().map(|name| run.metric(name).cell());
        let error = run.error.as_deref().and_then(|error| error.lines().next()).unwrap_or_default();
        values
            .into_iter()
            .map(value_cell)
            .chain(cells![run.seed, run.digest])
            .chain(metrics)
            .chain(cells![error, run.wall_s])
            .collect()
    });
    csv_rows([header(study, names)].into_iter().chain(rows))
}

/// `before` names the columns between the keys and the metrics, and `row` gives their cells and the metrics'.
fn with_intervals<'s>(
    study: &'s Study,
    before: Vec<String>,
    row: impl Fn(&'s Outcome) -> Option<(Vec<String>, &'s Cells)>,
) -> Vec<u8> {
    let names: Vec<String> = before
        .into_iter()
        .chain(study.metrics.iter().flat_map(|name| [name.clone(), format!("{name}_ci95")]))
        .collect();
    let rows = study.points.iter().filter_map(|point| {
        let (before, estimates) = row(point)?;
        let figures = estimates.iter().flat_map(|estimate| {
            cells![
                estimate.map(|estimate| estimate.mean),
                estimate.and_then(|estimate| estimate.ci95)
            ]
        });
        Some(
            point
                .values
                .iter()
                .map(|value| value_cell(value))
                .chain(before)
                .chain(figures)
                .collect(),
        )
    });
    csv_rows([header(study, names.iter().map(String::as_str))].into_iter().chain(rows))
}

pub(super) fn summary(study: &Study) -> Vec<u8> {
    with_intervals(study, cells!["runs", "failed"], |point| {
        Some((cells![point.runs, point.failed], &point.estimates))
    })
}

pub(super) fn differences(study: &Study) -> Vec<u8> {
    let names = study
        .axes
        .iter()
        .map(|(key, _)| format!("baseline_{key}"))
        .chain(["runs".to_owned()])
        .collect();
    with_intervals(study, names, |point| {
        let (base, differences) = point.differences.as_ref()?;
        let base = &study.points[*base];
        Some((
            base.values
                .iter()
                .map(|value| value_cell(value))
                .chain(cells![point.runs.min(base.runs)])
                .collect(),
            differences,
        ))
    })
}
