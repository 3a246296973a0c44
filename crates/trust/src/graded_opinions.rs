//! One holder's opinions under a graded trust scheme, and the log of how they change.

use hopwatch_game::Reputation;
use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::{NodeLog, NodeObservation};

use crate::lie::Liar;
use crate::noise::Noise;
use crate::scheme::{GradedScheme, GradedTrust, Holder, Message, Neighbour, reputation_of};
use crate::wire::BadMessage;

/// How often scores are brought up to date when nothing else changes them.
pub(crate) const REFRESH_INTERVAL: Duration = Duration::from_secs(1);
/// A score is logged again once it has moved this far.
const NOTICEABLE: f64 = 0.05;

/// The scores in force. Routing, FD and the metrics all go by these.
pub(crate) struct GradedOpinions {
    holder: Holder,
    scheme: GradedScheme,
    trust: Box<dyn GradedTrust>,
    /// Sorted by subject.
    opinions: Vec<Opinion>,
    next_refresh: Instant,
    noise: Noise,
    log: NodeLog,
}

#[derive(Clone, Copy)]
struct Opinion {
    subject: NodeId,
    reputation: Reputation,
    logged_score: f64,
}

impl GradedOpinions {
    pub(crate) fn new(holder: Holder, scheme: &GradedScheme, noise: Noise, log: NodeLog) -> Self {
        Self {
            holder,
            scheme: scheme.clone(),
            trust: (scheme.start)(holder),
            opinions: Vec::new(),
            next_refresh: Instant::ZERO + REFRESH_INTERVAL,
            noise,
            log,
        }
    }

    /// The holder's opinion of `subject`. Strangers are good.
    #[inline]
    pub(crate) fn of(&self, subject: NodeId) -> Reputation {
        self.search(subject).map_or(Reputation::Good, |position| self.opinions[position].reputation)
    }

    /// Takes in a verdict on a packet that `relay` was given at `sent_at`.
    pub(crate) fn witness(
        &mut self,
        relay: NodeId,
        verdict: Reputation,
        sent_at: Instant,
        now: Instant,
    ) {
        let is_good = verdict.is_good() != self.noise.misreads();
        let score = self.trust.observe(relay, is_good, sent_at, now);
        match self.search(relay) {
            Ok(position) => {
                self.opinions[position] = self.revise(Some(self.opinions[position]), relay, score);
            }
            Err(gap) => self.opinions.insert(gap, self.revise(None, relay, score)),
        }
    }

    /// Notes that `relay` has passed on another node's packet. It counts from the next refresh.
    pub(crate) fn see_relaying(&mut self, relay: NodeId, now: Instant) {
        self.trust.see_relaying(relay, now);
    }

    pub(crate) fn tell(
        &mut self,
        batch: usize,
        liar: Option<Liar>,
        now: Instant,
    ) -> Option<Message> {
        self.trust.tell(batch, liar, now)
    }

    pub(crate) fn beacon(&mut self) -> Option<Vec<u8>> {
        self.trust.beacon()
    }

    pub(crate) fn hear(
        &mut self,
        neighbour: Neighbour,
        message: &[u8],
        now: Instant,
    ) -> Result<(), BadMessage> {
        if self.trust.hear(neighbour, message, &mut self.noise, now)? {
            self.refresh(now);
        }
        Ok(())
    }

    pub(crate) fn next_refresh(&self) -> Instant {
        self.next_refresh
    }

    /// Brings every opinion up to date with the scheme's scores.
    pub(crate) fn refresh(&mut self, now: Instant) {
        self.next_refresh = now + REFRESH_INTERVAL;
        let scores = self.trust.scores(now);
        self.adopt(scores);
    }

    /// Forgets every opinion, and starts the scheme afresh.
    pub(crate) fn clear(&mut self) {
        self.trust = (self.scheme.start)(self.holder);
        self.adopt(Vec::new());
    }

    #[inline]
    fn search(&self, subject: NodeId) -> Result<usize, usize> {
        self.opinions.binary_search_by_key(&subject, |opinion| opinion.subject)
    }

    /// Replaces the opinions by these scores, which are sorted by subject.
    fn adopt(&mut self, scores: Vec<(NodeId, f64)>) {
        let mut earlier = std::mem::take(&mut self.opinions).into_iter().peekable();
        self.opinions.reserve(scores.len());
        for (subject, score) in scores {
            while let Some(forgotten) = earlier.next_if(|opinion| opinion.subject < subject) {
                self.log_opinion(forgotten.subject, Some(forgotten.reputation), None);
            }
            let before = earlier.next_if(|opinion| opinion.subject == subject);
            self.opinions.push(self.revise(before, subject, score));
        }
        for forgotten in earlier {
            self.log_opinion(forgotten.subject, Some(forgotten.reputation), None);
        }
    }

    /// The opinion that a new score makes. Whatever is new about it is logged.
    fn revise(&self, before: Option<Opinion>, subject: NodeId, score: f64) -> Opinion {
        let reputation = reputation_of(score);
        match before {
            Some(before) if before.reputation == reputation => {
                if (score - before.logged_score).abs() < NOTICEABLE {
                    return before;
                }
            }
            _ => self.log_opinion(subject, before.map(|it| it.reputation), Some(reputation)),
        }
        let holder = self.holder.id;
        self.log.push(NodeObservation::Score { holder, subject, score: score as f32 });
        Opinion { subject, reputation, logged_score: score }
    }

    fn log_opinion(&self, subject: NodeId, before: Option<Reputation>, after: Option<Reputation>) {
        self.log.push(NodeObservation::Opinion {
            holder: self.holder.id,
            subject,
            before: before.map(Reputation::is_good),
            after: after.map(Reputation::is_good),
        });
    }
}
