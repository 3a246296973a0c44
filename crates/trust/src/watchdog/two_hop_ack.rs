//! Two-hop acknowledgements: the node after a relay confirms each packet to the node before it.
//!
//! ```text
//! "HW" | kind = 4 | number of records = 1 | a record of 27 bytes:
//!     hops left (8 bits) | the packet's source address | its identification | authenticator (20 bytes)
//! ```
//!
//! The authenticator keeps a relay from confirming a packet itself. It takes its airtime, but is not
//! computed.

use std::collections::VecDeque;

use bytes::{Buf, BufMut};
use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{Capture, Datagram, Socket};

use crate::agent::Agent;
use crate::wire::{BadMessage, Format, read_node};

/// The port of two-hop acknowledgements, from the dynamic range.
pub(crate) const PORT: u16 = 61_003;
const AUTHENTICATOR_BYTES: usize = 20;
const FORMAT: Format = Format { kind: 4, record_bytes: 7 + AUTHENTICATOR_BYTES };

/// A packet's source and its identification.
type PacketName = (NodeId, u16);

#[derive(Clone, Copy)]
struct Ack {
    hops_left: u8,
    packet: PacketName,
}

/// One node's part in confirming others' packets.
pub(crate) struct Acknowledger {
    pub(crate) socket: Socket,
    timeout: Duration,
    /// The packets that neighbours have given this node to relay, from the oldest.
    relayed: VecDeque<Relayed>,
}

struct Relayed {
    packet: PacketName,
    witness: NodeId,
    /// After this, the witness no longer waits.
    expires: Instant,
}

impl Acknowledger {
    pub(crate) fn new(socket: Socket, timeout: Duration) -> Self {
        Self { socket, timeout, relayed: VecDeque::new() }
    }

    /// Confirms a packet that has come from a relay, and notes whom to pass its own confirmation to.
    pub(crate) fn receive_packet(
        &mut self,
        agent: &Agent,
        from: NodeId,
        packet: PacketName,
        is_last_hop: bool,
    ) {
        let now = self.socket.node().now();
        // A liar frames a relay by keeping quiet.
        let frames_relay = agent.liar(now).is_some_and(|liar| !liar.verdict_on(from).is_good());
        if from != packet.0 && !frames_relay {
            self.send(from, Ack { hops_left: 1, packet });
        }
        while self.relayed.front().is_some_and(|relayed| relayed.expires < now) {
            self.relayed.pop_front();
        }
        if !is_last_hop {
            self.relayed.push_back(Relayed { packet, witness: from, expires: now + self.timeout });
        }
    }

    /// Passes a confirmation on to the witness. If this node is the witness, gives the relay and the
    /// packet that it confirms.
    pub(crate) fn receive_ack(
        &mut self,
        message: &Datagram,
    ) -> Result<Option<Capture>, BadMessage> {
        let Ack { hops_left, packet } = parse(message.payload())?;
        if hops_left == 0 {
            return Ok(Some((message.source(), packet)));
        }
        let position = self.relayed.iter().position(|relayed| relayed.packet == packet);
        if let Some(relayed) = position.and_then(|position| self.relayed.remove(position)) {
            self.send(relayed.witness, Ack { hops_left: 0, packet });
        }
        Ok(None)
    }

    fn send(&self, neighbour: NodeId, ack: Ack) {
        self.socket.node().count("two_hop_acks", 1);
        self.socket.send_to_neighbour(neighbour, &emit(ack));
    }
}

fn emit(ack: Ack) -> Vec<u8> {
    FORMAT.emit(&[ack], |&Ack { hops_left, packet: (source, identification) }, bytes| {
        bytes.put_u8(hops_left);
        bytes.put_slice(&source.address());
        bytes.put_u16(identification);
        bytes.put_bytes(0, AUTHENTICATOR_BYTES);
    })
}

fn parse(message: &[u8]) -> Result<Ack, BadMessage> {
    let mut record = FORMAT.records(message)?.next().ok_or(BadMessage::Length)?;
    let hops_left = record.get_u8();
    let source = read_node(&mut record)?;
    Ok(Ack { hops_left, packet: (source, record.get_u16()) })
}
