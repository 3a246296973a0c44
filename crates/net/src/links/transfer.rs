//! Moving frames over links: queueing, loss, overhearing, and stop-and-wait acknowledgements.

use bytes::Bytes;

use super::Links;
use super::link::Unacknowledged;
use crate::frame::Frame;
use crate::hosts::Hosts;
use crate::{
    Conduct, DropReason, FrameKind, Instant, LinkId, NodeId, Observation, PacketId, Transmission,
};

/// The size of an acknowledgement, as in 802.11. It takes time but does not wait in the queue.
pub const ACK_BYTES: u32 = 14;

/// Something due on a link, unless the link has been cut since `epoch`.
pub(super) struct LinkEvent {
    link: LinkId,
    epoch: u32,
    what: What,
}

enum What {
    /// The flight with this key reaches the far end.
    Land(u32),
    /// The transmitter is free for the next frame.
    Free,
    /// The unacknowledged frame reaches the far end.
    Reach,
    Acknowledged,
    Timeout,
}

/// A frame on its way that nobody will acknowledge.
pub(super) enum Flight {
    Sent { from: NodeId, frame: Frame },
    Overheard { relay: NodeId, witness: NodeId, bytes: Bytes },
}

/// What the log needs to know of a frame.
struct Signal {
    to: NodeId,
    kind: FrameKind,
    packet: Option<PacketId>,
    bytes: u32,
    attempt: u8,
}

impl Links {
    #[inline]
    pub(crate) fn send(&mut self, hosts: &mut Hosts, from: NodeId, frame: Frame) {
        if frame.to == NodeId::BROADCAST {
            return self.broadcast(hosts, from, frame);
        }
        let Some(link) = self.find(from, frame.to) else {
            return fail(hosts, from, frame, DropReason::LinkDown);
        };
        match self.obstacle(hosts, link, frame.to) {
            Some(reason) => fail(hosts, from, frame, reason),
            None => self.enqueue(hosts, link, frame),
        }
    }

    /// Handles the next event. The clock is already at its time.
    #[inline]
    pub(crate) fn step(&mut self, hosts: &mut Hosts) {
        let Some((_, LinkEvent { link, epoch, what })) = self.events.pop() else { return };
        let state = &self.links[link.index()];
        let cut = (state.epoch != epoch).then_some(state.last_cut);
        match what {
            What::Land(flight) => self.land(hosts, link, flight, cut),
            _ if cut.is_some() => {}
            What::Free => self.start_next(hosts, link),
            What::Reach => self.reach(hosts, link),
            What::Acknowledged => self.acknowledged(hosts, link),
            What::Timeout => self.timeout(hosts, link),
        }
    }

    /// Drops what is on the link, and gives what is waiting back to the sender.
    pub(super) fn cut(&mut self, hosts: &mut Hosts, id: LinkId, reason: DropReason) {
        let link = &mut self.links[id.index()];
        (link.epoch, link.last_cut, link.busy_until) =
            (link.epoch.wrapping_add(1), reason, Instant::ZERO);
        if let Some(pending) = link.unacknowledged.take() {
            give_up(hosts, link.from, *pending, reason);
        }
        link.queue.drain(..).for_each(|frame| fail(hosts, link.from, frame, reason));
    }

    /// A copy for each neighbour, unacknowledged. Together they count as one forward.
    fn broadcast(&mut self, hosts: &mut Hosts, from: NodeId, mut frame: Frame) {
        let mut any = false;
        for position in 0..self.outgoing[from.index()].len() {
            let (neighbour, link) = self.outgoing[from.index()][position];
            if self.obstacle(hosts, link, neighbour).is_none() {
                self.enqueue(hosts, link, frame.clone());
                any = true;
                frame.trail.iter_mut().for_each(|trail| trail.transmitted = true);
            }
        }
        if !any {
            frame.lose(from, hosts.obstacle(from, from).unwrap_or(DropReason::LinkDown));
        }
    }

    #[inline]
    fn enqueue(&mut self, hosts: &mut Hosts, id: LinkId, frame: Frame) {
        let now = hosts.clock.now();
        let link = &mut self.links[id.index()];
        if link.is_idle(now) {
            return self.start(hosts, id, frame);
        }
        if link.queue.len() >= link.capacity as usize {
            hosts.log.push(Observation::Overflow { link: id });
            return frame.lose(link.from, DropReason::QueueFull);
        }
        link.queue.push_back(frame);
        // A link with nothing waiting needs no event at the end of a frame, which halves its events.
        if link.queue.len() == 1 && link.unacknowledged.is_none() {
            let free_at = link.busy_until;
            self.schedule(free_at, id, What::Free);
        }
    }

    fn start_next(&mut self, hosts: &mut Hosts, id: LinkId) {
        while let Some(frame) = self.links[id.index()].queue.pop_front() {
            let far_end = self.far_end(id, &frame);
            if let Some(reason) = self.obstacle(hosts, id, far_end) {
                fail(hosts, self.links[id.index()].from, frame, reason);
                continue;
            }
            self.start(hosts, id, frame);
            let link = &self.links[id.index()];
            if !link.queue.is_empty() && link.unacknowledged.is_none() {
                self.schedule(link.busy_until, id, What::Free);
            }
            return;
        }
    }

    #[inline]
    fn start(&mut self, hosts: &mut Hosts, id: LinkId, mut frame: Frame) {
        let link = &self.links[id.index()];
        let from = link.from;
        hosts.departing(from, &mut frame);
        if link.retries > 0 && frame.to != NodeId::BROADCAST {
            let pending =
                Unacknowledged { frame, attempt: 0, timeout: Instant::ZERO, received: false };
            return self.attempt(hosts, id, Box::new(pending));
        }
        hosts.handed_over(from, &frame);
        match self.transmit(hosts, id, &frame, 0) {
            Some(arrival) => self.launch(arrival, id, Flight::Sent { from, frame }),
            None => frame.lose(from, DropReason::LinkLoss),
        }
    }

    /// Puts `frame` on the wire. Returns when it arrives, unless it is lost.
    #[inline]
    fn transmit(
        &mut self,
        hosts: &Hosts,
        id: LinkId,
        frame: &Frame,
        attempt: u8,
    ) -> Option<Instant> {
        let (to, bytes) = (self.far_end(id, frame), frame.bytes.len() as u32);
        let signal = Signal { to, kind: frame.kind, packet: frame.packet_id(), bytes, attempt };
        let (end, arrival) = self.emit(hosts, id, signal, || frame.bytes.clone());
        self.links[id.index()].busy_until = end;
        if let Some(watch) = frame.watched_by() {
            let heard = self.offer_to_witness(hosts, watch.relay(), watch.witness(), frame, end);
            watch.set_conduct(if heard { Conduct::Forwarded } else { Conduct::Unheard });
        }
        arrival
    }

    /// Returns when the last bit leaves, and when it arrives unless the frame is lost.
    #[inline]
    fn emit(
        &mut self,
        hosts: &Hosts,
        id: LinkId,
        Signal { to, kind, packet, bytes, attempt }: Signal,
        content: impl FnOnce() -> Bytes,
    ) -> (Instant, Option<Instant>) {
        let link = &mut self.links[id.index()];
        let (from, airtime, configured_loss) =
            (link.from, link.rate.time_for(bytes), link.loss.mean(bytes));
        let lost = link.loss.strikes(configured_loss);
        let transmission = Transmission {
            link: id,
            from,
            to,
            kind,
            packet,
            bytes,
            airtime,
            attempt,
            lost,
            configured_loss,
        };
        hosts.log.transmit(transmission, content);
        let end = hosts.clock.now() + airtime;
        let delay = link.draw_delay();
        (end, (!lost).then_some(end + delay))
    }

    /// The witness hears each attempt with the delivery probability of the link towards it. Other
    /// neighbours would hear it too, but have no use for it.
    fn offer_to_witness(
        &mut self,
        hosts: &Hosts,
        relay: NodeId,
        witness: NodeId,
        frame: &Frame,
        end: Instant,
    ) -> bool {
        let Some(id) = self.find_working(hosts, relay, witness) else { return false };
        let link = &mut self.links[id.index()];
        let heard = !link.overhearing_stream.chance(link.loss.mean(frame.bytes.len() as u32));
        if heard {
            let arrival = end + link.mean_delay();
            self.launch(
                arrival,
                id,
                Flight::Overheard { relay, witness, bytes: frame.bytes.clone() },
            );
        }
        heard
    }

    #[inline]
    fn land(&mut self, hosts: &mut Hosts, id: LinkId, flight: u32, cut: Option<DropReason>) {
        match self.flights.remove(flight as usize) {
            Flight::Sent { from, frame } => {
                let to = self.far_end(id, &frame);
                match cut.or_else(|| hosts.obstacle(from, to)) {
                    Some(reason) => frame.lose(from, reason),
                    None => hosts.receive(id, from, to, frame),
                }
            }
            Flight::Overheard { relay, witness, bytes } => {
                if cut.or_else(|| hosts.obstacle(relay, witness)).is_none() {
                    hosts.overhear(relay, witness, bytes);
                }
            }
        }
    }

    fn attempt(&mut self, hosts: &Hosts, id: LinkId, mut pending: Box<Unacknowledged>) {
        let arrival = self.transmit(hosts, id, &pending.frame, pending.attempt);
        let link = &self.links[id.index()];
        let reverse = self
            .find(pending.frame.to, link.from)
            .map_or(link, |reverse| &self.links[reverse.index()]);
        // The timeout is the slowest possible round trip, so it never fires while an answer is on its way.
        pending.timeout = link.busy_until
            + link.longest_delay()
            + reverse.rate.time_for(ACK_BYTES)
            + reverse.longest_delay();
        match arrival {
            Some(arrival) => self.schedule(arrival, id, What::Reach),
            None => self.schedule(pending.timeout, id, What::Timeout),
        }
        self.links[id.index()].unacknowledged = Some(pending);
    }

    fn reach(&mut self, hosts: &mut Hosts, id: LinkId) {
        let link = &mut self.links[id.index()];
        let Some(pending) = &mut link.unacknowledged else { return };
        let (from, to, packet, timeout) =
            (link.from, pending.frame.to, pending.frame.packet_id(), pending.timeout);
        if hosts.obstacle(from, to).is_none() && !std::mem::replace(&mut pending.received, true) {
            hosts.receive(id, from, to, pending.frame.clone());
        }
        let ack = Signal { to: from, kind: FrameKind::Ack, packet, bytes: ACK_BYTES, attempt: 0 };
        match self
            .find_working(hosts, to, from)
            .and_then(|reverse| self.emit(hosts, reverse, ack, Bytes::new).1)
        {
            Some(arrival) => self.schedule(arrival, id, What::Acknowledged),
            None => self.schedule(timeout.max(hosts.clock.now()), id, What::Timeout),
        }
    }

    fn acknowledged(&mut self, hosts: &mut Hosts, id: LinkId) {
        let link = &mut self.links[id.index()];
        if let Some(pending) = link.unacknowledged.take() {
            hosts.handed_over(link.from, &pending.frame);
        }
        self.start_next(hosts, id);
    }

    fn timeout(&mut self, hosts: &mut Hosts, id: LinkId) {
        let link = &mut self.links[id.index()];
        let Some(mut pending) = link.unacknowledged.take() else { return };
        let obstacle = hosts.obstacle(link.from, pending.frame.to);
        if obstacle.is_none() && pending.attempt < link.retries {
            pending.attempt += 1;
            return self.attempt(hosts, id, pending);
        }
        give_up(hosts, link.from, *pending, obstacle.unwrap_or(DropReason::RetryLimit));
        self.start_next(hosts, id);
    }

    #[inline]
    fn far_end(&self, id: LinkId, frame: &Frame) -> NodeId {
        if frame.to == NodeId::BROADCAST { self.links[id.index()].to } else { frame.to }
    }

    #[inline]
    fn launch(&mut self, arrival: Instant, link: LinkId, flight: Flight) {
        let key = self.flights.insert(flight);
        self.schedule(arrival, link, What::Land(key as u32));
    }

    #[inline]
    fn schedule(&mut self, at: Instant, link: LinkId, what: What) {
        self.events.push(at, LinkEvent { link, epoch: self.links[link.index()].epoch, what });
    }
}

#[cold]
fn fail(hosts: &mut Hosts, from: NodeId, frame: Frame, reason: DropReason) {
    frame.lose(from, reason);
    hosts.send_failed(from, frame);
}

/// If only the acknowledgements were lost, the sender believes in a failure but the packet lives on.
fn give_up(hosts: &mut Hosts, from: NodeId, pending: Unacknowledged, reason: DropReason) {
    if !pending.received {
        pending.frame.lose(from, reason);
    }
    hosts.send_failed(from, pending.frame);
}
