//! One end of a connection: the handshake, and the headers that join its two halves.

use std::ops::Range;

use bytes::Bytes;
use hopwatch_net::{Duration, Instant};
use hopwatch_stack::{SegmentKind, TransportEvent};

use super::receiver::{Blocks, Receiver};
use super::rtt::TICK;
use super::sender::Sender;
use super::settings::TcpConfig;
use super::wire::{Header, Numbering, SynOptions};

/// A segment to send. Its owner holds the stream's bytes, so a connection needs no send buffer.
pub(crate) struct Outgoing {
    pub(crate) header: Header,
    /// The part of the stream that it carries, counted from the first byte.
    pub(crate) data: Range<u64>,
    pub(crate) is_retransmission: bool,
}

impl Outgoing {
    pub(crate) fn kind(&self) -> SegmentKind {
        match self.header {
            Header { syn: Some(_), acknowledgement: None, .. } => SegmentKind::Syn,
            Header { syn: Some(_), .. } => SegmentKind::SynAck,
            Header { is_fin: true, .. } => SegmentKind::Fin,
            _ if self.data.is_empty() => SegmentKind::Ack,
            _ => SegmentKind::Data,
        }
    }
}

pub(crate) struct Connection {
    config: TcpConfig,
    syn_options: SynOptions,
    /// A server sends nothing until a SYN has come.
    is_client: bool,
    numbering: Numbering,
    sender: Sender,
    /// `None` until the other end's SYN has come.
    peer: Option<Peer>,
}

/// What is known of the other end.
struct Peer {
    numbering: Numbering,
    window_scale: u8,
    /// The timestamp to echo (RFC 7323 §4.3).
    timestamp: u32,
    receiver: Receiver,
}

impl Connection {
    /// The end that sends the first SYN. Both ends must have the same `segment_bytes`.
    pub(crate) fn client(config: TcpConfig, segment_bytes: u16, initial_sequence: u32) -> Self {
        Self { is_client: true, ..Self::server(config, segment_bytes, initial_sequence) }
    }

    /// The end that listens.
    pub(crate) fn server(config: TcpConfig, segment_bytes: u16, initial_sequence: u32) -> Self {
        let window_bits = u64::BITS - config.receive_window.leading_zeros();
        let window_scale = window_bits.saturating_sub(u16::BITS) as u8;
        Self {
            config,
            syn_options: SynOptions { segment_bytes, window_scale },
            is_client: false,
            numbering: Numbering(initial_sequence),
            sender: Sender::new(&config, segment_bytes.into()),
            peer: None,
        }
    }

    /// Makes the stream longer by so many bytes, unless it is closed.
    pub(crate) fn write(&mut self, bytes: u64) {
        self.sender.write(bytes);
    }

    /// Ends the stream after what has been written.
    pub(crate) fn close(&mut self) {
        self.sender.close();
    }

    /// Ends the stream after what has been sent.
    pub(crate) fn cut_short(&mut self) {
        self.sender.discard_unsent();
        self.sender.close();
    }

    /// Takes the next bytes of the other end's stream.
    pub(crate) fn read(&mut self) -> Option<Bytes> {
        self.peer.as_mut()?.receiver.read()
    }

    /// Whether all of the other end's stream has arrived.
    pub(crate) fn has_peer_closed(&self) -> bool {
        self.peer.as_ref().is_some_and(|peer| peer.receiver.is_finished())
    }

    /// Whether the other end has acknowledged this end's SYN.
    pub(crate) fn is_established(&self) -> bool {
        self.sender.is_established()
    }

    pub(crate) fn congestion_window(&self) -> u64 {
        self.sender.window_bytes()
    }

    /// Takes the round trips, retransmissions and timeouts since the last call.
    pub(crate) fn take_events(&mut self) -> impl Iterator<Item = TransportEvent> {
        self.sender.events.drain(..)
    }

    /// When [`transmit`](Self::transmit) must next be called, even if nothing arrives.
    pub(crate) fn deadline(&self) -> Instant {
        let ack_at = self.peer.as_ref().map_or(Instant::NEVER, |peer| peer.receiver.ack_at());
        ack_at.min(self.sender.deadline())
    }

    /// Takes in a segment from the other end.
    pub(crate) fn receive(&mut self, now: Instant, header: &Header, data: Bytes) {
        if let Some(options) = header.syn {
            self.receive_syn(now, header, options);
        }
        let Some(peer) = &mut self.peer else { return };
        let receiver = &mut peer.receiver;
        let Some(start) = peer.numbering.position(header.sequence, receiver.next()) else { return };
        let is_newer = header.timestamp.wrapping_sub(peer.timestamp) as i32 >= 0;
        if is_newer && start <= receiver.acknowledged() {
            peer.timestamp = header.timestamp;
        }
        if header.syn.is_none() {
            self.sender.peer_window = u64::from(header.window) << peer.window_scale;
            if !data.is_empty() || header.is_fin {
                receiver.accept(now, start, data, header.is_fin);
            }
        }
        self.receive_ack(now, header);
    }

    /// Returns the next segment to send now. Call it until there is none.
    pub(crate) fn transmit(&mut self, now: Instant) -> Option<Outgoing> {
        if !self.is_client && self.peer.is_none() {
            return None;
        }
        self.sender.check_timers(now);
        let is_ack_due = self.peer.as_ref().is_some_and(|peer| peer.receiver.ack_at() <= now);
        // The ACK that ends the handshake goes alone, as it does from a real host.
        let ends_handshake = is_ack_due && self.is_client && self.sender.next() == 1;
        let first_unsent = self.sender.next();
        let segment = if ends_handshake { None } else { self.sender.next_segment(now) };
        let next = self.sender.next();
        let positions = segment.or(is_ack_due.then_some(next..next))?;
        let is_retransmission = positions.start < first_unsent;
        Some(self.outgoing(now, positions, is_retransmission))
    }

    fn receive_syn(&mut self, now: Instant, header: &Header, options: SynOptions) {
        if let Some(peer) = &mut self.peer {
            // The other end has missed the answer to its SYN.
            peer.receiver.ack_at_once(now);
            self.sender.repeat_syn();
            return;
        }
        self.sender.peer_window = header.window.into();
        self.peer = Some(Peer {
            numbering: Numbering(header.sequence),
            window_scale: options.window_scale,
            timestamp: header.timestamp,
            receiver: Receiver::new(&self.config, now),
        });
    }

    fn receive_ack(&mut self, now: Instant, header: &Header) {
        let next = self.sender.next();
        let position = |number| self.numbering.position(number, next);
        let cumulative = header.acknowledgement.and_then(position);
        let Some(cumulative) = cumulative.filter(|&cumulative| cumulative <= next) else { return };
        let blocks = header.sack_blocks.iter();
        let blocks: Blocks =
            blocks.filter_map(|block| Some(position(block.start)?..position(block.end)?)).collect();
        let echoed_rtt: Duration = TICK * timestamp(now).wrapping_sub(header.timestamp_echo).into();
        self.sender.on_ack(now, cumulative, &blocks, echoed_rtt);
    }

    /// The segment that holds these positions, with an acknowledgement of all that has arrived.
    fn outgoing(
        &mut self,
        now: Instant,
        positions: Range<u64>,
        is_retransmission: bool,
    ) -> Outgoing {
        let end_of_data = self.sender.end_of_data();
        let is_syn = positions.contains(&0);
        let offset = |position: u64| position.clamp(1, end_of_data) - 1;
        let data = offset(positions.start)..offset(positions.end);
        // The window of a SYN is never scaled (RFC 7323 §2.2).
        let scale = if is_syn { 0 } else { self.syn_options.window_scale };
        let mut header = Header {
            sequence: self.numbering.number(positions.start),
            syn: is_syn.then_some(self.syn_options),
            is_fin: positions.contains(&end_of_data),
            is_push: !data.is_empty() && positions.end == end_of_data,
            window: u16::try_from(self.config.receive_window >> scale).unwrap_or(u16::MAX),
            timestamp: timestamp(now),
            ..Header::default()
        };
        if let Some(peer) = &mut self.peer {
            let number = |position| peer.numbering.number(position);
            header.acknowledgement = Some(number(peer.receiver.next()));
            header.timestamp_echo = peer.timestamp;
            let blocks = peer.receiver.acknowledge().into_iter().filter(|_| !is_syn);
            header.sack_blocks =
                blocks.map(|block| number(block.start)..number(block.end)).collect();
        }
        Outgoing { header, data, is_retransmission }
    }
}

/// The clock of the timestamp option. It starts at 1, because an echo of 0 means that there is none.
fn timestamp(now: Instant) -> u32 {
    (now.as_nanos() / TICK.as_nanos() + 1) as u32
}
