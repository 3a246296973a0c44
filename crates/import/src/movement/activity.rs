//! The activity file that SUMO writes beside ns-2 movement: when each vehicle enters and leaves.
//!
//! ```text
//! $ns_ at 50.0 "$g(2) start"; # SUMO-ID: bus7
//! ```

use hopwatch_settings::limits::MAX_WAYPOINTS;
use hopwatch_settings::{Diagnostic, Source};

use super::Movement;
use crate::values::{LineValues, past_limit, tcl_words};
use crate::{Notes, Read};

const SHAPE: &str = "lines look like `$ns_ at 50.0 \"$g(2) start\"`, or the same with `stop`";

/// Reads an activity file into `movement`, whose nodes are then off until they start and after
/// they stop. SUMO's own ids become other names of the nodes.
pub fn read_activity(source: &Source, movement: &mut Movement) -> Read<Notes> {
    let mut lines = source.lines()?;
    let mut notes = Notes::new(&source.name);
    let mut is_listed = vec![false; movement.motions.len()];
    while let Some(line) = lines.next_line()? {
        let words = tcl_words(line.text);
        if words.is_empty() {
            continue;
        }
        // Older exporters put each vehicle under a condition on the share that has a radio.
        if words[0] == "if" {
            notes.warn("every vehicle takes part", || {
                (line.place(), "this condition is not evaluated".to_owned())
            });
            continue;
        }
        let ["$ns_" | "$ns", "at", time, agent, verb @ ("start" | "stop")] = words[..] else {
            return Err(line
                .error(line.text, "this line does not start or stop a node")
                .help(SHAPE));
        };
        let id = agent.strip_suffix(')').and_then(|agent| agent.split_once('('));
        let (_, id) = id.ok_or_else(|| line.error(agent, "this names no node").help(SHAPE))?;
        let at = line.time(time)?;
        let Some(node) = movement.nodes.find(id) else {
            notes.warn("it is skipped; check that both files are from one export", || {
                (line.place_of(agent), format!("the movement has no node `{id}`"))
            });
            continue;
        };
        if let Some((_, name)) = line.text.split_once("SUMO-ID:") {
            movement.nodes.alias(name, node);
        }
        is_listed[node as usize] = true;
        movement.presence.push((at, node, verb == "start"));
        if movement.presence.len() > MAX_WAYPOINTS {
            return Err(past_limit(line.place(), MAX_WAYPOINTS, "starts and stops"));
        }
    }
    if !is_listed.contains(&true) {
        let message = "this file starts and stops none of the movement's nodes";
        return Err(Diagnostic::error(notes.line(1), message).help(SHAPE));
    }
    for (id, _) in movement.nodes.names.iter().zip(is_listed).filter(|(_, is_listed)| !is_listed) {
        notes.warn_at(1, "such a node is always on", || format!("node `{id}` is not listed"));
    }
    // A vehicle that starts and stops in one instant must end up off, whatever the lines' order.
    movement.presence.sort_by_key(|&(at, _, enters)| (at, !enters));
    movement.missing_activity = None;
    notes.encoding = lines.warning();
    Ok(notes)
}
