//! The time that each radio has spent sending, receiving and idle, from which its energy follows.

use super::Channel;
use crate::hosts::Hosts;
use crate::{Duration, Instant, NodeId, Observation};

/// The time spent sending, receiving and idle, in that order.
type Times = [Duration; 3];

/// What a radio is doing.
#[derive(Clone, Copy)]
pub(in crate::radio) enum RadioState {
    /// Its last bit leaves at `until`. No event marks that, since the frame ends only on arrival.
    Sending {
        until: Instant,
    },
    Receiving,
    Idle,
    Off,
}

/// Counts one radio's time in each state, while it is switched on.
///
/// Signals that are on the air run to their end even if the radio is switched off. The meter
/// therefore counts as if the radio were always on, and leaves out the spells in which it was not.
pub(super) struct Meter {
    /// The airtime of all its frames, including the whole of the latest.
    airtime: Duration,
    /// When the last bit of its latest frame leaves.
    airtime_end: Instant,
    /// Its times up to the last switch.
    before_switch: Times,
    /// What `times_if_always_on` gave when it was switched on. `None` while it is off.
    switched_on_at: Option<Times>,
}

impl Meter {
    pub(super) fn new() -> Self {
        Self {
            airtime: Duration::ZERO,
            airtime_end: Instant::ZERO,
            before_switch: Times::default(),
            switched_on_at: Some(Times::default()),
        }
    }

    #[inline]
    pub(super) fn begin_frame(&mut self, airtime: Duration, now: Instant) {
        self.airtime += airtime;
        self.airtime_end = now + airtime;
    }

    /// Switches the radio on or off. `sensing` is the time for which signals have reached it so far.
    pub(super) fn switch(&mut self, on: bool, sensing: Duration, now: Instant) {
        self.before_switch = self.times(sensing, now);
        self.switched_on_at = on.then(|| self.times_if_always_on(sensing, now));
    }

    fn times(&self, sensing: Duration, now: Instant) -> Times {
        let Some(start) = self.switched_on_at else { return self.before_switch };
        let end = self.times_if_always_on(sensing, now);
        std::array::from_fn(|state| self.before_switch[state] + (end[state] - start[state]))
    }

    fn times_if_always_on(&self, sensing: Duration, now: Instant) -> Times {
        let sending = self.airtime - (self.airtime_end - now);
        let idle = now - (Instant::ZERO + sending + sensing);
        [sending, sensing, idle]
    }
}

impl<Header, Timer> Channel<Header, Timer> {
    /// The time that a node's radio has spent sending, receiving and idle, in that order.
    pub(in crate::radio) fn times(&self, node: NodeId, now: Instant) -> Times {
        let sensing = self.receivers[node.index()].time_sensing(now);
        self.transmitters[node.index()].meter.times(sensing, now)
    }

    pub(in crate::radio) fn state(&self, node: NodeId, now: Instant) -> RadioState {
        let meter = &self.transmitters[node.index()].meter;
        if meter.switched_on_at.is_none() {
            RadioState::Off
        } else if now < meter.airtime_end {
            RadioState::Sending { until: meter.airtime_end }
        } else if self.is_busy(node) {
            RadioState::Receiving
        } else {
            RadioState::Idle
        }
    }

    /// Logs how each radio has spent the time in which it was not idle.
    pub(crate) fn report_times(&self, hosts: &Hosts) {
        let now = hosts.clock.now();
        for node in (0..self.receivers.len() as u32).map(NodeId) {
            let [sending, receiving, idle] = self.times(node, now);
            let off = now - (Instant::ZERO + sending + receiving + idle);
            hosts.log.push(Observation::RadioTime { node, sending, receiving, off });
        }
    }
}
