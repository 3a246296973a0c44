use hopwatch_net::{Edge, Seed, Stream};
use petgraph::algo::dijkstra;
use petgraph::graph::DiGraph;
use petgraph::visit::{EdgeRef, Reversed};

use super::graph::SUSPECT_COST;
use super::routes::RouteFinder;
use super::table::RouteTable;
use super::*;

fn finder(nodes: usize, edges: &[Edge], metric: Metric) -> RouteFinder {
    let mut finder = RouteFinder { table: RouteTable::new(nodes), ..RouteFinder::default() };
    finder.graph.reset(nodes, edges, None, metric);
    finder
}

fn next_hop(finder: &mut RouteFinder, at: u32, destination: u32, most_work: usize) -> u32 {
    if let Some(known) = finder.table.next_hop(NodeId(at), NodeId(destination)) {
        return known.0;
    }
    finder.begin(NodeId(at), NodeId(destination));
    loop {
        if let Some(found) = finder.resume(most_work) {
            return found.0;
        }
    }
}

fn edge(from: u32, to: u32, delivery: f64) -> Edge {
    Edge { from: NodeId(from), to: NodeId(to), delivery }
}

/// Node 0's next hop to node 2 in a triangle whose other sides are perfect.
fn first_hop(metric: Metric, there: f64, back: f64) -> u32 {
    let links = [(0, 2, there), (2, 0, back), (0, 1, 1.0), (1, 0, 1.0), (1, 2, 1.0), (2, 1, 1.0)];
    let edges = links.map(|(from, to, delivery)| edge(from, to, delivery));
    next_hop(&mut finder(3, &edges, metric), 0, 2, usize::MAX)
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

/// Next hops by destination and then by node, straight from their definition.
fn reference(nodes: u32, edges: &[Edge], metric: Metric, suspects: &[NodeId]) -> Vec<Vec<u32>> {
    let mut graph = DiGraph::<(), u64>::new();
    for _ in 0..nodes {
        graph.add_node(());
    }
    for edge in edges {
        let back = edges.iter().find(|back| back.from == edge.to && back.to == edge.from);
        let cost = metric.cost(edge.delivery, back.map_or(0.0, |back| back.delivery));
        // Every route enters its destination once, so a surcharge there changes no choice.
        let surcharge = if suspects.contains(&edge.to) { SUSPECT_COST } else { 0 };
        graph.add_edge(edge.from.0.into(), edge.to.0.into(), cost + surcharge);
    }
    let tree = |destination| {
        let costs = dijkstra(Reversed(&graph), destination, None, |edge| *edge.weight());
        let next_hop = |node| {
            let choices = graph.edges(node).filter_map(|edge| {
                Some((costs.get(&edge.target())? + edge.weight(), edge.target()))
            });
            choices.min().map_or(node, |(_, next)| next).index() as u32
        };
        graph.node_indices().map(next_hop).collect()
    };
    graph.node_indices().map(tree).collect()
}

/// A graph with one-way and dead links. It has few distinct costs, so that many routes tie.
fn random_edges(nodes: u32, stream: &mut Stream) -> Vec<Edge> {
    let density = (1.0 + 7.0 * stream.uniform()) / f64::from(nodes);
    let one_way = [0.0, 0.1, 0.6][stream.below(3) as usize];
    let deliveries = &[1.0, 0.5, 1.0, 0.25, 0.0, 0.83][..=stream.below(6) as usize];
    let mut edges = Vec::new();
    for a in 0..nodes {
        for b in 0..a {
            if !stream.chance(density.min(1.0)) {
                continue;
            }
            for (from, to) in [(a, b), (b, a)] {
                let delivery = deliveries[stream.below(deliveries.len() as u64) as usize];
                if !stream.chance(one_way) {
                    edges.push(edge(from, to, delivery));
                }
            }
        }
    }
    edges
}

#[test]
fn every_next_hop_is_that_of_a_plain_search_wherever_the_search_pauses() {
    for seed in 0..600 {
        let mut stream = Seed(seed).stream("test", 0);
        let nodes = 2 + stream.below(60) as u32;
        let edges = random_edges(nodes, &mut stream);
        for metric in [Metric::Hops, Metric::Etx] {
            let expected = reference(nodes, &edges, metric, &[]);
            let mut finder = finder(nodes as usize, &edges, metric);
            for _ in 0..nodes * nodes {
                let at = stream.below(nodes.into()) as u32;
                let destination = (at + 1 + stream.below(u64::from(nodes) - 1) as u32) % nodes;
                let most_work = 1 + stream.below(50) as usize;
                assert_eq!(
                    next_hop(&mut finder, at, destination, most_work),
                    expected[destination as usize][at as usize],
                    "from {at} to {destination} by {metric:?}, with seed {seed}"
                );
            }
        }
    }
}

#[test]
fn a_route_round_suspects_is_that_of_a_plain_search_in_which_they_cost_extra() {
    for seed in 0..200 {
        let mut stream = Seed(seed).stream("test", 0);
        let nodes = 2 + stream.below(30) as u32;
        let edges = random_edges(nodes, &mut stream);
        let suspects: Vec<_> = (0..nodes).map(NodeId).filter(|_| stream.chance(0.3)).collect();
        let expected = reference(nodes, &edges, Metric::Etx, &suspects);
        let mut finder = finder(nodes as usize, &edges, Metric::Etx);
        for destination in (1..nodes).map(NodeId) {
            let next_hop = |node: NodeId| NodeId(expected[destination.index()][node.index()]);
            let is_suspect = |node| suspects.contains(&node);
            let mut at = NodeId(0);
            let Some(relays) = finder.relays_avoiding(at, destination, is_suspect) else {
                assert_eq!(next_hop(at), at, "seed {seed}");
                continue;
            };
            for hop in relays.into_iter().chain([destination]) {
                assert_eq!(hop, next_hop(at), "seed {seed}");
                at = hop;
            }
        }
    }
}

fn both_ways(pairs: impl Iterator<Item = (u32, u32)>) -> Vec<Edge> {
    pairs.flat_map(|(a, b)| [edge(a, b, 1.0), edge(b, a, 1.0)]).collect()
}

#[test]
fn a_route_in_a_well_connected_graph_needs_only_a_small_part_of_it() {
    let nodes = 10_000;
    let ring = (0..nodes).map(|node| (node, (node + 1) % nodes));
    let mut stream = Seed(1).stream("test", 0);
    let chords = (0..nodes).map(|node| (node, stream.below(nodes.into()) as u32));
    let edges = both_ways(ring.chain(chords).filter(|(a, b)| a != b));
    let mut finder = finder(nodes as usize, &edges, Metric::Hops);
    finder.graph.work = 0;
    for destination in 1..=100 {
        next_hop(&mut finder, 0, destination * 97, usize::MAX);
    }
    assert!(finder.graph.work < 100 * edges.len() / 10, "{}", finder.graph.work);
}

#[test]
fn all_routes_to_one_sink_cost_a_few_passes_over_the_graph() {
    let nodes = 10_000;
    let edges = both_ways((1..nodes).map(|node| (node - 1, node)));
    let mut finder = finder(nodes as usize, &edges, Metric::Hops);
    finder.graph.work = 0;
    for source in 1..nodes {
        assert_eq!(next_hop(&mut finder, source, 0, usize::MAX), source - 1);
    }
    assert!(finder.graph.work < 4 * (edges.len() + nodes as usize), "{}", finder.graph.work);
}
