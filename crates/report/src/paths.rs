//! `paths.json`: the flows' links with their histograms, as many as a report has room for.

use std::cmp::Reverse;

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::{Flow, Summary};
use hopwatch_metrics::tables::HopRow;
use serde::{Deserialize, Serialize};

use crate::bins::{Bin, bins};
use crate::transport_words::{application_sentences, is_ping, is_tcp};
use crate::words::{bit_rate, bottleneck, count, millis, percent, share_of};

const MOST_FLOWS: usize = 100;
/// The most links of all flows together, and of one flow.
const MOST_LINKS: usize = 2000;
const MOST_LINKS_OF_FLOW: usize = 200;
const MOST_BINS: u32 = 10;

/// The headings of the cells that [`link_cells`] gives.
pub(crate) const LINK_COLUMNS: [&str; 9] = [
    "link",
    "entered",
    "passed",
    "throughput",
    "in the queue",
    "retrying",
    "median",
    "p99",
    "not passed",
];

/// One flow, in words for a reader.
#[derive(Serialize, Deserialize)]
pub(crate) struct FlowPath {
    title: String,
    summary: String,
    columns: Vec<String>,
    links: Vec<PathLink>,
}

#[derive(Serialize, Deserialize)]
struct PathLink {
    from: Option<String>,
    to: Option<String>,
    passed: u64,
    is_bottleneck: bool,
    #[serde(default)]
    is_reverse: bool,
    cells: Vec<String>,
    bins: Vec<Bin>,
}

/// Describes each flow that used any link. Of very many, it takes those that lost most.
pub(crate) fn flow_paths(results: &Results) -> Vec<FlowPath> {
    let mut flows: Vec<&[HopRow]> = results.hops.chunk_by(|a, b| a.flow == b.flow).collect();
    flows.sort_by_cached_key(|links| Reverse(links.iter().map(HopRow::lost_in_all).sum::<u64>()));
    flows.truncate(MOST_FLOWS);
    flows.sort_by_key(|links| links[0].flow);
    let most_links = (MOST_LINKS / flows.len().max(1)).min(MOST_LINKS_OF_FLOW);
    let path = |links: &[HopRow]| {
        let number = links[0].flow;
        let flow = &results.summary.flows[number];
        let shown = busiest(flow, links, most_links);
        FlowPath {
            title: format!("{number}: {} → {}", flow.from, flow.to),
            summary: format!(
                "{} {}",
                flow_sentences(&results.summary, flow).join(" "),
                links_sentence(shown.len(), links.len())
            ),
            columns: LINK_COLUMNS.map(str::to_owned).to_vec(),
            links: shown.into_iter().map(|link| path_link(flow, link)).collect(),
        }
    };
    flows.into_iter().map(path).collect()
}

fn path_link(flow: &Flow, link: &HopRow) -> PathLink {
    let buckets = link.histogram.as_ref().map(|it| it.buckets()).unwrap_or_default();
    PathLink {
        from: link.from.as_ref().map(ToString::to_string),
        to: link.to.as_ref().map(ToString::to_string),
        passed: link.passed,
        is_bottleneck: is_bottleneck(flow, link),
        is_reverse: link.is_reverse,
        cells: link_cells(link),
        bins: bins(&buckets, MOST_BINS),
    }
}

pub(crate) fn is_bottleneck(flow: &Flow, link: &HopRow) -> bool {
    let Some(bottleneck) = &flow.bottleneck else { return false };
    Some(&bottleneck.from) == link.from.as_ref()
        && bottleneck.to == link.to
        && bottleneck.reverse == link.is_reverse
}

/// Picks a flow's bottleneck and its busiest links, up to `most` in all, and keeps their order.
pub(crate) fn busiest<'a>(flow: &Flow, links: &'a [HopRow], most: usize) -> Vec<&'a HopRow> {
    let mut positions: Vec<usize> = (0..links.len()).collect();
    positions.sort_by_key(|&at| Reverse((is_bottleneck(flow, &links[at]), links[at].entered)));
    positions.truncate(most);
    positions.sort_unstable();
    positions.into_iter().map(|at| &links[at]).collect()
}

/// Says how much of a flow arrived in each direction, and what held it back. Each item is a line.
pub(crate) fn flow_sentences(summary: &Summary, flow: &Flow) -> Vec<String> {
    let mut lines = application_sentences(summary, flow);
    let sent = count(flow.sent);
    let delivered = percent(flow.delivery_ratio);
    let mut last = if is_tcp(flow) {
        format!("Of {sent} segments, repeats included, {delivered} were delivered.")
    } else {
        format!("Of {sent} packets, {delivered} were delivered, at {}.", bit_rate(flow.goodput_bps))
    };
    if let Some(reverse) = flow.reverse.filter(|reverse| reverse.sent > 0) {
        lines.push(last);
        last = format!(
            "Of {} {} on the way back, {} were delivered.",
            count(reverse.sent),
            answers_name(flow),
            percent(reverse.delivery_ratio)
        );
    }
    if let Some(it) = &flow.bottleneck {
        last += &format!(" The bottleneck is {}.", bottleneck(it));
    }
    lines.push(last);
    lines
}

/// Names the packets that a flow's destination sends back.
pub(crate) fn answers_name(flow: &Flow) -> &'static str {
    match (is_tcp(flow), is_ping(flow)) {
        (true, true) => "ACKs and answers",
        (true, false) => "ACKs",
        (false, _) => "answers",
    }
}

/// Says which of a flow's links are shown, unless all are.
pub(crate) fn links_sentence(shown: usize, all: usize) -> String {
    if shown == all {
        return String::new();
    }
    format!("These are the {shown} busiest of its {} links; hops.csv has all.", count(all as u64))
}

pub(crate) fn link_name(link: &HopRow) -> String {
    match (&link.from, &link.to) {
        (Some(from), Some(to)) => format!("{from} -> {to}"),
        (Some(from), None) => format!("at {from}"),
        (None, _) => "other links".to_owned(),
    }
}

/// Returns the cells that go under [`LINK_COLUMNS`].
pub(crate) fn link_cells(link: &HopRow) -> Vec<String> {
    let latency = link.latency_ms();
    let mut losses: Vec<String> =
        link.lost.iter().map(|&(reason, number)| format!("{} {reason}", count(number))).collect();
    if link.in_flight > 0 {
        losses.push(format!("{} in flight", count(link.in_flight)));
    }
    if link.lost_after_break > 0 {
        losses.push(format!("its failures left {} with no route", count(link.lost_after_break)));
    }
    vec![
        link_name(link),
        count(link.entered),
        share_of(link.passed, link.entered),
        bit_rate(link.throughput_bps),
        millis(link.queue_mean_ms),
        millis(link.retry_mean_ms),
        millis(latency.p50),
        millis(latency.p99),
        losses.join(", "),
    ]
}
