//! The opinions of one node, and how they have changed.

use std::collections::BTreeMap;

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_stack::NodeSet;

use crate::detection::distrust::Distrust;

/// A node that is followed.
pub(super) struct Subject {
    pub(super) node: NodeId,
    pub(super) opinions: Opinions,
    /// By holder, of those that ever distrusted it. `None` is everyone.
    pub(super) distrusted: BTreeMap<Option<NodeId>, Spells>,
    pub(super) first_flagged: Option<Instant>,
    /// A sample is `None` if the node was not yet followed.
    pub(super) samples: Vec<Option<Sample>>,
    /// Since the last sample.
    flagged: Spells,
    warmup: Instant,
}

/// The present opinions of one node.
#[derive(Clone)]
pub(super) enum Opinions {
    /// The score of each holder that has an opinion.
    Own(BTreeMap<NodeId, f32>),
    /// The one score that everyone shares.
    Public(f32),
    /// The holders whose score is 0. That of all others is 1.
    Private(NodeSet),
}

/// The time for which something has been so.
#[derive(Clone, Copy, Default)]
pub(super) struct Spells {
    /// When the present spell began, if there is one.
    pub(super) since: Option<Instant>,
    earlier: Duration,
}

/// What the honest nodes made of the subject at one time.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) behaviour: u8,
    pub(super) scores: Scores,
    pub(super) distrusting: u32,
    /// The time for which it was flagged since the sample before.
    pub(super) flagged: Duration,
}

/// The scores of some holders.
#[derive(Clone, Copy, Default)]
pub(super) struct Scores {
    pub(super) holders: u32,
    pub(super) sum: f64,
    pub(super) lowest: Option<f64>,
}

impl Scores {
    fn add(&mut self, score: f32, holders: u32) {
        if holders > 0 {
            let score = f64::from(score);
            self.holders += holders;
            self.sum += score * f64::from(holders);
            self.lowest = Some(self.lowest.map_or(score, |lowest| lowest.min(score)));
        }
    }
}

impl Spells {
    /// Starts a spell or ends it. Only the time from `counted_from` on counts.
    fn set(&mut self, now: Instant, is_on: bool, counted_from: Instant) {
        if is_on {
            self.since.get_or_insert(now);
        } else {
            *self = Self { since: None, earlier: self.total(now, counted_from) };
        }
    }

    pub(super) fn total(&self, now: Instant, counted_from: Instant) -> Duration {
        self.earlier + (now - self.since.unwrap_or(now).max(counted_from))
    }
}

impl Opinions {
    /// Gives an opinion the score 1 if it is good and 0 if it is bad, or forgets it.
    pub(super) fn set(&mut self, holder: Option<NodeId>, opinion: Option<bool>) {
        match (self, holder, opinion.map(f32::from)) {
            (Self::Own(scores), Some(holder), Some(score)) => _ = scores.insert(holder, score),
            (Self::Own(scores), Some(holder), None) => _ = scores.remove(&holder),
            // A stranger is trusted, so a public opinion that is forgotten is as good as new.
            (Self::Public(shared), None, score) => *shared = score.unwrap_or(1.0),
            _ => {}
        }
    }

    /// Grades an opinion that is held.
    pub(super) fn set_score(&mut self, holder: Option<NodeId>, score: f32) {
        let held = match (self, holder) {
            (Self::Own(scores), Some(holder)) => scores.get_mut(&holder),
            (Self::Public(shared), None) => Some(shared),
            _ => None,
        };
        if let Some(held) = held {
            *held = score;
        }
    }

    pub(super) fn score(&self, holder: Option<NodeId>) -> Option<f32> {
        match self {
            Self::Own(scores) => scores.get(&holder?).copied(),
            Self::Public(shared) => Some(*shared),
            Self::Private(distrusters) => Some(f32::from(!distrusters.contains(holder?))),
        }
    }
}

impl Subject {
    /// A node that is followed from now on, after so many samples of the others.
    pub(super) fn new(node: NodeId, opinions: Opinions, warmup: Instant, missed: usize) -> Self {
        Self {
            node,
            opinions,
            distrusted: BTreeMap::new(),
            first_flagged: None,
            samples: vec![None; missed],
            flagged: Spells::default(),
            warmup,
        }
    }

    pub(super) fn set_distrusted(&mut self, now: Instant, holder: Option<NodeId>, distrusts: bool) {
        if distrusts || self.distrusted.contains_key(&holder) {
            self.distrusted.entry(holder).or_default().set(now, distrusts, self.warmup);
        }
    }

    pub(super) fn set_flagged(&mut self, now: Instant, is_flagged: bool) {
        self.flagged.set(now, is_flagged, Instant::ZERO);
        if is_flagged {
            self.first_flagged.get_or_insert(now);
        }
    }

    pub(super) fn sample(&mut self, now: Instant, behaviour: u8, distrust: &Distrust) {
        self.samples.push(Some(Sample {
            behaviour,
            scores: self.honest_scores(distrust),
            distrusting: distrust.accusers(self.node),
            flagged: self.flagged.total(now, Instant::ZERO),
        }));
        self.flagged = Spells { since: self.flagged.since.map(|_| now), ..Spells::default() };
    }

    /// Keeps the later of every two samples, with the time flagged of both.
    pub(super) fn halve(&mut self) {
        let merge = |pair: &[Option<Sample>]| {
            let later = pair[1]?;
            let earlier = pair[0].map(|sample| sample.flagged).unwrap_or_default();
            Some(Sample { flagged: earlier + later.flagged, ..later })
        };
        self.samples = self.samples.chunks_exact(2).map(merge).collect();
    }

    /// The scores that the honest nodes give the subject, apart from its own.
    fn honest_scores(&self, distrust: &Distrust) -> Scores {
        let others = distrust.honest_nodes() - u32::from(distrust.is_honest(self.node));
        let mut scores = Scores::default();
        match &self.opinions {
            Opinions::Own(by_holder) => {
                for (&holder, &score) in by_holder {
                    if holder != self.node && distrust.is_honest(holder) {
                        scores.add(score, 1);
                    }
                }
            }
            Opinions::Public(shared) => scores.add(*shared, others),
            Opinions::Private(_) => {
                let distrusting = distrust.accusers(self.node);
                scores.add(0.0, distrusting);
                scores.add(1.0, others - distrusting);
            }
        }
        scores
    }
}
