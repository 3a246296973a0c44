//! Warnings about radios that run as asked, but not as their user is likely to expect.

use hopwatch_net::{
    Instant, LLC_SNAP_BYTES, MAX_MSDU_BYTES, Motion, Point, RadioSpec, SPEED_OF_LIGHT,
};
use hopwatch_protocols::traffic::{Flow, Pattern};

use super::context::Context;
use crate::format::Scenario;
use crate::plan::{Medium, Radio, Traffic};
use hopwatch_settings::units::Distance;

/// Ranges that differ by less than this factor leave too narrow a ring to matter.
const NOTABLE_RANGE_RATIO: f64 = 1.02;

pub(super) fn warn(cx: &mut Context, scenario: &Scenario, medium: &Medium, traffic: &Traffic) {
    let Some(radio) = &medium.radio else { return };
    let Some(routing) = traffic.routing() else { return };
    warn_of_long_frames(cx, scenario, traffic);
    // The other warnings are about distances.
    if radio.spec.follows_links() {
        return;
    }
    // With no unicasts, neither the range of the data rate nor ACKs come into it.
    if !routing.traits.broadcasts_data {
        warn_of_late_acks(cx, radio);
        warn_of_short_acks(cx, &radio.spec);
    }
    if !routing.traits.broadcasts_data && !routing.traits.is_ideal {
        warn_of_grey_zone(cx, &radio.spec);
    }
}

fn warn_of_long_frames(cx: &mut Context, scenario: &Scenario, traffic: &Traffic) {
    let most = |flow: &Flow| MAX_MSDU_BYTES - LLC_SNAP_BYTES - flow.header_bytes();
    let mut flows = traffic.flows().iter().enumerate();
    let Some((position, flow)) = flows.find(|(_, flow)| flow.payload > most(flow)) else { return };
    let table = scenario.traffic.as_ref();
    // The plan has the listed flows first, then those from files, then the random ones.
    let random_flows = table.and_then(|table| table.random_flows).unwrap_or(0) as usize;
    let later_flows = flows.filter(|(_, flow)| flow.pattern != Pattern::External).count();
    let key = if position < scenario.flow.len() {
        format!("flow.{position}.payload")
    } else if later_flows < random_flows {
        "traffic.payload".to_owned()
    } else if table.is_some_and(|table| table.file.is_some()) {
        "traffic.file".to_owned()
    } else {
        "topology.file".to_owned()
    };
    let message = format!(
        "a payload of {} bytes goes as one frame, but 802.11 allows 2,304 bytes with the headers, so a real radio would carry less",
        flow.payload
    );
    cx.warn(&key, message, format!("use a payload of at most {} bytes", most(flow)));
}

/// The standard gives an ACK's round trip one slot. The model waits for any ACK that is on its way.
fn warn_of_late_acks(cx: &mut Context, radio: &Radio) {
    let standard = &radio.spec.standard;
    let limit = standard.slot.as_secs_f64() * SPEED_OF_LIGHT / 2.0;
    let data_range = radio.spec.range(radio.spec.data_rate);
    if data_range <= limit {
        return;
    }
    let longest = data_range.min(extent(&radio.motions, Instant::ZERO + cx.duration));
    if longest <= limit {
        return;
    }
    let has_power = cx.is_written("radio.tx_power");
    let key = if has_power { "radio.tx_power" } else { "radio.range" };
    let message = format!(
        "links can be {} long, but beyond {} every ACK of {} would time out; hopwatch waits for them, as a radio tuned for distance does",
        metres(longest),
        metres(limit),
        standard.name
    );
    let help = "shorten the range, or describe long links as `topology.links` with a `delay`";
    cx.warn(key, message, help);
}

fn warn_of_short_acks(cx: &mut Context, spec: &RadioSpec) {
    let data_range = spec.range(spec.data_rate);
    let ack_range = spec.range(spec.ack_rate);
    if data_range > ack_range * NOTABLE_RANGE_RATIO {
        let message = format!(
            "data reaches {}, but ACKs at {} only {}, so frames on the longer links are sent again and again",
            metres(data_range),
            spec.ack_rate,
            metres(ack_range)
        );
        cx.warn("radio.ack_rate", message, "remove `ack_rate`, or lower it");
    }
}

fn warn_of_grey_zone(cx: &mut Context, spec: &RadioSpec) {
    let data_range = spec.range(spec.data_rate);
    let broadcast_range = spec.range(spec.basic_rate);
    if broadcast_range > data_range * NOTABLE_RANGE_RATIO {
        let message = format!(
            "broadcasts at {} reach {}, but data at {} only {}, so routing will choose neighbours that data cannot reach",
            spec.basic_rate,
            metres(broadcast_range),
            spec.data_rate,
            metres(data_range)
        );
        let help = format!(
            "real networks have this grey zone too; to close it, set radio.basic_rate = \"{}\", or lower `data_rate`",
            spec.data_rate
        );
        cx.warn("radio.propagation", message, help);
    }
}

/// The diagonal of the smallest rectangle that the nodes stay in until `end`.
fn extent(motions: &[Motion], end: Instant) -> f64 {
    let mut low = Point { x: f64::INFINITY, y: f64::INFINITY };
    let mut high = low * -1.0;
    let mut include = |point: Point| {
        low = Point { x: low.x.min(point.x), y: low.y.min(point.y) };
        high = Point { x: high.x.max(point.x), y: high.y.max(point.y) };
    };
    for motion in motions {
        match motion {
            Motion::RandomWaypoint(model) => return model.area.length(),
            Motion::GaussMarkov(model) => return model.area.length(),
            Motion::Script(legs) | Motion::Elevated(legs, _) => {
                let ends = legs.iter().skip(1).map(|next| next.start).chain([end]);
                for (leg, until) in legs.iter().zip(ends).filter(|(leg, _)| leg.start <= end) {
                    include(leg.origin);
                    include(leg.position(until.min(end)));
                }
            }
        }
    }
    (high - low).length()
}

fn metres(distance: f64) -> Distance {
    Distance(distance.round())
}
