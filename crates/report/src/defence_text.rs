//! The terminal's sections on the defence: how it treated nodes, and its verdicts on packets.

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Summary;
use hopwatch_metrics::tables::NodeRow;

use crate::row;
use crate::table::columns;
use crate::words::{count, counted, largest_first, meaning, percent, rounded};

/// Formats how many attackers and honest nodes the defence flagged, if there is a defence at work.
pub(crate) fn detection(results: &Results) -> Option<String> {
    let summary = &results.summary;
    let detection = summary.detection?;
    let was_flagged = |node: &&NodeRow| node.detection.flagged > Some(0.0);
    if summary.watchdog.verdicts == 0 && !results.nodes.iter().any(|node| was_flagged(&node)) {
        return None;
    }
    let mut rows = Vec::new();
    if detection.offenders > 0 {
        let offenders = format!("of {}", counted(detection.offenders, "offender"));
        rows.push(row!["detected", percent(detection.rate), offenders]);
        if let Some(seconds) = detection.time_to_detect_s {
            let time = format!("{} s", rounded(seconds));
            rows.push(row!["time to detect", time, "the median, from the first offence"]);
        }
        rows.push(row!["missed", count(detection.missed), "their refusals that went unaccused"]);
    }
    let honest = || results.nodes.iter().filter(|node| node.detection.is_honest);
    let ever = format!(
        "of honest nodes, on average; at some time, {} of the {} that ended honest",
        count(honest().filter(was_flagged).count() as u64),
        count(honest().count() as u64)
    );
    rows.push(row!["false positives", percent(detection.false_positive_rate), ever]);
    rows.push(row![
        "false distrust",
        percent(detection.false_distrust),
        "of pairs of honest nodes"
    ]);
    let legend = "a node is flagged while any honest node distrusts it";
    Some(format!("Detection ({legend})\n{}", columns("<><", &rows)))
}

/// Formats the watchdog's true, false and missed accusations, if it gave any verdicts.
pub(crate) fn watchdog(summary: &Summary) -> Option<String> {
    let watchdog = &summary.watchdog;
    let mut rows = vec![
        row!["true accusations", count(watchdog.true_accusations)],
        row!["false accusations", count(watchdog.false_accusations)],
    ];
    let causes = largest_first(&watchdog.false_by_cause).into_iter();
    rows.extend(
        causes.map(|(cause, number)| row![format!("  {cause}"), count(number), meaning(cause)]),
    );
    rows.push(row![
        "missed",
        count(watchdog.missed),
        "a refusal of a trusted source that went unaccused"
    ]);
    (watchdog.verdicts > 0).then(|| {
        format!("Watchdog: {}\n{}", counted(watchdog.verdicts, "verdict"), columns("<><", &rows))
    })
}
