//! Request flooding: what the attacker asks for, and the limit that holds it back.

use hopwatch_net::{Duration, Instant, NodeId};
use hopwatch_settings::{Checked, Scope, within};
use hopwatch_stack::Node;
use rustc_hash::FxHashMap;

/// The node that a flooder searches for: 10.255.255.254, which no network is large enough to have.
pub(super) const NOBODY: NodeId = NodeId(0xff_fffd);
/// The counter of requests that a node has flooded for no reason.
pub(super) const REQUESTS_FLOODED: &str = "requests_flooded";
/// How many requests in a row an originator may send before the limit applies. One search with
/// expanding rings takes about that many.
const BURST: u64 = 8;

/// Checks a protocol's `request_limit`.
pub(super) fn check_limit(scope: &Scope, per_second: Option<f64>) -> Checked<()> {
    let check = |limit| within(&scope.key("request_limit"), limit, 0.001..=1e6);
    per_second.map(check).transpose().map(drop)
}

/// A token bucket for each originator of route requests.
pub(super) struct RequestLimit {
    /// The time that one request takes from its originator's allowance.
    cost: Duration,
    /// By originator: when its allowance will be whole again.
    whole_at: FxHashMap<NodeId, Instant>,
}

impl RequestLimit {
    /// Boxed, because most runs have no limit.
    pub(super) fn new(per_second: Option<f64>) -> Option<Box<Self>> {
        let cost = Duration::from_secs_f64(1.0 / per_second?);
        Some(Box::new(Self { cost, whole_at: FxHashMap::default() }))
    }

    /// Whether the node may deal with one more request of `originator`. If not, it counts that.
    pub(super) fn admits(&mut self, node: &Node, originator: NodeId) -> bool {
        let now = node.now();
        if self.whole_at.len() == self.whole_at.capacity() {
            self.whole_at.retain(|_, whole_at| *whole_at > now);
        }
        let whole_at = self.whole_at.entry(originator).or_insert(now);
        let after_this = now.max(*whole_at) + self.cost;
        let is_admitted = after_this - now <= self.cost * BURST;
        if is_admitted {
            *whole_at = after_this;
        }
        node.count("requests_limited", u64::from(!is_admitted));
        is_admitted
    }
}
