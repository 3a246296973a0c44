//! A node's history as the rows of `scores.csv` and `distrust.csv`.

use hopwatch_net::{Instant, NodeId};

use super::subject::{Sample, Spells, Subject};
use crate::{NodeName, Setup, ratio};

/// What the other nodes made of one node.
#[derive(Clone, Debug)]
pub struct NodeHistory {
    pub node: NodeName,
    /// Its behaviour at the end of the run.
    pub behaviour: String,
    /// When an honest node first distrusted it, warm-up included.
    pub first_flagged_s: Option<f64>,
    pub scores: Vec<ScoreSample>,
    /// The other nodes that distrusted it at some time after the warm-up.
    pub distrusters: Vec<Distruster>,
}

/// The opinions that the honest nodes held of a node at one time, apart from its own.
#[derive(Clone, Debug)]
pub struct ScoreSample {
    pub time_s: f64,
    pub behaviour: String,
    pub is_honest: bool,
    pub mean_score: Option<f64>,
    pub lowest_score: Option<f64>,
    pub holders: u64,
    pub distrusting: u64,
    /// The share of the time since the sample before for which the node was flagged.
    pub flagged: Option<f64>,
}

/// One holder's distrust of a node.
#[derive(Clone, Debug)]
pub struct Distruster {
    /// The holder's name and its behaviour at the end. Under public gossip, `None` is everyone.
    pub holder: Option<(NodeName, String)>,
    /// The share of the time after the warm-up for which it distrusted the node.
    pub share_of_time: Option<f64>,
    /// If it distrusts the node at the end: since when.
    pub since_s: Option<f64>,
    /// Its score of the node at the end, unless it has forgotten the node.
    pub last_score: Option<f64>,
}

/// What the histories of all subjects have in common.
pub(super) struct Run<'a> {
    pub(super) setup: &'a Setup,
    /// Each node's behaviour at the end.
    pub(super) behaviours: &'a [u8],
    /// When each sample was taken.
    pub(super) times: &'a [Instant],
    pub(super) end: Instant,
}

impl Run<'_> {
    pub(super) fn history_of(&self, subject: &Subject) -> NodeHistory {
        let mut scores = Vec::new();
        let mut start = Instant::ZERO;
        for (&end, sample) in self.times.iter().zip(&subject.samples) {
            scores.extend(sample.map(|sample| self.score_sample(subject.node, sample, start, end)));
            start = end;
        }
        let holders = subject.distrusted.iter();
        NodeHistory {
            node: self.setup.name(subject.node),
            behaviour: self.last_behaviour(subject.node),
            first_flagged_s: subject.first_flagged.map(Instant::as_secs_f64),
            scores,
            distrusters: holders
                .map(|(&holder, spells)| self.distruster(subject, holder, spells))
                .filter(|it| it.share_of_time > Some(0.0) || it.since_s.is_some())
                .collect(),
        }
    }

    fn score_sample(
        &self,
        node: NodeId,
        sample: Sample,
        start: Instant,
        end: Instant,
    ) -> ScoreSample {
        let Sample { behaviour, scores, distrusting, flagged } = sample;
        let mean = (scores.holders > 0).then(|| scores.sum / f64::from(scores.holders));
        ScoreSample {
            time_s: end.as_secs_f64(),
            behaviour: self.setup.behaviours[usize::from(behaviour)].clone(),
            is_honest: self.setup.is_honest(node, behaviour),
            mean_score: mean.map(rounded_score),
            lowest_score: scores.lowest.map(rounded_score),
            holders: scores.holders.into(),
            distrusting: distrusting.into(),
            flagged: ratio(flagged.as_nanos(), (end - start).as_nanos()),
        }
    }

    fn distruster(&self, subject: &Subject, holder: Option<NodeId>, spells: &Spells) -> Distruster {
        let distrusted = spells.total(self.end, self.setup.warmup);
        Distruster {
            holder: holder.map(|holder| (self.setup.name(holder), self.last_behaviour(holder))),
            share_of_time: ratio(distrusted.as_nanos(), (self.end - self.setup.warmup).as_nanos()),
            since_s: spells.since.map(Instant::as_secs_f64),
            last_score: subject.opinions.score(holder).map(|score| rounded_score(score.into())),
        }
    }

    fn last_behaviour(&self, node: NodeId) -> String {
        self.setup.behaviours[usize::from(self.behaviours[node.index()])].clone()
    }
}

/// Six decimals keep an `f32` from showing digits that it does not have.
fn rounded_score(score: f64) -> f64 {
    (score * 1e6).round() / 1e6
}
