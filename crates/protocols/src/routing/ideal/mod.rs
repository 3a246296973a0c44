//! Routing with global knowledge: no control traffic, and routes that follow a change at once.
//!
//! A packet goes to the neighbour from which the rest of the way is cheapest. Among equally good
//! neighbours, the one with the lowest number wins. `graph` gives the links their costs, `search`
//! finds routes when packets first need them, and `table` keeps them until the topology changes.
//! `routes` joins the three, and `pathrater` goes round the relays that a node distrusts.

mod graph;
mod pathrater;
mod routes;
mod search;
mod table;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use hopwatch_net::{DropReason, NodeId};
use hopwatch_settings::{Checked, Scope};
use hopwatch_stack::{Event, Node, Packet, Router, drive};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::graph::Metric;
use self::pathrater::Pathrater;
use self::routes::Routes;
use super::protocol::{Protocol, Routers, Routing, Surroundings, Traits, check_pathrater};

/// The settings of an idealised protocol.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// Keep routes away from distrusted nodes.
    pathrater: bool,
}

impl Settings {
    /// Routes with the fewest hops.
    pub(super) fn shortest_path(
        &mut self,
        scope: &mut Scope,
        surroundings: Surroundings,
    ) -> Checked<Protocol> {
        Ok(self.protocol(scope, surroundings, Metric::Hops))
    }

    /// Routes with the fewest expected transmissions.
    pub(super) fn etx(
        &mut self,
        scope: &mut Scope,
        surroundings: Surroundings,
    ) -> Checked<Protocol> {
        Ok(self.protocol(scope, surroundings, Metric::Etx))
    }

    fn protocol(
        &mut self,
        scope: &mut Scope,
        surroundings: Surroundings,
        metric: Metric,
    ) -> Protocol {
        check_pathrater(scope, &mut self.pathrater, surroundings);
        let has_pathrater = self.pathrater;
        let traits = Traits { is_ideal: true, has_pathrater, ..Traits::default() };
        Protocol::Ready(Routing::new(traits, move |network| {
            let routes = Rc::new(Routes::new(network.topology_view(), metric));
            if has_pathrater { pathraters(routes) } else { plain_routers(routes) }
        }))
    }
}

fn plain_routers(routes: Rc<Routes>) -> Routers {
    let for_routers = routes.clone();
    Routers {
        actor: Box::new(move |node| Box::pin(follow_routes(node, routes.clone()))),
        router: Box::new(move |_| Box::new(IdealRouter(for_routers.clone()))),
    }
}

fn pathraters(routes: Rc<Routes>) -> Routers {
    let for_routers = routes.clone();
    Routers {
        actor: Box::new(move |node| Box::pin(drive(Pathrater::new(routes.clone()), node))),
        router: Box::new(move |_| Box::new(Pathrater::new(for_routers.clone()))),
    }
}

/// The routing actor of one node.
async fn follow_routes(node: Node, routes: Rc<Routes>) {
    loop {
        let search = {
            let Event::Packet(packet) = node.recv().await else { continue };
            if packet.destination() == node.id() {
                node.deliver(packet);
                continue;
            }
            if let Some(next_hop) = routes.look_up(node.id(), packet.destination()) {
                forward(&node, next_hop, packet);
                continue;
            }
            // Boxed, so that a rare search does not make every node's actor larger.
            Box::pin(async {
                let next_hop = routes.find(node.id(), packet.destination()).await;
                forward(&node, next_hop, packet);
            })
        };
        search.await;
    }
}

/// The same as a state machine, for a user's router to wrap. Its searches do not pause.
struct IdealRouter(Rc<Routes>);

impl Router for IdealRouter {
    fn handle_event(&mut self, node: &Node, event: Event) {
        let Event::Packet(packet) = event else { return };
        let destination = packet.destination();
        if destination == node.id() {
            return node.deliver(packet);
        }
        forward(node, self.0.next_hop(node.id(), destination), packet);
    }
}

/// Sends a packet on, or drops it if the node is its own next hop, which means that it has no route.
#[inline]
fn forward(node: &Node, next_hop: NodeId, packet: Packet) {
    if next_hop == node.id() {
        tracing::debug!(?packet, "no route");
        node.discard(packet, DropReason::NoRoute);
    } else {
        tracing::trace!(?packet, %next_hop, "sending");
        node.send(next_hop, packet);
    }
}
