//! Where nodes are. Every motion is a series of straight legs, made only as time reaches them.

mod gauss_markov;
mod grid;
mod heights;
mod space;
mod waypoint;

use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

pub use self::gauss_markov::GaussMarkov;
pub(crate) use self::grid::Grid;
pub use self::heights::Heights;
pub(crate) use self::space::Space;
pub use self::waypoint::RandomWaypoint;
use crate::{Duration, Instant, NodeId, Seed, Stream};

/// A position in metres, or a velocity in metres per second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// The component to the right.
    pub x: f64,
    /// The upward component.
    pub y: f64,
}

impl Point {
    #[doc(hidden)]
    #[inline]
    pub fn length_squared(self) -> f64 {
        self.x * self.x + self.y * self.y
    }

    /// Returns the distance from the origin. The distance between two points is `(a - b).length()`.
    pub fn length(self) -> f64 {
        self.length_squared().sqrt()
    }

    /// Draws a point that is uniform in the rectangle between the origin and `corner`.
    #[doc(hidden)]
    pub fn random_within(corner: Self, stream: &mut Stream) -> Self {
        Self { x: stream.uniform() * corner.x, y: stream.uniform() * corner.y }
    }
}

impl Add for Point {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

/// Movement at a constant velocity, from `start` until the next leg begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    pub start: Instant,
    /// The position at `start`.
    pub origin: Point,
    pub velocity: Point,
}

impl Leg {
    /// Makes a leg that stays at `origin`.
    pub fn rest(start: Instant, origin: Point) -> Self {
        Self { start, origin, velocity: Point::default() }
    }

    /// Makes a leg to `target` at `speed`, and returns it with its time of arrival. The leg takes
    /// at least a nanosecond.
    pub fn towards(start: Instant, origin: Point, target: Point, speed: f64) -> (Self, Instant) {
        let offset = target - origin;
        let time = Duration::from_secs_f64(offset.length() / speed).max(Duration::from_nanos(1));
        let velocity = offset * (1.0 / time.as_secs_f64());
        (Self { start, origin, velocity }, start + time)
    }

    /// Returns where a node on this leg is at `now`.
    #[inline]
    pub fn position(&self, now: Instant) -> Point {
        let seconds = (now - self.start).as_nanos() as i64 as f64 * 1e-9;
        self.origin + self.velocity * seconds
    }
}

/// How one node moves.
#[derive(Clone, Debug, PartialEq)]
pub enum Motion {
    /// A fixed list of legs in the order of time, of which the first starts at time zero. The node
    /// jumps if a leg starts elsewhere than the previous one ended.
    Script(Arc<[Leg]>),
    /// A script with heights. Every other motion is at height zero.
    Elevated(Arc<[Leg]>, Heights),
    RandomWaypoint(RandomWaypoint),
    GaussMarkov(GaussMarkov),
}

impl Motion {
    /// Makes the motion of a node that stays at `position`.
    pub fn fixed(position: Point) -> Self {
        Self::Script(Arc::new([Leg::rest(Instant::ZERO, position)]))
    }

    /// Gives a script these heights, in place of any that it had.
    pub fn with_heights(self, heights: Heights) -> Self {
        let is_flat = heights.is_constant() && heights.at(Instant::ZERO) == 0.0;
        match self {
            Self::Script(legs) | Self::Elevated(legs, _) if is_flat => Self::Script(legs),
            Self::Script(legs) | Self::Elevated(legs, _) => Self::Elevated(legs, heights),
            model => model,
        }
    }

    /// Puts the node at height zero for good.
    pub fn flatten(&mut self) {
        if let Self::Elevated(legs, _) = self {
            *self = Self::Script(legs.clone());
        }
    }

    /// Returns whether the node is ever above or below height zero.
    pub fn has_heights(&self) -> bool {
        matches!(self, Self::Elevated(..))
    }

    /// Returns the node's height at `now`, in metres.
    pub fn height(&self, now: Instant) -> f64 {
        if let Self::Elevated(_, heights) = self { heights.at(now) } else { 0.0 }
    }

    /// Returns the legs, unless they are drawn at random.
    pub fn script(&self) -> Option<&[Leg]> {
        match self {
            Self::Script(legs) | Self::Elevated(legs, _) => Some(legs),
            Self::RandomWaypoint(_) | Self::GaussMarkov(_) => None,
        }
    }

    /// Returns whether the motion is a single leg at rest, at one height.
    pub fn is_fixed(&self) -> bool {
        let climbs = matches!(self, Self::Elevated(_, heights) if !heights.is_constant());
        !climbs && matches!(self.script(), Some([leg]) if leg.velocity == Point::default())
    }

    /// Returns a speed over the ground that the node never exceeds, except when it jumps.
    fn top_speed(&self) -> f64 {
        match self {
            Self::Script(legs) | Self::Elevated(legs, _) => {
                legs.iter().map(|leg| leg.velocity.length()).fold(0.0, f64::max)
            }
            Self::RandomWaypoint(model) => model.max_speed,
            Self::GaussMarkov(model) => model.top_speed(),
        }
    }

    /// Returns the times at which a scripted node jumps by more than a millimetre.
    fn jumps(&self) -> impl Iterator<Item = Instant> {
        let legs = self.script().unwrap_or_default();
        let is_jump =
            |pair: &&[Leg]| (pair[0].position(pair[1].start) - pair[1].origin).length() > 1e-3;
        legs.windows(2).filter(is_jump).map(|pair| pair[1].start)
    }

    /// Returns the legs of `node` in a run with this seed.
    pub fn of_node(&self, node: NodeId, seed: Seed) -> Box<dyn Iterator<Item = Leg>> {
        self.legs(seed.stream("mobility", node.0.into()))
    }

    /// Returns the legs, of which the first starts at time zero. Only a script has a last leg.
    fn legs(&self, stream: Stream) -> Box<dyn Iterator<Item = Leg>> {
        match self.clone() {
            Self::Script(legs) | Self::Elevated(legs, _) => {
                Box::new((0..legs.len()).map(move |position| legs[position]))
            }
            Self::RandomWaypoint(model) => Box::new(model.legs(stream)),
            Self::GaussMarkov(model) => Box::new(model.legs(stream)),
        }
    }
}
