//! ns-2 movement files, as setdest, BonnMotion and SUMO write them.
//!
//! ```text
//! $node_(0) set X_ 150.0
//! $ns_ at 2.5 "$node_(0) setdest 10 20 5"
//! ```

use std::collections::BTreeMap;
use std::mem::take;

use hopwatch_net::{Heights, Instant, Leg, Motion, Point};
use indexmap::IndexMap;

use super::{Movement, ignored_height};
use crate::values::LineValues;
use crate::values::{past_limit, tcl_node, tcl_words};
use crate::{Notes, Read};
use hopwatch_settings::limits::MAX_NODES;
use hopwatch_settings::{Diagnostic, Line, Lines};

const SHAPE: &str =
    "lines look like `$node_(0) set X_ 150.0` or `$ns_ at 2.5 \"$node_(0) setdest 10 20 5\"`";

/// One node's starting coordinates and timed commands.
#[derive(Default)]
struct Script {
    start: [Option<f64>; 2],
    orders: Vec<(Instant, Order)>,
    /// Each `set Z_`, with its time if it has one.
    heights: Vec<(Option<Instant>, f64)>,
    first_line: usize,
}

/// A command that moves a node.
#[derive(Clone, Copy)]
enum Order {
    /// `setdest`: the node heads for `target` at `speed` metres a second.
    Head { target: Point, speed: f64 },
    /// `set X_` or `set Y_`: the node jumps to this value on the x (0) or y (1) axis.
    Jump { axis: usize, to: f64 },
}

#[derive(Default)]
struct Reader {
    /// The nodes that are written as in `$node_(7)`.
    scripts: BTreeMap<u32, Script>,
    /// The nodes in variables of their own, such as `$n0`, and the first fault in their lines.
    /// Both count only in a file with no numbered nodes.
    named: IndexMap<String, Script>,
    named_fault: Option<Diagnostic>,
    ignored_heights: Option<Diagnostic>,
    /// How many lines address ns-2's `$god_` object.
    god_lines: usize,
    /// The time of the last `setdest` that was read.
    previous: Instant,
    /// How many `setdest` commands have an earlier time than the one above them.
    inversions: usize,
}

/// Returns whether a line sets a node's x coordinate, which a script of traffic alone never does.
pub(crate) fn places_node(line: &str) -> bool {
    matches!(tcl_words(line)[..], [node, "set", "X_", _] if node.starts_with('$'))
}

/// Returns whether a line does so for a node in a variable of its own, such as `$n0`.
pub(crate) fn places_named_node(line: &str) -> bool {
    places_node(line) && !is_numbered(tcl_words(line)[0])
}

fn is_numbered(node: &str) -> bool {
    node.starts_with("$node_(") || node.starts_with("$node(")
}

/// Returns whether these words, which follow a node, place or move it.
fn is_movement(order: &[&str]) -> bool {
    matches!(order, ["set", "X_" | "Y_" | "Z_", ..] | ["setdest", ..])
}

fn skip(line: Line, notes: &mut Notes) {
    notes.warn("it is skipped", || (line.place(), "this line is not about movement".to_owned()));
}

impl Reader {
    /// Reads one line of Tcl into the script of the node that it is about.
    fn line(&mut self, line: Line, notes: &mut Notes) -> Read<()> {
        let words = tcl_words(line.text);
        let has_open_quote =
            || line.text.split('#').next().unwrap_or_default().matches('"').count() == 1;
        let (time, words) = match &words[..] {
            ["$ns_" | "$ns", "at", time, rest @ ..] if !rest.is_empty() && !has_open_quote() => {
                (Some(*time), rest)
            }
            ["$ns_" | "$ns", "at", ..] | ["$ns_" | "$ns", "a"] => return Err(line.cut_short(SHAPE)),
            words => (None, words),
        };
        match words {
            [] => {}
            // The hop counts that setdest adds follow from the positions.
            ["$god_", ..] => self.god_lines += 1,
            [lone] if lone.starts_with('$') => return Err(line.cut_short(SHAPE)),
            // A whole simulation script also sets its nodes up in loops, as `$node_($i)`.
            [node, order @ ..] if node.contains("($") && !is_movement(order) => skip(line, notes),
            [node, order @ ..] if is_numbered(node) => {
                let id = tcl_node(line, node)?;
                let mut script = self.scripts.get_mut(&id).map_or_else(|| Script::new(line), take);
                self.command(&mut script, line, time, order, notes)?;
                self.scripts.insert(id, script);
            }
            [node, order @ ..] if node.len() > 1 && node.starts_with('$') && is_movement(order) => {
                let name = node[1..].to_owned();
                let mut script = self.named.get_mut(&name).map_or_else(|| Script::new(line), take);
                let mut outcome = self.command(&mut script, line, time, order, notes);
                if name.contains('$') {
                    let message = "hopwatch does not run Tcl, so it cannot tell which node this is";
                    outcome = Err(line.error(node, message).help(SHAPE));
                }
                self.named_fault = self.named_fault.take().or(outcome.err());
                self.named.insert(name, script);
            }
            _ => skip(line, notes),
        }
        if self.scripts.len() + self.named.len() > MAX_NODES as usize {
            return Err(past_limit(line.place(), MAX_NODES as usize, "nodes"));
        }
        Ok(())
    }

    /// Adds `order`, the words that follow a node, to the node's script.
    fn command(
        &mut self,
        script: &mut Script,
        line: Line,
        time: Option<&str>,
        order: &[&str],
        notes: &mut Notes,
    ) -> Read<()> {
        let at = || time.map(|time| line.time(time)).transpose();
        match order {
            ["set", "Z_", height] => {
                let height = line.coordinate(height)?;
                if height != 0.0 && self.ignored_heights.is_none() {
                    self.ignored_heights = Some(ignored_height(line.place()));
                }
                script.heights.push((at()?, height));
            }
            ["set", axis @ ("X_" | "Y_"), value] => {
                let axis = usize::from(*axis == "Y_");
                let to = line.coordinate(value)?;
                match at()? {
                    Some(at) => script.orders.push((at, Order::Jump { axis, to })),
                    None => script.start[axis] = Some(to),
                }
            }
            ["setdest", x, y, speed] => {
                let at = at()?.unwrap_or_default();
                let target = Point { x: line.coordinate(x)?, y: line.coordinate(y)? };
                let speed = line.number(speed, "a speed", 0.0)?;
                script.orders.push((at, Order::Head { target, speed }));
                self.inversions += usize::from(at < self.previous);
                self.previous = at;
            }
            ["set" | "setdest", ..] => {
                return Err(line
                    .error(line.text, "this command is incomplete or unknown")
                    .help(SHAPE));
            }
            [cut] if "setdest".starts_with(cut) => return Err(line.cut_short(SHAPE)),
            _ => skip(line, notes),
        }
        Ok(())
    }

    /// Returns each node's id and script: the numbered nodes, or if there are none the named ones.
    fn into_scripts(self, notes: &mut Notes) -> Read<Vec<(String, Script)>> {
        if self.scripts.is_empty() {
            return self.named_fault.map_or(Ok(self.named.into_iter().collect()), Err);
        }
        for (name, script) in &self.named {
            notes.warn_at(script.first_line, "write it like the others, as in `$node_(7)`", || {
                format!("`${name}` is left out, as the other nodes are numbered")
            });
        }
        Ok(self.scripts.into_iter().map(|(id, script)| (id.to_string(), script)).collect())
    }

    /// Notes statistics of the commands, for `inspect`.
    fn describe(&self, notes: &mut Notes) {
        let orders =
            || self.scripts.values().chain(self.named.values()).flat_map(|script| &script.orders);
        let heads = || {
            orders().filter_map(|&(at, order)| {
                if let Order::Head { speed, .. } = order { Some((at, speed)) } else { None }
            })
        };
        notes.detail("setdest", heads().count());
        notes.detail("zero_speed_setdest", heads().filter(|&(_, speed)| speed == 0.0).count());
        notes.detail("last_setdest_s", heads().map(|(at, _)| at).max().map(Instant::as_secs_f64));
        notes.detail("scheduled_set", orders().count() - heads().count());
        notes.detail("god_lines", self.god_lines);
        notes.detail("time_inversions_in_file", self.inversions);
    }
}

/// Reads an ns-2 movement file, whose lines may be in any order.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let mut reader = Reader::default();
    let mut has_activity = false;
    while let Some(line) = lines.next_line()? {
        has_activity |= line.text.contains("$g(");
        reader.line(line, notes)?;
    }
    reader.describe(notes);
    let mut movement =
        Movement { ignored_heights: reader.ignored_heights.take(), ..Movement::default() };
    let mut scripts = reader.into_scripts(notes)?;
    if scripts.is_empty() && has_activity {
        let help = "name it in `topology.activity`, and the mobility file in `topology.file`";
        let message = "this is SUMO's activity file, which holds no movement";
        return Err(Diagnostic::error(notes.line(1), message).help(help));
    }
    for (_, script) in &mut scripts {
        // A jump goes before a move of the same instant, so that a reversed file means the same.
        script.orders.sort_by_key(|&(at, order)| (at, matches!(order, Order::Head { .. })));
    }
    if is_from_sumo(&scripts) {
        let message = "SUMO seems to have written this, and its vehicles relay even before they enter and after they leave";
        let help = "name its activity file in `topology.activity`; traceExporter.py writes one with --ns2activity-output";
        movement.missing_activity = Some(Diagnostic::warning(notes.line(1), message).help(help));
    }
    let mut unfinished = 0;
    for (id, mut script) in scripts {
        let is_set_at_zero = |axis| {
            script.orders.iter().any(|&(at, order)| {
                at == Instant::ZERO && matches!(order, Order::Jump { axis: set, .. } if set == axis)
            })
        };
        if (0..2).any(|axis| script.start[axis].is_none() && !is_set_at_zero(axis)) {
            notes.warn_at(script.first_line, "a missing coordinate is 0, as in ns-2", || {
                format!("node {id} has no complete starting position")
            });
        }
        movement.end = script.orders.iter().map(|&(at, _)| at).fold(movement.end, Instant::max);
        let node = movement.nodes.enter(&id, || notes.line(script.first_line))?;
        if node as usize != movement.motions.len() {
            let message = format!("two nodes are called `{id}`");
            return Err(Diagnostic::error(notes.line(script.first_line), message));
        }
        // A scenario may call `$n7` or `$n(7)` by its number.
        let digits = id.trim_matches(|c: char| !c.is_ascii_digit());
        if digits != id && digits.parse::<u32>().is_ok() {
            movement.nodes.alias(digits, node);
        }
        let heights = script.heights();
        let motion = Motion::Script(script.legs(&mut unfinished).into());
        movement.motions.push(motion.with_heights(heights));
    }
    notes.detail("unfinished_moves", unfinished);
    Ok(movement)
}

/// Recognises SUMO's export, which has no mark of its own. It gives each vehicle a `setdest` at
/// every timestep, of which the first leads to where the vehicle already is.
fn is_from_sumo(scripts: &[(String, Script)]) -> bool {
    let starts_in_place = |script: &Script| match script.orders.first() {
        Some((_, Order::Head { target, .. })) => script.start == [Some(target.x), Some(target.y)],
        _ => false,
    };
    if !scripts.iter().all(|(_, script)| starts_in_place(script)) {
        return false;
    }
    let pairs = scripts.iter().flat_map(|(_, script)| script.orders.windows(2));
    let gaps: Vec<f64> = pairs.map(|pair| (pair[1].0 - pair[0].0).as_secs_f64()).collect();
    let even = gaps.windows(2).filter(|pair| (pair[0] - pair[1]).abs() < 1e-6).count();
    even * 2 > gaps.len()
}

impl Script {
    fn new(first: Line) -> Self {
        Self { first_line: first.number, ..Self::default() }
    }

    /// Returns the node's heights. Each `set Z_` is a jump, since `setdest` has no height.
    fn heights(&mut self) -> Heights {
        self.heights.sort_by_key(|&(at, _)| at);
        let mut entries = Vec::new();
        let mut current = 0.0;
        for &(at, height) in &self.heights {
            let at = at.unwrap_or_default();
            if at > Instant::ZERO {
                entries.push((at, current));
            }
            entries.push((at, height));
            current = height;
        }
        Heights::new(entries)
    }

    /// Turns the sorted commands into straight legs. Each starts from wherever the node then is, and ends
    /// any move under way. Moves that still had over a millimetre to go are counted in
    /// `unfinished`.
    fn legs(self, unfinished: &mut usize) -> Vec<Leg> {
        let [x, y] = self.start.map(Option::unwrap_or_default);
        let mut legs = vec![Leg::rest(Instant::ZERO, Point { x, y })];
        for (at, order) in self.orders {
            let arrival = legs.pop_if(|leg| leg.start > at);
            let here = legs[legs.len() - 1].position(at);
            *unfinished +=
                usize::from(arrival.is_some_and(|arrival| (arrival.origin - here).length() > 1e-3));
            legs.pop_if(|leg| leg.start == at);
            match order {
                Order::Jump { axis, to } => {
                    let point =
                        if axis == 0 { Point { x: to, ..here } } else { Point { y: to, ..here } };
                    legs.push(Leg::rest(at, point));
                }
                Order::Head { target, speed } if speed == 0.0 || target == here => {
                    legs.push(Leg::rest(at, here))
                }
                Order::Head { target, speed } => {
                    let (leg, arrival) = Leg::towards(at, here, target, speed);
                    legs.extend([leg, Leg::rest(arrival, target)]);
                }
            }
        }
        legs
    }
}
