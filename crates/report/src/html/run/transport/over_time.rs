//! The goodput, the window and the round trips of the flow that the reader picks.

use hopwatch_metrics::summary::Flow;

use super::goodput::spans;
use super::{flow_label, pick_flows, rtt_histogram};
use crate::cells::{Cell, csv_text};
use crate::figure::{Chart, Figure, Stroke};
use crate::html::run::parts::{chart, series};
use crate::html::stored::StoredResults;
use crate::html::stored_flows::StoredSample;
use crate::page::Page;
use crate::paths::flow_sentences;
use crate::transport_words::has_tcp;
use crate::words::{count, rate_unit};

/// The most flows in the list.
pub(super) const MOST_FLOWS: usize = 20;
/// The most points of all flows' lines of one kind together, which bounds the size of the page.
const ALL_POINTS: usize = 2000;
const MOST_GOODPUT_SPANS: usize = 100;
const IN_ORDER: &str = "TCP's goodput is what the application reads, in order. It stalls behind a lost segment, and can then briefly exceed the rate of the links.";

pub(super) fn section(page: &mut Page, run: &StoredResults) {
    let summary = &run.summary;
    let numbers = pick_flows(run, MOST_FLOWS);
    if numbers.is_empty() {
        return;
    }
    page.heading("Flows over time");
    if numbers.len() < run.flows.timelines.len() {
        page.paragraph(&format!(
            "The list has {} of the {} flows, evenly spread from the least goodput to the greatest. flow_timeline.csv and rtt.csv have the others.",
            numbers.len(),
            count(summary.flows.len() as u64)
        ));
    }
    let titles: Vec<String> = numbers.iter().map(|&number| flow_label(summary, number)).collect();
    page.panels("Flow", &titles, |page, position| {
        let number = numbers[position];
        page.paragraph(&flow_sentences(summary, &summary.flows[number]).join(" "));
        page.figures(figures(run, number, ALL_POINTS / numbers.len()));
    });
    if has_tcp(summary) {
        page.paragraph(IN_ORDER);
    }
}

/// Draws each figure that a flow has data for, with the name under which it is saved.
fn figures(run: &StoredResults, number: usize, most_points: usize) -> Vec<(String, Figure)> {
    let samples = &run.flows.timelines[&number];
    let rtts = run.flows.rtts.get(&number);
    let title = |subject: &str| format!("{subject} of flow {number}");
    let figures = [
        ("goodput", Some(goodput(&title("Goodput"), &run.summary.flows[number], samples))),
        ("window", window(&title("Congestion window"), samples, most_points)),
        ("rtt", rtt(&title("Round-trip time"), samples, most_points)),
        ("rtt-histogram", rtts.map(|buckets| rtt_histogram(buckets, &title("Round trips")))),
    ];
    let named =
        |(name, figure): (&str, Option<Figure>)| Some((format!("flow-{number}-{name}"), figure?));
    figures.into_iter().filter_map(named).collect()
}

/// Draws the goodput as steps, each as wide as the span that it is the mean of.
fn goodput(title: &str, flow: &Flow, samples: &[StoredSample]) -> Figure {
    let spans = spans(flow, samples, MOST_GOODPUT_SPANS);
    let (name, unit) = rate_unit(spans.iter().map(|span| span.goodput_bps).fold(0.0, f64::max));
    let corners = spans
        .iter()
        .flat_map(|span| [span.start_s, span.end_s].map(|time| (time, span.goodput_bps / unit)));
    let rows = spans.iter().map(|span| cells![span.start_s, span.end_s, span.goodput_bps.round()]);
    line(title, &format!("Goodput ({name})"), samples, corners.collect())
        .with_csv(csv_text("start_s,end_s,goodput_bps", rows))
}

/// Draws the window at the end of each group of samples, if the flow has a window.
fn window(title: &str, samples: &[StoredSample], most_points: usize) -> Option<Figure> {
    let points =
        over_time(samples, most_points, |group| Some(group.last()?.window_bytes? as f64 / 1e3))?;
    let csv = points_csv("time_s,window_kb", &points);
    Some(line(title, "Window (kB)", samples, points).with_csv(csv))
}

/// Draws the mean of the round-trip times of each group of samples, if the flow has any.
fn rtt(title: &str, samples: &[StoredSample], most_points: usize) -> Option<Figure> {
    let points = over_time(samples, most_points, |group| {
        let times: Vec<f64> = group.iter().filter_map(|sample| sample.rtt_ms).collect();
        (!times.is_empty()).then(|| times.iter().sum::<f64>() / times.len() as f64)
    })?;
    let csv = points_csv("time_s,rtt_ms", &points);
    Some(line(title, "Round-trip time (ms)", samples, points).with_csv(csv))
}

/// Gathers the samples into at most `most` groups, and returns the end and the value of each group
/// that has one. It returns `None` if no group has.
fn over_time(
    samples: &[StoredSample],
    most: usize,
    value: fn(&[StoredSample]) -> Option<f64>,
) -> Option<Vec<(f64, f64)>> {
    let groups = samples.chunks(samples.len().div_ceil(most).max(1));
    let points: Vec<_> =
        groups.filter_map(|group| Some((group.last()?.end_s, value(group)?))).collect();
    (!points.is_empty()).then_some(points)
}

/// Draws a line over the whole time of the samples, so that a flow's charts share their time axis.
fn line(title: &str, y_label: &str, samples: &[StoredSample], points: Vec<(f64, f64)>) -> Figure {
    let start_s = samples.first().map(|sample| sample.start_s);
    let end_s = samples.last().map(|sample| sample.end_s);
    let chart = chart(title, "Time (s)", y_label, vec![series(y_label, 0, Stroke::Line, points)]);
    Chart { x_includes: start_s.into_iter().chain(end_s).collect(), ..chart }.figure()
}

fn points_csv(header: &str, points: &[(f64, f64)]) -> String {
    csv_text(header, points.iter().map(|(time, value)| cells![time, value]))
}
