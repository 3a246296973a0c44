//! Flows from a table, with one in each row.

mod columns;
mod misnamed;
mod row;

use hopwatch_settings::limits::MAX_FLOWS;
use hopwatch_settings::{Line, Lines};

use self::columns::Positions;
pub(crate) use self::columns::is_header;
use self::row::Row;
use super::FlowRecord;
use crate::table::Table;
use crate::values::past_limit;
use crate::{Notes, Read};

/// What a spreadsheet writes in a cell whose formula has failed.
const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];

/// Reads each row of a table as a flow.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Vec<FlowRecord>> {
    let mut table = Table::open(lines, columns::header_separator, notes)?;
    let positions = Positions::find(&table, notes)?;
    let mut flows = Vec::new();
    while let Some(line) = lines.next_raw()? {
        let Some(cells) = table.cells(line)? else {
            warn_of_spreadsheet_error(line, notes);
            continue;
        };
        if flows.len() == MAX_FLOWS as usize {
            return Err(past_limit(line.place(), MAX_FLOWS as usize, "flows"));
        }
        let row = Row { table: &mut table, positions: &positions, line, cells: &cells };
        flows.push(row.flow(notes)?);
    }
    table.finish(notes)?;
    Ok(flows)
}

/// A row that starts with a failed formula looks like a comment, and would vanish unnoticed.
fn warn_of_spreadsheet_error(line: Line, notes: &mut Notes) {
    let text = line.text.trim_start();
    if let Some(error) = SPREADSHEET_ERRORS.into_iter().find(|error| text.starts_with(error)) {
        notes.warn("the row is skipped, as a comment would be", || {
            (line.place(), format!("this row starts with the spreadsheet error `{error}`"))
        });
    }
}
