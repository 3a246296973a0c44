//! The tables of a run directory that say how the defence treated each node, read back.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};

use crate::cells::text_of;

/// The rows of the three tables. A table that the run lacks has none.
#[derive(Default)]
pub(super) struct StoredTrust {
    pub(super) nodes: Vec<StoredNode>,
    pub(super) distrust: Vec<StoredDistrust>,
    /// By node, in the order of time.
    pub(super) scores: BTreeMap<String, Vec<StoredScore>>,
}

/// Part of a row of `nodes.csv`.
#[derive(Deserialize)]
pub(super) struct StoredNode {
    #[serde(deserialize_with = "text")]
    pub(super) node: String,
    #[serde(deserialize_with = "text")]
    pub(super) first_behaviour: String,
    #[serde(deserialize_with = "text")]
    pub(super) behaviour: String,
    #[serde(rename = "honest", deserialize_with = "flag")]
    pub(super) is_honest: bool,
    pub(super) flagged: Option<f64>,
    pub(super) time_to_detect_s: Option<f64>,
}

/// Part of a row of `distrust.csv`.
#[derive(Deserialize)]
pub(super) struct StoredDistrust {
    /// It is empty under public gossip, where the holder is everyone.
    #[serde(deserialize_with = "text")]
    pub(super) holder: String,
    #[serde(deserialize_with = "text")]
    pub(super) subject: String,
    #[serde(deserialize_with = "text")]
    pub(super) holder_behaviour: String,
    pub(super) share_of_time: Option<f64>,
}

/// Part of a row of `scores.csv`.
#[derive(Deserialize)]
pub(super) struct StoredScore {
    pub(super) time_s: f64,
    #[serde(deserialize_with = "text")]
    pub(super) node: String,
    #[serde(deserialize_with = "text")]
    pub(super) behaviour: String,
    #[serde(rename = "honest", deserialize_with = "flag")]
    pub(super) is_honest: bool,
    pub(super) mean_score: Option<f64>,
    pub(super) distrusting: u64,
    pub(super) flagged: Option<f64>,
}

fn text<'de, D: Deserializer<'de>>(cell: D) -> Result<String, D::Error> {
    Ok(text_of(&String::deserialize(cell)?).to_owned())
}

fn flag<'de, D: Deserializer<'de>>(cell: D) -> Result<bool, D::Error> {
    Ok(u8::deserialize(cell)? == 1)
}
