//! The radio's links as idealised routing sees them.

use super::{Channel, Waveform};
use crate::hosts::Hosts;
use crate::mobility::Grid;
use crate::radio::coverage::{Coverage, Placed};
use crate::radio::propagation::{Physical, Propagation};
use crate::{Duration, Edge, Instant, NodeId, Point};

/// How often global routing looks at where moving nodes are.
const SURVEY_INTERVAL: Duration = Duration::from_millis(100);
/// Global routing ignores a pair of nodes that fading lets fewer frames through than this.
const USABLE_DELIVERY: f64 = 0.3;
/// The frame size at which global routing judges a listed link whose loss depends on size.
const PROBE_BYTES: u32 = 512;
/// The usable range is widened by this factor, so that rounding cannot hide a link at its edge.
const RANGE_MARGIN: f64 = 1.01;

/// Where every radio was at one instant. A dense network has too many links to list, so they are
/// worked out from this, for one node at a time.
pub struct PositionSnapshot {
    grid: Grid,
    /// Each node's height. It is empty if the network is flat.
    heights: Vec<f64>,
    /// The data frame by which a link is judged.
    probe: Waveform,
}

impl<Header, Timer> Channel<Header, Timer> {
    /// A number that changes whenever the nodes have had time to move.
    pub(crate) fn snapshot_number(&self, now: Instant) -> u64 {
        if self.coverage.has_moving_nodes() {
            now.as_nanos() / SURVEY_INTERVAL.as_nanos()
        } else {
            0
        }
    }

    /// Every direction of a listed link that can carry a frame now. Placed nodes have none.
    pub(crate) fn listed_edges(&self, hosts: &Hosts) -> Vec<Edge> {
        let Coverage::Linked(linked) = &self.coverage else { return Vec::new() };
        let mut edges = linked.edges(hosts, PROBE_BYTES);
        for edge in &mut edges {
            edge.delivery *= 1.0 - self.spec.loss;
        }
        edges
    }

    /// Where the radios are now, if their positions decide who hears whom.
    pub(crate) fn snapshot(&mut self, probe: Waveform, now: Instant) -> Option<PositionSnapshot> {
        let Coverage::Placed(placed) = &self.coverage else { return None };
        let range = self.usable_range(placed, &probe) * RANGE_MARGIN;
        let Coverage::Placed(placed) = &mut self.coverage else { return None };
        let grid = Grid::new(placed.space.positions(now), range);
        Some(PositionSnapshot { grid, heights: placed.space.heights(now), probe })
    }

    /// Visits the links on which `from` could send data if nobody else were sending, in no
    /// particular order. Each is just as good in the other direction.
    pub(crate) fn edges_from(
        &self,
        hosts: &Hosts,
        PositionSnapshot { grid, heights, probe }: &PositionSnapshot,
        from: NodeId,
        mut visit: impl FnMut(Edge),
    ) {
        let Coverage::Placed(placed) = &self.coverage else { return };
        let here = grid.position(from);
        let reach = placed.space.reach();
        grid.for_each_near(from, |to, there, mut distance_squared| {
            if !heights.is_empty() {
                let rise = heights[to.index()] - heights[from.index()];
                distance_squared += rise * rise;
            }
            if distance_squared > reach * reach {
                return;
            }
            let delivery =
                self.link_delivery(placed, probe, [(from, here), (to, there)], distance_squared);
            if delivery >= USABLE_DELIVERY && hosts.obstacle(from, to).is_none() {
                debug_assert_eq!(
                    delivery,
                    self.link_delivery(
                        placed,
                        probe,
                        [(to, there), (from, here)],
                        distance_squared
                    ),
                    "idealised routing takes the radio's links to be symmetric"
                );
                visit(Edge { from, to, delivery: delivery * (1.0 - self.spec.loss) });
            }
        });
    }

    /// The share of data frames that would get from one end to the other if nobody else were
    /// sending, before the channel's own loss.
    fn link_delivery(
        &self,
        placed: &Placed,
        probe: &Waveform,
        ends: [(NodeId, Point); 2],
        distance_squared: f64,
    ) -> f64 {
        let propagation = &placed.propagation;
        let power = propagation.mean_power(ends, distance_squared, placed.shadow_key);
        let needed = self.needed_power(probe);
        match (propagation.fading(), &probe.fields) {
            // Fades span far more decibels than the slope of an error-rate curve does.
            (Some(fading), _) => fading.survival(power, needed),
            (None, Some(fields)) if power >= self.thresholds.sensitivity => {
                fields.success(power / self.thresholds.noise)
            }
            (None, _) => f64::from(power >= needed),
        }
    }

    /// A distance beyond which no link is usable. It is often far less than a frame's reach.
    fn usable_range(&self, placed: &Placed, probe: &Waveform) -> f64 {
        let mut too_far = placed.space.reach();
        if let Propagation::Physical(Physical { shadowing_db, .. }) = placed.propagation
            && shadowing_db != 0.0
        {
            return too_far;
        }
        // Without shadowing, delivery depends on the distance alone and falls with it.
        let ends = [(NodeId(0), Point::default()); 2];
        let mut near_enough = 0.0;
        for _ in 0..10 {
            let distance = (near_enough + too_far) / 2.0;
            if self.link_delivery(placed, probe, ends, distance * distance) >= USABLE_DELIVERY {
                near_enough = distance;
            } else {
                too_far = distance;
            }
        }
        too_far
    }
}
