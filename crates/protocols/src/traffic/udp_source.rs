//! The source of a UDP flow that gets no answers.

use hopwatch_net::{Duration, FlowId};
use hopwatch_stack::{FlowSender, Node};

use super::flow::Flow;
use super::pattern::Pattern;

/// How long a saturating source waits after a packet that never left, such as one with no route.
const SATURATION_PAUSE: Duration = Duration::from_millis(10);

pub(super) async fn run(flow: Flow, id: FlowId, node: Node) {
    let sender = FlowSender { node: &node, flow: id, destination: flow.to };
    if flow.pattern == Pattern::Saturating {
        return saturate(&flow, sender).await;
    }
    for (at, payload) in flow.schedule() {
        node.sleep_until(at).await;
        sender.send(payload);
    }
}

/// Sends the next packet as soon as the last one has left.
async fn saturate(flow: &Flow, sender: FlowSender<'_>) {
    let node = sender.node;
    node.sleep_until(flow.start).await;
    for payload in flow.payloads().take_while(|_| node.now() < flow.stop) {
        if !sender.send_tracked(payload).happens().await {
            node.sleep(SATURATION_PAUSE).await;
        }
    }
}
