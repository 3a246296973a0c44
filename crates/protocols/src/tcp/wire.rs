//! The TCP header and its options.

use std::ops::Range;

use etherparse::{TcpHeader, TcpHeaderSlice, TcpOptionElement};
use smallvec::SmallVec;

/// What IPv4 and TCP with timestamps add to a payload.
pub const HEADER_BYTES: usize = 52;
/// The timestamp option with its padding. The MSS option counts it as data (RFC 6691).
const TIMESTAMP_BYTES: u16 = 12;
/// No more blocks fit beside the timestamps (RFC 2018 §3).
pub(super) const MAX_SACK_BLOCKS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Header {
    pub(super) sequence: u32,
    pub(super) acknowledgement: Option<u32>,
    /// The options that come with the SYN flag, if that is set.
    pub(super) syn: Option<SynOptions>,
    pub(super) is_fin: bool,
    pub(super) is_push: bool,
    pub(super) window: u16,
    pub(super) timestamp: u32,
    pub(super) timestamp_echo: u32,
    pub(super) sack_blocks: SmallVec<[Range<u32>; MAX_SACK_BLOCKS]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct SynOptions {
    /// The most data in one segment.
    pub(super) segment_bytes: u16,
    /// Later windows are to be shifted left by this many bits.
    pub(super) window_scale: u8,
}

impl Header {
    /// Returns the header's bytes, with a checksum of zero.
    pub(crate) fn emit(&self, [source_port, port]: [u16; 2]) -> impl AsRef<[u8]> {
        use TcpOptionElement::*;

        let mut options = SmallVec::<[TcpOptionElement; 6]>::new();
        let timestamps = Timestamp(self.timestamp, self.timestamp_echo);
        match self.syn {
            Some(SynOptions { segment_bytes, window_scale }) => options.extend([
                MaximumSegmentSize(segment_bytes + TIMESTAMP_BYTES),
                SelectiveAcknowledgementPermitted,
                timestamps,
                Noop,
                WindowScale(window_scale),
            ]),
            None => options.extend([Noop, Noop, timestamps]),
        }
        let mut blocks = self.sack_blocks.iter().map(|block| (block.start, block.end));
        if let Some(first) = blocks.next() {
            let others = [blocks.next(), blocks.next(), None];
            options.extend([Noop, Noop, SelectiveAcknowledgement(first, others)]);
        }

        let mut header = TcpHeader::new(source_port, port, self.sequence, self.window);
        header.syn = self.syn.is_some();
        header.fin = self.is_fin;
        header.psh = self.is_push;
        header.ack = self.acknowledgement.is_some();
        header.acknowledgment_number = self.acknowledgement.unwrap_or(0);
        header.set_options(&options).expect("a SYN has no SACK blocks, so the options fit");
        header.to_bytes()
    }

    /// Returns `None` if the header or one of its options is malformed.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let slice = TcpHeaderSlice::from_slice(bytes).ok()?;
        let mut header = Self {
            sequence: slice.sequence_number(),
            acknowledgement: slice.ack().then(|| slice.acknowledgment_number()),
            is_fin: slice.fin(),
            is_push: slice.psh(),
            window: slice.window_size(),
            ..Self::default()
        };
        let mut syn = SynOptions::default();
        for option in slice.options_iterator() {
            match option.ok()? {
                TcpOptionElement::MaximumSegmentSize(bytes) => {
                    syn.segment_bytes = bytes.checked_sub(TIMESTAMP_BYTES)?;
                }
                TcpOptionElement::WindowScale(scale) => syn.window_scale = scale.min(14),
                TcpOptionElement::Timestamp(timestamp, echo) => {
                    header.timestamp = timestamp;
                    header.timestamp_echo = echo;
                }
                TcpOptionElement::SelectiveAcknowledgement(first, others) => {
                    let blocks = std::iter::once(first).chain(others.into_iter().flatten());
                    header.sack_blocks.extend(blocks.map(|(start, end)| start..end));
                }
                TcpOptionElement::Noop | TcpOptionElement::SelectiveAcknowledgementPermitted => {}
            }
        }
        header.syn = slice.syn().then_some(syn);
        Some(header)
    }
}

/// Converts between a stream's positions and the 32-bit numbers on the wire, which wrap. It holds
/// the initial sequence number.
#[derive(Clone, Copy)]
pub(super) struct Numbering(pub(super) u32);

impl Numbering {
    pub(super) fn number(self, position: u64) -> u32 {
        self.0.wrapping_add(position as u32)
    }

    /// The position with this number that is closest to `near`. `None` if that is before the SYN.
    pub(super) fn position(self, number: u32, near: u64) -> Option<u64> {
        let distance = number.wrapping_sub(self.number(near)) as i32;
        near.checked_add_signed(distance.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_data_segment_has_these_bytes() {
        let header = Header {
            sequence: 0x0102_0304,
            acknowledgement: Some(5),
            window: 0x8000,
            timestamp: 6,
            timestamp_echo: 7,
            sack_blocks: std::iter::once(8..9).collect(),
            ..Header::default()
        };
        let expected = [
            0xc0, 0, 0, 9, 1, 2, 3, 4, 0, 0, 0, 5, 0xb0, 0x10, 0x80, 0, 0, 0, 0, 0, // Fixed
            1, 1, 8, 10, 0, 0, 0, 6, 0, 0, 0, 7, // Timestamps
            1, 1, 5, 10, 0, 0, 0, 8, 0, 0, 0, 9, // SACK
        ];
        assert_eq!(header.emit([49_152, 9]).as_ref(), expected);
        assert_eq!(Header::parse(&expected), Some(header));
    }

    proptest! {
        #[test]
        fn a_position_survives_the_wire(initial: u32, near in 0..1u64 << 40, distance in -(1i64 << 30)..1 << 30) {
            let numbering = Numbering(initial);
            let number = numbering.number(near).wrapping_add(distance as u32);
            prop_assert_eq!(numbering.position(number, near), near.checked_add_signed(distance));
        }
    }
}
