//! The Tcl that ns-2's cbrgen writes: agents on nodes, connected in pairs, with sources on top.

mod cbr;
mod ftp;
mod object;
mod script;
mod source;

use hopwatch_settings::limits::MAX_FLOWS;
use hopwatch_settings::{Diagnostic, Lines};

use self::script::Script;
use self::source::Source;
use super::FlowRecord;
use crate::values::past_limit;
use crate::{Notes, Read};

const SHAPE: &str = "a flow needs two agents on nodes, `connect`, a CBR or FTP source with `attach-agent`, and a time to `start`";
const COPIED_WHOLE: &str = "check that the file was copied whole";

/// Returns whether `line` makes an agent or a source, which no movement script does.
pub(crate) fn makes_traffic(line: &str) -> bool {
    ["new Agent/", "new Application/", " create-connection"].iter().any(|it| line.contains(it))
}

/// Reads the flows of a cbrgen script, and warns of the sources that it leaves out.
///
/// The flows over TCP come after those over UDP, because scenarios that were written when TCP was
/// left out refer to the latter by number.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Vec<FlowRecord>> {
    let mut script = Script::default();
    while let Some(line) = lines.next_line()? {
        script.line(line, notes)?;
    }
    let mut flows = Vec::new();
    let mut left_out = Vec::new();
    for object in script.sources() {
        let is_over_udp = script.agent_of(object).is_some_and(|agent| !agent.is_tcp_agent());
        if object.is_cbr() {
            flows.extend(cbr::flows(&Source::new(&script, object, notes)?, notes)?);
        } else if object.is_tcp_agent() || (object.is_ftp() && !is_over_udp) {
            flows.extend(ftp::flows(&Source::new(&script, object, notes)?, notes)?);
        } else {
            let ends = script.ends(object).map(|[from, to]| format!(" from {from} to {to}"));
            let name = format!("{} `{}`{}", object.class, object.name, ends.unwrap_or_default());
            left_out.push((object.line, name));
        }
        if flows.len() > MAX_FLOWS as usize {
            return Err(past_limit(notes.line(object.line), MAX_FLOWS as usize, "flows"));
        }
    }
    if let Some(agent) = script.unused_agent() {
        let message = format!("the agent `{}` is part of no flow", agent.name);
        return Err(Diagnostic::error(notes.line(agent.line), message).help(COPIED_WHOLE));
    }
    if let Some(&(line, _)) = left_out.first() {
        let names: Vec<&str> = left_out.iter().map(|(_, name)| &**name).collect();
        notes.warn_at(line, "only CBR, and FTP over TCP, are emulated", || {
            format!("left out: {}", names.join(", "))
        });
    }
    flows.sort_by_key(|flow| flow.transport.is_tcp());
    let over_tcp = flows.iter().filter(|flow| flow.transport.is_tcp()).count();
    notes.detail("cbr_flows", flows.len() - over_tcp);
    notes.detail("tcp_flows", over_tcp);
    Ok(flows)
}
