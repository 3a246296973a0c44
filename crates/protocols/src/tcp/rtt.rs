//! The smoothed round-trip time and the retransmission timeout (RFC 6298).

use hopwatch_net::Duration;

/// The timeout before any round trip has been measured.
const INITIAL_RTO: Duration = Duration::from_secs(1);
/// No backoff makes the timeout longer than this. A path with a longer round trip still may.
pub(super) const MAX_RTO: Duration = Duration::from_secs(60);
/// The tick of the clock that gives the timestamps.
pub(super) const TICK: Duration = Duration::from_millis(1);

pub(super) struct RttEstimator {
    /// In seconds, as is `variation`.
    smoothed: Option<f64>,
    variation: f64,
    /// The least by which the timeout exceeds the smoothed time. On a steady path the variation
    /// falls to nothing, and a delayed acknowledgement must still not cause a timeout.
    least_margin: Duration,
    min_rto: Duration,
    /// How often the timeout has doubled since the last sample.
    backoffs: u32,
}

impl RttEstimator {
    pub(super) fn new(min_rto: Duration, delayed_ack: Duration) -> Self {
        let least_margin = delayed_ack + TICK;
        Self { smoothed: None, variation: 0.0, least_margin, min_rto, backoffs: 0 }
    }

    /// Takes in a measurement. The gains are meant for one in each round trip, so they are divided
    /// by the number that there are (RFC 7323, appendix G).
    pub(super) fn sample(&mut self, rtt: Duration, samples_per_round: u64) {
        let rtt = rtt.as_secs_f64();
        self.backoffs = 0;
        let Some(smoothed) = &mut self.smoothed else {
            self.smoothed = Some(rtt);
            self.variation = rtt / 2.0;
            return;
        };
        let samples = samples_per_round.max(1) as f64;
        self.variation += ((*smoothed - rtt).abs() - self.variation) / (4.0 * samples);
        *smoothed += (rtt - *smoothed) / (8.0 * samples);
    }

    pub(super) fn smoothed(&self) -> Duration {
        self.smoothed.map_or(INITIAL_RTO, Duration::from_secs_f64)
    }

    pub(super) fn timeout(&self) -> Duration {
        let margin = Duration::from_secs_f64(4.0 * self.variation).max(self.least_margin);
        let timeout = if self.smoothed.is_some() { self.smoothed() + margin } else { INITIAL_RTO };
        let timeout = timeout.max(self.min_rto);
        (timeout * (1 << self.backoffs.min(16))).min(MAX_RTO).max(timeout)
    }

    /// Doubles the timeout, and returns how often it had been doubled before.
    pub(super) fn back_off(&mut self) -> u32 {
        self.backoffs += 1;
        self.backoffs - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_timeout_follows_the_formulas_of_the_rfc() {
        let mut rtt = RttEstimator::new(Duration::from_secs(1), Duration::ZERO);
        assert_eq!(rtt.timeout(), Duration::from_secs(1));
        rtt.sample(Duration::from_secs(2), 1);
        assert_eq!(rtt.timeout(), Duration::from_secs(2 + 4));
        rtt.sample(Duration::from_secs(4), 1);
        assert_eq!(rtt.timeout(), Duration::from_millis(2250 + 4 * 1250));
        rtt.back_off();
        assert_eq!(rtt.timeout(), Duration::from_millis(14_500));
        for _ in 0..100 {
            rtt.back_off();
        }
        assert_eq!(rtt.timeout(), MAX_RTO);
    }

    #[test]
    fn a_round_trip_of_minutes_is_not_cut_short() {
        let mut rtt = RttEstimator::new(Duration::from_secs(1), Duration::ZERO);
        rtt.sample(Duration::from_secs(100), 1);
        assert_eq!(rtt.timeout(), Duration::from_secs(300));
    }
}
