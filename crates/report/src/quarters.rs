//! A run in four quarters, which shows in the terminal how delivery follows the strategies.

use hopwatch_metrics::Results;
use hopwatch_metrics::tables::TimelineRow;

use crate::row;
use crate::table::columns;
use crate::words::{percent, rounded, share_of};

const QUARTERS: usize = 4;

/// Formats each quarter's delivery and the behaviours' shares at its end, if any node ended the run
/// with another behaviour than it began with.
pub(crate) fn quarters(results: &Results) -> Option<String> {
    let timeline = &results.timeline;
    let has_changed = results.nodes.iter().any(|node| node.behaviour != node.first_behaviour);
    if !has_changed || timeline.len() < QUARTERS {
        return None;
    }
    let is_played =
        |&behaviour: &usize| timeline.iter().any(|it| it.behaviours[behaviour].share > 0.0);
    let played: Vec<usize> = (0..results.behaviours.len()).filter(is_played).collect();
    let mut header = row!["until", "delivered"];
    header.extend(played.iter().map(|&behaviour| results.behaviours[behaviour].clone()));
    let mut rows = vec![header];
    for quarter in 0..QUARTERS {
        let start = timeline.len() * quarter / QUARTERS;
        let end = timeline.len() * (quarter + 1) / QUARTERS;
        rows.push(quarter_row(&timeline[start..end], &played));
    }
    let legend = "of the packets whose fate was settled, and the shares at the end of each quarter";
    Some(format!("Over time ({legend})\n{}", columns(&">".repeat(2 + played.len()), &rows)))
}

fn quarter_row(intervals: &[TimelineRow], played: &[usize]) -> Vec<String> {
    let last = &intervals[intervals.len() - 1];
    let delivered: u64 = intervals.iter().map(|interval| interval.delivered).sum();
    let dropped: u64 = intervals.iter().map(|interval| interval.dropped).sum();
    let mut cells =
        row![format!("{} s", rounded(last.end_s)), share_of(delivered, delivered + dropped)];
    cells.extend(played.iter().map(|&behaviour| percent(Some(last.behaviours[behaviour].share))));
    cells
}
