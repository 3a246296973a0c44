//! What the messages of gossip and of two-hop acknowledgements have in common.

use bytes::{Buf, BufMut};
use hopwatch_net::NodeId;

/// The UDP payload that fits in a 1,500-byte packet.
const MAX_PAYLOAD: usize = 1472;
/// A preamble and a count.
const HEADER_BYTES: usize = 4;

/// Why a message cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadMessage {
    #[error("it is not of the expected kind and version")]
    Preamble,
    #[error("its length does not match its number of records")]
    Length,
    #[error("an address in it is not a node's")]
    Address,
    #[error("a number in it is impossible")]
    Number,
}

/// A message that is "HW", a byte for its kind, a count, and that many records of one length.
pub(crate) struct Format {
    pub(crate) kind: u8,
    pub(crate) record_bytes: usize,
}

impl Format {
    /// How many records fit in one message.
    pub(crate) const fn most_records(&self) -> usize {
        (MAX_PAYLOAD - HEADER_BYTES) / self.record_bytes
    }

    /// A message in which `write` has written each record.
    pub(crate) fn emit<R>(&self, records: &[R], write: impl Fn(&R, &mut Vec<u8>)) -> Vec<u8> {
        debug_assert!(records.len() <= self.most_records());
        let mut bytes = Vec::with_capacity(HEADER_BYTES + records.len() * self.record_bytes);
        bytes.put_slice(&[b'H', b'W', self.kind, records.len() as u8]);
        for record in records {
            write(record, &mut bytes);
        }
        bytes
    }

    /// Whether a message says that it has this format.
    pub(crate) fn is_kind_of(&self, message: &[u8]) -> bool {
        message.starts_with(&[b'H', b'W', self.kind])
    }

    /// The bytes of each record of a message.
    #[inline]
    pub(crate) fn records<'a>(
        &self,
        message: &'a [u8],
    ) -> Result<impl Iterator<Item = &'a [u8]> + use<'a>, BadMessage> {
        let Some([count, records @ ..]) = message.strip_prefix(&[b'H', b'W', self.kind]) else {
            return Err(BadMessage::Preamble);
        };
        if records.len() != usize::from(*count) * self.record_bytes {
            return Err(BadMessage::Length);
        }
        Ok(records.chunks_exact(self.record_bytes))
    }
}

/// Reads one node's IPv4 address.
#[inline]
pub(crate) fn read_node(record: &mut &[u8]) -> Result<NodeId, BadMessage> {
    let node = NodeId::from_address(record.get_u32().to_be_bytes());
    node.filter(|&node| node != NodeId::BROADCAST).ok_or(BadMessage::Address)
}

/// Reads a 32-bit floating-point number that is finite and not negative.
pub(crate) fn read_amount(record: &mut &[u8]) -> Result<f64, BadMessage> {
    let amount = record.get_f32();
    if amount.is_finite() && amount >= 0.0 { Ok(amount.into()) } else { Err(BadMessage::Number) }
}
