//! Frame after frame has the fate that a real link's trace lists.

use std::sync::Arc;

use hopwatch_settings::{Checked, Scope, required};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{LossModel, LossSource};
use crate::{Instant, Stream};

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// The output of ping, or a 0 or 1 for each packet.
    file: Option<String>,
    /// States the format of `file`, instead of detecting it.
    format: Option<String>,
}

impl Settings {
    pub(super) fn model(&mut self, scope: &mut Scope, (): ()) -> Checked<LossSource> {
        required(&scope.key("file"), &self.file, "file = \"ping.txt\"").map(LossSource::TraceFile)
    }
}

/// Whether each packet of a real link was lost. At its end, it starts again.
#[derive(Clone, Debug, PartialEq)]
pub struct LossTrace {
    lost: Arc<Vec<bool>>,
    mean: f64,
    /// The entry that the next frame takes.
    position: usize,
}

impl LossTrace {
    /// `None` if `lost` is empty.
    pub fn new(lost: Vec<bool>) -> Option<Self> {
        let mean = lost.iter().filter(|&&lost| lost).count() as f64 / lost.len() as f64;
        (!lost.is_empty()).then(|| Self { lost: Arc::new(lost), mean, position: 0 })
    }

    pub fn lost(&self) -> &[bool] {
        &self.lost
    }
}

impl LossModel for LossTrace {
    fn mean(&self, _bytes: u32) -> f64 {
        self.mean
    }

    fn loses(&mut self, _bytes: u32, _now: Instant, _random: &mut Stream) -> bool {
        let is_lost = self.lost[self.position];
        self.position = (self.position + 1) % self.lost.len();
        is_lost
    }
}
