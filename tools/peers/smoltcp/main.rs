//! Runs smoltcp's TCP in virtual time over the link of `ns3_wired.cc`, and prints its goodput.

mod link;

use smoltcp::iface::{Config, Interface, SocketHandle, SocketSet};
use smoltcp::socket::tcp::{CongestionControl, Socket, SocketBuffer};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::{HardwareAddress, IpAddress, IpCidr};

use link::{Link, Port};

const SEEDS: u64 = 10;
const LOSSES: [f64; 4] = [0.0, 0.001, 0.01, 0.03];
const BUFFER_BYTES: usize = 1 << 20;
const WARMUP: Instant = Instant::from_micros_const(10_000_000);
const END: Instant = Instant::from_micros_const(60_000_000);
const SENDER: IpAddress = IpAddress::v4(10, 0, 0, 1);
const RECEIVER: IpAddress = IpAddress::v4(10, 0, 0, 2);

#[derive(Clone, Copy)]
struct Settings {
    congestion: CongestionControl,
    ack_delay: Option<Duration>,
}

struct Host {
    interface: Interface,
    sockets: SocketSet<'static>,
}

impl Host {
    fn new(address: IpAddress, mut port: Port) -> Self {
        let config = Config::new(HardwareAddress::Ip);
        let mut interface = Interface::new(config, &mut port, Instant::ZERO);
        interface.update_ip_addrs(|own| own.push(IpCidr::new(address, 24)).expect("there is room"));
        Self { interface, sockets: SocketSet::new(Vec::new()) }
    }

    fn add_socket(&mut self, settings: Settings) -> SocketHandle {
        let buffer = || SocketBuffer::new(vec![0; BUFFER_BYTES]);
        let mut socket = Socket::new(buffer(), buffer());
        socket.set_congestion_control(settings.congestion);
        socket.set_ack_delay(settings.ack_delay);
        // smoltcp only echoes timestamps, so a constant gives the headers their usual length.
        socket.set_tsval_generator(Some(|| 1));
        self.sockets.add(socket)
    }

    fn poll(&mut self, now: Instant, mut port: Port) {
        self.interface.poll(now, &mut port, &mut self.sockets);
    }

    fn poll_at(&mut self, now: Instant) -> Option<Instant> {
        self.interface.poll_at(now, &self.sockets)
    }
}

/// A connection whose sender always has more to send, and whose receiver reads at once.
struct Flow {
    /// `None` once it has connected.
    start: Option<Instant>,
    port: u16,
    source: SocketHandle,
    sink: SocketHandle,
    bytes_after_warmup: usize,
}

impl Flow {
    fn write(&mut self, now: Instant, sender: &mut Host) {
        let socket = sender.sockets.get_mut::<Socket>(self.source);
        if self.start.take_if(|start| *start <= now).is_some() {
            let context = sender.interface.context();
            socket.connect(context, (RECEIVER, self.port), self.port).expect("it is closed");
        }
        while socket.can_send() {
            socket.send(|space| (space.len(), ())).expect("it can send");
        }
    }

    fn read(&mut self, now: Instant, receiver: &mut Host) {
        let socket = receiver.sockets.get_mut::<Socket>(self.sink);
        while socket.can_recv() {
            let bytes = socket.recv(|data| (data.len(), data.len())).expect("it can receive");
            if now >= WARMUP {
                self.bytes_after_warmup += bytes;
            }
        }
    }
}

/// Each flow's goodput in kb/s. Those after the first start at random in the first second.
fn run(settings: Settings, loss: f64, flow_count: u16, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut forward = Link::new(loss, rng.fork());
    let mut back = Link::new(0.0, rng.fork());
    let mut sender = Host::new(SENDER, Port { incoming: &mut back, outgoing: &mut forward });
    let mut receiver = Host::new(RECEIVER, Port { incoming: &mut forward, outgoing: &mut back });

    let mut flows = Vec::new();
    for index in 0..flow_count {
        let start_micros = if index == 0 { 0 } else { rng.i64(0..1_000_000) };
        let flow = Flow {
            start: Some(Instant::from_micros(start_micros)),
            port: 5000 + index,
            source: sender.add_socket(settings),
            sink: receiver.add_socket(settings),
            bytes_after_warmup: 0,
        };
        receiver.sockets.get_mut::<Socket>(flow.sink).listen(flow.port).expect("it is closed");
        flows.push(flow);
    }

    let mut now = Instant::ZERO;
    while now < END {
        sender.poll(now, Port { incoming: &mut back, outgoing: &mut forward });
        receiver.poll(now, Port { incoming: &mut forward, outgoing: &mut back });
        for flow in &mut flows {
            flow.write(now, &mut sender);
            flow.read(now, &mut receiver);
        }
        let timers = [sender.poll_at(now), receiver.poll_at(now)];
        let arrivals = [forward.next_arrival(), back.next_arrival()];
        let starts = flows.iter().map(|flow| flow.start);
        let next = timers.into_iter().chain(arrivals).chain(starts).flatten().min();
        // Time always moves, since smoltcp may ask to be polled at once and then send nothing.
        now = next.unwrap_or(END).max(now + Duration::from_micros(1));
    }
    let millis = (END - WARMUP).total_millis() as f64;
    flows.iter().map(|flow| 8.0 * flow.bytes_after_warmup as f64 / millis).collect()
}

fn jain_index(goodputs: &[f64]) -> f64 {
    let total: f64 = goodputs.iter().sum();
    let squares: f64 = goodputs.iter().map(|goodput| goodput * goodput).sum();
    total * total / (goodputs.len() as f64 * squares)
}

/// The mean and its standard error.
fn estimate(values: impl Iterator<Item = f64>, digits: usize) -> String {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
    let variance = squares / (count - 1.0);
    format!("{mean:.digits$} ± {:.digits$}", (variance / count).sqrt())
}

fn print_row(settings: Settings) {
    let mut cells = vec![
        format!("{:?}", settings.congestion),
        settings.ack_delay.map_or("none".into(), |delay| format!("{} ms", delay.total_millis())),
    ];
    for loss in LOSSES {
        cells.push(estimate((1..=SEEDS).map(|seed| run(settings, loss, 1, seed)[0]), 0));
    }
    let pairs: Vec<_> = (1..=SEEDS).map(|seed| run(settings, 0.0, 2, seed)).collect();
    cells.push(estimate(pairs.iter().map(|pair| pair.iter().sum()), 0));
    cells.push(estimate(pairs.iter().map(|pair| jain_index(pair)), 3));
    println!("| {} |", cells.join(" | "));
}

fn main() {
    println!("| congestion | ACK delay | no loss | 0.1% | 1% | 3% | two flows | Jain's index |");
    println!("|---|---|---|---|---|---|---|---|");
    for congestion in [CongestionControl::Reno, CongestionControl::Cubic] {
        // The references' delay, smoltcp's default, and an ACK for every segment.
        for delay_ms in [Some(200), Some(10), None] {
            print_row(Settings { congestion, ack_delay: delay_ms.map(Duration::from_millis) });
        }
    }
}
