//! Every packet's fate: overall, by flow, by hop and by place.

mod account;
mod flows;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use hopwatch_net::{DropReason, FlowId, Hop, Instant, Loss, NodeId, PacketInfo, Reach};
use rustc_hash::FxHashMap;

use self::account::{Account, Window};
use self::flows::FlowAccounts;
use crate::flow_hops::FlowHops;
use crate::summary::{self, Packets};
use crate::tables::DropRow;
use crate::{FlowSetup, Histogram, Setup, ratio};

/// The most flows for which each gets a fine histogram. With more flows, all get coarse ones.
const FINE_FLOWS: usize = 64;
/// The number of hops, from the first, that get a fine histogram. Later hops get coarse ones,
/// because on long routes fine ones would crowd out the CPU's cache.
const FINE_HOPS: usize = 16;

/// The counts of what happened to the data packets that were sent after the warm-up.
pub(crate) struct Ledger {
    /// When the warm-up ends.
    warmup: Instant,
    /// The number of nodes in the topology. Higher node numbers are the receivers of the exchange.
    players: u32,
    /// The packets that were still in the network when the run ended.
    in_flight: u64,
    /// The further copies of delivered packets that reached the destination.
    duplicates: u64,
    /// The account of all flows together.
    pub(crate) total: Account,
    /// The round trips of all pings, and those of all other flows' segments.
    pub(crate) ping_rtt: Histogram,
    pub(crate) segment_rtt: Histogram,
    flows: Vec<FlowAccounts>,
    /// How many of the flows that set the window of `total` stop at each time. A transfer that ends
    /// early moves its own stop.
    stops: BTreeMap<Instant, usize>,
    hops: Vec<HopAccount>,
    pub(crate) flow_hops: FlowHops,
    /// The number of lost packets, by reason, node and next hop.
    drops: FxHashMap<(DropReason, NodeId, Option<Reach>), u64>,
}

/// The counts and latencies of the nth hop of all packets. Hop `n` is at index `n - 1`.
struct HopAccount {
    /// The packets that reached their destination with this hop.
    delivered: u64,
    /// Packets that had this hop ahead of them when they were lost, or when the run ended.
    stopped: u64,
    /// The payload bytes that crossed this hop within the goodput window of all flows.
    payload_in_window: u64,
    latency: Histogram,
}

/// Returns the flows whose starts and stops bound the time of the run's goodput.
///
/// Pings only probe the other flows, and often outlast them, so they count only if they are alone.
fn flows_of_goodput_window(setup: &Setup) -> Vec<&FlowSetup> {
    let sending = setup.flows.iter().filter(|flow| flow.start < flow.stop);
    let (pings, others): (Vec<_>, Vec<_>) = sending.partition(|flow| flow.pings_per_s.is_some());
    if others.is_empty() { pings } else { others }
}

impl Ledger {
    pub(crate) fn new(setup: &Setup) -> Self {
        let window = |start: Instant, stop| Window { start: start.max(setup.warmup), stop };
        let measured = flows_of_goodput_window(setup);
        let first_start = measured.iter().map(|flow| flow.start).min().unwrap_or(Instant::ZERO);
        let last_stop = measured.iter().map(|flow| flow.stop).max().unwrap_or(Instant::NEVER);
        let histogram =
            if setup.flows.len() <= FINE_FLOWS { Histogram::fine } else { Histogram::coarse };
        let mut stops = BTreeMap::new();
        for flow in measured {
            *stops.entry(flow.stop).or_default() += 1;
        }
        Self {
            warmup: setup.warmup,
            players: setup.names.len() as u32,
            in_flight: 0,
            duplicates: 0,
            total: Account::new(window(first_start, last_stop), Histogram::fine()),
            flows: setup
                .flows
                .iter()
                .map(|flow| FlowAccounts::new(flow, window(flow.start, flow.stop), histogram))
                .collect(),
            ping_rtt: Histogram::fine(),
            segment_rtt: Histogram::fine(),
            stops,
            hops: Vec::new(),
            flow_hops: FlowHops::default(),
            drops: FxHashMap::default(),
        }
    }

    /// Records that a source has sent a packet.
    #[inline]
    pub(crate) fn send(&mut self, packet: &PacketInfo) {
        let counted = u64::from(self.is_counted(packet));
        self.total.sent += counted;
        if let Some(flow) = self.flows.get_mut(packet.flow.index()) {
            flow.direction(packet.flow).sent += counted;
        }
    }

    /// Records that a further copy of a delivered packet has reached the destination.
    pub(crate) fn duplicate(&mut self, packet: &PacketInfo) {
        self.duplicates += u64::from(self.is_counted(packet));
    }

    /// Records that a packet was still in the network, after `hops` hops, when the run ended.
    pub(crate) fn leave_in_flight(&mut self, packet: &PacketInfo, hops: u16, node: NodeId) {
        if self.is_counted(packet) {
            self.in_flight += 1;
            if self.is_of_flow(packet) {
                self.flow_hops.leave_in_flight(packet, hops, node);
            }
            self.hop(hops).stopped += 1;
        }
    }

    /// Returns whether the packet was sent after the warm-up, and so belongs in the ledger.
    #[inline]
    fn is_counted(&self, packet: &PacketInfo) -> bool {
        packet.sent_at >= self.warmup
    }

    /// Returns whether the packet belongs to one of the scenario's flows.
    fn is_of_flow(&self, packet: &PacketInfo) -> bool {
        packet.flow.index() < self.flows.len()
    }

    /// Records that a packet has crossed one hop.
    #[inline]
    pub(crate) fn cross(&mut self, now: Instant, packet: &PacketInfo, hop: &Hop) {
        let in_window = self.total.window.contains(now);
        let counted = self.is_counted(packet);
        let account = self.hop(hop.number - 1);
        account.payload_in_window += u64::from(in_window) * u64::from(packet.payload);
        if counted {
            account.latency.record(hop.took);
        }
        if let Some(flow) = self.flows.get(packet.flow.index()) {
            self.flow_hops.cross(packet, hop, counted, flow.forward.window.contains(now));
        }
    }

    /// Records that a packet has reached its destination after `hops` hops.
    pub(crate) fn deliver(&mut self, now: Instant, packet: &PacketInfo, hops: u16) {
        let counted = self.is_counted(packet);
        let delay = now - packet.sent_at;
        if let Some(flow) = self.flows.get_mut(packet.flow.index()) {
            let account = flow.direction(packet.flow);
            account.last_delivery = now;
            if counted {
                account.deliver(delay, hops);
                account.add_jitter(delay, &mut self.total);
            }
        }
        if counted {
            self.total.deliver(delay, hops);
        }
        if counted && hops > 0 {
            self.hop(hops - 1).delivered += 1;
        }
    }

    /// Records that the application at a flow's destination has got so many bytes.
    #[inline]
    pub(crate) fn add_goodput(&mut self, now: Instant, flow: FlowId, bytes: u64) {
        self.total.add_goodput(now, bytes);
        if let Some(flow) = self.flows.get_mut(flow.index()) {
            flow.forward.add_goodput(now, bytes);
        }
    }

    /// Ends the time over which a flow's goodput is measured, because its transfer is over.
    pub(crate) fn stop_early(&mut self, now: Instant, flow: FlowId) {
        let stop = &mut self.flows[flow.index()].forward.window.stop;
        if now >= *stop {
            return;
        }
        let planned = std::mem::replace(stop, now);
        *self.stops.entry(now).or_default() += 1;
        *self.stops.entry(planned).or_default() -= 1;
        while let Some(last) = self.stops.last_entry() {
            self.total.window.stop = *last.key();
            if *last.get() > 0 {
                break;
            }
            last.remove();
        }
    }

    /// When a flow stops, or its transfer has ended.
    pub(crate) fn stop_of(&self, flow: usize) -> Instant {
        self.flows[flow].forward.window.stop
    }

    /// Records that a packet was lost after `hops` hops, with the place and the reason.
    pub(crate) fn lose(&mut self, packet: &PacketInfo, hops: u16, loss: &Loss) {
        if !self.is_counted(packet) {
            return;
        }
        self.hop(hops).stopped += 1;
        if let Some(flow) = self.flows.get_mut(packet.flow.index()) {
            self.flow_hops.lose(packet, hops, loss, flow.direction(packet.flow).last_delivery);
        }
        // All receivers of the exchange count as one place, or there would be one for every pair.
        let is_receiver = |node: NodeId| node.0 >= self.players && node != NodeId::BROADCAST;
        let towards = loss.towards.map(|node| {
            if is_receiver(node) {
                Reach::GroupFrom(NodeId(self.players))
            } else {
                Reach::One(node)
            }
        });
        *self.drops.entry((loss.reason, loss.node, towards)).or_default() += 1;
    }

    /// Returns the account of hop `position + 1`, and adds accounts up to it if need be.
    #[inline]
    fn hop(&mut self, position: u16) -> &mut HopAccount {
        let position = usize::from(position);
        while position >= self.hops.len() {
            let latency =
                if self.hops.len() < FINE_HOPS { Histogram::fine() } else { Histogram::coarse() };
            self.hops.push(HopAccount { delivered: 0, stopped: 0, payload_in_window: 0, latency });
        }
        &mut self.hops[position]
    }

    /// Returns a row for each place and reason of loss, with the most packets first.
    pub(crate) fn drops(&self, setup: &Setup) -> Vec<DropRow> {
        let mut drops: Vec<_> =
            self.drops.iter().map(|(&place, &packets)| (Reverse(packets), place)).collect();
        drops.sort_unstable();
        let rows = drops.into_iter().map(|(Reverse(packets), (reason, node, towards))| DropRow {
            node: setup.name(node),
            towards: towards.map(|reach| setup.name_of_reach(reach)),
            reason: reason.name(),
            packets,
        });
        rows.collect()
    }

    /// Returns the totals for the summary. `drops` must be the rows from [`drops`](Self::drops).
    pub(crate) fn packets(&self, drops: &[DropRow]) -> Packets {
        let Self { total: Account { sent, delivered, .. }, in_flight, duplicates, .. } = *self;
        let mut packets = Packets { sent, delivered, in_flight, duplicates, ..Packets::default() };
        for row in drops {
            *packets.dropped.entry(row.reason.to_owned()).or_default() += row.packets;
        }
        packets
    }

    /// Returns each hop's results, up to the last hop that any packet entered.
    ///
    /// The counts are derived from where each packet ended, so that a packet with many copies
    /// enters each hop only once.
    pub(crate) fn per_hop(&self, end: Instant) -> Vec<summary::Hop> {
        let mut remaining: u64 = self.hops.iter().map(|hop| hop.delivered + hop.stopped).sum();
        let mut normalized_throughput = 1.0;
        let hops = self.hops.iter().zip(1..).map_while(|(account, hop)| {
            let entered = remaining;
            let passed = remaining - account.stopped;
            remaining = passed - account.delivered;
            normalized_throughput *= ratio(passed, entered)?;
            let throughput_bps = self.total.window.bits_per_second(account.payload_in_window, end);
            let latency_ms = account.latency.summary();
            Some(summary::Hop {
                hop,
                entered,
                passed,
                normalized_throughput,
                throughput_bps,
                latency_ms,
            })
        });
        hops.collect()
    }
}
