//! The routes that all nodes share, found when they are first needed.

use std::cell::{Cell, RefCell};

use hopwatch_net::NodeId;
use hopwatch_stack::TopologyView;
use petgraph::Direction;

use super::graph::{CostGraph, Metric, SUSPECT_COST};
use super::search::Search;
use super::table::RouteTable;

/// How many links are looked at before the run pauses, so that Ctrl-C is noticed in a long search.
const WORK_BETWEEN_PAUSES: usize = 100_000;

/// The next hops of every node.
pub(super) struct Routes {
    view: TopologyView,
    metric: Metric,
    /// The version of the topology that `finder` describes.
    version: Cell<Option<u64>>,
    finder: RefCell<RouteFinder>,
}

/// Finds and remembers the routes of one topology at a time.
#[derive(Default)]
pub(super) struct RouteFinder {
    pub(super) graph: CostGraph,
    pub(super) search: Search,
    pub(super) table: RouteTable,
}

impl Routes {
    pub(super) fn new(view: TopologyView, metric: Metric) -> Self {
        Self { view, metric, version: Cell::new(None), finder: RefCell::default() }
    }

    /// The next hop if it is known already. A node with no route is its own next hop.
    #[inline(always)]
    pub(super) fn look_up(&self, at: NodeId, destination: NodeId) -> Option<NodeId> {
        if self.version.get() != Some(self.view.version()) {
            return None;
        }
        self.finder.borrow().table.next_hop(at, destination)
    }

    /// Searches for a next hop that is not known yet. No other actor runs while the search pauses.
    pub(super) async fn find(&self, at: NodeId, destination: NodeId) -> NodeId {
        self.follow_topology();
        self.finder.borrow_mut().begin(at, destination);
        loop {
            let found = self.finder.borrow_mut().resume(WORK_BETWEEN_PAUSES);
            match found {
                Some(next_hop) => return next_hop,
                None => self.view.pause().await,
            }
        }
    }

    /// The next hop, searched for without a pause if it is not known yet.
    pub(super) fn next_hop(&self, at: NodeId, destination: NodeId) -> NodeId {
        self.look_up(at, destination).unwrap_or_else(|| {
            self.follow_topology();
            let mut finder = self.finder.borrow_mut();
            finder.begin(at, destination);
            finder.resume(usize::MAX).expect("a search with no limit ends")
        })
    }

    /// The first `most` relays of a route. There are none if there is no route.
    pub(super) fn relays(&self, at: NodeId, destination: NodeId, most: usize) -> Vec<NodeId> {
        let next_hop = |node| self.next_hop(node, destination);
        relays_along(at, destination, next_hop).take(most).collect()
    }

    /// The relays of the cheapest route among those with the fewest suspects, if there is a route.
    pub(super) fn relays_avoiding(
        &self,
        at: NodeId,
        destination: NodeId,
        is_suspect: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<NodeId>> {
        self.follow_topology();
        self.finder.borrow_mut().relays_avoiding(at, destination, is_suspect)
    }

    pub(super) fn is_linked(&self, from: NodeId, to: NodeId) -> bool {
        self.follow_topology();
        let mut finder = self.finder.borrow_mut();
        finder.graph.links(from, Direction::Outgoing).iter().any(|link| link.neighbour == to)
    }

    pub(super) fn topology_version(&self) -> u64 {
        self.view.version()
    }

    /// Forgets all routes if the topology has changed.
    fn follow_topology(&self) {
        let version = Some(self.view.version());
        if self.version.replace(version) != version {
            let nodes = self.view.nodes();
            let mut finder = self.finder.borrow_mut();
            finder.graph.reset(nodes, &self.view.links(), self.view.radio_links(), self.metric);
            finder.table = RouteTable::new(nodes);
        }
    }
}

impl RouteFinder {
    /// Starts a search for one route, or for all routes to a destination that many nodes ask for.
    pub(super) fn begin(&mut self, at: NodeId, destination: NodeId) {
        let nodes = self.graph.nodes();
        if self.table.deserves_tree(destination) {
            self.search.begin_tree(nodes, at, destination);
        } else {
            self.search.begin_route(nodes, at, destination);
        }
    }

    /// Goes on with the search, and gives the next hop. `None` asks for a pause, and comes whenever
    /// this search and earlier ones have done `most_work` since the last pause.
    pub(super) fn resume(&mut self, most_work: usize) -> Option<NodeId> {
        while !self.search.is_done() {
            self.search.step(&mut self.graph, |_| 0);
            if self.graph.work >= most_work {
                self.graph.work = 0;
                return None;
            }
        }
        self.table.record(&self.search);
        Some(self.search.next_hop(self.search.source()))
    }

    /// Searches for one route, on which each suspect relay costs extra. The table does not keep it.
    pub(super) fn relays_avoiding(
        &mut self,
        at: NodeId,
        destination: NodeId,
        is_suspect: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<NodeId>> {
        let surcharge =
            |node| if node != destination && is_suspect(node) { SUSPECT_COST } else { 0 };
        self.search.begin_route(self.graph.nodes(), at, destination);
        while !self.search.is_done() {
            self.search.step(&mut self.graph, surcharge);
        }
        let next_hop = |node| self.search.next_hop(node);
        (next_hop(at) != at).then(|| relays_along(at, destination, next_hop).collect())
    }
}

/// Follows next hops from `at`, and yields the nodes before `destination`.
fn relays_along(
    mut at: NodeId,
    destination: NodeId,
    next_hop: impl Fn(NodeId) -> NodeId,
) -> impl Iterator<Item = NodeId> {
    std::iter::from_fn(move || {
        let previous = at;
        at = next_hop(previous);
        (at != destination && at != previous).then_some(at)
    })
}
