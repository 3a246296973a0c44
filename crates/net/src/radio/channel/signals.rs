//! One frame on the air: who senses it, who decodes it, and why the others did not.

use bytes::Bytes;
use hopwatch_kernel::prefetch;

use super::receiver::{Receiver, Signal};
use super::{CarrierSense, Channel, ChannelEvent, Ppdu, Waveform};
use crate::hosts::Hosts;
use crate::in_flight::Reservation;
use crate::radio::coverage::{Emission, Listener};
use crate::radio::propagation::{SPEED_OF_LIGHT, Thresholds};
use crate::radio::reception::{Decoding, Outcome};
use crate::{Duration, Instant, Interface, Miss, NodeId, Observation, Transmission};

/// What each listener of a frame on the air counts against the limit on memory. It takes 24 bytes,
/// in a list that may be only half full.
const LISTENER_BYTES: usize = 48;

impl<Header: Copy, Timer> Channel<Header, Timer> {
    /// Puts a frame on the air. `captured` gives its bytes, and is called only for a capture.
    ///
    /// The frame holds the channel for everyone until its last bit reaches the addressee, or the
    /// farthest receiver of a broadcast. That keeps all listeners' slots aligned.
    pub(in crate::radio) fn transmit<M: CarrierSense<Header = Header>>(
        &mut self,
        hosts: &Hosts,
        mac: &mut M,
        from: NodeId,
        ppdu: Ppdu<Header>,
        waveform: &Waveform,
        captured: impl FnOnce(&M) -> Bytes,
    ) {
        for &node in self.coverage.likely_listeners(from) {
            prefetch(&self.receivers[node.index()]);
            mac.prefetch(node);
        }
        let now = hosts.clock.now();
        let link = self.link(hosts, from, ppdu.to);
        let emission = Emission { from, to: ppdu.to, bytes: ppdu.bytes, now };
        let link_loss = self.coverage.configured_loss(emission);
        let transmission = Transmission {
            link,
            from,
            to: ppdu.to,
            kind: ppdu.kind,
            packet: ppdu.packet,
            label: hosts.labels.name(ppdu.label),
            bytes: ppdu.bytes,
            content_bytes: ppdu.content_bytes,
            airtime: waveform.airtime,
            attempt: ppdu.retry,
            lost: false,
            configured_loss: link_loss.map_or(0.0, |loss| loss + (1.0 - loss) * self.spec.loss),
        };
        hosts.log.transmit(transmission, Interface::Radio, || captured(mac));
        self.receivers[from.index()].begin_transmitting();
        self.receivers[from.index()].sense(self.thresholds.sensing, now);

        let path_length = self.spread(hosts, mac, emission, waveform);
        let needed_power = self.needed_power(waveform);
        let transmitter = &mut self.transmitters[from.index()];
        let listeners_bytes = LISTENER_BYTES * transmitter.listeners.len();
        transmitter.listeners_memory = Some(Reservation::new(&hosts.in_flight, listeners_bytes));
        transmitter.ppdu = Some((ppdu, link));
        transmitter.needed_power = needed_power;
        transmitter.is_aborted = false;
        transmitter.end =
            now + waveform.airtime + Duration::from_secs_f64(path_length / SPEED_OF_LIGHT);
        transmitter.meter.begin_frame(waveform.airtime, now);
        self.events.push(transmitter.end, ChannelEvent::FrameEnd(from));
    }

    /// Starts the signal at every node in reach. Returns the distance to the farthest addressee.
    #[inline]
    fn spread(
        &mut self,
        hosts: &Hosts,
        mac: &mut impl CarrierSense,
        emission: Emission,
        waveform: &Waveform,
    ) -> f64 {
        let Emission { from, now, .. } = emission;
        let preamble_sinr = waveform.preamble_sinr;
        // Under error-rate reception, a threshold matters only while the preamble is being detected.
        let sinr = if waveform.fields.is_some() { preamble_sinr } else { waveform.sinr };
        let detection = self.spec.detection;
        let transmitter = &mut self.transmitters[from.index()];
        transmitter.listeners = self.spare_listeners.pop().unwrap_or_default();
        transmitter.listeners.clear();
        // Each kind of coverage calls the closure, which would otherwise keep it from being inlined.
        self.coverage.for_each_listener(
            hosts,
            emission,
            &mut transmitter.stream,
            #[inline(always)]
            |listener| {
                let Listener { node, power, .. } = listener;
                transmitter.listeners.push(listener);
                let receiver = &mut self.receivers[node.index()];
                let signal = Signal { from, power, preamble_sinr, sinr };
                if let Some(fields) = waveform.fields {
                    let decoding = &mut self.decodings[node.index()];
                    count_bits_so_far(decoding, receiver, now);
                    // Noise acts through the bit errors alone, so it has no part in the detection.
                    let noiseless = Thresholds { noise: 0.0, ..self.thresholds };
                    if receiver.begin_signal(signal, &noiseless, detection, now) {
                        *decoding =
                            Some(Decoding::begin(fields, power, self.thresholds.noise, now));
                    }
                } else {
                    receiver.begin_signal(signal, &self.thresholds, detection, now);
                }
                sense(receiver, self.thresholds.sensing, mac, node, now);
            },
        )
    }

    /// Takes the frame of `from` off the air, and works out who has decoded it.
    pub(in crate::radio) fn end_frame(
        &mut self,
        hosts: &Hosts,
        mac: &mut impl CarrierSense<Header = Header>,
        from: NodeId,
    ) -> Ppdu<Header> {
        let now = hosts.clock.now();
        let transmitter = &mut self.transmitters[from.index()];
        let stream = &mut transmitter.stream;
        let (ppdu, link) = transmitter.ppdu.expect("a frame ends only after it has begun");
        self.decoded_by.clear();
        transmitter.random_losses.clear();
        for &Listener { node, power, lost_to, .. } in &transmitter.listeners {
            let receiver = &mut self.receivers[node.index()];
            let decoding = self.decodings.get_mut(node.index()).and_then(|decoding| {
                count_bits_so_far(decoding, receiver, now);
                decoding.as_ref()
            });
            if let Some(met_threshold) = receiver.end_signal(from, power) {
                let mut lose_to = |cause| {
                    transmitter.random_losses.push((node, cause));
                    false
                };
                let outcome = decoding.map(|bits| bits.outcome(stream.uniform()));
                let is_decoded = match (outcome, lost_to) {
                    (None, _) if !met_threshold => false,
                    (Some(Outcome::LostToInterference), _) => lose_to(Miss::Collision),
                    (Some(Outcome::LostToNoise), _) => lose_to(Miss::BitErrors),
                    (_, Some(cause)) => lose_to(cause),
                    _ if stream.chance(self.spec.loss) => lose_to(Miss::Fading),
                    _ => !transmitter.is_aborted && hosts.obstacle(from, node).is_none(),
                };
                if is_decoded {
                    self.decoded_by.push(node);
                    mac.received(node, &ppdu, now);
                } else {
                    mac.garbled(node);
                }
            }
            sense(receiver, self.thresholds.sensing, mac, node, now);
        }
        self.receivers[from.index()].is_transmitting = false;
        self.receivers[from.index()].sense(self.thresholds.sensing, now);
        if ppdu.to != NodeId::BROADCAST && !self.was_decoded_by(ppdu.to) {
            let Ppdu { to, kind, packet, bytes, .. } = ppdu;
            let cause = self.why_missed(hosts, from, to);
            hosts.log.push(Observation::Missed { link, from, to, kind, packet, bytes, cause });
        }
        ppdu
    }

    /// Frees the list of a frame's listeners, so that the next sender gets one that is in the CPU's cache.
    pub(in crate::radio) fn forget_listeners(&mut self, from: NodeId) {
        let transmitter = &mut self.transmitters[from.index()];
        transmitter.listeners_memory = None;
        self.spare_listeners.push(std::mem::take(&mut transmitter.listeners));
    }

    /// Why `node` did not decode the frame of `from` that has just ended.
    pub(super) fn why_missed(&self, hosts: &Hosts, from: NodeId, node: NodeId) -> Miss {
        let transmitter = &self.transmitters[from.index()];
        let is_unknown = node.index() >= self.receivers.len();
        if is_unknown || transmitter.is_aborted || hosts.obstacle(from, node).is_some() {
            return Miss::Lost;
        }
        let Some(&Listener { power, mean_power, .. }) =
            transmitter.listeners.iter().find(|listener| listener.node == node)
        else {
            return if self.coverage.has_moving_nodes() { Miss::MovedAway } else { Miss::Lost };
        };
        let needed = transmitter.needed_power;
        let random_loss =
            transmitter.random_losses.iter().find(|loss| loss.0 == node).map(|loss| loss.1);
        let has_faded = power < needed && mean_power >= needed;
        match random_loss {
            Some(Miss::Collision) => Miss::Collision,
            None if power >= needed => Miss::Collision,
            _ if mean_power < needed && self.coverage.has_moving_nodes() => Miss::MovedAway,
            Some(cause) if !has_faded => cause,
            _ if mean_power < needed && mean_power == power => Miss::Lost,
            _ => Miss::Fading,
        }
    }
}

/// Accounts for a receiver's bits so far, just before the power that it receives changes.
#[inline]
fn count_bits_so_far(decoding: &mut Option<Decoding>, receiver: &Receiver, now: Instant) {
    if let Some(decoding) = decoding
        && let Some(total_power) = receiver.power_while_locked()
    {
        decoding.advance(total_power, now);
    }
}

/// Tells the MAC if the channel has turned busy or idle for `node`.
#[inline(always)]
fn sense(
    receiver: &mut Receiver,
    threshold: f64,
    mac: &mut impl CarrierSense,
    node: NodeId,
    now: Instant,
) {
    if !receiver.sense(threshold, now) {
        return;
    }
    if receiver.is_sensing {
        mac.busy(node, now);
    } else {
        mac.idle(node, now);
    }
}
