//! Tables as spreadsheets save them: any usual separator, a title above the header, any letter case
//! and order of columns, and decimal commas.

use crate::diagnostic::{Diagnostic, Place, nearest};
use crate::text::Text;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header is looked for.
const HEADER_LINES: usize = 20;

/// The cells of the wanted columns, in the order asked for.
pub(super) struct Row<'t, const N: usize> {
    pub(super) cells: [String; N],
    text: &'t Text,
    line: &'t str,
}

pub(super) struct Table<'t, const N: usize> {
    pub(super) rows: Vec<Row<'t, N>>,
    pub(super) warnings: Vec<Diagnostic>,
}

fn split(line: &str, separator: u8) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(separator)
        .buffer_capacity(line.len() + 1)
        .from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect()
}

fn column_name(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '-'], "_")
}

pub(super) fn read<'t, const N: usize>(
    text: &'t Text,
    columns: [&str; N],
) -> Result<Table<'t, N>, Diagnostic> {
    let candidates = text
        .content
        .lines()
        .take(HEADER_LINES)
        .enumerate()
        .flat_map(|line| SEPARATORS.map(|separator| (line, separator)));
    let headers = candidates.map(|((number, line), separator)| {
        let names: Vec<String> =
            split(line, separator).iter().map(|cell| column_name(cell)).collect();
        (
            columns.iter().filter(|&column| names.iter().any(|name| name == column)).count(),
            number,
            line,
            separator,
            names,
        )
    });
    let shape = format!("the header must name these columns: {}", columns.join(","));
    let Some((1.., number, header, separator, names)) =
        headers.min_by_key(|header| std::cmp::Reverse(header.0))
    else {
        return Err(Diagnostic::error(
            text.place_of(text.content.trim_start()),
            "this file has no header that hopwatch knows",
        )
        .help(shape));
    };
    let mut positions = [0; N];
    for (position, column) in positions.iter_mut().zip(columns) {
        let mut found =
            names.iter().enumerate().filter(|(_, name)| *name == column).map(|(at, _)| at);
        let fault = |message: String, help: &str| {
            Diagnostic::error(text.place_of(header), message).help(help)
        };
        let unclaimed = names.iter().map(String::as_str).filter(|name| !columns.contains(name));
        let help = nearest(column, unclaimed)
            .map_or(shape.clone(), |name| format!("is `{name}` meant to be `{column}`?"));
        *position = found
            .next()
            .ok_or_else(|| fault(format!("the column `{column}` is missing"), &help))?;
        if found.next().is_some() {
            return Err(fault(
                format!("there are two columns called `{column}`"),
                "remove one of them",
            ));
        }
    }
    let unused: Vec<&str> = names
        .iter()
        .map(String::as_str)
        .filter(|name| !name.is_empty() && !columns.contains(name))
        .collect();
    let warning = |unused: String| {
        Diagnostic::warning(text.place_of(header), format!("these columns are not used: {unused}"))
            .help(&shape)
    };
    let mut table = Table {
        rows: Vec::new(),
        warnings: (!unused.is_empty()).then(|| warning(unused.join(", "))).into_iter().collect(),
    };
    for line in
        text.content.lines().skip(number + 1).filter(|line| !line.trim_start().starts_with('#'))
    {
        let cells = split(line, separator);
        if cells.iter().all(String::is_empty) {
            continue;
        }
        if cells.iter().skip(names.len()).any(|cell| !cell.is_empty())
            || positions.iter().any(|&position| position >= cells.len())
        {
            let message =
                format!("this row has {} cells, and the header {}", cells.len(), names.len());
            return Err(Diagnostic::error(text.place_of(line), message)
                .help("fill every column, and put a number with a comma in quotes"));
        }
        table.rows.push(Row {
            cells: positions.map(|position| cells[position].clone()),
            text,
            line,
        });
    }
    Ok(table)
}

impl<const N: usize> Row<'_, N> {
    pub(super) fn place(&self) -> Place {
        self.text.place_of(self.line)
    }

    /// A comma marks decimals, unless it could as well mark thousands.
    pub(super) fn number(&self, position: usize, column: &str) -> Result<f64, Diagnostic> {
        let cell = &self.cells[position];
        let fault = |cause: &str| {
            Diagnostic::error(self.place(), format!("`{column}` is `{cell}`, {cause}"))
        };
        if cell.split_once(',').is_some_and(|(whole, rest)| {
            (1..=3).contains(&whole.len()) && whole != "0" && rest.len() == 3
        }) {
            return Err(fault("where the comma could mark decimals or thousands")
                .help("write decimals with a point, and thousands with no separator"));
        }
        let value = cell.replacen(',', ".", 1).parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| {
            fault("which is not a number").help("write a plain number, with no unit")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(content: &str) -> Result<Vec<[f64; 2]>, String> {
        let text = Text::decode("table", content.as_bytes()).unwrap();
        let rows = read(&text, ["start_s", "size"]).and_then(|table| {
            table
                .rows
                .iter()
                .map(|row| Ok([row.number(0, "start_s")?, row.number(1, "size")?]))
                .collect()
        });
        rows.map_err(|error| error.to_string())
    }

    #[test]
    fn every_way_of_saving_gives_the_same_rows() {
        for content in [
            "start_s,size\n1.5,20",
            "My flows;\n\nSize ; Start S\n 20;1,5\n;\n",
            "sep=\t\n\"start_s\"\t\"size\"\n1.5\t2e1\t\n",
            "start_s,size\n\"1,5\",20\n",
        ] {
            assert_eq!(numbers(content), Ok(vec![[1.5, 20.0]]), "{content}");
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        for (content, line, cause) in [
            ("start_s;size\n1;1,000", 2, "decimals or thousands"),
            ("start_s,size\n1,5,20", 2, "3 cells"),
            ("start_s,size\n\n1", 3, "1 cells"),
            ("start_s,size\n1,", 2, "not a number"),
            ("start,size\n1,2", 1, "is `start` meant to be `start_s`?"),
            ("1,2", 1, "no header"),
        ] {
            let error = numbers(content).unwrap_err();
            assert!(error.contains(&format!("table:{line}:")) && error.contains(cause), "{error}");
        }
    }
}
