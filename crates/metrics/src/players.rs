//! Each node's and each behaviour's turns, payoff and reputation.

use std::collections::BTreeMap;

use hopwatch_game::{Stakes, Tally};
use hopwatch_net::{Instant, NodeId, Observation, PacketInfo};
use hopwatch_stack::NodeObservation;

use crate::battery::Batteries;
use crate::summary::Strategy;
use crate::tables::{BehaviourSample, NodeDetection, NodeRow, RadioUse};
use crate::{Score, Setup, ratio};

/// One turn in the forwarding game, or its outcome.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    pub player: NodeId,
    packet: &'a PacketInfo,
    /// Adds it to the player's tally.
    pub add_to: fn(&mut Tally),
}

impl<'a> Turn<'a> {
    /// The turn that something on the medium stands for, if any.
    #[inline(always)]
    pub fn of(observation: &'a Observation) -> Option<Self> {
        let turn = |player, packet, add_to| Some(Self { player, packet, add_to });
        match observation {
            Observation::Sent(packet) => turn(packet.source, packet, |tally| tally.sent += 1),
            Observation::Delivered { packet, .. } => {
                turn(packet.source, packet, |tally| tally.delivered += 1)
            }
            Observation::Forwarded { packet, relay } => {
                turn(*relay, packet, |tally| tally.forwarded += 1)
            }
            _ => None,
        }
    }

    /// The turn that something inside a node stands for, if any.
    #[inline(always)]
    pub fn of_node(observation: &'a NodeObservation) -> Option<Self> {
        let NodeObservation::Asked { packet, relay, .. } = observation else { return None };
        Some(Self { player: *relay, packet, add_to: |tally| tally.asked += 1 })
    }
}

pub(crate) struct Players {
    warmup: Instant,
    stakes: Option<Stakes>,
    players: Vec<Player>,
    /// By behaviour, after the warm-up.
    overall: Vec<Record>,
    /// By behaviour, in the current interval of the timeline.
    recent: Vec<Record>,
    /// By behaviour: refusals after the warm-up, and counters.
    deeds: Vec<(u64, Counters)>,
}

type Counters = BTreeMap<&'static str, u64>;

#[derive(Clone, Default)]
struct Player {
    record: Record,
    behaviour: u8,
    first_behaviour: Option<u8>,
    holders: u32,
    good_holders: u32,
    /// The reputation is accounted for up to here.
    settled: Instant,
    refused: u64,
    true_accusations: u64,
    false_accusations: u64,
    radio: Option<Box<RadioUse>>,
    counters: Counters,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    tally: Tally,
    /// Node-seconds in which someone held an opinion, and those weighted by the share that was good.
    seconds_known: f64,
    seconds_good: f64,
}

impl Record {
    fn add_time(&mut self, seconds: f64, good_share: f64) {
        self.seconds_known += seconds;
        self.seconds_good += seconds * good_share;
    }

    fn add(&mut self, other: &Self) {
        self.tally = self.tally + other.tally;
        self.seconds_known += other.seconds_known;
        self.seconds_good += other.seconds_good;
    }

    fn sum(records: &[Self]) -> Self {
        let mut sum = Self::default();
        for record in records {
            sum.add(record);
        }
        sum
    }

    pub(crate) fn good(&self) -> Option<f64> {
        (self.seconds_known > 0.0).then(|| self.seconds_good / self.seconds_known)
    }

    pub(crate) fn payoff(&self, stakes: Option<Stakes>) -> Option<f64> {
        self.tally.payoff_per_turn(stakes?)
    }

    pub(crate) fn cooperation(&self) -> Option<f64> {
        ratio(self.tally.forwarded, self.tally.asked)
    }
}

/// Each behaviour's record in one interval of the timeline, and its share at the end of it.
pub(crate) struct IntervalRecords {
    records: Vec<Record>,
    shares: Vec<f64>,
}

impl IntervalRecords {
    pub(crate) fn extend(&mut self, later: Self) {
        for (record, more) in self.records.iter_mut().zip(&later.records) {
            record.add(more);
        }
        self.shares = later.shares;
    }

    pub(crate) fn everyone(&self) -> Record {
        Record::sum(&self.records)
    }

    pub(crate) fn samples(&self, stakes: Option<Stakes>) -> Vec<BehaviourSample> {
        let samples = self.shares.iter().zip(&self.records).map(|(&share, record)| {
            BehaviourSample { share, good: record.good(), payoff: record.payoff(stakes) }
        });
        samples.collect()
    }
}

fn sum_counters<'a>(all: impl IntoIterator<Item = &'a Counters>) -> BTreeMap<String, u64> {
    let mut sums = BTreeMap::new();
    for (&name, count) in all.into_iter().flatten() {
        *sums.entry(name.to_owned()).or_default() += count;
    }
    sums
}

impl Players {
    pub(crate) fn new(setup: &Setup) -> Self {
        // With no watchdog, nobody ever leaves the good standing of a stranger.
        let holders = u32::from(!setup.has_watchdog);
        let records = vec![Record::default(); setup.behaviours.len()];
        Self {
            warmup: setup.warmup,
            stakes: setup.stakes,
            players: vec![
                Player { holders, good_holders: holders, ..Player::default() };
                setup.names.len()
            ],
            overall: records.clone(),
            recent: records,
            deeds: vec![Default::default(); setup.behaviours.len()],
        }
    }

    #[inline(always)]
    pub(crate) fn count_turn(&mut self, turn: Option<Turn>) {
        let Some(Turn { player, packet, add_to }) = turn else { return };
        let player = &mut self.players[player.index()];
        add_to(&mut self.recent[usize::from(player.behaviour)].tally);
        if packet.sent_at >= self.warmup {
            add_to(&mut self.overall[usize::from(player.behaviour)].tally);
            add_to(&mut player.record.tally);
        }
    }

    pub(crate) fn refuse(&mut self, relay: NodeId, packet: &PacketInfo) {
        let player = &mut self.players[relay.index()];
        let counted = u64::from(packet.sent_at >= self.warmup);
        player.refused += counted;
        self.deeds[usize::from(player.behaviour)].0 += counted;
    }

    pub(crate) fn count(&mut self, node: NodeId, counter: &'static str, amount: u64) {
        let player = &mut self.players[node.index()];
        *player.counters.entry(counter).or_default() += amount;
        *self.deeds[usize::from(player.behaviour)].1.entry(counter).or_default() += amount;
    }

    pub(crate) fn counters(&self) -> BTreeMap<String, u64> {
        sum_counters(self.deeds.iter().map(|(_, counters)| counters))
    }

    pub(crate) fn set_radio_use(&mut self, node: NodeId, radio: RadioUse) {
        self.players[node.index()].radio = Some(Box::new(radio));
    }

    pub(crate) fn change_opinion(
        &mut self,
        now: Instant,
        subject: NodeId,
        before: Option<bool>,
        after: Option<bool>,
    ) {
        // Gossip can name a node that does not exist.
        if subject.index() < self.players.len() {
            let player = self.settle(subject.index(), now);
            player.holders =
                player.holders + u32::from(after.is_some()) - u32::from(before.is_some());
            player.good_holders = player.good_holders + u32::from(after == Some(true))
                - u32::from(before == Some(true));
        }
    }

    pub(crate) fn set_standing(&mut self, now: Instant, subject: NodeId, good: u32, holders: u32) {
        let player = self.settle(subject.index(), now);
        player.good_holders = good;
        player.holders = holders;
    }

    pub(crate) fn set_behaviour(&mut self, now: Instant, node: NodeId, behaviour: u8) {
        let player = self.settle(node.index(), now);
        player.behaviour = behaviour;
        player.first_behaviour.get_or_insert(behaviour);
    }

    #[inline]
    pub(crate) fn add_score(&mut self, relay: NodeId, score: Score) {
        match score {
            Score::TrueAccusation => self.players[relay.index()].true_accusations += 1,
            Score::FalseAccusation(_) => self.players[relay.index()].false_accusations += 1,
            Score::Cleared | Score::Missed => {}
        }
    }

    pub(crate) fn behaviour(&self, node: NodeId) -> u8 {
        self.players[node.index()].behaviour
    }

    /// Accounts for a player's reputation up to `now`.
    fn settle(&mut self, index: usize, now: Instant) -> &mut Player {
        let player = &mut self.players[index];
        let since = std::mem::replace(&mut player.settled, now);
        if let Some(good_share) = ratio(player.good_holders.into(), player.holders.into()) {
            let measured = (now - since.max(self.warmup)).as_secs_f64();
            self.recent[usize::from(player.behaviour)]
                .add_time((now - since).as_secs_f64(), good_share);
            self.overall[usize::from(player.behaviour)].add_time(measured, good_share);
            player.record.add_time(measured, good_share);
        }
        player
    }

    /// Ends an interval of the timeline.
    pub(crate) fn close_interval(&mut self, now: Instant) -> IntervalRecords {
        for index in 0..self.players.len() {
            self.settle(index, now);
        }
        let records = self.recent.clone();
        self.recent.fill(Record::default());
        IntervalRecords { records, shares: self.shares() }
    }

    fn shares(&self) -> Vec<f64> {
        let mut counts = vec![0_usize; self.overall.len()];
        for player in &self.players {
            counts[usize::from(player.behaviour)] += 1;
        }
        counts.into_iter().map(|count| count as f64 / self.players.len() as f64).collect()
    }

    pub(crate) fn cooperation(&self) -> Option<f64> {
        Record::sum(&self.overall).cooperation()
    }

    pub(crate) fn strategies(&self, setup: &Setup) -> BTreeMap<String, Strategy> {
        let strategies = self.shares().into_iter().zip(&self.overall).zip(&self.deeds).map(
            |((share, record), (refused, counters))| Strategy {
                share,
                good: record.good(),
                payoff: record.payoff(self.stakes),
                asked: record.tally.asked,
                forwarded: record.tally.forwarded,
                refused: *refused,
                counters: sum_counters([counters]),
            },
        );
        setup.behaviours.iter().cloned().zip(strategies).collect()
    }

    pub(crate) fn rows(
        &self,
        setup: &Setup,
        batteries: Option<&Batteries>,
        detection: impl Fn(NodeId) -> NodeDetection,
    ) -> Vec<NodeRow> {
        let name = |behaviour: u8| setup.behaviours[usize::from(behaviour)].clone();
        let rows = self.players.iter().zip(0..).map(|(player, id)| NodeRow {
            node: setup.name(NodeId(id)),
            first_behaviour: name(player.first_behaviour.unwrap_or(player.behaviour)),
            behaviour: name(player.behaviour),
            sent: player.record.tally.sent,
            delivered: player.record.tally.delivered,
            asked: player.record.tally.asked,
            forwarded: player.record.tally.forwarded,
            refused: player.refused,
            good: player.record.good(),
            payoff: player.record.payoff(self.stakes),
            true_accusations: player.true_accusations,
            false_accusations: player.false_accusations,
            detection: detection(NodeId(id)),
            radio: player.radio.as_deref().copied(),
            battery: batteries
                .zip(player.radio.as_deref())
                .map(|(batteries, radio)| batteries.of_node(NodeId(id), *radio)),
            counters: player.counters.clone(),
        });
        rows.collect()
    }
}
