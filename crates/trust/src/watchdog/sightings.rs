//! Notices which neighbours relay anybody's packets, for a trust scheme that has a use for that.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_net::{FrameHeader, FrameKind};
use hopwatch_stack::{Datagram, Node, Sniffer};

use crate::graded_opinions::GradedOpinions;

pub(crate) struct Sightings {
    pub(crate) node: Node,
    pub(crate) opinions: Rc<RefCell<GradedOpinions>>,
    /// Whether frames for other nodes count too.
    pub(crate) overhears: bool,
}

impl Sniffer for Sightings {
    fn decoded(&self, header: FrameHeader, datagram: &Datagram) {
        let is_relayed = header.kind == FrameKind::Data && datagram.source() != header.from;
        if is_relayed && (self.overhears || header.to == self.node.id()) {
            self.opinions.borrow_mut().see_relaying(header.from, self.node.now());
        }
    }
}
