//! What a node knows of its own battery.

use super::Node;

impl Node {
    /// The share of this node's battery that is left now, from 1 when it is full to 0 when it is
    /// empty. `None` if the scenario has no `radio.battery`.
    ///
    /// A node whose battery is empty is down for the rest of the run. The call takes constant time,
    /// so a filter can make it for every packet.
    #[inline]
    pub fn battery(&self) -> Option<f64> {
        self.world.medium.borrow().battery(self.id)
    }
}
