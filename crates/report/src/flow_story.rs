//! One flow's story for a terminal: what its application got, where it went in each direction, what
//! it lost there, and how long each hop took.

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Flow;
use hopwatch_metrics::tables::HopRow;

use crate::paths::{
    LINK_COLUMNS, answers_name, busiest, flow_sentences, is_bottleneck, link_cells, link_name,
    links_sentence,
};
use crate::table::columns;
use crate::time_text::{histogram, latency_figures};
use crate::transport_words::{altered_sentence, application_sentences, is_tcp};
use crate::words::{meaning, millis, printable, rounded};

/// The most links that are shown of one direction.
const MOST_LINKS: usize = 100;
/// A link that passed fewer packets gets no histogram, which would have no shape.
const FEWEST_FOR_HISTOGRAM: u64 = 10;

/// Returns what `explain --flow` prints for the flow with this number. `remarks` are sentences with
/// what only the replay has shown.
pub fn flow_story(results: &Results, number: usize, remarks: &[String]) -> String {
    let summary = &results.summary;
    let flow = &summary.flows[number];
    let heading = printable(&format!("Flow {number}, from {} to {}", flow.from, flow.to));
    if flow.sent == 0 {
        // A transfer can complete within the warm-up.
        let outcome = lines(&application_sentences(summary, flow)) + &lines(remarks);
        return format!("{heading}: it sent no packet after the warm-up.\n{outcome}");
    }
    let mut text = format!("{heading}\n{}", lines(&flow_sentences(summary, flow)));
    if let Some(bottleneck) = &flow.bottleneck {
        text += &format!("  {}: {}\n", bottleneck.cause, meaning(&bottleneck.cause));
    }
    text += &lines(remarks);
    if let Some(warning) = altered_sentence(summary).filter(|_| is_tcp(flow)) {
        text += &format!("{warning} The count is of all flows together.\n");
    }
    text += &one_way_times(flow);
    if let Some(rtt) = flow.rtt_ms.filter(|rtt| rtt.mean.is_some()) {
        let bars = histogram(&results.flow_rtts[number]);
        text += &format!("\nRound trip: {}\n{bars}", latency_figures(&rtt));
    }

    let first = results.hops.partition_point(|link| link.flow < number);
    let end = results.hops.partition_point(|link| link.flow <= number);
    let links = &results.hops[first..end];
    let (forward, reverse) = links.split_at(links.partition_point(|link| !link.is_reverse));
    if reverse.is_empty() {
        return text + &link_by_link("Link by link", flow, forward);
    }
    text += &link_by_link("Link by link, on the way there", flow, forward);
    let caption = format!("Link by link, the {} on the way back", answers_name(flow));
    text + &link_by_link(&caption, flow, reverse)
}

fn lines(sentences: &[String]) -> String {
    sentences.iter().map(|sentence| printable(sentence) + "\n").collect()
}

/// Formats the latency from end to end, in each direction in which a packet arrived.
fn one_way_times(flow: &Flow) -> String {
    let mut text = String::new();
    if let Some(hops) = flow.mean_hops {
        text += &format!("End to end: {}\n", latency_figures(&flow.latency_ms));
        text += &format!("Mean hops: {}. Jitter: {}\n", rounded(hops), millis(flow.jitter_ms));
    }
    if let Some(reverse) = flow.reverse.filter(|reverse| reverse.delivered > 0) {
        text += &format!("The way back: {}\n", latency_figures(&reverse.latency_ms));
    }
    text
}

/// Formats the table of one direction's links, and then the histogram of each that passed enough.
fn link_by_link(title: &str, flow: &Flow, links: &[HopRow]) -> String {
    let shown = busiest(flow, links, MOST_LINKS);
    let mut rows = vec![LINK_COLUMNS.map(str::to_owned).to_vec()];
    rows.extend(shown.iter().map(|link| link_cells(link)));
    let caption = format!("{title}. {}", links_sentence(shown.len(), links.len()));
    let mut text =
        format!("\n{}\n{}", caption.trim_end_matches(['.', ' ']), columns("<>>>>>>><", &rows));
    for link in shown.into_iter().filter(|link| link.passed >= FEWEST_FOR_HISTOGRAM) {
        let Some(sketch) = &link.histogram else { continue };
        let way = if link.is_reverse { ", on the way back" } else { "" };
        let mark = if is_bottleneck(flow, link) { ", the bottleneck" } else { "" };
        let name = printable(&link_name(link));
        let figures = latency_figures(&link.latency_ms());
        text += &format!("\n{name}{way}{mark}: {figures}\n{}", histogram(&sketch.buckets()));
    }
    text
}
