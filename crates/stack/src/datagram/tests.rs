use etherparse::{TcpHeader, TcpOptionElement};
use proptest::prelude::*;

use super::*;

#[test]
fn a_data_packet_has_these_bytes() {
    let expected = [
        0x45, 0, 0, 30, 0, 7, 0, 0, 255, 17, 0xa7, 0xc2, 10, 0, 0, 1, 10, 0, 0, 5, // IPv4
        0, 9, 0, 9, 0, 10, 0, 0, // UDP
        0, 0,
    ];
    let datagram = Datagram::data(NodeId(0), NodeId(4), 7, 2);
    assert_eq!(datagram.as_bytes()[..], expected);
    assert_eq!(Datagram::parse(Bytes::copy_from_slice(&expected)), Ok(datagram));
}

#[test]
fn a_routing_header_sits_between_ip_and_udp() {
    let mut datagram = Datagram::udp(NodeId(0), NodeId(4), 9, 654, b"hi");
    assert_eq!(datagram.routing_header(UDP), None);
    datagram.set_routing_header(48, &[1, 2, 3]);
    datagram.set_routing_header(48, &[4, 5]);
    assert_eq!(datagram.as_bytes()[20..28], [17, 0, 0, 2, 4, 5, 2, 142]);
    let parsed = Datagram::parse(datagram.bytes).unwrap();
    assert_eq!((parsed.routing_header(48), parsed.payload()), (Some(&[4, 5][..]), &b"hi"[..]));
    let alone = Datagram::routing(NodeId(1), NodeId::BROADCAST, 1, 48, &[6]);
    assert_eq!((alone.port(), alone.payload()), (None, &[][..]));
    assert_eq!(Datagram::parse(alone.as_bytes().clone()), Ok(alone));
}

#[test]
fn a_new_payload_keeps_the_headers() {
    let mut datagram = Datagram::carrying(NodeId(0), NodeId(4), 7, [5, 6], b"old");
    datagram.set_routing_header(48, &[1, 2]);
    datagram.set_payload(b"longer");
    let parsed = Datagram::parse(datagram.bytes).unwrap();
    assert_eq!((parsed.routing_header(48), parsed.payload()), (Some(&[1, 2][..]), &b"longer"[..]));
    assert_eq!((parsed.identification(), parsed.port(), parsed.is_data()), (7, Some(6), true));
}

/// A TCP header from port 49,152 to port 9, with a timestamp option.
fn tcp_header() -> Vec<u8> {
    let mut header = TcpHeader::new(49_152, 9, 1, 100);
    header.set_options(&[TcpOptionElement::Timestamp(1, 2)]).unwrap();
    header.to_bytes().to_vec()
}

#[test]
fn a_segment_keeps_a_right_checksum_behind_a_routing_header_and_with_a_new_payload() {
    let mut datagram = Datagram::segment(NodeId(0), NodeId(4), 7, &tcp_header(), b"odd");
    for payload in [&b"odd"[..], b"longer"] {
        let parsed = Datagram::parse(datagram.bytes.clone()).unwrap();
        assert_eq!((parsed.port(), parsed.payload()), (Some(9), payload));
        let (header, _) = TcpHeader::from_slice(parsed.tcp_header().unwrap()).unwrap();
        let expected = header.calc_checksum_ipv4_raw([10, 0, 0, 1], [10, 0, 0, 5], payload);
        assert_eq!(Ok(header.checksum), expected);
        datagram.set_routing_header(48, &[1, 2]);
        datagram.set_payload(b"longer");
    }
    assert_eq!(datagram.routing_header(48), Some(&[1, 2][..]));
}

#[test]
fn a_routing_header_may_have_the_protocol_number_of_tcp() {
    let udp = Datagram::carrying(NodeId(0), NodeId(4), 7, [5, 9], b"data");
    let tcp = Datagram::segment(NodeId(0), NodeId(4), 7, &tcp_header(), b"data");
    for mut datagram in [udp, tcp] {
        assert_eq!(datagram.routing_header(TCP), None);
        datagram.set_routing_header(TCP, &[1, 2]);
        let parsed = Datagram::parse(datagram.bytes).unwrap();
        assert_eq!(parsed.routing_header(TCP), Some(&[1, 2][..]));
        assert_eq!((parsed.port(), parsed.payload()), (Some(9), &b"data"[..]));
    }
}

proptest! {
    #[test]
    fn each_hop_keeps_the_checksum_that_etherparse_computes(identification: u16, source in 0..1u32 << 23) {
        let mut datagram = Datagram::data(NodeId(source), NodeId(1), identification, 0);
        while datagram.ttl() > 0 {
            datagram.decrement_ttl();
            let ip = Ipv4HeaderSlice::from_slice(datagram.as_bytes()).unwrap();
            prop_assert_eq!(ip.header_checksum(), ip.to_header().calc_header_checksum());
            prop_assert_eq!(ip.ttl(), datagram.ttl());
        }
    }

    #[test]
    fn a_changed_ip_header_or_a_cut_is_refused(at in 0..IP_BYTES, bit in 0..8u8, keep in 0..38usize) {
        let bytes = Datagram::data(NodeId(0), NodeId(1), 0, 10).bytes;
        prop_assert!(Datagram::parse(bytes.slice(..keep)).is_err());
        let mut changed = bytes.to_vec();
        changed[at] ^= 1 << bit;
        prop_assert!(Datagram::parse(changed.into()).is_err());
    }

    #[test]
    fn whatever_follows_a_good_ip_header_is_parsed_or_refused(protocol in prop::sample::select(&[UDP, TCP, 48][..]), rest in prop::collection::vec(0..120u8, 0..40)) {
        let header = Header { source: NodeId(0), destination: NodeId(1), identification: 0, ttl: 1, protocol, is_data: true };
        let mut bytes = header.encode(rest.len());
        bytes.extend(&rest);
        if let Ok(datagram) = Datagram::parse(bytes.into()) {
            prop_assert!(datagram.payload().len() + datagram.routing_header(48).map_or(0, <[u8]>::len) < rest.len());
        }
    }
}
