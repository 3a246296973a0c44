//! Observations as JSON, one object a line.

use std::io::{self, Write};

use hopwatch_net::{Change, FlowId, FrameKind, Instant, Loss, NodeId, Observation, PacketInfo};
use hopwatch_stack::{NodeObservation, Observer, SegmentKind, TransportEvent};
use serde_json::{Value, json};

use crate::{Score, Setup, kind_name};

/// The first error stops the writing and is kept.
pub struct Trace<W> {
    output: io::Result<W>,
    setup: Setup,
}

impl<W: Write> Trace<W> {
    pub fn new(output: W, setup: Setup) -> Self {
        Self { output: Ok(output), setup }
    }

    pub fn has_failed(&self) -> bool {
        self.output.is_err()
    }

    pub fn finish(self) -> io::Result<()> {
        self.output?.flush()
    }
}

impl<W: Write> Observer for Trace<W> {
    fn observe(&mut self, now: Instant, observation: &Observation) {
        self.write_line(now, describe(&self.setup, observation));
    }

    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        self.write_line(now, describe_node(&self.setup, observation));
    }
}

impl<W: Write> Trace<W> {
    /// Writes one event as a line of JSON, with its time and its name first.
    fn write_line(&mut self, now: Instant, line: Option<(&str, Value)>) {
        let (Ok(output), Some((event, fields))) = (&mut self.output, line) else { return };
        let nanos = now.as_nanos();
        let fields = fields.to_string();
        let rest = if fields == "{}" { "}".to_owned() } else { fields.replacen('{', ",", 1) };
        if let Err(error) = writeln!(output, r#"{{"time_ns":{nanos},"event":"{event}"{rest}"#) {
            self.output = Err(error);
        }
    }
}

/// The name and the fields of the line for something on the medium, if it gets one.
fn describe(setup: &Setup, observation: &Observation) -> Option<(&'static str, Value)> {
    let name = |node: &NodeId| setup.name(*node);
    let ending = |packet: &PacketInfo, loss: &Loss| {
        let towards = loss.towards.as_ref().map(name);
        json!({"packet": packet.id.0, "node": name(&loss.node), "towards": towards, "reason": loss.reason.name()})
    };
    Some(match observation {
        Observation::Sent(packet) => {
            let flow = Some(packet.flow.index()).filter(|&flow| flow < setup.flows.len());
            let from = name(&packet.source);
            let to = name(&packet.destination);
            let mut fields = json!({"packet": packet.id.0, "flow": flow, "from": from, "to": to, "payload": packet.payload});
            if packet.flow.is_reverse() {
                fields["reverse"] = true.into();
            }
            ("sent", fields)
        }
        Observation::Transmission(frame) => (
            "transmitted",
            json!({
                "packet": frame.packet.map(|packet| packet.0), "kind": kind_name(frame.kind),
                "message": (frame.kind == FrameKind::Control).then_some(frame.label), "from": name(&frame.from),
                "to": name(&frame.to), "bytes": frame.bytes, "attempt": frame.attempt, "lost": frame.lost,
            }),
        ),
        Observation::Arrived { packet, hop } => (
            "arrived",
            json!({"packet": packet.id.0, "from": name(&hop.from), "to": name(&hop.to), "hop": hop.number}),
        ),
        Observation::Missed { from, to, kind, packet, cause, .. } => {
            let packet = packet.map(|packet| packet.0);
            (
                "missed",
                json!({"packet": packet, "kind": kind_name(*kind), "from": name(from), "to": name(to), "cause": cause.name()}),
            )
        }
        Observation::Dropped { packet, loss, .. } => ("copy_dropped", ending(packet, loss)),
        Observation::Lost { packet, loss, .. } => ("dropped", ending(packet, loss)),
        Observation::Delivered { packet, hops } => (
            "delivered",
            json!({"packet": packet.id.0, "node": name(&packet.destination), "hops": hops}),
        ),
        Observation::Duplicate { packet } => ("duplicate", json!({"packet": packet.id.0})),
        Observation::InFlight { packet, node, .. } => {
            ("in_flight", json!({"packet": packet.id.0, "node": name(node)}))
        }
        Observation::BatteryEmpty { node } => ("battery_empty", json!({"node": name(node)})),
        Observation::Changed(change) => describe_change(setup, change),
        _ => return None,
    })
}

/// The name and the fields of the line for something inside a node, if it gets one.
fn describe_node(setup: &Setup, observation: &NodeObservation) -> Option<(&'static str, Value)> {
    let name = |node: &NodeId| setup.name(*node);
    let standing = |good: &Option<bool>| good.map(|good| if good { "good" } else { "bad" });
    Some(match observation {
        NodeObservation::Malformed { node } => ("malformed", json!({"node": name(node)})),
        NodeObservation::Transport { flow, event } => describe_transport(setup, *flow, *event),
        NodeObservation::Verdict(record) => {
            let (score, cause) = match Score::of(record) {
                Score::Cleared => ("cleared", None),
                Score::TrueAccusation => ("true_accusation", None),
                Score::FalseAccusation(cause) => ("false_accusation", Some(cause)),
                Score::Missed => ("missed", None),
            };
            let fields = json!({
                "packet": record.packet.0, "witness": name(&record.witness), "relay": name(&record.relay),
                "verdict": standing(&record.is_good()), "score": score, "cause": cause,
            });
            ("verdict", fields)
        }
        NodeObservation::Opinion { holder, subject, after, .. } => (
            "opinion",
            json!({"holder": holder.as_ref().map(name), "node": name(subject), "opinion": standing(after)}),
        ),
        NodeObservation::Score { holder, subject, score } => {
            // Three decimals keep an `f32` from showing digits that it does not have.
            let score = (f64::from(*score) * 1e3).round() / 1e3;
            (
                "score",
                json!({"holder": holder.as_ref().map(name), "node": name(subject), "score": score}),
            )
        }
        NodeObservation::Approval { subject, good, holders, .. } => {
            ("standing", json!({"node": name(subject), "good": good, "holders": holders}))
        }
        NodeObservation::Behaviour { node, behaviour } => (
            "behaviour",
            json!({"node": name(node), "behaviour": setup.behaviours[usize::from(*behaviour)]}),
        ),
        _ => return None,
    })
}

fn describe_transport(setup: &Setup, flow: FlowId, event: TransportEvent) -> (&'static str, Value) {
    let ends = &setup.flows[flow.index()];
    let node = setup.name(if flow.is_reverse() { ends.to } else { ends.from });
    let flow = flow.index();
    match event {
        TransportEvent::Received { bytes } => {
            ("received", json!({"flow": flow, "node": node, "bytes": bytes}))
        }
        TransportEvent::RoundTrip(rtt) => {
            ("round_trip", json!({"flow": flow, "node": node, "rtt_ns": rtt.as_nanos()}))
        }
        TransportEvent::Retransmitted => ("retransmitted", json!({"flow": flow, "node": node})),
        TransportEvent::TimedOut => ("timed_out", json!({"flow": flow, "node": node})),
        TransportEvent::Window { bytes } => {
            ("window", json!({"flow": flow, "node": node, "bytes": bytes}))
        }
        TransportEvent::Segment { kind, offset, is_retransmission } => {
            let fields = json!({
                "flow": flow, "node": node, "kind": segment_name(kind), "offset": offset,
                "retransmission": is_retransmission,
            });
            ("segment", fields)
        }
    }
}

fn segment_name(kind: SegmentKind) -> &'static str {
    match kind {
        SegmentKind::Syn => "syn",
        SegmentKind::SynAck => "syn_ack",
        SegmentKind::Data => "data",
        SegmentKind::Ack => "ack",
        SegmentKind::Fin => "fin",
    }
}

fn describe_change(setup: &Setup, change: &Change) -> (&'static str, Value) {
    let name = |node: &NodeId| setup.name(*node);
    match change {
        Change::Link { from, to, up } => {
            (if *up { "link_up" } else { "link_down" }, json!({"from": name(from), "to": name(to)}))
        }
        Change::Node { node, up } => {
            (if *up { "node_up" } else { "node_down" }, json!({"node": name(node)}))
        }
        Change::Partition(group) => {
            ("partition", json!({"nodes": group.iter().map(name).collect::<Vec<_>>()}))
        }
        Change::Repair => ("repair", json!({})),
        Change::LinkLoss { from, to, .. } => {
            ("set_loss", json!({"from": name(from), "to": name(to)}))
        }
        Change::LossInto { .. } => ("set_loss", json!({})),
    }
}
