//! Distributions of times.

use std::borrow::Cow;

use hdrhistogram::serialization::{Deserializer, Serializer, V2Serializer};
use hopwatch_net::Duration;

use crate::band::Band;
use crate::summary::Latency;

/// The number of samples that are put into buckets at once, which lets their cache misses overlap.
/// Fewer samples than this have exact percentiles.
const BATCH: usize = 128;
/// The samples that a fine histogram keeps as they are before it allocates its buckets. That many take
/// about a quarter of the buckets' memory.
const FINE_SAMPLES: usize = 8192;
const COARSE_DIGITS: u8 = 2;

type Buckets = hdrhistogram::Histogram<u64>;

/// An HdrHistogram of nanoseconds, with an exact mean, minimum and maximum beside it.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// The precision of the buckets, in significant decimal digits.
    digits: u8,
    /// The buckets, which are allocated at the first flush.
    buckets: Option<Box<Buckets>>,
    /// Where a coarse histogram counts its samples instead.
    band: Band,
    /// The samples that are not in the buckets yet. `sum`, `min` and `max` include them.
    pending: Vec<u64>,
    /// How many pending samples cause a flush.
    flush_at: usize,
    sum: u128,
    min: u64,
    max: u64,
}

/// A finished histogram, in a compact form for keeping until the results are written.
#[derive(Clone, Debug)]
pub enum Packed {
    /// A histogram with less than one batch of samples.
    Few(Histogram),
    /// A histogram in HdrHistogram's V2 encoding.
    Encoded(Vec<u8>),
}

impl Packed {
    /// Returns the histogram in HdrHistogram's V2 encoding.
    pub fn encode(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Few(histogram) => histogram.encode().into(),
            Self::Encoded(bytes) => bytes.into(),
        }
    }
}

impl Histogram {
    /// Makes an empty histogram whose percentiles are within 0.05% of the true ones.
    pub fn fine() -> Self {
        Self::with_digits(3, FINE_SAMPLES)
    }

    /// Makes an empty histogram whose percentiles are within 0.4% of the true ones. It takes about
    /// 1 KiB for each power of two that its times span.
    pub(crate) fn coarse() -> Self {
        Self::with_digits(COARSE_DIGITS, BATCH)
    }

    fn with_digits(digits: u8, flush_at: usize) -> Self {
        Self {
            digits,
            buckets: None,
            band: Band::default(),
            pending: Vec::new(),
            flush_at,
            sum: 0,
            min: u64::MAX,
            max: 0,
        }
    }

    #[inline]
    pub fn record(&mut self, time: Duration) {
        let nanos = time.as_nanos();
        self.sum += u128::from(nanos);
        self.min = self.min.min(nanos);
        self.max = self.max.max(nanos);
        self.pending.push(nanos);
        if self.pending.len() == self.flush_at {
            self.count_pending();
        }
    }

    #[inline(never)]
    fn count_pending(&mut self) {
        if self.digits != COARSE_DIGITS {
            self.flush();
            return;
        }
        for nanos in self.pending.drain(..) {
            self.band.record(nanos);
        }
    }

    /// Whether every sample is still known exactly.
    fn is_all_pending(&self) -> bool {
        self.buckets.is_none() && self.band.buckets().next().is_none()
    }

    /// Converts the histogram to a form that is small and quick to make.
    pub(crate) fn pack(self) -> Packed {
        if self.count() < BATCH as u64 { Packed::Few(self) } else { Packed::Encoded(self.encode()) }
    }

    /// Adds all the samples of `other`.
    pub(crate) fn add(&mut self, other: &Self) {
        self.sum += other.sum;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        if !other.is_all_pending() {
            return self.flush().add(&*other.all_buckets()).expect("the histogram grows to fit");
        }
        self.pending.extend(&other.pending);
        if self.pending.len() >= self.flush_at {
            self.count_pending();
        }
    }

    /// Adds a histogram in any of HdrHistogram's encodings. Its samples count as the middles of their buckets.
    pub fn add_encoded(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        let other: Buckets =
            Deserializer::new().deserialize(&mut bytes).map_err(|error| error.to_string())?;
        for bucket in other.iter_recorded() {
            let nanos = other.median_equivalent(bucket.value_iterated_to());
            let count = bucket.count_at_value();
            self.flush().record_n(nanos, count).map_err(|error| error.to_string())?;
            self.sum += u128::from(nanos) * u128::from(count);
            self.min = self.min.min(nanos);
            self.max = self.max.max(nanos);
        }
        Ok(())
    }

    /// Restores the exact shortest and longest time, which the encodings do not hold.
    pub fn set_range(&mut self, (shortest, longest): (u64, u64)) {
        self.min = shortest.min(longest);
        self.max = longest;
    }

    /// Returns the shortest and the longest time, in nanoseconds.
    pub fn range(&self) -> (u64, u64) {
        (self.min, self.max)
    }

    /// Returns the histogram in HdrHistogram's V2 encoding.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        V2Serializer::new()
            .serialize(&self.all_buckets(), &mut bytes)
            .expect("writing to memory cannot fail");
        bytes
    }

    /// Returns the number of samples.
    pub(crate) fn count(&self) -> u64 {
        let in_buckets = self.buckets.as_ref().map_or(0, |buckets| buckets.len());
        let in_band: u64 = self.band.buckets().map(|(_, count)| count).sum();
        in_buckets + in_band + self.pending.len() as u64
    }

    /// Computes the mean, the percentiles and the maximum, in milliseconds. The percentiles of
    /// less than one batch are exact, and those of more are the middles of their buckets.
    pub fn summary(&self) -> Latency {
        let count = self.count();
        if count == 0 {
            return Latency::default();
        }
        let quantiles = [0.5, 0.9, 0.99, 0.999];
        let nanos = if !self.is_all_pending() {
            let buckets = self.all_buckets();
            quantiles
                .map(|quantile| self.bucket_midpoint(&buckets, buckets.value_at_quantile(quantile)))
        } else {
            let mut sorted = self.pending.clone();
            sorted.sort_unstable();
            let exact =
                quantiles.map(|quantile| sorted[(quantile * count as f64).ceil() as usize - 1]);
            if sorted.len() < BATCH {
                exact
            } else {
                let layout = empty_buckets(self.digits);
                exact.map(|nanos| self.bucket_midpoint(&layout, nanos))
            }
        };
        let [p50, p90, p99, p999] = nanos.map(|nanos| Some(nanos as f64 / 1e6));
        Latency {
            mean: Some(self.sum as f64 / count as f64 / 1e6),
            p50,
            p90,
            p99,
            p999,
            max: Some(self.max as f64 / 1e6),
        }
    }

    /// Returns each occupied bucket's time in milliseconds and its count, shortest time first.
    pub fn buckets(&self) -> Vec<(f64, u64)> {
        let buckets = self.all_buckets();
        let occupied = buckets.iter_recorded().map(|bucket| {
            let nanos = self.bucket_midpoint(&buckets, bucket.value_iterated_to());
            (nanos as f64 / 1e6, bucket.count_at_value())
        });
        occupied.collect()
    }

    /// Returns the middle of the bucket that holds `nanos`, clamped to the range of the samples.
    /// The clamp makes the result exact when all samples are equal.
    fn bucket_midpoint(&self, buckets: &Buckets, nanos: u64) -> u64 {
        buckets.median_equivalent(nanos).clamp(self.min, self.max)
    }

    /// Moves all other samples into the buckets, which it allocates if need be, and returns the
    /// buckets.
    #[inline(never)]
    fn flush(&mut self) -> &mut Buckets {
        let buckets = self.buckets.get_or_insert_with(|| Box::new(empty_buckets(self.digits)));
        for nanos in self.pending.drain(..) {
            buckets.record(nanos).expect("the histogram grows to fit");
        }
        for (nanos, count) in std::mem::take(&mut self.band).buckets() {
            buckets.record_n(nanos, count).expect("the histogram grows to fit");
        }
        self.flush_at = BATCH;
        self.pending.shrink_to(BATCH);
        buckets
    }

    /// Returns buckets that hold every sample. They are a copy if any samples are pending.
    fn all_buckets(&self) -> Cow<'_, Buckets> {
        match &self.buckets {
            Some(buckets) if self.count() == buckets.len() => Cow::Borrowed(buckets),
            _ => {
                let mut copy = self.clone();
                copy.flush();
                Cow::Owned(*copy.buckets.expect("just settled"))
            }
        }
    }
}

fn empty_buckets(digits: u8) -> Buckets {
    Buckets::new(digits).expect("at most five digits")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_give_the_same_figures_before_and_after_they_are_put_into_buckets() {
        for count in [128, 1000, 1001, 8191] {
            let mut histogram = Histogram::fine();
            for sample in 0..count {
                histogram.record(Duration::from_nanos(sample * sample * 31));
            }
            let before = histogram.summary();
            histogram.flush();
            assert_eq!(before, histogram.summary(), "{count}");
        }
    }

    #[test]
    fn two_parts_add_up_to_the_whole() {
        let of = |samples: std::ops::Range<u64>| {
            let mut histogram = Histogram::fine();
            for sample in samples {
                histogram.record(Duration::from_micros(sample * 7));
            }
            histogram
        };
        for (split, end) in [(0, 5), (5, 5), (5, 10), (100, 200), (5, 1000), (500, 1000)] {
            let mut sum = of(0..split);
            sum.add(&of(split..end));
            assert_eq!(sum.summary(), of(0..end).summary(), "{split} of {end}");
        }
    }

    #[test]
    fn percentiles_are_those_of_the_sorted_sample() {
        for (mut histogram, tolerance) in
            [(Histogram::fine(), 0.0005), (Histogram::coarse(), 0.004)]
        {
            for n in 1..=10_000 {
                histogram.record(Duration::from_micros(n * 7));
            }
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
