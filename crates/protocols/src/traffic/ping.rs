//! Pings over UDP. Each holds the time at which it left, and the destination sends it back.

use hopwatch_net::Instant;
use hopwatch_stack::{Endpoint, TransportEvent};

use super::flow::Flow;

/// The bytes at the start of a ping that hold its time, in nanoseconds.
pub(super) const TIME_BYTES: usize = 8;

pub(super) async fn source(flow: Flow, endpoint: Endpoint) {
    for (at, length) in flow.schedule() {
        time_answers(&endpoint, at).await;
        let mut payload = vec![0; length as usize];
        payload[..TIME_BYTES].copy_from_slice(&at.as_nanos().to_be_bytes());
        endpoint.send_datagram(&payload);
    }
    time_answers(&endpoint, Instant::NEVER).await;
}

/// Reports the round trip of each answer that comes before the deadline.
async fn time_answers(endpoint: &Endpoint, deadline: Instant) {
    let node = endpoint.node();
    while let Some(answer) = endpoint.recv_until(deadline).await {
        let time = answer.payload().first_chunk::<TIME_BYTES>();
        match time.map(|&time| Instant::from_nanos(u64::from_be_bytes(time))) {
            Some(sent_at) if sent_at <= node.now() => {
                endpoint.report(TransportEvent::RoundTrip(node.now() - sent_at));
            }
            // A filter on the way has rewritten the payload.
            _ => node.malformed(),
        }
    }
}

pub(super) async fn echo(endpoint: Endpoint) {
    while let Some(ping) = endpoint.recv_until(Instant::NEVER).await {
        endpoint.send_datagram(ping.payload());
    }
}
