//! The buckets of a histogram with two significant digits, kept only from the shortest time to the
//! longest. HdrHistogram keeps every bucket from zero, which for each of thousands of flows is
//! more memory than their packets take.

/// Each power of two is split into 2⁷ buckets, as HdrHistogram splits it for two digits.
const BITS: u32 = 7;

#[derive(Clone, Debug, Default)]
pub(crate) struct Band {
    /// The number of the bucket that `counts` starts with.
    first: usize,
    counts: Vec<u64>,
}

impl Band {
    pub(crate) fn record(&mut self, nanos: u64) {
        let bucket = bucket_of(nanos);
        if self.counts.is_empty() {
            self.first = bucket;
        } else if bucket < self.first {
            self.counts.splice(..0, std::iter::repeat_n(0, self.first - bucket));
            self.first = bucket;
        }
        let position = bucket - self.first;
        if position >= self.counts.len() {
            self.counts.resize(position + 1, 0);
        }
        self.counts[position] += 1;
    }

    /// The shortest time of each occupied bucket, with its count.
    pub(crate) fn buckets(&self) -> impl Iterator<Item = (u64, u64)> {
        let numbered = (self.first..).zip(self.counts.iter().copied());
        numbered.filter(|&(_, count)| count > 0).map(|(bucket, count)| (start_of(bucket), count))
    }
}

fn bucket_of(nanos: u64) -> usize {
    let dropped_bits = nanos.max(1).ilog2().saturating_sub(BITS);
    ((u64::from(dropped_bits) << BITS) + (nanos >> dropped_bits)) as usize
}

fn start_of(bucket: usize) -> u64 {
    let dropped_bits = (bucket >> BITS).saturating_sub(1);
    ((bucket - (dropped_bits << BITS)) as u64) << dropped_bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn its_buckets_are_those_of_hdr_histogram() {
        let peer = hdrhistogram::Histogram::<u64>::new(2).unwrap();
        for nanos in (0..2000).chain((1..4000).map(|step: u64| step.pow(5))) {
            assert_eq!(start_of(bucket_of(nanos)), peer.lowest_equivalent(nanos), "{nanos}");
        }
    }
}
