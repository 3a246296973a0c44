//! The applications at the two ends of a TCP flow.

use hopwatch_net::{Duration, Instant};
use hopwatch_stack::{Endpoint, TransportEvent};

use super::flow::Flow;
use super::known_bytes;
use super::pattern::Pattern;
use crate::tcp::{Connection, Header, TcpConfig};

/// After a flow's stop, its ends have this long to repair their losses and close. It is the least
/// time for which RFC 9293 §3.8.3 asks a connection to keep trying.
const LINGER: Duration = Duration::from_secs(100);
/// More than any run can send.
const ENDLESS: u64 = 1 << 62;

/// Connects at the flow's start, writes by its pattern, and closes.
pub(super) async fn source(flow: Flow, config: TcpConfig, endpoint: Endpoint) {
    let node = endpoint.node();
    if flow.start >= flow.stop {
        return;
    }
    node.sleep_until(flow.start).await;
    let initial_sequence = initial_sequence(&flow, &endpoint);
    let mut connection = Connection::client(config, flow.payload as u16, initial_sequence);
    if flow.pattern == Pattern::Saturating {
        connection.write(flow.size.unwrap_or(ENDLESS));
    }
    let mut stream = Stream::new(&endpoint, connection);
    let mut writes = flow.schedule().peekable();
    let mut pings = flow.pattern.is_ping().then(|| Pings::new(&flow));
    let mut reported_window = 0;
    while node.now() < flow.stop + LINGER {
        let now = node.now();
        while let Some((_, bytes)) = writes.next_if(|&(at, _)| at <= now) {
            stream.connection.write(bytes.into());
        }
        let next_write = writes.peek().map(|&(at, _)| at);
        if now >= flow.stop {
            stream.connection.cut_short();
        } else if next_write.is_none() {
            stream.connection.close();
        }
        if let Some(pings) = &mut pings {
            pings.time_answers(stream.read().all, &endpoint);
        }
        stream.transmit(pings.is_none());
        let window = stream.connection.congestion_window();
        // The window limits nothing until the connection is open.
        if window != reported_window && stream.connection.is_established() {
            reported_window = window;
            endpoint.report(TransportEvent::Window { bytes: window });
        }
        let end = if now < flow.stop { flow.stop } else { flow.stop + LINGER };
        stream.receive_until(next_write.unwrap_or(end)).await;
    }
}

/// Reads all that comes, answers it if the flow is of pings, and closes when the source has.
pub(super) async fn destination(flow: Flow, config: TcpConfig, endpoint: Endpoint) {
    let initial_sequence = initial_sequence(&flow, &endpoint);
    let connection = Connection::server(config, flow.payload as u16, initial_sequence);
    let mut stream = Stream::new(&endpoint, connection);
    while endpoint.node().now() < flow.stop + LINGER {
        let BytesRead { all, intact } = stream.read();
        if intact > 0 {
            endpoint.report(TransportEvent::Received { bytes: intact });
        }
        if flow.pattern.is_ping() {
            stream.connection.write(all);
        }
        if stream.connection.has_peer_closed() {
            stream.connection.close();
        }
        stream.transmit(false);
        stream.receive_until(Instant::NEVER).await;
    }
}

fn initial_sequence(flow: &Flow, endpoint: &Endpoint) -> u32 {
    let [own_port, other_port] = endpoint.ports().map(u64::from);
    flow.seed.derive(&[endpoint.node().id().0.into(), own_port, other_port]).0 as u32
}

/// A connection that carries the [known bytes](known_bytes) through an endpoint.
struct Stream<'a> {
    endpoint: &'a Endpoint,
    connection: Connection,
    /// How much of the other end's stream has been read.
    offset: u64,
}

#[derive(Default)]
struct BytesRead {
    all: u64,
    /// The part that no filter on the way has rewritten.
    intact: u64,
}

impl<'a> Stream<'a> {
    fn new(endpoint: &'a Endpoint, connection: Connection) -> Self {
        Self { endpoint, connection, offset: 0 }
    }

    /// Reads and checks all that has arrived in order.
    fn read(&mut self) -> BytesRead {
        let mut read = BytesRead::default();
        while let Some(bytes) = self.connection.read() {
            let length = bytes.len() as u64;
            if known_bytes::are_at(self.offset, &bytes) {
                read.intact += length;
            }
            read.all += length;
            self.offset += length;
        }
        self.endpoint.node().count("tcp_bytes_altered", read.all - read.intact);
        read
    }

    /// Sends all that is due, and reports what the connection has noticed.
    fn transmit(&mut self, reports_round_trips: bool) {
        let endpoint = self.endpoint;
        while let Some(segment) = self.connection.transmit(endpoint.node().now()) {
            endpoint.report(TransportEvent::Segment {
                kind: segment.kind(),
                offset: segment.data.start,
                is_retransmission: segment.is_retransmission,
            });
            let header = segment.header.emit(endpoint.ports());
            endpoint.send_segment(header.as_ref(), known_bytes::at(segment.data));
        }
        for event in self.connection.take_events() {
            if reports_round_trips || !matches!(event, TransportEvent::RoundTrip(_)) {
                endpoint.report(event);
            }
        }
    }

    /// Waits for one segment, one of the connection's timers or the deadline, whichever is first.
    async fn receive_until(&mut self, deadline: Instant) {
        let node = self.endpoint.node();
        let deadline = deadline.min(self.connection.deadline());
        let Some(datagram) = self.endpoint.recv_until(deadline).await else { return };
        let Some(header) = datagram.tcp_header().and_then(Header::parse) else {
            return node.malformed();
        };
        let data = datagram.as_bytes().slice_ref(datagram.payload());
        self.connection.receive(node.now(), &header, data);
    }
}

/// The pings that a source has written, and whose answers it has yet to read.
struct Pings {
    /// The flow's schedule once more, so that a backlog of pings takes no memory.
    unanswered: Box<dyn Iterator<Item = (Instant, u32)>>,
    ping_bytes: u64,
    /// How much of the next answer has been read.
    partial_bytes: u64,
}

impl Pings {
    fn new(flow: &Flow) -> Self {
        let unanswered = Box::new(flow.schedule());
        Self { unanswered, ping_bytes: flow.payload.into(), partial_bytes: 0 }
    }

    /// Reports the round trip of each answer that `bytes` more complete.
    fn time_answers(&mut self, bytes: u64, endpoint: &Endpoint) {
        self.partial_bytes += bytes;
        let answers = self.partial_bytes / self.ping_bytes;
        self.partial_bytes %= self.ping_bytes;
        for (written_at, _) in self.unanswered.by_ref().take(answers as usize) {
            endpoint.report(TransportEvent::RoundTrip(endpoint.node().now() - written_at));
        }
    }
}
