//! Routing protocols, transports and traffic.
//!
//! Internal to hopwatch: no stable API. This crate knows nothing of the scenario format.
//!
//! Everything here acts through the [`Node`](hopwatch_stack::Node) handle and knows only what reached
//! that node, except for the idealised routing in `routing::ideal`, which sees the whole network.

pub mod routing;
pub mod tcp;
pub mod traffic;
