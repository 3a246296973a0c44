//! One node's bounded memory of who is good.

use hopwatch_game::Reputation;
use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{NodeLog, NodeObservation};

use crate::gossip::Report;
use crate::lie::Liar;
use crate::noise::Noise;
use crate::scheme::{Evidence, Scorer, TrustScheme};

/// How often a changed verdict is passed on, since gossip is not acknowledged.
const TELLINGS_OF_A_CHANGE: u8 = 3;
/// How often in a lifetime expired opinions are looked for.
const SWEEPS: u64 = 16;

/// The newest report on each of a limited number of nodes. Strangers are good.
pub(crate) struct Opinions {
    holder: NodeId,
    capacity: usize,
    lifetime: Option<Duration>,
    last_sweep: Instant,
    /// Sorted, and apart from the rest so that a search touches little memory.
    subjects: Vec<NodeId>,
    entries: Vec<Entry>,
    scheme: TrustScheme,
    scorer: Scorer,
    noise: Noise,
    /// How many turns to gossip the holder has had.
    turn: u32,
    log: NodeLog,
}

#[derive(Clone, Copy)]
struct Entry {
    at: Instant,
    /// What the report said. This is what is passed on, so that errors do not add up along a route.
    reported: Reputation,
    /// What the trust scheme has made of all reports so far.
    believed: Reputation,
    /// How many more times it is passed on before other reports, because it has changed.
    urgent_tellings: u8,
    untold: bool,
    /// The turn in which it was last passed on.
    last_told: u32,
}

impl Opinions {
    /// The holder misreads each report that it takes in, its own too, as `noise` decides.
    pub(crate) fn new(
        holder: NodeId,
        scheme: &TrustScheme,
        capacity: usize,
        lifetime: Option<Duration>,
        noise: Noise,
        log: NodeLog,
    ) -> Self {
        Self {
            holder,
            capacity,
            lifetime,
            last_sweep: Instant::ZERO,
            subjects: Vec::new(),
            entries: Vec::new(),
            scheme: scheme.clone(),
            scorer: scheme.start(),
            noise,
            turn: 0,
            log,
        }
    }

    /// Finds `subject` among the subjects, as a binary search does.
    ///
    /// A subject's position is its number less the strangers before it, so a holder who knows most
    /// nodes has little to search.
    #[inline]
    fn search(&self, subject: NodeId) -> Result<usize, usize> {
        let known = self.subjects.len();
        let strangers = self.subjects.last().map_or(0, |last| last.index() + 1 - known);
        let end = known.min(subject.index() + 1);
        let start = subject.index().saturating_sub(strangers).min(end);
        match self.subjects[start..end].binary_search(&subject) {
            Ok(position) => Ok(start + position),
            Err(gap) => Err(start + gap),
        }
    }

    /// The holder's opinion of `subject`.
    #[inline]
    pub(crate) fn of(&self, subject: NodeId) -> Reputation {
        self.search(subject).map_or(Reputation::Good, |position| self.entries[position].believed)
    }

    /// Takes in a verdict of the holder's own watchdog.
    pub(crate) fn witness(&mut self, subject: NodeId, verdict: Reputation, now: Instant) {
        let report = Report { subject, verdict, at: now };
        self.take_in(self.search(subject), report, self.holder);
    }

    /// Takes in a neighbour's report, unless this node has one that is as new.
    #[inline]
    pub(crate) fn hear(&mut self, report: Report, from: NodeId) {
        let position = self.search(report.subject);
        if !position.is_ok_and(|position| self.entries[position].at >= report.at)
            && !self.has_expired(report.at)
        {
            self.take_in(position, report, from);
        }
    }

    /// Forgets every opinion, and starts the trust scheme afresh.
    pub(crate) fn clear(&mut self) {
        for position in (0..self.entries.len()).rev() {
            self.forget(position);
        }
        self.scorer = self.scheme.start();
    }

    /// When expired opinions are next looked for.
    pub(crate) fn next_sweep(&self) -> Instant {
        self.lifetime.map_or(Instant::NEVER, |lifetime| self.last_sweep + lifetime / SWEEPS)
    }

    /// Forgets the opinions whose verdicts are older than the lifetime.
    pub(crate) fn sweep(&mut self, now: Instant) {
        self.last_sweep = now;
        for position in (0..self.entries.len()).rev() {
            if self.has_expired(self.entries[position].at) {
                self.forget(position);
            }
        }
    }

    /// Turns `reports` into what a liar tells, and returns how many are false.
    ///
    /// A lie is dated just after the truth, so that it replaces it. The liar's own entry gets that
    /// date too, so that it never believes its lie when that comes back.
    pub(crate) fn falsify(&mut self, reports: &mut [Report], liar: Liar) -> u64 {
        let mut lies = 0;
        for report in reports {
            let told = liar.verdict_on(report.subject);
            if let Some(position) =
                self.search(report.subject).ok().filter(|_| report.verdict != told)
            {
                report.verdict = told;
                report.at += Duration::from_nanos(1);
                self.entries[position].at = report.at;
                lies += 1;
            }
        }
        lies
    }

    /// Up to `batch` reports to pass on: changes first, then those that have waited longest.
    pub(crate) fn news(&mut self, batch: usize) -> Vec<Report> {
        self.turn += 1;
        let entries = self.entries.iter().enumerate();
        let mut waiting: Vec<_> = entries
            .filter(|(_, entry)| entry.untold || entry.urgent_tellings > 0)
            .map(|(position, entry)| (entry.urgent_tellings == 0, entry.last_told, position))
            .collect();
        if waiting.len() > batch {
            waiting.select_nth_unstable(batch);
            waiting.truncate(batch);
        }
        waiting.sort_unstable();
        let tell = |(_, _, position): (bool, u32, usize)| {
            let entry = &mut self.entries[position];
            entry.untold = false;
            entry.last_told = self.turn;
            entry.urgent_tellings = entry.urgent_tellings.saturating_sub(1);
            Report { subject: self.subjects[position], verdict: entry.reported, at: entry.at }
        };
        waiting.into_iter().map(tell).collect()
    }

    /// Updates an opinion by a report. `position` is the result of searching for its subject.
    fn take_in(&mut self, position: Result<usize, usize>, report: Report, reporter: NodeId) {
        let before = position.ok().map(|position| self.entries[position].believed);
        let Some(position) = position.map_or_else(|gap| self.make_room(gap, report), Some) else {
            return;
        };
        let is_misread = self.noise.misreads();
        let believed = self.scorer.observe(&Evidence {
            subject: report.subject,
            is_good: report.verdict.is_good() != is_misread,
            reporter,
            is_first_hand: reporter == self.holder,
            at: report.at,
        });
        let entry = &mut self.entries[position];
        if entry.reported != report.verdict {
            entry.urgent_tellings = TELLINGS_OF_A_CHANGE;
        }
        entry.at = report.at;
        entry.reported = report.verdict;
        entry.believed = believed;
        entry.untold = true;
        self.log_change(report.subject, before, Some(believed));
    }

    /// Adds a stranger's entry, forgetting the stalest if need be. `None` if `report` is staler still.
    fn make_room(&mut self, mut gap: usize, report: Report) -> Option<usize> {
        if self.entries.len() >= self.capacity {
            let (stalest, _) = self.entries.iter().enumerate().min_by_key(|(_, entry)| entry.at)?;
            if self.entries[stalest].at > report.at {
                return None;
            }
            self.forget(stalest);
            if stalest < gap {
                gap -= 1;
            }
        }
        let good = Reputation::Good;
        let stranger = Entry {
            at: report.at,
            reported: good,
            believed: good,
            urgent_tellings: 0,
            untold: false,
            last_told: 0,
        };
        self.subjects.insert(gap, report.subject);
        self.entries.insert(gap, stranger);
        Some(gap)
    }

    fn has_expired(&self, verdict_at: Instant) -> bool {
        self.lifetime.is_some_and(|lifetime| verdict_at + lifetime <= self.last_sweep)
    }

    fn forget(&mut self, position: usize) {
        let subject = self.subjects.remove(position);
        let entry = self.entries.remove(position);
        self.scorer.forget(subject);
        self.log_change(subject, Some(entry.believed), None);
    }

    fn log_change(&self, subject: NodeId, before: Option<Reputation>, after: Option<Reputation>) {
        if before != after {
            let before = before.map(Reputation::is_good);
            let after = after.map(Reputation::is_good);
            self.log.push(NodeObservation::Opinion {
                holder: Some(self.holder),
                subject,
                before,
                after,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use hopwatch_game::Reputation::{Bad, Good};
    use hopwatch_net::Seed;

    use super::*;

    fn opinions(capacity: usize, error: f64) -> Opinions {
        Opinions::new(
            NodeId(0),
            &TrustScheme::Latest,
            capacity,
            None,
            Noise { error, stream: Seed(1).stream("test", 0) },
            NodeLog::default(),
        )
    }

    fn report(subject: u32, verdict: Reputation, at: u64) -> Report {
        Report { subject: NodeId(subject), verdict, at: Instant::from_nanos(at) }
    }

    #[test]
    fn a_search_finds_what_a_whole_binary_search_does() {
        let mut opinions = opinions(8, 0.0);
        for known in 0..256_u32 {
            opinions.subjects = (0..8).filter(|node| known >> node & 1 == 1).map(NodeId).collect();
            for subject in (0..10).map(NodeId).chain([NodeId::BROADCAST]) {
                assert_eq!(opinions.search(subject), opinions.subjects.binary_search(&subject));
            }
        }
    }

    #[test]
    fn a_late_report_does_not_replace_a_newer_one() {
        let mut opinions = opinions(4, 0.0);
        opinions.hear(report(1, Bad, 5), NodeId(9));
        opinions.hear(report(1, Good, 4), NodeId(9));
        assert_eq!((opinions.of(NodeId(1)), opinions.of(NodeId(2))), (Bad, Good));
    }

    #[test]
    fn the_stalest_opinion_is_forgotten() {
        let mut opinions = opinions(2, 0.0);
        for news in [report(3, Bad, 2), report(1, Bad, 1), report(5, Bad, 3), report(4, Bad, 0)] {
            opinions.hear(news, NodeId(9));
        }
        assert_eq!([1, 3, 4, 5].map(|node| opinions.of(NodeId(node))), [Good, Bad, Good, Bad]);
    }

    #[test]
    fn changes_go_first_and_gossip_dies_down() {
        let mut opinions = opinions(4, 0.0);
        for news in [report(1, Good, 1), report(2, Bad, 1)] {
            opinions.hear(news, NodeId(9));
        }
        let told: Vec<u32> =
            (0..6).flat_map(|_| opinions.news(1)).map(|report| report.subject.0).collect();
        assert_eq!(told, [2, 2, 2, 1]);
    }

    #[test]
    fn a_misread_report_is_passed_on_as_it_came() {
        let mut opinions = opinions(4, 1.0);
        opinions.hear(report(1, Good, 1), NodeId(9));
        assert_eq!((opinions.of(NodeId(1)), opinions.news(1)), (Bad, vec![report(1, Good, 1)]));
    }
}
