//! One shared radio channel, and the medium access control of the nodes on it.
//!
//! The `coverage` says who hears a frame. The `channel` knows signals and nothing of 802.11. A `Mac`
//! decides when to transmit, and `dcf` is the one of 802.11. A frame takes one event to end, however
//! many hear it.

mod battery;
mod channel;
mod coverage;
mod dcf;
mod error_rate;
mod fading;
mod mac;
mod propagation;
mod reception;
mod settings;
mod spec;
mod standard;

use self::battery::Batteries;
pub(crate) use self::channel::Channel;
pub use self::channel::PositionSnapshot;
use self::channel::{ChannelEvent, Waveform};
pub use self::coverage::RadioLink;
pub(crate) use self::coverage::{Coverage, Linked};
pub(crate) use self::dcf::Dcf;
use self::mac::Mac;
pub use self::propagation::SPEED_OF_LIGHT;
pub use self::settings::RadioSettings;
pub use self::spec::RadioSpec;
pub use self::standard::{LLC_SNAP_BYTES, MAX_MSDU_BYTES, RADIO_OVERHEAD_BYTES};
use crate::hosts::Hosts;
use crate::{Change, Frame, Instant, NodeId};

/// A channel, and the MAC that all of its nodes run.
pub(crate) struct Radio<M: Mac> {
    pub(crate) channel: Channel<M::Header, M::Timer>,
    mac: M,
    batteries: Option<Batteries>,
}

impl<M: Mac> Radio<M> {
    pub(crate) fn new(mac: M, channel: Channel<M::Header, M::Timer>) -> Self {
        Self { channel, mac, batteries: None }
    }

    /// Gives each node a full battery of `joules`. `watts` is what it draws while sending,
    /// receiving and idle.
    pub(crate) fn add_batteries(&mut self, joules: f64, watts: [f64; 3], nodes: usize) {
        self.batteries = Some(Batteries::new(joules, watts, nodes));
    }

    #[inline]
    pub(crate) fn next_at(&self) -> Instant {
        match &self.batteries {
            None => self.channel.next_at(),
            Some(batteries) => self.channel.next_at().min(batteries.next_at()),
        }
    }

    /// Handles the next event. The clock is already at its time. In a tie, batteries go first.
    ///
    /// Returns the node whose battery has run out, if one has, for the caller to switch off.
    #[must_use]
    pub(crate) fn step(&mut self, hosts: &Hosts) -> Option<NodeId> {
        if let Some(batteries) = &mut self.batteries
            && batteries.next_at() <= self.channel.next_at()
        {
            return batteries.check(&self.channel);
        }
        self.step_channel(hosts);
        self.warn_batteries(hosts);
        None
    }

    #[inline]
    fn step_channel(&mut self, hosts: &Hosts) {
        let channel = &mut self.channel;
        match channel.next_event() {
            Some(ChannelEvent::Timer(timer)) => self.mac.handle_timer(channel, hosts, timer),
            Some(ChannelEvent::FrameEnd(sender)) => {
                let ppdu = channel.end_frame(hosts, &mut self.mac, sender);
                self.mac.handle_sent(channel, hosts, sender, &ppdu);
                channel.forget_listeners(sender);
            }
            Some(ChannelEvent::Processed) => channel.complete_arrival(hosts),
            None => {}
        }
        self.mac.set_timers(channel);
    }

    pub(crate) fn send(&mut self, hosts: &Hosts, frame: Frame) {
        match hosts.obstacle(frame.from, frame.from) {
            Some(reason) => frame.lose(reason),
            None => self.mac.send(&mut self.channel, hosts, frame),
        }
        self.warn_batteries(hosts);
    }

    /// Takes back the frames that wait at `node` for `neighbour`.
    pub(crate) fn recall(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Frame> {
        self.mac.recall(node, neighbour)
    }

    /// Follows a change that `hosts` already knows of.
    pub(crate) fn apply(&mut self, hosts: &Hosts, change: &Change) {
        match change {
            &Change::Node { node, up } => {
                self.channel.switch(node, up, hosts.clock.now());
                if !up {
                    self.mac.switch_off(hosts, node);
                }
                self.warn_batteries(hosts);
            }
            &Change::Link { from, to, up } => self.channel.switch_link(from, to, up),
            Change::LinkLoss { from, to, loss } => self.channel.set_link_loss(*from, *to, loss),
            Change::LossInto { loss, .. } => self.channel.set_loss(loss),
            Change::Partition(_) | Change::Repair => {}
        }
    }

    /// The data frame by which idealised routing judges a link.
    pub(crate) fn probe(&self) -> Waveform {
        self.mac.probe()
    }

    /// The share of a node's battery that is left, if it has one.
    pub(crate) fn battery(&self, node: NodeId, now: Instant) -> Option<f64> {
        Some(self.batteries.as_ref()?.share_left(&self.channel, node, now))
    }

    /// Whether a node's battery has run out.
    pub(crate) fn is_dead(&self, node: NodeId) -> bool {
        self.batteries.as_ref().is_some_and(|batteries| batteries.is_empty(node))
    }

    /// Tells the batteries that some radio may have changed its state.
    #[inline]
    fn warn_batteries(&mut self, hosts: &Hosts) {
        if let Some(batteries) = &mut self.batteries {
            batteries.expect_any_state(&self.channel, hosts.clock.now());
        }
    }
}
