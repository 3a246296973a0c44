//! The external movement of The ONE: a line of bounds, and then `time id x y` for each position.

use hopwatch_net::Point;
use hopwatch_settings::limits::LARGEST_NUMBER;
use hopwatch_settings::{Line, Lines};

use super::Movement;
use super::waypoints::{Unit, Waypoints};
use crate::values::{fields, parse_number};
use crate::{Notes, Read};

const SHAPE: &str =
    "the first line is `minTime maxTime minX maxX minY maxY`, and each other is `time id x y`";

/// Returns whether a file that starts with these lines is such a trace.
pub(crate) fn is_external_movement(head: &[&str]) -> bool {
    let lines = head.iter().copied().skip_while(|line| is_title(line));
    let mut rows = lines.map(words).filter(|words| !words.is_empty());
    let Some(bounds) = rows.next().and_then(|first| bounds(&first)) else { return false };
    let fitting: Vec<bool> = rows.map(|row| is_position(&row, &bounds)).collect();
    let has_extent = bounds[2] < bounds[3] || bounds[4] < bounds[5];
    // A damaged row is for the reader to point out, so most rows are enough.
    has_extent && fitting.iter().filter(|&&fits| fits).count() * 2 > fitting.len()
}

fn is_position(words: &[&str], bounds: &[f64]) -> bool {
    let ([time, _, x, y] | [time, _, x, y, _]) = *words else { return false };
    [time, x, y].iter().zip(bounds.chunks(2)).all(|(word, range)| {
        let Ok(value) = number(word) else { return false };
        // Real bounds are often sloppy. Eight numbers and then four could be BonnMotion in three
        // dimensions, though, so there the bounds must hold.
        bounds.len() == 6 || (range[0] - 1.0..=range[1] + 1.0).contains(&value)
    })
}

fn is_title(line: &str) -> bool {
    words(line).first().is_none_or(|word| number(word).is_err())
}

/// Splits a line into its values. Commas separate them only if nothing else does, since a
/// converter in a European locale writes decimal commas.
fn words(line: &str) -> Vec<&str> {
    let pieces = line.split(|c: char| c.is_whitespace() || c == ';');
    let trimmed = pieces.map(|piece| piece.trim_matches([',', '"']));
    let words: Vec<&str> = trimmed.filter(|word| !word.is_empty()).collect();
    if words.len() > 1 { words } else { fields(line).collect() }
}

fn number(word: &str) -> Result<f64, String> {
    parse_number(&word.replacen(',', ".", 1), -LARGEST_NUMBER)
}

/// Parses the least and the greatest time, x, y and perhaps z.
fn bounds(words: &[&str]) -> Option<Vec<f64>> {
    let numbers: Vec<f64> = words.iter().map(|word| number(word).ok()).collect::<Option<_>>()?;
    let are_ranges = || numbers.chunks(2).all(|range| range[0] <= range[1]);
    (matches!(numbers.len(), 6 | 8) && are_ranges()).then_some(numbers)
}

/// Reads a trace. As in The ONE, the run starts at the least time of the bounds.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let start = read_start(lines, notes)?;
    let mut waypoints = Waypoints::new(Unit::Metres);
    while let Some(line) = lines.next_line()? {
        let words = words(line.text);
        let (time, id, x, y, z) = match words[..] {
            [] => continue,
            [time, id, x, y] => (time, id, x, y, None),
            [time, id, x, y, z] => (time, id, x, y, Some(z)),
            _ => {
                let message = format!("this line has {} values instead of 4", words.len());
                return Err(line.error(line.text, message).help(SHAPE));
            }
        };
        let time = value(line, time)? - start;
        let point = Point { x: value(line, x)?, y: value(line, y)? };
        let height = z.map(|z| value(line, z)).transpose()?;
        waypoints.add(id, Some(time), point, height, line.number, notes)?;
    }
    waypoints.finish(notes)
}

/// Reads up to the line of bounds, and returns its least time.
fn read_start(lines: &mut Lines, notes: &mut Notes) -> Read<f64> {
    while let Some(line) = lines.next_line()? {
        if is_title(line.text) {
            notes.warn_at(line.number, "it is skipped", || "this line is taken for a title".into());
            continue;
        }
        let Some(bounds) = bounds(&words(line.text)) else {
            return Err(line.error(line.text, "this is not a line of bounds").help(SHAPE));
        };
        let start = bounds[0];
        if start != 0.0 {
            notes.warn_at(line.number, "the run starts then, as in The ONE", || {
                format!("the trace starts at {start} s")
            });
        }
        return Ok(start);
    }
    Ok(0.0)
}

fn value(line: Line, word: &str) -> Read<f64> {
    number(word).map_err(|cause| line.error(word, format!("a value is `{word:.40}`, {cause}")))
}
