//! Which reports a node writes, passes on and makes up. While nobody is suspected, it sends nothing.

use hopwatch_net::{Duration, Instant, NodeId};

use super::case::{Case, HeldReport};
use super::credibility::Credibility;
use super::report::{Charge, Report, Testimony};
use super::{Adaptive, Settings};
use crate::lie::Liar;

/// A witness tells a charge once it weighs this share of the threshold.
const SUSPICION: f64 = 0.5;
/// A relay's other witnesses are at most this far away.
const SUSPICION_HOPS: u8 = 2;
/// A report is news if it changes the weight of the evidence by this much.
const NEWS: f64 = 1.0;
/// Evidence that is this far above the threshold needs nothing more.
const AMPLE_SURPLUS: f64 = 3.0;
/// A charge is answered once it comes this close to the threshold, as its witness may know more.
const REBUTTAL_MARGIN: f64 = 2.0;
/// A node need not pass a report on if it has heard it so many more times meanwhile.
const ENOUGH_ECHOES: u8 = 2;
/// Broadcasts get lost and neighbours change, so a report is repeated after these pauses. The last
/// pause recurs.
const PAUSES_S: [u64; 3] = [2, 16, 128];

impl Adaptive {
    /// Files a report that a neighbour has told, and returns whether it can change a score.
    pub(super) fn take_in(&mut self, mut report: Report, now: Instant) -> bool {
        if report.reporter == report.subject || now >= report.at + self.settings.memory.0 {
            return false;
        }
        let case = self.cases.entry(report.subject).or_default();
        let earlier = case.reports.iter_mut().find(|held| held.report.reporter == report.reporter);
        if let Some(held) = earlier.filter(|held| held.report.at >= report.at) {
            held.echoes = held.echoes.saturating_add(u8::from(held.report.at == report.at));
            if report.testimony.silence.weight > 0.0 && !case.is_distrusted {
                case.repeat_rebuttal(report.testimony.silence, now);
            }
            return false;
        }
        if Some(report.reporter) == self.holder.id {
            return false;
        }
        report.hops = report.hops.saturating_add(1);
        let is_news = is_news(case, &report, &self.settings, &self.credibility, now);
        let held = case.file(report, &self.credibility);
        if is_news {
            held.share(now);
        }
        self.credibility.believes(report.reporter)
    }

    /// Writes a report on each relay of which the holder knows something that the others need.
    pub(super) fn write_reports(&mut self, holder: NodeId, now: Instant) {
        for (&subject, case) in self.cases.iter_mut().filter(|(subject, _)| **subject != holder) {
            case.own = case.record.testimony(self.estimate, self.links.to(subject));
            let is_suspicious = case.own.heaviest() >= self.settings.threshold * SUSPICION;
            let mut testimony = case.own;
            if !is_suspicious {
                if case.reports.is_empty() {
                    continue;
                }
                testimony = Testimony { relayed_at: testimony.relayed_at, ..Testimony::default() };
            }
            let report = Report { hops: 0, reporter: holder, subject, at: now, testimony };
            if is_news(case, &report, &self.settings, &self.credibility, now) {
                case.file(report, &self.credibility).share(now);
            }
        }
    }

    /// The reports that are due, the new and the near ones first.
    pub(super) fn take_due_reports(&mut self, batch: usize, now: Instant) -> Vec<Report> {
        let mut due = Vec::new();
        for case in self.cases.values_mut() {
            for held in case.reports.iter_mut().filter(|held| held.next_telling <= now) {
                if self.credibility.believes(held.report.reporter)
                    && held.travels_on(case.is_distrusted, &self.settings)
                {
                    due.push((held, case.is_distrusted));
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
        let mut cases = Vec::new();
        for (&subject, case) in self.cases.iter_mut().filter(|(subject, _)| **subject != liar.id) {
            let last_told = case.report_of(liar.id).map(|held| held.report.at);
            cases.push((last_told, subject, case));
        }
        cases.sort_unstable_by_key(|&(last_told, subject, _)| (last_told, subject));
        let mut reports = Vec::new();
        let mut lies = 0;
        for (_, subject, case) in cases.into_iter().take(batch) {
            let is_praised = liar.verdict_on(subject).is_good();
            lies += u64::from(is_praised == case.is_distrusted);
            let charge = Charge { weight: 2.0 * self.settings.threshold, since: now, until: now };
            let testimony = if is_praised {
                Testimony { relayed_at: Some(now), ..Testimony::default() }
            } else {
                Testimony { relayed_at: None, silence: charge, loss: charge }
            };
            let report = Report { hops: 0, reporter: liar.id, subject, at: now, testimony };
            case.file(report, &self.credibility);
            reports.push(report);
        }
        (reports, lies)
    }
}

impl Case {
    /// Tells the sighting again that has cancelled this charge, for a neighbour that still repeats it.
    fn repeat_rebuttal(&mut self, charge: Charge, now: Instant) {
        let sighting = |held: &HeldReport| held.report.testimony.relayed_at;
        let shared = self.reports.iter_mut().filter(|held| held.shared.is_some());
        if let Some(latest) = shared.max_by_key(|held| sighting(held))
            && sighting(latest) >= Some(charge.until)
            && latest.next_telling == Instant::NEVER
        {
            latest.share(now);
        }
    }
}

impl HeldReport {
    /// Has the report passed on from `now`.
    fn share(&mut self, now: Instant) {
        self.shared = Some(self.report.testimony);
        self.next_telling = now;
        self.tellings = 0;
        self.echoes = 0;
    }

    /// A mere suspicion goes only as far as the relay's other witnesses, until it adds up to distrust.
    fn travels_on(&self, is_distrusted: bool, settings: &Settings) -> bool {
        let is_suspicion = self.report.testimony.heaviest() > 0.0 && !is_distrusted;
        self.report.hops < settings.hops && (!is_suspicion || self.report.hops < SUSPICION_HOPS)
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
            echoes == 0 && (is_distrusted || self.is_own())
        };
        is_needed.then_some(self.report)
    }
}

/// Whether a report would make a difference to a node that knows only what the holder has passed on.
fn is_news(
    case: &Case,
    report: &Report,
    settings: &Settings,
    credibility: &Credibility,
    now: Instant,
) -> bool {
    if !credibility.believes(report.reporter) {
        return false;
    }
    let before = case.shared_evidence(None, settings, credibility, now);
    let after = case.shared_evidence(Some(report), settings, credibility, now);
    let ample = settings.threshold + AMPLE_SURPLUS;
    if after > before {
        let convicts = before <= settings.threshold && after > settings.threshold;
        convicts || after.min(ample) - before >= NEWS
    } else {
        before > settings.threshold - REBUTTAL_MARGIN && before.min(ample) - after >= NEWS
    }
}
