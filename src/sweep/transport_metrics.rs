//! A run's figures of TCP, transfers and pings, as a sweep's metrics.

use hopwatch_metrics::summary::{Latency, Summary};

/// A metric's name, and its value if the run has one.
type Metric = (String, Option<f64>);

/// Returns the metrics of the kinds of flow that the run has, and none of the others.
pub(super) fn transport_metrics(summary: &Summary) -> Vec<Metric> {
    let timeouts =
        summary.flows.iter().filter_map(|flow| flow.timeouts).reduce(u64::saturating_add);
    let mut metrics = vec![
        ("fairness".to_owned(), summary.fairness),
        ("retransmissions".to_owned(), summary.retransmissions.map(|count| count as f64)),
        ("timeouts".to_owned(), timeouts.map(|count| count as f64)),
    ];
    if let Some(rtt) = summary.rtt_ms {
        metrics.extend(times("rtt", rtt));
    }
    if let Some(pings) = summary.pings {
        metrics.push(("pings_sent".to_owned(), Some(pings.sent as f64)));
        metrics.push(("pings_answered".to_owned(), Some(pings.answered as f64)));
        metrics.push(("pings_answered_share".to_owned(), share(pings.answered, pings.sent)));
        metrics.extend(times("pings_rtt", pings.rtt_ms));
    }
    if summary.transfers.started > 0 {
        let figures = transfer_figures(summary);
        metrics.extend(figures.map(|(figure, value)| (format!("transfers_{figure}"), value)));
    }
    metrics
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn times(prefix: &str, times: Latency) -> [Metric; 6] {
    let figures = [
        ("mean", times.mean),
        ("p50", times.p50),
        ("p90", times.p90),
        ("p99", times.p99),
        ("p999", times.p999),
        ("max", times.max),
    ];
    figures.map(|(figure, value)| (format!("{prefix}_{figure}_ms"), value))
}

fn transfer_figures(summary: &Summary) -> [(&'static str, Option<f64>); 7] {
    let transfers = summary.transfers;
    [
        ("started", Some(transfers.started as f64)),
        ("completed", Some(transfers.completed as f64)),
        ("completed_share", share(transfers.completed, transfers.started)),
        ("mean_completion_s", transfers.mean_completion_s),
        ("median_completion_s", transfers.median_completion_s),
        ("max_completion_s", transfers.max_completion_s),
        ("mean_completion_or_end_s", mean_completion_or_end_s(summary)),
    ]
}

/// Returns the mean completion time of all transfers that started.
///
/// The summary's times leave out the unfinished transfers, which are the slowest. Here each counts
/// with the time from its start to the end of the run, which makes the mean a lower bound.
fn mean_completion_or_end_s(summary: &Summary) -> Option<f64> {
    let end_s = summary.duration_s;
    let started =
        summary.flows.iter().filter(|flow| flow.size_bytes.is_some() && flow.start_s < end_s);
    let times: Vec<f64> =
        started.map(|flow| flow.completion_s.unwrap_or(end_s - flow.start_s)).collect();
    (!times.is_empty()).then(|| times.iter().sum::<f64>() / times.len() as f64)
}
