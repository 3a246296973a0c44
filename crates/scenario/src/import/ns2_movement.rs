//! ns-2 movement files, as setdest, BonnMotion and SUMO write them.
//!
//! ```text
//! $node_(0) set X_ 150.0
//! $ns_ at 2.5 "$node_(0) setdest 10 20 5"
//! ```

use std::collections::BTreeMap;

use hopwatch_net::{Duration, Instant, Leg, Motion, Point};

use super::{Movement, Repeated};
use crate::diagnostic::Diagnostic;
use crate::text::Text;

const SHAPE: &str =
    "lines look like `$node_(0) set X_ 150.0` or `$ns_ at 2.5 \"$node_(0) setdest 10 20 5\"`";
/// For coordinates in metres, speeds in metres a second, and times in seconds.
const LARGEST: f64 = 3e9;

#[derive(Default)]
struct Script<'a> {
    start: [Option<f64>; 2],
    orders: Vec<(Instant, Order)>,
    first_line: &'a str,
}

#[derive(Clone, Copy)]
enum Order {
    Head {
        target: Point,
        speed: f64,
    },
    /// To this value, along the x (0) or y (1) axis.
    Jump {
        axis: usize,
        to: f64,
    },
}

pub(super) fn is_one(text: &Text) -> bool {
    text.content.lines().any(|line| {
        ["$node", "$ns_ at", "$ns at", "$god_"]
            .iter()
            .any(|start| line.trim_start().starts_with(start))
    })
}

pub(super) fn read(text: &Text) -> Result<Movement, Diagnostic> {
    let mut scripts: BTreeMap<u32, Script> = BTreeMap::new();
    let [mut foreign, mut heights, mut unplaced] = [(); 3].map(|()| Repeated::default());
    for line in text.content.lines().map(str::trim) {
        let fault =
            |part: &str, message: &str| Diagnostic::error(text.place_of(part), message).help(SHAPE);
        let number = |word: &str, least: f64| match word.parse::<f64>() {
            Ok(value) if (least..=LARGEST).contains(&value) => Ok(value),
            Ok(_) => Err(fault(word, "this number is out of range")),
            Err(_) => Err(fault(word, "this is not a number")),
        };
        let command = line.split('#').next().unwrap_or_default();
        let words: Vec<&str> = command
            .split(|c: char| c.is_whitespace() || "\"{};".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        let (at, words) = match &words[..] {
            ["$ns_" | "$ns", "at", time, rest @ ..]
                if command.matches('"').count() != 1 && !rest.is_empty() =>
            {
                (Some(Instant::ZERO + Duration::from_secs_f64(number(time, 0.0)?)), rest)
            }
            ["$ns_" | "$ns", "at", ..] | ["$ns_" | "$ns", "a"] => {
                return Err(fault(line, "this line is cut short"));
            }
            words => (None, words),
        };
        let (id, order) = match words {
            // The hop counts that setdest adds follow from the positions.
            [] | ["$god_", ..] => continue,
            [node, order @ ..] if node.starts_with("$node") => {
                (node_id(node).ok_or_else(|| fault(node, "this is not a node's number"))?, order)
            }
            [lone] if lone.starts_with('$') => return Err(fault(line, "this line is cut short")),
            _ => {
                foreign.note(text, line, || "this line is not about movement".to_owned());
                continue;
            }
        };
        let script =
            scripts.entry(id).or_insert_with(|| Script { first_line: line, ..Script::default() });
        match (at, order) {
            (_, ["set", "Z_", height]) if number(height, -LARGEST)? == 0.0 => {}
            (_, ["set", "Z_", _]) => {
                heights.note(text, line, || "this node has a height".to_owned())
            }
            (at, ["set", axis @ ("X_" | "Y_"), value]) => {
                let (axis, to) = (usize::from(*axis == "Y_"), number(value, -LARGEST)?);
                match at {
                    Some(at) => script.orders.push((at, Order::Jump { axis, to })),
                    None => script.start[axis] = Some(to),
                }
            }
            (at, ["setdest", x, y, speed]) => {
                let target = Point { x: number(x, -LARGEST)?, y: number(y, -LARGEST)? };
                script.orders.push((
                    at.unwrap_or_default(),
                    Order::Head { target, speed: number(speed, 0.0)? },
                ));
            }
            (_, [] | ["set" | "setdest", ..]) => {
                return Err(fault(line, "this command is incomplete or unknown"));
            }
            (_, [cut]) if "setdest".starts_with(cut) => {
                return Err(fault(line, "this line is cut short"));
            }
            _ => foreign.note(text, line, || "this line is not about movement".to_owned()),
        }
    }
    let mut movement = Movement::default();
    for (id, script) in scripts {
        let is_set_at_zero = |axis| {
            script.orders.iter().any(|&(at, order)| {
                at == Instant::ZERO && matches!(order, Order::Jump { axis: set, .. } if set == axis)
            })
        };
        if (0..2).any(|axis| script.start[axis].is_none() && !is_set_at_zero(axis)) {
            unplaced.note(text, script.first_line, || {
                format!("node {id} has no complete starting position")
            });
        }
        movement.names.insert(id.to_string());
        movement.motions.push(Motion::Script(script.legs().into()));
    }
    let warnings = [
        foreign.warning("it is skipped"),
        heights.warning("heights are ignored: all nodes are in one plane"),
        unplaced.warning("a missing coordinate is 0, as in ns-2"),
    ];
    movement.warnings.extend(warnings.into_iter().flatten());
    Ok(movement)
}

fn node_id(word: &str) -> Option<u32> {
    word.strip_prefix("$node")?
        .trim_start_matches('_')
        .strip_prefix('(')?
        .strip_suffix(')')?
        .parse()
        .ok()
}

impl Script<'_> {
    /// Each order starts from wherever the node then is, and ends whatever move was under way.
    fn legs(mut self) -> Vec<Leg> {
        // A jump goes before a move of the same instant, so that a reversed file means the same.
        self.orders.sort_by_key(|&(at, order)| (at, matches!(order, Order::Head { .. })));
        let [x, y] = self.start.map(Option::unwrap_or_default);
        let mut legs = vec![Leg::rest(Instant::ZERO, Point { x, y })];
        for (at, order) in self.orders {
            while legs.pop_if(|leg| leg.start > at).is_some() {}
            let here = legs[legs.len() - 1].position(at);
            legs.pop_if(|leg| leg.start == at);
            match order {
                Order::Jump { axis, to } => legs.push(Leg::rest(
                    at,
                    if axis == 0 { Point { x: to, ..here } } else { Point { y: to, ..here } },
                )),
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

#[cfg(test)]
mod tests {
    use hopwatch_net::Seed;

    use super::*;

    fn movement(script: &str) -> Result<Movement, Diagnostic> {
        read(&Text::decode("moves", script.as_bytes()).unwrap())
    }

    #[test]
    fn moves_stops_and_jumps_mean_the_same_in_any_order() {
        let script = r#"$node_(7) set X_ -1.0E1
            $node(7) set Y_ 0
            $god_ set-dist 0 7 1
            $ns_ at 1 "$node_(7) setdest 90 0 10"
            # $ns_ at 2 "$node_(7) setdest 0 0 0"
            $ns_ at 3 "$node_(7) setdest 10 30 10"
            $ns_ at 8 "$node_(7) setdest 10 100 5"
            $ns_ at 10 "$node_(7) setdest 500 500 0"
            $ns_ at 12 "$node_(7) set X_ 200"
            $ns_ at 12 "$node_(7) setdest 300 40 1""#;
        for script in [script.to_owned(), script.lines().rev().collect::<Vec<_>>().join("\n")] {
            let movement = movement(&script).unwrap();
            assert_eq!((&movement.names[0][..], movement.warnings.len()), ("7", 0));
            for (seconds, x, y) in [
                (0, -10, 0),
                (2, 0, 0),
                (4, 10, 10),
                (7, 10, 30),
                (11, 10, 40),
                (13, 201, 40),
                (999, 300, 40),
            ] {
                let now = Instant::ZERO + Duration::from_secs(seconds);
                let leg = movement.motions[0]
                    .legs(Seed(0).stream("unused", 0))
                    .take_while(|leg| leg.start <= now)
                    .last()
                    .unwrap();
                assert!(
                    (leg.position(now) - Point { x: x.into(), y: y.into() }).length() < 1e-6,
                    "at {seconds} s: {leg:?}"
                );
            }
        }
    }

    #[test]
    fn a_line_cut_anywhere_is_an_error() {
        let line = "$ns_ at 1.5 \"$node_(0) setdest 90 0 10\"";
        for length in 1..line.len() {
            let error = movement(&format!("$node_(0) set X_ 0\n{}", &line[..length])).unwrap_err();
            assert!(error.to_string().contains("moves:2:"), "{error}");
        }
    }

    #[test]
    fn what_is_skipped_or_assumed_is_warned_of() {
        let warnings = movement("set opt(x) 670\n$node_(0) set Z_ 3\n").unwrap().warnings;
        assert_eq!(warnings.len(), 3);
    }
}
