//! The interface of the schemes that weigh every packet, age their scores and gossip in their own way.

use std::fmt;
use std::sync::Arc;

use hopwatch_net::{Duration, Instant, NodeId};

use crate::lie::Liar;
use crate::noise::Noise;
use crate::wire::BadMessage;

/// One holder's graded trust. Its scores run from 0 to 1, and one below 0.5 is distrust.
pub(crate) trait GradedTrust {
    /// Takes in a verdict on one packet, which `relay` was given at `sent_at`. Gives the new score.
    fn observe(&mut self, relay: NodeId, is_good: bool, sent_at: Instant, now: Instant) -> f64;

    /// The holder has seen `relay`, which may be itself, pass on some other node's packet.
    fn see_relaying(&mut self, relay: NodeId, now: Instant) {
        let _ = (relay, now);
    }

    /// Forgets what has expired or has no room, and gives every score that is left, by node number.
    fn scores(&mut self, now: Instant) -> Vec<(NodeId, f64)>;

    /// The gossip for one turn, with at most `batch` reports, if there is anything to tell.
    fn tell(&mut self, batch: usize, liar: Option<Liar>, now: Instant) -> Option<Message>;

    /// A message to send on every link in every turn, for a scheme that measures its links so.
    fn beacon(&mut self) -> Option<Vec<u8>> {
        None
    }

    /// Takes in a neighbour's gossip or beacon. Returns whether that may have changed a score.
    fn hear(
        &mut self,
        neighbour: Neighbour,
        message: &[u8],
        noise: &mut Noise,
        now: Instant,
    ) -> Result<bool, BadMessage>;
}

/// The node that a message has come from.
#[derive(Clone, Copy)]
pub(crate) struct Neighbour {
    pub(crate) id: NodeId,
    /// Whether the link to it has no acknowledgements.
    pub(crate) loses_silently: bool,
}

/// A node's gossip for one turn.
pub(crate) struct Message {
    pub(crate) bytes: Vec<u8>,
    /// How many of its reports are false.
    pub(crate) lies: u64,
}

/// The node that a scheme works for, and the limits of its memory.
#[derive(Clone, Copy)]
pub(crate) struct Holder {
    /// `None` under idealised gossip, which sends no messages.
    pub(crate) id: Option<NodeId>,
    /// The most nodes that it holds opinions of.
    pub(crate) capacity: usize,
    /// How long an opinion outlasts its latest evidence, if the scheme does not decide that itself.
    pub(crate) lifetime: Option<Duration>,
    /// Whether it has a radio, on which all neighbours hear what any of them broadcasts.
    pub(crate) shares_channel: bool,
    /// Whether its watchdog goes by two-hop acknowledgements.
    pub(crate) awaits_two_hop_acks: bool,
}

impl Holder {
    /// A holder under idealised gossip, which has room for everything.
    pub(crate) const IDEAL: Self = Self {
        id: None,
        capacity: usize::MAX,
        lifetime: None,
        shares_channel: false,
        awaits_two_hop_acks: false,
    };
}

type Start = dyn Fn(Holder) -> Box<dyn GradedTrust> + Send + Sync;

/// Makes each holder's [`GradedTrust`].
#[derive(Clone)]
pub struct GradedScheme {
    pub(crate) start: Arc<Start>,
    /// It makes use of [`GradedTrust::see_relaying`].
    pub(crate) watches_all_relaying: bool,
    /// It decides itself how long an opinion lasts.
    pub(crate) has_own_lifetime: bool,
}

impl fmt::Debug for GradedScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a graded trust scheme")
    }
}

/// Removes entries until `capacity` are left, those with the lowest `rank` first.
pub(super) fn keep_highest<V, R: Ord>(
    entries: &mut std::collections::BTreeMap<NodeId, V>,
    capacity: usize,
    rank: impl Fn(&V) -> R,
) {
    let excess = entries.len().saturating_sub(capacity);
    if excess > 0 {
        let mut ranked: Vec<_> = entries.iter().map(|(&node, entry)| (rank(entry), node)).collect();
        ranked.select_nth_unstable(excess - 1);
        for (_, node) in &ranked[..excess] {
            entries.remove(node);
        }
    }
}
