//! `[watchdog]`: who observes the relays, and how they are judged.

use hopwatch_game::Norm;
use hopwatch_net::Duration;
use hopwatch_settings::units::{Probability, Time};
use hopwatch_settings::{Checked, Checker, Problem, positive, spelled, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rule::{NormName, NormSetting};
use crate::{Surroundings, TrustScheme};

/// The least default timeout when the traffic is flows, whose packets wait in queues.
const FLOWS_TIMEOUT: Time = Time::millis(500);
/// On a shared channel, an honest relay often goes unheard.
const RADIO_TOLERANCE: Probability = Probability(0.5);
const WINDOW: u32 = 10;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Watchdog")]
pub struct WatchdogSettings {
    /// What the previous hop sees. With `none` there is no watchdog, and keys that need one are idle.
    kind: WatchdogKind,
    /// For `overhear` and `two-hop-ack`: how long it waits.
    #[schemars(extend("x-default" = format!("four times the slowest hop, or eight for `two-hop-ack`; with flows, at least {}", spelled(FLOWS_TIMEOUT))))]
    timeout: Option<Time>,
    /// For those two: the share of a relay's latest packets that may go unheard. Not for `beta` or `adaptive`.
    #[schemars(extend("x-default" = format!("none; {} on the radio", spelled(RADIO_TOLERANCE))))]
    tolerance: Option<Probability>,
    /// How many packets that share is of, up to 64.
    #[schemars(extend("x-default" = format!("{}; one packet with no tolerance", spelled(WINDOW))))]
    window: Option<u32>,
    /// A reputation rule's name, or a table of verdicts.
    rule: NormSetting,
}

impl Default for WatchdogSettings {
    fn default() -> Self {
        Self {
            kind: WatchdogKind::Overhear,
            timeout: None,
            tolerance: None,
            window: None,
            rule: NormSetting::Named(NormName::SimpleStanding),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum WatchdogKind {
    Oracle,
    Receiver,
    Overhear,
    TwoHopAck,
    None,
}

#[derive(Clone, Copy, Debug)]
pub enum WatchdogSpec {
    Ideal(Sight),
    /// The witness waits for a sign that the relay has forwarded each packet.
    Waiting(WaitingSpec),
}

impl WatchdogSpec {
    /// How a witness waits, unless it is idealised.
    pub(crate) fn waiting(self) -> Option<WaitingSpec> {
        if let Self::Waiting(waiting) = self { Some(waiting) } else { None }
    }
}

/// What shows a witness that its relay has forwarded a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    /// It overhears the relay.
    Transmission,
    /// The node after the relay says so.
    TwoHopAck,
}

/// What an idealised watchdog can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sight {
    /// The relay's true decision.
    Decision,
    /// Only whether the packet reached the next node, so any loss looks like a drop.
    Outcome,
}

#[derive(Clone, Copy, Debug)]
pub struct WaitingSpec {
    pub(crate) sign: Sign,
    pub timeout: Duration,
    /// The share of a relay's last `window` packets that may go unheard.
    pub(super) tolerance: f64,
    pub(super) window: u32,
    /// Every verdict waits for the timeout, so that a scheme sees them in the order of the packets.
    pub(super) judges_in_order: bool,
    pub(super) notices_late_relaying: bool,
}

impl WatchdogSettings {
    /// Whether the table switches the watchdog off.
    pub fn is_none(&self) -> bool {
        self.kind == WatchdogKind::None
    }

    pub(crate) fn norm(&self) -> Norm {
        self.rule.norm()
    }

    /// Checks the settings, and fills in the defaults that depend on the surroundings.
    pub(crate) fn check(
        &mut self,
        checker: &mut Checker,
        scheme: &TrustScheme,
        surroundings: Surroundings,
    ) -> Checked<WatchdogSpec> {
        let sign = match self.kind {
            WatchdogKind::Oracle => return Ok(ideal(checker, Sight::Decision)),
            WatchdogKind::Receiver => return Ok(ideal(checker, Sight::Outcome)),
            WatchdogKind::None => unreachable!("a scenario drops a watchdog that is switched off"),
            WatchdogKind::Overhear => Sign::Transmission,
            WatchdogKind::TwoHopAck => Sign::TwoHopAck,
        };
        if sign == Sign::TwoHopAck && surroundings.has_exchange {
            let message = "the receivers of the pairwise exchange send no acknowledgements";
            return Err(Problem::new("watchdog.kind", message, "use `receiver` or `overhear`"));
        }
        let mut spec = WaitingSpec {
            sign,
            timeout: self.timeout(checker, sign, surroundings)?,
            tolerance: 0.0,
            window: 1,
            judges_in_order: false,
            notices_late_relaying: false,
        };
        if let Some(graded) = scheme.graded() {
            let because = "with this trust scheme, which weighs every packet itself";
            checker.ignore("watchdog", &["tolerance", "window"], because);
            spec.judges_in_order = !surroundings.has_exchange;
            spec.notices_late_relaying = graded.watches_all_relaying;
        } else {
            spec.tolerance = self.tolerance(checker, surroundings);
            let default_window = if spec.tolerance > 0.0 { WINDOW } else { 1 };
            let window = *self.window.get_or_insert(default_window);
            spec.window = within("watchdog.window", window, 1..=64)?;
        }
        Ok(WatchdogSpec::Waiting(spec))
    }

    fn timeout(
        &mut self,
        checker: &mut Checker,
        sign: Sign,
        surroundings: Surroundings,
    ) -> Checked<Duration> {
        let Surroundings { duration, two_hops, has_exchange, .. } = surroundings;
        let quickest = if sign == Sign::TwoHopAck { two_hops * 2 } else { two_hops };
        let least_default = if has_exchange { Duration::ZERO } else { FLOWS_TIMEOUT.0 };
        let default = (quickest * 2).clamp(least_default, duration.max(least_default));
        let timeout = positive("watchdog.timeout", *self.timeout.get_or_insert(Time(default)))?;
        if timeout < quickest.min(default) {
            let message = format!(
                "even on idle links, a relay can take {quickest} to be heard, so honest ones will be accused"
            );
            checker.warn("watchdog.timeout", message, "lengthen the timeout");
        }
        if timeout >= duration && timeout > default {
            let message = "nobody will be accused: the run ends before the first timeout";
            checker.warn("watchdog.timeout", message, "shorten the timeout");
        }
        Ok(timeout)
    }

    fn tolerance(&mut self, checker: &mut Checker, surroundings: Surroundings) -> f64 {
        let default = if surroundings.has_radio { RADIO_TOLERANCE } else { Probability(0.0) };
        let Probability(tolerance) = *self.tolerance.get_or_insert(default);
        if tolerance == 1.0 {
            let message = "nobody will be accused: every packet may go unheard";
            checker.warn("watchdog.tolerance", message, "lower it");
        }
        tolerance
    }
}

/// An idealised watchdog, which has no use for the keys about waiting.
fn ideal(checker: &mut Checker, sight: Sight) -> WatchdogSpec {
    let because = "unless the kind is `overhear` or `two-hop-ack`";
    checker.ignore("watchdog", &["timeout", "tolerance", "window"], because);
    WatchdogSpec::Ideal(sight)
}
