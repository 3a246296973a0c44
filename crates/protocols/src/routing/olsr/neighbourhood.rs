//! Link sensing, the two-hop neighbourhood and the choice of multipoint relays (RFC 3626 §7, §8).
//!
//! Nothing is removed when it expires: each entry is checked against the time when it is used.

use hopwatch_net::{Duration, Instant, NodeId};

use super::wire::{ASYM_LINK, Hello, LOST_LINK, MPR_NEIGH, NOT_NEIGH, SYM_LINK, SYM_NEIGH};

pub(super) const WILL_NEVER: u8 = 0;
pub(super) const WILL_DEFAULT: u8 = 3;
pub(super) const WILL_ALWAYS: u8 = 7;

/// With one interface for each node, a link and a neighbour are the same thing.
pub(super) struct Neighbour {
    pub(super) id: NodeId,
    pub(super) willingness: u8,
    pub(super) symmetric_until: Instant,
    heard_until: Instant,
    listed_until: Instant,
    /// It has chosen this node as a relay.
    selects_until: Instant,
    /// Its own neighbours, sorted, each with its expiry.
    two_hops: Vec<(NodeId, Instant)>,
}

/// Sorted by id.
#[derive(Default)]
pub(super) struct Neighbourhood(Vec<Neighbour>);

impl Neighbour {
    pub(super) fn two_hops(&self, now: Instant) -> impl Iterator<Item = (NodeId, Instant)> {
        self.two_hops.iter().copied().filter(move |&(_, expiry)| now < expiry)
    }

    pub(super) fn selects_this_node(&self, now: Instant) -> bool {
        now < self.selects_until
    }
}

impl Neighbourhood {
    pub(super) fn symmetric(&self, now: Instant) -> impl Iterator<Item = &Neighbour> {
        self.0.iter().filter(move |neighbour| now < neighbour.symmetric_until)
    }

    pub(super) fn get_symmetric(&self, id: NodeId, now: Instant) -> Option<&Neighbour> {
        self.position(id)
            .ok()
            .map(|position| &self.0[position])
            .filter(|neighbour| now < neighbour.symmetric_until)
    }

    /// §7.1.1, §8.2.1 and §8.4.1. Returns whether a route may have changed.
    pub(super) fn handle_hello(
        &mut self,
        me: NodeId,
        from: NodeId,
        hello: &Hello,
        until: Instant,
        hold: Duration,
        now: Instant,
    ) -> bool {
        let position = self.position(from).unwrap_or_else(|gap| {
            let (symmetric_until, heard_until, listed_until, selects_until) = (now, now, now, now);
            self.0.insert(
                gap,
                Neighbour {
                    id: from,
                    willingness: 0,
                    symmetric_until,
                    heard_until,
                    listed_until,
                    selects_until,
                    two_hops: Vec::new(),
                },
            );
            gap
        });
        let neighbour = &mut self.0[position];
        let was_symmetric = now < neighbour.symmetric_until;
        if !was_symmetric {
            (neighbour.two_hops, neighbour.selects_until) = (Vec::new(), now);
        }
        match hello.links.iter().find(|link| link.2 == me) {
            Some((LOST_LINK, ..)) => neighbour.symmetric_until = now,
            Some(&(SYM_LINK | ASYM_LINK, kind, _)) => {
                (neighbour.symmetric_until, neighbour.listed_until) = (until, until + hold);
                if kind == MPR_NEIGH {
                    neighbour.selects_until = until;
                }
            }
            _ => {}
        }
        (neighbour.heard_until, neighbour.listed_until) =
            (until, neighbour.listed_until.max(until));
        let is_symmetric = now < neighbour.symmetric_until;
        let mut has_changed = std::mem::replace(&mut neighbour.willingness, hello.willingness)
            != hello.willingness
            || was_symmetric != is_symmetric;
        neighbour.two_hops.retain(|&(_, expiry)| now < expiry);
        for &(_, kind, node) in hello.links.iter().filter(|link| is_symmetric && link.2 != me) {
            match (neighbour.two_hops.binary_search_by_key(&node, |two_hop| two_hop.0), kind) {
                (Ok(known), SYM_NEIGH | MPR_NEIGH) => {
                    neighbour.two_hops[known].1 = until;
                    continue;
                }
                (Err(gap), SYM_NEIGH | MPR_NEIGH) => neighbour.two_hops.insert(gap, (node, until)),
                (Ok(known), NOT_NEIGH) => _ = neighbour.two_hops.remove(known),
                _ => continue,
            }
            has_changed = true;
        }
        has_changed
    }

    /// The link layer could not reach the neighbour (§13).
    pub(super) fn lose(&mut self, id: NodeId, now: Instant) {
        if let Ok(position) = self.position(id) {
            (self.0[position].symmetric_until, self.0[position].heard_until) = (now, now);
        }
    }

    /// The contents of a hello (§6.2).
    pub(super) fn advertise(&mut self, now: Instant) -> Vec<(u8, u8, NodeId)> {
        self.0.retain(|neighbour| now < neighbour.listed_until);
        let relays = self.choose_relays(now);
        let describe = |neighbour: &Neighbour| match (
            now < neighbour.symmetric_until,
            now < neighbour.heard_until,
        ) {
            (true, _) => (
                SYM_LINK,
                if relays.contains(&neighbour.id) { MPR_NEIGH } else { SYM_NEIGH },
                neighbour.id,
            ),
            (false, true) => (ASYM_LINK, NOT_NEIGH, neighbour.id),
            (false, false) => (LOST_LINK, NOT_NEIGH, neighbour.id),
        };
        self.0.iter().map(describe).collect()
    }

    /// The heuristic of §8.3.1: first those that alone reach some node, then greedily.
    fn choose_relays(&self, now: Instant) -> Vec<NodeId> {
        let willing = self.symmetric(now).filter(|neighbour| neighbour.willingness != WILL_NEVER);
        let strict = |neighbour: &Neighbour| {
            neighbour
                .two_hops(now)
                .map(|(node, _)| node)
                .filter(|&node| self.get_symmetric(node, now).is_none())
                .collect()
        };
        let candidates: Vec<(&Neighbour, Vec<NodeId>)> =
            willing.map(|neighbour| (neighbour, strict(neighbour))).collect();
        let mut reachable: Vec<NodeId> =
            candidates.iter().flat_map(|(_, reach)| reach).copied().collect();
        reachable.sort_unstable();
        let sole: Vec<NodeId> = reachable
            .chunk_by(|a, b| a == b)
            .filter(|ways| ways.len() == 1)
            .map(|ways| ways[0])
            .collect();
        let is_needed = |(neighbour, reach): &&(&Neighbour, Vec<NodeId>)| {
            neighbour.willingness == WILL_ALWAYS
                || reach.iter().any(|node| sole.binary_search(node).is_ok())
        };
        let (mut needed, mut relays, mut uncovered) =
            (candidates.iter().filter(is_needed), Vec::new(), reachable);
        uncovered.dedup();
        loop {
            let gain = |reach: &[NodeId]| {
                reach.iter().filter(|node| uncovered.binary_search(node).is_ok()).count()
            };
            let best = || {
                let useful = candidates
                    .iter()
                    .map(|candidate| (gain(&candidate.1), candidate))
                    .filter(|&(gain, _)| gain > 0);
                useful
                    .max_by_key(|&(gain, (neighbour, reach))| {
                        (neighbour.willingness, gain, reach.len())
                    })
                    .map(|(_, candidate)| candidate)
            };
            let Some((neighbour, reach)) = needed.next().or_else(best) else { return relays };
            relays.push(neighbour.id);
            uncovered.retain(|node| reach.binary_search(node).is_err());
        }
    }

    fn position(&self, id: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&id, |neighbour| neighbour.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relays(neighbours: &[(u32, u8, &[u32])]) -> Vec<u32> {
        let (mut neighbourhood, hold) = (Neighbourhood::default(), Duration::from_secs(6));
        for &(id, willingness, theirs) in neighbours {
            let links =
                [0].iter().chain(theirs).map(|&node| (SYM_LINK, SYM_NEIGH, NodeId(node))).collect();
            neighbourhood.handle_hello(
                NodeId(0),
                NodeId(id),
                &Hello { interval: hold, willingness, links },
                Instant::ZERO + hold,
                hold,
                Instant::ZERO,
            );
        }
        neighbourhood
            .advertise(Instant::ZERO)
            .iter()
            .filter(|link| link.1 == MPR_NEIGH)
            .map(|link| link.2.0)
            .collect()
    }

    #[test]
    fn relays_cover_the_two_hop_neighbours_with_few() {
        assert_eq!(
            relays(&[
                (1, 3, &[2, 10]),
                (2, 3, &[10, 11, 12]),
                (3, 3, &[11]),
                (4, 3, &[12, 13]),
                (5, 3, &[1])
            ]),
            [2, 4]
        );
        assert_eq!(
            relays(&[(1, WILL_NEVER, &[10, 11]), (2, 3, &[10]), (3, WILL_ALWAYS, &[])]),
            [2, 3]
        );
    }
}
