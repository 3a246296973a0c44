//! Routing with global knowledge: no control traffic, and routes that follow a change at once.

use std::cell::RefCell;
use std::rc::Rc;

use hopwatch_net::{Atlas, DropReason, Edge, Event, Node, NodeId};
use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{EdgeRef, Reversed};
use rustc_hash::FxHashMap;

/// The cost of a perfect link. Whole numbers make equal routes tie exactly.
const UNIT_COST: f64 = 1e6;
/// A link that delivers nothing counts as this good, which makes it a last resort.
const WORST_DELIVERY: f64 = 1e-6;

/// What a route minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Hops,
    /// Expected transmissions: 1 / (forward delivery × reverse delivery) for each link.
    Etx,
}

/// Next hops for every node, worked out for each destination when it is first needed.
pub struct Routes {
    atlas: Atlas,
    metric: Metric,
    cache: RefCell<Cache>,
}

#[derive(Default)]
struct Cache {
    edition: Option<u64>,
    graph: DiGraph<(), u64>,
    /// By destination, then by node. A node with no route points at itself.
    next_hops: Vec<Option<Box<[NodeId]>>>,
}

impl Routes {
    pub fn new(atlas: Atlas, metric: Metric) -> Self {
        Self { atlas, metric, cache: RefCell::default() }
    }

    #[inline]
    fn next_hop(&self, at: NodeId, destination: NodeId) -> Option<NodeId> {
        let cache = &mut *self.cache.borrow_mut();
        if cache.edition != Some(self.atlas.edition()) {
            *cache = self.survey();
        }
        let next_hops = cache.next_hops[destination.index()]
            .get_or_insert_with(|| towards(&cache.graph, destination));
        Some(next_hops[at.index()]).filter(|&next| next != at)
    }

    #[cold]
    fn survey(&self) -> Cache {
        let nodes = self.atlas.nodes();
        let graph = weigh(nodes, &self.atlas.edges(), self.metric);
        Cache { edition: Some(self.atlas.edition()), graph, next_hops: vec![None; nodes] }
    }
}

fn weigh(nodes: usize, edges: &[Edge], metric: Metric) -> DiGraph<(), u64> {
    let delivery: FxHashMap<_, _> =
        edges.iter().map(|edge| ((edge.from, edge.to), edge.delivery)).collect();
    let mut graph = DiGraph::with_capacity(nodes, edges.len());
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    for edge in edges {
        let quality = match metric {
            Metric::Hops => edge.delivery.ceil(),
            Metric::Etx => edge.delivery * delivery.get(&(edge.to, edge.from)).unwrap_or(&0.0),
        };
        // A link that works one way is still better than one that does not work at all.
        let floor = if edge.delivery > 0.0 { WORST_DELIVERY * 100.0 } else { WORST_DELIVERY };
        graph.add_edge(
            edge.from.0.into(),
            edge.to.0.into(),
            (UNIT_COST / quality.max(floor)) as u64,
        );
    }
    graph
}

/// Among equally good next hops, the one that comes first in the topology wins.
#[cold]
fn towards(graph: &DiGraph<(), u64>, destination: NodeId) -> Box<[NodeId]> {
    let distances =
        dijkstra(Reversed(graph), NodeIndex::from(destination.0), None, |edge| *edge.weight());
    let next_hop = |node| {
        let choices = graph.edges(node).filter_map(|edge| {
            Some((distances.get(&edge.target())? + edge.weight(), edge.target()))
        });
        choices.min().map_or(node, |(_, next)| next)
    };
    graph.node_indices().map(|node| NodeId(next_hop(node).index() as u32)).collect()
}

/// The routing actor of one node.
pub async fn follow_routes(node: Node, routes: Rc<Routes>) {
    loop {
        let Event::Packet(packet) = node.recv().await else { continue };
        if packet.destination() == node.id() {
            node.deliver(packet);
        } else if let Some(next_hop) = routes.next_hop(node.id(), packet.destination()) {
            tracing::trace!(?packet, %next_hop, "sending");
            node.send(next_hop, packet);
        } else {
            tracing::debug!(?packet, "no route");
            node.discard(packet, DropReason::NoRoute);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Node 0's next hop to node 2 in a triangle whose other sides are perfect.
    fn first_hop(metric: Metric, there: f64, back: f64) -> u32 {
        let links =
            [(0, 2, there), (2, 0, back), (0, 1, 1.0), (1, 0, 1.0), (1, 2, 1.0), (2, 1, 1.0)];
        let edges =
            links.map(|(from, to, delivery)| Edge { from: NodeId(from), to: NodeId(to), delivery });
        towards(&weigh(3, &edges, metric), NodeId(2))[0].0
    }

    #[test]
    fn etx_takes_the_detour_once_the_direct_link_costs_more_than_two() {
        assert_eq!(first_hop(Metric::Etx, 0.72, 0.72), 2);
        assert_eq!(first_hop(Metric::Etx, 0.7, 0.7), 1);
        assert_eq!(first_hop(Metric::Etx, 1.0, 0.4), 1);
    }

    #[test]
    fn hop_count_avoids_only_a_dead_link() {
        assert_eq!(first_hop(Metric::Hops, 0.01, 0.0), 2);
        assert_eq!(first_hop(Metric::Hops, 0.0, 1.0), 1);
    }
}
