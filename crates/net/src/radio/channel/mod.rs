//! The shared channel: what is on the air, and the events that are due.
//!
//! `signals` follows one frame from its start to its end, and `receiver` is what one node makes of
//! the signals that reach it. `meter` counts the time that each radio spends in each state.

mod arrival;
mod changes;
mod meter;
mod receiver;
mod signals;
mod survey;

use std::collections::VecDeque;

use hopwatch_kernel::EventQueue;

use self::arrival::Arrival;
use self::meter::Meter;
pub(super) use self::meter::RadioState;
use self::receiver::Receiver;
pub use self::survey::PositionSnapshot;
use super::coverage::{Coverage, Listener};
use super::propagation::{Propagation, Thresholds};
use super::reception::{Decoding, Fields, Reception};
use crate::hosts::Hosts;
use crate::in_flight::Reservation;
use crate::labels::Label;
use crate::{
    Duration, FrameKind, Instant, LinkId, Miss, NodeId, Observation, PacketId, Point, Reach, Seed,
    Stream,
};

pub(crate) struct ChannelSpec {
    pub(super) propagation: Propagation,
    /// The probability that a receiver loses a frame that it would otherwise have decoded.
    pub(super) loss: f64,
    /// From the end of a frame until its receivers act on it.
    pub(super) processing_delay: Duration,
    /// How long a receiver takes to notice a preamble.
    pub(super) detection: Duration,
}

/// What the channel tells a MAC about each node that a frame reaches.
pub(crate) trait CarrierSense {
    /// What the MAC puts in each frame for those who decode it.
    type Header: Copy;

    /// Others' signals have begun to keep the channel busy for `node`.
    fn busy(&mut self, node: NodeId, now: Instant);

    /// Others' signals no longer keep the channel busy for `node`.
    fn idle(&mut self, node: NodeId, now: Instant);

    /// `node` has decoded a frame, whoever it was for.
    fn received(&mut self, node: NodeId, ppdu: &Ppdu<Self::Header>, now: Instant);

    /// `node` began to receive a frame, and could not decode it.
    fn garbled(&mut self, node: NodeId);

    /// A hint for speed: one of the other methods may soon be called for `node`.
    fn prefetch(&self, node: NodeId);
}

/// One frame on the air: a physical-layer protocol data unit.
#[derive(Clone, Copy)]
pub(crate) struct Ppdu<Header> {
    pub(super) to: NodeId,
    pub(super) kind: FrameKind,
    pub(super) packet: Option<PacketId>,
    pub(super) label: Label,
    pub(super) bytes: u32,
    /// The part of `bytes` that came from the layer above.
    pub(super) content_bytes: u32,
    /// 0 for the first try.
    pub(super) retry: u8,
    pub(super) header: Header,
}

/// How long a frame lasts, and how much interference it can bear.
#[derive(Clone, Copy)]
pub(crate) struct Waveform {
    pub(super) airtime: Duration,
    /// The SINR that a receiver needs to lock on to it.
    pub(super) preamble_sinr: f64,
    /// The SINR at which it counts as getting through.
    pub(super) sinr: f64,
    /// Its bits and their modulations, under error-rate reception.
    pub(super) fields: Option<Fields>,
}

pub(super) enum ChannelEvent<Timer> {
    /// This sender's frame ends.
    FrameEnd(NodeId),
    /// The processing delay of the oldest arrival is over.
    Processed,
    /// One of the MAC's own.
    Timer(Timer),
}

pub(crate) struct Channel<Header, Timer> {
    spec: ChannelSpec,
    thresholds: Thresholds,
    coverage: Coverage,
    receivers: Vec<Receiver>,
    /// By receiver: the frame that it last locked on to. Empty under threshold reception.
    decodings: Vec<Option<Decoding>>,
    transmitters: Vec<Transmitter<Header>>,
    /// Emptied lists, to use again.
    spare_listeners: Vec<Vec<Listener>>,
    events: EventQueue<ChannelEvent<Timer>>,
    /// The frames that are in their processing delay, the oldest first.
    arrivals: VecDeque<Arrival>,
    /// The nodes that decoded the frame that has just ended. Sorted.
    decoded_by: Vec<NodeId>,
    next_link: u32,
}

/// One node as a sender, with the frame that it has on the air, or last had.
struct Transmitter<Header> {
    ppdu: Option<(Ppdu<Header>, LinkId)>,
    /// The power that the frame needs if it meets no interference.
    needed_power: f64,
    listeners: Vec<Listener>,
    /// In a dense network, the listeners take far more memory than the frame itself.
    listeners_memory: Option<Reservation>,
    end: Instant,
    /// Listeners that locked on to the frame and lost it by a random draw, each with the cause.
    random_losses: Vec<(NodeId, Miss)>,
    /// The node was switched off during the frame.
    is_aborted: bool,
    /// For fading and loss at the receivers of this node's frames.
    stream: Stream,
    /// The numbers under which the log knows this node's frames to each peer. Sorted.
    links: Vec<(NodeId, LinkId)>,
    meter: Meter,
}

impl<Header> Transmitter<Header> {
    fn new(stream: Stream) -> Self {
        Self {
            ppdu: None,
            needed_power: 0.0,
            listeners: Vec::new(),
            listeners_memory: None,
            end: Instant::ZERO,
            random_losses: Vec::new(),
            is_aborted: false,
            stream,
            links: Vec::new(),
            meter: Meter::new(),
        }
    }
}

impl<Header, Timer> Channel<Header, Timer> {
    /// The log knows the channel's links by the numbers from `first_link` on.
    pub(crate) fn new(
        spec: ChannelSpec,
        coverage: Coverage,
        nodes: usize,
        first_link: u32,
        seed: Seed,
    ) -> Self {
        let has_error_rates = spec.propagation.reception() == Reception::ErrorRate;
        let transmitter = |node| Transmitter::new(seed.stream("channel", node));
        Self {
            thresholds: spec.propagation.thresholds(),
            coverage,
            receivers: vec![Receiver::default(); nodes],
            decodings: vec![None; if has_error_rates { nodes } else { 0 }],
            transmitters: (0..nodes as u64).map(transmitter).collect(),
            spare_listeners: Vec::new(),
            events: EventQueue::default(),
            arrivals: VecDeque::new(),
            decoded_by: Vec::new(),
            next_link: first_link,
            spec,
        }
    }

    #[inline]
    pub(super) fn next_at(&self) -> Instant {
        self.events.next_at()
    }

    #[inline]
    pub(super) fn next_event(&mut self) -> Option<ChannelEvent<Timer>> {
        self.events.pop().map(|(_, event)| event)
    }

    /// Wakes the MAC with `timer`. A timer cannot be cancelled.
    #[inline]
    pub(super) fn set_timer(&mut self, at: Instant, timer: Timer) {
        self.events.push(at, ChannelEvent::Timer(timer));
    }

    /// Whether others' signals keep the channel busy for `node`.
    #[inline]
    pub(super) fn is_busy(&self, node: NodeId) -> bool {
        self.receivers[node.index()].is_sensing
    }

    /// Whether `node` decoded the frame that has just ended.
    #[inline]
    pub(super) fn was_decoded_by(&self, node: NodeId) -> bool {
        self.decoded_by.binary_search(&node).is_ok()
    }

    /// The number under which the log knows frames from `from` to `to`.
    #[inline]
    pub(super) fn link(&mut self, hosts: &Hosts, from: NodeId, to: NodeId) -> LinkId {
        let links = &mut self.transmitters[from.index()].links;
        let position = links.binary_search_by_key(&to, |&(peer, _)| peer).unwrap_or_else(|gap| {
            let link = LinkId(self.next_link);
            self.next_link += 1;
            hosts.log.push(Observation::LinkAdded { link, from, to: Reach::One(to) });
            links.insert(gap, (to, link));
            gap
        });
        links[position].1
    }

    pub(crate) fn position(&mut self, node: NodeId, now: Instant) -> Option<Point> {
        if node.index() >= self.receivers.len() {
            return None;
        }
        self.coverage.position(node, now)
    }

    /// The power that a frame needs if it meets no interference.
    fn needed_power(&self, waveform: &Waveform) -> f64 {
        self.thresholds.sensitivity.max(self.thresholds.noise * waveform.sinr)
    }
}
