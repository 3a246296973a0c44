//! One direction of the wired link, and the device through which smoltcp uses it.

use std::collections::VecDeque;

use smoltcp::phy::{self, ChecksumCapabilities, DeviceCapabilities, Medium};
use smoltcp::time::{Duration, Instant};

const BITS_PER_SECOND: u64 = 10_000_000;
const DELAY: Duration = Duration::from_millis(20);
const QUEUE_PACKETS: usize = 100;
/// 1,000 bytes of data, after IP, TCP and the timestamp option.
const MTU: usize = 1052;
/// As in `ns3_wired.cc`, only longer packets count as data and can be lost.
const LONGEST_SPARED: usize = 100;

/// A drop-tail queue, a transmitter and a delay.
pub struct Link {
    loss: f64,
    rng: fastrand::Rng,
    /// When the last bit leaves, for the packet being sent and for those that wait.
    departures: VecDeque<Instant>,
    arrivals: VecDeque<(Instant, Vec<u8>)>,
}

impl Link {
    pub fn new(loss: f64, rng: fastrand::Rng) -> Self {
        Self { loss, rng, departures: VecDeque::new(), arrivals: VecDeque::new() }
    }

    pub fn next_arrival(&self) -> Option<Instant> {
        self.arrivals.front().map(|&(time, _)| time)
    }

    fn send(&mut self, now: Instant, packet: Vec<u8>) {
        while self.departures.front().is_some_and(|&departure| departure <= now) {
            self.departures.pop_front();
        }
        if self.departures.len() > QUEUE_PACKETS {
            return;
        }
        let start = self.departures.back().copied().unwrap_or(now);
        let micros = (8_000_000 * packet.len() as u64).div_ceil(BITS_PER_SECOND);
        let departure = start + Duration::from_micros(micros);
        self.departures.push_back(departure);
        let is_lost = packet.len() > LONGEST_SPARED && self.rng.f64() < self.loss;
        if !is_lost {
            self.arrivals.push_back((departure + DELAY, packet));
        }
    }

    fn receive(&mut self, now: Instant) -> Option<Vec<u8>> {
        if self.next_arrival()? > now {
            return None;
        }
        self.arrivals.pop_front().map(|(_, packet)| packet)
    }
}

/// One end's view of the two directions.
pub struct Port<'a> {
    pub incoming: &'a mut Link,
    pub outgoing: &'a mut Link,
}

impl phy::Device for Port<'_> {
    type RxToken<'a>
        = Received
    where
        Self: 'a;
    type TxToken<'a>
        = Transmitter<'a>
    where
        Self: 'a;

    fn receive(&mut self, now: Instant) -> Option<(Received, Transmitter<'_>)> {
        let packet = self.incoming.receive(now)?;
        Some((Received(packet), Transmitter { link: self.outgoing, now }))
    }

    fn transmit(&mut self, now: Instant) -> Option<Transmitter<'_>> {
        Some(Transmitter { link: self.outgoing, now })
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ip;
        capabilities.max_transmission_unit = MTU;
        capabilities.checksum = ChecksumCapabilities::ignored();
        capabilities
    }
}

pub struct Received(Vec<u8>);

impl phy::RxToken for Received {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(&self.0)
    }
}

pub struct Transmitter<'a> {
    link: &'a mut Link,
    now: Instant,
}

impl phy::TxToken for Transmitter<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let mut packet = vec![0; length];
        let result = write(&mut packet);
        self.link.send(self.now, packet);
        result
    }
}
