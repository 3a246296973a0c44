//! The header of a table of flows.

use hopwatch_settings::{Diagnostic, nearest};

use super::misnamed;
use crate::table::{self, Table, plain_name};
use crate::{Notes, Read, Role};

/// The columns that mark a table as one of flows. The first two are required.
const MAIN: [&str; 6] = ["src", "dst", "start_s", "stop_s", "packets_per_s", "payload_bytes"];
/// The other columns. Their names could as well be in a title, or in a table of links.
const FURTHER: [&str; 4] = ["transport", "congestion", "size_bytes", "size"];
/// What a table with no `src`, or no `dst`, may call that column. A table of links has them too.
const OTHER_SOURCES: [&str; 2] = ["from", "source"];
const OTHER_DESTINATIONS: [&str; 2] = ["to", "target"];
const SHAPE: &str = "the header names src and dst, and any of start_s, stop_s, packets_per_s, payload_bytes, transport, congestion and size_bytes";

fn is_main(name: &str) -> bool {
    MAIN.contains(&name)
}

fn is_column(name: &str) -> bool {
    is_main(name) || FURTHER.contains(&name)
}

fn is_other_end(name: &str) -> bool {
    OTHER_SOURCES.contains(&name) || OTHER_DESTINATIONS.contains(&name)
}

/// Returns the separator of `line`, if it could be the header of a table of flows.
pub(super) fn header_separator(line: &str) -> Option<char> {
    let separator = table::as_header(line, |name| is_column(name) || is_other_end(name), 2)?;
    let main = table::count_columns(line, separator, |name| is_main(name) || is_other_end(name));
    (main >= 2).then_some(separator)
}

/// Returns whether `line` is the header of a table of flows, and not of links, which may have `src`
/// and `dst` too. The `role` that the file is wanted for decides between them.
pub(crate) fn is_header(line: &str, role: Option<Role>) -> bool {
    let Some(separator) = header_separator(line) else { return false };
    let count = |is_wanted| table::count_columns(line, separator, is_wanted);
    match role {
        // With nothing of a flow but `from` and `to`, no row could run, and it is an edge list.
        Some(Role::Traffic) => count(is_column) + count(misnamed::is_misnamed) > 0,
        Some(Role::Topology) => count(is_main) >= 3,
        _ => count(is_column) + count(is_other_end) >= 3,
    }
}

/// Returns the name under which a table with these columns has one end of its flows. It is the
/// `usual` one, unless the table lacks that and has one of the `others`.
fn end_name(names: &[String], usual: &'static str, others: [&'static str; 2]) -> &'static str {
    let mut candidates = [usual].into_iter().chain(others);
    candidates.find(|candidate| names.iter().any(|name| name == candidate)).unwrap_or(usual)
}

/// Where each column is in the table, if it is there.
pub(super) struct Positions {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) start: Option<usize>,
    pub(super) stop: Option<usize>,
    pub(super) packets_per_s: Option<usize>,
    pub(super) payload: Option<usize>,
    pub(super) transport: Option<usize>,
    pub(super) congestion: Option<usize>,
    pub(super) size: Option<usize>,
    /// A column `protocol` that is refused if it turns out to hold transports.
    pub(super) protocol: Option<usize>,
}

impl Positions {
    /// Finds the known columns, and warns of any others.
    pub(super) fn find(table: &Table, notes: &mut Notes) -> Read<Self> {
        let names: Vec<String> = table.columns.iter().map(|name| plain_name(name)).collect();
        let source = end_name(&names, "src", OTHER_SOURCES);
        let destination = end_name(&names, "dst", OTHER_DESTINATIONS);
        let is_used = |name: &str| is_column(name) || name == source || name == destination;
        let unused: Vec<&str> = names
            .iter()
            .map(String::as_str)
            .filter(|name| !name.is_empty() && !is_used(name))
            .collect();
        // Tables with all the main columns have always run, whatever other columns they have.
        let is_tolerated = MAIN.iter().all(|main| names.iter().any(|name| name == main));
        let protocol = misnamed::check(table, &names, is_tolerated, notes)?;
        let misspelling = |column: &str| nearest(column, unused.iter().copied());
        let missing = |column: &str| {
            Diagnostic::error(table.header.clone(), format!("the column `{column}` is missing"))
        };
        let required = |column: &str| {
            let help = misspelling(column)
                .map_or(SHAPE.to_owned(), |name| format!("is `{name}` meant to be `{column}`?"));
            table.position(|name| name == column)?.ok_or_else(|| missing(column).help(help))
        };
        // A misspelt column is refused, because every row would otherwise get the default.
        let optional = |column: &str| {
            let position = table.position(|name| name == column)?;
            match misspelling(column) {
                Some(name) if position.is_none() => Err(missing(column).help(format!(
                    "is `{name}` meant to be `{column}`? If not, add an empty column `{column}`"
                ))),
                _ => Ok(position),
            }
        };
        let positions = Self {
            from: required(source)?,
            to: required(destination)?,
            start: optional("start_s")?,
            stop: optional("stop_s")?,
            packets_per_s: optional("packets_per_s")?,
            payload: optional("payload_bytes")?,
            transport: table.position(|name| name == "transport")?,
            congestion: table.position(|name| name == "congestion")?,
            size: table.position(|name| matches!(name, "size_bytes" | "size"))?,
            protocol,
        };
        if !unused.is_empty() {
            notes.warn(SHAPE, || {
                (table.header.clone(), format!("these columns are not used: {}", unused.join(", ")))
            });
        }
        Ok(positions)
    }
}
