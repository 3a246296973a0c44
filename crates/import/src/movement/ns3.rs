//! The mobility trace of ns-3, which has a line for each change of a node's course.
//!
//! ```text
//! now=+5e+09ns node=0 pos=15.000:20.000:0.000 vel=1.000:0.000:0.000
//! ```

use std::collections::BTreeMap;

use hopwatch_net::{Instant, Leg, Motion, Point};
use hopwatch_settings::limits::{LARGEST_NUMBER, MAX_NODES, MAX_WAYPOINTS};
use hopwatch_settings::{Line, Lines};

use super::Movement;
use super::track::Track;
use crate::values::{LineValues, instant, past_limit};
use crate::{Notes, Read};

const SHAPE: &str = "lines look like `now=+5e+09ns node=0 pos=15.0:20.0:0.0 vel=1.0:0.0:0.0`";
/// The units in which ns-3 prints a time, each with its seconds.
const UNITS: [(&str, f64); 10] = [
    ("fs", 1e-15),
    ("ps", 1e-12),
    ("ns", 1e-9),
    ("us", 1e-6),
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("y", 31_536_000.0),
];

/// A node's position and velocity from one time on, each as x, y and z.
struct Course {
    at: Instant,
    position: [f64; 3],
    velocity: [f64; 3],
    line: usize,
}

/// Returns whether a line is one of such a trace.
pub(crate) fn is_course_change(line: &str) -> bool {
    ["now", "node", "pos"].iter().all(|name| field(line, name).is_some())
}

/// Returns the value in the word `name=value`.
fn field<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = line.split_whitespace().filter_map(|word| word.split_once('='));
    pairs.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
}

/// Reads a trace, whose lines may be in any order and among a program's other output.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let mut by_node = BTreeMap::<u32, Vec<Course>>::new();
    let mut count = 0;
    while let Some(line) = lines.next_line()? {
        if field(line.text, "now").is_none() && !"now=".starts_with(line.text) {
            notes.warn("it is skipped", || {
                (line.place(), "this line is not about movement".to_owned())
            });
            continue;
        }
        let value = |name| field(line.text, name).ok_or_else(|| line.cut_short(SHAPE));
        let id = value("node")?;
        let id = id.parse().map_err(|_| line.error(id, "this is not a node's number"))?;
        by_node.entry(id).or_default().push(Course {
            at: time(line, value("now")?)?,
            position: vector(line, value("pos")?)?,
            velocity: vector(line, value("vel")?)?,
            line: line.number,
        });
        count += 1;
        if count > MAX_WAYPOINTS {
            return Err(past_limit(line.place(), MAX_WAYPOINTS, "positions"));
        }
        if by_node.len() > MAX_NODES as usize {
            return Err(past_limit(line.place(), MAX_NODES as usize, "nodes"));
        }
    }
    let mut movement = Movement::default();
    for (id, mut courses) in by_node {
        courses.sort_by_key(|course| course.at);
        let last = &courses[courses.len() - 1];
        if last.velocity != [0.0; 3] {
            let treatment = "it keeps that velocity, so end the run when ns-3's ended";
            notes.warn_at(last.line, treatment, || {
                format!("node {id} still moves at its last line")
            });
        }
        movement.end = movement.end.max(last.at);
        movement.nodes.names.insert(id.to_string());
        movement.motions.push(motion(&courses));
    }
    notes.detail("course_changes", count);
    Ok(movement)
}

/// Parses a time such as `+5e+09ns`, `+5000000000.0ns` or `5s`. A bare number is in seconds.
fn time(line: Line, word: &str) -> Read<Instant> {
    let number = word.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = if number == word { "s" } else { &word[number.len()..] };
    let unit = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit));
    let Some((number, (_, unit_s))) = number.parse::<f64>().ok().zip(unit) else {
        return Err(line.error(word, "this is not a time").help(SHAPE));
    };
    let seconds = number * unit_s;
    if !(0.0..=LARGEST_NUMBER).contains(&seconds) {
        let message = format!("this time is outside the limits of 0 to {LARGEST_NUMBER} s");
        return Err(line.error(word, message));
    }
    Ok(instant(seconds))
}

fn vector(line: Line, word: &str) -> Read<[f64; 3]> {
    let [x, y, z] = word.split(':').collect::<Vec<_>>()[..] else {
        return Err(line.error(word, "this is not three numbers, as in x:y:z").help(SHAPE));
    };
    Ok([line.coordinate(x)?, line.coordinate(y)?, line.coordinate(z)?])
}

/// Joins one node's sorted courses. It jumps wherever its velocity does not lead to the next one.
fn motion(courses: &[Course]) -> Motion {
    let mut track = Track::new(courses[0].at, ground(courses[0].position));
    track.climb(courses[0].at, courses[0].position[2]);
    for (course, next) in courses.iter().zip(&courses[1..]) {
        if !course.leads_to(next) {
            let reached = course.position_at(next.at);
            track.go(next.at, ground(reached));
            track.climb(next.at, reached[2]);
        }
        track.go(next.at, ground(next.position));
        track.climb(next.at, next.position[2]);
    }
    let last = &courses[courses.len() - 1];
    if last.velocity != [0.0; 3] {
        let origin = ground(last.position);
        track.push(Leg { start: last.at, origin, velocity: ground(last.velocity) });
        let end = instant(LARGEST_NUMBER);
        track.climb(end, last.position_at(end)[2]);
    }
    track.finish()
}

fn ground([x, y, _]: [f64; 3]) -> Point {
    Point { x, y }
}

impl Course {
    fn position_at(&self, at: Instant) -> [f64; 3] {
        let seconds = (at - self.at).as_secs_f64();
        [0, 1, 2].map(|axis| self.position[axis] + self.velocity[axis] * seconds)
    }

    /// Returns whether this course ends where `next` begins, as far as can be told from
    /// coordinates with three decimals and times with six digits.
    fn leads_to(&self, next: &Self) -> bool {
        let reached = self.position_at(next.at);
        let rounding = 1e-3 * (1.0 + (next.at - self.at).as_secs_f64());
        (0..3).all(|axis| {
            let timing = 1e-5 * next.at.as_secs_f64() * self.velocity[axis].abs();
            (reached[axis] - next.position[axis]).abs() <= rounding + timing
        })
    }
}
