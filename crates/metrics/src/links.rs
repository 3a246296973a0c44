//! What went over each link, and over all of them.

use hopwatch_net::{Duration, FrameKind, Instant, LinkId, NodeId, Reach, Transmission};

use crate::summary::{Frames, Gossip};
use crate::tables::LinkRow;
use crate::{Setup, ratio};

#[derive(Default)]
pub(crate) struct LinkCounts {
    /// By link number. A link that has been removed has no ends.
    links: Vec<(Option<(NodeId, Reach)>, Counts)>,
    removed: Counts,
    pub(crate) frames: Frames,
    gossip_bytes: u64,
    gossip_airtime: Duration,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    frames: u64,
    data_frames: u64,
    retries: u64,
    lost: u64,
    queue_drops: u64,
    bytes: u64,
    lost_bytes: u64,
    airtime: Duration,
    expected_losses: f64,
}

impl Counts {
    fn add(&mut self, other: &Self) {
        self.frames += other.frames;
        self.data_frames += other.data_frames;
        self.retries += other.retries;
        self.lost += other.lost;
        self.queue_drops += other.queue_drops;
        self.bytes += other.bytes;
        self.lost_bytes += other.lost_bytes;
        self.airtime += other.airtime;
        self.expected_losses += other.expected_losses;
    }
}

impl LinkCounts {
    pub(crate) fn add(&mut self, link: LinkId, from: NodeId, to: Reach) {
        self.links.resize_with(self.links.len().max(link.index() + 1), Default::default);
        self.links[link.index()].0 = Some((from, to));
    }

    pub(crate) fn remove(&mut self, link: LinkId) {
        self.removed.add(&std::mem::take(&mut self.links[link.index()]).1);
    }

    pub(crate) fn miss(&mut self, link: LinkId, bytes: u32) {
        self.links[link.index()].1.add(&Counts {
            lost: 1,
            lost_bytes: bytes.into(),
            ..Counts::default()
        });
    }

    pub(crate) fn overflow(&mut self, link: LinkId) {
        self.links[link.index()].1.queue_drops += 1;
    }

    #[inline]
    pub(crate) fn transmit(&mut self, frame: &Transmission) {
        let bytes = u64::from(frame.bytes);
        let retry = u64::from(frame.attempt > 0);
        self.links[frame.link.index()].1.add(&Counts {
            frames: 1,
            data_frames: u64::from(frame.kind == FrameKind::Data),
            retries: retry,
            lost: u64::from(frame.lost),
            queue_drops: 0,
            bytes,
            lost_bytes: u64::from(frame.lost) * bytes,
            airtime: frame.airtime,
            expected_losses: frame.configured_loss,
        });
        self.frames.retries += retry;
        match frame.kind {
            FrameKind::Data => self.frames.data += 1,
            FrameKind::Control => self.frames.control += 1,
            FrameKind::Ack => self.frames.acks += 1,
            FrameKind::Rts | FrameKind::Cts => {
                self.frames.acks += 1;
                self.frames.rts_cts += 1;
            }
            FrameKind::Application => {
                self.frames.gossip += 1;
                self.gossip_bytes += bytes;
                self.gossip_airtime += frame.airtime;
            }
        }
    }

    /// The links that exist now between two of the first `players` nodes.
    pub(crate) fn pairs(&self, players: usize) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.links.iter().filter_map(move |(ends, _)| match *ends {
            Some((from, Reach::One(to))) if from.max(to).index() < players => Some((from, to)),
            _ => None,
        })
    }

    pub(crate) fn gossip(&self) -> Gossip {
        let airtime =
            self.links.iter().fold(self.removed.airtime, |sum, (_, counts)| sum + counts.airtime);
        Gossip {
            bytes: self.gossip_bytes,
            airtime_share: ratio(self.gossip_airtime.as_nanos(), airtime.as_nanos()),
        }
    }

    pub(crate) fn rows(&self, setup: &Setup, end: Instant) -> Vec<LinkRow> {
        // The radio's links are numbered after the fixed ones.
        let is_on_radio = |number| setup.radio_watts.is_some() && number >= setup.fixed_links;
        let existing = self.links.iter().enumerate().filter(|(_, (ends, _))| ends.is_some());
        let mut links: Vec<_> =
            existing.map(|(number, &(ends, counts))| (ends, is_on_radio(number), counts)).collect();
        links.sort_by_key(|&(ends, ..)| ends);
        if self.removed.frames > 0 {
            links.push((None, false, self.removed));
        }
        let is_broadcast = |ends| matches!(ends, Some((_, Reach::One(NodeId::BROADCAST))));
        let has_configured_loss = |ends, is_on_radio: bool| {
            !is_on_radio || (setup.has_radio_links && !is_broadcast(ends))
        };
        let row = |(ends, is_on_radio, counts): (Option<(NodeId, Reach)>, bool, Counts)| LinkRow {
            ends: ends.map(|(from, to)| (setup.name(from), setup.name_of_reach(to))),
            frames: counts.frames,
            data_frames: counts.data_frames,
            retries: counts.retries,
            lost: counts.lost,
            queue_drops: counts.queue_drops,
            bytes: counts.bytes,
            throughput_bps: ratio((counts.bytes - counts.lost_bytes) * 8, end.as_nanos())
                .unwrap_or(0.0)
                * 1e9,
            // The last frame may reach past the end, and acknowledgements do not wait their turn.
            utilization: ends
                .and(ratio(counts.airtime.as_nanos().min(end.as_nanos()), end.as_nanos())),
            configured_loss: (counts.frames > 0 && has_configured_loss(ends, is_on_radio))
                .then(|| counts.expected_losses / counts.frames as f64),
            observed_loss: ratio(counts.lost, counts.frames).filter(|_| !is_broadcast(ends)),
            is_on_radio,
        };
        links.into_iter().map(row).collect()
    }
}
