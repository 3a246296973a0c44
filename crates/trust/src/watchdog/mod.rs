//! The watchdog: a node waits for a sign that each packet which it gives a relay has been sent on.
//!
//! The sign is the relay's own transmission, overheard, or a two-hop acknowledgement.

mod rule;
mod settings;
mod sightings;
mod tolerance;
pub(crate) mod two_hop_ack;

use std::collections::VecDeque;

use hopwatch_game::{Action, Reputation};
use hopwatch_net::Instant;
use hopwatch_stack::{Capture, CaptureFilter, Monitor, MonitorEvent, MonitoredPacket, Node};

pub(crate) use self::settings::Sign;
use self::settings::WaitingSpec;
pub use self::settings::{Sight, WatchdogSettings, WatchdogSpec};
pub(crate) use self::sightings::Sightings;
use self::tolerance::Tolerance;
use crate::agent::{Agent, ObservedAction};

/// For how many more timeouts a witness notices a relay that is slow, if its scheme has a use for that.
const LATE_TIMEOUTS: u64 = 20;

/// One packet that a relay has been given, and that has no verdict yet.
struct Awaited {
    packet: MonitoredPacket,
    /// The relay, and the packet's source and identification.
    capture: Capture,
    /// `None` unless the witness is listening for it.
    filter: Option<CaptureFilter>,
    /// The witness's opinion when it sent the packet, which is about when the relay decides.
    source_reputation: Reputation,
    sent_at: Instant,
    is_forwarded: bool,
}

pub(crate) struct Watchdog {
    pub(crate) monitor: Monitor,
    node: Node,
    spec: WaitingSpec,
    tolerance: Tolerance,
    /// Packets that are still being sent. They are listened for already, because a relay can be
    /// quicker than its acknowledgement.
    sending: Vec<Awaited>,
    /// Packets that the relay has, in the order of their deadlines.
    waiting: VecDeque<Awaited>,
    /// Packets that are still listened for after their verdicts, each until its time.
    overdue: VecDeque<(Instant, CaptureFilter)>,
}

impl Watchdog {
    pub(crate) fn new(node: &Node, spec: WaitingSpec) -> Self {
        Self {
            monitor: Monitor::new(node, spec.sign == Sign::TwoHopAck),
            node: node.clone(),
            spec,
            tolerance: Tolerance::new(spec.tolerance, spec.window),
            sending: Vec::new(),
            waiting: VecDeque::new(),
            overdue: VecDeque::new(),
        }
    }

    pub(crate) fn handle_event(&mut self, agent: &Agent, event: MonitorEvent) {
        match event {
            MonitorEvent::Sending { packet, source, identification } => {
                let capture = (packet.relay(), (source, identification));
                let listens = self.spec.sign == Sign::Transmission;
                self.sending.push(Awaited {
                    packet,
                    capture,
                    filter: listens.then(|| self.monitor.listen_for(capture)),
                    source_reputation: agent.opinion_of(source),
                    sent_at: self.node.now(),
                    is_forwarded: false,
                })
            }
            MonitorEvent::Sent(packet) => {
                if let Some(mut awaited) = self.take_sending(|awaited| awaited.packet == packet) {
                    awaited.sent_at = self.node.now();
                    self.waiting.push_back(awaited);
                }
            }
            MonitorEvent::Abandoned(packet) => {
                if self.take_sending(|awaited| awaited.packet == packet).is_some() {
                    self.monitor.report(&packet, None);
                }
            }
            MonitorEvent::Overheard(capture) => self.confirm(agent, capture),
            MonitorEvent::Received { .. } => {}
        }
    }

    /// Takes a sign that a relay has sent a packet on.
    pub(crate) fn confirm(&mut self, agent: &Agent, capture: Capture) {
        let matches = |awaited: &Awaited| awaited.capture == capture && !awaited.is_forwarded;
        let confirmed = match self.waiting.iter().rposition(matches) {
            Some(position) if self.spec.judges_in_order => {
                let awaited = &mut self.waiting[position];
                awaited.is_forwarded = true;
                awaited.filter = None;
                None
            }
            Some(position) => self.waiting.remove(position),
            None => self.take_sending(matches),
        };
        if let Some(awaited) = confirmed {
            self.conclude(agent, &awaited, Action::Forward);
        }
    }

    pub(crate) fn next_timeout(&self) -> Instant {
        self.waiting.front().map_or(Instant::NEVER, |awaited| awaited.sent_at + self.spec.timeout)
    }

    /// Judges each packet whose time is up. One that has brought no sign is taken for dropped.
    pub(crate) fn handle_timeout(&mut self, agent: &Agent) {
        let now = self.node.now();
        while self.next_timeout() <= now
            && let Some(awaited) = self.waiting.pop_front()
        {
            let action = if awaited.is_forwarded { Action::Forward } else { Action::Drop };
            self.conclude(agent, &awaited, action);
            if let Some(filter) = awaited.filter.filter(|_| self.spec.notices_late_relaying) {
                self.overdue.push_back((now + self.spec.timeout * LATE_TIMEOUTS, filter));
            }
        }
        while self.overdue.front().is_some_and(|&(until, _)| until <= now) {
            self.overdue.pop_front();
        }
    }

    /// Removes the first packet that is still being sent and is `wanted`.
    fn take_sending(&mut self, wanted: impl Fn(&Awaited) -> bool) -> Option<Awaited> {
        self.sending.iter().position(wanted).map(|position| self.sending.swap_remove(position))
    }

    /// Reaches a verdict on what was seen of one packet, unless the tolerance lets it pass.
    fn conclude(&mut self, agent: &Agent, awaited: &Awaited, action: Action) {
        let Awaited { ref packet, source_reputation, sent_at, .. } = *awaited;
        let (relay, (source, _)) = awaited.capture;
        if let Some(counter) = agent.feature_counter.get()
            && self.node.is_up()
        {
            counter.watched(relay, action);
        }
        // Nobody has to forward a distrusted source's packet, so its drop does not go on the record.
        let is_on_record = source_reputation.is_good() || action == Action::Forward;
        if !self.node.is_up() || (is_on_record && !self.tolerance.confirms(relay, action)) {
            return self.monitor.report(packet, None);
        }
        let observed = ObservedAction {
            packet: packet.id(),
            relay,
            action,
            source,
            source_reputation,
            sent_at,
        };
        let verdict = agent.judge(observed, self.node.now());
        if verdict.is_some_and(|verdict| !verdict.is_good) {
            tracing::debug!(%relay, "accusing");
        }
        self.monitor.report(packet, verdict);
    }
}
