//! The accounts of the flows' links as results.

use std::cmp::Reverse;

use hopwatch_net::DropReason;

use super::{Account, Counts, FlowHops, OTHER_LINKS};
use crate::Setup;
use crate::summary::{Bottleneck, Latency};
use crate::tables::HopRow;

impl FlowHops {
    /// Returns each flow's bottleneck, and the rows of `hops.csv` if histograms were kept.
    /// `throughput` gives the rate of so many bytes of a flow, and `sent` its packets in both directions.
    pub(crate) fn finish(
        self,
        setup: &Setup,
        throughput: impl Fn(usize, u64) -> f64,
        sent: impl Fn(usize) -> u64,
    ) -> (Vec<Option<Bottleneck>>, Vec<HopRow>) {
        let keeps_histograms = self.keeps_histograms;
        let mut accounts = self.into_accounts();
        accounts.retain(|account| {
            account.entered() + account.payload_in_window + account.lost_after_break.total() > 0
        });
        accounts.sort_unstable_by_key(|account| {
            let Account { flow, passed, from, to, .. } = *account;
            // The bits of a positive number sort as the number does.
            let hop = account.mean_hop().unwrap_or(f64::INFINITY).to_bits();
            (flow.index(), flow.is_reverse(), from == OTHER_LINKS, hop, Reverse(passed), from, to)
        });
        let mut bottlenecks = vec![None; setup.flows.len()];
        for links in accounts.chunk_by(|a, b| a.flow.index() == b.flow.index()) {
            let flow = links[0].flow.index();
            bottlenecks[flow] = bottleneck(links, sent(flow), setup);
        }
        if !keeps_histograms {
            accounts.clear();
        }
        let rows = accounts.into_iter().map(|account| account.into_row(setup, &throughput));
        (bottlenecks, rows.collect())
    }

    /// Returns the accounts, with at most one without a link for each flow and node.
    fn into_accounts(mut self) -> Vec<Account> {
        for position in 0..self.accounts.len() {
            let Account { flow, from, to, .. } = self.accounts[position];
            if to.is_none()
                && let Some(&routeless) = self.routeless.get(&(flow, from))
                && let Ok([other, routeless]) =
                    self.accounts.get_disjoint_mut([position, routeless as usize])
            {
                routeless.in_flight += std::mem::take(&mut other.in_flight);
                for (reason, packets) in std::mem::take(&mut other.lost).0 {
                    routeless.lost.add(reason, packets);
                }
            }
        }
        self.accounts
    }
}

/// Picks the link that costs a flow most of its `sent` packets. Among equals, it is the one at which
/// the packets wait longest in all, then the one that takes longest, and then the first.
fn bottleneck(links: &[Account], sent: u64, setup: &Setup) -> Option<Bottleneck> {
    let is_stuck = 2 * links.iter().map(|link| link.in_flight).sum::<u64>() > sent;
    let packets =
        |link: &Account| if is_stuck { link.in_flight } else { link.losses_caused().total() };
    let worst = links
        .iter()
        .rev()
        .max_by_key(|link| (packets(link), link.queue_time + link.retry_time, link.total_time))?;
    let cause = match worst.losses_caused().by_name().first() {
        _ if worst.from == OTHER_LINKS => return None,
        _ if is_stuck => "in_flight",
        Some(&(reason, _)) => reason,
        None if worst.passed == 0 => return None,
        None if worst.retry_time > worst.queue_time => "retries",
        None if worst.queue_time > 0 => "queueing",
        None => "delay",
    };
    let to = worst.to.map(|node| setup.name(node));
    let reverse = worst.flow.is_reverse();
    Some(Bottleneck { from: setup.name(worst.from), to, cause: cause.to_owned(), reverse })
}

impl Counts {
    /// The name of each reason with its count, the most frequent first.
    fn by_name(&self) -> Vec<(&'static str, u64)> {
        let occurred = self.0.iter().filter(|&&(_, count)| count > 0);
        let mut counts: Vec<_> = occurred.map(|&(reason, count)| (reason.name(), count)).collect();
        counts.sort_unstable_by_key(|&(name, count)| (Reverse(count), name));
        counts
    }
}

impl Account {
    fn mean_hop(&self) -> Option<f64> {
        crate::ratio(self.hop_numbers, self.visits)
    }

    fn entered(&self) -> u64 {
        self.passed + self.lost.total() + self.in_flight
    }

    /// The losses that are this link's doing: its own, and those for want of a route after it failed.
    fn losses_caused(&self) -> Counts {
        let mut caused = Counts(self.lost_after_break.0.clone());
        for &(reason, packets) in &self.lost.0 {
            let by_others = if reason == DropReason::NoRoute { self.lost_by_break } else { 0 };
            caused.add(reason, packets - by_others);
        }
        caused
    }

    fn into_row(self, setup: &Setup, throughput: impl Fn(usize, u64) -> f64) -> HopRow {
        let mean_ms =
            |nanos: u128| (self.passed > 0).then(|| nanos as f64 / self.passed as f64 / 1e6);
        let flow = self.flow.index();
        let is_one_link = self.from != OTHER_LINKS;
        HopRow {
            flow,
            is_reverse: self.flow.is_reverse(),
            from: is_one_link.then(|| setup.name(self.from)),
            to: self.to.map(|node| setup.name(node)),
            hop: self.mean_hop(),
            entered: self.entered(),
            passed: self.passed,
            in_flight: self.in_flight,
            lost: self.lost.by_name(),
            lost_after_break: self.lost_after_break.total(),
            throughput_bps: throughput(flow, self.payload_in_window),
            mean_ms: mean_ms(self.total_time),
            queue_mean_ms: mean_ms(self.queue_time),
            retry_mean_ms: mean_ms(self.retry_time),
            histogram: self.histogram,
        }
    }
}

impl HopRow {
    /// The time from reaching `from` to reaching `to`, of the packets that passed.
    pub fn latency_ms(&self) -> Latency {
        self.histogram.as_ref().map(|it| it.summary(self.mean_ms)).unwrap_or_default()
    }

    /// The packets that were lost here, for any reason.
    pub fn lost_in_all(&self) -> u64 {
        self.lost.iter().map(|&(_, count)| count).sum()
    }
}
