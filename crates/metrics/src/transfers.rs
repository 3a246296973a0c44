//! How far each transfer has got.

use hopwatch_net::{Duration, FlowId, Instant};

use crate::Setup;
use crate::summary::Transfers;

/// By flow. It is empty if no flow is a transfer.
pub(crate) struct Progress(Vec<Option<Transfer>>);

struct Transfer {
    start: Instant,
    size: u64,
    received: u64,
    /// Under UDP: the packets that have neither arrived nor been lost.
    packets_left: Option<u64>,
    completion: Option<Duration>,
}

impl Transfer {
    /// Counts one packet whose fate is settled. Returns whether it was the last of a UDP transfer.
    fn settle_packet(&mut self) -> bool {
        let Some(packets_left) = &mut self.packets_left else { return false };
        *packets_left -= 1;
        *packets_left == 0
    }
}

impl Progress {
    pub(crate) fn new(setup: &Setup) -> Self {
        if setup.flows.iter().all(|flow| flow.transfer.is_none()) {
            return Self(Vec::new());
        }
        let transfers = setup.flows.iter().map(|flow| {
            flow.transfer.map(|transfer| Transfer {
                start: flow.start,
                size: transfer.bytes,
                received: 0,
                packets_left: (!flow.is_tcp).then_some(transfer.packets),
                completion: None,
            })
        });
        Self(transfers.collect())
    }

    /// Records that a flow's destination has got so many more bytes. Returns whether that ends a
    /// transfer, complete or not.
    #[inline]
    pub(crate) fn receive(&mut self, now: Instant, flow: FlowId, bytes: u64) -> bool {
        let Some(Some(transfer)) = self.0.get_mut(flow.index()) else { return false };
        transfer.received += bytes;
        if transfer.received == transfer.size {
            transfer.completion = Some(now - transfer.start);
            return true;
        }
        transfer.settle_packet()
    }

    /// Records the loss of one of a flow's packets. Returns whether that ends a transfer.
    #[inline]
    pub(crate) fn lose_packet(&mut self, flow: FlowId) -> bool {
        let Some(Some(transfer)) = self.0.get_mut(flow.index()) else { return false };
        transfer.settle_packet()
    }

    pub(crate) fn received_bytes(&self, flow: usize) -> Option<u64> {
        Some(self.0.get(flow)?.as_ref()?.received)
    }

    pub(crate) fn completion_s(&self, flow: usize) -> Option<f64> {
        Some(self.0.get(flow)?.as_ref()?.completion?.as_secs_f64())
    }

    /// Sums up the transfers of a run that ended at `end`.
    pub(crate) fn summary(&self, setup: &Setup, end: Instant) -> Transfers {
        let transfers = setup.flows.iter().filter(|flow| flow.transfer.is_some());
        let started = transfers.filter(|flow| flow.start < flow.stop.min(end)).count();
        let mut times: Vec<f64> =
            (0..self.0.len()).filter_map(|flow| self.completion_s(flow)).collect();
        times.sort_by(f64::total_cmp);
        let completed = times.len();
        let has_times = completed > 0;
        Transfers {
            started: started as u64,
            completed: completed as u64,
            mean_completion_s: has_times.then(|| times.iter().sum::<f64>() / completed as f64),
            median_completion_s: has_times
                .then(|| f64::midpoint(times[(completed - 1) / 2], times[completed / 2])),
            max_completion_s: times.last().copied(),
        }
    }
}
