//! The topologies that place nodes instead of linking them.

use hopwatch_import::{Projection, is_on_earth};
use hopwatch_net::{Duration, GaussMarkov, Heights, Motion, Point, RandomWaypoint};

use super::context::Context;
use super::fixed_nodes;
use super::shape::Shape;
use crate::format::{
    Coordinates, MIN_SPEED, SPEED_DEVIATION, Topology, TopologyKind, WaypointStart,
};
use hopwatch_settings::units::{Distance, Speed};
use hopwatch_settings::{Checked, Problem};
use hopwatch_settings::{at_least, required, within};

const SPEEDS: std::ops::RangeInclusive<Speed> = Speed(0.01)..=Speed(10_000.0);

/// The positions of a chain or a grid, with `columns` nodes in each row.
pub(super) fn lattice(cx: &Context, columns: u32, spacing: f64) -> impl Iterator<Item = Point> {
    (0..cx.nodes.names.len() as u32)
        .map(move |node| Point { x: (node % columns).into(), y: (node / columns).into() } * spacing)
}

/// Each node's motion, for a kind of topology that places nodes at random.
pub(super) fn resolve(
    cx: &mut Context,
    topology: &mut Topology,
    kind: TopologyKind,
) -> Checked<Vec<Motion>> {
    let nodes = cx.number_nodes(topology.nodes)?;
    let side = |name: &str, value| {
        let key = format!("topology.{name}");
        within(
            &key,
            required(&key, value, &format!("{name} = \"1000m\""))?,
            Distance(1.0)..=Distance(1e9),
        )
    };
    let area =
        Point { x: side("width", &topology.width)?.0, y: side("height", &topology.height)?.0 };
    let motion = match kind {
        TopologyKind::RandomWaypoint => {
            Motion::RandomWaypoint(random_waypoint(cx, topology, area)?)
        }
        TopologyKind::GaussMarkov => Motion::GaussMarkov(gauss_markov(topology, area)?),
        _ => {
            let place = |node: u32| {
                Motion::fixed(Point::random_within(
                    area,
                    &mut cx.seed.stream("position", node.into()),
                ))
            };
            return Ok((0..nodes).map(place).collect());
        }
    };
    Ok(vec![motion; nodes as usize])
}

/// Applies the keys that any topology with positions may have: fixed nodes, and `heights`.
pub(super) fn complete(
    cx: &mut Context,
    topology: &mut Topology,
    shape: &mut Shape,
) -> Checked<()> {
    fixed_nodes::add(cx, topology, shape)?;
    match &mut shape.motions {
        Some(motions) if topology.heights == Some(false) => {
            for motion in motions {
                motion.flatten();
            }
        }
        Some(_) => {}
        None => cx.unused("topology.heights", &mut topology.heights, "without positions"),
    }
    Ok(())
}

/// Makes the nodes that stand at `topology.positions`.
pub(super) fn listed(cx: &mut Context, topology: &Topology, shape: &mut Shape) -> Checked<()> {
    let positions =
        required("topology.positions", &topology.positions, "positions = [[0, 0], [200, 0]]")?;
    cx.nodes.names = (0..positions.len()).map(|node| node.to_string()).collect();
    let coordinates = topology.coordinates.unwrap_or(Coordinates::Metres);
    let mut points = Vec::new();
    for (node, position) in positions.iter().enumerate() {
        let fault =
            |message, help| Problem::new(&format!("topology.positions.{node}"), message, help);
        let ([first, second] | [first, second, _]) = position[..] else {
            let help = "write it as [x, y] or [x, y, height], in metres";
            return Err(fault("a position has two coordinates, and perhaps a height", help));
        };
        let point = match coordinates {
            Coordinates::LatLon => Point { x: second.0, y: first.0 },
            Coordinates::LonLat | Coordinates::Metres => Point { x: first.0, y: second.0 },
        };
        if coordinates != Coordinates::Metres && !is_on_earth(point) {
            let help = "check its order against `topology.coordinates`";
            return Err(fault("no place has this latitude and longitude", help));
        }
        points.push(point);
    }
    if coordinates != Coordinates::Metres {
        let projection = Projection::equidistant(points.iter().copied());
        if let Some(message) = projection.distortion(points.iter().copied()) {
            cx.warn("topology.positions", message, "look for a stray position");
        }
        points = points.into_iter().map(|point| projection.metres(point)).collect();
        shape.projection = Some(projection);
    } else if topology.coordinates.is_none() && look_like_degrees(&points) {
        let message =
            "these positions look like degrees of latitude and longitude, but are read as metres";
        let help = "for degrees, set topology.coordinates = \"lat-lon\" or \"lon-lat\"; or else write \"metres\"";
        cx.warn("topology.positions", message, help);
    }
    let mut motions = Vec::new();
    for (point, position) in points.into_iter().zip(&positions) {
        let motion = Motion::fixed(point);
        motions.push(match position.get(2) {
            Some(height) => motion.with_heights(Heights::constant(height.0)),
            None => motion,
        });
    }
    shape.motions = Some(motions);
    Ok(())
}

/// Returns whether points could be degrees, and would be odd as metres: they are all within a
/// room, and most are given more finely than to a tenth.
fn look_like_degrees(points: &[Point]) -> bool {
    let is_fine = |value: f64| (value * 10.0 - (value * 10.0).round()).abs() > 1e-6;
    let could_be_degrees =
        |&Point { x, y }: &Point| is_on_earth(Point { x, y }) || is_on_earth(Point { x: y, y: x });
    let fine = points.iter().filter(|point| is_fine(point.x) || is_fine(point.y)).count();
    fine * 2 >= points.len().max(1)
        && points.iter().all(could_be_degrees)
        && points.iter().all(|&point| (point - points[0]).length() < 20.0)
}

fn random_waypoint(
    cx: &mut Context,
    topology: &mut Topology,
    area: Point,
) -> Checked<RandomWaypoint> {
    let max_speed = within(
        "topology.max_speed",
        required("topology.max_speed", &topology.max_speed, "max_speed = \"20m/s\"")?,
        SPEEDS,
    )?;
    let min_speed = *topology.min_speed.get_or_insert(Speed(max_speed.0.min(MIN_SPEED.0)));
    if min_speed.0 == 0.0 {
        let message = "with a least speed of zero, nodes get stuck on ever slower trips and there is no steady state";
        return Err(Problem::new("topology.min_speed", message, "use at least \"0.01m/s\""));
    }
    let min_speed = within("topology.min_speed", min_speed, *SPEEDS.start()..=max_speed)?.0;
    let pause = topology.pause.0;
    if pause >= cx.duration && !cx.is_written("topology.start") {
        let message = "a pause as long as the run does not make the network static, because some nodes start under way";
        let help = "to start as ns-2's setdest does, set topology.start = \"paused\"; or else write \"steady\"";
        cx.warn("topology.pause", message, help);
    }
    let starts_paused = topology.start == WaypointStart::Paused;
    Ok(RandomWaypoint { area, min_speed, max_speed: max_speed.0, pause, starts_paused })
}

fn gauss_markov(topology: &mut Topology, area: Point) -> Checked<GaussMarkov> {
    let speed = within(
        "topology.speed",
        required("topology.speed", &topology.speed, "speed = \"10m/s\"")?,
        SPEEDS,
    )?
    .0;
    let deviation = *topology.speed_deviation.get_or_insert(Speed(speed * SPEED_DEVIATION));
    Ok(GaussMarkov {
        area,
        speed,
        speed_deviation: within("topology.speed_deviation", deviation, Speed(0.0)..=*SPEEDS.end())?
            .0,
        heading_deviation: topology.heading_deviation.0.to_radians(),
        memory: topology.memory.0,
        step: at_least("topology.step", topology.step, Duration::from_millis(1))?,
    })
}
