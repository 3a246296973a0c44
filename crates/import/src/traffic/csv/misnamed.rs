//! Columns that hold a flow's transport or size under another name. If they were merely skipped,
//! every flow would be UDP, or have no end.

use hopwatch_settings::Diagnostic;

use crate::table::Table;
use crate::{Notes, Read};

pub(super) const RENAME_PROTOCOL: &str = "if it holds `tcp` or `udp`, name it `transport`";
const RENAME_BYTES: &str =
    "name it `size_bytes` for the size of a transfer, or `payload_bytes` for that of a packet";
const RENAME_SIZE: &str = "name it `size`, and write bytes or a size with its unit, such as 10MB";

/// Refuses a misnamed size among the columns' plain `names`. A table that `is_tolerated` gets
/// warnings instead.
///
/// A column `protocol` may as well name an application, so only its cells can tell. Returns its
/// position if the rows must check it.
pub(super) fn check(
    table: &Table,
    names: &[String],
    is_tolerated: bool,
    notes: &mut Notes,
) -> Read<Option<usize>> {
    let position = |column: &str| names.iter().position(|name| name == column);
    let has_size = position("size").or(position("size_bytes")).is_some();
    for name in names.iter().filter(|_| !has_size) {
        let Some(remedy) = remedy_for_size(name) else { continue };
        let message = format!("the column `{name}` is not read, so the flows would have no size");
        if !is_tolerated {
            return Err(Diagnostic::error(table.header.clone(), message).help(remedy));
        }
        notes.warn(remedy, || (table.header.clone(), message));
    }
    let protocol = position("protocol").filter(|_| position("transport").is_none());
    if protocol.is_some() && is_tolerated {
        let message = "the column `protocol` is not read, so every flow is UDP";
        notes.warn(RENAME_PROTOCOL, || (table.header.clone(), message.to_owned()));
        return Ok(None);
    }
    Ok(protocol)
}

/// Returns whether a column's name suggests a flow's transport or size, but is not the right one.
pub(super) fn is_misnamed(name: &str) -> bool {
    name == "protocol" || remedy_for_size(name).is_some()
}

/// Says what to call a column whose name suggests a size.
fn remedy_for_size(name: &str) -> Option<&'static str> {
    match name {
        "bytes" => Some(RENAME_BYTES),
        "filesize" | "file_size" | "size_kb" | "size_mb" | "size_gb" => Some(RENAME_SIZE),
        _ => None,
    }
}
