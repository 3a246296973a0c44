//! Turns the stream of observations into results: the ledger, histograms, scores, captures.
//!
//! Internal to hopwatch: no stable API. Only [`Turn`] feeds back into a run: it supplies
//! the fitness by which strategies evolve.

mod band;
mod battery;
mod capture;
mod control;
mod detection;
mod digest;
mod energy;
mod expectation;
mod flow_hops;
mod flow_timeline;
mod labels;
mod latency;
mod ledger;
mod link_types;
mod links;
pub mod map;
mod node_name;
mod players;
mod recorder;
mod scoring;
mod setup;
mod sketch;
pub mod stats;
pub mod summary;
pub mod tables;
mod timeline;
mod trace;
mod transfers;

pub use capture::{Capture, CaptureExtent, CaptureSize};
pub use detection::history;
pub use expectation::figures_like;
pub use labels::{FeatureRow, Labeller};
pub use latency::{Histogram, Packed};
pub use node_name::NodeName;
pub use players::Turn;
pub use recorder::Recorder;
pub use scoring::Score;
pub use setup::{FlowSetup, Setup, TransferSetup};
pub use sketch::Sketch;
pub use tables::Results;
pub use trace::Trace;

/// The layout of a run directory and of `summary.json`.
pub const FORMAT_VERSION: u32 = 1;
/// Rises with every change that alters the results of some scenario and seed.
pub const MODEL_VERSION: u32 = 2;

/// What results call a kind of frame.
fn kind_name(kind: hopwatch_net::FrameKind) -> &'static str {
    use hopwatch_net::FrameKind::{Ack, Application, Control, Cts, Data, Rts};
    match kind {
        Data => "data",
        Control => "control",
        Application => "gossip",
        Ack => "ack",
        Rts => "rts",
        Cts => "cts",
    }
}

/// A share, or `None` when there is nothing to divide by.
fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
