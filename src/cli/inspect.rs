//! `hopwatch inspect`.

use std::path::Path;

use hopwatch_import::{Hints, Inspection};
use hopwatch_net::Instant;
use hopwatch_report::row;
use hopwatch_report::table::columns;
use hopwatch_report::words::{NOTHING, bit_rate, count, percent, printable};
use serde_json::Value;

use super::{console, escape};
use crate::error::Result;

/// A longer list is only in the JSON.
const LISTED: usize = 20;

pub(super) fn inspect(
    file: &Path,
    at: Option<Instant>,
    hints: &Hints,
    as_json: bool,
) -> Result<()> {
    let inspection = Inspection::of_file(file, at, hints)?;
    console::warn_of(&inspection.warnings);
    if as_json {
        console::print_json(&inspection)
    } else {
        console::print(&text(file, &inspection, at))
    }
}

fn text(file: &Path, inspection: &Inspection, at: Option<Instant>) -> String {
    let Inspection { description, key, nodes, figures, details, positions, warnings, .. } =
        inspection;
    let mut rows = Vec::from_iter((*nodes > 0).then(|| row!["nodes", count(*nodes as u64)]));
    let simple = figures.iter().chain(details).filter(|(name, value)| {
        !value.is_null() && !["gilbert_elliott", "each_flow"].contains(&&***name)
    });
    rows.extend(simple.map(|(name, value)| figure(name, value)));
    let name = printable(&file.display().to_string());
    let mut sections = vec![format!("{name} is {description}.\n{}", columns("<<", &rows))];
    if let Some(Value::Array(flows)) = details.get("each_flow") {
        sections.push(flow_table(flows));
    }
    if let (Some(positions), Some(at)) = (positions, at) {
        let mut rows = vec![row!["node", "x", "y"]];
        for (node, [x, y]) in positions {
            rows.push(row![node, format!("{x:.3}"), format!("{y:.3}")]);
        }
        let mut alignment = "<>>";
        if let Some(heights) = &inspection.heights {
            alignment = "<>>>";
            rows[0].push("height".to_owned());
            for (row, height) in rows[1..].iter_mut().zip(heights.values()) {
                row.push(format!("{height:.3}"));
            }
        }
        sections.push(format!(
            "Positions at {}, in metres\n{}",
            at - Instant::ZERO,
            columns(alignment, &rows)
        ));
    }
    let quoted = escape::json(&Value::from(file.to_string_lossy()).to_string());
    let mut advice = match &inspection.setting {
        None => format!("To use it in a scenario:\n  {key} = {quoted}\n"),
        Some(setting) => {
            let table = key.trim_end_matches(".file");
            format!(
                "To use it in a scenario:\n  {table}.file = {quoted}\n  {}\n",
                printable(setting)
            )
        }
    };
    if let Some(fit) = figures.get("gilbert_elliott") {
        let to_bad = plain(&fit["good_to_bad"]);
        let to_good = plain(&fit["bad_to_good"]);
        advice += &format!(
            "Or draw losses with the same rate and mean burst:\n  {key} = {{ model = \"gilbert-elliott\", good_to_bad = {to_bad}, bad_to_good = {to_good} }}\n"
        );
    }
    sections.push(advice);
    if warnings.is_empty() {
        sections.push("Nothing was skipped or assumed.\n".to_owned());
    }
    sections.join("\n")
}

fn figure(name: &str, value: &Value) -> Vec<String> {
    let number = value.as_f64().unwrap_or_default();
    match (name, value) {
        ("duration_s", _) => row!["duration", format!("{} s", plain(value))],
        ("mean_rate_bps", _) => row!["mean rate", bit_rate(number)],
        ("loss_rate", _) => row!["loss rate", percent(Some(number))],
        ("extent_m", Value::Array(edges)) => {
            let [left, bottom, right, top] =
                [0, 1, 2, 3].map(|at| edges[at].as_f64().unwrap_or_default());
            row![
                "extent",
                format!("x from {left:.1} to {right:.1} m, y from {bottom:.1} to {top:.1} m")
            ]
        }
        _ => row![name.replace('_', " "), plain(value)],
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => NOTHING.to_owned(),
        Value::String(text) => text.clone(),
        Value::Number(number) => match (number.as_u64(), number.as_f64()) {
            (Some(whole), _) => count(whole),
            (None, Some(small)) if small != 0.0 && small.abs() < 1e-3 => format!("{small:.3e}"),
            (None, other) => format!("{:.6}", other.unwrap_or_default())
                .trim_end_matches('0')
                .trim_end_matches('.')
                .to_owned(),
        },
        Value::Bool(answer) => if *answer { "yes" } else { "no" }.to_owned(),
        Value::Array(ends) => ends.iter().map(plain).collect::<Vec<_>>().join(" to "),
        Value::Object(counts) => {
            let listed =
                counts.iter().take(LISTED).map(|(name, value)| format!("{name}: {}", plain(value)));
            listed
                .chain((counts.len() > LISTED).then(|| "and more".to_owned()))
                .collect::<Vec<_>>()
                .join(", ")
        }
    }
}

/// Lists the first flows. A column that is empty for all of them is left out, to keep it narrow.
fn flow_table(flows: &[Value]) -> String {
    let listed = &flows[..flows.len().min(LISTED)];
    let fields = listed.first().and_then(Value::as_object).into_iter().flat_map(|flow| flow.keys());
    let names: Vec<&String> =
        fields.filter(|&name| listed.iter().any(|flow| !flow[name].is_null())).collect();
    let mut rows = vec![Vec::from_iter(names.iter().map(|name| name.replace('_', " ")))];
    for flow in listed {
        rows.push(names.iter().map(|&name| plain(&flow[name])).collect());
    }
    let side = |&name: &&String| match &**name {
        "from" | "to" | "transport" | "congestion" => '<',
        _ => '>',
    };
    let alignment: String = names.iter().map(side).collect();
    let rest = if flows.len() > LISTED {
        format!("  and {} more, which --json lists\n", flows.len() - LISTED)
    } else {
        String::new()
    };
    format!("Flows\n{}{rest}", columns(&alignment, &rows))
}
