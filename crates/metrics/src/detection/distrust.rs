//! Who distrusts whom at this instant, and which nodes are therefore flagged.

use std::collections::BTreeSet;

use hopwatch_net::NodeId;
use hopwatch_stack::NodeSet;

/// A node is flagged while any honest node but itself distrusts it.
pub(super) struct Distrust {
    honest: NodeSet,
    honest_nodes: u32,
    opinions: Opinions,
    /// By subject: how many honest others distrust it. A public opinion counts as one.
    accusers: Vec<u32>,
    /// The sum of `accusers` over the honest subjects.
    accusers_of_honest: u64,
}

/// The distrust that the nodes hold, whether or not they are honest. A run has one kind of gossip.
enum Opinions {
    /// Each holder with a subject that it distrusts.
    Own(BTreeSet<(NodeId, NodeId)>),
    /// By subject: the holders that distrust it.
    Private(Vec<NodeSet>),
    Public,
}

impl Distrust {
    /// Everyone is honest and trusted.
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            honest: NodeSet::matching(&vec![(); nodes], |_| true),
            honest_nodes: nodes as u32,
            opinions: Opinions::Own(BTreeSet::new()),
            accusers: vec![0; nodes],
            accusers_of_honest: 0,
        }
    }

    #[inline]
    pub(super) fn is_honest(&self, node: NodeId) -> bool {
        self.honest.contains(node)
    }

    pub(super) fn honest_nodes(&self) -> u32 {
        self.honest_nodes
    }

    /// How many honest nodes distrust `subject`, apart from itself.
    #[inline]
    pub(super) fn accusers(&self, subject: NodeId) -> u32 {
        let counted = self.accusers[subject.index()];
        match self.opinions {
            Opinions::Public => counted * (self.honest_nodes - u32::from(self.is_honest(subject))),
            _ => counted,
        }
    }

    /// How many ordered pairs of honest nodes there are in which the first distrusts the second.
    pub(super) fn honest_pairs(&self) -> u64 {
        match self.opinions {
            Opinions::Public => {
                self.accusers_of_honest * u64::from(self.honest_nodes.saturating_sub(1))
            }
            _ => self.accusers_of_honest,
        }
    }

    /// Follows one opinion. With no holder, it is everyone's.
    #[inline]
    pub(super) fn set_opinion(&mut self, holder: Option<NodeId>, subject: NodeId, distrusts: bool) {
        let Some(holder) = holder else {
            self.opinions = Opinions::Public;
            return self.set_accusers(subject, u32::from(distrusts));
        };
        let Opinions::Own(pairs) = &mut self.opinions else { return };
        let pair = (holder, subject);
        let has_changed = if distrusts { pairs.insert(pair) } else { pairs.remove(&pair) };
        if has_changed && self.is_honest(holder) {
            self.count_accuser(holder, subject, distrusts);
        }
    }

    /// Follows all opinions of `subject` at once, under private gossip.
    pub(super) fn set_distrusters(&mut self, subject: NodeId, holders: &NodeSet) {
        if !matches!(self.opinions, Opinions::Private(_)) {
            self.opinions = Opinions::Private(vec![NodeSet::default(); self.accusers.len()]);
        }
        if let Opinions::Private(by_subject) = &mut self.opinions {
            by_subject[subject.index()].copy_from(holders);
        }
        let accuses_itself = holders.contains(subject) && self.is_honest(subject);
        self.set_accusers(subject, holders.count_common(&self.honest) - u32::from(accuses_itself));
    }

    /// Makes `node` honest if it was not, or the reverse. Returns the other nodes whose flags may
    /// have changed with that.
    pub(super) fn toggle_honesty(&mut self, node: NodeId) -> Vec<NodeId> {
        let is_honest = !self.is_honest(node);
        let own_accusers = self.accusers[node.index()];
        self.set_accusers(node, 0);
        self.honest.set(node, is_honest);
        self.honest_nodes = if is_honest { self.honest_nodes + 1 } else { self.honest_nodes - 1 };
        self.set_accusers(node, own_accusers);

        let everyone = (0..self.accusers.len() as u32).map(NodeId);
        let subjects: Vec<NodeId> = match &self.opinions {
            Opinions::Own(pairs) => {
                let held = pairs.range((node, NodeId(0))..=(node, NodeId::BROADCAST));
                held.map(|&(_, subject)| subject).collect()
            }
            Opinions::Private(by_subject) => {
                everyone.filter(|subject| by_subject[subject.index()].contains(node)).collect()
            }
            // A public opinion flags its subject for as long as one other node is honest.
            Opinions::Public if self.honest_nodes <= 2 => return everyone.collect(),
            Opinions::Public => Vec::new(),
        };
        for &subject in &subjects {
            self.count_accuser(node, subject, is_honest);
        }
        subjects
    }

    /// Counts `holder` among the accusers of `subject`, or takes it out.
    fn count_accuser(&mut self, holder: NodeId, subject: NodeId, accuses: bool) {
        if holder != subject {
            let before = self.accusers[subject.index()];
            self.set_accusers(subject, if accuses { before + 1 } else { before - 1 });
        }
    }

    #[inline]
    fn set_accusers(&mut self, subject: NodeId, accusers: u32) {
        let before = std::mem::replace(&mut self.accusers[subject.index()], accusers);
        if self.is_honest(subject) {
            self.accusers_of_honest += u64::from(accusers);
            self.accusers_of_honest -= u64::from(before);
        }
    }
}
