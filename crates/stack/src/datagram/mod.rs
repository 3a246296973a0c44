//! The wire format: IPv4 (RFC 791), an optional routing header, and UDP (RFC 768) or TCP.
//!
//! A routing header has the fixed part of DSR's (RFC 4728 §6.1): next header, a zero byte, and the
//! length of what follows. Messages between neighbours carry the DSCP of network control, and data
//! carries none. UDP checksums are left at zero, as IPv4 allows: links lose whole frames.

mod tcp;
#[cfg(test)]
mod tests;

use std::fmt;

use bytes::{BufMut, Bytes, BytesMut};
use etherparse::checksum::Sum16BitWords;
use etherparse::{Ipv4HeaderSlice, UdpHeaderSlice};
use hopwatch_net::NodeId;
use ref_cast::{RefCastCustom, ref_cast_custom};

/// The port of the flows' packets: "discard" (RFC 863).
pub const DATA_PORT: u16 = 9;
/// What IPv4 and UDP add to a payload.
pub const HEADER_BYTES: usize = IP_BYTES + UDP_BYTES;
/// The largest payload. The rest of IPv4's 65,535 bytes is kept for headers.
pub const MAX_PAYLOAD: usize = 65_000;

const IP_BYTES: usize = 20;
const UDP_BYTES: usize = 8;
const ROUTING_FIXED_BYTES: usize = 4;
const TCP: u8 = 6;
const UDP: u8 = 17;
const NO_NEXT_HEADER: u8 = 59;
/// Class selector 6 (RFC 4594 §3.2), in the byte that it shares with ECN.
const NETWORK_CONTROL: u8 = 0xc0;
// Where the fields of an IPv4 header start.
const DSCP_AT: usize = 1;
const LENGTH_AT: usize = 2;
const IDENTIFICATION_AT: usize = 4;
const TTL_AT: usize = 8;
const PROTOCOL_AT: usize = 9;
const CHECKSUM_AT: usize = 10;
const SOURCE_AT: usize = 12;
const DESTINATION_AT: usize = 16;

/// Why received bytes are not a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("not an IPv4 header without options")]
    IpHeader,
    #[error("the IPv4 header checksum is wrong")]
    Checksum,
    #[error("the IPv4 length is not the length of the frame")]
    IpLength,
    #[error("an address is outside the emulated network")]
    Address,
    #[error("the routing header is cut short or followed by something unknown")]
    RoutingHeader,
    #[error("the UDP header is cut short or its length is wrong")]
    Udp,
    #[error("the TCP header is cut short")]
    Tcp,
}

/// An encoded IPv4 packet that is known to be well formed.
#[derive(Clone, PartialEq, Eq, RefCastCustom)]
#[repr(transparent)]
pub struct Datagram {
    bytes: Bytes,
}

/// The fields of an IPv4 header that differ between packets.
#[derive(Clone, Copy)]
struct Header {
    source: NodeId,
    destination: NodeId,
    identification: u16,
    ttl: u8,
    protocol: u8,
    is_data: bool,
}

impl Datagram {
    /// A UDP message from and to `port`. Ports 9 and 61000 are taken, by data and by gossip.
    ///
    /// # Panics
    /// If the message does not fit in an IPv4 packet.
    pub fn udp(source: NodeId, destination: NodeId, ttl: u8, port: u16, payload: &[u8]) -> Self {
        let header =
            Header { source, destination, identification: 0, ttl, protocol: UDP, is_data: false };
        Self::encode_udp(header, [port; 2], payload.len(), |bytes| bytes.put_slice(payload))
    }

    /// A message that is all routing header, under IP protocol number `protocol`.
    ///
    /// # Panics
    /// If the message does not fit in an IPv4 packet.
    pub fn routing(
        source: NodeId,
        destination: NodeId,
        ttl: u8,
        protocol: u8,
        options: &[u8],
    ) -> Self {
        let header =
            Header { source, destination, identification: 0, ttl, protocol, is_data: false };
        Self::encode_routing(header, options, NO_NEXT_HEADER, &[])
    }

    /// A data packet of a flow, whose payload is all zeros.
    #[inline]
    pub(crate) fn data(
        source: NodeId,
        destination: NodeId,
        identification: u16,
        payload: usize,
    ) -> Self {
        let header = Header::of_data(source, destination, identification);
        Self::encode_udp(header, [DATA_PORT; 2], payload, |bytes| bytes.put_bytes(0, payload))
    }

    /// A data packet with real bytes, from the first of `ports` to the second.
    pub(crate) fn carrying(
        source: NodeId,
        destination: NodeId,
        identification: u16,
        ports: [u16; 2],
        payload: &[u8],
    ) -> Self {
        let header = Header::of_data(source, destination, identification);
        Self::encode_udp(header, ports, payload.len(), |bytes| bytes.put_slice(payload))
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn parse(bytes: Bytes) -> Result<Self, Malformed> {
        Self::check(&bytes)?;
        Ok(Self { bytes })
    }

    /// Views bytes that have passed [`check`](Self::check), or that this module has encoded.
    #[ref_cast_custom]
    #[inline(always)]
    pub(crate) fn of_checked(bytes: &Bytes) -> &Self;

    /// The same, for changing them.
    #[ref_cast_custom]
    #[inline(always)]
    pub(crate) fn of_checked_mut(bytes: &mut Bytes) -> &mut Self;

    /// Checks that bytes are a well-formed datagram.
    #[inline(always)]
    pub(crate) fn check(bytes: &[u8]) -> Result<(), Malformed> {
        let ip = Ipv4HeaderSlice::from_slice(bytes).map_err(|_| Malformed::IpHeader)?;
        let fixed: &[u8; IP_BYTES] = ip.slice().try_into().map_err(|_| Malformed::IpHeader)?;
        if checksum(fixed) != 0 {
            return Err(Malformed::Checksum);
        }
        if usize::from(ip.total_len()) != bytes.len() {
            return Err(Malformed::IpLength);
        }
        NodeId::from_address(ip.source()).ok_or(Malformed::Address)?;
        NodeId::from_address(ip.destination()).ok_or(Malformed::Address)?;
        let (next, transport_at) = after_routing_header(bytes).ok_or(Malformed::RoutingHeader)?;
        match (next, bytes.get(transport_at..)) {
            (UDP, Some(rest)) => match UdpHeaderSlice::from_slice(rest) {
                Ok(udp) if usize::from(udp.length()) == rest.len() => Ok(()),
                _ => Err(Malformed::Udp),
            },
            (TCP, Some(rest)) => tcp::header_of(rest).map(|_| ()).ok_or(Malformed::Tcp),
            (NO_NEXT_HEADER, Some([])) => Ok(()),
            _ => Err(Malformed::RoutingHeader),
        }
    }

    #[inline(always)]
    fn ip_header(&self) -> &[u8; IP_BYTES] {
        self.bytes.first_chunk().expect("a datagram has an IPv4 header")
    }

    /// The protocol number of the transport, and its header with the payload. They are empty if
    /// the datagram is all routing header.
    #[inline]
    fn transport(&self) -> (u8, &[u8]) {
        let (protocol, at) = after_routing_header(&self.bytes).expect("a datagram is well formed");
        (protocol, &self.bytes[at..])
    }

    /// The port at `offset` in the UDP or TCP header, if there is one.
    #[inline]
    fn port_at(&self, offset: usize) -> Option<u16> {
        let (_, transport) = self.transport();
        let field = transport.get(offset..)?;
        field.first_chunk().copied().map(u16::from_be_bytes)
    }

    /// The node that made it.
    #[inline]
    pub fn source(&self) -> NodeId {
        node_at(self.ip_header(), SOURCE_AT).expect("a datagram has valid addresses")
    }

    /// The node that it is for, or [`NodeId::BROADCAST`].
    #[inline]
    pub fn destination(&self) -> NodeId {
        node_at(self.ip_header(), DESTINATION_AT).expect("a datagram has valid addresses")
    }

    /// A source numbers its data packets, modulo 65,536.
    #[inline]
    pub fn identification(&self) -> u16 {
        word_at(self.ip_header(), IDENTIFICATION_AT)
    }

    /// The hops that it has left. A relay has already taken one off a data packet.
    #[inline]
    pub fn ttl(&self) -> u8 {
        self.ip_header()[TTL_AT]
    }

    /// The destination port, if there is a UDP or TCP header.
    #[inline]
    pub fn port(&self) -> Option<u16> {
        self.port_at(2)
    }

    /// Whether it is a data packet rather than a message.
    #[inline]
    pub fn is_data(&self) -> bool {
        self.ip_header()[DSCP_AT] != NETWORK_CONTROL
    }

    #[doc(hidden)]
    pub fn source_port(&self) -> Option<u16> {
        self.port_at(0)
    }

    /// What follows the UDP or TCP header. It is empty if there is neither.
    #[inline]
    pub fn payload(&self) -> &[u8] {
        let (_, transport) = self.transport();
        let header_bytes = self.tcp_header().map_or(UDP_BYTES, <[u8]>::len);
        transport.get(header_bytes..).unwrap_or_default()
    }

    /// The options of the routing header, if there is one under this IP protocol number.
    #[inline]
    pub fn routing_header(&self, protocol: u8) -> Option<&[u8]> {
        let (_, transport) = self.transport();
        let options = IP_BYTES + ROUTING_FIXED_BYTES..self.bytes.len() - transport.len();
        self.bytes.get(options).filter(|_| self.ip_header()[PROTOCOL_AT] == protocol)
    }

    /// The bytes of the IPv4 header, the transport's header and the payload.
    #[doc(hidden)]
    pub fn length_without_routing_header(&self) -> usize {
        let (_, transport) = self.transport();
        IP_BYTES + transport.len()
    }

    /// The whole packet as it goes on the wire.
    #[doc(hidden)]
    #[inline]
    pub fn as_bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// Replaces the payload. A datagram with no UDP or TCP header stays as it is.
    ///
    /// # Panics
    /// If the payload does not fit in an IPv4 packet.
    pub fn set_payload(&mut self, payload: &[u8]) {
        let (Some(source_port), Some(port)) = (self.source_port(), self.port()) else { return };
        let put_payload = |bytes: &mut Vec<u8>| bytes.put_slice(payload);
        let ports = [source_port, port];
        let mut changed = match self.tcp_header() {
            Some(tcp_header) => Self::encode_tcp(self.header_with(TCP), tcp_header, payload),
            None => Self::encode_udp(self.header_with(UDP), ports, payload.len(), put_payload),
        };
        let protocol = self.ip_header()[PROTOCOL_AT];
        if let Some(options) = self.routing_header(protocol) {
            changed.set_routing_header(protocol, options);
        }
        *self = changed;
    }

    /// The source and the identification of a packet, which name it. Nothing is checked.
    #[inline]
    pub(crate) fn peek_name(bytes: &[u8]) -> Option<(NodeId, u16)> {
        let header: &[u8; IP_BYTES] = bytes.first_chunk()?;
        Some((node_at(header, SOURCE_AT)?, word_at(header, IDENTIFICATION_AT)))
    }

    #[inline]
    pub(crate) fn into_bytes(self) -> Bytes {
        self.bytes
    }

    /// Adds or replaces the routing header.
    pub(crate) fn set_routing_header(&mut self, protocol: u8, options: &[u8]) {
        let (next, transport) = self.transport();
        *self = Self::encode_routing(self.header_with(protocol), options, next, transport);
    }

    /// This datagram's IPv4 header, with another protocol number.
    fn header_with(&self, protocol: u8) -> Header {
        Header {
            source: self.source(),
            destination: self.destination(),
            identification: self.identification(),
            ttl: self.ttl(),
            protocol,
            is_data: self.is_data(),
        }
    }

    /// Takes one hop off the TTL. The header is rewritten in place unless someone else still holds these bytes.
    #[inline]
    pub(crate) fn decrement_ttl(&mut self) {
        let mut bytes = BytesMut::from(std::mem::take(&mut self.bytes));
        let header: &mut [u8; IP_BYTES] =
            bytes.first_chunk_mut().expect("a datagram has an IPv4 header");
        header[TTL_AT] -= 1;
        // RFC 1141: the TTL is the high byte of its word, so the checksum rises by 0x100.
        let (sum, carry) = word_at(header, CHECKSUM_AT).overflowing_add(0x100);
        let sum = if sum == u16::MAX { 0 } else { sum + u16::from(carry) };
        header[CHECKSUM_AT..CHECKSUM_AT + 2].copy_from_slice(&sum.to_be_bytes());
        self.bytes = bytes.freeze();
    }

    #[inline]
    fn encode_udp(
        header: Header,
        [source_port, port]: [u16; 2],
        length: usize,
        put_payload: impl FnOnce(&mut Vec<u8>),
    ) -> Self {
        let mut bytes = header.encode(UDP_BYTES + length);
        let [[a, b], [c, d], [high, low]] =
            [source_port, port, (UDP_BYTES + length) as u16].map(u16::to_be_bytes);
        bytes.extend_from_slice(&[a, b, c, d, high, low, 0, 0]);
        put_payload(&mut bytes);
        Self { bytes: bytes.into() }
    }

    fn encode_routing(header: Header, options: &[u8], next: u8, transport: &[u8]) -> Self {
        assert_ne!(header.protocol, UDP, "17 is UDP's protocol number, not a routing header's");
        let mut bytes = header.encode(ROUTING_FIXED_BYTES + options.len() + transport.len());
        bytes.put_slice(&[next, 0]);
        bytes.put_u16(options.len() as u16);
        bytes.put_slice(options);
        bytes.put_slice(transport);
        Self { bytes: bytes.into() }
    }
}

impl fmt::Debug for Datagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Datagram")
            .field("source", &self.source())
            .field("destination", &self.destination())
            .field("port", &self.port())
            .field("bytes", &self.bytes)
            .finish()
    }
}

/// The protocol that follows the IPv4 header and any routing header, and where its header starts.
/// `None` if the bytes end before that can be told.
#[inline(always)]
fn after_routing_header(bytes: &[u8]) -> Option<(u8, usize)> {
    let protocol = *bytes.get(PROTOCOL_AT)?;
    if protocol == UDP {
        return Some((UDP, IP_BYTES));
    }
    let &[next, reserved, high, low] = bytes.get(IP_BYTES..)?.first_chunk()?;
    // A user's routing header may have any number but UDP's, so also TCP's. Read as a source
    // port, its first two bytes are a port that no connection has.
    let is_routing_header = matches!([next, reserved], [TCP | UDP | NO_NEXT_HEADER, 0]);
    if protocol == TCP && !is_routing_header {
        return Some((TCP, IP_BYTES));
    }
    let options_bytes = usize::from(u16::from_be_bytes([high, low]));
    Some((next, IP_BYTES + ROUTING_FIXED_BYTES + options_bytes))
}

#[inline(always)]
fn word_at(header: &[u8; IP_BYTES], at: usize) -> u16 {
    u16::from_be_bytes([header[at], header[at + 1]])
}

#[inline(always)]
fn node_at(header: &[u8; IP_BYTES], at: usize) -> Option<NodeId> {
    NodeId::from_address([header[at], header[at + 1], header[at + 2], header[at + 3]])
}

impl Header {
    /// The header with which a data packet leaves its source.
    #[inline(always)]
    fn of_data(source: NodeId, destination: NodeId, identification: u16) -> Self {
        Self { source, destination, identification, ttl: u8::MAX, protocol: UDP, is_data: true }
    }

    /// A buffer that starts with this header and has room for exactly `following` more bytes.
    #[inline]
    fn encode(self, following: usize) -> Vec<u8> {
        let total =
            u16::try_from(IP_BYTES + following).expect("an IPv4 packet holds at most 65,535 bytes");
        let mut header = [0; IP_BYTES];
        header[0] = 0x45;
        header[DSCP_AT] = if self.is_data { 0 } else { NETWORK_CONTROL };
        header[LENGTH_AT..][..2].copy_from_slice(&total.to_be_bytes());
        header[IDENTIFICATION_AT..][..2].copy_from_slice(&self.identification.to_be_bytes());
        header[TTL_AT] = self.ttl;
        header[PROTOCOL_AT] = self.protocol;
        header[SOURCE_AT..][..4].copy_from_slice(&self.source.address());
        header[DESTINATION_AT..].copy_from_slice(&self.destination.address());
        let sum = checksum(&header);
        header[CHECKSUM_AT..CHECKSUM_AT + 2].copy_from_slice(&sum.to_ne_bytes());
        let mut bytes = Vec::with_capacity(usize::from(total));
        bytes.extend_from_slice(&header);
        bytes
    }
}

/// The IPv4 header checksum, in memory order. It is zero if the header's own checksum is right.
#[inline]
fn checksum(header: &[u8; IP_BYTES]) -> u16 {
    Sum16BitWords::new().add_slice(header).ones_complement()
}
