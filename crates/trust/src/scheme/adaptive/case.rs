//! All evidence on one relay, the holder's own and others', and where it is in conflict.

use hopwatch_net::{Duration, Instant, NodeId};

use super::Settings;
use super::credibility::Credibility;
use super::first_hand::Record;
use super::report::{Charge, Report, Testimony};
use super::weighing::{RECENT_WORK, Witness, weigh};

/// The most reporters whose reports on one relay are kept.
const MAX_REPORTERS: usize = 12;
/// A sighting conflicts with a silence if it lies within it, or this close before or after it.
const JUST_BEFORE: Duration = Duration::from_secs(1);
const AFTERWARDS: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Case {
    pub(super) record: Record,
    /// The record as it was last weighed.
    pub(super) own: Testimony,
    /// The newest report of each reporter, the holder included.
    pub(super) reports: Vec<HeldReport>,
    pub(super) is_distrusted: bool,
}

/// A report, with what the holder has since found out about it and done with it.
pub(super) struct HeldReport {
    pub(super) report: Report,
    /// The last testimony of this reporter that the holder found worth passing on.
    pub(super) shared: Option<Testimony>,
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

    /// One of its reporter's testimonies as hearsay, unless that reporter is not believed at all.
    fn witness(&self, testimony: Testimony, credibility: &Credibility) -> Option<Witness> {
        let credibility = Some(credibility.of(self.report.reporter)).filter(|&it| it > 0.0);
        credibility.map(|_| Witness { testimony, credibility, can_clear: !self.is_overruled })
    }
}

impl Case {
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
        let own = Witness { testimony: self.own, credibility: None, can_clear: true };
        let others = self.reports.iter().filter(|held| !held.is_own());
        let hearsay = others.filter_map(|held| held.witness(held.report.testimony, credibility));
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
        let shared = kept.filter_map(|held| held.witness(held.shared?, credibility));
        let added = added.map(|report| Witness {
            testimony: report.testimony,
            credibility: Some(credibility.of(report.reporter)),
            can_clear: self.report_of(report.reporter).is_none_or(|held| !held.is_overruled),
        });
        weigh(shared.chain(added), settings, now)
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
        let charges = others.map(|held| (held.report.reporter, held.report.testimony.silence));
        let accusers: Vec<(NodeId, Charge)> = charges
            .chain([(holder, self.own.silence)])
            .filter(|&(accuser, charge)| {
                charge.weight >= settings.threshold && credibility.believes(accuser)
            })
            .collect();
        let is_sure = self.own.silence.weight >= settings.threshold + RECENT_WORK;
        for held in self.reports.iter_mut().filter(|held| !held.is_own()) {
            let Some(vouched_at) = held.report.testimony.relayed_at else { continue };
            let soon_after = vouched_at + AFTERWARDS;
            for &(accuser, charge) in &accusers {
                if accuser != held.report.reporter
                    && vouched_at < charge.until
                    && charge.since < soon_after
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
            believed.filter_map(|it| Some((it.report.testimony.relayed_at?, it.report.reporter)));
        let sightings = [self.own.relayed_at.map(|at| (at, holder)), vouched.max()];
        for held in self.reports.iter_mut().filter(|held| !held.is_own()) {
            let charge = held.report.testimony.silence;
            let contradicts = |&(at, witness): &(Instant, NodeId)| {
                witness != held.report.reporter
                    && charge.since < at + JUST_BEFORE
                    && at < charge.until + AFTERWARDS
            };
            if charge.weight < settings.threshold {
                held.contradicted_by = None;
            } else if held.contradicted_by != Some(holder)
                && let Some((_, witness)) = sightings.into_iter().flatten().find(contradicts)
            {
                held.contradicted_by = Some(witness);
            }
        }
    }
}
