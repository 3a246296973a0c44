//! Quantities as people write them: times, bit rates and probabilities here, and the rest in the submodules.

mod physical;
mod schema;
mod size;

use std::fmt;
use std::marker::PhantomData;

use hopwatch_kernel::{Duration, Instant};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use self::physical::*;
pub use self::size::Size;
use crate::de::refuse;

const SECOND: u64 = 1_000_000_000;
const MAX_TIME: u64 = 100 * 365 * 86_400 * SECOND;
const MAX_RATE: u64 = 1_000_000_000_000_000;

/// What is wrong, and the remedy.
pub type Complaint = (String, String);

/// A value that is written as a number and a unit.
pub trait Quantity: Sized {
    /// How to write this quantity, in words that follow "write" in an error's help.
    const EXPECTED: &'static str;

    /// Makes the quantity from a number that is not negative and its unit, which may be empty.
    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint>;

    /// Returns the negative of this quantity, or `None` if it cannot be negative.
    fn negated(self) -> Option<Self> {
        None
    }

    /// Parses a number followed by its unit, such as `2ms` or `-90 dBm`.
    fn parse(text: &str) -> Result<Self, Complaint> {
        let remedy = || format!("write {}", Self::EXPECTED);
        let text = text.trim();
        if let Some(magnitude) =
            text.strip_prefix(['-', '−']).filter(|rest| !rest.trim_start().starts_with(['-', '−']))
        {
            let negated = Self::parse(magnitude).ok().and_then(Self::negated);
            return negated
                .ok_or_else(|| (format!("`{text}` is negative, or its unit is wrong"), remedy()));
        }
        if text.contains(',') {
            let help = "write decimals with a point, and thousands with no separator";
            return Err((
                format!("the comma in `{text}` could mark decimals or thousands"),
                help.to_owned(),
            ));
        }
        let (number, unit) = Decimal::split(text)
            .ok_or_else(|| (format!("`{text}` does not start with a number"), remedy()))?;
        Self::new(number, unit.trim())
    }
}

/// `digits` × 10^`exponent`, so that "0.1ms" is exactly 100,000 ns.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    digits: u128,
    exponent: i32,
}

impl Decimal {
    /// The number at the start of `text`, and the rest.
    fn split(text: &str) -> Option<(Self, &str)> {
        let text = text.strip_prefix('+').unwrap_or(text);
        let (mantissa, mut rest) = text
            .split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = format!("{whole}{fraction}").parse().ok()?;
        let mut exponent = -i32::try_from(fraction.len()).ok()?;
        if let Some(power) = rest.strip_prefix(['e', 'E']) {
            let sign = usize::from(power.starts_with(['+', '-']));
            let (power, unit) =
                power.split_at(sign + power[sign..].bytes().take_while(u8::is_ascii_digit).count());
            exponent += i32::from(power.parse::<i16>().ok()?);
            rest = unit;
        }
        Some((Self { digits, exponent }, rest))
    }

    /// Multiplies by `factor` and rounds to the nearest whole number, saturating at `u64::MAX`.
    fn times(self, factor: u64) -> u64 {
        let scaled = self.digits.saturating_mul(factor.into());
        let power = 10_u128.saturating_pow(self.exponent.unsigned_abs());
        let whole = if self.exponent >= 0 {
            scaled.saturating_mul(power)
        } else {
            scaled.saturating_add(power / 2) / power
        };
        u64::try_from(whole).unwrap_or(u64::MAX)
    }

    /// Returns the float nearest to this number times 10^`shift`.
    fn to_f64(self, shift: i32) -> f64 {
        format!("{}e{}", self.digits, self.exponent + shift).parse().unwrap_or(f64::INFINITY)
    }
}

/// Builds the complaint about a unit that is missing, or that `Q` does not have.
fn bad_unit<Q: Quantity>(unit: &str) -> Complaint {
    let message = if unit.is_empty() {
        "the unit is missing".to_owned()
    } else {
        format!("unknown unit `{unit}`")
    };
    (message, format!("write {}", Q::EXPECTED))
}

/// A time with its unit, such as `"2ms"`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub Duration);

impl Time {
    #[doc(hidden)]
    pub const fn millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis))
    }

    #[doc(hidden)]
    pub fn instant(self) -> Instant {
        Instant::ZERO + self.0
    }
}

impl Quantity for Time {
    const EXPECTED: &'static str =
        "a time in quotes with a unit (ns, us, ms, s, min, h, d), such as \"2ms\"";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        let nanos = number.times(match &*unit.to_lowercase() {
            "" if number.digits == 0 => 0,
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => 1,
            "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => 1_000,
            "ms" | "msec" | "millisecond" | "milliseconds" => 1_000_000,
            "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
            "min" | "mins" | "minute" | "minutes" => 60 * SECOND,
            "h" | "hr" | "hour" | "hours" => 3_600 * SECOND,
            "d" | "day" | "days" => 86_400 * SECOND,
            _ => return Err(bad_unit::<Self>(unit)),
        });
        match nanos {
            0 if number.digits > 0 => Err((
                "this time is shorter than the clock's step".into(),
                "use at least \"1ns\"".into(),
            )),
            0..=MAX_TIME => Ok(Self(Duration::from_nanos(nanos))),
            _ => Err(("this time is too long".into(), "the limit is 100 years".into())),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Bits per second, at least 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BitRate(pub u64);

impl BitRate {
    /// The time to send `bytes`, rounded up so that no frame is instant.
    #[inline]
    pub fn time_for(self, bytes: u32) -> Duration {
        Duration::from_nanos((u64::from(bytes) * 8_000_000_000).div_ceil(self.0))
    }
}

impl Quantity for BitRate {
    const EXPECTED: &'static str =
        "a rate in quotes with a unit (bps, kbps, Mbps, Gbps), such as \"2Mbps\"";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        let prefixes = [
            (['k', 'K'], 1_000),
            (['m', 'M'], 1_000_000),
            (['g', 'G'], SECOND),
            (['t', 'T'], 1_000 * SECOND),
        ];
        let prefixed = prefixes
            .into_iter()
            .find_map(|(letters, factor)| Some((unit.strip_prefix(letters)?, factor)));
        let (base, factor) = prefixed.unwrap_or((unit, 1));
        let spells_bits =
            ["bit", "bits", "bit/s", "bits/s", "bitps"].contains(&&*base.to_lowercase());
        if !spells_bits && !["bps", "b/s"].contains(&base) {
            let unclear = ["b", "bps", "b/s"].contains(&&*base.to_lowercase());
            let help = "write bits per second, as in \"2Mbps\" or \"2 Mbit/s\"; one byte per second is 8bps";
            return Err(if unclear {
                (format!("`{unit}` could mean bits or bytes"), help.into())
            } else {
                bad_unit::<Self>(unit)
            });
        }
        match number.times(factor) {
            bits @ 1..=MAX_RATE => Ok(Self(bits)),
            _ => Err((
                "this rate is out of range".into(),
                "use a rate from \"1bps\" to \"1000Tbps\"".into(),
            )),
        }
    }
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bits = self.0;
        let (prefix, scale) = [("G", SECOND), ("M", 1_000_000), ("k", 1_000)]
            .into_iter()
            .find(|&(_, scale)| bits >= scale)
            .unwrap_or(("", 1));
        write!(f, "{}{prefix}bps", bits as f64 / scale as f64)
    }
}

/// A probability or a share, such as `0.1` or `"10%"`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Probability(pub f64);

impl Probability {
    /// The loss of a link that delivers this share of its frames.
    #[doc(hidden)]
    pub fn complement_of(share: f64) -> Self {
        Self(1.0 - share)
    }
}

impl Quantity for Probability {
    const EXPECTED: &'static str =
        "a number from 0 to 1, such as 0.1, or a percentage in quotes, such as \"10%\"";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        let value = match unit {
            "" => number.to_f64(0),
            "%" => number.to_f64(-2),
            _ => return Err(bad_unit::<Self>(unit)),
        };
        if value <= 1.0 {
            return Ok(Self(value));
        }
        let percent = if unit.is_empty() && value <= 100.0 {
            format!("; for {value} percent, write \"{value}%\"")
        } else {
            String::new()
        };
        Err((
            format!("a probability cannot be {value}"),
            format!("write a number from 0 to 1{percent}"),
        ))
    }
}

/// Reads a quantity from a string, or from a bare number, which few quantities allow.
pub struct QuantityVisitor<Q>(pub PhantomData<Q>);

impl<Q: Quantity> Visitor<'_> for QuantityVisitor<Q> {
    type Value = Q;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Q::EXPECTED)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Q, E> {
        Q::parse(text).map_err(|(message, remedy)| refuse(message, remedy))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Q, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Q, E> {
        self.visit_str(&format!("{number:?}"))
    }
}

/// Implements `Deserialize` for each quantity through [`QuantityVisitor`].
macro_rules! deserialize_quantities {
    ($($quantity:ty),*) => {$(
        impl<'de> Deserialize<'de> for $quantity {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(QuantityVisitor(PhantomData))
            }
        }
    )*};
}

/// Implements `Debug` and `Serialize` for each quantity through its `Display`, which has the unit.
macro_rules! print_with_unit {
    ($($quantity:ty),*) => {$(
        impl fmt::Debug for $quantity {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl Serialize for $quantity {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}

deserialize_quantities!(
    Time,
    BitRate,
    Size,
    Probability,
    Distance,
    Speed,
    Frequency,
    Angle,
    Decibels,
    Power,
    Energy,
    Coordinate
);
print_with_unit!(Time, BitRate, Size, Distance, Speed, Frequency, Angle, Decibels, Power, Energy);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn usual_spellings_are_exact() {
        for text in ["250us", "250 µs", "0.25ms", " .25 ms ", "2.5e-4s", "250000 nanoseconds"] {
            assert_eq!(Time::parse(text), Ok(Time(Duration::from_micros(250))), "{text}");
        }
        for text in ["2Mbps", "2 Mbit/s", "2mbps", "2000kb/s", "0.002Gbps", "2e6 bps", "2MBit"] {
            assert_eq!(BitRate::parse(text), Ok(BitRate(2_000_000)), "{text}");
        }
        for text in ["0.07", "7%", "7 %", "7e-2"] {
            assert_eq!(Probability::parse(text), Ok(Probability(0.07)), "{text}");
        }
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_cause() {
        for (text, cause) in [
            ("2MB/s", "bits or bytes"),
            ("2mb", "bits or bytes"),
            ("1,000bps", "comma"),
            ("2", "unit is missing"),
            ("0bps", "range"),
        ] {
            assert!(BitRate::parse(text).unwrap_err().0.contains(cause), "{text}");
        }
        for (text, cause) in [
            ("5m", "unknown unit"),
            ("-1s", "negative"),
            ("1e30s", "too long"),
            ("0.1ns", "shorter"),
            ("1.2.3s", "number"),
        ] {
            assert!(Time::parse(text).unwrap_err().0.contains(cause), "{text}");
        }
    }

    proptest! {
        #[test]
        fn what_is_printed_is_read_back_exactly(nanos in 0..MAX_TIME, bits in 1..MAX_RATE, shift in 0..50u32, share in 0.0..1.0f64) {
            let time = Time(Duration::from_nanos(nanos >> shift));
            let rate = BitRate((bits >> shift).max(1));
            prop_assert_eq!(Time::parse(&time.to_string()), Ok(time));
            prop_assert_eq!(BitRate::parse(&rate.to_string()), Ok(rate));
            prop_assert_eq!(Probability::parse(&format!("{share:?}")), Ok(Probability(share)));
        }

        #[test]
        fn no_text_is_read_as_more_than_the_limit(text in "[0-9.eE+-]{0,45} ?(s|ms|h|é|%)?") {
            prop_assert!(Time::parse(&text).map_or(true, |time| time.0.as_nanos() <= MAX_TIME));
            prop_assert!(Probability::parse(&text).map_or(true, |share| (0.0..=1.0).contains(&share.0)));
        }
    }
}
