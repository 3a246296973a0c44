//! One feature of GeoJSON: its names, its positions and their times.

use hopwatch_net::Point;
use serde_json::Value;

use crate::Notes;
use crate::times::parse_date_time;

const IDS: [&str; 6] = ["id", "node_id", "nodeid", "node", "vehicle_id", "track_id"];
const NAMES: [&str; 4] = ["name", "title", "label", "hostname"];
/// GeoJSON has no place for times, so each tool has chosen a property.
const TIMES: [&str; 6] = ["coordTimes", "times", "timestamps", "time", "timestamp", "datetime"];

/// A feature that is a node, or part of one's track.
pub(super) struct Feature {
    pub(super) id: Option<String>,
    pub(super) name: Option<String>,
    /// There is at least one.
    pub(super) fixes: Vec<Fix>,
}

pub(super) struct Fix {
    pub(super) point: Point,
    pub(super) height: Option<f64>,
    pub(super) time_s: Option<f64>,
    pub(super) line: usize,
}

impl Feature {
    /// Reads a feature, or skips it with a warning. The error is the cause alone.
    pub(super) fn read(
        feature: &Value,
        line: usize,
        notes: &mut Notes,
    ) -> Result<Option<Self>, String> {
        if !feature.is_object() {
            return Err("this feature is not an object".to_owned());
        }
        let properties = &feature["properties"];
        let geometry = &feature["geometry"];
        let kind = geometry["type"].as_str().unwrap_or("feature with no geometry");
        let coordinates = &geometry["coordinates"];
        let positions = match &*kind.to_lowercase() {
            "point" if coordinates.as_array().is_some_and(Vec::is_empty) => Vec::new(),
            "point" => vec![coordinates],
            "multipoint" | "linestring" => items(coordinates).collect(),
            "multilinestring" => items(coordinates).flat_map(items).collect(),
            _ => Vec::new(),
        };
        let mut fixes = Vec::new();
        for position in positions {
            fixes.push(Fix::read(position, line)?);
        }
        add_times(&mut fixes, properties)?;
        if fixes.len() != 1 && fixes.iter().all(|fix| fix.time_s.is_none()) {
            let treatment = "only points, and lines with a time for each position in `coordTimes` or `times`, are nodes";
            notes.warn_at(line, treatment, || format!("this {kind:.40} is skipped"));
            return Ok(None);
        }
        let name = member(properties, &NAMES).and_then(label);
        let id = member(properties, &IDS).and_then(label).or_else(|| label(&feature["id"]));
        Ok(Some(Self { id: id.or_else(|| name.clone()), name, fixes }))
    }
}

impl Fix {
    /// Reads `[longitude, latitude]`, which a height and a time may follow.
    fn read(position: &Value, line: usize) -> Result<Self, String> {
        let coordinate = |axis: usize| {
            number(&position[axis]).ok_or_else(|| {
                format!("`{:.60}` is not a position of two or three numbers", position.to_string())
            })
        };
        let point = Point { x: coordinate(0)?, y: coordinate(1)? };
        let height = if position[2].is_null() { None } else { Some(coordinate(2)?) };
        Ok(Self { point, height, time_s: time(&position[3]), line })
    }
}

/// Gives each position the time that the feature's properties have for it.
fn add_times(fixes: &mut [Fix], properties: &Value) -> Result<(), String> {
    let nested = member(&properties["coordinateProperties"], &TIMES);
    let Some(times) = nested.or_else(|| member(properties, &TIMES)) else { return Ok(()) };
    if fixes.is_empty() || !times.is_array() {
        if let [only] = fixes {
            only.time_s = time(times);
        }
        return Ok(());
    }
    // The times of a MultiLineString are in a list for each line.
    let is_nested = times[0].is_array();
    let times: Vec<&Value> =
        if is_nested { items(times).flat_map(items).collect() } else { items(times).collect() };
    if !times.is_empty() && times.len() != fixes.len() {
        return Err(format!(
            "this feature has {} positions and {} times",
            fixes.len(),
            times.len()
        ));
    }
    for (fix, value) in fixes.iter_mut().zip(times) {
        fix.time_s = time(value);
        if fix.time_s.is_none() && !value.is_null() {
            return Err(format!(
                "{:.40} is neither a number nor a date and time",
                value.to_string()
            ));
        }
    }
    Ok(())
}

/// Returns the first of these members that the object has a value for, in any letter case.
fn member<'a>(object: &'a Value, names: &[&str]) -> Option<&'a Value> {
    let members = object.as_object()?;
    names.iter().find_map(|name| {
        let (_, value) = members.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?;
        (!value.is_null()).then_some(value)
    })
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

fn time(value: &Value) -> Option<f64> {
    number(value).or_else(|| parse_date_time(value.as_str()?))
}

fn label(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.trim().is_empty() => Some(text.clone()),
        Value::Number(number) => Some(number.to_string().trim_end_matches(".0").to_owned()),
        _ => None,
    }
}
