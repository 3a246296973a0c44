//! `[[flow]]` and `[traffic]`.

use serde::{Deserialize, Serialize};

use super::NodeRef;
use crate::units::{Rate, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PatternKind {
    Cbr,
    Poisson,
    OnOff,
    Saturating,
}

/// The keys that say what a source sends, in whichever table they stand.
pub(crate) struct SourceKeys<'a> {
    pub(crate) pattern: &'a mut Option<PatternKind>,
    pub(crate) packets_per_s: &'a mut Option<f64>,
    pub(crate) rate: &'a mut Option<Rate>,
    pub(crate) on: &'a mut Option<Time>,
    pub(crate) off: &'a mut Option<Time>,
    pub(crate) payload: &'a mut Option<u32>,
    pub(crate) start: &'a mut Option<Time>,
    pub(crate) stop: &'a mut Option<Time>,
}

/// Adds the [`SourceKeys`] to a table. `serde(flatten)` would let unknown keys through.
macro_rules! with_source_keys {
    (struct $table:ident { $($own:tt)* }) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $table {
            $($own)*
            pattern: Option<PatternKind>,
            packets_per_s: Option<f64>,
            rate: Option<Rate>,
            on: Option<Time>,
            off: Option<Time>,
            payload: Option<u32>,
            start: Option<Time>,
            stop: Option<Time>,
        }

        impl $table {
            pub(crate) fn source_keys(&mut self) -> SourceKeys<'_> {
                let Self { pattern, packets_per_s, rate, on, off, payload, start, stop, .. } = self;
                SourceKeys { pattern, packets_per_s, rate, on, off, payload, start, stop }
            }
        }
    };
}

with_source_keys! {
    struct Flow {
        pub(crate) from: NodeRef,
        pub(crate) to: NodeRef,
    }
}

with_source_keys! {
    struct Traffic {
        pub(crate) file: Option<String>,
        pub(crate) random_flows: Option<u32>,
    }
}
