//! The result files of a run directory.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::{Duration, UNIX_EPOCH};

use hdrhistogram::serialization::interval_log::IntervalLogWriterBuilder;
use hdrhistogram::serialization::{Deserializer, V2DeflateSerializer};
use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Summary;

use crate::cells::{Cell, latency_cells, write_csv};
use crate::paths::flow_paths;
use crate::transport_files::{
    FLOW_TIMELINE, RTT, TRANSPORT_COLUMNS, direction, transport_cells, write_flow_timeline,
    write_rtt,
};

/// A function that writes the content of one result file.
pub type WriteFile = fn(&Results, &mut dyn Write) -> io::Result<()>;

/// Returns the name of each result file, with the function that writes it.
pub fn run_files() -> [(&'static str, WriteFile); 12] {
    [
        ("summary.json", |results, output| {
            output.write_all(summary_json(&results.summary).as_bytes())
        }),
        ("flows.csv", write_flows),
        ("hops.csv", write_hops),
        (FLOW_TIMELINE, write_flow_timeline),
        (RTT, write_rtt),
        ("control.csv", write_control),
        ("links.csv", write_links),
        ("nodes.csv", write_nodes),
        ("drops.csv", write_drops),
        ("timeline.csv", write_timeline),
        ("latency.hlog", write_interval_log),
        ("paths.json", |results, output| Ok(serde_json::to_writer(output, &flow_paths(results))?)),
    ]
}

/// Returns the text of `summary.json`.
pub fn summary_json(summary: &Summary) -> String {
    serde_json::to_string_pretty(summary).expect("a summary holds only what JSON can") + "\n"
}

const LATENCY_COLUMNS: &str =
    "latency_mean_ms,latency_p50_ms,latency_p90_ms,latency_p99_ms,latency_p999_ms,latency_max_ms";

fn write_flows(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let header = format!(
        "flow,from,to,sent,delivered,delivery_ratio,goodput_bps,{LATENCY_COLUMNS},\
         jitter_ms,mean_hops,bottleneck_from,bottleneck_to,bottleneck_cause,{TRANSPORT_COLUMNS}"
    );
    let rows = results.summary.flows.iter().zip(0_u64..).map(|(flow, number)| {
        let counts = cells![
            number,
            flow.from,
            flow.to,
            flow.sent,
            flow.delivered,
            flow.delivery_ratio,
            flow.goodput_bps
        ];
        let bottleneck = match &flow.bottleneck {
            Some(bottleneck) => cells![bottleneck.from, bottleneck.to, bottleneck.cause],
            None => vec![String::new(); 3],
        };
        [
            counts,
            latency_cells(&flow.latency_ms),
            cells![flow.jitter_ms, flow.mean_hops],
            bottleneck,
            transport_cells(flow),
        ]
        .concat()
    });
    write_csv(output, &header, rows)
}

/// Writes `hops.csv`, which has an extra column for each reason for which a flow lost packets.
fn write_hops(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let losses = results.hops.iter().flat_map(|hop| &hop.lost);
    let reasons: BTreeSet<&str> = losses.map(|&(reason, _)| reason).collect();
    let mut header = format!(
        "flow,from,to,hop,entered,passed,lost,in_flight,throughput_bps,{LATENCY_COLUMNS},queue_mean_ms,retry_mean_ms,no_route_after_break,direction"
    );
    header.extend(reasons.iter().map(|reason| format!(",lost_{reason}")));
    let rows = results.hops.iter().map(|hop| {
        let mut cells = cells![(hop.flow as u64), hop.from, hop.to, hop.hop];
        cells.extend(cells![
            hop.entered,
            hop.passed,
            hop.lost_in_all(),
            hop.in_flight,
            hop.throughput_bps
        ]);
        cells.extend(latency_cells(&hop.latency_ms()));
        cells.extend(cells![hop.queue_mean_ms, hop.retry_mean_ms, hop.lost_after_break]);
        cells.push(direction(hop.is_reverse).cell());
        for reason in &reasons {
            let lost = hop.lost.iter().find(|(known, _)| known == reason);
            cells.push(lost.map_or(0, |&(_, count)| count).cell());
        }
        cells
    });
    write_csv(output, &header, rows)
}

fn write_control(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let types = results.summary.control.iter();
    let rows = types.map(|(name, control)| cells![name, control.packets, control.bytes]);
    write_csv(output, "type,packets,bytes", rows)
}

fn write_links(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let header = "from,to,frames,data_frames,retries,lost,queue_drops,bytes,throughput_bps,utilization,configured_loss,observed_loss,medium";
    let rows = results.links.iter().map(|link| {
        let (from, to) = link.ends.clone().unzip();
        let counts = cells![
            from,
            to,
            link.frames,
            link.data_frames,
            link.retries,
            link.lost,
            link.queue_drops,
            link.bytes
        ];
        let rates =
            cells![link.throughput_bps, link.utilization, link.configured_loss, link.observed_loss];
        let medium = if link.is_on_radio { "radio" } else { "link" };
        [counts, rates, vec![medium.to_owned()]].concat()
    });
    write_csv(output, header, rows)
}

/// Writes `nodes.csv`, which has an extra column for each of the run's counters.
fn write_nodes(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let counters = || results.summary.counters.keys();
    let mut header = "node,first_behaviour,behaviour,sent,delivered,asked,forwarded,refused,good,payoff,true_accusations,\
                      false_accusations,sending_s,receiving_s,idle_s,energy_j".to_owned();
    header.extend(counters().map(|name| format!(",counter_{}", name.replace(',', "_"))));
    header += ",honest,flagged,distrusted_by,first_offence_s,time_to_detect_s,missed";
    if results.summary.battery.is_some() {
        header += ",died_s,battery_left";
    }
    let rows = results.nodes.iter().map(|node| {
        let mut cells = cells![
            node.node,
            node.first_behaviour,
            node.behaviour,
            node.sent,
            node.delivered,
            node.asked
        ];
        cells.extend(cells![
            node.forwarded,
            node.refused,
            node.good,
            node.payoff,
            node.true_accusations,
            node.false_accusations
        ]);
        cells.extend([0, 1, 2].map(|state| node.radio.map(|radio| radio.seconds[state]).cell()));
        cells.push(node.radio.map(|radio| radio.joules.iter().sum::<f64>()).cell());
        cells.extend(counters().map(|name| node.counters.get(&**name).unwrap_or(&0).cell()));
        let detection = node.detection;
        cells.extend(cells![
            u64::from(detection.is_honest),
            detection.flagged,
            detection.distrusted_by,
            detection.first_offence_s,
            detection.time_to_detect_s,
            detection.missed
        ]);
        if let Some(battery) = node.battery {
            cells.extend(cells![battery.died_s, battery.left]);
        }
        cells
    });
    write_csv(output, &header, rows)
}

fn write_drops(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let rows =
        results.drops.iter().map(|drop| cells![drop.node, drop.towards, drop.reason, drop.packets]);
    write_csv(output, "node,towards,reason,packets", rows)
}

/// Writes `timeline.csv`, which has a row for each interval and three extra columns for each
/// behaviour.
fn write_timeline(results: &Results, output: &mut dyn Write) -> io::Result<()> {
    let mut header = format!(
        "time_s,sent,delivered,dropped,goodput_bps,cooperation,good,payoff,{LATENCY_COLUMNS}"
    );
    header.extend(
        results.behaviours.iter().map(|name| format!(",share_{name},good_{name},payoff_{name}")),
    );
    header += ",detection_rate,attackers_flagged,false_positive_rate,false_distrust";
    if results.summary.battery.is_some() {
        header += ",alive";
    }
    let rows = results.timeline.iter().map(|row| {
        let mut cells = cells![
            row.end_s,
            row.sent,
            row.delivered,
            row.dropped,
            row.goodput_bps,
            row.cooperation,
            row.good,
            row.payoff
        ];
        cells.extend(latency_cells(&row.latency_ms));
        cells.extend(
            row.behaviours
                .iter()
                .flat_map(|sample| cells![sample.share, sample.good, sample.payoff]),
        );
        let detection = row.detection;
        cells.extend(cells![
            detection.rate,
            detection.attackers_flagged,
            detection.false_positive_rate,
            detection.false_distrust
        ]);
        if let Some(alive) = row.alive {
            cells.push(alive.cell());
        }
        cells
    });
    write_csv(output, &header, rows)
}

/// Writes `latency.hlog`, an HdrHistogram interval log with a histogram for each row of the
/// timeline.
fn write_interval_log(results: &Results, mut output: &mut dyn Write) -> io::Result<()> {
    let mut serializer = V2DeflateSerializer::new();
    let mut log = IntervalLogWriterBuilder::new()
        .add_comment("[Histogram log format version 1.3]")
        .add_comment("Latency in nanoseconds, by the virtual time of arrival. Interval_Max is in milliseconds.")
        .with_start_time(UNIX_EPOCH)
        .with_base_time(UNIX_EPOCH)
        .with_max_value_divisor(1e6)
        .begin_log_with(&mut output, &mut serializer)?;
    for row in &results.timeline {
        let histogram = Deserializer::new()
            .deserialize::<u64, _>(&mut &row.latencies.encode()[..])
            .map_err(io::Error::other)?;
        let start = Duration::from_secs_f64(row.start_s);
        let length = Duration::from_secs_f64(row.end_s - row.start_s);
        log.write_histogram(&histogram, start, length, None).map_err(io::Error::other)?;
    }
    Ok(())
}
