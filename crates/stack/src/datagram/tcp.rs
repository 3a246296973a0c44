//! TCP segments (RFC 9293) as far as IP must know them: the header's length and its checksum.

use bytes::BufMut;
use etherparse::TcpHeaderSlice;
use etherparse::checksum::Sum16BitWords;
use hopwatch_net::NodeId;

use super::{Datagram, Header, IP_BYTES, TCP};

/// Where the checksum starts in a TCP header.
const CHECKSUM_AT: usize = 16;

/// The TCP header, with its options, at the start of `segment`. `None` if it is cut short.
#[inline]
pub(super) fn header_of(segment: &[u8]) -> Option<&[u8]> {
    TcpHeaderSlice::from_slice(segment).ok().map(|header| header.slice())
}

impl Datagram {
    /// A data packet that carries a TCP segment. The header's checksum is filled in.
    pub(crate) fn segment(
        source: NodeId,
        destination: NodeId,
        identification: u16,
        tcp_header: &[u8],
        payload: &[u8],
    ) -> Self {
        let header = Header::of_data(source, destination, identification);
        Self::encode_tcp(Header { protocol: TCP, ..header }, tcp_header, payload)
    }

    /// The TCP header with its options, if this is a TCP segment.
    #[doc(hidden)]
    #[inline]
    pub fn tcp_header(&self) -> Option<&[u8]> {
        match self.transport() {
            (TCP, segment) => header_of(segment),
            _ => None,
        }
    }

    pub(super) fn encode_tcp(header: Header, tcp_header: &[u8], payload: &[u8]) -> Self {
        let length = tcp_header.len() + payload.len();
        let mut bytes = header.encode(length);
        bytes.put_slice(tcp_header);
        bytes.put_slice(payload);
        let segment = &mut bytes[IP_BYTES..];
        segment[CHECKSUM_AT..][..2].fill(0);
        let pseudo_header = Sum16BitWords::new()
            .add_4bytes(header.source.address())
            .add_4bytes(header.destination.address())
            .add_2bytes([0, TCP])
            .add_2bytes((length as u16).to_be_bytes());
        let checksum = pseudo_header.add_slice(segment).ones_complement();
        segment[CHECKSUM_AT..][..2].copy_from_slice(&checksum.to_ne_bytes());
        Self { bytes: bytes.into() }
    }
}
