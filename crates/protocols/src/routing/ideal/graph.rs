//! The cost of each link, worked out for a node when a search first reaches it.

use std::ops::Range;

use hopwatch_net::{Edge, NodeId};
use hopwatch_stack::RadioLinks;
use petgraph::Direction;
use petgraph::graph::DiGraph;
use petgraph::visit::EdgeRef;

/// The cost of a perfect link. Whole numbers make equal routes tie exactly.
const UNIT_COST: f64 = 1e6;
/// A link that delivers nothing counts as this good, which makes it a last resort.
const WORST_DELIVERY: f64 = 1e-6;
/// What a distrusted relay adds to a route: more than a poor link costs, and less than a dead one.
pub(super) const SUSPECT_COST: u64 = (UNIT_COST / WORST_DELIVERY / 10.0) as u64;
/// The most links whose costs are kept, which is 64 MiB of them. Beyond that the cache starts afresh.
const MAX_CACHED_LINKS: usize = 4_000_000;

/// What a route minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Metric {
    #[default]
    Hops,
    /// Expected transmissions: 1 / (forward delivery × reverse delivery) for each link.
    Etx,
}

impl Metric {
    /// The cost of a link that delivers the share `forward` of its frames, and `reverse` of those
    /// that go the other way.
    pub(super) fn cost(self, forward: f64, reverse: f64) -> u64 {
        let quality = match self {
            Self::Hops if forward > 0.0 => 1.0,
            Self::Hops => 0.0,
            Self::Etx => forward * reverse,
        };
        // A link that works one way is still better than one that does not work at all.
        let floor = if forward > 0.0 { WORST_DELIVERY * 100.0 } else { WORST_DELIVERY };
        (UNIT_COST / quality.max(floor)) as u64
    }
}

/// One direction of a link, as one of its ends sees it.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) neighbour: NodeId,
    pub(super) cost: u64,
}

#[derive(Default)]
pub(super) struct CostGraph {
    /// The links, if there are any. Each edge holds its delivery ratio.
    links: Option<DiGraph<(), f64>>,
    radio: Option<RadioLinks>,
    metric: Metric,
    cache: Vec<Link>,
    /// By node and then by direction: where its links are in `cache`.
    cached: Vec<[Option<Range<u32>>; 2]>,
    /// Rises with each node and link that is looked at. The owner may set it back.
    pub(super) work: usize,
}

impl CostGraph {
    /// Forgets the last topology, and takes up a new one.
    pub(super) fn reset(
        &mut self,
        nodes: usize,
        links: &[Edge],
        radio: Option<RadioLinks>,
        metric: Metric,
    ) {
        self.links = (!links.is_empty()).then(|| {
            let mut graph = DiGraph::with_capacity(nodes, links.len());
            for _ in 0..nodes {
                graph.add_node(());
            }
            for edge in links {
                graph.add_edge(edge.from.0.into(), edge.to.0.into(), edge.delivery);
            }
            graph
        });
        self.radio = radio;
        self.work += links.len();
        self.metric = metric;
        self.work += nodes;
        self.clear_cache(nodes);
    }

    pub(super) fn nodes(&self) -> usize {
        self.cached.len()
    }

    /// The links that leave `node`, or those that lead to it, in no particular order.
    #[inline]
    pub(super) fn links(&mut self, node: NodeId, direction: Direction) -> &[Link] {
        let range = match &self.cached[node.index()][direction.index()] {
            Some(range) => range.clone(),
            None => self.fill_cache(node, direction),
        };
        self.work += 1 + range.len();
        &self.cache[range.start as usize..range.end as usize]
    }

    fn clear_cache(&mut self, nodes: usize) {
        self.cache.clear();
        self.cached.clear();
        self.cached.resize(nodes, [None, None]);
    }

    /// Works out the links of `node` in one direction, and returns where they are in the cache.
    fn fill_cache(&mut self, node: NodeId, direction: Direction) -> Range<u32> {
        if self.cache.len() > MAX_CACHED_LINKS {
            self.clear_cache(self.nodes());
        }
        let start = self.cache.len() as u32;
        if let Some(graph) = &self.links {
            self.cache.extend(weigh_links(graph, node, direction, self.metric));
        }
        if let Some(radio) = &self.radio {
            let wired = start as usize..self.cache.len();
            radio.for_each_edge_from(node, |edge| {
                // A frame takes the link if there is one, so the radio's cost does not count then.
                if self.cache[wired.clone()].iter().all(|link| link.neighbour != edge.to) {
                    let cost = self.metric.cost(edge.delivery, edge.delivery);
                    self.cache.push(Link { neighbour: edge.to, cost });
                }
            });
        }
        if self.links.is_none() {
            // The radio's links are symmetric, so one list serves both directions.
            self.cached[node.index()][direction.opposite().index()] =
                Some(start..self.cache.len() as u32);
        }
        let range = start..self.cache.len() as u32;
        self.cached[node.index()][direction.index()] = Some(range.clone());
        range
    }
}

/// The links of `node` in one direction, with their costs.
fn weigh_links(
    graph: &DiGraph<(), f64>,
    node: NodeId,
    direction: Direction,
    metric: Metric,
) -> impl Iterator<Item = Link> {
    let deliveries = move |direction| {
        graph.edges_directed(node.0.into(), direction).map(move |edge| {
            let neighbour = match direction {
                Direction::Outgoing => edge.target(),
                Direction::Incoming => edge.source(),
            };
            (NodeId(neighbour.index() as u32), *edge.weight())
        })
    };
    let mut reverse_links = Vec::new();
    if metric == Metric::Etx {
        reverse_links.extend(deliveries(direction.opposite()));
        reverse_links.sort_unstable_by_key(|&(neighbour, _)| neighbour);
    }
    deliveries(direction).map(move |(neighbour, forward)| {
        let position = reverse_links.binary_search_by_key(&neighbour, |&(other, _)| other);
        let reverse = position.map_or(0.0, |position| reverse_links[position].1);
        Link { neighbour, cost: metric.cost(forward, reverse) }
    })
}
