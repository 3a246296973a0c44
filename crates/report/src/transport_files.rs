//! What a run directory's tables say of TCP, transfers and pings.

use std::io::{self, Write};

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::{Flow, Transport};

use crate::cells::{Cell, latency_cells, write_csv};

pub(crate) const FLOW_TIMELINE: &str = "flow_timeline.csv";
pub(crate) const RTT: &str = "rtt.csv";

/// The last columns of `flows.csv`.
pub(crate) const TRANSPORT_COLUMNS: &str = "\
    bottleneck_direction,transport,start_s,size_bytes,received_bytes,completion_s,\
    retransmissions,timeouts,pings_sent,pings_answered,\
    rtt_mean_ms,rtt_p50_ms,rtt_p90_ms,rtt_p99_ms,rtt_p999_ms,rtt_max_ms,\
    reverse_sent,reverse_delivered,reverse_delivery_ratio,\
    reverse_latency_mean_ms,reverse_latency_p50_ms,reverse_latency_p90_ms,\
    reverse_latency_p99_ms,reverse_latency_p999_ms,reverse_latency_max_ms";

pub(crate) fn direction(is_reverse: bool) -> &'static str {
    if is_reverse { "reverse" } else { "forward" }
}

/// Returns the cells that go under [`TRANSPORT_COLUMNS`].
pub(crate) fn transport_cells(flow: &Flow) -> Vec<String> {
    let bottleneck_direction = flow.bottleneck.as_ref().map_or("", |it| direction(it.reverse));
    let transport = if flow.transport == Transport::Tcp { "tcp" } else { "udp" };
    let mut cells = cells![
        bottleneck_direction,
        transport,
        flow.start_s,
        flow.size_bytes,
        flow.received_bytes,
        flow.completion_s,
        flow.retransmissions,
        flow.timeouts,
        flow.pings_sent,
        flow.pings_answered
    ];
    cells.extend(latency_cells(&flow.rtt_ms.unwrap_or_default()));
    cells.extend(match flow.reverse {
        Some(reverse) => cells![reverse.sent, reverse.delivered, reverse.delivery_ratio],
        None => vec![String::new(); 3],
    });
    cells.extend(latency_cells(&flow.reverse.map(|it| it.latency_ms).unwrap_or_default()));
    cells
}

/// Writes `flow_timeline.csv`, which has a row for each flow and interval.
pub(crate) fn write_flow_timeline(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let header = "flow,start_s,end_s,goodput_bps,window_bytes,rtt_ms,retransmissions";
    let rows = results.flow_timelines.iter().flat_map(|timeline| {
        timeline.samples.iter().map(|sample| {
            cells![
                (timeline.flow as u64),
                sample.start_s,
                sample.end_s,
                sample.goodput_bps,
                sample.window_bytes,
                sample.rtt_ms,
                sample.retransmissions
            ]
        })
    });
    write_csv(output, header, rows)
}

/// Writes `rtt.csv`, which has a row for each occupied bucket of each flow's round trips.
pub(crate) fn write_rtt(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let rows = results.flow_rtts.iter().zip(0_u64..).flat_map(|(buckets, flow)| {
        buckets.iter().map(move |(rtt_ms, count)| cells![flow, rtt_ms, count])
    });
    write_csv(output, "flow,rtt_ms,count", rows)
}
