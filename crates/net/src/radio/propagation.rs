//! How strongly a frame arrives, and how strong it must be.
//!
//! The disk is the special case in which all signals are equally strong and any overlap is too much.

use std::f64::consts::{PI, TAU};

use crate::{NodeId, Point, Stream};

pub(super) const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Shadowing between two nodes is drawn anew when one of them enters another square of this side.
const SHADOW_CELL: f64 = 20.0;
/// Signals are followed as far as their mean is above this share of the noise...
const NEGLIGIBLE_NOISE_SHARE: f64 = 0.25;
/// ...or as far as this many deviations of shadowing and fading could lift them to be sensed.
const DEVIATIONS: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Propagation {
    /// In metres. Beyond `range`, a frame still blocks and destroys others up to `sense_range`.
    Disk {
        range: f64,
        sense_range: f64,
    },
    Physical(Physical),
}

/// Powers are in watts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Physical {
    pub path_loss: PathLoss,
    pub tx_power: f64,
    pub noise: f64,
    /// The weakest frame that a receiver tries to read.
    pub sensitivity: f64,
    /// The total power at which the channel counts as busy.
    pub sense_threshold: f64,
    /// One required ratio, in dB, in place of each rate's own.
    pub sinr_db: Option<f64>,
    /// The deviation of log-normal shadowing.
    pub shadowing_db: f64,
    /// Nakagami's m. 1 is Rayleigh fading.
    pub fading: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathLoss {
    pub frequency: f64,
    pub law: Law,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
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

pub fn from_decibels(decibels: f64) -> f64 {
    libm::exp10(decibels / 10.0)
}

impl PathLoss {
    /// Received over sent power. Distances below a metre count as a metre.
    #[inline]
    pub fn gain(&self, distance_squared: f64) -> f64 {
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

    /// The distance at which the gain has fallen to `gain`, or a little more.
    fn distance_for(&self, gain: f64) -> f64 {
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
            Self::Disk { .. } => Thresholds { noise: 0.0, sensitivity: 1.0, sensing: 0.5 },
            Self::Physical(Physical { noise, sensitivity, sense_threshold, .. }) => {
                Thresholds { noise, sensitivity, sensing: sense_threshold }
            }
        }
    }

    /// The ratio that a frame needs, given what its rate would need.
    pub(super) fn required_sinr(&self, rate_needs_db: f64) -> f64 {
        match self {
            Self::Disk { .. } => 1e6,
            Self::Physical(physical) => from_decibels(physical.sinr_db.unwrap_or(rate_needs_db)),
        }
    }

    /// How far a frame has any effect.
    pub(super) fn reach(&self) -> f64 {
        match *self {
            // A node placed exactly at the range must not be lost to rounding.
            Self::Disk { sense_range, .. } => sense_range * (1.0 + 1e-9),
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
                let fade_up = fading.map_or(1.0, |m| 1.0 + DEVIATIONS / m.sqrt() + DEVIATIONS / m);
                let sensed = sensitivity.min(sense_threshold)
                    / (fade_up * from_decibels(DEVIATIONS * shadowing_db));
                path_loss.distance_for(sensed.min(noise * NEGLIGIBLE_NOISE_SHARE) / tx_power)
            }
        }
    }

    /// With shadowing, before fading. `key` makes the shadows of one run differ from another's.
    #[inline(always)]
    pub(super) fn mean_power(
        &self,
        ends: [(NodeId, Point); 2],
        distance_squared: f64,
        key: u64,
    ) -> f64 {
        match self {
            Self::Disk { range, .. } if distance_squared <= range * range * (1.0 + 1e-9) => 1.0,
            Self::Disk { .. } => 0.5,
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

    #[inline]
    pub(super) fn fade(&self, mean_power: f64, stream: &mut Stream) -> f64 {
        match *self {
            Self::Physical(Physical { fading: Some(m), .. }) => mean_power * stream.gamma(m) / m,
            _ => mean_power,
        }
    }

    /// The probability that fading leaves a signal at least `needed`.
    pub(super) fn survival(&self, mean_power: f64, needed: f64) -> f64 {
        match *self {
            Self::Physical(Physical { fading: Some(m), .. }) => {
                gamma_tail(m, m * needed / mean_power)
            }
            _ => f64::from(mean_power >= needed),
        }
    }
}

/// A standard normal value that is the same both ways, and for as long as neither end moves far.
///
/// It is a hash and not a stream, because it must not depend on the order in which it is asked for.
fn shadow(ends: [(NodeId, Point); 2], key: u64) -> f64 {
    let mix = |state: u64, word: u64| {
        let state = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    };
    let cell = |coordinate: f64| (coordinate / SHADOW_CELL).floor() as i64 as u64;
    let [a, b] =
        ends.map(|(node, at)| [node.0.into(), cell(at.x), cell(at.y)].into_iter().fold(key, mix));
    let bits = mix(a.min(b), a.max(b));
    let uniform = |bits: u32| (f64::from(bits) + 0.5) / (1_u64 << 32) as f64;
    (-2.0 * libm::log(uniform((bits >> 32) as u32))).sqrt() * libm::cos(TAU * uniform(bits as u32))
}

/// The probability that a gamma variable of this shape, and scale 1, exceeds `x`.
fn gamma_tail(shape: f64, x: f64) -> f64 {
    if x > 10.0 * shape + 40.0 {
        return 0.0;
    }
    let first = libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0));
    let terms = (1..)
        .scan(first, |term, k| Some(std::mem::replace(term, *term * x / (shape + f64::from(k)))));
    (1.0 - terms.take((2.0 * x) as usize + 60).sum::<f64>()).max(0.0)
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

    #[test]
    fn the_gamma_tail_has_its_closed_forms() {
        for x in [0.01, 1.0, 7.0, 45.0] {
            assert!((gamma_tail(1.0, x) - libm::exp(-x)).abs() < 1e-9);
            assert!((gamma_tail(3.0, x) - libm::exp(-x) * (1.0 + x + x * x / 2.0)).abs() < 1e-9);
            assert!((gamma_tail(0.5, x) - libm::erfc(x.sqrt())).abs() < 1e-9);
        }
    }

    #[test]
    fn shadows_are_standard_normal_and_the_same_both_ways() {
        let end = |node: u32| (NodeId(node), Point { x: f64::from(node % 7) * 30.0, y: 0.0 });
        let shadows: Vec<f64> = (1..=40_000).map(|node| shadow([end(0), end(node)], 5)).collect();
        assert_eq!(shadows[8], shadow([end(9), end(0)], 5));
        assert!((shadows.iter().sum::<f64>() / 4e4).abs() < 4.0 / 200.0);
        assert!(
            (shadows.iter().map(|shadow| shadow * shadow).sum::<f64>() / 4e4 - 1.0).abs()
                < 4.0 * 2.0_f64.sqrt() / 200.0
        );
    }
}
