//! An 802.11 radio, with its settings checked.

use super::channel::ChannelSpec;
use super::coverage::{Coverage, Placed};
use super::propagation::{Physical, Propagation};
use super::standard::Standard;
use crate::{BitRate, Duration, Motion, Seed};

#[derive(Clone, Debug, PartialEq)]
pub struct RadioSpec {
    pub standard: Standard,
    pub data_rate: BitRate,
    /// For broadcasts, RTS and CTS.
    pub basic_rate: BitRate,
    pub ack_rate: BitRate,
    pub rts_cts: bool,
    /// The most attempts at an RTS, or at a frame that needs none.
    pub short_retry_limit: u8,
    /// The most attempts at a frame after a CTS.
    pub long_retry_limit: u8,
    /// How many frames may wait, besides the one being sent.
    pub queue: u32,
    /// The probability that a receiver loses a frame that it would otherwise have decoded.
    pub loss: f64,
    /// From the end of a frame until its receivers act on it.
    pub processing_delay: Duration,
    pub(super) propagation: Propagation,
    /// What a node draws while sending, receiving and idle.
    pub watts: [f64; 3],
    /// The energy that each node starts with, if it is limited.
    pub battery_joules: Option<f64>,
}

impl RadioSpec {
    /// Whether a list of links says who hears whom, instead of the nodes' positions.
    pub fn follows_links(&self) -> bool {
        self.propagation == Propagation::Links
    }

    /// How far a frame of this rate gets without shadowing or fading, in metres.
    pub fn range(&self, rate: BitRate) -> f64 {
        match self.propagation {
            Propagation::Disk { range, .. } => range,
            Propagation::Links => f64::INFINITY,
            Propagation::Physical(Physical {
                path_loss,
                tx_power,
                noise,
                sensitivity,
                reception,
                ..
            }) => {
                let needed = sensitivity.max(noise * reception.usable_sinr(&self.standard, rate));
                path_loss.range_for(needed / tx_power)
            }
        }
    }

    /// Who hears whom among nodes that move in these ways.
    pub(crate) fn coverage_among(&self, motions: &[Motion], seed: Seed) -> Coverage {
        Coverage::Placed(Placed::new(self.propagation, motions, seed))
    }

    /// The part of the settings that is not about medium access.
    pub(crate) fn channel(&self) -> ChannelSpec {
        ChannelSpec {
            propagation: self.propagation,
            loss: self.loss,
            processing_delay: self.processing_delay,
            detection: self.standard.detection,
        }
    }
}
