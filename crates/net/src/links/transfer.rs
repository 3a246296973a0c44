//! Moving frames over links: queueing, loss, overhearing, and stop-and-wait acknowledgements.

use bytes::Bytes;

use super::Links;
use super::link::Unacknowledged;
use crate::frame::Frame;
use crate::hosts::Hosts;
use crate::{
    Conduct, DropReason, FrameKind, Handover, Instant, LinkId, NodeId, Observation, PacketId,
    Transmission,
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
    /// A frame that nobody will acknowledge reaches the far end.
    Land(Frame),
    /// So do the bytes of a frame that was meant for another neighbour.
    Overheard(Box<Overheard>),
    /// The transmitter is free for the next frame.
    Free,
    /// The unacknowledged frame reaches the far end.
    Reach,
    Acknowledged,
    Timeout,
}

struct Overheard {
    watch: Handover,
    bytes: Bytes,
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
    pub(crate) fn send(&mut self, hosts: &mut Hosts, frame: Frame) {
        if frame.to == NodeId::BROADCAST {
            return self.broadcast(hosts, frame);
        }
        let Some(link) = self.find(frame.from, frame.to) else {
            return hosts.reject(frame, DropReason::LinkDown);
        };
        match self.obstacle(hosts, link, frame.to) {
            Some(reason) => hosts.reject(frame, reason),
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
            What::Land(frame) => self.land(hosts, link, frame, cut),
            What::Overheard(heard) => {
                let Overheard { watch, bytes } = *heard;
                match cut.or_else(|| hosts.obstacle(watch.relay(), watch.witness())) {
                    Some(_) => watch.set_conduct(Conduct::Unheard),
                    None => hosts.overhear(watch.relay(), watch.witness(), bytes),
                }
            }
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
            give_up(hosts, *pending, reason);
        }
        link.queue.drain(..).for_each(|frame| hosts.reject(frame, reason));
    }

    /// A copy for each neighbour, unacknowledged. Together they count as one forward.
    fn broadcast(&mut self, hosts: &mut Hosts, mut frame: Frame) {
        let (from, mut any) = (frame.from, false);
        for position in 0..self.neighbours(from).len() {
            let (neighbour, link) = self.outgoing[from.index()][position];
            if self.obstacle(hosts, link, neighbour).is_none() {
                self.enqueue(hosts, link, frame.clone());
                any = true;
                frame.trail.iter_mut().for_each(|trail| trail.transmitted = true);
            }
        }
        if !any {
            frame.lose(hosts.obstacle(from, from).unwrap_or(DropReason::LinkDown));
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
            return frame.lose(DropReason::QueueFull);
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
                hosts.reject(frame, reason);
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
        hosts.departing(&mut frame);
        if link.retries > 0 && frame.to != NodeId::BROADCAST {
            let pending =
                Unacknowledged { frame, attempt: 0, timeout: Instant::ZERO, received: false };
            return self.attempt(hosts, id, Box::new(pending));
        }
        hosts.handed_over(&frame);
        match self.transmit(hosts, id, &frame, 0) {
            Some(arrival) => self.schedule(arrival, id, What::Land(frame)),
            None => frame.lose(DropReason::LinkLoss),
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
        let (to, bytes) = (self.far_end(id, frame), frame.len());
        let signal = Signal { to, kind: frame.kind, packet: frame.packet_id(), bytes, attempt };
        let (end, arrival) = self.emit(hosts, id, signal, || frame.datagram.as_bytes().clone());
        self.links[id.index()].busy_until = end;
        if let Some(watch) = frame.watched_by() {
            let heard = self.offer_to_witness(hosts, watch, frame, end);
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
        watch: &Handover,
        frame: &Frame,
        end: Instant,
    ) -> bool {
        let Some(id) = self.find_working(hosts, watch.relay(), watch.witness()) else {
            return false;
        };
        let link = &mut self.links[id.index()];
        let heard = !link.overhearing_stream.chance(link.loss.mean(frame.len()));
        if heard {
            let arrival = end + link.mean_delay();
            let bytes = frame.datagram.as_bytes().clone();
            self.schedule(
                arrival,
                id,
                What::Overheard(Box::new(Overheard { watch: watch.clone(), bytes })),
            );
        }
        heard
    }

    #[inline]
    fn land(&mut self, hosts: &mut Hosts, id: LinkId, frame: Frame, cut: Option<DropReason>) {
        let to = self.far_end(id, &frame);
        match cut.or_else(|| hosts.obstacle(frame.from, to)) {
            Some(reason) => frame.lose(reason),
            None => hosts.receive(id, to, frame),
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
            hosts.receive(id, to, pending.frame.clone());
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
        if let Some(pending) = self.links[id.index()].unacknowledged.take() {
            hosts.handed_over(&pending.frame);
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
        give_up(hosts, *pending, obstacle.unwrap_or(DropReason::RetryLimit));
        self.start_next(hosts, id);
    }

    #[inline]
    fn far_end(&self, id: LinkId, frame: &Frame) -> NodeId {
        if frame.to == NodeId::BROADCAST { self.links[id.index()].to } else { frame.to }
    }

    #[inline]
    fn schedule(&mut self, at: Instant, link: LinkId, what: What) {
        self.events.push(at, LinkEvent { link, epoch: self.links[link.index()].epoch, what });
    }
}

/// If only the acknowledgements were lost, the sender believes in a failure but the packet lives on.
fn give_up(hosts: &mut Hosts, pending: Unacknowledged, reason: DropReason) {
    if !pending.received {
        pending.frame.lose(reason);
    }
    hosts.send_failed(pending.frame);
}
