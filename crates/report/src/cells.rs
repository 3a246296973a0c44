//! Values as the cells of a CSV file.

use std::io::{self, Write};

use hopwatch_metrics::NodeName;
use hopwatch_metrics::summary::Latency;

/// A value that can be written as a CSV cell. A missing value becomes an empty cell.
pub trait Cell {
    fn cell(&self) -> String;
}

impl Cell for u64 {
    fn cell(&self) -> String {
        self.to_string()
    }
}

impl Cell for f64 {
    /// Rounds to twelve significant digits, which hides the rounding noise of long sums.
    fn cell(&self) -> String {
        format!("{self:.11e}").parse::<f64>().unwrap_or(*self).to_string()
    }
}

impl Cell for str {
    /// Puts an apostrophe before text that a spreadsheet would take for a formula.
    fn cell(&self) -> String {
        if needs_apostrophe(self) { format!("'{self}") } else { self.to_owned() }
    }
}

/// Returns whether `text` starts like a formula, after any apostrophes, and is not just an integer.
/// Text that already looks escaped is escaped again, so that [`text_of`] does not strip an
/// apostrophe that belongs to it.
fn needs_apostrophe(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<i64>().is_err()
}

/// Returns the text that [`Cell::cell`] made `cell` from, by removing any escaping apostrophe.
pub(crate) fn text_of(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_apostrophe(text)).unwrap_or(cell)
}

impl Cell for NodeName {
    fn cell(&self) -> String {
        self.as_str().cell()
    }
}

impl<T: Cell> Cell for Option<T> {
    fn cell(&self) -> String {
        self.as_ref().map(T::cell).unwrap_or_default()
    }
}

/// Builds a row of cells from values of any types that implement [`Cell`].
#[macro_export]
macro_rules! cells {
    ($($value:expr),* $(,)?) => { vec![$($value.cell()),*] };
}

/// Returns the cells of a distribution of times: the mean, four percentiles and the maximum.
pub(crate) fn latency_cells(latency: &Latency) -> Vec<String> {
    cells![latency.mean, latency.p50, latency.p90, latency.p99, latency.p999, latency.max]
}

/// Writes a CSV file. `header` is the column names joined by commas.
pub(crate) fn write_csv(
    output: &mut dyn Write,
    header: &str,
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(output);
    writer.write_record(header.split(','))?;
    for row in rows {
        writer.write_record(row)?;
    }
    writer.flush()
}

/// Returns `rows` as a CSV file. The header is just the first row, so its names may contain commas.
pub fn csv_rows(rows: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("rows of one length");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

/// Returns a CSV file as text. `header` is the column names joined by commas.
pub fn csv_text(header: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut bytes = Vec::new();
    write_csv(&mut bytes, header, rows).expect("rows as long as the header");
    String::from_utf8(bytes).expect("cells are text")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_text_comes_back_from_a_file() {
        let pieces = ["", "'", "=", "+", "-", "@", "\t", "\r", "\n", "\"", ",", " ", "2", "a"];
        let mut texts = vec![String::new()];
        for _ in 0..3 {
            let longer = texts.iter().flat_map(|text| pieces.map(|piece| format!("{text}{piece}")));
            texts = longer.collect();
        }
        let file = csv_text("text,number", texts.iter().map(|text| cells![text, 1_u64]));
        let records = csv::Reader::from_reader(file.as_bytes()).into_records();
        let read: Vec<String> = records.map(|row| text_of(&row.unwrap()[0]).to_owned()).collect();
        assert_eq!(read, texts);
    }

    #[test]
    fn names_stay_text_and_numbers_stay_numbers() {
        assert_eq!(
            ["=1+1", "@a", "-2+3", "-2", "a=b"].map(Cell::cell),
            ["'=1+1", "'@a", "'-2+3", "-2", "a=b"]
        );
        assert_eq!(cells![0.1 + 0.2, 1e-7, None::<f64>], ["0.3", "0.0000001", ""]);
    }
}
