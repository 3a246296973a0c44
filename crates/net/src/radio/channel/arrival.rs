//! Passing a decoded frame up to the nodes, at once or after the processing delay.

use smallvec::SmallVec;

use super::{Channel, ChannelEvent};
use crate::hosts::Hosts;
use crate::{DropReason, Frame, HopOutcome, NodeId};

/// A frame that has ended, and that its receivers have yet to act on.
pub(super) struct Arrival {
    frame: Frame,
    receivers: SmallVec<[NodeId; 4]>,
    is_new: bool,
}

impl<Header: Copy, Timer> Channel<Header, Timer> {
    /// Passes `frame`, which has just ended, up to the nodes that decoded it. `is_new` says that it
    /// is a unicast which its addressee has now decoded for the first time.
    pub(in crate::radio) fn deliver(&mut self, hosts: &Hosts, frame: &Frame, is_new: bool) {
        if let Some(last_hop) = frame.last_hop() {
            last_hop.set_outcome(if self.was_decoded_by(last_hop.sender()) {
                HopOutcome::Forwarded
            } else {
                HopOutcome::Unheard(self.why_missed(hosts, frame.from, last_hop.sender()))
            });
        }
        if self.decoded_by.is_empty() {
            if frame.to == NodeId::BROADCAST {
                frame.lose(DropReason::LinkLoss);
            }
            return;
        }
        if self.spec.processing_delay.is_zero() {
            return pass_up(hosts, frame, &self.decoded_by, is_new);
        }
        if !is_new && frame.to != NodeId::BROADCAST && !hosts.is_anyone_overhearing() {
            return;
        }
        if is_new && let Some(hop_record) = &frame.hop_record {
            hop_record.set_outcome(HopOutcome::Holding);
        }
        let arrival = Arrival {
            frame: frame.clone(),
            receivers: SmallVec::from_slice(&self.decoded_by),
            is_new,
        };
        self.arrivals.push_back(arrival);
        self.events.push(hosts.clock.now() + self.spec.processing_delay, ChannelEvent::Processed);
    }

    /// Passes up the frame whose processing delay is over.
    pub(in crate::radio) fn complete_arrival(&mut self, hosts: &Hosts) {
        self.arrivals.pop_front().expect("each such event has its frame").complete(hosts);
    }
}

impl Arrival {
    /// Passes the frame up. A node that has gone down in the meantime has forgotten it.
    fn complete(mut self, hosts: &Hosts) {
        if self.is_new && hosts.is_up(self.frame.to) && !hosts.is_anyone_overhearing() {
            return hosts.receive(self.frame.to, self.frame);
        }
        self.receivers.retain(|&mut node| hosts.is_up(node));
        let is_forgotten = match self.frame.to {
            NodeId::BROADCAST => self.receivers.is_empty(),
            addressee => self.is_new && !hosts.is_up(addressee),
        };
        if is_forgotten {
            self.frame.lose(DropReason::NodeDown);
        }
        pass_up(hosts, &self.frame, &self.receivers, self.is_new && !is_forgotten);
    }
}

/// Gives `frame` to its addressees, and lets all `receivers` overhear it.
#[inline]
fn pass_up(hosts: &Hosts, frame: &Frame, receivers: &[NodeId], is_new: bool) {
    if frame.to == NodeId::BROADCAST {
        hosts.receive_copies(receivers, frame);
    } else if is_new {
        hosts.receive_copies(&[frame.to], frame);
    }
    hosts.overhear(receivers, frame);
}
