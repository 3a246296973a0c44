//! The terminal's sections on the defence: how it treated nodes, and its verdicts on packets.

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Summary;
use hopwatch_metrics::tables::NodeRow;

use crate::row;
use crate::table::columns;
use crate::words::{clipped, count, counted, largest_first, meaning, percent, rounded};

/// The most flagged nodes that are named.
const MOST_NAMES: usize = 8;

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
    for (label, is_honest) in [("attackers flagged", false), ("honest nodes flagged", true)] {
        let nodes = results.nodes.iter().filter(|node| node.detection.is_honest == is_honest);
        rows.extend(flagged_at_the_end(label, nodes));
    }
    let legend = "a node is flagged while any honest node distrusts it";
    Some(format!("Detection ({legend})\n{}", columns("<><", &rows)))
}

/// The row that says how many of these nodes are flagged at the end, and names the first of them.
fn flagged_at_the_end<'a>(
    label: &str,
    nodes: impl Iterator<Item = &'a NodeRow> + Clone,
) -> Option<Vec<String>> {
    let all = nodes.clone().count() as u64;
    let flagged: Vec<&NodeRow> = nodes.filter(|node| node.detection.distrusted_by > 0).collect();
    let mut names: Vec<String> =
        flagged.iter().take(MOST_NAMES).map(|node| clipped(node.node.as_str(), 20)).collect();
    if flagged.len() > MOST_NAMES {
        names.push("...".to_owned());
    }
    let mut remark = format!("of {}, at the end", count(all));
    if !names.is_empty() {
        remark += &format!(": {}", names.join(", "));
    }
    (all > 0).then(|| row![label, count(flagged.len() as u64), remark])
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
