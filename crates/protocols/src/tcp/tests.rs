//! Two connections on a path that does what each test wants to its segments.

use std::collections::BTreeMap;

use bytes::Bytes;
use hopwatch_net::{Duration, Instant, Seed};
use hopwatch_stack::TransportEvent;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const SEGMENT: u64 = 100;
const ONE_WAY: Duration = Duration::from_millis(50);
const CLIENT: usize = 0;
const SERVER: usize = 1;

/// A segment as it left one end.
#[derive(Clone, Copy, Debug)]
struct Sent {
    at: Instant,
    from: usize,
    /// The number of the first segment's worth of the stream that it carries, if it carries data.
    data: Option<u64>,
}

/// Both ends, the segments between them, and a record of what has happened.
struct Pair {
    now: Instant,
    ends: [Connection; 2],
    /// What each end has to send, and what it has read.
    streams: [Bytes; 2],
    read: [Vec<u8>; 2],
    /// Each segment's receiver, header and data, by its time of arrival and a running number.
    path: BTreeMap<(Instant, usize), (usize, Vec<u8>, Bytes)>,
    copies: usize,
    sent: Vec<Sent>,
    /// The client's events, and its window in segments after each step.
    events: Vec<TransportEvent>,
    windows: Vec<(Instant, f64)>,
}

fn config(congestion: Congestion) -> TcpConfig {
    TcpConfig { congestion, ..TcpSettings::default().check().unwrap() }
}

fn at_ms(millis: u64) -> Instant {
    Instant::ZERO + Duration::from_millis(millis)
}

impl Pair {
    fn new(config: TcpConfig, streams: [Vec<u8>; 2], initial_sequences: [u32; 2]) -> Self {
        let mut ends = [
            Connection::client(config, SEGMENT as u16, initial_sequences[CLIENT]),
            Connection::server(config, SEGMENT as u16, initial_sequences[SERVER]),
        ];
        for (end, stream) in ends.iter_mut().zip(&streams) {
            end.write(stream.len() as u64);
        }
        Self {
            now: Instant::ZERO,
            ends,
            streams: streams.map(Bytes::from),
            read: Default::default(),
            path: BTreeMap::new(),
            copies: 0,
            sent: Vec::new(),
            events: Vec::new(),
            windows: Vec::new(),
        }
    }

    /// A client that has so many full segments to send.
    fn upload(config: TcpConfig, segments: u64) -> Self {
        Self::new(config, [vec![7; (segments * SEGMENT) as usize], Vec::new()], [0, 0])
    }

    /// Runs until `end`. `delays` gives the delay of each copy of a segment that arrives.
    fn run(&mut self, end: Instant, mut delays: impl FnMut(Sent) -> Vec<Duration>) {
        while self.now < end {
            for from in [CLIENT, SERVER] {
                while let Some(segment) = self.ends[from].transmit(self.now) {
                    let offsets = segment.data.start as usize..segment.data.end as usize;
                    let data = self.streams[from].slice(offsets);
                    let number = (!data.is_empty()).then_some(segment.data.start / SEGMENT);
                    let sent = Sent { at: self.now, from, data: number };
                    self.sent.push(sent);
                    for delay in delays(sent) {
                        let header = segment.header.emit([1, 2]).as_ref().to_vec();
                        self.copies += 1;
                        let arrival = (self.now + delay, self.copies);
                        self.path.insert(arrival, (1 - from, header, data.clone()));
                    }
                }
            }
            self.events.extend(self.ends[CLIENT].take_events());
            let window = self.ends[CLIENT].congestion_window() as f64 / SEGMENT as f64;
            self.windows.push((self.now, window));
            self.step(end);
        }
    }

    /// Moves to the next arrival or timer, if that is before `end`.
    fn step(&mut self, end: Instant) {
        let timer = self.ends[CLIENT].deadline().min(self.ends[SERVER].deadline());
        assert!(timer >= self.now, "a timer is overdue");
        self.now = timer.min(end);
        if let Some(first) = self.path.first_entry().filter(|first| first.key().0 <= self.now) {
            let ((at, _), (to, header, data)) = first.remove_entry();
            self.now = at;
            self.ends[to].receive(at, &Header::parse(&header).unwrap(), data);
            while let Some(bytes) = self.ends[to].read() {
                self.read[to].extend(bytes);
            }
        }
    }

    /// Runs on a path that loses one copy of a data segment for each time that it is listed.
    fn run_losing(&mut self, end: Instant, lost: &[u64]) {
        let mut lost = lost.to_vec();
        self.run(end, |sent| match lost.iter().position(|&number| Some(number) == sent.data) {
            Some(position) => {
                lost.remove(position);
                vec![]
            }
            None => vec![ONE_WAY],
        });
    }

    /// The milliseconds at which the client sent this data segment.
    fn times_of(&self, number: u64) -> Vec<u64> {
        let copies = self.sent.iter().filter(|sent| sent.data == Some(number));
        copies.map(|sent| sent.at.as_nanos() / 1_000_000).collect()
    }

    /// How many data segments left in each round trip after the handshake.
    fn segments_per_round(&self) -> Vec<usize> {
        let mut counts = BTreeMap::<_, usize>::new();
        for sent in self.sent.iter().filter(|sent| sent.data.is_some()) {
            *counts.entry(sent.at.as_nanos() / (ONE_WAY * 2).as_nanos()).or_default() += 1;
        }
        counts.into_values().collect()
    }

    fn count(&self, event: TransportEvent) -> usize {
        self.events.iter().filter(|&&other| other == event).count()
    }

    fn window_at(&self, time: Instant) -> f64 {
        self.windows.iter().rfind(|&&(at, _)| at <= time).unwrap().1
    }

    /// Each fall of the window: its time, and the window before and after.
    fn reductions(&self) -> Vec<(Instant, f64, f64)> {
        let falls = self.windows.windows(2).filter(|pair| pair[1].1 < pair[0].1);
        falls.map(|pair| (pair[1].0, pair[0].1, pair[1].1)).collect()
    }
}

#[test]
fn slow_start_doubles_from_ten_segments_up_to_the_receive_window() {
    for congestion in [Congestion::Reno, Congestion::Cubic] {
        let config = TcpConfig { receive_window: 1000 * SEGMENT, ..config(congestion) };
        let mut pair = Pair::upload(config, 3270);
        pair.run_losing(at_ms(5000), &[]);
        assert_eq!(pair.segments_per_round(), [10, 20, 40, 80, 160, 320, 640, 1000, 1000]);
        assert_eq!(pair.events.len(), pair.count(TransportEvent::RoundTrip(ONE_WAY * 2)));
    }
}

#[test]
fn a_lone_segment_is_acknowledged_after_the_delay_and_a_second_at_once() {
    for (segments, acks_ms) in [(1, vec![50, 350]), (2, vec![50, 150]), (3, vec![50, 150, 350])] {
        let mut pair = Pair::upload(config(Congestion::Reno), segments);
        pair.run_losing(at_ms(5000), &[]);
        let acks = pair.sent.iter().filter(|sent| sent.from == SERVER).map(|sent| sent.at);
        assert!(acks.eq(acks_ms.into_iter().map(at_ms)), "{:?}", pair.sent);
    }
}

#[test]
fn several_losses_in_a_window_are_repaired_together_and_halve_it_once() {
    let mut pair = Pair::upload(config(Congestion::Reno), 2000);
    pair.run_losing(at_ms(3000), &[32, 35, 36, 40]);
    for number in [32, 35, 36, 40] {
        assert_eq!(pair.times_of(number), [300, 400]);
    }
    assert_eq!(pair.count(TransportEvent::Retransmitted), 4);
    let [(_, before, after)] = pair.reductions()[..] else { panic!("{:?}", pair.reductions()) };
    assert_eq!(after, before / 2.0);
    // From then on it gains one segment in each of ten round trips, less those that wait for an ACK.
    let growth = pair.window_at(at_ms(2000)) - pair.window_at(at_ms(1000));
    assert!((9.0..=10.0).contains(&growth), "{growth}");
}

#[test]
fn a_lost_retransmission_needs_no_timeout_and_halves_the_window_again() {
    let mut pair = Pair::upload(config(Congestion::Reno), 500);
    pair.run_losing(at_ms(5000), &[32, 32]);
    assert_eq!(pair.times_of(32), [300, 400, 500]);
    assert_eq!((pair.count(TransportEvent::TimedOut), pair.reductions().len()), (0, 2));
}

#[test]
fn the_timeout_starts_at_a_second_and_doubles_up_to_a_minute() {
    let mut pair = Pair::upload(config(Congestion::Reno), 1);
    pair.run_losing(at_ms(300_000), &[0; 8]);
    let seconds = [0, 1, 3, 7, 15, 31, 63, 123, 183];
    assert_eq!(pair.times_of(0), seconds.map(|second| 100 + 1000 * second));
    assert_eq!(pair.read[SERVER].len() as u64, SEGMENT);
}

#[test]
fn a_segment_that_is_a_little_late_is_not_sent_again_once_reordering_is_known() {
    let mut pair = Pair::upload(config(Congestion::Reno), 300);
    let is_late = |sent: Sent| sent.data.is_some_and(|number| number % 20 == 8);
    let lateness = |sent| Duration::from_millis(if is_late(sent) { 10 } else { 0 });
    pair.run(at_ms(5000), |sent| vec![ONE_WAY + lateness(sent)]);
    assert_eq!(pair.read[SERVER].len() as u64, 300 * SEGMENT);
    assert_eq!(pair.count(TransportEvent::Retransmitted), 0);
}

#[test]
fn needless_retransmissions_teach_the_sender_to_wait_for_later_segments() {
    let config = TcpConfig { receive_window: 40 * SEGMENT, ..config(Congestion::Reno) };
    let mut pair = Pair::upload(config, 3000);
    let is_late = |sent: Sent| sent.data.is_some_and(|number| number % 50 == 8);
    let lateness = |sent| Duration::from_millis(if is_late(sent) { 60 } else { 0 });
    pair.run(at_ms(60_000), |sent| vec![ONE_WAY + lateness(sent)]);
    assert_eq!(pair.read[SERVER].len() as u64, 3000 * SEGMENT);
    // Of 60 late segments, only those count that come before the wait has grown from 25 ms to 75.
    assert!(
        (1..=3).contains(&pair.count(TransportEvent::Retransmitted)),
        "{:?}",
        pair.reductions()
    );
}

#[test]
fn a_window_that_is_never_full_does_not_grow() {
    let mut pair = Pair::upload(config(Congestion::Reno), 0);
    pair.streams[CLIENT] = vec![7; 200 * SEGMENT as usize].into();
    for round in 1..=25 {
        pair.run_losing(at_ms(150 * round), &[]);
        pair.ends[CLIENT].write(8 * SEGMENT);
    }
    assert_eq!(pair.read[SERVER].len() as u64, 24 * 8 * SEGMENT);
    assert_eq!(pair.window_at(pair.now), 10.0);
}

#[test]
fn the_window_starts_anew_after_a_pause() {
    let mut pair = Pair::upload(config(Congestion::Reno), 70);
    pair.streams[CLIENT] = vec![7; 200 * SEGMENT as usize].into();
    pair.run_losing(at_ms(5000), &[]);
    assert!(pair.window_at(at_ms(5000)) >= 40.0);
    pair.ends[CLIENT].write(30 * SEGMENT);
    pair.run_losing(at_ms(6000), &[]);
    assert_eq!(pair.segments_per_round(), [10, 20, 40, 10, 20]);
}

#[test]
fn cubic_does_not_leap_back_to_its_old_window_after_a_pause() {
    let mut pair = Pair::upload(config(Congestion::Cubic), 5000);
    pair.streams[CLIENT] = vec![7; 6000 * SEGMENT as usize].into();
    // The early loss leaves a threshold below the first window, so no slow start follows the pause.
    pair.run_losing(at_ms(30_000), &[0]);
    assert!(pair.window_at(pair.now) > 50.0);
    pair.ends[CLIENT].write(1000 * SEGMENT);
    pair.run_losing(at_ms(30_250), &[]);
    assert!((10.0..13.0).contains(&pair.window_at(pair.now)), "{}", pair.window_at(pair.now));
}

#[test]
fn a_loss_halves_what_is_in_flight_if_the_window_is_larger() {
    let config = TcpConfig {
        initial_window: 1000,
        receive_window: 20 * SEGMENT,
        ..config(Congestion::Reno)
    };
    let mut pair = Pair::upload(config, 200);
    pair.run_losing(at_ms(5000), &[30]);
    let [(_, _, after)] = pair.reductions()[..] else { panic!("{:?}", pair.reductions()) };
    assert_eq!(after, 10.0);
}

#[test]
fn cubic_follows_its_curve_back_to_the_old_window_and_beyond() {
    let mut pair = Pair::upload(config(Congestion::Cubic), 100_000);
    pair.run_losing(at_ms(16_000), &[500]);
    let [(at, before, after)] = pair.reductions()[..] else { panic!("{:?}", pair.reductions()) };
    assert_eq!(after, (0.7 * before).floor());
    // The epoch begins with the first acknowledgements after the recovery, a round trip later.
    let plateau_s = libm::cbrt((before - after) / 0.4);
    for seconds in [2.0, 4.0, plateau_s, 12.0, 14.0] {
        let curve = |time: f64| 0.4 * libm::pow(time - plateau_s, 3.0) + before;
        let window = pair.window_at(at + ONE_WAY * 2 + Duration::from_secs_f64(seconds));
        let within_two_round_trips = curve(seconds - 0.2) - 1.0..curve(seconds + 0.2) + 1.0;
        assert!(within_two_round_trips.contains(&window), "{window} at {seconds} s");
    }
}

#[test]
fn cubic_leaves_slow_start_without_a_loss_when_the_round_trip_grows() {
    let mut pair = Pair::upload(config(Congestion::Cubic), 100_000);
    let delay = |sent: Sent| ONE_WAY * if sent.at < at_ms(300) { 1 } else { 2 };
    pair.run(at_ms(2500), |sent| vec![delay(sent)]);
    // Doubling would have reached the receive window of 10,000. Five rounds gain a quarter each.
    let window = pair.window_at(at_ms(2500));
    assert!((40.0 * 2.4..80.0 * 3.1 + 10.0).contains(&window), "{window}");
    assert!(pair.reductions().is_empty());
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn both_streams_arrive_whole_and_in_order_whatever_the_path_does(
        seed: u64,
        lengths in [0..30_000usize, 0..3_000usize],
        initial_sequences in [u32::MAX - 40_000..=u32::MAX, 0..=u32::MAX],
        (loss, duplication, jitter_ms) in (0.0..0.4, 0.0..0.3, 0..400u64),
        outages in prop::collection::vec((0..20_000u64, 0..100_000u64), 0..3),
        (is_cubic, receive_window, delayed_ack_ms) in (any::<bool>(), SEGMENT..100_000, 0..3u64),
    ) {
        let mut random = Seed(seed).stream("path", 0);
        let streams = lengths.map(|length| (0..length).map(|_| random.below(256) as u8).collect());
        let congestion = if is_cubic { Congestion::Cubic } else { Congestion::Reno };
        let delayed_ack = Duration::from_millis(100 * delayed_ack_ms);
        let config = TcpConfig { receive_window, delayed_ack, ..config(congestion) };
        let mut pair = Pair::new(config, streams, initial_sequences);
        for end in &mut pair.ends {
            end.close();
        }
        pair.run(at_ms(100_000_000), |sent| {
            let is_cut = outages.iter().any(|&(start, length)| (at_ms(start)..at_ms(start + length)).contains(&sent.at));
            let copies = if is_cut || random.chance(loss) { 0 } else { 1 + usize::from(random.chance(duplication)) };
            (0..copies).map(|_| ONE_WAY + random.up_to(Duration::from_millis(jitter_ms))).collect()
        });
        prop_assert!(pair.read[SERVER] == pair.streams[CLIENT] && pair.read[CLIENT] == pair.streams[SERVER]);
        for end in &pair.ends {
            prop_assert!(end.has_peer_closed() && end.deadline() == Instant::NEVER);
        }
    }

    #[test]
    fn no_segment_however_wrong_causes_a_panic(
        segments in prop::collection::vec((0..1500u32, 0..1500u32, 0..300usize, any::<[bool; 3]>(), [0..1500u32, 0..1500u32]), 0..60),
    ) {
        let mut pair = Pair::new(config(Congestion::Cubic), [vec![1; 3000], vec![2; 3000]], [0, 0]);
        for (sequence, ack, length, [is_fin, is_to_server, is_lost], [start, end]) in segments {
            pair.run(pair.now + ONE_WAY, |_| if is_lost { vec![] } else { vec![ONE_WAY] });
            let sack_blocks = std::iter::once(start..end).collect();
            let header = Header { sequence, acknowledgement: Some(ack), is_fin, window: 500, sack_blocks, ..Header::default() };
            pair.ends[usize::from(is_to_server)].receive(pair.now, &header, vec![0; length].into());
        }
        pair.run(at_ms(100_000), |_| vec![ONE_WAY]);
        prop_assert!(pair.windows.iter().all(|&(_, window)| window >= 1.0));
    }
}
