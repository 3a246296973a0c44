//! Random data in each kind of table, saved in random ways and read back with no hint. The result
//! is the same data, a question, or a warning, and either of those names the right reading.

use hopwatch_net::{Seed, Stream};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const KINDS: [&str; 17] = [
    "from to",
    "from to weight",
    "time from to",
    "from to time",
    "from to weight time",
    "from to start end",
    "from to start end count gap",
    "start end from to",
    "id x y",
    "id x y z",
    "id lat lon",
    "time id x y",
    "id time x y",
    "time id lon lat",
    "time rate",
    "matrix",
    "bonnmotion",
];

/// Draws the cells of one table.
struct Writer {
    random: Stream,
    nodes: u64,
    first_id: u64,
    has_names: bool,
    decimals: usize,
    /// The most seconds between two rows.
    gap: u64,
}

impl Writer {
    fn id(&self, node: u64) -> String {
        format!("{}{}", if self.has_names { "n" } else { "" }, self.first_id + node)
    }

    fn length(&mut self, most: f64) -> String {
        format!("{:.*}", self.decimals, self.random.uniform() * most)
    }

    fn rows(&mut self, names: &[&str]) -> Vec<Vec<String>> {
        let is_timed = names.contains(&"time") || names.contains(&"start");
        let count = if names.contains(&"id") && !is_timed {
            self.nodes
        } else {
            self.nodes * (2 + self.random.below(4))
        };
        let mut time = 1 + self.random.below(1000);
        let mut rows = Vec::new();
        for row in 0..count {
            if !names.contains(&"id") || row % self.nodes == 0 {
                time += 1 + self.random.below(self.gap);
            }
            let from = self.random.below(self.nodes);
            let to = (from + 1 + self.random.below(self.nodes - 1)) % self.nodes;
            let cell = |name: &&str| match *name {
                "from" => self.id(from),
                "to" => self.id(to),
                "id" => self.id(row % self.nodes),
                "time" | "start" => time.to_string(),
                "end" => (time + self.random.below(3 * self.gap)).to_string(),
                "lat" => format!("{:.5}", 47.0 + self.random.uniform() / 20.0),
                "lon" => format!("{:.5}", -122.0 + self.random.uniform() / 20.0),
                "x" | "y" => self.length(1000.0),
                "rate" => (1 + self.random.below(3)).to_string(),
                _ => self.length(30.0),
            };
            rows.push(names.iter().map(cell).collect());
        }
        rows
    }

    fn matrix(&mut self) -> Vec<Vec<String>> {
        let size = self.nodes as usize;
        let mut cells = vec![vec!["0".to_owned(); size]; size];
        for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if b + 1 == a || self.random.chance(0.3) {
                cells[a][b] = "1".to_owned();
                cells[b][a] = "1".to_owned();
            }
        }
        cells
    }

    fn bonnmotion(&mut self) -> Vec<Vec<String>> {
        let Self { nodes, gap, .. } = *self;
        let line = |_| {
            let times = (0..1 + self.random.below(6)).map(|step| step * gap);
            times
                .flat_map(|time| [time.to_string(), self.length(900.0), self.length(900.0)])
                .collect()
        };
        (0..nodes).map(line).collect()
    }
}

/// How a file is saved.
#[derive(Clone, Debug)]
struct Style {
    separator: &'static str,
    line_end: &'static str,
    has_header: bool,
    has_title: bool,
    has_decimal_commas: bool,
    has_empty_rows: bool,
}

fn style() -> impl Strategy<Value = Style> {
    (
        select(&[" ", "\t", ",", ";", ", ", "  "][..]),
        select(&["\n", "\r\n"][..]),
        any::<[bool; 4]>(),
    )
        .prop_map(
            |(separator, line_end, [has_header, has_title, has_commas, has_empty_rows])| {
                let has_decimal_commas = has_commas && !separator.contains(',');
                Style {
                    separator,
                    line_end,
                    has_header,
                    has_title,
                    has_decimal_commas,
                    has_empty_rows,
                }
            },
        )
}

fn save(names: &[&str], rows: &[Vec<String>], style: &Style) -> String {
    let mut lines =
        Vec::from_iter(style.has_title.then(|| "Measured in the park last May".to_owned()));
    lines.extend(style.has_header.then(|| names.join(style.separator).to_uppercase()));
    for row in rows {
        let line = row.join(style.separator);
        lines.push(if style.has_decimal_commas { line.replace('.', ",") } else { line });
        lines.extend(style.has_empty_rows.then(String::new));
    }
    lines.join(style.line_end)
}

/// What an inspection says of the data, whatever it calls the format.
fn data(inspection: &Value) -> Value {
    let names = ["key", "nodes", "links", "components", "extent_m", "mean_rate_bps"];
    json!([names.map(|name| &inspection[name]), inspection["contacts"].is_null()])
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_table_is_read_rightly_or_the_right_reading_is_named(
        kind in select(&KINDS[..]),
        (seed, nodes, first_id, has_names) in (any::<u64>(), 3..14_u64, select(&[0, 1, 500][..]), any::<bool>()),
        (decimals, gap) in (select(&[0, 1, 2, 6][..]), select(&[1, 7, 60][..])),
        style in style(),
    ) {
        let mut writer = Writer { random: Seed(seed).stream("table", 0), nodes, first_id, has_names, decimals, gap };
        let names: Vec<&str> = kind.split(' ').collect();
        let plain = Style { separator: " ", line_end: "\n", has_header: false, has_title: false, has_decimal_commas: false, has_empty_rows: false };
        let (rows, style, hints) = match kind {
            "matrix" => (writer.matrix(), Style { has_header: false, ..style }, Hints { format: Some("adjacency-matrix".into()), fields: None }),
            "bonnmotion" => (writer.bonnmotion(), Style { line_end: style.line_end, ..plain.clone() }, Hints { format: Some(kind.into()), fields: None }),
            _ => (writer.rows(&names), style, Hints { format: None, fields: Some(names.iter().map(|&name| name.into()).collect()) }),
        };
        let truth = try_inspect(save(&names, &rows, &plain).as_bytes(), &hints).unwrap();
        // The counts come from the rows themselves, so that the truth does not rest on the reader.
        let ids = rows.iter().flat_map(|row| names.iter().zip(row)).filter(|(name, _)| ["id", "from", "to"].contains(name));
        let ids: std::collections::BTreeSet<_> = ids.map(|(_, id)| id).collect();
        let expected_nodes = if names.len() == 1 { rows.len() } else { ids.len() };
        prop_assert_eq!(&truth["nodes"], &json!(expected_nodes));

        let text = save(&names, &rows, &style);
        let said = match try_inspect(text.as_bytes(), &Hints::default()) {
            Ok(inspection) if data(&inspection) == data(&truth) => return Ok(()),
            Ok(inspection) => warnings(&inspection),
            Err(question) => question,
        };
        let right_reading = match kind {
            "matrix" => "adjacency-matrix".to_owned(),
            "bonnmotion" => kind.to_owned(),
            _ => format!("({}", names[..names.len().min(4)].join(", ")),
        };
        prop_assert!(!style.has_header && said.contains(&right_reading), "{kind}:\n{text}\n{said}");
    }
}
