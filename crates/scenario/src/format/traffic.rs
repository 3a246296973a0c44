//! `[[flow]]` and `[traffic]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::NodeRef;
use crate::units::{Rate, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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
        #[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $table {
            $($own)*
            /// When packets leave. Default: `"cbr"`
            pattern: Option<PatternKind>,
            /// The pace; for `on-off`, while on.
            packets_per_s: Option<f64>,
            /// Instead of `packets_per_s`: payload bits per second.
            rate: Option<Rate>,
            /// For `on-off`: the mean of the exponential time on.
            on: Option<Time>,
            /// For `on-off`: that of the time off.
            off: Option<Time>,
            /// Bytes, up to 65,000. Default: `512`
            payload: Option<u32>,
            /// When the first packet may leave. Default: `"0s"`
            start: Option<Time>,
            /// No packet leaves from then on. Default: the end of the run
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
        /// The source.
        pub(crate) from: NodeRef,
        /// The destination.
        pub(crate) to: NodeRef,
    }
}

with_source_keys! {
    struct Traffic {
        /// A table of flows, cbrgen's Tcl, or messages of The ONE.
        pub(crate) file: Option<String>,
        /// How many flows to draw between random nodes. The keys below are for these.
        pub(crate) random_flows: Option<u32>,
    }
}
