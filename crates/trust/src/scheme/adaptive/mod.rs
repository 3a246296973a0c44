//! hopwatch's own scheme, which weighs what a witness fails to hear against how much it usually misses.
//!
//! Evidence has a *weight*: the natural logarithm of how much likelier it is if a relay misbehaves
//! than if it is honest. `first_hand` weighs a witness's own record, with the help of `links`.
//! `telling` spreads such ratings as `report`s, `ratings` holds those on one relay against each
//! other, `credibility` rates their reporters, and `weighing` adds them up.

mod credibility;
mod first_hand;
mod links;
mod ratings;
mod report;
mod telling;
#[cfg(test)]
mod tests;
mod weighing;

use std::collections::BTreeMap;
use std::sync::Arc;

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_settings::units::Time;
use hopwatch_settings::{Checked, Scope, at_least, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::credibility::{Conviction, Credibility};
use self::first_hand::Tally;
use self::links::Links;
use self::ratings::Ratings;
use super::TrustScheme;
use super::graded::{GradedScheme, GradedTrust, Holder, Message, Neighbour, keep_highest};
use crate::lie::Liar;
use crate::noise::Noise;
use crate::wire::BadMessage;

/// The settings of `adaptive`, the scheme to use against noise and liars.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// A node is distrusted once the evidence is this many times likelier if it misbehaves than if
    /// it is honest. Higher odds make fewer false positives, and slower detection.
    odds: f64,
    /// Evidence of this age gives half the odds that it gave when it was new.
    forgiveness: Time,
    /// How long evidence is kept at most.
    memory: Time,
    /// Packets that follow each other more closely than this count for less, as they share their fate.
    burst: Time,
    /// The most hops that an accusation travels.
    hops: u8,
    /// The weight of evidence at which a node is distrusted, which is the logarithm of `odds`.
    #[serde(skip)]
    threshold: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            odds: 50.0,
            forgiveness: Time::millis(30_000),
            memory: Time::millis(300_000),
            burst: Time::millis(200),
            hops: 8,
            threshold: 0.0,
        }
    }
}

impl Settings {
    /// Checks the settings, and gives the scheme that runs with them.
    pub(super) fn scheme(&mut self, scope: &mut Scope, (): ()) -> Checked<TrustScheme> {
        within(&scope.key("odds"), self.odds, 2.0..=1e12)?;
        at_least(&scope.key("forgiveness"), self.forgiveness, Duration::from_millis(1))?;
        at_least(&scope.key("memory"), self.memory, Duration::from_millis(1))?;
        within(&scope.key("hops"), self.hops, 1..=u8::MAX)?;
        let settings = Settings { threshold: libm::log(self.odds), ..*self };
        Ok(TrustScheme::Graded(GradedScheme {
            start: Arc::new(move |holder| Box::new(Adaptive::new(settings, holder))),
            watches_all_relaying: true,
            has_own_lifetime: true,
        }))
    }

    /// The probability that a node is honest, given this evidence. With none, it is `odds` to 1.
    fn score(&self, evidence: f64) -> f64 {
        self.odds / (self.odds + libm::exp(evidence))
    }
}

struct Adaptive {
    settings: Settings,
    holder: Holder,
    relays: BTreeMap<NodeId, Ratings>,
    credibility: Credibility,
    /// The packets by which the holder estimates its own miss rate.
    estimate: Tally,
    links: Links,
}

impl Adaptive {
    fn new(settings: Settings, holder: Holder) -> Self {
        Self {
            settings,
            holder,
            relays: BTreeMap::new(),
            credibility: Credibility::default(),
            estimate: Tally::prior(),
            links: Links::new(holder.awaits_two_hop_acks),
        }
    }

    fn forget_the_stale(&mut self, now: Instant) {
        let memory = self.settings.memory.0;
        self.relays.retain(|_, ratings| {
            ratings.reports.retain(|held| now < held.report.at + memory);
            let is_kept = now < ratings.last_news() + memory;
            ratings.record.forget_older_than(memory, now);
            is_kept
        });
        let worth = |ratings: &Ratings| (ratings.is_distrusted, ratings.last_news());
        keep_highest(&mut self.relays, self.holder.capacity, worth);
    }

    /// Estimates the holder's miss rate again, and weighs each record by it.
    fn weigh_records(&mut self) {
        self.estimate = Tally::prior();
        for ratings in self.relays.values() {
            self.estimate.add(ratings.record.share_of_estimate(), 1.0);
        }
        for (&relay, ratings) in &mut self.relays {
            ratings.own = ratings.record.rating(self.estimate, self.links.to(relay));
        }
    }

    /// Rates each reporter again. Only a node that was believed so far can contradict another.
    fn rate_reporters(&mut self) {
        let Some(holder) = self.holder.id else { return };
        let Self { settings, relays, credibility, .. } = self;
        let mut convictions = Vec::new();
        for ratings in relays.values_mut().filter(|ratings| !ratings.reports.is_empty()) {
            ratings.overrule_praise(holder, settings, credibility);
            ratings.find_contradictions(holder, settings, credibility);
            let others = ratings.reports.iter().filter(|held| !held.is_own());
            let convicting =
                others.filter(|held| held.report.rating.heaviest() >= settings.threshold);
            convictions.extend(convicting.map(|held| Conviction {
                reporter: held.report.reporter,
                at: held.report.at,
                is_contradicted: held.is_contradicted(credibility),
            }));
        }
        *credibility = Credibility::of_reporters(convictions);
        for (&node, ratings) in relays.iter() {
            if ratings.is_distrusted {
                credibility.doubt(node);
            }
        }
    }
}

impl GradedTrust for Adaptive {
    fn observe(&mut self, relay: NodeId, is_good: bool, sent_at: Instant, now: Instant) -> f64 {
        let ratings = self.relays.entry(relay).or_default();
        self.estimate.add(ratings.record.share_of_estimate(), -1.0);
        ratings.record.add(is_good, sent_at, self.settings.burst.0);
        self.estimate.add(ratings.record.share_of_estimate(), 1.0);
        ratings.own = ratings.record.rating(self.estimate, self.links.to(relay));
        self.settings.score(ratings.evidence(&self.settings, &self.credibility, now))
    }

    fn see_relaying(&mut self, relay: NodeId, now: Instant) {
        self.relays.entry(relay).or_default().record.see_relaying(now);
    }

    fn scores(&mut self, now: Instant) -> Vec<(NodeId, f64)> {
        self.forget_the_stale(now);
        self.weigh_records();
        self.rate_reporters();
        let mut scores = Vec::with_capacity(self.relays.len());
        for (&node, ratings) in &mut self.relays {
            // The holder keeps the ratings of itself only to find out who slanders it.
            if Some(node) != self.holder.id {
                let evidence = ratings.evidence(&self.settings, &self.credibility, now);
                ratings.is_distrusted = evidence > self.settings.threshold;
                scores.push((node, self.settings.score(evidence)));
            }
        }
        scores
    }

    fn tell(&mut self, batch: usize, liar: Option<Liar>, now: Instant) -> Option<Message> {
        let holder = self.holder.id?;
        let batch = batch.min(report::MAX_REPORTS);
        let (reports, lies) = match liar {
            Some(liar) => self.make_up_reports(liar, batch, now),
            None => {
                self.write_reports(holder, now);
                (self.take_due_reports(batch, now), 0)
            }
        };
        (!reports.is_empty()).then(|| Message { bytes: report::emit(&reports), lies })
    }

    fn beacon(&mut self) -> Option<Vec<u8>> {
        Some(self.links.next_beacon(self.holder.id?))
    }

    fn hear(
        &mut self,
        neighbour: Neighbour,
        message: &[u8],
        noise: &mut Noise,
        now: Instant,
    ) -> Result<bool, BadMessage> {
        if let Some(holder) = self.holder.id.filter(|_| Links::is_beacon(message)) {
            return self.links.hear(holder, neighbour, message).map(|()| false);
        }
        let mut has_news = false;
        for report in report::parse(message, now)? {
            // A misread report does not match its signature.
            if !noise.misreads() {
                has_news |= self.take_in(report, now);
            }
        }
        Ok(has_news)
    }
}
