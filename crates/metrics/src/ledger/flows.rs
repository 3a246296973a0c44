//! Each flow's accounts, and its results.

use hopwatch_net::{FlowId, Instant};
use hopwatch_stack::TransportEvent;

use super::Ledger;
use super::account::{Account, Window};
use crate::summary::{self, Latency, Pings, Reverse, Transport};
use crate::tables::HopRow;
use crate::transfers::Progress;
use crate::{FlowSetup, Histogram, Setup};

pub(super) struct FlowAccounts {
    pub(super) forward: Account,
    /// Boxed, because most flows get no answers.
    answers: Option<Box<Answers>>,
}

/// What only a flow with acknowledgements or answers has, after the warm-up.
struct Answers {
    reverse: Account,
    is_ping: bool,
    rtt: Histogram,
    retransmissions: u64,
    timeouts: u64,
}

impl FlowAccounts {
    pub(super) fn new(flow: &FlowSetup, window: Window, histogram: fn() -> Histogram) -> Self {
        let answers = flow.is_answered.then(|| {
            Box::new(Answers {
                reverse: Account::new(window, histogram()),
                is_ping: flow.pings_per_s.is_some(),
                rtt: histogram(),
                retransmissions: 0,
                timeouts: 0,
            })
        });
        Self { forward: Account::new(window, histogram()), answers }
    }

    /// The account of the direction that `flow` names.
    #[inline]
    pub(super) fn direction(&mut self, flow: FlowId) -> &mut Account {
        match &mut self.answers {
            Some(answers) if flow.is_reverse() => &mut answers.reverse,
            _ => &mut self.forward,
        }
    }

    fn sent_both_ways(&self) -> u64 {
        self.forward.sent + self.answers.as_ref().map_or(0, |answers| answers.reverse.sent)
    }
}

impl Ledger {
    /// Records a round trip, a retransmission or a timeout, unless it belongs to the warm-up.
    pub(crate) fn add_transport_event(
        &mut self,
        now: Instant,
        flow: FlowId,
        event: TransportEvent,
    ) {
        let Some(answers) = &mut self.flows[flow.index()].answers else { return };
        match event {
            TransportEvent::RoundTrip(rtt) if now >= self.warmup + rtt => {
                answers.rtt.record(rtt);
                if answers.is_ping {
                    self.ping_rtt.record(rtt);
                } else {
                    self.segment_rtt.record(rtt);
                }
            }
            TransportEvent::Retransmitted if now >= self.warmup => answers.retransmissions += 1,
            TransportEvent::TimedOut if now >= self.warmup => answers.timeouts += 1,
            _ => {}
        }
    }

    /// Sums up the round trips of pings and segments together.
    pub(crate) fn rtt_ms(&self) -> Latency {
        let mut all = self.segment_rtt.clone();
        all.add(&self.ping_rtt);
        all.summary()
    }

    /// Sums up the pings of `flows`, if any of them is of pings.
    pub(crate) fn pings(&self, flows: &[summary::Flow]) -> Option<Pings> {
        let sent = flows.iter().filter_map(|flow| flow.pings_sent).reduce(u64::saturating_add)?;
        Some(Pings { sent, answered: self.ping_rtt.count(), rtt_ms: self.ping_rtt.summary() })
    }

    /// Returns the buckets of each flow's histogram of round trips.
    pub(crate) fn flow_rtts(&self) -> Vec<Vec<(f64, u64)>> {
        let buckets = |flow: &FlowAccounts| flow.answers.as_ref().map(|it| it.rtt.buckets());
        self.flows.iter().map(|flow| buckets(flow).unwrap_or_default()).collect()
    }

    /// Returns Jain's index of the goodputs of the flows that were measured, pings aside. There is
    /// none unless two of them ran at the same time, and some flow got something.
    pub(crate) fn fairness(&self, setup: &Setup, end: Instant) -> Option<f64> {
        let mut periods = Vec::new();
        let mut sum = 0.0;
        let mut sum_of_squares = 0.0;
        for (flow, FlowAccounts { forward, .. }) in setup.flows.iter().zip(&self.flows) {
            let is_unused = flow.is_external && forward.sent == 0;
            if is_unused || flow.pings_per_s.is_some() || forward.window.length(end).is_zero() {
                continue;
            }
            let goodput = forward.goodput_bps(end);
            periods.push(forward.window);
            sum += goodput;
            sum_of_squares += goodput * goodput;
        }
        periods.sort_unstable_by_key(|period| period.start);
        let has_overlap = periods.windows(2).any(|pair| pair[1].start < pair[0].stop);
        let index = sum * sum / (periods.len() as f64 * sum_of_squares);
        (has_overlap && sum > 0.0).then_some(index.min(1.0))
    }

    /// Returns each flow's results and the rows of its links, for a run that ended at `end`.
    pub(crate) fn take_flows(
        &mut self,
        setup: &Setup,
        transfers: &Progress,
        end: Instant,
    ) -> (Vec<summary::Flow>, Vec<HopRow>) {
        let flow_hops = std::mem::take(&mut self.flow_hops);
        let throughput =
            |flow: usize, bytes| self.flows[flow].forward.window.bits_per_second(bytes, end);
        let (bottlenecks, hops) =
            flow_hops.finish(setup, throughput, |flow| self.flows[flow].sent_both_ways());
        let flows = bottlenecks.into_iter().enumerate().map(|(number, bottleneck)| {
            let flow = &setup.flows[number];
            let FlowAccounts { forward, answers } = &self.flows[number];
            let of_tcp = answers.as_ref().filter(|_| flow.is_tcp);
            let of_pings = answers.as_ref().filter(|answers| answers.is_ping);
            summary::Flow {
                from: setup.name(flow.from),
                to: setup.name(flow.to),
                sent: forward.sent,
                delivered: forward.delivered,
                delivery_ratio: forward.delivery_ratio(),
                goodput_bps: forward.goodput_bps(end),
                latency_ms: forward.latency.summary(),
                jitter_ms: forward.jitter_ms(),
                mean_hops: forward.mean_hops(),
                bottleneck,
                start_s: flow.start.as_secs_f64(),
                transport: if flow.is_tcp { Transport::Tcp } else { Transport::Udp },
                size_bytes: flow.transfer.map(|transfer| transfer.bytes),
                received_bytes: transfers.received_bytes(number),
                completion_s: transfers.completion_s(number),
                retransmissions: of_tcp.map(|answers| answers.retransmissions),
                timeouts: of_tcp.map(|answers| answers.timeouts),
                rtt_ms: answers.as_ref().map(|answers| answers.rtt.summary()),
                pings_sent: pings_sent(flow, forward, end),
                pings_answered: of_pings.map(|answers| answers.rtt.count()),
                reverse: answers.as_ref().map(|answers| reverse(&answers.reverse)),
            }
        });
        (flows.collect(), hops)
    }
}

/// Counts the pings that a flow sent after the warm-up, if it is of pings. TCP's segments do not
/// match its pings one to one, so there the count follows from the pace.
fn pings_sent(flow: &FlowSetup, forward: &Account, end: Instant) -> Option<u64> {
    let pings_per_s = flow.pings_per_s?;
    if !flow.is_tcp {
        return Some(forward.sent);
    }
    let sent_before = |time: Instant| {
        // The time of a ping is rounded to the nearest nanosecond.
        let elapsed_s = ((time - flow.start).as_nanos() as f64 - 0.5) / 1e9;
        (elapsed_s * pings_per_s).ceil() as u64
    };
    let Window { start, stop } = forward.window;
    Some(sent_before(stop.min(end)).saturating_sub(sent_before(start)))
}

fn reverse(account: &Account) -> Reverse {
    Reverse {
        sent: account.sent,
        delivered: account.delivered,
        delivery_ratio: account.delivery_ratio(),
        latency_ms: account.latency.summary(),
    }
}
