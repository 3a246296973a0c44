//! The flows of an FTP source, which gives TCP an endless supply of data or a stated amount.

use super::object::Action;
use super::source::Source;
use crate::{FlowRecord, Notes, Read};

/// Returns a flow for each command that gives `source` more to send.
pub(super) fn flows(source: &Source, notes: &mut Notes) -> Read<Vec<FlowRecord>> {
    if source.commands.iter().all(|command| command.action == Action::Stop) {
        return Err(source.never_started());
    }
    let segment = u64::from(source.template.payload);
    let mut flows = Vec::<FlowRecord>::new();
    // The flows before this position have been stopped.
    let mut first_running = 0;
    let mut segments_so_far = 0_u64;
    for command in &source.commands {
        let up_to = |total: u64| total.saturating_sub(segments_so_far) * segment;
        let size = match command.action {
            Action::Stop => {
                for flow in &mut flows[first_running..] {
                    flow.stop = command.at;
                }
                first_running = flows.len();
                continue;
            }
            Action::Start => source.object.limit.map(up_to),
            Action::Produce(total) => Some(up_to(total)),
            Action::ProduceMore(segments) => Some(segments * segment),
            Action::Send(bytes) => Some(bytes),
        };
        let is_endless = flows[first_running..].last().is_some_and(|flow| flow.size.is_none());
        if is_endless || size == Some(0) {
            notes.warn_at(command.line, "the command is skipped", || {
                format!("this gives `{}` nothing more to send", source.object.name)
            });
            continue;
        }
        if !flows.is_empty() {
            let treatment = "that is a new flow with its own connection, where ns-2 keeps one";
            notes.warn_at(command.line, treatment, || {
                format!("`{}` is told to send again", source.object.name)
            });
        }
        segments_so_far += size.unwrap_or(0).div_ceil(segment);
        flows.push(FlowRecord { size, start: command.at, ..source.template.clone() });
    }
    Ok(flows)
}
