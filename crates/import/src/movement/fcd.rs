//! SUMO's floating car data: for each `timestep`, who is there and where.

use hopwatch_net::{Instant, Leg, Point};

use super::track::Track;
use super::{Movement, Projection, ignored_height};
use crate::values::{instant, parse_number};
use crate::xml::{self, Element, Item};
use crate::{Notes, Read};
use hopwatch_settings::Lines;
use hopwatch_settings::limits::LARGEST_NUMBER;

#[derive(Default)]
struct Reader {
    movement: Movement,
    /// Each node's track, with the number of the last timestep that listed the node.
    tracks: Vec<(Track, usize)>,
    /// For each node, whether it is a person rather than a vehicle.
    is_person: Vec<bool>,
    /// The nodes that the previous timestep listed, and those that the current one has listed so
    /// far.
    present: [Vec<u32>; 2],
    first: Option<Instant>,
    timesteps: usize,
    is_in_timestep: bool,
    samples: usize,
    /// The total distance between consecutive samples of each node, in the file's own coordinates.
    moved: f64,
    /// The total metres that the stated speeds imply for the steps that `moved` covers.
    driven: f64,
    /// The fewest decimals of any coordinate.
    decimals: Option<usize>,
}

/// Parses `text`, the value of the attribute `name`, as a number of at least `least`.
fn number(element: &Element, name: &str, text: &str, least: f64) -> Read<f64> {
    parse_number(text.trim(), least)
        .map_err(|cause| element.error(format!("`{name}` is `{text:.40}`, {cause}")))
}

impl Reader {
    /// Begins a timestep, which must be later than the one before.
    fn timestep(&mut self, element: &Element) -> Read<()> {
        let [time] = element.required(["time"])?;
        // With --human-readable-time, it is days:hours:minutes:seconds.
        let mut seconds = 0.0;
        for (part, unit) in time.rsplitn(4, ':').zip([1.0, 60.0, 3600.0, 86_400.0]) {
            seconds += number(element, "time", part, 0.0)? * unit;
        }
        let at = instant(seconds.min(LARGEST_NUMBER));
        if self.is_in_timestep || (self.timesteps > 0 && at <= self.movement.end) {
            return Err(element
                .error(format!("the timestep at {time} does not come after the one before it")));
        }
        self.movement.end = at;
        self.timesteps += 1;
        self.is_in_timestep = true;
        self.first.get_or_insert(at);
        Ok(())
    }

    /// Ends a timestep. Nodes that the previous one listed and this one did not have left.
    fn end_timestep(&mut self) {
        let gone = self.present[0]
            .drain(..)
            .filter(|&node| self.tracks[node as usize].1 != self.timesteps);
        self.movement.presence.extend(gone.map(|node| (self.movement.end, node, false)));
        self.present.swap(0, 1);
        self.is_in_timestep = false;
    }

    /// Returns the number of the vehicle or person with this id. SUMO numbers the two kinds apart,
    /// so whichever comes second with an id gets its kind put in front.
    fn node(&mut self, element: &Element, id: &str, notes: &mut Notes) -> Read<u32> {
        let is_person = element.name() == "person";
        let mut node = self.movement.nodes.enter(id, || element.place())?;
        if self.is_person.get(node as usize) == Some(&!is_person) {
            let longer_id = format!("{}-{id}", element.name());
            node = self.movement.nodes.enter(&longer_id, || element.place())?;
            if node as usize == self.is_person.len() {
                notes.warn_at(element.line, "they are two nodes", || {
                    format!("a vehicle and a person are both `{id}`, so this is `{longer_id}`")
                });
            }
        }
        self.is_person.resize(self.movement.nodes.names.len(), is_person);
        Ok(node)
    }

    /// Reads the position of one vehicle or person. One that the previous timestep did not list
    /// enters there.
    fn sample(&mut self, element: &Element, notes: &mut Notes) -> Read<()> {
        let [Some(id), Some(x), Some(y), height, speed] =
            element.optional(["id", "x", "y", "z", "speed"])?
        else {
            return element.required(["id", "x", "y"]).map(|_| ());
        };
        if !self.is_in_timestep {
            return Err(element.error(format!("this <{}> is in no <timestep>", element.name())));
        }
        let point = Point {
            x: number(element, "x", &x, -LARGEST_NUMBER)?,
            y: number(element, "y", &y, -LARGEST_NUMBER)?,
        };
        // Heights count only on request, so one that is not a number must not stop the file.
        let height = height.and_then(|height| parse_number(height.trim(), -LARGEST_NUMBER).ok());
        let height = height.unwrap_or_default();
        if height != 0.0 && self.movement.ignored_heights.is_none() {
            self.movement.ignored_heights = Some(ignored_height(element.place()));
        }
        let now = self.movement.end;
        let node = self.node(element, &id, notes)?;
        let decimals = x.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        self.samples += 1;
        self.decimals = Some(self.decimals.map_or(decimals, |fewest| fewest.min(decimals)));
        match self.tracks.get_mut(node as usize) {
            Some((_, listed)) if *listed == self.timesteps => {
                notes.warn_at(element.line, "the first entry counts", || {
                    format!("`{id}` is listed twice in one timestep")
                });
                return Ok(());
            }
            Some((track, listed)) if *listed + 1 == self.timesteps => {
                if let Some(speed) = speed.and_then(|speed| parse_number(&speed, 0.0).ok()) {
                    self.moved += (point - track.last.1).length();
                    self.driven += speed * (now - track.last.0).as_secs_f64();
                }
                track.go(now, point);
            }
            Some((track, _)) => {
                track.jump(now, point);
                self.movement.presence.push((now, node, true));
            }
            None => {
                self.tracks.push((Track::new(now, point), 0));
                self.movement.presence.push((now, node, true));
            }
        }
        self.tracks[node as usize].0.climb(now, height);
        self.tracks[node as usize].1 = self.timesteps;
        self.present[1].push(node);
        Ok(())
    }

    /// Returns a projection to metres if the coordinates seem to be degrees, which SUMO does not
    /// mark. The sign is speeds far too high for the distances or, without speeds, six decimals and
    /// a small extent.
    fn projection(&self) -> Option<Projection> {
        let points = || self.tracks.iter().flat_map(|(track, _)| &track.legs).map(|leg| leg.origin);
        let first = points().next()?;
        let is_geographic = if self.driven > 0.0 {
            self.moved < self.driven / 1000.0
        } else {
            self.decimals >= Some(6) && points().all(|point| (point - first).length() < 1.0)
        };
        Projection::around(points()).filter(|_| is_geographic)
    }
}

/// Reads SUMO's floating car data, with a node for each vehicle and person.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let mut reader = Reader::default();
    xml::walk(lines, |item| {
        match item {
            Item::Open(element) => match element.name() {
                "timestep" => reader.timestep(&element)?,
                "vehicle" | "person" => reader.sample(&element, notes)?,
                "fcd-export" => {}
                other => notes.warn_at(element.line, "only vehicles and persons are nodes", || {
                    format!("<{other}> is skipped")
                }),
            },
            Item::Close("timestep") => reader.end_timestep(),
            _ => {}
        }
        Ok(true)
    })?;
    if let Some(projection) = reader.projection() {
        notes.warn_at(1, "they become metres east and north of their centre", || {
            "the coordinates are taken for longitude and latitude".to_owned()
        });
        let points = reader.tracks.iter().flat_map(|(track, _)| &track.legs).map(|leg| leg.origin);
        if let Some(message) = projection.distortion(points) {
            notes.warn_at(1, "for exact distances, let SUMO write metres", || message);
        }
        reader.movement.projection = Some(projection);
        for leg in reader.tracks.iter_mut().flat_map(|(track, _)| &mut track.legs) {
            *leg = Leg {
                origin: projection.metres(leg.origin),
                velocity: projection.velocity(leg.origin, leg.velocity),
                ..*leg
            };
        }
    }
    if let Some(first) = reader.first.filter(|&first| first > Instant::ZERO) {
        notes.warn_at(1, "times are kept, so every node is off until then", || {
            format!("the first timestep is at {first}")
        });
    }
    notes.detail("timesteps", reader.timesteps);
    notes.detail("samples", reader.samples);
    notes.detail("first_t", reader.first.map(Instant::as_secs_f64));
    reader.movement.motions = reader.tracks.into_iter().map(|(track, _)| track.finish()).collect();
    Ok(reader.movement)
}
