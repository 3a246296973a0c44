//! How strongly a frame arrives, and how strong it must be.
//!
//! The disk is the special case in which all signals are equally strong and any overlap is too much.

use std::f64::consts::PI;

use hopwatch_settings::units::from_decibels;

use super::fading::{Fading, shadow};
use super::reception::Reception;
use crate::{NodeId, Point};

pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// The power of every frame that can be decoded, where all are equally strong.
pub(super) const FULL_POWER: f64 = 1.0;
/// A signal counts as interference as far as their mean is above this share of the noise...
const NEGLIGIBLE_NOISE_SHARE: f64 = 0.25;
/// ...or as far as this many deviations of shadowing and fading could lift them to be sensed.
const DEVIATIONS: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Propagation {
    /// In metres. Beyond `range`, a frame still blocks and destroys others up to `sense_range`.
    Disk {
        range: f64,
        sense_range: f64,
    },
    Physical(Physical),
    /// A list of links says who hears whom, and distance plays no part. Signals are as on the disk.
    Links,
}

/// Powers are in watts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Physical {
    pub(super) path_loss: PathLoss,
    pub(super) tx_power: f64,
    pub(super) noise: f64,
    /// The weakest frame that a receiver tries to decode.
    pub(super) sensitivity: f64,
    /// The total power at which the channel counts as busy.
    pub(super) sense_threshold: f64,
    pub(super) reception: Reception,
    /// The deviation of log-normal shadowing.
    pub(super) shadowing_db: f64,
    pub(super) fading: Option<Fading>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PathLoss {
    pub(super) frequency: f64,
    pub(super) law: Law,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Law {
    FreeSpace,
    /// Free space up to the crossover distance, and the fourth power beyond.
    TwoRay {
        antenna_height: f64,
    },
    /// Free space for the first metre.
    LogDistance {
        exponent: f64,
    },
}

impl PathLoss {
    /// Received over sent power. Distances below a metre count as a metre.
    #[inline]
    pub(super) fn gain(&self, distance_squared: f64) -> f64 {
        let distance_squared = distance_squared.max(1.0);
        let amplitude = SPEED_OF_LIGHT / (4.0 * PI * self.frequency);
        let free_space = amplitude * amplitude / distance_squared;
        match self.law {
            Law::FreeSpace => free_space,
            Law::TwoRay { antenna_height } => {
                let ratio = antenna_height * antenna_height / distance_squared;
                free_space.min(ratio * ratio)
            }
            Law::LogDistance { exponent } => {
                amplitude * amplitude * libm::pow(distance_squared, -exponent / 2.0)
            }
        }
    }

    /// The distance at which the gain has fallen to `gain`, to within a millionth.
    pub(super) fn range_for(&self, gain: f64) -> f64 {
        let mut far = self.rough_range_for(gain);
        let mut near = far / 1.01;
        for _ in 0..20 {
            let middle = (near + far) / 2.0;
            if self.gain(middle * middle) < gain {
                far = middle;
            } else {
                near = middle;
            }
        }
        far
    }

    /// The distance at which the gain has fallen to `gain`, or up to 1% more.
    fn rough_range_for(&self, gain: f64) -> f64 {
        let distances = std::iter::successors(Some(1.0_f64), |distance| Some(distance * 1.01));
        distances.take(3000).find(|distance| self.gain(distance * distance) < gain).unwrap_or(1e13)
    }
}

/// What a receiver needs, in the units of [`Propagation::mean_power`].
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    pub(super) noise: f64,
    pub(super) sensitivity: f64,
    pub(super) sensing: f64,
}

impl Propagation {
    pub(super) fn thresholds(&self) -> Thresholds {
        match *self {
            Self::Disk { .. } | Self::Links => {
                Thresholds { noise: 0.0, sensitivity: FULL_POWER, sensing: 0.5 }
            }
            Self::Physical(Physical { noise, sensitivity, sense_threshold, .. }) => {
                Thresholds { noise, sensitivity, sensing: sense_threshold }
            }
        }
    }

    /// How frames are decoded. On the disk, any overlap destroys a frame, as a very high threshold would.
    pub(super) fn reception(&self) -> Reception {
        match self {
            Self::Disk { .. } | Self::Links => Reception::Threshold { sinr_db: Some(60.0) },
            Self::Physical(physical) => physical.reception,
        }
    }

    #[inline]
    pub(super) fn fading(&self) -> Option<&Fading> {
        match self {
            Self::Disk { .. } | Self::Links => None,
            Self::Physical(physical) => physical.fading.as_ref(),
        }
    }

    /// How far a frame has any effect.
    pub(super) fn reach(&self) -> f64 {
        match *self {
            // A node placed exactly at the range must not be lost to rounding.
            Self::Disk { sense_range, .. } => sense_range * (1.0 + 1e-9),
            Self::Links => f64::INFINITY,
            Self::Physical(Physical {
                path_loss,
                tx_power,
                noise,
                sensitivity,
                sense_threshold,
                shadowing_db,
                fading,
                ..
            }) => {
                let fade_up = fading
                    .map_or(1.0, |Fading { m, .. }| 1.0 + DEVIATIONS / m.sqrt() + DEVIATIONS / m);
                let sensed = sensitivity.min(sense_threshold)
                    / (fade_up * from_decibels(DEVIATIONS * shadowing_db));
                path_loss.rough_range_for(sensed.min(noise * NEGLIGIBLE_NOISE_SHARE) / tx_power)
            }
        }
    }

    /// The power received before fading: in watts with shadowing, or on the disk 1 within `range` and
    /// 0.5 beyond. `key` makes the shadowing of one run differ from another's.
    #[inline(always)]
    pub(super) fn mean_power(
        &self,
        ends: [(NodeId, Point); 2],
        distance_squared: f64,
        key: u64,
    ) -> f64 {
        match self {
            Self::Disk { range, .. } if distance_squared <= range * range * (1.0 + 1e-9) => {
                FULL_POWER
            }
            Self::Disk { .. } => 0.5,
            Self::Links => FULL_POWER,
            Self::Physical(physical) => {
                let power = physical.tx_power * physical.path_loss.gain(distance_squared);
                if physical.shadowing_db == 0.0 {
                    power
                } else {
                    power * from_decibels(physical.shadowing_db * shadow(ends, key))
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loss_db(frequency: f64, law: Law, distance: f64) -> f64 {
        -10.0 * libm::log10(PathLoss { frequency, law }.gain(distance * distance))
    }

    #[test]
    fn path_loss_has_its_textbook_values() {
        assert!((loss_db(2.4e9, Law::FreeSpace, 100.0) - 80.05).abs() < 0.01);
        assert!((loss_db(2.4e9, Law::LogDistance { exponent: 3.0 }, 100.0) - 100.05).abs() < 0.01);
        // At 914 MHz and 1.5 m the crossover is at 86 m, and 40 log(250 / 1.5) = 88.87.
        let two_ray = Law::TwoRay { antenna_height: 1.5 };
        assert_eq!(loss_db(914e6, two_ray, 80.0), loss_db(914e6, Law::FreeSpace, 80.0));
        assert!((loss_db(914e6, two_ray, 250.0) - 88.87).abs() < 0.01);
    }
}
