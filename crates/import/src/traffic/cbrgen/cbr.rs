//! The flows of a constant-rate source, over UDP or TCP.

use hopwatch_net::Instant;
use hopwatch_protocols::traffic::Pattern;
use hopwatch_settings::limits::PACKETS_PER_S;
use hopwatch_stack::MAX_PAYLOAD;

use super::object::{Action, Pace};
use super::source::Source;
use crate::{FlowRecord, Notes, Read};

/// The packet size of a CBR source that sets none, as in ns-2.
const PACKET_BYTES: f64 = 210.0;
/// The rate of a CBR source that sets none, as in ns-2.
const BITS_PER_S: f64 = 448e3;

/// Returns a flow for each time that `source` is started.
pub(super) fn flows(source: &Source, notes: &mut Notes) -> Read<Vec<FlowRecord>> {
    let template = paced_flow(source, notes)?;
    let mut flows = Vec::<FlowRecord>::new();
    for command in &source.commands {
        let running = flows.last_mut().filter(|flow| flow.stop == Instant::NEVER);
        match (command.action, running) {
            (Action::Stop, Some(running)) => running.stop = command.at,
            (Action::Start, None) => {
                flows.push(FlowRecord { start: command.at, ..template.clone() })
            }
            _ => {}
        }
    }
    if flows.is_empty() {
        return Err(source.never_started());
    }
    Ok(flows)
}

/// Returns what `source` sends while it runs.
fn paced_flow(source: &Source, notes: &mut Notes) -> Read<FlowRecord> {
    let mut bytes = source.object.bytes.unwrap_or(PACKET_BYTES);
    let mut limit = source.object.limit;
    let mut packets_per_s = match source.object.pace.unwrap_or(Pace::BitsPerSecond(BITS_PER_S)) {
        Pace::Interval(seconds) => 1.0 / seconds,
        Pace::BitsPerSecond(rate) => rate / (8.0 * bytes),
    };
    if source.template.transport.is_tcp() {
        let segments = segments_per_packet(source, bytes, notes);
        bytes = source.template.payload.into();
        limit = limit.map(|packets| packets * segments as u64);
        packets_per_s *= segments;
    }
    if !PACKETS_PER_S.contains(&packets_per_s) || bytes > MAX_PAYLOAD as f64 {
        let cause = format!("sends {packets_per_s} packets a second of {bytes} bytes");
        let most = PACKETS_PER_S.end();
        let limits = format!("the limits are {most} packets a second, and {MAX_PAYLOAD} bytes");
        return Err(source.fault(&cause).help(limits));
    }
    let pattern = if source.object.is_random {
        Pattern::Dithered { packets_per_s }
    } else {
        Pattern::Cbr { packets_per_s }
    };
    Ok(FlowRecord { pattern, payload: bytes as u32, limit, ..source.template.clone() })
}

/// Returns how many segments a packet of `bytes` takes. ns-2's one-way TCP counts in whole
/// segments, so it pads each packet, and the network carries more than the source's rate.
fn segments_per_packet(source: &Source, bytes: f64, notes: &mut Notes) -> f64 {
    let segment = f64::from(source.template.payload);
    let segments = (bytes / segment).ceil();
    if segments * segment != bytes {
        let treatment = "each is padded to whole segments, as by ns-2's one-way TCP";
        notes.warn_at(source.object.line, treatment, || {
            format!("packets of {bytes} bytes do not fill TCP segments of {segment}")
        });
    }
    segments
}
