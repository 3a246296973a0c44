//! When a source sends.

use std::ops::Range;

use hopwatch_net::{Duration, Instant, Seed, Stream};

/// When a flow's packets leave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Cbr {
        packets_per_s: f64,
    },
    Poisson {
        packets_per_s: f64,
    },
    /// Each gap is scaled by a factor that is uniform from 0.5 to 1.5, as by ns-2's `random_`.
    Dithered {
        packets_per_s: f64,
    },
    /// Constant rate while on. Both periods are exponential, with these means.
    OnOff {
        packets_per_s: f64,
        on: Duration,
        off: Duration,
    },
    /// Constant rate, and the destination answers each packet with one of the same length.
    Ping {
        packets_per_s: f64,
    },
    /// One packet is always waiting at the source.
    Saturating,
    /// Whenever a real program or an application sends something.
    External,
}

impl Pattern {
    /// The mean pace while it sends. A saturating or external source has none of its own.
    pub fn packets_per_s(self) -> Option<f64> {
        match self {
            Self::Cbr { packets_per_s }
            | Self::Poisson { packets_per_s }
            | Self::Dithered { packets_per_s }
            | Self::Ping { packets_per_s }
            | Self::OnOff { packets_per_s, .. } => Some(packets_per_s),
            Self::Saturating | Self::External => None,
        }
    }

    pub fn is_random(self) -> bool {
        matches!(self, Self::Poisson { .. } | Self::Dithered { .. } | Self::OnOff { .. })
    }

    pub fn is_ping(self) -> bool {
        matches!(self, Self::Ping { .. })
    }

    /// When each packet leaves, if the pattern has a pace.
    pub(super) fn send_times(
        self,
        period: Range<Instant>,
        seed: Seed,
    ) -> impl Iterator<Item = Instant> {
        let Range { start, end: stop } = period;
        let mut stream = seed.stream("send times", 0);
        let mut elapsed = Duration::ZERO;
        let mut periods = None;
        let offsets = (0..u64::MAX).map_while(move |k| match self {
            Self::Cbr { packets_per_s } | Self::Ping { packets_per_s } => {
                Some(Duration::from_secs_f64(k as f64 / packets_per_s))
            }
            Self::Poisson { packets_per_s } => {
                elapsed += Duration::from_secs_f64(stream.exponential(1.0 / packets_per_s));
                Some(elapsed)
            }
            Self::Dithered { packets_per_s } => {
                let gap = Duration::from_secs_f64((0.5 + stream.uniform()) / packets_per_s);
                let next = elapsed + gap;
                Some(std::mem::replace(&mut elapsed, next))
            }
            Self::OnOff { packets_per_s, on, off } => {
                let periods =
                    periods.get_or_insert_with(|| OnOffPeriods::new(on, off, &mut stream));
                let on_time = Duration::from_secs_f64(k as f64 / packets_per_s);
                Some(periods.elapsed_at(on_time, stop - start, &mut stream))
            }
            Self::Saturating | Self::External => None,
        });
        offsets.map(move |offset| start + offset).take_while(move |&at| at < stop)
    }
}

/// Alternating on and off periods. The source's clock runs only while it is on.
struct OnOffPeriods {
    mean_on: f64,
    mean_off: f64,
    /// The on-time at which the current burst ends.
    burst_end: Duration,
    time_off: Duration,
}

impl OnOffPeriods {
    /// Starts in the steady state: off as often as the source is off in the long run.
    fn new(on: Duration, off: Duration, stream: &mut Stream) -> Self {
        let mean_on = on.as_secs_f64();
        let mean_off = off.as_secs_f64();
        let starts_off = stream.chance(mean_off / (mean_on + mean_off));
        let time_off =
            Duration::from_secs_f64(if starts_off { stream.exponential(mean_off) } else { 0.0 });
        Self {
            mean_on,
            mean_off,
            burst_end: Duration::from_secs_f64(stream.exponential(mean_on)),
            time_off,
        }
    }

    /// The time since the start at which the source has been on for `on_time`, if that is within `horizon`.
    fn elapsed_at(
        &mut self,
        on_time: Duration,
        horizon: Duration,
        stream: &mut Stream,
    ) -> Duration {
        while self.burst_end < on_time && self.burst_end + self.time_off < horizon {
            self.time_off += Duration::from_secs_f64(stream.exponential(self.mean_off));
            self.burst_end += Duration::from_secs_f64(stream.exponential(self.mean_on));
        }
        on_time + self.time_off
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(pattern: Pattern, seconds: u64) -> Vec<u64> {
        let start = Instant::from_nanos(5);
        let stop = start + Duration::from_secs(seconds);
        pattern.send_times(start..stop, Seed(1)).map(Instant::as_nanos).collect()
    }

    #[test]
    fn cbr_does_not_drift_and_stops_before_its_stop() {
        let times = times(Pattern::Cbr { packets_per_s: 3.0 }, 1000);
        assert_eq!((times.len(), &times[..3]), (3000, &[5, 333_333_338, 666_666_672][..]));
        assert_eq!(times[2997], 999_000_000_005);
    }

    #[test]
    fn poisson_counts_have_a_variance_equal_to_their_mean() {
        let mut counts = vec![0.0_f64; 10_000];
        for at in times(Pattern::Poisson { packets_per_s: 10.0 }, 10_000).iter() {
            counts[(at / 1_000_000_000) as usize] += 1.0;
        }
        let mean = counts.iter().sum::<f64>() / 1e4;
        let variance =
            counts.iter().map(|count| (count - mean) * (count - mean)).sum::<f64>() / 1e4;
        assert!((mean - 10.0).abs() < 4.0 * (10.0_f64 / 1e4).sqrt(), "{mean}");
        // The sample variance of a Poisson count has the variance (λ + 2λ²) / n.
        assert!((variance - 10.0).abs() < 4.0 * (210.0_f64 / 1e4).sqrt(), "{variance}");
    }

    #[test]
    fn dithered_gaps_are_uniform_around_their_mean() {
        let times = times(Pattern::Dithered { packets_per_s: 10.0 }, 1000);
        let gaps: Vec<u64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(times[0] == 5 && gaps.iter().all(|gap| (50_000_000..=150_000_000).contains(gap)));
        let short = gaps.iter().filter(|&&gap| gap < 75_000_000).count() as f64 / gaps.len() as f64;
        assert!((short - 0.25).abs() < 4.0 * (0.25 * 0.75 / gaps.len() as f64).sqrt(), "{short}");
    }

    #[test]
    fn on_off_is_on_for_its_share_of_the_time() {
        let on = Duration::from_secs(1);
        let off = Duration::from_secs(3);
        let share =
            times(Pattern::OnOff { packets_per_s: 10.0, on, off }, 40_000).len() as f64 / 400_000.0;
        // A two-state process is on for a share with the variance 2·on²·off² / ((on + off)³·T).
        assert!((share - 0.25).abs() < 4.0 * (18.0_f64 / 64.0 / 40_000.0).sqrt(), "{share}");
    }
}
