//! Coverage by position: the power of a frame falls with the distance that it travels.

use rand::Rng;

use super::{Emission, Listener};
use crate::hosts::Hosts;
use crate::mobility::Space;
use crate::radio::propagation::Propagation;
use crate::{Motion, NodeId, Seed, Stream};

pub(crate) struct Placed {
    pub(in crate::radio) space: Space,
    pub(in crate::radio) propagation: Propagation,
    /// Makes the shadows and fades of one run differ from another's.
    pub(in crate::radio) shadow_key: u64,
    /// The weakest frame that a receiver tries to decode.
    sensitivity: f64,
}

impl Placed {
    pub(in crate::radio) fn new(propagation: Propagation, motions: &[Motion], seed: Seed) -> Self {
        Self {
            space: Space::new(motions, propagation.reach(), seed),
            propagation,
            shadow_key: seed.stream("shadowing", 0).next_u64(),
            sensitivity: propagation.thresholds().sensitivity,
        }
    }

    /// Visits every node in reach, and returns the distance to the farthest addressee.
    #[inline(always)]
    pub(super) fn for_each_listener(
        &mut self,
        hosts: &Hosts,
        Emission { from, to, now, .. }: Emission,
        stream: &mut Stream,
        mut visit: impl FnMut(Listener),
    ) -> f64 {
        let propagation = &self.propagation;
        let here = self.space.position(from, now);
        let mut path_squared = 0.0_f64;
        self.space.for_each_near(from, now, |node, there, distance_squared| {
            if hosts.obstacle(from, node).is_some() {
                return;
            }
            let ends = [(from, here), (node, there)];
            let mean_power = propagation.mean_power(ends, distance_squared, self.shadow_key);
            let power = match propagation.fading() {
                Some(fading) => {
                    fading.apply(mean_power, [from, node], now, self.shadow_key, stream)
                }
                None => mean_power,
            };
            if node == to || (to == NodeId::BROADCAST && power >= self.sensitivity) {
                path_squared = path_squared.max(distance_squared);
            }
            visit(Listener { node, power, mean_power, lost_to: None });
        });
        path_squared.sqrt()
    }
}
