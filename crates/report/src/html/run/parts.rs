//! What the sections of a run's report are made of.

use crate::figure::{Chart, Figure, Point, Series, Stroke};
use crate::page::Page;
use crate::words::meaning;

/// A plot against time is averaged down to at most this many points.
pub(super) const MOST_POINTS: usize = 400;

/// A figure, with the name under which its SVG and CSV files are saved.
pub(super) type NamedFigure = (&'static str, Figure);

/// Adds a heading, the figures and a note below them. It adds nothing if there are no figures.
pub(super) fn section(page: &mut Page, heading: &str, note: &str, figures: Vec<NamedFigure>) {
    if !figures.is_empty() {
        page.heading(heading);
        page.figures(figures);
        if !note.is_empty() {
            page.paragraph(note);
        }
    }
}

/// Returns a sentence for each drop reason or cause in `names` that says what it means.
pub(super) fn glossary<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| format!("{name}: {}. ", meaning(name))).collect()
}

/// Returns a chart with no legend, whose y axis includes zero.
pub(super) fn chart(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Chart {
    let [title, x_label, y_label] = [title, x_label, y_label].map(str::to_owned);
    Chart { title, x_label, y_label, y_includes: vec![0.0], series, ..Chart::default() }
}

/// Returns a series whose points have no confidence intervals.
pub(super) fn series(
    label: &str,
    group: usize,
    stroke: Stroke,
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Series {
    Series {
        label: label.to_owned(),
        group: Some(group),
        stroke,
        points: points.into_iter().map(|(x, y)| Point::exact(x, y)).collect(),
    }
}
