//! Distributions of times.

use hdrhistogram::serialization::{Serializer, V2Serializer};
use hopwatch_net::Duration;

use crate::summary::Latency;

/// An HdrHistogram of nanoseconds, with an exact mean, minimum and maximum beside it.
#[derive(Clone, Debug)]
pub struct Histogram {
    counts: hdrhistogram::Histogram<u64>,
    sum: u128,
    min: u64,
    max: u64,
}

impl Histogram {
    /// Percentiles within 0.05%.
    pub(crate) fn fine() -> Self {
        Self::with_digits(3)
    }

    /// Percentiles within 0.4%, in an eighth of the memory.
    pub(crate) fn coarse() -> Self {
        Self::with_digits(2)
    }

    fn with_digits(digits: u8) -> Self {
        let counts = hdrhistogram::Histogram::new(digits).expect("at most five digits");
        Self { counts, sum: 0, min: u64::MAX, max: 0 }
    }

    #[inline]
    pub(crate) fn record(&mut self, time: Duration) {
        let nanos = time.as_nanos();
        self.counts.record(nanos).expect("the histogram grows to fit");
        self.sum += u128::from(nanos);
        (self.min, self.max) = (self.min.min(nanos), self.max.max(nanos));
    }

    pub(crate) fn clear(&mut self) {
        if !self.counts.is_empty() {
            self.counts.reset();
            (self.sum, self.min, self.max) = (0, u64::MAX, 0);
        }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        V2Serializer::new()
            .serialize(&self.counts, &mut bytes)
            .expect("writing to memory cannot fail");
        bytes
    }

    pub(crate) fn summary(&self) -> Latency {
        if self.counts.is_empty() {
            return Latency::default();
        }
        let at = |quantile| Some(self.typical_ms(self.counts.value_at_quantile(quantile)));
        let mean = Some(self.sum as f64 / self.counts.len() as f64 / 1e6);
        Latency {
            mean,
            p50: at(0.5),
            p90: at(0.9),
            p99: at(0.99),
            p999: at(0.999),
            max: Some(self.max as f64 / 1e6),
        }
    }

    /// Each occupied bucket's time in milliseconds and its count, from the shortest.
    pub fn buckets(&self) -> impl Iterator<Item = (f64, u64)> {
        self.counts
            .iter_recorded()
            .map(|bucket| (self.typical_ms(bucket.value_iterated_to()), bucket.count_at_value()))
    }

    /// The middle of a bucket, but no value that was never reached: equal latencies come out exact.
    fn typical_ms(&self, nanos: u64) -> f64 {
        self.counts.median_equivalent(nanos).clamp(self.min, self.max) as f64 / 1e6
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_those_of_the_sorted_sample() {
        for (mut histogram, tolerance) in
            [(Histogram::fine(), 0.0005), (Histogram::coarse(), 0.004)]
        {
            (1..=10_000).for_each(|n| histogram.record(Duration::from_micros(n * 7)));
            let Latency { mean, p50, p90, p99, p999, max } = histogram.summary();
            assert_eq!((mean, max), (Some(35.0035), Some(70.0)));
            for (measured, exact) in [(p50, 35.0), (p90, 63.0), (p99, 69.3), (p999, 69.93)] {
                assert!(
                    (measured.unwrap() / exact - 1.0).abs() <= tolerance,
                    "{measured:?} is not {exact}"
                );
            }
        }
    }
}
