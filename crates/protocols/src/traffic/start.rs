//! Which actors make up a flow.

use hopwatch_net::{FlowId, NodeId};
use hopwatch_stack::{Actor, DATA_PORT, IpProtocol, Network};

use super::flow::{Flow, Transport};
use super::{ping, tcp_ends, udp_source};

/// The port of the "echo" service (RFC 862).
const ECHO_PORT: u16 = 7;

/// Returns the actor of a flow's source, and that of its destination if it answers, each with its node.
pub fn start(flow: &Flow, id: FlowId, network: &Network) -> Vec<(NodeId, Actor)> {
    let &Flow { from, to, .. } = flow;
    let port = if flow.pattern.is_ping() { ECHO_PORT } else { DATA_PORT };
    match flow.transport {
        Transport::Tcp(config) => {
            let [client, server] = network.connect(id, [from, to], IpProtocol::Tcp, port);
            vec![
                (from, Box::pin(tcp_ends::source(flow.clone(), config, client))),
                (to, Box::pin(tcp_ends::destination(flow.clone(), config, server))),
            ]
        }
        Transport::Udp if flow.pattern.is_ping() => {
            let [client, server] = network.connect(id, [from, to], IpProtocol::Udp, port);
            vec![
                (from, Box::pin(ping::source(flow.clone(), client))),
                (to, Box::pin(ping::echo(server))),
            ]
        }
        Transport::Udp => {
            vec![(from, Box::pin(udp_source::run(flow.clone(), id, network.node(from))))]
        }
    }
}
