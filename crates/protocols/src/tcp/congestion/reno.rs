//! Reno (RFC 5681). It counts the bytes acknowledged and not the acknowledgements (RFC 3465), so
//! delayed acknowledgements do not slow its growth.

use super::{Ack, Controller, MIN_THRESHOLD, Window};

/// The most segments by which one acknowledgement grows the window in slow start.
const SLOW_START_LIMIT: f64 = 2.0;

pub(super) struct Reno;

impl Controller for Reno {
    fn on_ack(&mut self, window: &mut Window, ack: &Ack) {
        if window.is_in_slow_start() {
            window.slow_start(ack.segments.min(SLOW_START_LIMIT));
        } else {
            window.size += (ack.segments / window.size).min(1.0);
        }
    }

    fn on_loss(&mut self, window: &mut Window) {
        window.threshold = (window.size / 2.0).max(MIN_THRESHOLD);
    }
}
