//! Packets, links, the [`Node`] handle that actors use, and the stream of [`Observation`]s.
//!
//! Internal to hopwatch: no stable API.
//!
//! A frame goes down from a [`Node`] into the medium, and comes up through the receiver's host
//! layer, which parses it and puts it in an actor's inbox. Both layers log what really happens.

mod atlas;
mod datagram;
mod frame;
mod handover;
mod hosts;
mod ids;
mod links;
mod network;
mod node;
mod observation;
mod packet;

pub use atlas::{Atlas, Edge};
pub use datagram::{DATA_PORT, Datagram, GOSSIP_PORT, HEADER_BYTES, MAX_PAYLOAD, Malformed};
pub use frame::FrameKind;
pub use handover::{Conduct, Evidence, Handover, Refusal, Relay};
pub use hopwatch_kernel::{Duration, Instant, Seed, Stream};
pub use ids::{FlowId, LinkId, NodeId, PacketId};
pub use links::{ACK_BYTES, BitRate, LinkSpec, LossModel};
pub use network::{Change, Network};
pub use node::{Event, Node};
pub use observation::{Finding, Hop, Log, Observation, Observer, Reach, Transmission};
pub use packet::{Departure, DropReason, Loss, Packet, PacketInfo};
