//! The report of a sweep.

use crate::page::Page;
use crate::study::{NamedPlot, Plot, Study, estimate_text};
use crate::words::{count, counted};

const MOST_ROWS: usize = 200;

/// Adds the table of each point's headline metrics, or of their differences from the baseline.
fn overview_table(page: &mut Page, study: &Study, as_differences: bool) {
    let mut rows = study.overview(MOST_ROWS, as_differences);
    let header = rows.remove(0);
    page.table(
        &header.iter().map(String::as_str).collect::<Vec<_>>(),
        rows.into_iter().map(|row| (false, row)),
    );
    if study.points.len() > MOST_ROWS {
        page.paragraph(&format!("These are the first {MOST_ROWS}; the CSV files have all."));
    }
}

/// Returns the HTML report of a sweep.
pub fn sweep_page(study: &Study) -> String {
    let mut page = Page::new(&study.title);
    let runs: u64 = study.points.iter().map(|point| point.runs).sum();
    let failed: u64 = study.points.iter().map(|point| point.failed).sum();
    page.paragraph(&format!(
        "A sweep of {} with {} each. Every figure is the mean of the runs' own figures, with its 95% interval. The folder `figures` has the headline plots as SVG, PDF and CSV.",
        counted(study.points.len() as u64, "point"),
        counted(study.seeds.into(), "seed")
    ));
    let missing = study.points.len() as u64 * u64::from(study.seeds) - runs - failed;
    let mut tiles = vec![
        (count(runs), "runs"),
        (count(study.points.len() as u64), "points"),
        (count(study.seeds.into()), "seeds"),
    ];
    if failed > 0 {
        tiles.push((count(failed), "runs failed; see runs.csv"));
    }
    if missing > 0 {
        tiles.push((count(missing), "runs still to do"));
    }
    page.tiles(tiles);
    for note in study.notes() {
        page.paragraph(&note);
    }
    let headline = study.headline();
    let others = (0..study.metrics.len()).filter(|metric| !headline.contains(metric));
    let (varying, steady): (Vec<usize>, Vec<usize>) =
        others.partition(|&metric| study.varies(metric));
    for plot in study.plots() {
        plot_section(&mut page, &plot, &headline, &varying);
    }
    page.heading("Each point");
    overview_table(&mut page, study, false);
    if let Some(baseline) = study.baseline() {
        page.heading(&format!("Differences from {baseline}"));
        page.paragraph(
            "Runs with the same seed are paired, which takes out the chance that they share.",
        );
        overview_table(&mut page, study, true);
    }
    page.folded("Metrics that are the same at every point", |page| {
        let row = |&metric: &usize| {
            let estimate = study.points.iter().find_map(|point| point.estimates[metric])?;
            let quantity = study.quantity(metric);
            Some((false, vec![quantity.label(), estimate_text(quantity.scaled(estimate), false)]))
        };
        page.table(&["metric", "value"], steady.iter().filter_map(row));
    });
    page.finish()
}

/// Adds the figures against one key: every panel of the headline metrics, and folded away, the
/// first panel of the `others`.
fn plot_section(page: &mut Page, plot: &Plot, headline: &[usize], others: &[usize]) {
    let add_figures = |page: &mut Page, metrics: &[usize], most_panels: usize| {
        let figures = metrics.iter().flat_map(|&metric| plot.figures(metric, most_panels));
        page.figures(figures.map(|NamedPlot { name, figure, .. }| (name, figure)));
    };
    page.heading(&plot.x_name());
    if !plot.shows_every_point() {
        page.paragraph(
            "There are more values than the figures have room for. summary.csv has all.",
        );
    }
    add_figures(page, headline, usize::MAX);
    if !others.is_empty() {
        let summary = format!("{} that vary", counted(others.len() as u64, "more metric"));
        page.folded(&summary, |page| add_figures(page, others, 1));
    }
}
