//! A flow's goodput over spans that are long enough to show a rate.
//!
//! A sample that is shorter than the gap between two packets holds either nothing or a spike. So
//! does one in which TCP waits for a lost segment, and then hands over all that came after it.

use hopwatch_metrics::summary::Flow;

use crate::html::stored_flows::StoredSample;
use crate::transport_words::is_greedy;

/// A span holds at least this many packets on average.
const LEAST_PACKETS: usize = 10;
/// Under TCP, a span lasts for at least this many round trips.
const ROUND_TRIPS: f64 = 8.0;
/// TCP and transfers get this many spans in any case, so that a stall does not pass for a low rate.
const LEAST_SPANS: usize = 12;

/// A flow's mean goodput from one time to another.
pub(super) struct Span {
    pub(super) start_s: f64,
    pub(super) end_s: f64,
    pub(super) goodput_bps: f64,
}

/// Merges a flow's samples into at most `most` spans, whose lengths differ by about one sample at most.
pub(super) fn spans(flow: &Flow, samples: &[StoredSample], most: usize) -> Vec<Span> {
    let spans = span_count(flow, samples).min(most).clamp(1, samples.len().max(1));
    let edge = |span: usize| span * samples.len() / spans;
    (0..spans).filter_map(|span| merge(&samples[edge(span)..edge(span + 1)])).collect()
}

/// Returns how many spans the flow's packets and round trips are enough for.
fn span_count(flow: &Flow, samples: &[StoredSample]) -> usize {
    // The count of packets leaves out the warm-up, but each sample with goodput had one too.
    let busy_samples = samples.iter().filter(|sample| sample.goodput_bps > 0.0).count();
    let by_packets = busy_samples.max(flow.delivered as usize) / LEAST_PACKETS;
    if !is_greedy(flow) {
        return by_packets;
    }
    let length_s: f64 = samples.iter().map(|sample| sample.end_s - sample.start_s).sum();
    let by_round_trips = match flow.rtt_ms.and_then(|rtt| rtt.mean) {
        Some(rtt_ms) => (length_s / (ROUND_TRIPS * rtt_ms / 1e3)) as usize,
        None => usize::MAX,
    };
    by_packets.min(by_round_trips).max(LEAST_SPANS)
}

fn merge(samples: &[StoredSample]) -> Option<Span> {
    let start_s = samples.first()?.start_s;
    let end_s = samples.last()?.end_s;
    let bits: f64 = samples.iter().map(|it| it.goodput_bps * (it.end_s - it.start_s)).sum();
    (end_s > start_s).then(|| Span { start_s, end_s, goodput_bps: bits / (end_s - start_s) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_last_sample_weighs_only_as_much_as_it_lasts() {
        let sample = |start_s, end_s, goodput_bps| StoredSample {
            flow: 0,
            start_s,
            end_s,
            goodput_bps,
            window_bytes: None,
            rtt_ms: None,
        };
        let span = merge(&[sample(1.0, 2.0, 0.0), sample(2.0, 2.25, 1000.0)]).unwrap();
        assert_eq!([span.start_s, span.end_s, span.goodput_bps], [1.0, 2.25, 200.0]);
    }
}
