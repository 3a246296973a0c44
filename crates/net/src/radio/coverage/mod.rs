//! Who hears a frame, and how strongly. Positions decide that, or else a list of links does.
//!
//! The channel works out carrier sense, collisions and decoding from the listeners alone, so every
//! MAC runs on either kind of coverage without knowing which.

mod linked;
mod placed;

pub(crate) use self::linked::Linked;
pub use self::linked::RadioLink;
pub(crate) use self::placed::Placed;
use crate::hosts::Hosts;
use crate::{Instant, Miss, NodeId, Point, Stream};

#[allow(clippy::large_enum_variant, reason = "a run has only one, and reads it for every frame")]
pub(crate) enum Coverage {
    Placed(Placed),
    Linked(Linked),
}

/// A frame that starts now.
#[derive(Clone, Copy)]
pub(super) struct Emission {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) bytes: u32,
    pub(super) now: Instant,
}

/// A node within reach of a frame.
#[derive(Clone, Copy)]
pub(super) struct Listener {
    pub(super) node: NodeId,
    pub(super) power: f64,
    /// The power before fading.
    pub(super) mean_power: f64,
    /// Why the node cannot decode the frame even if it meets no interference. It still senses it.
    pub(super) lost_to: Option<Miss>,
}

impl Coverage {
    /// Visits the nodes that a frame reaches, in the order of their numbers. Returns the distance
    /// to its farthest addressee. `stream` is the sender's.
    #[inline(always)]
    pub(super) fn for_each_listener(
        &mut self,
        hosts: &Hosts,
        emission: Emission,
        stream: &mut Stream,
        visit: impl FnMut(Listener),
    ) -> f64 {
        match self {
            Self::Placed(placed) => placed.for_each_listener(hosts, emission, stream, visit),
            Self::Linked(linked) => {
                linked.for_each_listener(hosts, emission, visit);
                // A link has no length.
                0.0
            }
        }
    }

    /// A hint for speed: nodes that the next frame of `from` will probably reach.
    #[inline]
    pub(super) fn likely_listeners(&self, from: NodeId) -> &[NodeId] {
        match self {
            Self::Placed(placed) => placed.space.likely_near(from),
            Self::Linked(_) => &[],
        }
    }

    /// The long-run share of such frames that their addressee loses, if a link says so.
    #[inline]
    pub(super) fn configured_loss(&self, emission: Emission) -> Option<f64> {
        match self {
            Self::Placed(_) => None,
            Self::Linked(linked) => linked.configured_loss(emission),
        }
    }

    pub(super) fn has_moving_nodes(&self) -> bool {
        matches!(self, Self::Placed(placed) if !placed.space.is_static())
    }

    /// Where `node` is, if positions decide who hears whom.
    pub(super) fn position(&mut self, node: NodeId, now: Instant) -> Option<Point> {
        match self {
            Self::Placed(placed) => Some(placed.space.position(node, now)),
            Self::Linked(_) => None,
        }
    }
}
