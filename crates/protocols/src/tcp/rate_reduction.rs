//! How much to send during fast recovery: proportional rate reduction (RFC 6937).
//!
//! The data in flight falls evenly to the new window over one round trip, and so the sender neither
//! falls silent nor sends a burst.

pub(super) struct RateReduction {
    /// The bytes that should be in flight at the end.
    target: u64,
    /// The bytes that were outstanding at the start.
    outstanding: u64,
    delivered: u64,
    sent: u64,
    /// The bytes that may be sent before the next acknowledgement.
    allowance: u64,
}

impl RateReduction {
    pub(super) fn new(target: u64, outstanding: u64) -> Self {
        Self { target, outstanding, delivered: 0, sent: 0, allowance: 0 }
    }

    /// Works out the allowance after an acknowledgement that has confirmed `delivered` bytes.
    pub(super) fn on_ack(&mut self, delivered: u64, in_flight: u64, segment_bytes: u64) {
        self.delivered += delivered;
        self.allowance = if in_flight > self.target {
            let share = u128::from(self.delivered) * u128::from(self.target);
            (share.div_ceil(self.outstanding.into()) as u64).saturating_sub(self.sent)
        } else {
            // So much was lost that the sender must catch up, and does so no faster than slow start.
            let limit = self.delivered.saturating_sub(self.sent).max(delivered) + segment_bytes;
            limit.min(self.target - in_flight)
        };
    }

    /// Whether so many bytes may be sent now. The first retransmission always may.
    pub(super) fn allows(&self, bytes: u64) -> bool {
        self.sent == 0 || bytes <= self.allowance
    }

    pub(super) fn on_send(&mut self, bytes: u64) {
        self.sent += bytes;
        self.allowance = self.allowance.saturating_sub(bytes);
    }
}
