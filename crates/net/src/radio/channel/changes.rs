//! What a scenario's events do to the channel.

use super::Channel;
use crate::radio::coverage::Coverage;
use crate::{Instant, LossSpec, Miss, NodeId};

impl<Header, Timer> Channel<Header, Timer> {
    /// Switches a node's radio on or off. A frame that it is sending is ruined.
    pub(in crate::radio) fn switch(&mut self, node: NodeId, on: bool, now: Instant) {
        let sensing = self.receivers[node.index()].time_sensing(now);
        let transmitter = &mut self.transmitters[node.index()];
        transmitter.meter.switch(on, sensing, now);
        transmitter.is_aborted |= !on;
    }

    /// Takes one direction of a link down or brings it up. A frame that is crossing a link as it
    /// goes down is lost there, but is sensed to its end.
    pub(in crate::radio) fn switch_link(&mut self, from: NodeId, to: NodeId, up: bool) {
        let Coverage::Linked(linked) = &mut self.coverage else { return };
        linked.switch(from, to, up);
        let listeners = &mut self.transmitters[from.index()].listeners;
        if !up && let Some(listener) = listeners.iter_mut().find(|listener| listener.node == to) {
            listener.lost_to = Some(Miss::Lost);
        }
    }

    pub(in crate::radio) fn set_link_loss(&mut self, from: NodeId, to: NodeId, loss: &LossSpec) {
        if let Coverage::Linked(linked) = &mut self.coverage {
            linked.set_loss(from, to, loss);
        }
    }

    /// Replaces all configured loss, so that every receiver has this one and no other.
    pub(in crate::radio) fn set_loss(&mut self, loss: &LossSpec) {
        match &mut self.coverage {
            Coverage::Placed(_) => self.spec.loss = loss.mean(0),
            Coverage::Linked(linked) => {
                linked.set_every_loss(loss);
                self.spec.loss = 0.0;
            }
        }
    }
}
