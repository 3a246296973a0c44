//! The header of a table of flows.

use hopwatch_settings::{Diagnostic, nearest};

use crate::table::{self, Table, plain_name};
use crate::{Notes, Read, Role};

/// The columns that mark a table as one of flows. The first two are required.
const MAIN: [&str; 6] = ["src", "dst", "start_s", "stop_s", "packets_per_s", "payload_bytes"];
/// The other columns. Their names could as well be in a title, or in a table of links.
const FURTHER: [&str; 4] = ["transport", "congestion", "size_bytes", "size"];
const SHAPE: &str = "the header names src and dst, and any of start_s, stop_s, packets_per_s, payload_bytes, transport, congestion and size_bytes";

fn is_main(name: &str) -> bool {
    MAIN.contains(&name)
}

fn is_column(name: &str) -> bool {
    is_main(name) || FURTHER.contains(&name)
}

/// Returns the separator of `line`, if it could be the header of a table of flows.
pub(super) fn header_separator(line: &str) -> Option<char> {
    let has_two_main = |&separator: &char| table::count_columns(line, separator, is_main) >= 2;
    table::as_header(line, is_column, 2).filter(has_two_main)
}

/// Returns whether `line` is the header of a table of flows, and not of links, which may have `src`
/// and `dst` too. The `role` that the file is wanted for decides between them.
pub(crate) fn is_header(line: &str, role: Option<Role>) -> bool {
    header_separator(line).is_some_and(|separator| match role {
        Some(Role::Traffic) => true,
        Some(Role::Topology) => table::count_columns(line, separator, is_main) >= 3,
        _ => table::count_columns(line, separator, is_column) >= 3,
    })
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
}

impl Positions {
    /// Finds the known columns, and warns of any others.
    pub(super) fn find(table: &Table, notes: &mut Notes) -> Read<Self> {
        let names = table.columns.iter().map(|name| plain_name(name));
        let unused: Vec<_> = names.filter(|name| !name.is_empty() && !is_column(name)).collect();
        let misspelling = |column: &str| nearest(column, unused.iter().map(String::as_str));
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
            from: required("src")?,
            to: required("dst")?,
            start: optional("start_s")?,
            stop: optional("stop_s")?,
            packets_per_s: optional("packets_per_s")?,
            payload: optional("payload_bytes")?,
            transport: table.position(|name| name == "transport")?,
            congestion: table.position(|name| name == "congestion")?,
            size: table.position(|name| matches!(name, "size_bytes" | "size"))?,
        };
        if !unused.is_empty() {
            notes.warn(SHAPE, || {
                (table.header.clone(), format!("these columns are not used: {}", unused.join(", ")))
            });
        }
        Ok(positions)
    }
}
