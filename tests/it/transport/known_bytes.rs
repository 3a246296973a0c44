//! Whatever a network does, a stream arrives whole and in order, or is reported as unfinished.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use hopwatch::{Decision, Event, Filter, Instant, Node, Packet, Plugins, Router};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

const DESTINATION: u32 = 5;

/// The stream as the docs describe it.
fn known_bytes(length: usize) -> Vec<u8> {
    let lines = (0..=8190).cycle().flat_map(|number| format!("{number:07}\n").into_bytes());
    lines.take(length).collect()
}

/// The payloads that have reached the destination, by their sequence numbers less the SYN's.
#[derive(Default)]
struct Tap {
    first_number: u32,
    payloads: BTreeMap<u32, Vec<u8>>,
}

impl Tap {
    fn note(&mut self, packet: &Packet) {
        let header = packet.tcp_header().unwrap();
        let number = u32::from_be_bytes(header[4..8].try_into().unwrap());
        let is_syn = header[13] & 2 != 0;
        if is_syn {
            self.first_number = number.wrapping_add(1);
        } else if !packet.payload().is_empty() {
            self.payloads.insert(number.wrapping_sub(self.first_number), packet.payload().to_vec());
        }
    }

    /// The bytes up to the first gap.
    fn stream(&self) -> Vec<u8> {
        let mut stream = Vec::new();
        while let Some(payload) = self.payloads.get(&(stream.len() as u32)) {
            stream.extend(payload);
        }
        stream
    }
}

/// A routing protocol that handles every fifth packet twice, and taps what reaches the destination.
struct Duplicating {
    inner: Box<dyn Router>,
    tap: Arc<Mutex<Tap>>,
}

impl Router for Duplicating {
    fn handle_event(&mut self, node: &Node, event: Event) {
        if let Event::Packet(packet) = &event {
            if node.id().0 == DESTINATION && packet.destination() == node.id() {
                self.tap.lock().unwrap().note(packet);
            }
            if packet.previous_hop().is_none() && packet.identification() % 5 == 0 {
                self.inner.handle_event(node, Event::Packet(packet.clone()));
            }
        }
        self.inner.handle_event(node, event);
    }

    fn poll_timeout(&self) -> Instant {
        self.inner.poll_timeout()
    }

    fn handle_timeout(&mut self, node: &Node) {
        self.inner.handle_timeout(node);
    }
}

/// An outage of a link or a node of the grid, from within the first three seconds. `is_lasting`
/// leaves out its end.
fn outage(is_lasting: bool) -> impl Strategy<Value = String> {
    let link = select(&["[0,1]", "[1,2]", "[2,5]", "[1,4]", "[3,4]", "[4,5]"][..]);
    let part = prop_oneof![
        link.prop_map(|link| ("link", format!("link={link}"), "")),
        (0..6, select(&["", ",lose_state=true"][..])).prop_map(|(node, more)| (
            "node",
            format!("node={node}"),
            more
        )),
    ];
    (part, 0..3000, 1..20_000).prop_map(move |((kind, part, more), start, length)| {
        let down = format!("{{at='{start}ms',action='{kind}-down',{part}{more}}}");
        let up = format!("{{at='{}ms',action='{kind}-up',{part}}}", start + length);
        if is_lasting { down } else { format!("{down},{up}") }
    })
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_stream_arrives_whole_and_in_order_or_is_unfinished(
        (seed, size, payload) in (0..1000, 1..150_000_usize, 200..1500),
        protocol in select(&["aodv", "dsr", "olsr"][..]),
        congestion in select(&["reno", "cubic"][..]),
        (loss, jitter_ms, queue) in (select(&[0.0, 0.01, 0.05][..]), 0..30, 2..50),
        passing in prop::collection::vec(outage(false), 0..4),
        lasting in prop::collection::vec(outage(true), 0..3),
    ) {
        let events = [&passing[..], &lasting].concat().join(",");
        let toml = format!(
            "seed={seed}\nduration='1h'\ntopology={{kind='grid',rows=2,columns=3}}\nrouting.protocol='duplicating'
            link={{rate='500kbps',delay='5ms',jitter='{jitter_ms}ms',loss={loss},queue={queue}}}\nevent=[{events}]
            flow=[{{from=0,to={DESTINATION},transport='tcp',congestion='{congestion}',size='{size}B',payload={payload}}}]"
        );
        let tap = Arc::new(Mutex::new(Tap::default()));
        let shared = tap.clone();
        let wrap = move |_: &Node, inner, ()| Duplicating { inner, tap: shared.clone() };
        let summary = run(inline(&toml, &[]).plugins(Plugins::new().wrapper("duplicating", protocol, wrap)));

        let flow = &summary.flows[0];
        let arrived = tap.lock().unwrap().stream();
        prop_assert!(arrived == known_bytes(arrived.len()));
        prop_assert_eq!(flow.received_bytes, Some(arrived.len() as u64));
        prop_assert_eq!(summary.counters.get("tcp_bytes_altered"), None);
        prop_assert_eq!(flow.completion_s.is_some(), arrived.len() == size);
        prop_assert_eq!(summary.transfers.completed == 1, arrived.len() == size);
        prop_assert!(flow.completion_s.is_some() || !lasting.is_empty(), "{:?}", flow);
    }
}

/// Changes the payload of the tenth segment with data that it relays.
struct Tamperer {
    segments: u32,
    change: fn(&mut Vec<u8>),
}

impl Filter for Tamperer {
    fn relay(&mut self, _: &Node, packet: &mut Packet) -> Decision {
        let mut payload = packet.payload().to_vec();
        self.segments += u32::from(!payload.is_empty());
        if self.segments == 10 && !payload.is_empty() {
            (self.change)(&mut payload);
            packet.set_payload(&payload);
        }
        Decision::Forward
    }
}

#[test]
fn a_transfer_whose_bytes_were_altered_is_unfinished_but_a_shortened_segment_is_repaired() {
    let run_with = |change: fn(&mut Vec<u8>)| {
        let toml = "duration='10s'\ntopology={kind='chain',nodes=3}
            node=[{id=1,behaviour='tamper'}]\nflow=[{from=0,to=2,transport='tcp',size='50kB'}]";
        let plugins =
            Plugins::new().filter("tamper", move |_: &Node, ()| Tamperer { segments: 0, change });
        run(inline(toml, &[]).plugins(plugins))
    };
    let altered = run_with(|payload| payload[500] ^= 1);
    assert_eq!((altered.transfers.completed, altered.counters["tcp_bytes_altered"]), (0, 1000));
    assert_eq!(altered.flows[0].received_bytes, Some(49_000));
    assert_eq!(run_with(|payload| payload.truncate(300)).transfers.completed, 1);
    assert_eq!(run_with(|payload| payload.extend([0; 300])).transfers.completed, 0);
}
