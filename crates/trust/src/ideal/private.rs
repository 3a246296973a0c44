//! Private gossip: everyone may learn of each action, and judges it by their own opinions.

use std::cell::RefCell;

use hopwatch_game::{Action, Norm, Reputation};
use hopwatch_net::{Instant, NodeId, Stream};
use hopwatch_stack::{NodeLog, NodeObservation, NodeSet};

use super::pending::PendingVerdict;
use crate::scheme::{Evidence, Scorer, TrustScheme};

/// Every player's opinion of every player, itself included.
pub struct PrivateReputation {
    players: usize,
    norm: Norm,
    is_graded: bool,
    reach: f64,
    error: f64,
    state: RefCell<State>,
    /// By holder. It is empty under the paper's scheme, which has no state.
    scorers: RefCell<Vec<Scorer>>,
    log: NodeLog,
}

struct State {
    /// By subject, then by holder.
    opinions: Vec<Reputation>,
    /// If not empty, the opinions by which actions are judged for now.
    frozen: Vec<Reputation>,
    stream: Stream,
}

impl PrivateReputation {
    /// A player learns of an action with probability `reach`, and misreads it with probability `error`.
    pub fn new(
        players: usize,
        norm: Norm,
        scheme: &TrustScheme,
        reach: f64,
        error: f64,
        stream: Stream,
        log: NodeLog,
    ) -> Self {
        let state = RefCell::new(State {
            opinions: vec![Reputation::Good; players * players],
            frozen: Vec::new(),
            stream,
        });
        let holders_with_state = if matches!(scheme, TrustScheme::Latest) { 0 } else { players };
        let scorers = RefCell::new((0..holders_with_state).map(|_| scheme.start()).collect());
        let is_graded = scheme.graded().is_some();
        let private = Self { players, norm, is_graded, reach, error, state, scorers, log };
        for subject in 0..players as u32 {
            private.log_approval(NodeId(subject), NodeSet::default());
        }
        private
    }

    pub(crate) fn opinion(&self, holder: NodeId, subject: NodeId) -> Reputation {
        self.state
            .borrow()
            .opinions
            .get(subject.index() * self.players + holder.index())
            .copied()
            .unwrap_or(Reputation::Good)
    }

    /// While `judging` runs, actions are judged by the opinions of before, as if all came at once.
    pub(crate) fn all_at_once(&self, judging: impl FnOnce()) {
        {
            let State { opinions, frozen, .. } = &mut *self.state.borrow_mut();
            frozen.clone_from(opinions);
        }
        judging();
        self.state.borrow_mut().frozen.clear();
    }

    /// Lets each player learn of an action by chance, and judge it by its own opinions.
    pub(crate) fn learn(&self, verdict: &PendingVerdict, now: Instant) {
        let mut scorers = self.scorers.borrow_mut();
        if scorers.is_empty() {
            self.learn_with(verdict, now, |_, evidence| Reputation::from_good(evidence.is_good));
        } else {
            self.learn_with(verdict, now, |holder, evidence| scorers[holder].observe(evidence));
        }
    }

    /// Does what [`learn`](Self::learn) says, where `score` turns a holder's evidence into its opinion.
    #[inline(never)]
    fn learn_with(
        &self,
        verdict: &PendingVerdict,
        now: Instant,
        mut score: impl FnMut(usize, &Evidence) -> Reputation,
    ) {
        let PendingVerdict { relay, action, source: provider, witness, .. } = *verdict;
        let State { opinions, frozen, stream } = &mut *self.state.borrow_mut();
        let of_relay = relay.index() * self.players;
        let of_provider = provider.index() * self.players;
        for holder in 0..self.players {
            // One draw decides both: whether the holder learns, and whether it then misreads.
            let draw = stream.uniform();
            if draw < self.reach {
                let seen = if draw < self.reach * self.error { action.opposite() } else { action };
                let before = if frozen.is_empty() { &*opinions } else { &*frozen };
                let judged = self.norm.verdict(
                    before[of_relay + holder],
                    seen,
                    before[of_provider + holder],
                );
                // To a graded scheme, a drop that the rule excuses is no evidence either way.
                if self.is_graded && seen == Action::Drop && judged.is_good() {
                    continue;
                }
                opinions[of_relay + holder] = score(
                    holder,
                    &Evidence {
                        subject: relay,
                        is_good: judged.is_good(),
                        reporter: witness,
                        is_first_hand: holder == witness.index(),
                        at: now,
                    },
                );
            }
        }
        let opinions = &opinions[of_relay..][..self.players];
        self.log_approval(relay, NodeSet::matching(opinions, |opinion| !opinion.is_good()));
    }

    /// Logs which players distrust `subject`.
    fn log_approval(&self, subject: NodeId, distrusters: NodeSet) {
        let holders = self.players as u32;
        let good = holders - distrusters.count();
        self.log.push(NodeObservation::Approval { subject, good, holders, distrusters });
    }
}
