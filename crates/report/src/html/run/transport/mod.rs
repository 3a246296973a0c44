//! The parts of a run's report about transfers, round trips, fairness, and each flow over time.

mod fairness;
mod goodput;
mod over_time;
mod transfers;

use std::collections::BTreeMap;

use hopwatch_metrics::summary::{Flow, Summary};

use super::latency::time_histogram;
use super::parts::section;
use crate::figure::Figure;
use crate::html::stored::StoredResults;
use crate::page::Page;
use crate::study::spread;
use crate::transport_words::{altered_sentence, fairness_of_competitors, is_ping};
use crate::words::{clipped, count, millis, seconds, share_of};

/// A node's name is cut to this many characters in a legend or a list.
const LONGEST_NAME: usize = 24;

/// Adds the headline figures of transfers, pings and TCP, if the run has any.
pub(super) fn tiles(page: &mut Page, summary: &Summary) {
    let mut tiles = Vec::new();
    let transfers = summary.transfers;
    if transfers.started > 0 {
        let completed = format!("{} of {}", count(transfers.completed), count(transfers.started));
        tiles.push((completed, "transfers completed"));
    }
    if transfers.completed > 0 {
        let label = match transfers.started {
            1 => "completion time",
            started if started == transfers.completed => "median completion time",
            _ => "median time of those completed",
        };
        tiles.push((seconds(transfers.median_completion_s), label));
    }
    if let Some(pings) = summary.pings {
        tiles.push((share_of(pings.answered, pings.sent), "pings answered"));
        tiles.push((millis(pings.rtt_ms.p50), "median round trip of pings"));
    } else if let Some(rtt) = summary.rtt_ms {
        tiles.push((millis(rtt.p50), "median round trip"));
    }
    if let Some(retransmissions) = summary.retransmissions {
        let timeouts = summary.flows.iter().filter_map(|flow| flow.timeouts).sum();
        tiles.push((count(retransmissions), "TCP retransmissions"));
        tiles.push((count(timeouts), "TCP timeouts"));
    }
    if let Some(index) = fairness_of_competitors(summary).filter(|_| !tiles.is_empty()) {
        tiles.push((format!("{index:.3}"), "Jain's fairness index"));
    }
    if !tiles.is_empty() {
        page.tiles(tiles);
    }
    if let Some(warning) = altered_sentence(summary) {
        page.paragraph(&warning);
    }
}

/// Adds each section that has something to show.
pub(super) fn sections(page: &mut Page, run: &StoredResults) {
    transfers::section(page, &run.summary);
    over_time::section(page, run);
    fairness::section(page, run);
    round_trips(page, run);
}

/// Adds the histograms of all flows' round trips, unless one flow's own has already shown them.
/// Pings are kept apart from TCP's segments, which would swamp them.
fn round_trips(page: &mut Page, run: &StoredResults) {
    if run.flows.rtts.len() < 2 && run.summary.flows.len() <= over_time::MOST_FLOWS {
        return;
    }
    let mut figures = Vec::new();
    let pings = pooled_rtts(run, is_ping);
    if !pings.is_empty() {
        figures.push(("rtt-of-pings", rtt_histogram(&pings, "Round trips of all pings")));
    }
    let segments = pooled_rtts(run, |flow| !is_ping(flow));
    if !segments.is_empty() {
        figures.push(("rtt-of-tcp", rtt_histogram(&segments, "Round trips of all TCP segments")));
    }
    section(page, "Round trips", "", figures);
}

/// Adds up the buckets of the round trips of the wanted flows.
fn pooled_rtts(run: &StoredResults, is_wanted: fn(&Flow) -> bool) -> Vec<(f64, u64)> {
    let mut counts: BTreeMap<u64, u64> = BTreeMap::new();
    for (&number, buckets) in &run.flows.rtts {
        if run.summary.flows.get(number).is_some_and(is_wanted) {
            for &(rtt_ms, count) in buckets {
                // The bits of a positive number sort as the number does.
                *counts.entry(rtt_ms.to_bits()).or_default() += count;
            }
        }
    }
    counts.into_iter().map(|(bits, count)| (f64::from_bits(bits), count)).collect()
}

fn rtt_histogram(buckets: &[(f64, u64)], title: &str) -> Figure {
    time_histogram(buckets, title, "Round-trip time", "Round trips", "round_trips")
}

/// Names a flow by its number and its ends.
fn flow_label(summary: &Summary, number: usize) -> String {
    let flow = &summary.flows[number];
    let [from, to] = [&flow.from, &flow.to].map(|name| clipped(name.as_str(), LONGEST_NAME));
    format!("{number}: {from} → {to}")
}

/// Picks at most `most` of the flows that have a timeline, and returns their numbers in order. They
/// are evenly spread from the least goodput to the greatest, so that both extremes are among them.
fn pick_flows(run: &StoredResults, most: usize) -> Vec<usize> {
    let goodput = |number: usize| run.summary.flows[number].goodput_bps;
    let mut numbers: Vec<usize> = run.flows.timelines.keys().copied().collect();
    numbers.sort_by(|&a, &b| goodput(a).total_cmp(&goodput(b)));
    let mut picked = spread(numbers, most);
    picked.sort_unstable();
    picked
}
