//! BonnMotion's own format: a line for each node, with `t x y` for each of its waypoints.

use hopwatch_net::{Instant, Point};

use super::track::Track;
use super::{Movement, ignored_height};
use crate::values::LineValues;
use crate::{Notes, Read};
use hopwatch_settings::{Line, Lines};

const SHAPE: &str = "each waypoint is `t x y`, or `t x y z` in a file whose first line is #3D";

/// Reads a BonnMotion file. Nodes are numbered in the order of their lines.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    read_waypoints(lines, 3, notes)
}

/// Reads a BonnMotion file whose waypoints are `t x y z`, whether or not it says so. Its heights
/// count without being asked for.
pub(crate) fn read_3d(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    Ok(Movement { ignored_heights: None, ..read_waypoints(lines, 4, notes)? })
}

/// Reads waypoints of `width` numbers each, or of four after a line `#3D`.
fn read_waypoints(lines: &mut Lines, mut width: usize, notes: &mut Notes) -> Read<Movement> {
    let mut movement = Movement::default();
    let mut waypoints = 0;
    let mut first = Instant::NEVER;
    while let Some(line) = lines.next_raw()? {
        let line = Line { text: line.text.trim(), ..line };
        if line.text.eq_ignore_ascii_case("#3D") && movement.motions.is_empty() {
            width = 4;
        }
        if line.text.is_empty() || line.text.starts_with('#') {
            continue;
        }
        let words = line.text.split_whitespace().collect::<Vec<_>>();
        let mut track = None::<Track>;
        for waypoint in words.chunks(width) {
            let at = line.time(waypoint[0])?;
            let [time, x, y, heights @ ..] = waypoint else {
                return Err(line.error(waypoint[0], "this waypoint is cut short").help(SHAPE));
            };
            let point = Point { x: line.coordinate(x)?, y: line.coordinate(y)? };
            if waypoint.len() < width {
                return Err(line.error(time, "this waypoint is cut short").help(SHAPE));
            }
            let height = heights.first().map_or(Ok(0.0), |word| line.coordinate(word))?;
            if height != 0.0 && movement.ignored_heights.is_none() {
                movement.ignored_heights = Some(ignored_height(line.place_of(heights[0])));
            }
            let track = track.get_or_insert_with(|| Track::new(at, point));
            if at < track.last.0 {
                return Err(line
                    .error(time, "this waypoint is earlier than the one before it")
                    .help(SHAPE));
            }
            track.go(at, point);
            track.climb(at, height);
            waypoints += 1;
            first = first.min(at);
            movement.end = movement.end.max(at);
        }
        movement.nodes.enter(&movement.motions.len().to_string(), || line.place())?;
        movement.motions.extend(track.map(Track::finish));
    }
    if waypoints == movement.motions.len() {
        let treatment = "if the lines are contacts or links instead, add a header: `t i j`, or `source target loss`";
        notes.warn_at(1, treatment, || {
            "each line is read as a node that stays at one BonnMotion waypoint".to_owned()
        });
    }
    notes.detail("waypoints", waypoints);
    notes.detail("first_t", first.as_secs_f64());
    Ok(movement)
}

#[cfg(test)]
mod tests {
    use hopwatch_settings::Source;

    use super::*;
    use crate::values::instant;

    #[test]
    fn waypoints_with_heights_need_no_header_if_the_format_is_stated() {
        let source = Source::from_bytes("input", b"0 0 0 10 10 40 20 30 60 80 90 100");
        let movement = read_3d(&mut source.lines().unwrap(), &mut Notes::new("input")).unwrap();
        let motion = &movement.motions[0];
        assert_eq!(motion.script().unwrap()[1].origin, Point { x: 40.0, y: 20.0 });
        assert_eq!(motion.height(instant(5.0)), 20.0);
        assert!(movement.ignored_heights.is_none());
    }
}
