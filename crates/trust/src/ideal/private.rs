//! Private gossip: everyone may learn of each action, and judges it by their own opinions.

use std::cell::RefCell;

use hopwatch_game::{Action, Norm, Reputation};
use hopwatch_net::{Instant, NodeId, Stream};
use hopwatch_stack::{NodeLog, NodeObservation, NodeSet};

use super::pending::PendingVerdict;
use crate::scheme::{Evidence, GradedTrust, Holder, Scorer, TrustScheme, reputation_of};

/// Every player's opinion of every player, itself included.
pub struct PrivateReputation {
    players: usize,
    norm: Norm,
    reach: f64,
    error: f64,
    state: RefCell<State>,
    schemes: RefCell<Schemes>,
    log: NodeLog,
}

/// Each holder's trust scheme.
enum Schemes {
    /// The paper's has no state.
    Latest,
    Plugin(Vec<Scorer>),
    /// A holder takes each action that it learns of as if it had seen it.
    Graded(Vec<Box<dyn GradedTrust>>),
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
        let holders = 0..players;
        let schemes = RefCell::new(match scheme {
            TrustScheme::Latest => Schemes::Latest,
            TrustScheme::Boxed(_) => Schemes::Plugin(holders.map(|_| scheme.start()).collect()),
            TrustScheme::Graded(graded) => {
                Schemes::Graded(holders.map(|_| (graded.start)(Holder::IDEAL)).collect())
            }
        });
        let private = Self { players, norm, reach, error, state, schemes, log };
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
        match &mut *self.schemes.borrow_mut() {
            Schemes::Latest => self.learn_with::<false>(verdict, now, |_, evidence| {
                Reputation::from_good(evidence.is_good)
            }),
            Schemes::Plugin(scorers) => {
                self.learn_with::<false>(verdict, now, |holder, evidence| {
                    scorers[holder].observe(evidence)
                })
            }
            Schemes::Graded(schemes) => {
                self.learn_with::<true>(verdict, now, |holder, evidence| {
                    reputation_of(schemes[holder].observe(
                        evidence.subject,
                        evidence.is_good,
                        now,
                        now,
                    ))
                })
            }
        }
    }

    /// Brings every opinion up to date with the scores of a graded scheme, which change with time.
    pub(crate) fn age(&self, now: Instant) {
        let Schemes::Graded(schemes) = &mut *self.schemes.borrow_mut() else { return };
        let mut aged = vec![Reputation::Good; self.players * self.players];
        for (holder, scheme) in schemes.iter_mut().enumerate() {
            for (subject, score) in scheme.scores(now) {
                aged[subject.index() * self.players + holder] = reputation_of(score);
            }
        }
        let opinions = &mut self.state.borrow_mut().opinions;
        let by_subject = aged.chunks(self.players).zip(opinions.chunks(self.players));
        for ((after, before), subject) in by_subject.zip((0..).map(NodeId)) {
            if after != before {
                self.log_approval(subject, NodeSet::matching(after, |opinion| !opinion.is_good()));
            }
        }
        *opinions = aged;
    }

    /// Does what [`learn`](Self::learn) says, where `score` turns a holder's evidence into its opinion.
    #[inline(never)]
    fn learn_with<const IS_GRADED: bool>(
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
                if IS_GRADED && seen == Action::Drop && judged.is_good() {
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
