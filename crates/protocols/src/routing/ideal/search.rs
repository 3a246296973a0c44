//! Dijkstra's algorithm, a node at a time: from both ends for one route, or from the destination
//! for the tree of all routes to it.
//!
//! A search from both ends stops once the two radii add up to the cost of the best route seen. By
//! then, every cheapest route consists of nodes that the forward search has settled, followed by
//! nodes whose backward labels are final. The backward labels are then carried across the forward
//! search's nodes, farthest first. That breaks ties exactly as the whole tree would.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopwatch_net::NodeId;
use petgraph::Direction;

use super::graph::CostGraph;

const UNREACHED: u64 = u64::MAX;

/// One search at a time. Its storage is reused, so a search costs only as much as it visits.
#[derive(Default)]
pub(super) struct Search {
    source: u32,
    destination: u32,
    is_for_tree: bool,
    stage: Stage,
    /// Each node's label, by node number.
    labels: Vec<Label>,
    /// The nodes whose labels must be cleared before the next search.
    labelled: Vec<NodeId>,
    forward: Frontier,
    backward: Frontier,
    /// The nodes that the forward search has settled, nearest first.
    settled_forward: Vec<NodeId>,
    /// The cost of the cheapest route seen so far.
    best: u64,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    Expanding,
    /// Carrying the backward labels to the source.
    Joining,
    #[default]
    Done,
}

/// The lowest costs found so far between one node and the two ends of the route.
#[derive(Clone, Copy)]
struct Label {
    from_source: u64,
    to_destination: u64,
    /// The lowest-numbered neighbour by which the cost is `to_destination`.
    next_hop: Option<NodeId>,
}

impl Label {
    const BLANK: Self = Self { from_source: UNREACHED, to_destination: UNREACHED, next_hop: None };

    fn is_blank(&self) -> bool {
        self.from_source == UNREACHED && self.to_destination == UNREACHED
    }

    fn route_cost(&self) -> u64 {
        self.from_source.saturating_add(self.to_destination)
    }

    /// Takes a way to the destination if it is better. Returns whether it is also cheaper.
    fn offer(&mut self, cost: u64, next_hop: NodeId) -> bool {
        let is_cheaper = cost < self.to_destination;
        if is_cheaper || (cost == self.to_destination && Some(next_hop) < self.next_hop) {
            self.to_destination = cost;
            self.next_hop = Some(next_hop);
        }
        is_cheaper
    }
}

/// The nodes that one direction of the search has reached and not yet settled.
#[derive(Default)]
struct Frontier {
    /// A node whose cost has fallen also keeps its older entries.
    queue: BinaryHeap<Reverse<(u64, NodeId)>>,
    settled: usize,
}

impl Frontier {
    fn restart(&mut self, node: NodeId) {
        self.queue.clear();
        self.queue.push(Reverse((0, node)));
        self.settled = 0;
    }

    /// Returns the lowest cost in the queue. Every node that is nearer than this has been settled.
    fn radius(&self) -> u64 {
        self.queue.peek().map_or(UNREACHED, |&Reverse((cost, _))| cost)
    }
}

impl Search {
    /// Starts to look for the route from `source` to `destination`, which must differ.
    pub(super) fn begin_route(&mut self, nodes: usize, source: NodeId, destination: NodeId) {
        for node in self.labelled.drain(..) {
            self.labels[node.index()] = Label::BLANK;
        }
        self.labels.resize(nodes, Label::BLANK);
        self.source = source.0;
        self.destination = destination.0;
        self.is_for_tree = false;
        self.stage = Stage::Expanding;
        self.best = UNREACHED;
        self.settled_forward.clear();
        self.label(source).from_source = 0;
        self.label(destination).to_destination = 0;
        self.forward.restart(source);
        self.backward.restart(destination);
    }

    /// Starts to look for the route to `destination` from every node, and not only from `source`.
    pub(super) fn begin_tree(&mut self, nodes: usize, source: NodeId, destination: NodeId) {
        self.begin_route(nodes, source, destination);
        self.is_for_tree = true;
    }

    pub(super) fn source(&self) -> NodeId {
        NodeId(self.source)
    }

    pub(super) fn destination(&self) -> NodeId {
        NodeId(self.destination)
    }

    pub(super) fn is_for_tree(&self) -> bool {
        self.is_for_tree
    }

    pub(super) fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    pub(super) fn nodes_settled(&self) -> usize {
        self.forward.settled + self.backward.settled
    }

    /// Once the search is done: the next hop of a node on the route or in the tree, or the node
    /// itself if it has no route.
    pub(super) fn next_hop(&self, node: NodeId) -> NodeId {
        self.labels[node.index()].next_hop.unwrap_or(node)
    }

    /// Advances the search by one step, which looks at the links of at most one node.
    /// `surcharge` gives what entering a node costs besides the link, and must not change meanwhile.
    pub(super) fn step(&mut self, graph: &mut CostGraph, surcharge: impl Fn(NodeId) -> u64) {
        match self.stage {
            Stage::Expanding if self.is_for_tree => {
                self.settle_backward(graph, surcharge);
                if self.backward.queue.is_empty() {
                    self.stage = Stage::Done;
                }
            }
            Stage::Expanding => {
                if self.forward.radius().saturating_add(self.backward.radius()) >= self.best {
                    self.stage = if self.best == UNREACHED { Stage::Done } else { Stage::Joining };
                } else if self.forward.queue.len() < self.backward.queue.len() {
                    self.settle_forward(graph, surcharge);
                } else {
                    self.settle_backward(graph, surcharge);
                }
            }
            Stage::Joining => match self.settled_forward.pop() {
                Some(node) => self.choose_next_hop(graph, node, surcharge),
                None => self.stage = Stage::Done,
            },
            Stage::Done => {}
        }
    }

    /// Returns a node's label for writing, and remembers to clear it before the next search.
    #[inline]
    fn label(&mut self, node: NodeId) -> &mut Label {
        let label = &mut self.labels[node.index()];
        if label.is_blank() {
            self.labelled.push(node);
        }
        label
    }

    /// Settles the queued node that is nearest to the source, and relaxes its outgoing links.
    fn settle_forward(&mut self, graph: &mut CostGraph, surcharge: impl Fn(NodeId) -> u64) {
        let Some(Reverse((cost, node))) = self.forward.queue.pop() else { return };
        if cost > self.labels[node.index()].from_source {
            return;
        }
        self.forward.settled += 1;
        self.settled_forward.push(node);
        for link in graph.links(node, Direction::Outgoing) {
            let cost = cost + link.cost + surcharge(link.neighbour);
            let label = self.label(link.neighbour);
            if cost < label.from_source {
                label.from_source = cost;
                self.best = label.route_cost().min(self.best);
                self.forward.queue.push(Reverse((cost, link.neighbour)));
            }
        }
    }

    /// Settles the queued node that is nearest to the destination, and relaxes its incoming links.
    fn settle_backward(&mut self, graph: &mut CostGraph, surcharge: impl Fn(NodeId) -> u64) {
        let Some(Reverse((cost, node))) = self.backward.queue.pop() else { return };
        if cost > self.labels[node.index()].to_destination {
            return;
        }
        self.backward.settled += 1;
        let cost = cost + surcharge(node);
        for link in graph.links(node, Direction::Incoming) {
            let cost = cost + link.cost;
            let label = self.label(link.neighbour);
            if label.offer(cost, node) {
                self.best = label.route_cost().min(self.best);
                self.backward.queue.push(Reverse((cost, link.neighbour)));
            }
        }
    }

    /// Labels `node` from its neighbours. Those on its cheapest routes have their final labels.
    fn choose_next_hop(
        &mut self,
        graph: &mut CostGraph,
        node: NodeId,
        surcharge: impl Fn(NodeId) -> u64,
    ) {
        for link in graph.links(node, Direction::Outgoing) {
            let rest = self.labels[link.neighbour.index()].to_destination;
            if rest != UNREACHED {
                let cost = link.cost + surcharge(link.neighbour) + rest;
                self.labels[node.index()].offer(cost, link.neighbour);
            }
        }
    }
}
