//! Constant-rate flows from a table.

use hopwatch_net::{Duration, Instant, MAX_PAYLOAD, NodeId, Seed};
use hopwatch_protocols::traffic::{Flow, Pattern};

use super::{Repeated, table};
use crate::diagnostic::Diagnostic;
use crate::format::NodeRef;
use crate::limits::PACKETS_PER_S;
use crate::text::Text;

const COLUMNS: [&str; 6] = ["src", "dst", "start_s", "stop_s", "packets_per_s", "payload_bytes"];

/// `find` gives a node's number, or says what to do about an unknown one. The run ends at `end`.
pub(crate) fn read(
    text: &Text,
    end: Instant,
    find: impl Fn(&NodeRef) -> Result<NodeId, String>,
) -> Result<(Vec<Flow>, Vec<Diagnostic>), Diagnostic> {
    let (table, mut flows, mut idle) =
        (table::read(text, COLUMNS)?, Vec::new(), Repeated::default());
    for row in &table.rows {
        let fault =
            |message: String, help: &str| Diagnostic::error(row.place(), message).help(help);
        let node = |column: usize| {
            let id = &row.cells[column];
            // A spreadsheet may have given a whole number decimals.
            let whole = id
                .split_once(['.', ','])
                .filter(|(_, decimals)| decimals.bytes().all(|digit| digit == b'0'));
            let found = find(&NodeRef::new(id)).or_else(|help| {
                whole.and_then(|(whole, _)| find(&NodeRef::new(whole)).ok()).ok_or(help)
            });
            found.map_err(|help| {
                fault(format!("`{}` is the unknown node `{id}`", COLUMNS[column]), &help)
            })
        };
        let number =
            |column: usize, least: f64, most: f64| match row.number(column, COLUMNS[column])? {
                value if (least..=most).contains(&value) => Ok(value),
                value => Err(fault(
                    format!("`{}` cannot be {value:?}", COLUMNS[column]),
                    &format!("use a value from {least:?} to {most:?}"),
                )),
            };
        let (from, to, start_s) = (node(0)?, node(1)?, number(2, 0.0, 3e9)?);
        let [start, stop] = [start_s, number(3, start_s, 3e9)?]
            .map(|seconds| Instant::ZERO + Duration::from_secs_f64(seconds));
        let (packets_per_s, payload) = (
            number(4, *PACKETS_PER_S.start(), *PACKETS_PER_S.end())?,
            number(5, 0.0, MAX_PAYLOAD as f64)?,
        );
        if from == to {
            return Err(fault(
                "this flow goes from a node to itself".to_owned(),
                "give it two different nodes",
            ));
        }
        if payload.fract() != 0.0 {
            return Err(fault(
                format!("`payload_bytes` cannot be {payload}"),
                "write a whole number, with no separator for thousands",
            ));
        }
        if start >= stop.min(end) {
            idle.note_at(
                || row.place(),
                || "this flow sends nothing: it, or the run, ends by its start".to_owned(),
            );
        }
        flows.push(Flow {
            from,
            to,
            pattern: Pattern::Cbr { packets_per_s },
            payload: payload as u32,
            start,
            stop: stop.min(end),
            seed: Seed(0),
        });
    }
    Ok((
        flows,
        table
            .warnings
            .into_iter()
            .chain(idle.warning("start it earlier, or lengthen `duration`"))
            .collect(),
    ))
}
