//! The overhearing watchdog: the previous hop listens for its packet to be sent on.

use std::collections::VecDeque;

use hopwatch_game::Reputation;
use hopwatch_net::{Datagram, Duration, Handover, Instant, NodeId};

/// One packet that a relay has yet to be heard sending.
pub(super) struct Case {
    pub(super) handover: Handover,
    /// As it was at the handover, which is about when the relay decides.
    pub(super) source_reputation: Reputation,
    /// All that the witness can recognise the packet by.
    fingerprint: (NodeId, u16),
}

impl Case {
    pub(super) fn source(&self) -> NodeId {
        self.fingerprint.0
    }
}

pub(super) struct Watchdog {
    timeout: Duration,
    /// Still being sent. They are listened for already, as a relay can be quicker than its acknowledgement.
    sending: Vec<Case>,
    /// In the order of their deadlines.
    waiting: VecDeque<(Instant, Case)>,
}

fn fingerprint(packet: &Datagram) -> (NodeId, u16) {
    (packet.source(), packet.identification())
}

impl Watchdog {
    pub(super) fn new(timeout: Duration) -> Self {
        Self { timeout, sending: Vec::new(), waiting: VecDeque::new() }
    }

    pub(super) fn open(
        &mut self,
        handover: Handover,
        packet: &Datagram,
        source_reputation: Reputation,
    ) {
        self.sending.push(Case { handover, source_reputation, fingerprint: fingerprint(packet) });
    }

    pub(super) fn start_timeout(&mut self, handover: &Handover, now: Instant) {
        if let Some(case) = self.take_sending(|case| case.handover == *handover) {
            self.waiting.push_back((now + self.timeout, case));
        }
    }

    /// Whether the case was still open.
    pub(super) fn abandon(&mut self, handover: &Handover) -> bool {
        self.take_sending(|case| case.handover == *handover).is_some()
    }

    /// The case that this transmission closes, if any.
    pub(super) fn overheard(&mut self, relay: NodeId, packet: &Datagram) -> Option<Case> {
        let matches =
            |case: &Case| case.fingerprint == fingerprint(packet) && case.handover.relay() == relay;
        match self.waiting.iter().rposition(|(_, case)| matches(case)) {
            Some(position) => self.waiting.remove(position).map(|(_, case)| case),
            None => self.take_sending(matches),
        }
    }

    pub(super) fn next_timeout(&self) -> Instant {
        self.waiting.front().map_or(Instant::NEVER, |&(deadline, _)| deadline)
    }

    pub(super) fn expired(&mut self, now: Instant) -> Option<Case> {
        (self.next_timeout() <= now)
            .then(|| self.waiting.pop_front())
            .flatten()
            .map(|(_, case)| case)
    }

    fn take_sending(&mut self, wanted: impl Fn(&Case) -> bool) -> Option<Case> {
        self.sending.iter().position(wanted).map(|position| self.sending.swap_remove(position))
    }
}
