//! The distributed coordination function of 802.11.
//!
//! This file has each station's queue and its contention for the channel. `exchange` has what
//! follows once it has won: RTS, CTS, data and ACK, with their timeouts and retries.

mod backoff;
mod capture;
mod exchange;

use std::collections::VecDeque;

use hopwatch_kernel::prefetch;

use self::backoff::{Backoff, Timing};
use super::channel::{CarrierSense, Ppdu, Waveform};
use super::mac::{ChannelOf, Mac};
use super::reception::{Fields, Reception};
use super::spec::RadioSpec;
use super::standard::REPLY_BYTES;
use crate::hosts::Hosts;
use crate::{
    BitRate, DropReason, Duration, Frame, FrameKind, Instant, NodeId, Observation, PacketId, Seed,
};

/// The frame size at which idealised routing judges a link under error-rate reception.
const PROBE_BYTES: u32 = 512;

type Channel = ChannelOf<Dcf>;

/// The MAC of every station on the channel.
pub(crate) struct Dcf {
    spec: RadioSpec,
    timing: Timing,
    /// The SINR that a receiver needs to lock on to a frame.
    preamble_sinr: f64,
    /// For each rate in use, the SINR at which a frame gets through.
    sinr_by_rate: [(BitRate, f64); 3],
    /// Apart from `stations`, because every frame in reach touches it.
    backoffs: Vec<Backoff>,
    stations: Vec<Station>,
    /// The CTS and ACK frames that wait for their SIFS, the oldest first.
    replies: VecDeque<Reply>,
    /// From the end of a data frame to the end of its ACK.
    time_for_ack: Duration,
    /// Stations that have begun to count down since the last contention timer was set.
    contenders: Vec<(Instant, NodeId)>,
    /// Emptied lists, to use again.
    spare_contenders: Vec<Vec<(Instant, NodeId)>>,
}

#[derive(Default)]
struct Station {
    /// Routing messages, and then the rest.
    queue: VecDeque<Frame>,
    current: Option<Current>,
    /// Rises at the outcome of each attempt, which voids whatever else is pending for it.
    attempt: u32,
    next_sequence: u16,
}

/// The frame that a station is busy with.
struct Current {
    frame: Frame,
    sequence: u16,
    transmissions: u8,
    short_failures: u8,
    long_failures: u8,
    has_cts: bool,
    /// The receiver's memory of this frame, by which it drops repeats.
    received: bool,
}

/// What a frame tells those who decode it.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    /// How long the exchange goes on after this frame. Those who decode it keep quiet that long.
    reservation: Duration,
    /// The attempt that this frame belongs to, as its initiator counts them.
    attempt: u32,
}

pub(crate) enum Timer {
    /// The first of these stations' countdowns ends. Those that froze meanwhile are void.
    Contention(Vec<(Instant, NodeId)>),
    /// The oldest of the replies is due.
    Reply,
    /// A CTS has cleared the way for the data.
    Proceed { node: NodeId, attempt: u32 },
    /// The wait for a CTS or an ACK is over.
    Timeout { node: NodeId, attempt: u32 },
}

/// A CTS or an ACK that is due.
struct Reply {
    from: NodeId,
    to: NodeId,
    kind: FrameKind,
    packet: Option<PacketId>,
    /// The header of the frame that it answers.
    answers: Header,
}

impl Dcf {
    pub(crate) fn new(spec: &RadioSpec, nodes: usize, seed: Seed) -> Self {
        let standard = &spec.standard;
        let reception = spec.propagation.reception();
        let detection = match reception {
            Reception::ErrorRate => Reception::Threshold { sinr_db: None },
            threshold => threshold,
        };
        let rates = [spec.data_rate, spec.basic_rate, spec.ack_rate];
        let backoff = |node| Backoff::new(standard.cw_min, seed.stream("backoff", node));
        Self {
            spec: spec.clone(),
            timing: spec.standard.into(),
            preamble_sinr: detection.usable_sinr(standard, standard.slowest_rate()),
            sinr_by_rate: rates.map(|rate| (rate, reception.usable_sinr(standard, rate))),
            backoffs: (0..nodes as u64).map(backoff).collect(),
            stations: (0..nodes).map(|_| Station::default()).collect(),
            replies: VecDeque::new(),
            time_for_ack: standard.sifs + standard.airtime(REPLY_BYTES, spec.ack_rate),
            contenders: Vec::new(),
            spare_contenders: Vec::new(),
        }
    }

    /// How a frame of this length and rate goes on the air, if it starts at `start`.
    #[inline(always)]
    fn waveform(&self, bytes: u32, rate: BitRate, start: Instant) -> Waveform {
        let standard = &self.spec.standard;
        let known = self.sinr_by_rate.iter().find(|(known, _)| *known == rate);
        let has_error_rates = self.spec.propagation.reception() == Reception::ErrorRate;
        Waveform {
            airtime: standard.airtime(bytes, rate),
            preamble_sinr: self.preamble_sinr,
            sinr: known.expect("one of the radio's three rates").1,
            fields: has_error_rates.then(|| Fields::new(standard, bytes, rate, start)),
        }
    }

    /// Follows a change in a station's state, and notes it if it begins to count down.
    #[inline(always)]
    fn update(&mut self, node: NodeId, now: Instant) {
        let backoff = &mut self.backoffs[node.index()];
        if backoff.update(&self.timing, now) {
            self.contenders.push((backoff.access_at, node));
        }
    }

    /// Starts to contend for the current frame, or else for the next in the queue.
    fn take_next_frame(&mut self, node: NodeId, now: Instant) {
        let station = &mut self.stations[node.index()];
        if station.current.is_none() {
            let Some(frame) = station.queue.pop_front() else { return };
            station.current = Some(Current {
                frame,
                sequence: station.next_sequence,
                transmissions: 0,
                short_failures: 0,
                long_failures: 0,
                has_cts: false,
                received: false,
            });
            station.next_sequence = station.next_sequence.wrapping_add(1);
        }
        let backoff = &mut self.backoffs[node.index()];
        if backoff.contend(&self.timing, now) {
            self.contenders.push((backoff.access_at, node));
        }
    }

    /// Lets each of these stations transmit whose countdown ends now. Later ones go on waiting.
    fn end_contention(
        &mut self,
        channel: &mut Channel,
        hosts: &Hosts,
        mut contenders: Vec<(Instant, NodeId)>,
    ) {
        for (at, node) in contenders.drain(..) {
            if self.backoffs[node.index()].access_at != at {
                continue;
            }
            if at == hosts.clock.now() {
                self.begin_exchange(channel, hosts, node);
            } else {
                self.contenders.push((at, node));
            }
        }
        self.spare_contenders.push(contenders);
    }
}

impl CarrierSense for Dcf {
    type Header = Header;

    #[inline(always)]
    fn busy(&mut self, node: NodeId, now: Instant) {
        self.backoffs[node.index()].is_sensing = true;
        self.update(node, now);
    }

    #[inline(always)]
    fn idle(&mut self, node: NodeId, now: Instant) {
        self.backoffs[node.index()].is_sensing = false;
        self.update(node, now);
    }

    #[inline]
    fn received(&mut self, node: NodeId, ppdu: &Ppdu<Header>, now: Instant) {
        let backoff = &mut self.backoffs[node.index()];
        backoff.end_reception(true);
        if node != ppdu.to {
            backoff.nav = backoff.nav.max(now + ppdu.header.reservation);
        }
    }

    #[inline]
    fn garbled(&mut self, node: NodeId) {
        self.backoffs[node.index()].end_reception(false);
    }

    #[inline]
    fn prefetch(&self, node: NodeId) {
        prefetch(&self.backoffs[node.index()]);
    }
}

impl Mac for Dcf {
    type Timer = Timer;

    /// Routing messages go before data, and push the newest data out of a full queue.
    fn send(&mut self, channel: &mut Channel, hosts: &Hosts, frame: Frame) {
        let from = frame.from;
        let station = &mut self.stations[from.index()];
        let is_control = |frame: &Frame| frame.kind == FrameKind::Control;
        let position = if is_control(&frame) {
            station.queue.partition_point(is_control)
        } else {
            station.queue.len()
        };
        station.queue.insert(position, frame);
        if station.current.is_none() {
            self.take_next_frame(from, hosts.clock.now());
            self.set_timers(channel);
        } else if station.queue.len() > self.spec.queue as usize {
            let frame = station.queue.pop_back().expect("a frame was just added");
            hosts.log.push(Observation::Overflow { link: channel.link(hosts, from, frame.to) });
            frame.lose(DropReason::QueueFull);
        }
    }

    fn recall(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Frame> {
        let queue = &mut self.stations[node.index()].queue;
        let (recalled, rest): (Vec<_>, Vec<_>) =
            queue.drain(..).partition(|frame| frame.to == neighbour);
        queue.extend(rest);
        recalled
    }

    fn handle_sent(
        &mut self,
        channel: &mut Channel,
        hosts: &Hosts,
        sender: NodeId,
        ppdu: &Ppdu<Header>,
    ) {
        let backoff = &mut self.backoffs[sender.index()];
        backoff.is_transmitting = false;
        backoff.is_sensing = channel.is_busy(sender);
        self.continue_exchange(channel, hosts, sender, ppdu);
        self.update(sender, hosts.clock.now());
    }

    fn handle_timer(&mut self, channel: &mut Channel, hosts: &Hosts, timer: Timer) {
        match timer {
            Timer::Contention(contenders) => self.end_contention(channel, hosts, contenders),
            Timer::Reply => self.send_reply(channel, hosts),
            Timer::Proceed { node, attempt } => {
                if self.stations[node.index()].attempt == attempt {
                    self.send_current(channel, hosts, node);
                }
            }
            Timer::Timeout { node, attempt } => self.fail_attempt(hosts, node, attempt),
        }
    }

    /// One timer serves all who began to count down together, since the first to finish freezes
    /// most of the rest.
    #[inline(always)]
    fn set_timers(&mut self, channel: &mut Channel) {
        if self.contenders.is_empty() {
            return;
        }
        self.contenders.retain(|&(at, node)| self.backoffs[node.index()].access_at == at);
        if let Some(&(first, _)) = self.contenders.iter().min() {
            let spare = self.spare_contenders.pop().unwrap_or_default();
            let contenders = std::mem::replace(&mut self.contenders, spare);
            channel.set_timer(first, Timer::Contention(contenders));
        }
    }

    fn switch_off(&mut self, hosts: &Hosts, node: NodeId) {
        for frame in self.stations[node.index()].queue.drain(..) {
            frame.lose(DropReason::NodeDown);
        }
        self.give_up(hosts, node, DropReason::NodeDown);
        self.backoffs[node.index()].stop_contending();
        self.end_attempt(node, hosts.clock.now());
    }

    fn probe(&self) -> Waveform {
        self.waveform(PROBE_BYTES, self.spec.data_rate, Instant::ZERO)
    }
}
