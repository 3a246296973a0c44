//! The idealised view of the whole network, for global routing and evolution. No real node has it.

use std::rc::Rc;

use hopwatch_net::{Edge, NodeId, PositionSnapshot};

use crate::node::World;

pub struct TopologyView(pub(crate) Rc<World>);

/// The radio's links at one instant. Its size does not depend on how many there are.
pub struct RadioLinks {
    world: Rc<World>,
    snapshot: PositionSnapshot,
}

impl TopologyView {
    pub fn nodes(&self) -> usize {
        self.0.medium.borrow().nodes()
    }

    /// A number that changes whenever the links or the radio's links may have changed.
    #[inline]
    pub fn version(&self) -> u64 {
        self.0.medium.borrow().topology_version()
    }

    /// Every direction of a link that can carry a frame now, with the radio's if they are listed.
    pub fn links(&self) -> Vec<Edge> {
        self.0.medium.borrow().link_edges()
    }

    /// Who can reach whom by radio now, if there is a radio and positions decide that.
    pub fn radio_links(&self) -> Option<RadioLinks> {
        let snapshot = self.0.medium.borrow_mut().snapshot_positions()?;
        Some(RadioLinks { world: self.0.clone(), snapshot })
    }

    /// Yields to the simulation's caller during a long search for routes, so that Ctrl-C is noticed.
    /// No virtual time passes, and no other actor runs.
    pub fn pause(&self) -> impl Future<Output = ()> {
        self.0.clock.pause()
    }
}

impl RadioLinks {
    /// Visits the links from `node`, in no particular order. Links are symmetric.
    pub fn for_each_edge_from(&self, node: NodeId, visit: impl FnMut(Edge)) {
        self.world.medium.borrow().radio_edges_from(&self.snapshot, node, visit);
    }
}
