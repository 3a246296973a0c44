//! Who distrusted whom, and each node's score over time. However long or large the run, the history
//! stays small.

mod subject;
mod tables;

use std::collections::{BTreeMap, BTreeSet};

use hopwatch_net::{Duration, Instant, NodeId, Observation};
use hopwatch_stack::{NodeObservation, NodeSet, Observer};

use self::subject::{Opinions, Subject};
pub use self::tables::{Distruster, NodeHistory, ScoreSample};
use super::distrust::Distrust;
use crate::Setup;

/// The most nodes that are followed, and the most holders whose distrust of them is kept.
pub const MOST_NODES: usize = 500;
/// The most samples of each node's score.
const MOST_SAMPLES: usize = 200;

/// An observer that follows the opinions of some nodes, its *subjects*.
pub struct TrustHistory {
    setup: Setup,
    behaviours: Vec<u8>,
    distrust: Distrust,
    /// What the opinions of a new subject start as, which depends on the kind of gossip.
    initial_opinions: Opinions,
    subjects: BTreeMap<NodeId, Subject>,
    /// How many more honest nodes can become subjects, and how many more of the others.
    room_for_honest: usize,
    room_for_attackers: usize,
    /// The holders whose distrust is kept. None joins late, so each one's record is whole.
    holders: BTreeSet<NodeId>,
    most_holders: usize,
    /// When each sample was taken.
    times: Vec<Instant>,
    interval: Duration,
    next_sample_at: Instant,
}

impl TrustHistory {
    /// Follows every node of a small network. In a large one it follows the first to be judged, and
    /// keeps half of the room for attackers, so that a few of them are not crowded out.
    pub fn new(setup: Setup) -> Self {
        let nodes = setup.names.len();
        if nodes <= MOST_NODES {
            return Self::following(setup, (0..nodes as u32).map(NodeId), MOST_NODES);
        }
        Self {
            room_for_honest: MOST_NODES / 2,
            room_for_attackers: MOST_NODES / 2,
            ..Self::following(setup, [], MOST_NODES)
        }
    }

    /// Follows one node, with all who distrust it.
    pub fn of_node(setup: Setup, node: NodeId) -> Self {
        Self::following(setup, [node], usize::MAX)
    }

    fn following(
        setup: Setup,
        subjects: impl IntoIterator<Item = NodeId>,
        most_holders: usize,
    ) -> Self {
        let initial_opinions = Opinions::Own(BTreeMap::new());
        let subject = |node| (node, Subject::new(node, initial_opinions.clone(), setup.warmup, 0));
        Self {
            behaviours: vec![0; setup.names.len()],
            distrust: Distrust::new(setup.names.len()),
            subjects: subjects.into_iter().map(subject).collect(),
            initial_opinions,
            room_for_honest: 0,
            room_for_attackers: 0,
            holders: BTreeSet::new(),
            most_holders,
            times: Vec::new(),
            interval: setup.interval,
            next_sample_at: Instant::ZERO + setup.interval,
            setup,
        }
    }

    /// The history of each subject, in the order of the nodes.
    pub fn finish(mut self, end: Instant) -> Vec<NodeHistory> {
        self.catch_up(end);
        self.sample(end);
        let run = tables::Run {
            setup: &self.setup,
            behaviours: &self.behaviours,
            times: &self.times,
            end,
        };
        self.subjects.values().map(|subject| run.history_of(subject)).collect()
    }

    fn catch_up(&mut self, now: Instant) {
        while self.next_sample_at < now {
            self.sample(self.next_sample_at);
            if self.times.len() == MOST_SAMPLES {
                self.halve();
            }
        }
    }

    #[cold]
    fn sample(&mut self, now: Instant) {
        for (node, subject) in &mut self.subjects {
            subject.sample(now, self.behaviours[node.index()], &self.distrust);
        }
        self.times.push(now);
        self.next_sample_at = now + self.interval;
    }

    /// Makes one sample of every two, which leaves room for as long again.
    fn halve(&mut self) {
        for subject in self.subjects.values_mut() {
            subject.halve();
        }
        self.times = self.times.iter().copied().skip(1).step_by(2).collect();
        self.next_sample_at += self.interval;
        self.interval = self.interval * 2;
    }

    /// Makes `node` a subject, if there is room for it.
    fn admit(&mut self, node: NodeId) {
        let is_honest = self.distrust.is_honest(node);
        let room = if is_honest { &mut self.room_for_honest } else { &mut self.room_for_attackers };
        if *room > 0 && !self.subjects.contains_key(&node) {
            *room -= 1;
            let opinions = self.initial_opinions.clone();
            let subject = Subject::new(node, opinions, self.setup.warmup, self.times.len());
            self.subjects.insert(node, subject);
        }
    }

    /// Follows the announcement, at the start of a run, that everyone trusts `node`.
    fn start_opinions(&mut self, node: NodeId, opinions: Opinions) {
        if let Some(subject) = self.subjects.get_mut(&node) {
            subject.opinions = opinions.clone();
        }
        self.initial_opinions = opinions;
    }

    fn set_behaviour(&mut self, now: Instant, node: NodeId, behaviour: u8) {
        self.behaviours[node.index()] = behaviour;
        if self.distrust.is_honest(node) != self.setup.is_honest(node, behaviour) {
            for subject in self.distrust.toggle_honesty(node) {
                self.follow_flag(now, subject);
            }
        }
    }

    /// Follows one opinion, in which true is good. With no holder, it is everyone's.
    fn set_opinion(
        &mut self,
        now: Instant,
        holder: Option<NodeId>,
        node: NodeId,
        opinion: Option<bool>,
    ) {
        self.admit(node);
        let Some(subject) = self.subjects.get_mut(&node) else { return };
        subject.opinions.set(holder, opinion);
        let distrusts = opinion == Some(false);
        self.distrust.set_opinion(holder, node, distrusts);
        self.follow_distrust(now, holder, node, distrusts);
        self.follow_flag(now, node);
    }

    /// Follows all opinions of `node` at once, under private gossip.
    fn set_distrusters(&mut self, now: Instant, node: NodeId, distrusters: &NodeSet) {
        if !matches!(self.initial_opinions, Opinions::Private(_)) {
            self.initial_opinions = Opinions::Private(NodeSet::default());
        }
        if distrusters.count() > 0 {
            self.admit(node);
        }
        let Some(subject) = self.subjects.get_mut(&node) else { return };
        let before =
            std::mem::replace(&mut subject.opinions, Opinions::Private(distrusters.clone()));
        let before =
            if let Opinions::Private(before) = before { before } else { NodeSet::default() };
        if before == *distrusters {
            return;
        }
        for holder in (0..self.behaviours.len() as u32).map(NodeId) {
            let distrusts = distrusters.contains(holder);
            if distrusts != before.contains(holder) {
                self.follow_distrust(now, Some(holder), node, distrusts);
            }
        }
        self.distrust.set_distrusters(node, distrusters);
        self.follow_flag(now, node);
    }

    /// Starts or ends a holder's spell of distrust, if there is room for that holder.
    fn follow_distrust(
        &mut self,
        now: Instant,
        holder: Option<NodeId>,
        node: NodeId,
        distrusts: bool,
    ) {
        if let Some(holder) = holder {
            if holder == node {
                return;
            }
            if distrusts && self.holders.len() < self.most_holders {
                self.holders.insert(holder);
            }
            if !self.holders.contains(&holder) {
                return;
            }
        }
        if let Some(subject) = self.subjects.get_mut(&node) {
            subject.set_distrusted(now, holder, distrusts);
        }
    }

    fn follow_flag(&mut self, now: Instant, node: NodeId) {
        if let Some(subject) = self.subjects.get_mut(&node) {
            subject.set_flagged(now, self.distrust.accusers(node) > 0);
        }
    }
}

impl Observer for TrustHistory {
    fn observe(&mut self, _: Instant, _: &Observation) {}

    #[inline]
    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        self.catch_up(now);
        match *observation {
            NodeObservation::Behaviour { node, behaviour } => {
                self.set_behaviour(now, node, behaviour)
            }
            NodeObservation::Verdict(record) => self.admit(record.relay),
            // Gossip can name a node that does not exist.
            NodeObservation::Opinion { subject, .. }
                if subject.index() >= self.behaviours.len() => {}
            NodeObservation::Opinion { holder: None, subject, before: None, after: Some(true) } => {
                self.start_opinions(subject, Opinions::Public(1.0))
            }
            NodeObservation::Opinion { holder, subject, after, .. } => {
                self.set_opinion(now, holder, subject, after)
            }
            NodeObservation::Score { holder, subject, score } => {
                if let Some(subject) = self.subjects.get_mut(&subject) {
                    subject.opinions.set_score(holder, score);
                }
            }
            NodeObservation::Approval { subject, ref distrusters, .. } => {
                self.set_distrusters(now, subject, distrusters)
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests;
