//! A passive listener to every frame that a node decodes.

use std::rc::Rc;

use hopwatch_net::{FrameHeader, NodeId};

use super::Node;
use crate::Datagram;

/// Sees each well-formed frame that its node decodes, whoever it is for. On links, those are the
/// frames for the node and the ones that it listens for.
///
/// It runs inside the medium's event, so it must only take notes, and neither send nor ask the medium.
pub trait Sniffer {
    fn decoded(&self, header: FrameHeader, datagram: &Datagram);

    /// The node starts its first attempt to send a data packet to one neighbour.
    fn sending(&self, _neighbour: NodeId, _packet: &Datagram) {}

    /// The node's link layer has given up on a frame for one neighbour.
    fn send_failed(&self, _neighbour: NodeId) {}
}

impl Node {
    /// Shows `sniffer` the node's frames from now on, also after a reboot. That changes no result.
    pub fn add_sniffer(&self, sniffer: Rc<dyn Sniffer>) {
        self.world.hosts.add_sniffer(self.id, sniffer);
        self.world.medium.borrow_mut().enable_listening();
    }
}
