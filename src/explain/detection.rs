//! How the defence treated one node: whether it was flagged, when, and by whom.

use hopwatch_metrics::history::{Distruster, NodeHistory, ScoreSample};
use hopwatch_metrics::tables::NodeDetection;
use hopwatch_report::row;
use hopwatch_report::table::columns;
use hopwatch_report::words::{NOTHING, count, counted, percent, rounded};

/// The most holders that are listed.
const MOST_HOLDERS: usize = 10;
/// The most times at which the score is shown.
const MOST_TIMES: usize = 8;

/// Tells the node's figures, its score over time, and who distrusted it.
pub(super) fn detection_story(detection: &NodeDetection, history: &NodeHistory) -> String {
    let sections =
        [Some(figures(detection, history)), scores(&history.scores), distrusters(history)];
    sections.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

fn seconds(time_s: f64) -> String {
    format!("{time_s:.3} s")
}

fn score(score: Option<f64>) -> String {
    score.map_or(NOTHING.to_owned(), rounded)
}

fn figures(detection: &NodeDetection, history: &NodeHistory) -> String {
    let when =
        |time_s: Option<f64>| time_s.map_or("never".to_owned(), |it| format!("at {}", seconds(it)));
    let has_reformed = detection.is_honest && detection.first_offence_s.is_some();
    let has_changed = history.scores.iter().any(|sample| sample.is_honest != detection.is_honest);
    let honesty = match (detection.is_honest, has_changed || has_reformed) {
        (true, false) => "yes",
        (true, true) => "at the end, but not all the time",
        (false, false) => "no",
        (false, true) => "not at the end, but for part of the time",
    };
    let mut rows = vec![
        row!["honest", honesty],
        row!["first offence", when(detection.first_offence_s)],
        row!["first flagged", when(history.first_flagged_s)],
    ];
    if detection.first_offence_s.is_some() {
        let delay = |time_s| format!("{} after its first offence", seconds(time_s));
        rows.push(row!["detected", detection.time_to_detect_s.map_or("never".to_owned(), delay)]);
        rows.push(row![
            "missed",
            format!("{} with no accusation", counted(detection.missed, "refusal"))
        ]);
    }
    rows.push(row![
        "flagged",
        format!("{} of the time after the warm-up", percent(detection.flagged))
    ]);
    rows.push(row![
        "at the end",
        format!("distrusted by {}", counted(detection.distrusted_by, "honest node"))
    ]);
    let legend = "a node is flagged while any other honest node distrusts it";
    format!("Detection ({legend})\n{}", columns("<<", &rows))
}

/// Tabulates the score at even steps up to the end, if an honest node ever had an opinion.
fn scores(samples: &[ScoreSample]) -> Option<String> {
    if samples.iter().all(|sample| sample.holders == 0) {
        return None;
    }
    let mut rows = vec![row!["at", "mean", "lowest", "holders", "distrusting"]];
    let steps = samples.chunks(samples.len().div_ceil(MOST_TIMES));
    rows.extend(steps.filter_map(<[_]>::last).map(|sample| {
        row![
            seconds(sample.time_s),
            score(sample.mean_score),
            score(sample.lowest_score),
            count(sample.holders),
            count(sample.distrusting)
        ]
    }));
    let legend = "from 0 to 1, and distrusted below 0.5";
    Some(format!("Its score among the honest nodes ({legend})\n{}", columns(">>>>>", &rows)))
}

/// Lists who distrusted the node longest, if anyone did.
fn distrusters(history: &NodeHistory) -> Option<String> {
    if history.distrusters.is_empty() {
        return None;
    }
    let mut holders: Vec<&Distruster> = history.distrusters.iter().collect();
    let share = |holder: &Distruster| holder.share_of_time.unwrap_or(0.0);
    holders.sort_by(|a, b| share(b).total_cmp(&share(a)));
    let mut rows = vec![row!["holder", "of the time", "last score", "at the end"]];
    rows.extend(holders.iter().take(MOST_HOLDERS).map(|holder| distruster_row(holder)));
    let mut title = "Who distrusted it after the warm-up".to_owned();
    if holders.len() > MOST_HOLDERS {
        title +=
            &format!(": the {MOST_HOLDERS} of {} that did so longest", count(holders.len() as u64));
    }
    Some(format!("{title}\n{}", columns("<>><", &rows)))
}

fn distruster_row(distruster: &Distruster) -> Vec<String> {
    let holder = match &distruster.holder {
        Some((name, behaviour)) => format!("{name} ({behaviour})"),
        None => "everyone".to_owned(),
    };
    let at_end = match (distruster.since_s, distruster.last_score) {
        (Some(since_s), _) => format!("distrusts it, since {}", seconds(since_s)),
        (None, Some(_)) => "trusts it".to_owned(),
        (None, None) => "has forgotten it".to_owned(),
    };
    row![holder, percent(distruster.share_of_time), score(distruster.last_score), at_end]
}
