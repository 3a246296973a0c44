//! The sections of the terminal's summary about transfers, pings and TCP.

use std::cmp::Reverse;

use hopwatch_metrics::summary::{Flow, Summary};
use hopwatch_metrics::{Histogram, Results};

use crate::row;
use crate::table::columns;
use crate::time_text::{histogram, latency_figures};
use crate::transport_words::{
    TRANSFER_COLUMNS, altered_sentence, has_transfers, is_ping, is_tcp, ping_counts, repair_counts,
    transfer_row, transfer_sentences, transfers_worst_first,
};
use crate::words::{count, millis, share_of};

const MOST_FLOWS: usize = 10;
/// How many flows are shown if there are more than `MOST_FLOWS`.
const WORST_FLOWS: usize = 5;

/// Formats how the transfers ended, if any flow is one.
pub(crate) fn transfers(summary: &Summary) -> Option<String> {
    if !has_transfers(summary) {
        return None;
    }
    let header = TRANSFER_COLUMNS.map(str::to_owned).to_vec();
    let row = |number| transfer_row(summary, number);
    let table = flow_table("><<>><", header, transfers_worst_first(summary), row);
    Some(format!("{}\n{table}", transfer_sentences(summary).join("\n")))
}

/// Formats how many pings were answered and how soon, if any flow is of pings.
pub(crate) fn pings(results: &Results) -> Option<String> {
    let flows = &results.summary.flows;
    let pings = results.summary.pings?;
    let mut text = format!("Pings: {}\n", ping_counts(pings.sent, pings.answered));
    let sent = |flow: &Flow| flow.pings_sent.unwrap_or(0);
    let answered = |flow: &Flow| flow.pings_answered.unwrap_or(0);
    let mut numbers = numbers_of(flows, is_ping);
    numbers.sort_by_key(|&at| Reverse(sent(&flows[at]).saturating_sub(answered(&flows[at]))));
    if numbers.len() > 1 {
        let header = row!["flow", "", "sent", "answered", "median RTT", "p99"];
        text += &flow_table("><>>>>", header, numbers, |number| {
            let flow = &flows[number];
            rtt_row(number, flow, [count(sent(flow)), share_of(answered(flow), sent(flow))])
        });
    }
    Some(text + &round_trips(&results.ping_rtt))
}

/// Formats TCP's repairs and the round trips of its segments, if any flow uses it.
pub(crate) fn tcp(results: &Results) -> Option<String> {
    let summary = &results.summary;
    let flows = &summary.flows;
    let timeouts = flows.iter().filter_map(|flow| flow.timeouts).sum();
    let mut text = format!("TCP: {}\n", repair_counts(summary.retransmissions?, timeouts));
    if let Some(warning) = altered_sentence(summary) {
        text += &format!("{warning}\n");
    }
    let mut numbers = numbers_of(flows, is_tcp);
    numbers.sort_by_key(|&number| Reverse(flows[number].retransmissions));
    if numbers.len() > 1 {
        let header = row!["flow", "", "retransmissions", "timeouts", "median RTT", "p99"];
        text += &flow_table("><>>>>", header, numbers, |number| {
            let flow = &flows[number];
            let repairs = [flow.retransmissions, flow.timeouts];
            rtt_row(number, flow, repairs.map(|times| count(times.unwrap_or(0))))
        });
    }
    Some(text + &round_trips(&results.segment_rtt))
}

fn numbers_of(flows: &[Flow], is_wanted: fn(&Flow) -> bool) -> Vec<usize> {
    (0..flows.len()).filter(|&number| is_wanted(&flows[number])).collect()
}

/// Returns a flow's row, with `counts` between its ends and its round trips.
fn rtt_row(number: usize, flow: &Flow, counts: [String; 2]) -> Vec<String> {
    let rtt = flow.rtt_ms.unwrap_or_default();
    let mut row = row![number, format!("{} -> {}", flow.from, flow.to)];
    row.extend(counts);
    row.extend([rtt.p50, rtt.p99].map(millis));
    row
}

/// Lays out a row for each flow in `worst_first`. A few are put in order, and of many only the
/// worst are shown.
fn flow_table(
    alignment: &str,
    header: Vec<String>,
    mut worst_first: Vec<usize>,
    row: impl Fn(usize) -> Vec<String>,
) -> String {
    let all = worst_first.len();
    let mut note = String::new();
    if all > MOST_FLOWS {
        worst_first.truncate(WORST_FLOWS);
        note = format!("  These are the {WORST_FLOWS} worst of {}.\n", count(all as u64));
    } else {
        worst_first.sort_unstable();
    }
    let mut rows = vec![header];
    rows.extend(worst_first.into_iter().map(row));
    columns(alignment, &rows) + &note
}

/// Formats the figures and the histogram of round trips. It gives no text if there were none.
fn round_trips(rtt: &Histogram) -> String {
    let figures = rtt.summary();
    if figures.mean.is_none() {
        return String::new();
    }
    format!("Round trip: {}\n{}", latency_figures(&figures), histogram(&rtt.buckets()))
}
