//! What the pathraters of the link-state protocols share: the header of a packet that has left its
//! usual route, and the count of such routes.

use hopwatch_net::NodeId;
use hopwatch_stack::{Node, Packet};
use rustc_hash::FxHashSet;

use super::ROUTES_AVOIDED;
use super::reader::{BadMessage, Reader};

/// An IP protocol number for experiments (RFC 3692).
const PROTOCOL: u8 = 253;
/// The fixed part of a routing header, and the number of nodes that are turned down.
const FIXED_BYTES: usize = 4 + 2;
const ADDRESS_BYTES: usize = 4;

/// The routing header of a packet on a detour. It tells later relays what earlier ones decided, so
/// that nodes whose opinions differ do not pass the packet back and forth.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Detour {
    /// The relays that some node on the way has distrusted. The list only grows.
    pub(super) turned_down: Vec<NodeId>,
    /// The relays that are still ahead, under a protocol that chooses whole routes.
    pub(super) relays: Vec<NodeId>,
}

impl Detour {
    /// Reads a packet's header. One that is damaged is counted, and treated as missing.
    pub(super) fn of(node: &Node, packet: &Packet) -> Option<Self> {
        let parsed = Self::parse(packet.routing_header(PROTOCOL)?);
        if parsed.is_err() {
            node.malformed();
        }
        parsed.ok()
    }

    /// Those of `relays` that `node` distrusts, and that nobody has turned down yet.
    pub(super) fn new_suspects(&self, node: &Node, relays: &[NodeId]) -> Vec<NodeId> {
        let is_new_suspect =
            |relay: &NodeId| node.distrusts(*relay) && !self.turned_down.contains(relay);
        relays.iter().copied().filter(is_new_suspect).collect()
    }

    /// Whether `packet` can carry this header without outgrowing IPv4.
    pub(super) fn fits(&self, packet: &Packet) -> bool {
        let addresses = self.turned_down.len() + self.relays.len();
        let header_bytes = FIXED_BYTES + ADDRESS_BYTES * addresses;
        packet.length_without_routing_header() + header_bytes <= usize::from(u16::MAX)
    }

    /// Adds this header to a packet that it [fits](Self::fits), or replaces the packet's own.
    pub(super) fn write(&self, packet: &mut Packet) {
        packet.set_routing_header(PROTOCOL, &self.emit());
    }

    fn parse(bytes: &[u8]) -> Result<Self, BadMessage> {
        let mut reader = Reader(bytes);
        let count = usize::from(reader.u16()?);
        let turned_down = reader.take(ADDRESS_BYTES * count)?.list(Reader::node)?;
        let relays = reader.list(Reader::node)?;
        Ok(Self { turned_down, relays })
    }

    fn emit(&self) -> Vec<u8> {
        let mut bytes = Vec::from((self.turned_down.len() as u16).to_be_bytes());
        for node in self.turned_down.iter().chain(&self.relays) {
            bytes.extend(node.address());
        }
        bytes
    }
}

/// Whether a packet's TTL lasts for a route through these relays.
pub(super) fn is_within_ttl(packet: &Packet, relays: &[NodeId]) -> bool {
    relays.len() < usize::from(packet.ttl())
}

/// The destinations to which a node has given up a route. Each route counts once, however many
/// packets go round it.
#[derive(Default)]
pub(super) struct AvoidedRoutes(FxHashSet<NodeId>);

impl AvoidedRoutes {
    pub(super) fn note_avoided(&mut self, node: &Node, destination: NodeId) {
        if self.0.insert(destination) {
            node.count(ROUTES_AVOIDED, 1);
        }
    }

    /// The usual route is trusted, so giving it up later counts anew.
    pub(super) fn note_trusted(&mut self, destination: NodeId) {
        self.0.remove(&destination);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_has_these_bytes_and_is_refused_if_cut_inside_a_field() {
        let detour = Detour { turned_down: vec![NodeId(1)], relays: vec![NodeId(4)] };
        let bytes = [0, 1, 10, 0, 0, 2, 10, 0, 0, 5];
        assert_eq!(detour.emit(), bytes);
        assert_eq!(Detour::parse(&bytes), Ok(detour));
        for length in [0, 1, 2, 5, 7, 9] {
            assert_eq!(Detour::parse(&bytes[..length]), Err(BadMessage::Truncated));
        }
    }
}
