//! A user's own routing protocol or relay rule, with its settings already read.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;

use hopwatch_net::{Datagram, Instant, Node, NodeId, Stream};

pub type Actor = Pin<Box<dyn Future<Output = ()>>>;
pub type Rule = Box<dyn FnMut(&mut Request<'_>) -> Decision>;

/// Makes each node's actor.
pub type CustomProtocol = Custom<dyn Fn(Node) -> Actor + Send + Sync>;
/// Makes each node's rule, which may keep state.
pub type CustomRule = Custom<dyn Fn() -> Rule + Send + Sync>;

/// A function that can be part of a plan.
pub struct Custom<F: ?Sized>(pub Arc<F>);

impl<F: ?Sized> Clone for Custom<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> PartialEq for Custom<F> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<F: ?Sized> fmt::Debug for Custom<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Custom")
    }
}

/// A neighbour asks this node to relay another node's packet.
#[derive(Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The packet, with its source, destination and payload.
    pub packet: &'a Datagram,
    /// The node that is asked.
    pub relay: NodeId,
    /// The neighbour that the packet came from.
    pub from: NodeId,
    /// The virtual time.
    pub now: Instant,
    /// Whether this node holds the packet's source good. With no watchdog, it always does.
    pub source_is_good: bool,
    /// This node's own stream for such decisions.
    pub random: &'a mut Stream,
}

/// What a relay does with a [`Request`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// Give the packet to the routing protocol.
    Forward,
    /// Refuse it, whoever it is from.
    Refuse,
    /// Refuse it because its source is held bad. An accusation for that is then scored as false.
    Punish,
}
