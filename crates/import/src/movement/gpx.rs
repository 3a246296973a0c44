//! GPX, as GPS receivers write it. A waypoint is a fixed node, and a track is a moving one.

use hopwatch_net::Point;
use hopwatch_settings::limits::{LARGEST_NUMBER, MAX_WAYPOINTS};
use hopwatch_settings::{Diagnostic, Lines};

use super::Movement;
use super::labels::Labels;
use super::waypoints::{Unit, Waypoints};
use crate::times::parse_date_time;
use crate::values::{parse_number, past_limit};
use crate::xml::{self, Element, Item};
use crate::{Notes, Read};

/// A `<wpt>` or a `<trkpt>`.
struct Fix {
    point: Point,
    height: Option<f64>,
    time_s: Option<f64>,
    line: usize,
}

struct Reader<'n> {
    notes: &'n mut Notes,
    waypoints: Waypoints,
    labels: Labels,
    /// The open elements, as in `/gpx/trk/name`. Extensions reuse names such as `name` and `time`,
    /// so an element is known by its whole path.
    path: String,
    /// The text of the element that was opened last, and its line.
    text: String,
    line: usize,
    /// The name and the points of the open waypoint or track.
    name: Option<String>,
    fixes: Vec<Fix>,
    has_nodes: bool,
}

/// Reads a GPX file of version 1.0 or 1.1.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Movement> {
    let mut reader = Reader {
        notes,
        waypoints: Waypoints::new(Unit::Degrees),
        labels: Labels::default(),
        path: String::new(),
        text: String::new(),
        line: 1,
        name: None,
        fixes: Vec::new(),
        has_nodes: false,
    };
    xml::walk(lines, |item| {
        match item {
            Item::Open(element) => reader.open(&element)?,
            Item::Text(text) => reader.text.push_str(&text),
            Item::Close(_) => reader.close()?,
        }
        Ok(true)
    })?;
    if !reader.has_nodes {
        let message = "this GPX file has no waypoints, and no tracks with times";
        let help =
            "a fixed node is a <wpt>, and a moving one is a <trk> whose points have a <time>";
        return Err(Diagnostic::error(reader.notes.line(1), message).help(help));
    }
    reader.waypoints.finish(reader.notes)
}

impl Reader<'_> {
    fn open(&mut self, element: &Element) -> Read<()> {
        self.path.push('/');
        self.path.push_str(element.name());
        self.text.clear();
        self.line = element.line;
        match &*self.path {
            "/gpx/wpt" | "/gpx/trk/trkseg/trkpt" => {
                let [lon, lat] = element.required(["lon", "lat"])?;
                let point = Point { x: self.number("lon", &lon)?, y: self.number("lat", &lat)? };
                if self.fixes.len() == MAX_WAYPOINTS {
                    return Err(past_limit(element.place(), MAX_WAYPOINTS, "positions"));
                }
                self.fixes.push(Fix { point, height: None, time_s: None, line: element.line });
            }
            "/gpx/rte" => {
                self.notes.warn_at(self.line, "only waypoints and tracks are nodes", || {
                    "this route is skipped".to_owned()
                })
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) -> Read<()> {
        let text = self.text.trim();
        match &*self.path {
            "/gpx/wpt/name" | "/gpx/trk/name" => self.name = Some(text.to_owned()),
            "/gpx/wpt/ele" | "/gpx/trk/trkseg/trkpt/ele" if !text.is_empty() => {
                let height = self.number("ele", text)?;
                self.open_fix().height = Some(height);
            }
            "/gpx/trk/trkseg/trkpt/time" if !text.is_empty() => {
                let time_s = parse_date_time(text).ok_or_else(|| {
                    self.error(format!("`time` is `{text:.40}`, which is not a date and time"))
                        .help("write it as in 2024-05-01T12:00:00Z")
                })?;
                self.open_fix().time_s = Some(time_s);
            }
            "/gpx/trk" if self.fixes.iter().all(|fix| fix.time_s.is_none()) => {
                let line = self.fixes.first().map_or(self.line, |fix| fix.line);
                self.notes.warn_at(line, "a track needs a <time> in its points", || {
                    "this track has no times, and is skipped".to_owned()
                });
                self.fixes.clear();
                self.name = None;
            }
            "/gpx/wpt" | "/gpx/trk" => self.add_node()?,
            _ => {}
        }
        self.path.truncate(self.path.rfind('/').unwrap_or_default());
        Ok(())
    }

    fn open_fix(&mut self) -> &mut Fix {
        self.fixes.last_mut().expect("a point was added when its element opened")
    }

    /// Makes a node of the waypoint or track that has just ended.
    fn add_node(&mut self) -> Read<()> {
        let name = self.name.take();
        let id = self.labels.next(name.as_deref(), self.fixes[0].line, self.notes);
        for fix in self.fixes.drain(..) {
            self.waypoints.add(&id, fix.time_s, fix.point, fix.height, fix.line, self.notes)?;
        }
        self.has_nodes = true;
        Ok(())
    }

    fn number(&self, name: &str, text: &str) -> Read<f64> {
        parse_number(text.trim(), -LARGEST_NUMBER)
            .map_err(|cause| self.error(format!("`{name}` is `{text:.40}`, {cause}")))
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(self.notes.line(self.line), message)
    }
}
