//! Distances, speeds, powers and the like, each held in its SI unit.

use std::fmt;

use super::{Complaint, Decimal, Quantity, bad_unit};

/// Defines a quantity from its units, each with its factor. The first is the one that is printed.
macro_rules! linear_quantities {
    ($($(#[$doc:meta])* $visibility:vis $name:ident, $expected:literal, [$first:literal $(, $unit:literal => $factor:expr)*];)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, PartialOrd)]
        $visibility struct $name($visibility f64);

        impl Quantity for $name {
            const EXPECTED: &'static str = $expected;

            fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
                let factor = match unit {
                    $first => 1.0,
                    $($unit => $factor,)*
                    "" if number.digits == 0 => 0.0,
                    _ => return Err(bad_unit::<Self>(unit)),
                };
                finite(number.to_f64(0) * factor).map(Self)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}{}", Plain(self.0), $first)
            }
        }
    )*};
}

linear_quantities! {
    /// A distance in metres, written with its unit, such as `"250m"`.
    pub Distance, "a distance in quotes with a unit (m, km), such as \"250m\"", ["m", "km" => 1e3, "cm" => 1e-2];
    pub Speed, "a speed in quotes with a unit (m/s, km/h), such as \"10m/s\"", ["m/s", "km/h" => 1.0 / 3.6, "kmh" => 1.0 / 3.6];
    /// Held in gigahertz.
    pub Frequency, "a frequency in quotes with a unit (MHz, GHz), such as \"2.4GHz\"", ["GHz", "MHz" => 1e-3, "kHz" => 1e-6, "Hz" => 1e-9];
    /// Held in degrees.
    pub Angle, "an angle in quotes with a unit (deg, rad), such as \"30deg\"", ["deg", "°" => 1.0, "rad" => 180.0 / std::f64::consts::PI];
    pub Decibels, "a ratio in quotes, such as \"6dB\"", ["dB", "db" => 1.0];
}

/// Turns decibels into a plain ratio.
pub fn from_decibels(decibels: f64) -> f64 {
    libm::exp10(decibels / 10.0)
}

/// Kept in the kind of unit that it was written in, so that it is printed as it was read.
#[derive(Clone, Copy, PartialEq)]
pub enum Power {
    Watts(f64),
    Dbm(f64),
}

impl Power {
    pub fn watts(self) -> f64 {
        match self {
            Self::Watts(watts) => watts,
            Self::Dbm(dbm) => from_decibels(dbm - 30.0),
        }
    }
}

impl Quantity for Power {
    const EXPECTED: &'static str = "a power in quotes with a unit (dBm, mW, W), such as \"16dBm\"";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        match unit {
            "dBm" | "dbm" => finite(number.to_f64(0)).map(Self::Dbm),
            "W" => finite(number.to_f64(0)).map(Self::Watts),
            "mW" => finite(number.to_f64(-3)).map(Self::Watts),
            "" if number.digits == 0 => Ok(Self::Watts(0.0)),
            _ => Err(bad_unit::<Self>(unit)),
        }
    }

    fn negated(self) -> Option<Self> {
        if let Self::Dbm(dbm) = self { Some(Self::Dbm(-dbm)) } else { None }
    }
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Watts(watts) => write!(f, "{}W", Plain(watts)),
            Self::Dbm(dbm) => write!(f, "{}dBm", Plain(dbm)),
        }
    }
}

/// An energy in joules, written with its unit, such as `"500J"`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Energy(pub f64);

impl Quantity for Energy {
    const EXPECTED: &'static str =
        "an energy in quotes with a unit (mJ, J, kJ, mWh, Wh), such as \"500J\"";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        let joules = match unit {
            "mJ" => number.to_f64(-3),
            "J" => number.to_f64(0),
            "kJ" => number.to_f64(3),
            "mWh" => number.to_f64(0) * 3.6,
            "Wh" => number.to_f64(0) * 3600.0,
            "mAh" | "mah" => return Err(charge_is_not_energy(number, "mAh", "mWh")),
            "Ah" => return Err(charge_is_not_energy(number, "Ah", "Wh")),
            "" if number.digits == 0 => 0.0,
            _ => return Err(bad_unit::<Self>(unit)),
        };
        finite(joules).map(Self)
    }
}

impl fmt::Display for Energy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}J", Plain(self.0))
    }
}

/// Batteries are sold by their charge, so the remedy converts it at the voltage of a lithium cell.
fn charge_is_not_energy(charge: Decimal, unit: &str, energy_unit: &str) -> Complaint {
    let energy = Decimal { digits: charge.digits.saturating_mul(37), ..charge }.to_f64(-1);
    let help = format!(
        "multiply it by the battery's voltage: at 3.7 V, {}{unit} is \"{}{energy_unit}\"",
        Plain(charge.to_f64(0)),
        Plain(energy)
    );
    (format!("`{unit}` is a unit of charge, and this needs an energy"), help)
}

/// One coordinate of a position. A bare number is in metres, as in every movement file.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Coordinate(pub f64);

impl Quantity for Coordinate {
    const EXPECTED: &'static str = "a number of metres";

    fn new(number: Decimal, unit: &str) -> Result<Self, Complaint> {
        Distance::new(number, if unit.is_empty() { "m" } else { unit })
            .map(|distance| Self(distance.0))
    }

    fn negated(self) -> Option<Self> {
        Some(Self(-self.0))
    }
}

/// Refuses a value above 1e12, which includes infinity.
fn finite(value: f64) -> Result<f64, Complaint> {
    if value <= 1e12 {
        Ok(value)
    } else {
        Err(("this number is too large".into(), "the limit is 1e12".into()))
    }
}

/// The shortest text that reads back exactly, with no needless `.0`.
struct Plain(f64);

impl fmt::Display for Plain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{:?}", self.0);
        f.write_str(text.strip_suffix(".0").unwrap_or(&text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_convert_and_print_back() {
        assert_eq!(
            (Distance::parse("1.5 km"), Speed::parse("72km/h")),
            (Ok(Distance(1500.0)), Ok(Speed(20.0)))
        );
        assert!((Power::parse("-30 dBm").unwrap().watts() - 1e-6).abs() < 1e-18);
        assert_eq!(
            ["-82dBm", "100mW", "1e-13W"].map(|text| Power::parse(text).unwrap().to_string()),
            ["-82dBm", "0.1W", "1e-13W"]
        );
        assert!(Power::parse("-1W").is_err() && Distance::parse("250").is_err());
        assert_eq!(Coordinate::parse("-20"), Ok(Coordinate(-20.0)));
    }

    #[test]
    fn every_unit_of_energy_gives_joules() {
        for text in ["1800J", "1.8 kJ", "1800000mJ", "0.5Wh", "500mWh"] {
            assert_eq!(Energy::parse(text).unwrap().to_string(), "1800J", "{text}");
        }
    }
}
