//! A table with a link in each row. With just the two ends, it needs no header.

use super::LinkAttributes;
use super::{Back, Builder, Graph, attributes};
use crate::table::{Table, as_header, node_id};
use crate::values::fields;
use crate::{Notes, Read};
use hopwatch_settings::Diagnostic;
use hopwatch_settings::Lines;

/// The names that the source column and the target column may have.
const ENDS: [&[&str]; 2] = [
    &["source", "src", "from", "node1", "node_1", "node_a", "u"],
    &["target", "dst", "dest", "destination", "to", "node2", "node_2", "node_b", "v"],
];

/// Returns whether `column` names the source or the target of a link.
pub(crate) fn is_end(column: &str) -> bool {
    ENDS.iter().any(|names| names.contains(&column))
}

/// Reads an edge list. Columns other than the two ends are read as attributes of the link.
pub(crate) fn read(lines: &mut Lines, has_header: bool, notes: &mut Notes) -> Read<Graph> {
    if !has_header {
        return read_pairs(lines, Builder::new(notes));
    }
    let mut table = Table::open(lines, |line| as_header(line, is_end, 2), notes)?;
    let [source, target] = ENDS.map(|names| {
        let missing = || {
            Diagnostic::error(table.header.clone(), format!("the column `{}` is missing", names[0]))
        };
        table.position(|column| names.contains(&column))?.ok_or_else(missing)
    });
    let ends = [source?, target?];
    let columns = table.columns.clone();
    let mut builder = Builder::new(notes);
    while let Some(line) = lines.next_raw()? {
        let Some(cells) = table.cells(line)? else { continue };
        let mut link = LinkAttributes::default();
        for (at, (column, cell)) in columns.iter().zip(&cells).enumerate() {
            if !ends.contains(&at) {
                let value = if attributes::is_known(column) {
                    table.with_point(line, cell)
                } else {
                    cell.into()
                };
                builder.attribute(&mut link, column, &value, line.number)?;
            }
        }
        builder.link(ends.map(|end| node_id(&cells[end])), line.number, link, Back::Same)?;
    }
    table.finish(builder.notes)?;
    Ok(builder.finish())
}

/// Reads an edge list without a header, where each line is the two ends of a link.
fn read_pairs(lines: &mut Lines, mut builder: Builder) -> Read<Graph> {
    while let Some(line) = lines.next_line()? {
        match fields(line.text).collect::<Vec<_>>()[..] {
            [] => {}
            [source, target] => builder.link(
                [source, target],
                line.number,
                LinkAttributes::default(),
                Back::Same,
            )?,
            _ => {
                return Err(line.error(line.text, "this line is not the two ends of a link").help(
                    "an edge list with more columns needs a header, such as `source,target,loss`",
                ));
            }
        }
    }
    let treatment = "if that line is a header, call the columns `source` and `target`";
    if let Some(name) =
        builder.graph.nodes.names.first().filter(|name| name.parse::<i64>().is_err())
    {
        builder
            .notes
            .warn_at(builder.entries[0].0, treatment, || format!("`{name:.40}` is read as a node"));
    }
    Ok(builder.finish())
}
