//! Frames on the air: who senses them, who reads them, and why the others did not.

use bytes::Bytes;
use hopwatch_kernel::prefetch;

use super::propagation::SPEED_OF_LIGHT;
use super::station::Signal;
use super::{Radio, RadioEvent};
use crate::hosts::Hosts;
use crate::{
    BitRate, Duration, FrameKind, Instant, LinkId, Miss, NodeId, Observation, PacketId,
    Transmission,
};

/// One frame of any kind, as the channel sees it.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    pub(super) to: NodeId,
    pub(super) kind: FrameKind,
    pub(super) packet: Option<PacketId>,
    pub(super) bytes: u32,
    pub(super) rate: BitRate,
    /// How long the exchange goes on after this frame. Those who read it keep quiet that long.
    pub(super) reservation: Duration,
    pub(super) retry: u8,
    /// The attempt that this frame belongs to, as its initiator counts them.
    pub(super) attempt: u32,
}

/// Each with the power that it receives, and the mean of that before fading.
pub(super) type Listeners = Vec<(NodeId, f64, f64)>;

#[derive(Default)]
pub(super) struct Air {
    burst: Option<(Burst, LinkId)>,
    listeners: Listeners,
    end: Instant,
    time_sending: Duration,
    /// Those whom only the radio's random loss kept from reading it.
    unlucky: Vec<NodeId>,
    pub(super) is_aborted: bool,
}

impl Air {
    pub(super) fn time_sending(&self, now: Instant) -> Duration {
        self.time_sending - (self.end - now)
    }
}

impl Radio {
    /// The frame holds the channel for everyone until its last bit reaches the addressee, or the
    /// farthest reader of a broadcast. That keeps all listeners' slots aligned.
    pub(super) fn transmit(
        &mut self,
        hosts: &Hosts,
        from: NodeId,
        burst: Burst,
        captured: impl FnOnce(&Self) -> Bytes,
    ) {
        self.space.likely_near(from).iter().for_each(|node| prefetch(&self.stations[node.index()]));
        let Burst { to, kind, packet, bytes, rate, retry, .. } = burst;
        let (now, airtime, link) = (
            hosts.clock.now(),
            self.spec.standard.airtime(bytes, rate),
            self.link(hosts, from, to),
        );
        let transmission = Transmission {
            link,
            from,
            to,
            kind,
            packet,
            bytes,
            airtime,
            attempt: retry,
            lost: false,
            configured_loss: 0.0,
        };
        hosts.log.transmit(transmission, || captured(self));
        self.stations[from.index()].begin_transmitting();
        self.update(from, now);

        let (preamble_sinr, sinr) = (self.sinr.preamble, self.sinr.of(rate));
        let (here, mut path_squared) = (self.space.position(from, now), 0.0_f64);
        let (air, stream) = (&mut self.airs[from.index()], &mut self.channel_streams[from.index()]);
        air.listeners = self.spare_listeners.pop().unwrap_or_default();
        air.listeners.clear();
        self.space.for_each_near(from, now, |node, there, distance_squared| {
            if hosts.obstacle(from, node).is_some() {
                return;
            }
            let mean = self.spec.propagation.mean_power(
                [(from, here), (node, there)],
                distance_squared,
                self.shadow_key,
            );
            let power = self.spec.propagation.fade(mean, stream);
            if node == to || (to == NodeId::BROADCAST && power >= self.thresholds.sensitivity) {
                path_squared = path_squared.max(distance_squared);
            }
            air.listeners.push((node, power, mean));
            let station = &mut self.stations[node.index()];
            station.begin_signal(
                Signal { from, power, preamble_sinr, sinr },
                &self.thresholds,
                now,
            );
            if station.update(&self.thresholds, &self.timing, now) {
                self.contenders.push((station.access_at, node));
            }
        });
        (air.burst, air.is_aborted) = (Some((burst, link)), false);
        air.end = now + airtime + Duration::from_secs_f64(path_squared.sqrt() / SPEED_OF_LIGHT);
        air.time_sending += airtime;
        self.events.push(air.end, RadioEvent::End(from));
    }

    /// Takes `from`'s frame off the air, and leaves those who read it in `readers`.
    pub(super) fn clear_air(&mut self, hosts: &Hosts, from: NodeId) -> Burst {
        let now = hosts.clock.now();
        let (air, stream) = (&mut self.airs[from.index()], &mut self.channel_streams[from.index()]);
        let (burst, link) = air.burst.expect("a frame ends only after it has begun");
        if burst.to == NodeId::BROADCAST {
            air.listeners.iter().for_each(|&(node, ..)| hosts.expect_frame(node));
        }
        self.readers.clear();
        air.unlucky.clear();
        for &(node, power, _) in &air.listeners {
            let station = &mut self.stations[node.index()];
            let is_damaged = || {
                let is_unlucky = stream.chance(self.spec.loss);
                air.unlucky.extend(is_unlucky.then_some(node));
                is_unlucky || air.is_aborted || hosts.obstacle(from, node).is_some()
            };
            if station.end_signal(from, power, &self.timing, now, is_damaged) {
                self.readers.push(node);
                if node != burst.to {
                    station.nav = station.nav.max(now + burst.reservation);
                }
            }
            if station.update(&self.thresholds, &self.timing, now) {
                self.contenders.push((station.access_at, node));
            }
        }
        self.stations[from.index()].is_transmitting = false;
        if burst.to != NodeId::BROADCAST && !self.was_read_by(burst.to) {
            let (Burst { to, kind, packet, bytes, .. }, cause) =
                (burst, self.why_missed(hosts, from, burst.to));
            hosts.log.push(Observation::Missed { link, from, to, kind, packet, bytes, cause });
        }
        burst
    }

    /// The next sender gets a list that is still in the CPU's cache.
    pub(super) fn forget_listeners(&mut self, from: NodeId) {
        self.spare_listeners.push(std::mem::take(&mut self.airs[from.index()].listeners));
    }

    pub(super) fn was_read_by(&self, node: NodeId) -> bool {
        self.readers.binary_search(&node).is_ok()
    }

    /// Why `node` did not read the frame of `from` that has just ended.
    pub(super) fn why_missed(&self, hosts: &Hosts, from: NodeId, node: NodeId) -> Miss {
        let air = &self.airs[from.index()];
        let is_unknown = node.index() >= self.stations.len();
        if is_unknown || air.is_aborted || hosts.obstacle(from, node).is_some() {
            return Miss::Lost;
        }
        let needed = air.burst.map_or(0.0, |(burst, _)| self.needed_power(burst.rate));
        let (power, mean) = air
            .listeners
            .iter()
            .find(|listener| listener.0 == node)
            .map_or((0.0, 0.0), |listener| (listener.1, listener.2));
        if power >= needed && !air.unlucky.contains(&node) {
            Miss::Collision
        } else if mean < needed && !self.space.is_static() {
            Miss::MovedAway
        } else if mean == 0.0 || (mean < needed && mean == power) {
            Miss::Lost
        } else {
            Miss::Fading
        }
    }
}
