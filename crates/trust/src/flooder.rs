//! Request flooding: a node keeps the whole network busy searching for a node that does not exist.

use std::rc::Rc;

use hopwatch_net::Duration;
use hopwatch_stack::{Actor, Node};

use crate::Agent;

/// Makes the actor that floods for as long as the node's behaviour asks for it, unless the behaviour
/// does not, or such an actor is running already.
pub fn start_flooding(node: Node, agent: &Rc<Agent>) -> Option<Actor> {
    if agent.flood_interval().is_none() || agent.has_flooder.replace(true) {
        return None;
    }
    Some(Box::pin(flood(node, agent.clone())))
}

async fn flood(node: Node, agent: Rc<Agent>) {
    // Flooders that started together would otherwise collide with each other for good.
    let first_interval = agent.flood_interval().unwrap_or(Duration::ZERO);
    node.sleep(node.stream("request flooding").up_to(first_interval)).await;
    while let Some(interval) = agent.flood_interval() {
        if node.is_up() && agent.is_active(node.now()) {
            node.flood_request();
        }
        node.sleep(interval).await;
    }
    agent.has_flooder.set(false);
}
