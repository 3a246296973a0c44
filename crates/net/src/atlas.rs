//! The idealised view of the whole network that global routing uses. No real node has it.

use std::rc::Rc;

use crate::NodeId;
use crate::medium::Medium;
use crate::network::World;

/// One direction of a link that is up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// The long-run share of frames that get across.
    pub delivery: f64,
}

pub struct Atlas(pub(crate) Rc<World>);

impl Atlas {
    pub fn nodes(&self) -> usize {
        self.0.hosts.borrow().len()
    }

    /// Changes whenever [`edges`](Self::edges) may have changed.
    #[inline]
    pub fn edition(&self) -> u64 {
        let moves = if let Medium::Radio(radio) = &*self.0.medium.borrow() {
            radio.edition(self.0.clock.now())
        } else {
            0
        };
        self.0.edition.get() + moves
    }

    pub fn edges(&self) -> Vec<Edge> {
        self.0.medium.borrow_mut().edges(&self.0.hosts.borrow())
    }
}
