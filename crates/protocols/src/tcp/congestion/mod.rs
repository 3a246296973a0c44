//! Congestion control: how the window grows with acknowledgements, and how far it falls at a loss.

mod cubic;
mod hystart;
mod reno;

use std::ops::Range;

use hopwatch_net::{Duration, Instant};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::cubic::Cubic;
use self::reno::Reno;

/// No loss brings the slow-start threshold below so many segments (RFC 5681 §3.1).
const MIN_THRESHOLD: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Congestion {
    Reno,
    Cubic,
}

impl Congestion {
    pub(super) fn controller(self) -> Box<dyn Controller> {
        match self {
            Self::Reno => Box::new(Reno),
            Self::Cubic => Box::new(Cubic::default()),
        }
    }
}

/// The congestion window and the slow-start threshold, in segments.
pub(super) struct Window {
    pub(super) size: f64,
    pub(super) threshold: f64,
}

impl Window {
    fn is_in_slow_start(&self) -> bool {
        self.size < self.threshold
    }

    /// Grows as slow start does, but not past the threshold.
    fn slow_start(&mut self, segments: f64) {
        self.size = (self.size + segments).min(self.threshold);
    }
}

/// An acknowledgement of new data, which was sent while the window was full.
pub(super) struct Ack {
    pub(super) now: Instant,
    /// How much it confirms for the first time.
    pub(super) segments: f64,
    /// The round trip that it has measured, if any.
    pub(super) rtt: Option<Duration>,
    pub(super) smoothed_rtt: Duration,
    /// The positions that are sent and still not acknowledged.
    pub(super) outstanding: Range<u64>,
}

pub(super) trait Controller {
    /// Grows the window. It is not called during fast recovery.
    fn on_ack(&mut self, window: &mut Window, ack: &Ack);

    /// Lowers the threshold at the start of fast recovery. The sender brings the window down to it.
    fn on_loss(&mut self, window: &mut Window);

    /// Lowers the threshold after a timeout. The sender starts again from one segment.
    fn on_timeout(&mut self, window: &mut Window) {
        self.on_loss(window);
    }

    /// Follows a cut of the window after a pause, which is no sign of congestion.
    fn on_restart(&mut self) {}
}
