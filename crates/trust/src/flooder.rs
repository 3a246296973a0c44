//! Request flooding: a node keeps the whole network busy searching for a node that does not exist.

use std::rc::Rc;

use hopwatch_net::Duration;
use hopwatch_stack::{Actor, Node};

use crate::Agent;

/// Makes the actor that floods until the node's behaviour next changes, if that behaviour floods.
pub fn start_flooding(node: Node, agent: &Rc<Agent>) -> Option<Actor> {
    let interval = agent.flood_interval()?;
    Some(Box::pin(flood(node, agent.clone(), interval, agent.behaviour_changes())))
}

async fn flood(node: Node, agent: Rc<Agent>, interval: Duration, behaviour_changes: u32) {
    // Flooders that started together would otherwise collide with each other for good.
    node.sleep(node.stream("request flooding").up_to(interval)).await;
    while agent.behaviour_changes() == behaviour_changes {
        if node.is_up() && agent.is_active(node.now()) {
            node.flood_request();
        }
        node.sleep(interval).await;
    }
}
