//! Flows: applications that send by a pattern, over UDP or TCP.

mod flow;
mod known_bytes;
mod pattern;
mod ping;
mod settings;
mod start;
mod tcp_ends;
mod udp_source;

pub use flow::{Flow, Transport};
pub use pattern::Pattern;
pub use settings::{
    FlowSettings, TCP_PAYLOAD, TrafficSettings, UDP_PAYLOAD, check_least_payload,
    check_segment_fits,
};
pub use start::start;
