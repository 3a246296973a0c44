//! The section that scores the defence as a detector of nodes.

mod distrust;
mod scores;
mod selection;

use hopwatch_metrics::history::MOST_NODES;
use hopwatch_metrics::summary::Detection;

use self::selection::{MOST_SHOWN, Selection};
use super::parts::{MOST_POINTS, NamedFigure, chart, series};
use crate::figure::{Chart, Stroke};
use crate::html::stored::StoredResults;
use crate::html::stored_trust::StoredNode;
use crate::page::Page;
use crate::row;
use crate::words::{count, counted, millis, percent};

/// The run's figures, if it has a defence at work.
fn figures_of(run: &StoredResults) -> Option<Detection> {
    let is_at_work = run.summary.watchdog.verdicts > 0 || run.trust.nodes.iter().any(was_flagged);
    run.summary.detection.filter(|_| is_at_work)
}

fn was_flagged(node: &StoredNode) -> bool {
    node.flagged > Some(0.0)
}

/// Says how many of the nodes that are honest at the end were ever flagged, if there are any.
fn honest_nodes_flagged(run: &StoredResults) -> Option<String> {
    let honest: Vec<_> = run.trust.nodes.iter().filter(|node| node.is_honest).collect();
    let flagged = honest.iter().filter(|node| was_flagged(node)).count();
    let text = format!("{} of {}", count(flagged as u64), count(honest.len() as u64));
    (!honest.is_empty()).then_some(text)
}

/// Adds a row with each of the headline figures that has a value.
pub(super) fn tiles(page: &mut Page, run: &StoredResults) {
    let Some(detection) = figures_of(run) else { return };
    let share = |share: Option<f64>| share.map(|share| percent(Some(share)));
    let tiles = [
        (share(detection.rate), "detection rate: offenders flagged"),
        (share(detection.false_positive_rate), "false positives: honest nodes flagged, on average"),
        (honest_nodes_flagged(run), "honest nodes flagged at some time"),
    ];
    page.tiles(tiles.into_iter().filter_map(|(value, label)| Some((value?, label))));
}

pub(super) fn section(page: &mut Page, run: &StoredResults) {
    let Some(detection) = figures_of(run) else { return };
    page.heading("Detection");
    page.paragraph(
        "A node is honest if its behaviour is FF or FD and nothing more, and it is no wormhole's \
         end. It is flagged while any other \
         honest node distrusts it. An offender is a node that refused a packet or forged a route while \
         it was not honest, in the warm-up or after it.",
    );
    let rows = offender_rows(&detection, run).into_iter().chain(honest_rows(&detection, run));
    page.definitions(rows);
    page.figures(over_time(run));

    let selection = Selection::new(run);
    if selection.nodes.is_empty() {
        return;
    }
    page.subheading("Who distrusts whom");
    describe_cuts(page, run, &selection);
    distrust::add(page, run, &selection);
    page.subheading("Each node's score");
    scores::add(page, run, &selection);
}

/// The name, the value and the meaning of each figure about the offenders.
fn offender_rows(detection: &Detection, run: &StoredResults) -> Vec<Vec<String>> {
    if detection.offenders == 0 {
        return vec![row!["Detection rate", percent(None), "There was no offender to detect."]];
    }
    let offenders = counted(detection.offenders, "offender");
    let mut rate =
        "The share of the offenders that were flagged after their first offence.".to_owned();
    if !run.trust.nodes.is_empty() {
        let detected = run.trust.nodes.iter().filter(|node| node.time_to_detect_s.is_some());
        rate += &format!(" That is {} of {offenders}.", count(detected.count() as u64));
    }
    let mut rows = vec![row!["Detection rate", percent(detection.rate), rate]];
    if let Some(seconds) = detection.time_to_detect_s {
        rows.push(row![
            "Time to detect",
            millis(Some(seconds * 1e3)),
            "The median time from the first offence to the flag, of those that were flagged. It is 0 \
             for one that was flagged already."
        ]);
    }
    rows.push(row![
        "Missed",
        count(detection.missed),
        "The offenders' refusals that brought no accusation, even if the rule excuses them."
    ]);
    rows
}

/// The same for the figures about the honest nodes.
fn honest_rows(detection: &Detection, run: &StoredResults) -> Vec<Vec<String>> {
    let mut rows = vec![row![
        "False positives",
        percent(detection.false_positive_rate),
        "The share of the honest nodes that are flagged, averaged over the time after the warm-up."
    ]];
    if let Some(value) = honest_nodes_flagged(run) {
        let mut meaning = "Those that were flagged at some time after the warm-up.".to_owned();
        if run.trust.nodes.iter().any(|node| node.first_behaviour != node.behaviour) {
            meaning += " A node counts here if it is honest at the end.";
        }
        rows.push(row!["Honest nodes flagged", value, meaning]);
    }
    rows.push(row![
        "False distrust",
        percent(detection.false_distrust),
        "The share of the ordered pairs of honest nodes in which the first distrusts the second, \
         averaged over the same time."
    ]);
    rows
}

/// Draws detection and false positives against time, each if it has any values.
fn over_time(run: &StoredResults) -> Vec<NamedFigure> {
    let plot = |title: &str, least_top: f64, lines: [(&str, &str); 2]| {
        let mut all = Vec::new();
        for (group, (column, label)) in lines.into_iter().enumerate() {
            let shares = run.over_time(column, MOST_POINTS).into_iter();
            let points: Vec<_> = shares.map(|(time, share)| (time, 100.0 * share)).collect();
            if !points.is_empty() {
                // The first three groups have the colours of FF, FD and DD.
                all.push(series(label, 3 + group, Stroke::Measured, points));
            }
        }
        let chart = chart(title, "Time (s)", "Share (%)", all);
        let chart = Chart { y_includes: vec![0.0, least_top], legend_columns: 1, ..chart };
        (!chart.series.is_empty()).then(|| chart.figure())
    };
    let detected = [
        ("detection_rate", "Offenders detected so far"),
        ("attackers_flagged", "Flagged now, of the nodes that are not honest"),
    ];
    let wronged = [
        ("false_positive_rate", "Honest nodes that are flagged"),
        ("false_distrust", "Pairs of honest nodes with distrust"),
    ];
    let figures = [
        ("detection", plot("Detection over time", 100.0, detected)),
        // An axis up to 100% would make a tenth of the honest nodes look like none.
        ("false-positives", plot("False positives over time", 5.0, wronged)),
    ];
    figures.into_iter().filter_map(|(name, figure)| Some((name, figure?))).collect()
}

/// Says what the tables and the figures of a large network leave out.
fn describe_cuts(page: &mut Page, run: &StoredResults, selection: &Selection) {
    let nodes = count(run.summary.nodes as u64);
    let followed = run.trust.scores.len();
    if run.summary.nodes > MOST_NODES {
        page.paragraph(&format!(
            "distrust.csv and scores.csv follow {} of the {nodes} nodes: the first to be judged, up to {half} \
             honest ones and {half} others. distrust.csv has the first {MOST_NODES} nodes to distrust any of \
             them. The figures above cover the whole network.",
            count(followed as u64),
            half = MOST_NODES / 2
        ));
    }
    if followed > MOST_SHOWN {
        page.paragraph(&format!(
            "The heat maps have room for {} of the {nodes} nodes. They show an even selection from the \
             most flagged to the least, of the honest nodes and of the others.",
            selection.nodes.len()
        ));
    }
}
