//! What lies between the nodes: links, the shared radio, mobility, and each packet's fate.
//!
//! Internal to hopwatch: no stable API.
//!
//! A [`Frame`] is opaque bytes. It goes down into the [`Medium`], and comes up through the
//! [`UpperLayer`]. Whatever really happens to it is logged as an [`Observation`].

mod change;
mod fate;
mod frame;
mod hop_record;
mod hosts;
mod ids;
mod in_flight;
mod labels;
mod links;
pub mod loss;
mod medium;
mod mobility;
mod observation;
mod radio;
mod trail;
mod upper_layer;

pub use change::Change;
pub use fate::{DropReason, Loss, Miss, PacketInfo};
pub use frame::{Frame, FrameHeader};
pub use hop_record::{HopOutcome, HopRecord};
pub use hopwatch_kernel::{Duration, Instant, Seed, Stall, Stream, TimeSlice};
pub use hopwatch_settings::units::BitRate;
pub use ids::{Edge, FlowId, LinkId, NodeId, PacketId};
pub use in_flight::TooMuchInFlight;
pub use links::{ACK_BYTES, CapacityTrace, LinkSpec};
pub use loss::{LossModel, LossSpec, LossTrace};
pub use medium::Medium;
pub use mobility::{GaussMarkov, Heights, Leg, Motion, Point, RandomWaypoint};
pub use observation::{FrameKind, Hop, Interface, Log, Observation, Reach, Transmission};
pub use radio::{
    LLC_SNAP_BYTES, MAX_MSDU_BYTES, PositionSnapshot, RADIO_OVERHEAD_BYTES, RadioLink,
    RadioSettings, RadioSpec, SPEED_OF_LIGHT,
};
pub use trail::{Departure, Trail};
pub use upper_layer::{Listeners, UpperLayer};
