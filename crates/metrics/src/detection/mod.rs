//! The defence scored as a detector: which nodes it flags, how soon, and how many of them wrongly.

mod distrust;
pub mod history;
mod refusals;

use hopwatch_net::{Instant, NodeId, PacketInfo};
use hopwatch_stack::{Conduct, NodeSet, VerdictRecord};

use self::distrust::Distrust;
use self::refusals::UnjudgedRefusals;
use crate::summary::Detection;
use crate::tables::{DetectionSample, NodeDetection};
use crate::{Setup, ratio};

pub(crate) struct Detector {
    warmup: Instant,
    has_watchdog: bool,
    unjudged: UnjudgedRefusals,
    distrust: Distrust,
    suspects: Vec<Suspect>,
    flagged_honest: u32,
    flagged_attackers: u32,
    offenders: u64,
    detected: u64,
    /// The averages are accounted for up to here.
    settled: Instant,
    overall: Averages,
    /// In the current interval of the timeline.
    recent: Averages,
}

/// What is known of one node, honest or not.
#[derive(Clone, Default)]
struct Suspect {
    flagged_since: Option<Instant>,
    seconds_flagged: f64,
    first_offence: Option<Instant>,
    detected_at: Option<Instant>,
    /// Its refusals while it was not honest, less those that brought an accusation.
    missed: u64,
}

/// The shares that are averaged over time.
#[derive(Clone, Copy, Default)]
struct Averages {
    false_positives: TimeAverage,
    false_distrust: TimeAverage,
    flagged_attackers: TimeAverage,
}

/// The mean of a share, over the time in which it had a value.
#[derive(Clone, Copy, Default)]
struct TimeAverage {
    seconds: f64,
    weighted: f64,
}

/// One interval of the timeline.
pub(crate) struct DetectionInterval {
    averages: Averages,
    rate: Option<f64>,
}

impl TimeAverage {
    fn of(share: Option<f64>, seconds: f64) -> Self {
        share.map(|share| Self { seconds, weighted: share * seconds }).unwrap_or_default()
    }

    fn add(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.weighted += other.weighted;
    }

    fn mean(self) -> Option<f64> {
        (self.seconds > 0.0).then(|| self.weighted / self.seconds)
    }
}

impl Averages {
    fn add(&mut self, other: Self) {
        self.false_positives.add(other.false_positives);
        self.false_distrust.add(other.false_distrust);
        self.flagged_attackers.add(other.flagged_attackers);
    }
}

impl DetectionInterval {
    pub(crate) fn extend(&mut self, later: Self) {
        self.averages.add(later.averages);
        self.rate = later.rate;
    }

    pub(crate) fn sample(&self) -> DetectionSample {
        DetectionSample {
            rate: self.rate,
            attackers_flagged: self.averages.flagged_attackers.mean(),
            false_positive_rate: self.averages.false_positives.mean(),
            false_distrust: self.averages.false_distrust.mean(),
        }
    }
}

impl Suspect {
    fn time_to_detect_s(&self) -> Option<f64> {
        Some((self.detected_at? - self.first_offence?).as_secs_f64())
    }
}

impl Detector {
    pub(crate) fn new(setup: &Setup) -> Self {
        let nodes = setup.names.len();
        Self {
            warmup: setup.warmup,
            has_watchdog: setup.has_watchdog,
            unjudged: UnjudgedRefusals::default(),
            distrust: Distrust::new(nodes),
            suspects: vec![Suspect::default(); nodes],
            flagged_honest: 0,
            flagged_attackers: 0,
            offenders: 0,
            detected: 0,
            settled: Instant::ZERO,
            overall: Averages::default(),
            recent: Averages::default(),
        }
    }

    pub(crate) fn set_honesty(&mut self, now: Instant, node: NodeId, is_honest: bool) {
        if self.distrust.is_honest(node) == is_honest {
            return;
        }
        self.settle(now);
        self.set_flag(now, node, false);
        for subject in self.distrust.toggle_honesty(node) {
            self.follow_flag(now, subject);
        }
        self.follow_flag(now, node);
    }

    /// Follows one opinion. With no holder, it is everyone's.
    #[inline]
    pub(crate) fn set_opinion(
        &mut self,
        now: Instant,
        holder: Option<NodeId>,
        subject: NodeId,
        distrusts: bool,
    ) {
        // Gossip can name a node that does not exist.
        if subject.index() < self.suspects.len() {
            self.settle(now);
            self.distrust.set_opinion(holder, subject, distrusts);
            self.follow_flag(now, subject);
        }
    }

    /// Follows all opinions of `subject` at once, under private gossip.
    pub(crate) fn set_distrusters(&mut self, now: Instant, subject: NodeId, holders: &NodeSet) {
        self.settle(now);
        self.distrust.set_distrusters(subject, holders);
        self.follow_flag(now, subject);
    }

    #[inline]
    pub(crate) fn refuse(&mut self, now: Instant, relay: NodeId, packet: &PacketInfo) {
        if self.distrust.is_honest(relay) {
            return;
        }
        self.offend(now, relay);
        if packet.sent_at >= self.warmup {
            self.suspects[relay.index()].missed += 1;
            if self.has_watchdog {
                self.unjudged.add(packet.id, relay);
            }
        }
    }

    /// Notes that `node` has refused a packet or forged a route, unless it is honest.
    #[inline]
    pub(crate) fn offend(&mut self, now: Instant, node: NodeId) {
        let suspect = &mut self.suspects[node.index()];
        if self.distrust.is_honest(node) {
            return;
        }
        if suspect.first_offence.is_none() {
            suspect.first_offence = Some(now);
            self.offenders += 1;
        }
        self.note_detection(now, node);
    }

    /// Takes a refusal off the missed ones if this verdict is an accusation for it.
    #[inline]
    pub(crate) fn add_verdict(&mut self, record: &VerdictRecord) {
        let is_of_an_offence = matches!(record.conduct, Conduct::Refused(_))
            && self.unjudged.take(record.packet, record.relay);
        if is_of_an_offence && record.is_good() == Some(false) {
            self.suspects[record.relay.index()].missed -= 1;
        }
    }

    /// Ends an interval of the timeline.
    pub(crate) fn close_interval(&mut self, now: Instant) -> DetectionInterval {
        self.settle(now);
        DetectionInterval { averages: std::mem::take(&mut self.recent), rate: self.rate() }
    }

    /// The figures of the run. The last interval must have been closed.
    pub(crate) fn summary(&self) -> Detection {
        let times = self.suspects.iter().filter_map(Suspect::time_to_detect_s);
        Detection {
            offenders: self.offenders,
            rate: self.rate(),
            missed: self.suspects.iter().map(|suspect| suspect.missed).sum(),
            time_to_detect_s: median(times.collect()),
            false_positive_rate: self.overall.false_positives.mean(),
            false_distrust: self.overall.false_distrust.mean(),
        }
    }

    /// One node's figures, for a run that ended at `end`.
    pub(crate) fn of_node(&self, node: NodeId, end: Instant) -> NodeDetection {
        let suspect = &self.suspects[node.index()];
        let measured = self.measured_seconds(Instant::ZERO, end);
        let last_spell = suspect.flagged_since.map_or(0.0, |it| self.measured_seconds(it, end));
        NodeDetection {
            is_honest: self.distrust.is_honest(node),
            flagged: (measured > 0.0).then(|| (suspect.seconds_flagged + last_spell) / measured),
            distrusted_by: self.distrust.accusers(node).into(),
            first_offence_s: suspect.first_offence.map(Instant::as_secs_f64),
            time_to_detect_s: suspect.time_to_detect_s(),
            missed: suspect.missed,
        }
    }

    fn rate(&self) -> Option<f64> {
        ratio(self.detected, self.offenders)
    }

    #[inline]
    fn follow_flag(&mut self, now: Instant, node: NodeId) {
        self.set_flag(now, node, self.distrust.accusers(node) > 0);
    }

    #[inline]
    fn set_flag(&mut self, now: Instant, node: NodeId, is_flagged: bool) {
        let since = self.suspects[node.index()].flagged_since;
        if since.is_some() == is_flagged {
            return;
        }
        let last_spell = since.map_or(0.0, |since| self.measured_seconds(since, now));
        let suspect = &mut self.suspects[node.index()];
        suspect.seconds_flagged += last_spell;
        suspect.flagged_since = is_flagged.then_some(now);
        let is_honest = self.distrust.is_honest(node);
        let count = if is_honest { &mut self.flagged_honest } else { &mut self.flagged_attackers };
        *count = if is_flagged { *count + 1 } else { *count - 1 };
        if !is_honest {
            self.note_detection(now, node);
        }
    }

    /// Counts an attacker as detected the first time that it is flagged and has offended.
    #[inline]
    fn note_detection(&mut self, now: Instant, attacker: NodeId) {
        let suspect = &mut self.suspects[attacker.index()];
        let is_caught = suspect.first_offence.is_some() && suspect.flagged_since.is_some();
        if is_caught && suspect.detected_at.is_none() {
            suspect.detected_at = Some(now);
            self.detected += 1;
        }
    }

    /// Accounts for the shares up to `now`.
    #[inline]
    fn settle(&mut self, now: Instant) {
        if now > self.settled {
            let since = std::mem::replace(&mut self.settled, now);
            self.recent.add(self.averages((now - since).as_secs_f64()));
            self.overall.add(self.averages(self.measured_seconds(since, now)));
        }
    }

    /// The present shares, as if they had lasted so long.
    fn averages(&self, seconds: f64) -> Averages {
        let honest = u64::from(self.distrust.honest_nodes());
        let attackers = self.suspects.len() as u64 - honest;
        let share = |part, whole| TimeAverage::of(ratio(part, whole), seconds);
        Averages {
            false_positives: share(self.flagged_honest.into(), honest),
            false_distrust: share(self.distrust.honest_pairs(), honest * honest.saturating_sub(1)),
            flagged_attackers: share(self.flagged_attackers.into(), attackers),
        }
    }

    /// The part of the time from `since` to `until` that lies after the warm-up.
    fn measured_seconds(&self, since: Instant, until: Instant) -> f64 {
        (until - since.max(self.warmup)).as_secs_f64()
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let upper = *values.get(values.len() / 2)?;
    let lower = values[(values.len() - 1) / 2];
    Some(f64::midpoint(lower, upper))
}
