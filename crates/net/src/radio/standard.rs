//! The rates and timing of 802.11b and 802.11g.

use crate::{BitRate, Duration};

/// A MAC header (24), an LLC/SNAP header (8) and a checksum (4) around each datagram.
pub const RADIO_OVERHEAD_BYTES: u32 = 36;
pub(super) const RTS_BYTES: u32 = 20;
/// A CTS is as long as an ACK.
pub(super) const REPLY_BYTES: u32 = 14;

pub(super) const SIFS: Duration = Duration::from_micros(10);
/// How long a receiver takes to notice a preamble. Frames that start closer together than this
/// collide, and nobody knows that a frame has begun.
pub(super) const DETECTION: Duration = Duration::from_micros(4);
pub(super) const CW_MAX: u32 = 1023;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    /// DSSS and CCK, with the long preamble.
    B,
    /// ERP-OFDM with the short slot, and no 802.11b stations to protect.
    G,
}

impl Standard {
    /// Each rate in kb/s, with the ratio of signal to noise and interference that it needs, in dB.
    fn table(self) -> &'static [(u64, f64)] {
        match self {
            Self::B => &[(1_000, 4.0), (2_000, 7.0), (5_500, 9.0), (11_000, 12.0)],
            Self::G => &[
                (6_000, 4.0),
                (9_000, 5.0),
                (12_000, 7.0),
                (18_000, 9.0),
                (24_000, 12.0),
                (36_000, 16.0),
                (48_000, 20.0),
                (54_000, 21.0),
            ],
        }
    }

    /// From the slowest.
    pub fn rates(self) -> impl Iterator<Item = BitRate> {
        self.table().iter().map(|&(kbps, _)| BitRate(kbps * 1000))
    }

    pub fn slowest_rate(self) -> BitRate {
        BitRate(self.table()[0].0 * 1000)
    }

    /// # Panics
    /// If the standard has no such rate.
    pub fn required_sinr_db(self, rate: BitRate) -> f64 {
        self.table()
            .iter()
            .find(|&&(kbps, _)| kbps * 1000 == rate.0)
            .expect("a rate of this standard")
            .1
    }

    pub(super) fn slot(self) -> Duration {
        Duration::from_micros(if self == Self::B { 20 } else { 9 })
    }

    pub(super) fn cw_min(self) -> u32 {
        if self == Self::B { 31 } else { 15 }
    }

    fn preamble(self) -> Duration {
        Duration::from_micros(if self == Self::B { 192 } else { 20 })
    }

    pub(super) fn difs(self) -> Duration {
        SIFS + self.slot() * 2
    }

    /// Leaves room for the acknowledgement of a frame that could not be read.
    pub(super) fn eifs(self) -> Duration {
        SIFS + self.airtime(REPLY_BYTES, self.slowest_rate()) + self.difs()
    }

    /// How long after its frame a sender knows that no CTS or ACK has begun.
    pub(super) fn reply_timeout(self) -> Duration {
        SIFS + self.slot() + self.preamble()
    }

    pub fn airtime(self, bytes: u32, rate: BitRate) -> Duration {
        let bits = u64::from(bytes) * 8;
        self.preamble()
            + Duration::from_micros(match self {
                Self::B => (bits * 1_000_000).div_ceil(rate.0),
                // Symbols of 4 µs carry 16 service and 6 tail bits too, and 6 µs of silence follow.
                Self::G => 4 * ((16 + bits + 6) * 250_000).div_ceil(rate.0) + 6,
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_the_standards() {
        let (b, g) = (Standard::B, Standard::G);
        let times = [
            b.difs(),
            b.eifs(),
            b.airtime(1064, BitRate(2_000_000)),
            b.airtime(14, BitRate(11_000_000)),
        ];
        assert_eq!(times, [50, 364, 4448, 203].map(Duration::from_micros));
        let times =
            [g.difs(), g.airtime(14, BitRate(6_000_000)), g.airtime(1536, BitRate(54_000_000))];
        assert_eq!(times, [28, 50, 254].map(Duration::from_micros));
    }
}
