//! A node as a player: how it behaves and what it believes about the others.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hopwatch_game::{Action, Norm, Reputation};
use hopwatch_net::{Datagram, Instant, NodeId, PacketId, Refusal, Relay};

use crate::Behaviour;
use crate::ideal::{Board, Docket, Verdict};
use crate::reputation::Opinions;

/// Where a node's opinions come from.
pub enum Beliefs {
    /// Nobody watches, so everyone is good.
    Trusting,
    Public(Rc<Board>),
    Own(Box<RefCell<Opinions>>),
}

/// The state that a node's relay policy, watchdog and gossip share.
pub struct Agent {
    id: NodeId,
    behaviours: Rc<[Behaviour]>,
    behaviour: Cell<u8>,
    beliefs: Beliefs,
    norm: Norm,
    docket: Option<Rc<Docket>>,
}

impl Agent {
    /// With a `docket`, this node's verdicts wait there instead of taking effect at once.
    pub fn new(
        id: NodeId,
        behaviours: Rc<[Behaviour]>,
        beliefs: Beliefs,
        norm: Norm,
        docket: Option<Rc<Docket>>,
    ) -> Self {
        Self { id, behaviours, behaviour: Cell::new(0), beliefs, norm, docket }
    }

    /// The position of its behaviour in the scenario's list.
    pub fn behaviour(&self) -> u8 {
        self.behaviour.get()
    }

    pub fn set_behaviour(&self, behaviour: u8) {
        self.behaviour.set(behaviour);
    }

    #[inline]
    pub fn opinion_of(&self, node: NodeId) -> Reputation {
        match &self.beliefs {
            Beliefs::Trusting => Reputation::Good,
            Beliefs::Public(board) => board.opinion_of(node),
            Beliefs::Own(opinions) => opinions.borrow().of(node),
        }
    }

    pub(crate) fn own_opinions(&self) -> Option<&RefCell<Opinions>> {
        match &self.beliefs {
            Beliefs::Own(opinions) => Some(opinions),
            _ => None,
        }
    }

    /// Judges what `relay` was seen to do with a packet whose source had the reputation `source`.
    #[inline]
    pub(crate) fn judge(
        &self,
        packet: PacketId,
        relay: NodeId,
        seen: Action,
        source: Reputation,
        now: Instant,
    ) -> Reputation {
        let reputation = self.norm.verdict(seen, source);
        match &self.docket {
            Some(docket) => docket.file(Verdict { packet, witness: self.id, relay, reputation }),
            None => self.believe(relay, reputation, now),
        }
        reputation
    }

    #[inline]
    pub(crate) fn believe(&self, relay: NodeId, verdict: Reputation, now: Instant) {
        match &self.beliefs {
            Beliefs::Trusting => {}
            Beliefs::Public(board) => board.post(relay, verdict),
            Beliefs::Own(opinions) => opinions.borrow_mut().witness(relay, verdict, now),
        }
    }
}

impl Relay for Agent {
    #[inline]
    fn refuses(&self, packet: &Datagram, _now: Instant) -> Option<Refusal> {
        self.behaviours[usize::from(self.behaviour.get())].refusal(self.opinion_of(packet.source()))
    }
}
