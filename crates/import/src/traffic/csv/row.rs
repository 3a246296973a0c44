//! One row of a table of flows. An empty cell has the default of the scenario's key.

use std::ops::RangeInclusive;

use hopwatch_net::Instant;
use hopwatch_protocols::tcp::Congestion;
use hopwatch_protocols::traffic::{Pattern, TCP_PAYLOAD, UDP_PAYLOAD, check_least_payload};
use hopwatch_settings::limits::{LARGEST_NUMBER, PACKETS_PER_S};
use hopwatch_settings::units::{Quantity, Size};
use hopwatch_settings::{Diagnostic, Line};
use hopwatch_stack::MAX_PAYLOAD;

use super::columns::Positions;
use super::misnamed::RENAME_PROTOCOL;
use crate::table::{Table, node_id, plain_name};
use crate::values::instant;
use crate::{FlowRecord, Notes, Read, TransportRecord};

pub(super) struct Row<'a> {
    pub(super) table: &'a mut Table,
    pub(super) positions: &'a Positions,
    pub(super) line: Line<'a>,
    pub(super) cells: &'a [String],
}

impl Row<'_> {
    pub(super) fn flow(mut self, notes: &mut Notes) -> Read<FlowRecord> {
        self.refuse_misnamed_transport()?;
        let transport = self.transport(notes)?;
        let size = self.size()?;
        let payload = self.payload(transport.is_tcp(), size.is_some())?;
        let start = self.number(self.positions.start, 0.0..=LARGEST_NUMBER)?.unwrap_or(0.0);
        let stop = self.number(self.positions.stop, start..=LARGEST_NUMBER)?;
        Ok(FlowRecord {
            from: self.node(self.positions.from)?,
            to: self.node(self.positions.to)?,
            transport,
            pattern: self.pattern(transport.is_tcp() || size.is_some())?,
            payload,
            size,
            start: instant(start),
            stop: stop.map_or(Instant::NEVER, instant),
            limit: None,
            line: self.line.number,
        })
    }

    /// Returns `column` if the table has it, and this row has something in it.
    fn filled(&self, column: Option<usize>) -> Option<usize> {
        column.filter(|&column| !self.cells[column].is_empty())
    }

    /// Builds an error about a cell. `cause` is a clause that follows the cell's value.
    fn fault(&self, column: usize, cause: &str) -> Diagnostic {
        let name = plain_name(&self.table.columns[column]);
        self.line
            .error(self.line.text, format!("`{name}` is `{:.40}`, {cause}", self.cells[column]))
    }

    fn node(&self, column: usize) -> Read<String> {
        if self.cells[column].is_empty() {
            let error = self.line.error(self.line.text, "a node's id is empty");
            return Err(error.help("give each flow a `src` and a `dst`"));
        }
        Ok(node_id(&self.cells[column]).to_owned())
    }

    fn number(&mut self, column: Option<usize>, range: RangeInclusive<f64>) -> Read<Option<f64>> {
        let Some(column) = self.filled(column) else { return Ok(None) };
        let Ok(value) = self.table.with_point(self.line, &self.cells[column]).parse::<f64>() else {
            let help = "write a plain number, with no unit and no separator for thousands";
            return Err(self.fault(column, "which is not a number").help(help));
        };
        if !range.contains(&value) {
            let (least, most) = range.into_inner();
            let help = format!("use a value from {least:?} to the limit of {most:?}");
            return Err(self.fault(column, "which is out of range").help(help));
        }
        Ok(Some(value))
    }

    /// Reads a cell that is not empty as a whole number.
    fn whole_number(&mut self, column: usize, range: RangeInclusive<f64>) -> Read<u64> {
        let name = plain_name(&self.table.columns[column]);
        Table::refuse_thousands(self.line, &name, &self.cells[column])?;
        match self.number(Some(column), range)? {
            Some(value) if value.fract() == 0.0 => Ok(value as u64),
            _ => Err(self.fault(column, "which is not a whole number")),
        }
    }

    /// Fails if the row has its transport under `protocol`, where it would not be read.
    fn refuse_misnamed_transport(&self) -> Read<()> {
        let Some(column) = self.positions.protocol else { return Ok(()) };
        if matches!(&*self.cells[column].to_lowercase(), "tcp" | "udp") {
            return Err(self.fault(column, "but that column is not read").help(RENAME_PROTOCOL));
        }
        Ok(())
    }

    fn transport(&self, notes: &mut Notes) -> Read<TransportRecord> {
        let congestion = self.congestion()?;
        if let Some(column) = self.filled(self.positions.transport) {
            match &*self.cells[column].to_lowercase() {
                "tcp" => return Ok(TransportRecord::Tcp { congestion }),
                "udp" => {}
                _ => {
                    let fault = self.fault(column, "which is not a transport");
                    return Err(fault.help("write `udp` or `tcp`"));
                }
            }
        }
        if congestion.is_some() {
            let treatment = "write `tcp` under `transport`, or leave the cell empty";
            notes.warn_at(self.line.number, treatment, || {
                "`congestion` has no effect under UDP".to_owned()
            });
        }
        Ok(TransportRecord::Udp)
    }

    fn congestion(&self) -> Read<Option<Congestion>> {
        let Some(column) = self.filled(self.positions.congestion) else { return Ok(None) };
        let name = self.cells[column].to_lowercase();
        serde_json::from_value(name.into()).map(Some).map_err(|_| {
            self.fault(column, "which is not a congestion control").help("write `reno` or `cubic`")
        })
    }

    /// Reads a plain number of bytes, or a size with a unit as in a scenario.
    fn size(&mut self) -> Read<Option<u64>> {
        let Some(column) = self.filled(self.positions.size) else { return Ok(None) };
        let cell = &self.cells[column];
        let with_unit = if cell.ends_with(char::is_alphabetic) {
            self.table.with_point(self.line, cell).into_owned()
        } else {
            // The range is left to `Size`, so that it is the same as in a scenario.
            format!("{}B", self.whole_number(column, 0.0..=f64::MAX)?)
        };
        match Size::parse(&with_unit) {
            Ok(Size(bytes)) => Ok(Some(bytes)),
            Err((cause, _)) => {
                let help = "write from 1 byte to 1024TiB, as in 1500, 64kB, 10MB or 2GiB; or leave the cell empty";
                Err(self.fault(column, &format!("but {cause}")).help(help))
            }
        }
    }

    fn payload(&mut self, is_tcp: bool, is_transfer: bool) -> Read<u32> {
        let Some(column) = self.filled(self.positions.payload) else {
            return Ok(if is_tcp { TCP_PAYLOAD } else { UDP_PAYLOAD });
        };
        let payload = self.whole_number(column, 0.0..=MAX_PAYLOAD as f64)? as u32;
        check_least_payload(payload, is_tcp, is_transfer)
            .map_err(|(cause, help)| self.fault(column, &format!("but {cause}")).help(help))?;
        Ok(payload)
    }

    /// Reads the pace. A flow that `is_bulk` needs none, and then sends all it can.
    fn pattern(&mut self, is_bulk: bool) -> Read<Pattern> {
        match self.number(self.positions.packets_per_s, PACKETS_PER_S)? {
            Some(packets_per_s) => Ok(Pattern::Cbr { packets_per_s }),
            None if is_bulk => Ok(Pattern::Saturating),
            None => {
                let help = "give it `packets_per_s`, or a `size_bytes`, or `tcp` under `transport`";
                Err(self.line.error(self.line.text, "this UDP flow has no pace").help(help))
            }
        }
    }
}
