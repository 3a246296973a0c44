//! All evidence on one relay, the holder's own and others', and where it is in conflict.

use hopwatch_net::{Duration, Instant, NodeId};

use super::Settings;
use super::credibility::Credibility;
use super::first_hand::Record;
use super::report::{Accusation, Rating, Report};
use super::weighing::{RECENT_WORK, WeightedRating, weigh};

/// The most reporters whose reports on one relay are kept.
const MAX_REPORTERS: usize = 12;
/// A sighting conflicts with a silence if it lies within it, or this close before or after it.
const JUST_BEFORE: Duration = Duration::from_secs(1);
const AFTERWARDS: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Ratings {
    pub(super) record: Record,
    /// The record as it was last weighed.
    pub(super) own: Rating,
    /// The newest report of each reporter, the holder included.
    pub(super) reports: Vec<HeldReport>,
    pub(super) is_distrusted: bool,
}

/// A report, with what the holder has since found out about it and done with it.
pub(super) struct HeldReport {
    pub(super) report: Report,
    /// The last rating of this reporter that the holder found worth passing on.
    pub(super) shared: Option<Rating>,
    /// Since when this reporter's reports have convicted the relay of silence without a break.
    accused_since: Option<Instant>,
    /// A node that saw the relay at work when this report says that it was silent.
    pub(super) contradicted_by: Option<NodeId>,
    /// An accuser who found the relay silent after this reporter had vouched for it.
    doubted_by: Option<NodeId>,
    /// Its reporter's word that the relay is at work no longer clears it.
    is_overruled: bool,
    pub(super) next_telling: Instant,
    pub(super) tellings: u8,
    /// How often neighbours have told it since the holder last did.
    pub(super) echoes: u8,
}

impl HeldReport {
    pub(super) fn is_own(&self) -> bool {
        self.report.hops == 0
    }

    /// Whether a node that is believed saw the relay at work when this report says that it was silent.
    pub(super) fn is_contradicted(&self, credibility: &Credibility) -> bool {
        self.contradicted_by.is_some_and(|witness| credibility.believes(witness))
    }

    /// One of its reporter's ratings as hearsay, unless that reporter is not believed at all.
    fn weighted(&self, rating: Rating, credibility: &Credibility) -> Option<WeightedRating> {
        credibility.believes(self.report.reporter).then(|| WeightedRating {
            rating,
            credibility: Some(credibility.of(self.report.reporter)),
            can_clear: !self.is_overruled,
        })
    }
}

impl Ratings {
    pub(super) fn report_of(&self, reporter: NodeId) -> Option<&HeldReport> {
        self.reports.iter().find(|held| held.report.reporter == reporter)
    }

    /// Keeps a report in place of its reporter's earlier one.
    pub(super) fn file(&mut self, report: Report, credibility: &Credibility) -> &mut HeldReport {
        let is_by_reporter = |held: &HeldReport| held.report.reporter == report.reporter;
        if let Some(position) = self.reports.iter().position(is_by_reporter) {
            self.reports[position].report = report;
            return &mut self.reports[position];
        }
        if self.reports.len() == MAX_REPORTERS {
            let worth = |held: &HeldReport| {
                (credibility.believes(held.report.reporter), held.shared.is_some(), held.report.at)
            };
            let least = (0..MAX_REPORTERS).min_by_key(|&position| worth(&self.reports[position]));
            self.reports.remove(least.unwrap_or_default());
        }
        self.reports.push(HeldReport {
            report,
            shared: None,
            accused_since: None,
            contradicted_by: None,
            doubted_by: None,
            is_overruled: false,
            next_telling: Instant::NEVER,
            tellings: 0,
            echoes: 0,
        });
        self.reports.last_mut().expect("it has just been added")
    }

    /// When anything was last learned of the relay.
    pub(super) fn last_news(&self) -> Instant {
        self.reports.iter().map(|held| held.report.at).fold(self.record.last_news(), Instant::max)
    }

    /// The weight of all evidence that the holder has.
    pub(super) fn evidence(
        &self,
        settings: &Settings,
        credibility: &Credibility,
        now: Instant,
    ) -> f64 {
        let own = WeightedRating { rating: self.own, credibility: None, can_clear: true };
        let counts = |held: &&HeldReport| !held.is_own() && !held.is_contradicted(credibility);
        let others = self.reports.iter().filter(counts);
        let hearsay = others.filter_map(|held| held.weighted(held.report.rating, credibility));
        weigh(hearsay.chain([own]), settings, now)
    }

    /// The weight of the evidence that a node would have which knew only what the holder has passed
    /// on, and also `added`, if that is given.
    pub(super) fn shared_evidence(
        &self,
        added: Option<&Report>,
        settings: &Settings,
        credibility: &Credibility,
        now: Instant,
    ) -> f64 {
        let replaced = added.map(|report| report.reporter);
        let kept = self.reports.iter().filter(|held| Some(held.report.reporter) != replaced);
        let weighted = |held: &HeldReport, rating| {
            let counts = !self.has_shared_contradiction(held, credibility);
            held.weighted(rating, credibility).filter(|_| counts)
        };
        let shared = kept.filter_map(|held| weighted(held, held.shared?));
        let added = added.and_then(|report| match self.report_of(report.reporter) {
            Some(earlier) => weighted(earlier, report.rating),
            None => Some(WeightedRating {
                rating: report.rating,
                credibility: Some(credibility.of(report.reporter)),
                can_clear: true,
            }),
        });
        weigh(shared.chain(added), settings, now)
    }

    /// Whether the holder has passed on the sighting that contradicts this report.
    fn has_shared_contradiction(&self, held: &HeldReport, credibility: &Credibility) -> bool {
        let witness = held.contradicted_by.filter(|_| held.is_contradicted(credibility));
        let told = witness.and_then(|witness| self.report_of(witness)?.shared?.relayed_at);
        told.is_some_and(|at| held.accused_since < Some(at + JUST_BEFORE))
    }

    /// Stops a reporter from clearing the relay once two others have found it silent just when
    /// that reporter vouched for it, or the holder itself has, beyond doubt.
    pub(super) fn overrule_praise(
        &mut self,
        holder: NodeId,
        settings: &Settings,
        credibility: &Credibility,
    ) {
        let others = self.reports.iter().filter(|held| !held.is_own());
        let accusations = others.map(|held| (held.report.reporter, held.report.rating.silence));
        let accusers: Vec<(NodeId, Accusation)> = accusations
            .chain([(holder, self.own.silence)])
            .filter(|&(accuser, accusation)| {
                accusation.weight >= settings.threshold && credibility.believes(accuser)
            })
            .collect();
        let is_sure = self.own.silence.weight >= settings.threshold + RECENT_WORK;
        for held in self.reports.iter_mut().filter(|held| !held.is_own()) {
            let Some(vouched_at) = held.report.rating.relayed_at else { continue };
            let soon_after = vouched_at + AFTERWARDS;
            for &(accuser, accusation) in &accusers {
                if accuser != held.report.reporter
                    && vouched_at < accusation.until
                    && accusation.since < soon_after
                {
                    let is_second = *held.doubted_by.get_or_insert(accuser) != accuser;
                    held.is_overruled |= is_second || (accuser == holder && is_sure);
                }
            }
        }
    }

    /// Marks each accusation of silence that a sighting of the relay contradicts.
    pub(super) fn find_contradictions(
        &mut self,
        holder: NodeId,
        settings: &Settings,
        credibility: &Credibility,
    ) {
        let believed = self.reports.iter().filter(|held| {
            !held.is_own() && !held.is_overruled && credibility.believes(held.report.reporter)
        });
        let vouched =
            believed.filter_map(|it| Some((it.report.rating.relayed_at?, it.report.reporter)));
        let sightings = [self.own.relayed_at.map(|at| (at, holder)), vouched.max()];
        let overruled = self.reports.iter().filter(|held| held.is_overruled);
        let overruled: Vec<NodeId> = overruled.map(|held| held.report.reporter).collect();
        for held in self.reports.iter_mut().filter(|held| !held.is_own()) {
            let accusation = held.report.rating.silence;
            if accusation.weight < settings.threshold {
                held.accused_since = None;
                held.contradicted_by = None;
                continue;
            }
            // A liar dates each repetition of its lie anew, to stay ahead of the sightings.
            let since = *held.accused_since.get_or_insert(accusation.since);
            let contradicts = |&(at, witness): &(Instant, NodeId)| {
                witness != held.report.reporter
                    && since < at + JUST_BEFORE
                    && at < accusation.until + AFTERWARDS
            };
            held.contradicted_by.take_if(|witness| overruled.contains(witness));
            if held.contradicted_by != Some(holder)
                && let Some((_, witness)) = sightings.into_iter().flatten().find(contradicts)
            {
                held.contradicted_by = Some(witness);
            }
        }
    }
}
