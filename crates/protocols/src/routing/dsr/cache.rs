//! DSR's route cache: the Link-MaxLife link cache of RFC 4728's appendix A.
//!
//! A link is trusted for as long as the less stable of its ends has tended to stay put. Links are
//! taken to work both ways, as they must under 802.11.

use hopwatch_net::{Duration, Instant, NodeId};
use rustc_hash::FxHashMap;

use super::wire::{MAX_ADDRESSES, Path};

const INIT_STABILITY: Duration = Duration::from_secs(25);
const STABILITY_INCR_FACTOR: u64 = 4;
const STABILITY_DECR_FACTOR: u64 = 2;
const MIN_LIFETIME: Duration = Duration::from_secs(1);
const USE_EXTENDS: Duration = Duration::from_secs(120);
/// RouteCacheTimeout (§9).
const MAX_LIFETIME: Duration = Duration::from_secs(300);

pub(super) struct Cache {
    /// Positions in `vertices`. The owner's is 0.
    positions: FxHashMap<NodeId, u32>,
    vertices: Vec<Vertex>,
    /// Rises with each search, so that the marks of earlier ones need no clearing.
    search: u32,
    frontier: Vec<u32>,
}

struct Vertex {
    node: NodeId,
    stability: Duration,
    links: Vec<Link>,
    mark: Mark,
}

struct Link {
    to: u32,
    expires: Instant,
    last_used: Instant,
}

/// The best way to a vertex that a search has found.
#[derive(Clone, Copy, Default)]
struct Mark {
    search: u32,
    hops: usize,
    previous: u32,
    /// When the first link on the way expires.
    expires: Instant,
}

impl Cache {
    pub(super) fn new(owner: NodeId) -> Self {
        let mut cache = Self {
            positions: FxHashMap::default(),
            vertices: Vec::new(),
            search: 0,
            frontier: Vec::new(),
        };
        cache.position(owner);
        cache
    }

    /// Adds the links along `path`, or renews them.
    pub(super) fn learn(&mut self, path: &[NodeId], now: Instant) {
        let Some((&first, rest)) = path.split_first() else { return };
        let mut a = self.position(first);
        for &next in rest {
            let b = self.position(next);
            let lifetime =
                self.vertices[a as usize].stability.min(self.vertices[b as usize].stability);
            self.renew(a, b, now + lifetime.max(MIN_LIFETIME), now);
            a = b;
        }
    }

    /// The owner has sent a packet along `path`, so its nodes count as more stable.
    pub(super) fn note_use(&mut self, path: &[NodeId], now: Instant) {
        for pair in path.windows(2) {
            let (a, b) = (self.position(pair[0]), self.position(pair[1]));
            let unused_for = self
                .renew(a, b, now + USE_EXTENDS, now)
                .map(|link| now - std::mem::replace(&mut link.last_used, now));
            for end in [a, b] {
                let stability = &mut self.vertices[end as usize].stability;
                *stability = (*stability + unused_for.unwrap_or_default() * STABILITY_INCR_FACTOR)
                    .min(MAX_LIFETIME);
            }
        }
    }

    /// Removes a link that has broken. Hearing of it again costs its ends nothing more.
    pub(super) fn forget(&mut self, a: NodeId, b: NodeId) {
        let (Some(&a), Some(&b)) = (self.positions.get(&a), self.positions.get(&b)) else { return };
        for (end, other) in [(a, b), (b, a)] {
            let vertex = &mut self.vertices[end as usize];
            if let Some(position) = vertex.links.iter().position(|link| link.to == other) {
                vertex.links.swap_remove(position);
                vertex.stability = vertex.stability / STABILITY_DECR_FACTOR;
            }
        }
    }

    /// From the owner to `target`, with both: of the shortest routes whose relays all pass
    /// `may_relay`, the one that should last longest.
    pub(super) fn route(
        &mut self,
        target: NodeId,
        now: Instant,
        may_relay: impl Fn(NodeId) -> bool,
    ) -> Option<Path> {
        let target = *self.positions.get(&target).filter(|&&target| target != 0)? as usize;
        self.search += 1;
        let search = self.search;
        self.vertices[0].mark = Mark { search, hops: 0, previous: 0, expires: Instant::NEVER };
        self.frontier.clear();
        self.frontier.push(0);
        let mut next = 0;
        while let Some(&at) = self.frontier.get(next) {
            next += 1;
            let (Vertex { node, mark, .. }, found) =
                (&self.vertices[at as usize], self.vertices[target].mark);
            if mark.hops >= MAX_ADDRESSES || (found.search == search && mark.hops >= found.hops) {
                break;
            }
            if at == 0 || may_relay(*node) {
                self.spread_from(at, now);
            }
        }
        let back = std::iter::successors(Some(target), |&at| {
            (at != 0).then(|| self.vertices[at].mark.previous as usize)
        });
        let mut path: Path = (self.vertices[target].mark.search == search)
            .then(|| back.map(|at| self.vertices[at].node).collect())?;
        path.reverse();
        Some(path)
    }

    fn spread_from(&mut self, at: u32, now: Instant) {
        let (mut links, here) = (
            std::mem::take(&mut self.vertices[at as usize].links),
            self.vertices[at as usize].mark,
        );
        links.retain(|link| link.expires > now);
        for link in &links {
            let offered = Mark {
                hops: here.hops + 1,
                previous: at,
                expires: here.expires.min(link.expires),
                ..here
            };
            let mark = &mut self.vertices[link.to as usize].mark;
            if mark.search != here.search {
                *mark = offered;
                self.frontier.push(link.to);
            } else if mark.hops == offered.hops && offered.expires > mark.expires {
                *mark = offered;
            }
        }
        self.vertices[at as usize].links = links;
    }

    fn position(&mut self, node: NodeId) -> u32 {
        *self.positions.entry(node).or_insert_with(|| {
            self.vertices.push(Vertex {
                node,
                stability: INIT_STABILITY,
                links: Vec::new(),
                mark: Mark::default(),
            });
            self.vertices.len() as u32 - 1
        })
    }

    /// Makes the link last at least until `expires`, and returns its direction from `a` to `b`.
    fn renew(&mut self, a: u32, b: u32, expires: Instant, now: Instant) -> Option<&mut Link> {
        let mut position = 0;
        for (end, other) in [(b, a), (a, b)].into_iter().filter(|_| a != b) {
            let links = &mut self.vertices[end as usize].links;
            position = links.iter().position(|link| link.to == other).unwrap_or_else(|| {
                links.retain(|link| link.expires > now);
                links.push(Link { to: other, expires, last_used: now });
                links.len() - 1
            });
            links[position].expires = links[position].expires.max(expires);
        }
        self.vertices[a as usize].links.get_mut(position).filter(|_| a != b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Instant {
        Instant::ZERO + Duration::from_secs(seconds)
    }

    fn route(cache: &mut Cache, seconds: u64, barred: u32) -> Option<Vec<u32>> {
        Some(
            cache
                .route(NodeId(9), at(seconds), |node| node.0 != barred)?
                .iter()
                .map(|node| node.0)
                .collect(),
        )
    }

    #[test]
    fn routes_are_pieced_together_shortest_and_freshest_first() {
        let mut cache = Cache::new(NodeId(0));
        for (path, seconds) in
            [(&[9, 1, 0][..], 0), (&[0, 2], 5), (&[2, 9], 5), (&[0, 3, 4, 9], 10)]
        {
            cache.learn(&path.iter().copied().map(NodeId).collect::<Vec<_>>(), at(seconds));
        }
        assert_eq!(route(&mut cache, 10, 99), Some(vec![0, 2, 9]));
        assert_eq!(route(&mut cache, 10, 2), Some(vec![0, 1, 9]));
        cache.forget(NodeId(9), NodeId(2));
        assert_eq!(route(&mut cache, 26, 99), Some(vec![0, 3, 4, 9]));
        assert_eq!(route(&mut cache, 35, 99), None);
    }
}
