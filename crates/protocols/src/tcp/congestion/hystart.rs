//! HyStart++ (RFC 9406): the first slow start ends when the round trip grows, before a queue
//! overflows.

use hopwatch_net::Duration;

use super::{Ack, Window};

/// The most segments by which one acknowledgement grows the window.
const GROWTH_LIMIT: f64 = 8.0;
/// The round trip must grow by an eighth, but by no less and no more than these.
const LEAST_INCREASE: Duration = Duration::from_millis(4);
const MOST_INCREASE: Duration = Duration::from_millis(16);
/// A round with fewer samples proves nothing.
const SAMPLES_NEEDED: u32 = 8;
/// Conservative slow start grows at this share of the speed, for so many rounds.
const CONSERVATIVE_GROWTH: f64 = 0.25;
const CONSERVATIVE_ROUNDS: u32 = 5;

#[derive(Default)]
pub(super) struct HyStart {
    /// The round ends when this position is acknowledged.
    round_end: u64,
    samples: u32,
    min_rtt: Option<Duration>,
    previous_min_rtt: Option<Duration>,
    conservative: Option<Conservative>,
}

/// The phase that tests whether the round trip has really grown.
struct Conservative {
    /// The shortest round trip of the round in which the phase began.
    baseline: Duration,
    rounds: u32,
}

impl HyStart {
    /// Grows a window that is in slow start, and may end that.
    pub(super) fn on_ack(&mut self, window: &mut Window, ack: &Ack) {
        let growth = ack.segments.min(GROWTH_LIMIT);
        // A later slow start has a threshold to end it (§4.3).
        if window.threshold.is_finite() {
            return window.slow_start(growth);
        }
        if ack.outstanding.start > self.round_end {
            self.start_round(ack.outstanding.end);
        }
        match &self.conservative {
            None => window.slow_start(growth),
            Some(Conservative { rounds: CONSERVATIVE_ROUNDS.., .. }) => {
                window.threshold = window.size;
            }
            Some(_) => window.slow_start(growth * CONSERVATIVE_GROWTH),
        }
        if let Some(rtt) = ack.rtt {
            self.sample(rtt);
        }
    }

    fn start_round(&mut self, round_end: u64) {
        self.round_end = round_end;
        self.samples = 0;
        self.previous_min_rtt = self.min_rtt.take();
        if let Some(conservative) = &mut self.conservative {
            conservative.rounds += 1;
        }
    }

    fn sample(&mut self, rtt: Duration) {
        let min_rtt = self.min_rtt.map_or(rtt, |min_rtt| min_rtt.min(rtt));
        self.min_rtt = Some(min_rtt);
        self.samples += 1;
        if self.samples < SAMPLES_NEEDED {
            return;
        }
        if let Some(Conservative { baseline, .. }) = self.conservative {
            if min_rtt < baseline {
                self.conservative = None;
            }
        } else if let Some(previous) = self.previous_min_rtt
            && min_rtt >= previous + (previous / 8).clamp(LEAST_INCREASE, MOST_INCREASE)
        {
            self.conservative = Some(Conservative { baseline: min_rtt, rounds: 0 });
        }
    }
}
