//! What a scenario can do to the network while it runs.

use std::ops::Range;

use crate::{LossSpec, NodeId};

/// Something done to the network from outside.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// One direction of a link goes down or comes up.
    Link { from: NodeId, to: NodeId, up: bool },
    /// A node is switched off or on. That does nothing to a node whose battery has run out.
    Node { node: NodeId, up: bool },
    /// These nodes lose contact with all others.
    Partition(Vec<NodeId>),
    /// Every partition heals.
    Repair,
    /// One direction of a link gets a new loss.
    LinkLoss { from: NodeId, to: NodeId, loss: LossSpec },
    /// A new loss for every link that leads into one of these nodes.
    LossInto { nodes: Range<u32>, loss: LossSpec },
}
