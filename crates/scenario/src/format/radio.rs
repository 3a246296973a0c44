//! `[radio]`.

use serde::{Deserialize, Serialize};

use crate::units::{Decibels, Distance, Frequency, Power, Probability, Rate};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Radio {
    pub(crate) standard: Option<StandardName>,
    pub(crate) data_rate: Option<Rate>,
    pub(crate) basic_rate: Option<Rate>,
    pub(crate) ack_rate: Option<Rate>,
    pub(crate) rts_cts: Option<bool>,
    pub(crate) short_retry_limit: Option<u8>,
    pub(crate) long_retry_limit: Option<u8>,
    pub(crate) queue: Option<u32>,
    pub(crate) loss: Option<Probability>,
    pub(crate) propagation: Option<PropagationKind>,
    pub(crate) range: Option<Distance>,
    pub(crate) sense_range: Option<Distance>,
    pub(crate) tx_power: Option<Power>,
    pub(crate) sensitivity: Option<Power>,
    pub(crate) noise: Option<Power>,
    pub(crate) sinr: Option<Decibels>,
    pub(crate) frequency: Option<Frequency>,
    pub(crate) antenna_height: Option<Distance>,
    pub(crate) exponent: Option<f64>,
    pub(crate) shadowing: Option<Decibels>,
    pub(crate) nakagami: Option<f64>,
    pub(crate) power: Option<PowerDraw>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum StandardName {
    #[serde(rename = "802.11b")]
    B,
    #[serde(rename = "802.11g")]
    G,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PropagationKind {
    Disk,
    FreeSpace,
    TwoRay,
    LogDistance,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PowerDraw {
    pub(crate) sending: Option<Power>,
    pub(crate) receiving: Option<Power>,
    pub(crate) idle: Option<Power>,
}
