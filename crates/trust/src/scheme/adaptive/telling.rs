//! Which reports a node writes, passes on and makes up. While nobody is suspected, it sends nothing.

use hopwatch_net::{Duration, Instant, NodeId};

use super::credibility::Credibility;
use super::ratings::{HeldReport, Ratings};
use super::report::{Accusation, Rating, Report};
use super::{Adaptive, Settings};
use crate::lie::Liar;

/// A witness tells an accusation once it weighs this share of the threshold.
const SUSPICION: f64 = 0.5;
/// A relay's other witnesses are at most this far away.
const SUSPICION_HOPS: u8 = 2;
/// A report is news if it changes the weight of the evidence by this much.
const NEWS: f64 = 1.0;
/// Evidence that is this far above the threshold needs nothing more.
const AMPLE_SURPLUS: f64 = 3.0;
/// An accusation is answered once it comes this close to the threshold, as its witness may know more.
const REBUTTAL_MARGIN: f64 = 2.0;
/// A node need not pass a report on if it has heard it so many more times meanwhile.
const ENOUGH_ECHOES: u8 = 2;
/// Broadcasts get lost and neighbours change, so a report is repeated after these pauses. The last
/// pause recurs.
const PAUSES_S: [u64; 3] = [2, 16, 128];

impl Adaptive {
    /// Files a report that a neighbour has told, and returns whether it is news. One that is not
    /// can wait until the scores are next brought up to date.
    pub(super) fn take_in(&mut self, mut report: Report, now: Instant) -> bool {
        if report.reporter == report.subject || now >= report.at + self.settings.memory.0 {
            return false;
        }
        let ratings = self.relays.entry(report.subject).or_default();
        if report.rating.silence.weight > 0.0 && !ratings.is_distrusted {
            ratings.repeat_rebuttal(&report, &self.credibility, now);
        }
        let earlier =
            ratings.reports.iter_mut().find(|held| held.report.reporter == report.reporter);
        if let Some(held) = earlier.filter(|held| held.report.at >= report.at) {
            // On links, a neighbour's broadcast says nothing of what the other neighbours have heard.
            let is_echo = held.report.at == report.at && self.holder.shares_channel;
            held.echoes = held.echoes.saturating_add(u8::from(is_echo));
            return false;
        }
        if Some(report.reporter) == self.holder.id {
            return false;
        }
        report.hops = report.hops.saturating_add(1);
        let is_news = is_news(ratings, &report, &self.settings, &self.credibility, now);
        let held = ratings.file(report, &self.credibility);
        if is_news {
            held.share(now);
        }
        is_news
    }

    /// Writes a report on each relay of which the holder knows something that the others need.
    pub(super) fn write_reports(&mut self, holder: NodeId, now: Instant) {
        for (&subject, ratings) in self.relays.iter_mut().filter(|(subject, _)| **subject != holder)
        {
            ratings.own = ratings.record.rating(self.estimate, self.links.to(subject));
            let is_suspicious = ratings.own.heaviest() >= self.settings.threshold * SUSPICION;
            let mut rating = ratings.own;
            if !is_suspicious {
                if ratings.reports.is_empty() {
                    continue;
                }
                rating = Rating { relayed_at: rating.relayed_at, ..Rating::default() };
            }
            let report = Report { hops: 0, reporter: holder, subject, at: now, rating };
            if is_news(ratings, &report, &self.settings, &self.credibility, now) {
                ratings.file(report, &self.credibility).share(now);
            }
        }
    }

    /// The reports that are due, the new and the near ones first.
    pub(super) fn take_due_reports(&mut self, batch: usize, now: Instant) -> Vec<Report> {
        let mut due = Vec::new();
        for ratings in self.relays.values_mut() {
            for held in ratings.reports.iter_mut().filter(|held| held.next_telling <= now) {
                if self.credibility.believes(held.report.reporter)
                    && held.travels_on(ratings.is_distrusted, &self.settings)
                {
                    due.push((held, ratings.is_distrusted));
                }
            }
        }
        due.sort_by_key(|(held, _)| (held.tellings, held.report.hops));
        let mut reports = Vec::new();
        for (held, is_distrusted) in due {
            if reports.len() == batch {
                break;
            }
            reports.extend(held.take_turn(is_distrusted, now));
        }
        reports
    }

    /// A liar's reports, on the nodes that it has not spoken of for longest, and how many are false.
    /// It cannot alter others' reports, so it passes none on.
    pub(super) fn make_up_reports(
        &mut self,
        liar: Liar,
        batch: usize,
        now: Instant,
    ) -> (Vec<Report>, u64) {
        let mut relays = Vec::new();
        for (&subject, ratings) in
            self.relays.iter_mut().filter(|(subject, _)| **subject != liar.id)
        {
            let last_told = ratings.report_of(liar.id).map(|held| held.report.at);
            relays.push((last_told, subject, ratings));
        }
        relays.sort_unstable_by_key(|&(last_told, subject, _)| (last_told, subject));
        let mut reports = Vec::new();
        let mut lies = 0;
        for (_, subject, ratings) in relays.into_iter().take(batch) {
            let is_praised = liar.verdict_on(subject).is_good();
            lies += u64::from(is_praised == ratings.is_distrusted);
            let accusation =
                Accusation { weight: 2.0 * self.settings.threshold, since: now, until: now };
            let rating = if is_praised {
                Rating { relayed_at: Some(now), ..Rating::default() }
            } else {
                Rating { relayed_at: None, silence: accusation, loss: accusation }
            };
            let report = Report { hops: 0, reporter: liar.id, subject, at: now, rating };
            ratings.file(report, &self.credibility).next_telling = Instant::NEVER;
            reports.push(report);
        }
        (reports, lies)
    }
}

impl Ratings {
    /// Tells the latest sighting again if it answers this accusation, which a neighbour still believes.
    fn repeat_rebuttal(&mut self, report: &Report, credibility: &Credibility, now: Instant) {
        // Others take no notice of a reporter that is not believed, unless someone passes its report on.
        let can_persuade = report.hops > 0 || credibility.believes(report.reporter);
        let earlier = self.report_of(report.reporter).filter(|_| can_persuade);
        let is_disproved = earlier.is_some_and(|held| held.contradicted_by.is_some());
        let sighting = |held: &HeldReport| held.report.rating.relayed_at;
        let shared = self.reports.iter_mut().filter(|held| held.shared.is_some());
        if let Some(latest) = shared.max_by_key(|held| sighting(held))
            && sighting(latest).is_some_and(|at| is_disproved || at >= report.rating.silence.until)
            && latest.next_telling == Instant::NEVER
        {
            latest.share(now);
        }
    }
}

impl HeldReport {
    /// Has the report passed on from `now`.
    fn share(&mut self, now: Instant) {
        self.shared = Some(self.report.rating);
        self.next_telling = now;
        self.tellings = 0;
        self.echoes = 0;
    }

    /// Whether it accuses the relay of nothing.
    fn is_sighting(&self) -> bool {
        self.report.rating.heaviest() == 0.0
    }

    /// A mere suspicion goes only as far as the relay's other witnesses, until it adds up to distrust.
    /// A sighting goes wherever the accusation that it answers has gone.
    fn travels_on(&self, is_distrusted: bool, settings: &Settings) -> bool {
        let most_hops =
            if is_distrusted { settings.hops } else { settings.hops.min(SUSPICION_HOPS) };
        self.is_sighting() || self.report.hops < most_hops
    }

    /// Gives the report, unless the neighbours have no need of it, and sets its next turn. Only a
    /// report on a distrusted node is kept in circulation.
    fn take_turn(&mut self, is_distrusted: bool, now: Instant) -> Option<Report> {
        let echoes = std::mem::take(&mut self.echoes);
        let is_first = self.tellings == 0;
        let pause = PAUSES_S[usize::from(self.tellings).min(PAUSES_S.len() - 1)];
        let goes_on = is_first || is_distrusted;
        self.tellings = self.tellings.saturating_add(1);
        self.next_telling = if goes_on { now + Duration::from_secs(pause) } else { Instant::NEVER };
        let is_needed = if is_first {
            echoes < ENOUGH_ECHOES
        } else {
            echoes == 0 && (is_distrusted || self.is_own() || self.is_sighting())
        };
        is_needed.then_some(self.report)
    }
}

/// Whether a report would make a difference to a node that knows only what the holder has passed on.
fn is_news(
    ratings: &Ratings,
    report: &Report,
    settings: &Settings,
    credibility: &Credibility,
    now: Instant,
) -> bool {
    if !credibility.believes(report.reporter) {
        return false;
    }
    let before = ratings.shared_evidence(None, settings, credibility, now);
    let after = ratings.shared_evidence(Some(report), settings, credibility, now);
    let ample = settings.threshold + AMPLE_SURPLUS;
    if after > before {
        let convicts = before <= settings.threshold && after > settings.threshold;
        convicts || after.min(ample) - before >= NEWS
    } else {
        before > settings.threshold - REBUTTAL_MARGIN && before.min(ample) - after >= NEWS
    }
}
