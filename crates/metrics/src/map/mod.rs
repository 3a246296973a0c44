//! Snapshots of the network for the report's map. However long or large the run, they stay small.

mod layout;

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;

use hopwatch_net::{
    Change, DropReason, Duration, Instant, Leg, Loss, Motion, NodeId, Observation, Point, Reach,
    Seed,
};
use hopwatch_stack::{NodeObservation, Observer};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::Setup;

const MOST_NODES: usize = 1000;
const MOST_STEADY_LINKS: usize = 4000;
/// The most nodes, and the most busy links, in all frames together.
const BUDGET: usize = 40_000;
/// A link that transmits for this share of a frame's time is saturated.
const SATURATED: f64 = 0.9;
/// Coordinates run from 0 to this, along the longer side.
const SIDE: f64 = 1000.0;

/// The contents of `map.json`. A node is named by its position in `names`.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Map {
    /// Of a large network, only the nodes around its middle.
    pub names: Vec<String>,
    pub behaviours: Vec<String>,
    pub has_watchdog: bool,
    /// `None` if the positions are only a drawing.
    pub metres_per_unit: Option<f64>,
    /// With a radio, how far its data frames reach without shadowing or fading, in metres.
    #[serde(default)]
    pub range_m: Option<f64>,
    /// Whether the positions come from degrees, so that north is up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_geographic: bool,
    /// The links that are there for the whole run.
    pub links: Vec<[u32; 2]>,
    pub frames: Vec<Frame>,
}

/// The state at `time_s`. A list that is empty is as in the frame before, except for `loads`
/// and `saturated`.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Frame {
    pub time_s: f64,
    pub positions: Vec<[i32; 2]>,
    /// In metres. A flat network has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heights: Vec<f32>,
    pub behaviours: Vec<u8>,
    /// The percentage of those with an opinion who distrust the node, or -1 while it is off.
    pub bad: Vec<i8>,
    /// Two nodes, and the bytes sent between them since the frame before. Most come first.
    pub loads: Vec<(u32, u32, u64)>,
    /// The links that, since the frame before, dropped data for a full queue or were hardly idle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub saturated: Vec<(u32, u32)>,
}

/// Where the nodes are.
pub enum Places<'a> {
    /// On a radio with this range in metres.
    Moving(&'a [Motion], Seed, f64),
    Fixed(&'a [Point]),
    /// Nowhere: they are laid out by their links.
    Free,
}

#[derive(Clone, Copy, Default)]
struct State {
    behaviour: u8,
    is_off: bool,
    holders: u32,
    good_holders: u32,
}

/// What one node has sent to another since the last frame.
#[derive(Default)]
struct Load {
    bytes: u64,
    airtime: Duration,
    has_overflowed: bool,
}

/// A node's current leg, and its later ones.
type Track = (Leg, Peekable<Box<dyn Iterator<Item = Leg>>>);

pub struct Mapper {
    map: Map,
    /// For each node of the run, its position in the map.
    shown: Vec<Option<u32>>,
    states: Vec<State>,
    tracks: Vec<Track>,
    /// The motions of the nodes that are shown, for their heights. It is empty if none has any.
    elevated: Vec<Motion>,
    /// For each frame.
    positions: Vec<Vec<Point>>,
    loads: FxHashMap<(u32, u32), Load>,
    /// The directions that are up, of links that can change. With rewiring, also by link number.
    changing: BTreeSet<(u32, u32)>,
    rewired: Option<BTreeMap<u32, (u32, u32)>>,
    interval: Duration,
    next_at: Instant,
    most_frames: usize,
}

impl Mapper {
    /// Each of `links` has its ends, and whether events change it.
    pub fn new(setup: &Setup, places: &Places, links: &[(NodeId, NodeId, bool)]) -> Self {
        let pairs: Vec<(u32, u32)> = links.iter().map(|&(from, to, _)| (from.0, to.0)).collect();
        let motion = |node: u32| match places {
            Places::Moving(motions, seed, _) => motions[node as usize].of_node(NodeId(node), *seed),
            Places::Fixed(points) => {
                Motion::fixed(points[node as usize]).of_node(NodeId(node), Seed(0))
            }
            Places::Free => Box::new(std::iter::empty()),
        };
        let chosen = match places {
            Places::Free => layout::connected_piece(setup.names.len(), &pairs, MOST_NODES),
            _ => layout::middle(
                (0..setup.names.len() as u32)
                    .filter_map(|node| motion(node).next())
                    .map(|leg| leg.origin)
                    .collect(),
                MOST_NODES,
            ),
        };
        let mut shown = vec![None; setup.names.len()];
        for (position, &node) in (0..).zip(&chosen) {
            shown[node as usize] = Some(position);
        }
        let inside = |&(from, to, changes): &(NodeId, NodeId, bool)| {
            Some((shown[from.index()]?, shown[to.index()]?, changes))
        };
        let links: Vec<_> = links.iter().filter_map(inside).collect();
        let drawing = match places {
            Places::Free => layout::draw(
                chosen.len(),
                &links.iter().map(|&(from, to, _)| (from, to)).collect::<Vec<_>>(),
            ),
            _ => vec![Point::default(); chosen.len()],
        };
        let steady: BTreeSet<_> = links
            .iter()
            .filter(|link| !link.2 && !setup.has_rewiring)
            .map(|&(a, b, _)| [a.min(b), a.max(b)])
            .collect();
        let map = Map {
            names: chosen.iter().map(|&node| setup.names[node as usize].clone()).collect(),
            behaviours: setup.behaviours.clone(),
            has_watchdog: setup.has_watchdog,
            metres_per_unit: matches!(places, Places::Moving(..)).then_some(1.0),
            range_m: if let Places::Moving(_, _, range) = places { Some(*range) } else { None },
            is_geographic: false,
            links: if steady.len() <= MOST_STEADY_LINKS {
                steady.into_iter().collect()
            } else {
                Vec::new()
            },
            frames: Vec::new(),
        };
        let elevated = match places {
            Places::Moving(motions, ..) if motions.iter().any(Motion::has_heights) => {
                chosen.iter().map(|&node| motions[node as usize].clone()).collect()
            }
            _ => Vec::new(),
        };
        Self {
            map,
            elevated,
            states: vec![State::default(); chosen.len()],
            tracks: chosen
                .iter()
                .zip(drawing)
                .map(|(&node, at)| (Leg::rest(Instant::ZERO, at), motion(node).peekable()))
                .collect(),
            positions: Vec::new(),
            loads: FxHashMap::default(),
            changing: links.iter().filter(|link| link.2).map(|&(from, to, _)| (from, to)).collect(),
            rewired: setup.has_rewiring.then(BTreeMap::new),
            interval: setup.interval,
            next_at: Instant::ZERO + setup.interval,
            most_frames: (BUDGET / chosen.len()).min(200) & !1,
            shown,
        }
    }

    /// Says whether the positions come from degrees, in which case the map shows where north is.
    pub fn geographic(mut self, is_geographic: bool) -> Self {
        self.map.is_geographic = is_geographic;
        self
    }

    fn position(&self, node: NodeId) -> Option<u32> {
        *self.shown.get(node.index())?
    }

    fn pair(&self, from: NodeId, to: NodeId) -> Option<(u32, u32)> {
        self.position(from).zip(self.position(to))
    }

    fn change(&mut self, node: NodeId, change: impl FnOnce(&mut State)) {
        self.position(node).map(|position| &mut self.states[position as usize]).map(change);
    }

    /// The busiest links, as many as a frame may have.
    fn busiest(&self, loads: impl Iterator<Item = ((u32, u32), u64)>) -> Vec<(u32, u32, u64)> {
        let mut sums = BTreeMap::<_, u64>::new();
        for ((a, b), bytes) in loads {
            *sums.entry((a.min(b), a.max(b))).or_default() += bytes;
        }
        let mut loads: Vec<_> = sums.into_iter().map(|((a, b), bytes)| (a, b, bytes)).collect();
        loads.sort_by_key(|&(.., bytes)| std::cmp::Reverse(bytes));
        loads.truncate(2 * BUDGET / self.most_frames);
        loads
    }

    /// Each link once, whatever its direction, and as many as a frame may have.
    fn distinct(&self, links: impl Iterator<Item = (u32, u32)>) -> Vec<(u32, u32)> {
        let links: BTreeSet<_> = links.map(|(a, b)| (a.min(b), a.max(b))).collect();
        links.into_iter().take(2 * BUDGET / self.most_frames).collect()
    }

    #[cold]
    fn close_frame(&mut self, now: Instant) {
        let loads: Vec<_> = std::mem::take(&mut self.loads).into_iter().collect();
        let seconds = now.as_secs_f64() - self.map.frames.last().map_or(0.0, |frame| frame.time_s);
        let is_saturated =
            |load: &Load| load.has_overflowed || load.airtime.as_secs_f64() > SATURATED * seconds;
        let saturated = loads.iter().filter(|(_, load)| is_saturated(load)).map(|&(pair, _)| pair);
        let carried =
            loads.iter().filter(|(_, load)| load.bytes > 0).map(|(pair, load)| (*pair, load.bytes));
        let idle = self
            .changing
            .iter()
            .chain(self.rewired.iter().flat_map(BTreeMap::values))
            .map(|&pair| (pair, 0));
        let bad = |state: &State| {
            if state.is_off {
                -1
            } else {
                (100 * u64::from(state.holders - state.good_holders)
                    / u64::from(state.holders.max(1))) as i8
            }
        };
        self.map.frames.push(Frame {
            time_s: now.as_secs_f64(),
            positions: Vec::new(),
            heights: self.elevated.iter().map(|motion| motion.height(now) as f32).collect(),
            behaviours: self.states.iter().map(|state| state.behaviour).collect(),
            bad: self.states.iter().map(bad).collect(),
            loads: self.busiest(carried.chain(idle)),
            saturated: self.distinct(saturated),
        });
        let place = |(leg, later): &mut Track| {
            *leg = std::iter::from_fn(|| later.next_if(|next: &Leg| next.start <= now))
                .last()
                .unwrap_or(*leg);
            leg.position(now)
        };
        self.positions.push(self.tracks.iter_mut().map(place).collect());
        self.next_at = now + self.interval;
    }

    /// Makes one frame of every two, which leaves room for as long again.
    fn halve(&mut self) {
        let mut frames = std::mem::take(&mut self.map.frames).into_iter();
        while let (Some(earlier), Some(later)) = (frames.next(), frames.next()) {
            let loads = self.busiest(
                earlier.loads.iter().chain(&later.loads).map(|&(a, b, bytes)| ((a, b), bytes)),
            );
            let saturated =
                self.distinct(earlier.saturated.iter().chain(&later.saturated).copied());
            self.map.frames.push(Frame { loads, saturated, ..later });
        }
        self.positions = self.positions.drain(..).skip(1).step_by(2).collect();
        self.next_at += self.interval;
        self.interval = self.interval * 2;
    }

    fn catch_up(&mut self, now: Instant) {
        while self.next_at < now {
            self.close_frame(self.next_at);
            if self.map.frames.len() == self.most_frames {
                self.halve();
            }
        }
    }

    pub fn finish(mut self, end: Instant) -> Map {
        self.catch_up(end);
        self.close_frame(end);
        let edge = |pick: fn(f64, f64) -> f64| {
            self.positions
                .iter()
                .flatten()
                .copied()
                .reduce(|a, b| Point { x: pick(a.x, b.x), y: pick(a.y, b.y) })
                .unwrap_or_default()
        };
        let corner = edge(f64::min);
        let size = edge(f64::max) - edge(f64::min);
        let unit = size.x.max(size.y).max(1e-9) / SIDE;
        for (frame, positions) in self.map.frames.iter_mut().zip(&self.positions) {
            frame.positions = positions
                .iter()
                .map(|&point| {
                    [point.x - corner.x, point.y - corner.y]
                        .map(|length| (length / unit).round() as i32)
                })
                .collect();
        }
        for later in (1..self.map.frames.len()).rev() {
            let [before, frame] =
                self.map.frames.get_disjoint_mut([later - 1, later]).expect("two frames");
            clear_if_same(&mut frame.positions, &before.positions);
            clear_if_same(&mut frame.heights, &before.heights);
            clear_if_same(&mut frame.behaviours, &before.behaviours);
            clear_if_same(&mut frame.bad, &before.bad);
        }
        Map { metres_per_unit: self.map.metres_per_unit.map(|_| unit), ..self.map }
    }
}

fn clear_if_same<T: PartialEq>(list: &mut Vec<T>, before: &[T]) {
    if list == before {
        list.clear();
    }
}

impl Observer for Mapper {
    #[inline]
    fn observe(&mut self, now: Instant, observation: &Observation) {
        self.catch_up(now);
        match *observation {
            Observation::Transmission(ref frame) => {
                if let Some(pair) = self.pair(frame.from, frame.to) {
                    let load = self.loads.entry(pair).or_default();
                    load.bytes += u64::from(frame.bytes);
                    load.airtime += frame.airtime;
                }
            }
            // Calls to a node that has long gone would draw a link where there is none.
            Observation::Missed { from, to, bytes, .. } => {
                if let Some(load) = self.pair(from, to).and_then(|pair| self.loads.get_mut(&pair)) {
                    load.bytes = load.bytes.saturating_sub(bytes.into());
                }
            }
            Observation::Dropped {
                loss: Loss { reason: DropReason::QueueFull, node, towards: Some(next) },
                ..
            } => {
                if let Some(pair) = self.pair(node, next) {
                    self.loads.entry(pair).or_default().has_overflowed = true;
                }
            }
            Observation::LinkAdded { link, from, to: Reach::One(to) } => {
                let pair = self.pair(from, to);
                if let Some(links) = &mut self.rewired {
                    links.extend(pair.map(|pair| (link.0, pair)));
                }
            }
            Observation::LinkRemoved { link } => {
                if let Some(links) = &mut self.rewired {
                    links.remove(&link.0);
                }
            }
            Observation::Changed(ref change) => match **change {
                Change::Node { node, up } => self.change(node, |state| state.is_off = !up),
                Change::Link { from, to, up: true } => self.changing.extend(self.pair(from, to)),
                Change::Link { from, to, up: false } => {
                    _ = self.pair(from, to).map(|pair| self.changing.remove(&pair))
                }
                _ => {}
            },
            _ => {}
        }
    }

    #[inline]
    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        self.catch_up(now);
        match *observation {
            NodeObservation::Behaviour { node, behaviour } => {
                self.change(node, |state| state.behaviour = behaviour)
            }
            NodeObservation::Opinion { subject, before, after, .. } => {
                self.change(subject, |state| {
                    state.holders =
                        state.holders + u32::from(after.is_some()) - u32::from(before.is_some());
                    state.good_holders = state.good_holders + u32::from(after == Some(true))
                        - u32::from(before == Some(true));
                })
            }
            NodeObservation::Approval { subject, good, holders, .. } => {
                self.change(subject, |state| {
                    state.good_holders = good;
                    state.holders = holders;
                })
            }
            _ => {}
        }
    }
}
