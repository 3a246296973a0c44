//! A source with its connection: what the flows of CBR and of FTP have in common.

use hopwatch_net::Instant;
use hopwatch_protocols::tcp::MAX_WINDOW;
use hopwatch_protocols::traffic::Pattern;
use hopwatch_settings::{Diagnostic, Place};
use hopwatch_stack::MAX_PAYLOAD;

use super::object::{Command, Object};
use super::script::Script;
use super::{COPIED_WHOLE, SHAPE};
use crate::{FlowRecord, Notes, Read, TransportRecord};

/// The segment size of a TCP agent that sets none, as in ns-2.
const SEGMENT_BYTES: f64 = 1000.0;
/// The same for ns-2's two-way TCP.
const FULL_TCP_SEGMENT_BYTES: f64 = 536.0;
/// The receive window of a TCP agent that sets none, in segments, as in ns-2.
const WINDOW_SEGMENTS: u64 = 20;
/// The agents that grow their window as Reno does, and differ only in how they recover from a loss.
const LIKE_RENO: [&str; 10] = [
    "Agent/TCP",
    "Agent/TCP/Reno",
    "Agent/TCP/Newreno",
    "Agent/TCP/Sack1",
    "Agent/TCP/SackRH",
    "Agent/TCP/Fack",
    "Agent/TCP/FullTcp",
    "Agent/TCP/FullTcp/Tahoe",
    "Agent/TCP/FullTcp/Newreno",
    "Agent/TCP/FullTcp/Sack",
];

/// A source that is connected from one node to another.
pub(super) struct Source<'a> {
    pub(super) object: &'a Object,
    /// Its commands, in the order of their times.
    pub(super) commands: Vec<Command>,
    /// A flow between its nodes that sends all it can for the whole run. Under TCP, the payload is
    /// the agent's segment size.
    pub(super) template: FlowRecord,
    place: Place,
}

impl<'a> Source<'a> {
    pub(super) fn new(script: &Script, object: &'a Object, notes: &mut Notes) -> Read<Self> {
        let place = notes.line(object.line);
        let Some([from, to]) = script.ends(object) else {
            return Err(
                fault(place, object, "is not connected from one node to another").help(SHAPE)
            );
        };
        let mut template = FlowRecord {
            from: from.to_string(),
            to: to.to_string(),
            transport: TransportRecord::Udp,
            pattern: Pattern::Saturating,
            payload: 0,
            size: None,
            start: Instant::ZERO,
            stop: Instant::NEVER,
            limit: None,
            line: object.line,
        };
        if let Some(agent) = script.agent_of(object).filter(|agent| agent.is_tcp_agent()) {
            template.payload = segment_bytes(agent, notes)?;
            let window = agent.window.unwrap_or(WINDOW_SEGMENTS) * u64::from(template.payload);
            // A script writes a huge window to mean that there is no limit.
            template.transport = TransportRecord::Ns2Tcp { receive_window: window.min(MAX_WINDOW) };
            warn_unless_like_reno(agent, notes);
        }
        let mut commands = object.commands.clone();
        commands.sort_by_key(|command| command.at);
        Ok(Self { object, commands, template, place })
    }

    /// Builds an error about this source. `cause` is the rest of a sentence that names it.
    pub(super) fn fault(&self, cause: &str) -> Diagnostic {
        fault(self.place.clone(), self.object, cause)
    }

    pub(super) fn never_started(&self) -> Diagnostic {
        self.fault("is never started").help(COPIED_WHOLE)
    }
}

fn fault(place: Place, source: &Object, cause: &str) -> Diagnostic {
    Diagnostic::error(place, format!("the source `{}` {cause}", source.name))
}

fn segment_bytes(agent: &Object, notes: &Notes) -> Read<u32> {
    let default = if agent.is_full_tcp() { FULL_TCP_SEGMENT_BYTES } else { SEGMENT_BYTES };
    let bytes = agent.bytes.unwrap_or(default);
    if bytes > MAX_PAYLOAD as f64 {
        let message = format!("the agent `{}` has segments of {bytes} bytes", agent.name);
        let help = format!("the limit is {MAX_PAYLOAD} bytes");
        return Err(Diagnostic::error(notes.line(agent.line), message).help(help));
    }
    Ok(bytes as u32)
}

fn warn_unless_like_reno(agent: &Object, notes: &mut Notes) {
    if !LIKE_RENO.contains(&&*agent.class) {
        notes.warn_at(agent.line, "it runs as `reno`, unless `tcp.congestion` is set", || {
            format!("`{}` is an {}, which is not emulated", agent.name, agent.class)
        });
    }
}
