//! Buchegger and Le Boudec's robust reputation system (2004).
//!
//! A node keeps three pairs of counts for each other node: what it has seen of it first-hand, its
//! reputation rating, which also takes in neighbours' first-hand counts, and its trust rating, which
//! says how often that node's own reports have passed the deviation test.

mod counts;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;
use std::sync::Arc;

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_settings::units::{Probability, Time};
use hopwatch_settings::{Checked, Scope, at_least, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::counts::Counts;
use super::TrustScheme;
use super::graded::{GradedScheme, GradedTrust, Holder, Message, Neighbour, keep_highest};
use crate::lie::Liar;
use crate::noise::Noise;
use crate::wire::BadMessage;

/// The most observations that a liar claims, even if counts never fade.
const LARGEST_CLAIM: f64 = 1e4;

/// The settings of `beta`, Buchegger and Le Boudec's robust reputation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// u: what is left of a node's counts after each new observation of it.
    discount: Probability,
    /// The counts are also discounted each time that this passes without an observation.
    inactivity: Time,
    /// r: a node is distrusted if its expected share of bad behaviour is above this.
    threshold: Probability,
    /// w: the weight of a neighbour's counts.
    weight: Probability,
    /// d: a report deviates if its share of bad is this far from the holder's, or further.
    deviation: Probability,
    /// v: what is left of a reporter's record after each new report.
    reporter_discount: Probability,
    /// t: a reporter is believed even when it deviates, while its share of deviations is below this.
    reporter_threshold: Probability,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            discount: Probability(0.95),
            inactivity: Time::millis(10_000),
            threshold: Probability(0.75),
            weight: Probability(0.1),
            deviation: Probability(0.5),
            reporter_discount: Probability(0.99),
            reporter_threshold: Probability(0.25),
        }
    }
}

impl Settings {
    /// Checks the settings, and gives the scheme that runs with them.
    pub(super) fn scheme(&mut self, scope: &mut Scope, (): ()) -> Checked<TrustScheme> {
        at_least(&scope.key("inactivity"), self.inactivity, Duration::from_micros(1))?;
        // Strangers are trusted, and their share of bad is a half.
        within(&scope.key("threshold"), self.threshold.0, 0.5..=0.999)?;
        let settings = *self;
        Ok(TrustScheme::Graded(GradedScheme {
            start: Arc::new(move |holder| Box::new(Beta::new(settings, holder))),
            watches_all_relaying: false,
            has_own_lifetime: false,
        }))
    }

    /// The total of a liar's counts stays within what a witness's can reach. Otherwise liars would
    /// inflate each other's without end.
    fn largest_claim(&self) -> f64 {
        (1.0 / (1.0 - self.discount.0)).min(LARGEST_CLAIM)
    }

    /// The expected share of good behaviour, stretched so that `threshold` falls on 0.5.
    fn score(&self, reputation: Counts) -> f64 {
        let bad = reputation.bad_share();
        let threshold = self.threshold.0;
        if bad <= threshold {
            1.0 - 0.5 * bad / threshold
        } else {
            0.5 * (1.0 - bad) / (1.0 - threshold)
        }
    }
}

struct Beta {
    settings: Settings,
    holder: Holder,
    subjects: BTreeMap<NodeId, Subject>,
    reporters: BTreeMap<NodeId, Reporter>,
}

struct Subject {
    first_hand: Counts,
    reputation: Counts,
    /// The start of the period of inactivity that is running.
    inactive_since: Instant,
    last_evidence: Instant,
    /// Since when the first-hand counts have had news for the neighbours.
    untold_since: Option<Instant>,
}

#[derive(Default)]
struct Reporter {
    /// Its reports that passed the deviation test count as good.
    trust: Counts,
    last_heard: Instant,
}

impl Subject {
    /// Discounts the counts once for each whole period of inactivity up to `now`.
    fn age(&mut self, settings: &Settings, now: Instant) {
        let period = settings.inactivity.0;
        let periods = (now - self.inactive_since).as_nanos() / period.as_nanos();
        if periods > 0 {
            let discount = libm::pow(settings.discount.0, periods as f64);
            self.first_hand.fade(discount);
            self.reputation.fade(discount);
            self.inactive_since += period * periods;
        }
    }
}

impl Beta {
    fn new(settings: Settings, holder: Holder) -> Self {
        Self { settings, holder, subjects: BTreeMap::new(), reporters: BTreeMap::new() }
    }

    /// The counts of `node`, aged up to `now`, when there is new evidence on it.
    fn subject(&mut self, node: NodeId, now: Instant) -> &mut Subject {
        let subject = self.subjects.entry(node).or_insert(Subject {
            first_hand: Counts::default(),
            reputation: Counts::default(),
            inactive_since: now,
            last_evidence: now,
            untold_since: None,
        });
        subject.age(&self.settings, now);
        subject.last_evidence = now;
        subject
    }

    /// Applies the deviation test to one report, and merges it if it passes or its reporter is trusted.
    fn consider(&mut self, from: NodeId, node: NodeId, reported: Counts, now: Instant) {
        let settings = self.settings;
        let own = self.subjects.get(&node).map(|subject| subject.reputation).unwrap_or_default();
        let deviates = (reported.bad_share() - own.bad_share()).abs() >= settings.deviation.0;
        let reporter = self.reporters.entry(from).or_default();
        let is_trusted = reporter.trust.bad_share() < settings.reporter_threshold.0;
        reporter.trust.observe(!deviates, settings.reporter_discount.0);
        reporter.last_heard = now;
        if is_trusted || !deviates {
            self.subject(node, now).reputation.merge(reported, settings.weight.0);
        }
    }
}

impl GradedTrust for Beta {
    fn observe(&mut self, relay: NodeId, is_good: bool, _: Instant, now: Instant) -> f64 {
        let settings = self.settings;
        let subject = self.subject(relay, now);
        subject.first_hand.observe(is_good, settings.discount.0);
        subject.reputation.observe(is_good, settings.discount.0);
        subject.inactive_since = now;
        subject.untold_since.get_or_insert(now);
        settings.score(subject.reputation)
    }

    fn scores(&mut self, now: Instant) -> Vec<(NodeId, f64)> {
        if let Some(lifetime) = self.holder.lifetime {
            self.subjects.retain(|_, subject| now < subject.last_evidence + lifetime);
        }
        keep_highest(&mut self.subjects, self.holder.capacity, |subject| subject.last_evidence);
        keep_highest(&mut self.reporters, self.holder.capacity, |reporter| reporter.last_heard);
        // Ageing leaves the ratio of the counts as it is, so it can wait for the next evidence.
        let subjects = self.subjects.iter();
        subjects.map(|(&node, subject)| (node, self.settings.score(subject.reputation))).collect()
    }

    /// Tells the first-hand counts that have changed, those that have waited longest first. A liar
    /// passes its whole reputation rating off as first-hand, for every node that it knows of.
    fn tell(&mut self, batch: usize, liar: Option<Liar>, now: Instant) -> Option<Message> {
        let mut due = Vec::new();
        for (&node, subject) in &mut self.subjects {
            if liar.is_some() {
                subject.untold_since.get_or_insert(now);
            }
            due.extend(subject.untold_since.map(|since| (since, node, subject)));
        }
        due.sort_unstable_by_key(|&(since, node, _)| (since, node));
        let mut reports = Vec::new();
        let mut lies = 0;
        for (_, node, subject) in due.into_iter().take(batch) {
            subject.untold_since = None;
            subject.age(&self.settings, now);
            let mut counts = subject.first_hand;
            if let Some(liar) = liar {
                let is_praised = liar.verdict_on(node).is_good();
                let is_trusted = subject.reputation.bad_share() <= self.settings.threshold.0;
                lies += u64::from(is_praised != is_trusted);
                counts = subject.reputation.one_sided(is_praised, self.settings.largest_claim());
            }
            reports.push((node, counts));
        }
        (!reports.is_empty()).then(|| Message { bytes: wire::emit(&reports), lies })
    }

    fn hear(
        &mut self,
        neighbour: Neighbour,
        message: &[u8],
        noise: &mut Noise,
        now: Instant,
    ) -> Result<bool, BadMessage> {
        for (node, counts) in wire::parse(message)? {
            // Nobody is a witness of itself.
            if node != neighbour.id && Some(node) != self.holder.id {
                let counts = if noise.misreads() { counts.swapped() } else { counts };
                self.consider(neighbour.id, node, counts, now);
            }
        }
        Ok(true)
    }
}
