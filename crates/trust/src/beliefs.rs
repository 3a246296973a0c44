//! Where one node's opinions are kept, which depends on the gossip and on the trust scheme.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_game::Reputation;
use hopwatch_net::{Instant, NodeId};

use crate::graded_opinions::GradedOpinions;
use crate::ideal::{PendingVerdict, PrivateReputation, PublicReputation};
use crate::opinions::Opinions;

pub(crate) enum Beliefs {
    /// Nobody watches, so everyone is good.
    Trusting,
    Public(Rc<PublicReputation>),
    /// Public gossip under a graded scheme.
    PublicGraded(Rc<RefCell<GradedOpinions>>),
    Private(Rc<PrivateReputation>),
    Own(Box<RefCell<Opinions>>),
    /// The node's own opinions under a graded scheme.
    OwnGraded(Rc<RefCell<GradedOpinions>>),
}

impl Beliefs {
    /// False under the idealised kinds of gossip, which keep all opinions in one place.
    pub(crate) fn are_own(&self) -> bool {
        matches!(self, Self::Own(_) | Self::OwnGraded(_))
    }

    #[inline]
    pub(crate) fn opinion(&self, holder: NodeId, subject: NodeId) -> Reputation {
        match self {
            Self::Trusting => Reputation::Good,
            Self::Public(public) => public.opinion_of(subject),
            Self::Private(private) => private.opinion(holder, subject),
            Self::Own(opinions) => opinions.borrow().of(subject),
            Self::PublicGraded(opinions) | Self::OwnGraded(opinions) => {
                opinions.borrow().of(subject)
            }
        }
    }

    /// Enters a verdict on a packet that its relay was given at `sent_at`.
    #[inline]
    pub(crate) fn enter(&self, verdict: &PendingVerdict, sent_at: Instant, now: Instant) {
        match self {
            Self::Trusting => {}
            Self::Public(public) => public.post(verdict, now),
            Self::Private(private) => private.learn(verdict, now),
            Self::Own(opinions) => {
                opinions.borrow_mut().witness(verdict.relay, verdict.reputation, now)
            }
            Self::PublicGraded(_) | Self::OwnGraded(_) if verdict.is_excused_drop() => {}
            Self::PublicGraded(opinions) | Self::OwnGraded(opinions) => {
                opinions.borrow_mut().witness(verdict.relay, verdict.reputation, sent_at, now)
            }
        }
    }

    /// When the node's own opinions are next due to [`age`](Self::age).
    pub(crate) fn next_ageing(&self) -> Instant {
        match self {
            Self::Own(opinions) => opinions.borrow().next_sweep(),
            Self::OwnGraded(opinions) => opinions.borrow().next_refresh(),
            _ => Instant::NEVER,
        }
    }

    /// Lets the opinions fade or expire.
    pub(crate) fn age(&self, now: Instant) {
        match self {
            Self::Own(opinions) => opinions.borrow_mut().sweep(now),
            Self::PublicGraded(opinions) | Self::OwnGraded(opinions) => {
                opinions.borrow_mut().refresh(now)
            }
            Self::Private(private) => private.age(now),
            Self::Trusting | Self::Public(_) => {}
        }
    }

    /// Forgets the node's own opinions.
    pub(crate) fn clear(&self) {
        match self {
            Self::Own(opinions) => opinions.borrow_mut().clear(),
            Self::OwnGraded(opinions) => opinions.borrow_mut().clear(),
            _ => {}
        }
    }
}
