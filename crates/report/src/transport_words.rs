//! Sentences and rows about TCP, transfers, pings and fairness, which the terminal, `explain` and
//! the HTML report share.

use hopwatch_metrics::summary::{Flow, Summary, Transport};

use crate::row;
use crate::words::{bit_rate, byte_size, count, counted, seconds, share_of};

/// The counter of the bytes that reached a TCP application other than they were sent.
const BYTES_ALTERED: &str = "tcp_bytes_altered";

/// Returns whether any flow's destination sends acknowledgements or answers.
pub(crate) fn has_answers(summary: &Summary) -> bool {
    summary.flows.iter().any(|flow| flow.reverse.is_some())
}

pub(crate) fn has_tcp(summary: &Summary) -> bool {
    summary.flows.iter().any(is_tcp)
}

pub(crate) fn has_transfers(summary: &Summary) -> bool {
    summary.flows.iter().any(|flow| flow.size_bytes.is_some())
}

pub(crate) fn is_tcp(flow: &Flow) -> bool {
    flow.transport == Transport::Tcp
}

pub(crate) fn is_ping(flow: &Flow) -> bool {
    flow.pings_sent.is_some()
}

/// Returns whether a flow is of a kind that usually takes what it can get: a transfer, or TCP.
pub(crate) fn is_greedy(flow: &Flow) -> bool {
    flow.size_bytes.is_some() || (is_tcp(flow) && !is_ping(flow))
}

pub(crate) fn transport_name(flow: &Flow) -> &'static str {
    if is_tcp(flow) { "TCP" } else { "UDP" }
}

/// Returns Jain's index if the flows may have competed: several of them take what they can get, or
/// a queue overflowed. Otherwise it would only tell how their paces differ.
pub(crate) fn fairness_of_competitors(summary: &Summary) -> Option<f64> {
    let greedy = summary.flows.iter().filter(|flow| is_greedy(flow)).count();
    let has_overflowed = summary.packets.dropped.contains_key("queue_full");
    let carriers = summary.flows.iter().filter(|flow| !is_ping(flow)).count();
    summary.fairness.filter(|_| greedy > 1 || (has_overflowed && carriers > 1))
}

/// Gives Jain's index, if it is of use.
pub(crate) fn fairness_sentence(summary: &Summary) -> Option<String> {
    let index = fairness_of_competitors(summary)?;
    let pings = if summary.pings.is_some() { ", pings included" } else { "" };
    Some(format!(
        "Fairness: {index:.3} by Jain's index of all flows' goodputs{pings}, where 1 means equal."
    ))
}

/// Says what the run's packets are, if they are more than the sources' data.
pub(crate) fn packet_sentences(summary: &Summary) -> Vec<String> {
    let mut sentences = Vec::new();
    let returned: u64 = summary.flows.iter().filter_map(|flow| Some(flow.reverse?.sent)).sum();
    if returned > 0 {
        let kinds = match (has_tcp(summary), summary.pings.is_some()) {
            (true, true) => "ACKs and answers to pings",
            (true, false) => "ACKs",
            (false, _) => "answers to pings",
        };
        let returned = count(returned);
        sentences.push(format!("Of the packets sent, {returned} are {kinds} on the way back."));
    }
    if has_tcp(summary) && !summary.packets.dropped.is_empty() {
        sentences
            .push("Under TCP, a dropped packet is not lost data: it is sent again.".to_owned());
    }
    sentences
}

/// Warns that payloads were rewritten on the way, if any were.
pub(crate) fn altered_sentence(summary: &Summary) -> Option<String> {
    let bytes = *summary.counters.get(BYTES_ALTERED)?;
    Some(format!(
        "A filter rewrote payloads: {} of TCP data arrived altered ({BYTES_ALTERED}). \
         That is not goodput, and a transfer that it belongs to cannot complete.",
        byte_size(bytes)
    ))
}

/// Says how many transfers started and completed, and how long those took.
pub(crate) fn transfer_sentences(summary: &Summary) -> Vec<String> {
    let transfers = summary.transfers;
    let unfinished = transfers.started.saturating_sub(transfers.completed);
    let mut counts =
        format!("{} started, {} completed", count(transfers.started), count(transfers.completed));
    if unfinished > 0 {
        counts += &format!(", {} unfinished", count(unfinished));
    }
    let mut sentences = vec![format!("Transfers: {counts}")];
    if transfers.completed > 1 {
        let scope = if unfinished > 0 { ", of the completed ones only" } else { "" };
        sentences.push(format!(
            "Completion time{scope}: mean {}, median {}, max {}",
            seconds(transfers.mean_completion_s),
            seconds(transfers.median_completion_s),
            seconds(transfers.max_completion_s)
        ));
    }
    sentences
}

pub(crate) fn is_unfinished(summary: &Summary, flow: &Flow) -> bool {
    flow.size_bytes.is_some() && flow.completion_s.is_none() && flow.start_s < summary.duration_s
}

/// Says what became of a transfer.
fn transfer_outcome(summary: &Summary, flow: &Flow) -> String {
    if flow.completion_s.is_some() {
        return format!("completed in {}", seconds(flow.completion_s));
    }
    if !is_unfinished(summary, flow) {
        return "not started before the run ended".to_owned();
    }
    let received = flow.received_bytes.unwrap_or(0);
    let share = share_of(received, flow.size_bytes.unwrap_or(0));
    format!("unfinished: {} arrived ({share})", byte_size(received))
}

pub(crate) const TRANSFER_COLUMNS: [&str; 6] = ["flow", "", "over", "size", "goodput", "outcome"];

/// Returns the cells that go under [`TRANSFER_COLUMNS`], for the flow with this number.
pub(crate) fn transfer_row(summary: &Summary, number: usize) -> Vec<String> {
    let flow = &summary.flows[number];
    row![
        number,
        format!("{} -> {}", flow.from, flow.to),
        transport_name(flow),
        byte_size(flow.size_bytes.unwrap_or(0)),
        bit_rate(flow.goodput_bps),
        transfer_outcome(summary, flow)
    ]
}

/// Lists the numbers of the flows that are transfers. The unfinished ones come first, from the
/// least goodput up, and then the others from the slowest to the quickest.
pub(crate) fn transfers_worst_first(summary: &Summary) -> Vec<usize> {
    let flows = &summary.flows;
    let time_s = |number: usize| match flows[number].completion_s {
        Some(time_s) => time_s,
        None if is_unfinished(summary, &flows[number]) => f64::INFINITY,
        None => 0.0,
    };
    let mut numbers: Vec<usize> =
        (0..flows.len()).filter(|&number| flows[number].size_bytes.is_some()).collect();
    numbers.sort_by(|&a, &b| flows[a].goodput_bps.total_cmp(&flows[b].goodput_bps));
    numbers.sort_by(|&a, &b| time_s(b).total_cmp(&time_s(a)));
    numbers
}

/// Formats how many of the pings were answered.
pub(crate) fn ping_counts(sent: u64, answered: u64) -> String {
    format!("{} sent, {} answered ({})", count(sent), count(answered), share_of(answered, sent))
}

/// Formats how often TCP had to repair a loss.
pub(crate) fn repair_counts(retransmissions: u64, timeouts: u64) -> String {
    format!("{} and {}", counted(retransmissions, "retransmission"), counted(timeouts, "timeout"))
}

/// Says what a flow's application got from its transport. Plain UDP has nothing to add to its packets.
pub(crate) fn application_sentences(summary: &Summary, flow: &Flow) -> Vec<String> {
    let mut sentences = Vec::new();
    let transport = transport_name(flow);
    if let Some(size) = flow.size_bytes {
        let outcome = transfer_outcome(summary, flow);
        sentences.push(format!("Transfer of {} over {transport}, {outcome}.", byte_size(size)));
    }
    if let Some((sent, answered)) = flow.pings_sent.zip(flow.pings_answered) {
        sentences.push(format!("Pings over {transport}: {}.", ping_counts(sent, answered)));
    }
    if let Some((retransmissions, timeouts)) = flow.retransmissions.zip(flow.timeouts) {
        sentences.push(format!(
            "TCP had a goodput of {}, with {}.",
            bit_rate(flow.goodput_bps),
            repair_counts(retransmissions, timeouts)
        ));
    }
    sentences
}
