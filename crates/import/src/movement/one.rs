//! The external movement of The ONE: a line of bounds, and then `time id x y` for each position.

use hopwatch_net::Point;
use hopwatch_settings::Lines;
use hopwatch_settings::limits::LARGEST_NUMBER;

use super::Movement;
use super::waypoints::{Unit, Waypoints};
use crate::values::{LineValues, fields};
use crate::{Notes, Read};

const SHAPE: &str =
    "the first line is `minTime maxTime minX maxX minY maxY`, and each other is `time id x y`";

/// Returns whether a file that starts with these lines is such a trace.
pub(crate) fn is_external_movement(head: &[&str]) -> bool {
    let [first, rows @ ..] = head else { return false };
    let Some(bounds) = bounds(first) else { return false };
    let is_row = |row: &&str| {
        let words: Vec<&str> = fields(row).collect();
        let ([time, _, x, y] | [time, _, x, y, _]) = words[..] else { return false };
        [time, x, y].iter().zip(bounds.chunks(2)).all(|(word, range)| {
            // Real bounds are often sloppy. Eight numbers and then four could be BonnMotion in
            // three dimensions, though, so there the bounds must hold.
            let fits =
                |value| bounds.len() == 6 || (range[0] - 1.0..=range[1] + 1.0).contains(&value);
            word.parse().is_ok_and(fits)
        })
    };
    // A damaged row is for the reader to point out, so most rows are enough.
    let has_extent = bounds[2] < bounds[3] || bounds[4] < bounds[5];
    has_extent && rows.iter().copied().filter(is_row).count() * 2 > rows.len()
}

/// Parses the least and the greatest time, x, y and perhaps z.
fn bounds(line: &str) -> Option<Vec<f64>> {
    let numbers: Vec<f64> = fields(line).map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let is_range = |range: &[f64]| range[0].is_finite() && range[0] <= range[1];
    (matches!(numbers.len(), 6 | 8) && numbers.chunks(2).all(is_range)).then_some(numbers)
}

/// Reads a trace. As in The ONE, the run starts at the least time of the bounds.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let mut waypoints = Waypoints::new(Unit::Metres);
    let Some(first) = lines.next_line()? else { return waypoints.finish(notes) };
    let start = bounds(first.text)
        .ok_or_else(|| first.error(first.text, "this is not a line of bounds").help(SHAPE))?[0];
    if start != 0.0 {
        notes.warn_at(first.number, "the run starts then, as in The ONE", || {
            format!("the trace starts at {start} s")
        });
    }
    while let Some(line) = lines.next_line()? {
        let words: Vec<&str> = fields(line.text).collect();
        let (time, id, x, y, z) = match words[..] {
            [time, id, x, y] => (time, id, x, y, None),
            [time, id, x, y, z] => (time, id, x, y, Some(z)),
            _ => {
                let message = format!("this line has {} values instead of 4", words.len());
                return Err(line.error(line.text, message).help(SHAPE));
            }
        };
        let time = line.number(time, "a time", -LARGEST_NUMBER)? - start;
        let point = Point { x: line.coordinate(x)?, y: line.coordinate(y)? };
        let height = z.map(|z| line.coordinate(z)).transpose()?;
        waypoints.add(id, Some(time), point, height, line.number, notes)?;
    }
    waypoints.finish(notes)
}
