//! Who is near whom.
//!
//! Each node keeps a list of those within reach plus a margin. The lists come from a grid, and stay
//! good until two nodes at top speed could have used the margin up, or until a node jumps.
//! The grid ignores heights, since they can only make a distance longer.

use std::iter::Peekable;

use hopwatch_kernel::prefetch;

use super::{Grid, Leg, Motion, Point};
use crate::{Duration, Instant, NodeId, Seed};

/// The margin, as a share of the reach.
const MARGIN: f64 = 0.15;
/// The most entries that all lists together have room for, which is 64 MiB. In a network so dense
/// that they need more, the remaining nodes make their lists anew for each frame.
const MAX_TOTAL_CAPACITY: usize = 1 << 24;

/// The positions of all nodes over time, with an index of which nodes are within reach of each
/// other.
pub(crate) struct Space {
    /// The distance within which a frame has any effect.
    reach: f64,
    /// Each node's current leg.
    legs: Vec<CurrentLeg>,
    /// Each node's legs after the current one.
    later_legs: Vec<Peekable<Box<dyn Iterator<Item = Leg>>>>,
    /// Each node's motion, for its height. It is empty if the network is flat.
    elevated: Vec<Motion>,
    /// The time for which a grid stays valid, which is just less than two nodes at top speed need
    /// to use up the margin.
    grid_lifetime: Duration,
    /// The times at which a node will jump, latest first.
    jumps: Vec<Instant>,
    /// Whether no node ever moves.
    is_static: bool,
    /// When the grid, and with it every candidate list, goes out of date.
    grid_expires: Instant,
    /// The number of grids made so far, by which a candidate list is known to be out of date.
    generation: u64,
    grid: Grid,
    /// For each node, the generation in which its candidate list was made, and the list: the nodes
    /// that were within reach plus the margin, sorted.
    candidates: Vec<(u64, Vec<NodeId>)>,
    /// The summed capacity of the candidate lists.
    total_capacity: usize,
}

/// The leg that a node is on.
#[derive(Clone, Copy)]
struct CurrentLeg {
    leg: Leg,
    /// When the node's next leg starts.
    end: Instant,
}

impl Space {
    pub(crate) fn new(motions: &[Motion], reach: f64, seed: Seed) -> Self {
        let top_speed = motions.iter().map(Motion::top_speed).fold(0.0, f64::max);
        let mut jumps: Vec<Instant> = motions.iter().flat_map(Motion::jumps).collect();
        jumps.sort_unstable_by(|a, b| b.cmp(a));
        let legs = motions
            .iter()
            .zip(0..)
            .map(|(motion, node)| motion.of_node(NodeId(node), seed).peekable());
        // This leg has ended already, so the first query of a node fetches its real first leg.
        let placeholder =
            CurrentLeg { leg: Leg::rest(Instant::ZERO, Point::default()), end: Instant::ZERO };
        let has_heights = motions.iter().any(Motion::has_heights);
        Self {
            reach,
            elevated: if has_heights { motions.to_vec() } else { Vec::new() },
            legs: vec![placeholder; motions.len()],
            later_legs: legs.collect(),
            grid_lifetime: Duration::from_secs_f64(0.99 * MARGIN * reach / (2.0 * top_speed)),
            jumps,
            is_static: motions.iter().all(Motion::is_fixed),
            grid_expires: Instant::ZERO,
            generation: 0,
            grid: Grid::default(),
            candidates: vec![(0, Vec::new()); motions.len()],
            total_capacity: 0,
        }
    }

    pub(crate) fn is_static(&self) -> bool {
        self.is_static
    }

    /// Returns the distance within which a frame has any effect.
    pub(crate) fn reach(&self) -> f64 {
        self.reach
    }

    /// Returns every node's position at `now`, in the order of node numbers.
    pub(crate) fn positions(&mut self, now: Instant) -> Vec<Point> {
        (0..self.legs.len() as u32).map(|node| self.position(NodeId(node), now)).collect()
    }

    /// Returns every node's height at `now`, or nothing if the network is flat.
    pub(crate) fn heights(&self, now: Instant) -> Vec<f64> {
        self.elevated.iter().map(|motion| motion.height(now)).collect()
    }

    /// Returns where `node` is at `now`. Time must not run backwards from one call to the next.
    #[inline]
    pub(crate) fn position(&mut self, node: NodeId, now: Instant) -> Point {
        if now >= self.legs[node.index()].end {
            self.advance_leg(node, now);
        }
        self.legs[node.index()].leg.position(now)
    }

    /// Returns the candidate list that `centre` used last. It may be out of date, so it is only a
    /// hint.
    pub(crate) fn likely_near(&self, centre: NodeId) -> &[NodeId] {
        &self.candidates[centre.index()].1
    }

    /// Visits every other node within reach of `centre`, in the order of their numbers, with its
    /// position and the square of its distance.
    #[inline(always)]
    pub(crate) fn for_each_near(
        &mut self,
        centre: NodeId,
        now: Instant,
        mut visit: impl FnMut(NodeId, Point, f64),
    ) {
        if now >= self.grid_expires {
            self.rebuild_grid(now);
        }
        let (generation, mut candidates) = std::mem::take(&mut self.candidates[centre.index()]);
        if generation != self.generation {
            self.list_candidates(centre, &mut candidates);
        }
        for node in candidates.iter() {
            prefetch(&self.legs[node.index()]);
        }
        let here = self.position(centre, now);
        let own_height = self.elevated.get(centre.index()).map(|motion| motion.height(now));
        for &node in &candidates {
            let there = self.position(node, now);
            let mut distance_squared = (there - here).length_squared();
            if let Some(own_height) = own_height {
                let rise = self.elevated[node.index()].height(now) - own_height;
                distance_squared += rise * rise;
            }
            if distance_squared <= self.reach * self.reach {
                visit(node, there, distance_squared);
            }
        }
        if self.total_capacity <= MAX_TOTAL_CAPACITY {
            self.candidates[centre.index()] = (self.generation, candidates);
        } else {
            self.total_capacity -= candidates.capacity();
        }
    }

    /// Moves `node` on to the leg that it is on at `now`.
    #[cold]
    fn advance_leg(&mut self, node: NodeId, now: Instant) {
        let later = &mut self.later_legs[node.index()];
        let current = &mut self.legs[node.index()];
        while let Some(leg) = later.next_if(|leg| leg.start <= now) {
            current.leg = leg;
        }
        current.end = later.peek().map_or(Instant::NEVER, |leg| leg.start);
    }

    /// Makes a new grid from the positions at `now`, which puts all candidate lists out of date.
    fn rebuild_grid(&mut self, now: Instant) {
        self.grid = Grid::new(self.positions(now), self.reach * (1.0 + MARGIN));
        while self.jumps.pop_if(|&mut jump| jump <= now).is_some() {}
        let next_jump = self.jumps.last().copied().unwrap_or(Instant::NEVER);
        self.grid_expires = (now + self.grid_lifetime).min(next_jump);
        self.generation += 1;
    }

    /// Refills `list` with the nodes that the grid has near `centre`, in the order of their
    /// numbers.
    fn list_candidates(&mut self, centre: NodeId, list: &mut Vec<NodeId>) {
        self.total_capacity -= list.capacity();
        list.clear();
        self.grid.for_each_near(centre, |node, _, _| list.push(node));
        // The list is a few sorted runs, one for each cell, which a stable sort only has to merge.
        list.sort();
        self.total_capacity += list.capacity();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GaussMarkov, RandomWaypoint};

    #[test]
    fn the_index_finds_exactly_what_brute_force_does() {
        let area = Point { x: 900.0, y: 500.0 };
        let mut stream = Seed(1).stream("test", 0);
        let mut motion = |node: u64| match node % 4 {
            0 => Motion::RandomWaypoint(RandomWaypoint {
                starts_paused: false,
                area,
                min_speed: 25.0,
                max_speed: 30.0,
                pause: Duration::ZERO,
            }),
            1 => Motion::GaussMarkov(GaussMarkov {
                area,
                speed: 20.0,
                speed_deviation: 2.0,
                heading_deviation: 1.0,
                memory: 0.5,
                step: Duration::from_millis(700),
            }),
            2 => Motion::fixed(Point::random_within(area, &mut stream) - area * 0.3),
            _ => {
                let jump = |k| {
                    Leg::rest(
                        Instant::ZERO + Duration::from_millis(k * (20_000 + node)),
                        Point::random_within(area, &mut stream),
                    )
                };
                Motion::Script((0..4).map(jump).collect())
            }
        };
        let motions: Vec<Motion> = (0..120).map(&mut motion).collect();
        for reach in [40.0, 250.0, 5000.0] {
            let mut space = Space::new(&motions, reach, Seed(2));
            let mut now = Instant::ZERO;
            let mut found_any = false;
            for _ in 0..5000 {
                now += stream.up_to(Duration::from_millis(30));
                let centre = NodeId(stream.below(120) as u32);
                let mut found = Vec::new();
                space.for_each_near(centre, now, |node, _, _| found.push(node));
                let here = space.position(centre, now);
                let near = |&node: &NodeId| {
                    node != centre && (space.position(node, now) - here).length() <= reach
                };
                assert_eq!(
                    found,
                    (0..120).map(NodeId).filter(near).collect::<Vec<_>>(),
                    "at {now}"
                );
                found_any |= !found.is_empty();
            }
            assert!(found_any);
        }
    }
}
