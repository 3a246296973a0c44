//! What a witness has seen of one relay, weighed against how much it misses of honest ones.
//!
//! A witness's chance of missing an honest relay differs from relay to relay, because of hidden
//! terminals and weak links. It is taken to have a beta distribution around the witness's own miss
//! rate. That makes each further unheard packet weigh less than the one before.

use hopwatch_net::{Duration, Instant};

use super::links::Measurement;
use super::report::{Accusation, Rating};

/// A witness starts as if it had watched so many packets, and missed this share of them.
const PRIOR_PACKETS: f64 = 10.0;
const PRIOR_MISS_RATE: f64 = 0.12;
/// Even on a perfect link, an honest relay loses packets to broken routes and full queues.
const LOWEST_MISS_RATE: f64 = 0.03;
const HIGHEST_MISS_RATE: f64 = 0.9;
/// A record counts about so many of the relay's latest packets.
const RECORD_PACKETS: f64 = 40.0;
/// One relay adds at most so many packets to the witness's estimate, so that none outweighs the rest.
const ESTIMATE_PACKETS: f64 = 20.0;
/// Beside the beacons of one link, the estimate from all relays counts as so many beacons.
const ESTIMATE_AS_BEACONS: f64 = 4.0;
/// How closely honest relays keep to the expected miss rate, in a run of misses and overall. These
/// are the sums of the beta distribution's parameters. Each beacon on the link narrows it.
const SILENCE_CONCENTRATION: f64 = 4.0;
const SILENCE_CONCENTRATION_PER_BEACON: f64 = 0.125;
const LOSS_CONCENTRATION: f64 = 6.0;
const LOSS_CONCENTRATION_PER_BEACON: f64 = 0.5;
/// A gray hole drops half on average, and its share can be anything.
const GRAY_HOLE_CONCENTRATION: f64 = 4.0;

/// The first-hand record of one relay.
#[derive(Clone, Default)]
pub(super) struct Record {
    relayed_at: Option<Instant>,
    /// When it was given the latest packet that has a verdict.
    last_packet: Option<Instant>,
    was_last_heard: bool,
    /// The packets that have gone unheard since it was last seen relaying.
    silent_packets: f64,
    silent_since: Instant,
    /// The packets that came next after a heard one. Leaving the others out keeps a black hole and
    /// a long run of collisions from counting as more than one miss.
    after_heard: Tally,
    last_miss: Instant,
}

/// Packets by whether they were heard. One in a burst counts as a fraction.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    heard: f64,
    unheard: f64,
}

impl Tally {
    /// What a witness assumes before it has seen anything.
    pub(super) fn prior() -> Self {
        let unheard = PRIOR_PACKETS * PRIOR_MISS_RATE;
        Self { heard: PRIOR_PACKETS - unheard, unheard }
    }

    pub(super) fn add(&mut self, other: Self, factor: f64) {
        self.heard += factor * other.heard;
        self.unheard += factor * other.unheard;
    }

    /// Scales it down to at most so many packets.
    fn at_most(self, packets: f64) -> Self {
        let factor = (packets / (self.heard + self.unheard)).min(1.0);
        Self { heard: factor * self.heard, unheard: factor * self.unheard }
    }

    fn miss_rate(self) -> f64 {
        (self.unheard / (self.heard + self.unheard)).clamp(LOWEST_MISS_RATE, HIGHEST_MISS_RATE)
    }

    /// The logarithm of the probability of these packets, in their order, if each goes unheard with
    /// a probability that was drawn once from a beta distribution with this mean and concentration.
    fn log_likelihood(self, mean: f64, concentration: f64) -> f64 {
        let log_rising = |from: f64, steps: f64| libm::lgamma(from + steps) - libm::lgamma(from);
        log_rising(concentration * mean, self.unheard)
            + log_rising(concentration * (1.0 - mean), self.heard)
            - log_rising(concentration, self.heard + self.unheard)
    }
}

impl Record {
    /// Adds the verdict on a packet that the relay was given at `sent_at`. Packets that are less
    /// than `burst` apart tend to share their fate, and so count for less.
    pub(super) fn add(&mut self, is_heard: bool, sent_at: Instant, burst: Duration) {
        let gap = self.last_packet.replace(sent_at).map_or(burst, |last| sent_at - last);
        let share = if gap >= burst { 1.0 } else { gap.as_secs_f64() / burst.as_secs_f64() };
        if std::mem::replace(&mut self.was_last_heard, is_heard) {
            let packet = Tally { heard: f64::from(is_heard), unheard: f64::from(!is_heard) };
            self.after_heard.add(packet, share);
            self.after_heard = self.after_heard.at_most(RECORD_PACKETS);
        }
        if is_heard {
            return self.see_relaying(sent_at);
        }
        self.last_miss = sent_at;
        if self.relayed_at > Some(sent_at) {
            return;
        }
        if self.silent_packets == 0.0 {
            self.silent_since = sent_at;
            self.silent_packets = 1.0;
        } else {
            self.silent_packets += share;
        }
    }

    pub(super) fn see_relaying(&mut self, at: Instant) {
        self.relayed_at = self.relayed_at.max(Some(at));
        self.silent_packets = 0.0;
    }

    /// Forgets what is older than `memory`.
    pub(super) fn forget_older_than(&mut self, memory: Duration, now: Instant) {
        let relayed_at = self.relayed_at.filter(|&at| now < at + memory);
        if self.last_packet.is_some_and(|at| now >= at + memory) {
            *self = Self::default();
        }
        self.relayed_at = relayed_at;
    }

    /// When the witness last learned anything of the relay.
    pub(super) fn last_news(&self) -> Instant {
        self.last_packet.max(self.relayed_at).unwrap_or_default()
    }

    /// Its part in the witness's estimate of its own miss rate.
    pub(super) fn share_of_estimate(&self) -> Tally {
        self.after_heard.at_most(ESTIMATE_PACKETS)
    }

    /// Weighs the record. `estimate` is the prior plus the shares of all relays, this one included.
    pub(super) fn rating(&self, estimate: Tally, link: Option<Measurement>) -> Rating {
        Rating {
            relayed_at: self.relayed_at,
            silence: self.silence(estimate, link).unwrap_or_default(),
            loss: self.loss(estimate, link).unwrap_or_default(),
        }
    }

    /// The evidence that the relay forwards nothing, which would explain its silence for certain.
    fn silence(&self, estimate: Tally, link: Option<Measurement>) -> Option<Accusation> {
        if self.silent_packets == 0.0 {
            return None;
        }
        let beacons = link.map_or(0.0, |link| link.beacons);
        let concentration = SILENCE_CONCENTRATION + beacons * SILENCE_CONCENTRATION_PER_BEACON;
        let run = Tally { heard: 0.0, unheard: self.silent_packets };
        let if_honest = run.log_likelihood(expected_miss_rate(estimate, link), concentration);
        Some(Accusation { weight: -if_honest, since: self.silent_since, until: self.last_miss })
    }

    /// The evidence that the relay drops packets at random.
    fn loss(&self, estimate: Tally, link: Option<Measurement>) -> Option<Accusation> {
        let seen = self.after_heard;
        if seen.unheard <= 1.0 {
            return None;
        }
        // A gray hole must not raise the miss rate by which it is judged.
        let mut of_others = estimate;
        of_others.add(self.share_of_estimate(), -1.0);
        let miss_rate = expected_miss_rate(of_others, link);
        if seen.miss_rate() <= miss_rate {
            return None;
        }
        let beacons = link.map_or(0.0, |link| link.beacons);
        let concentration = LOSS_CONCENTRATION + beacons * LOSS_CONCENTRATION_PER_BEACON;
        let if_honest = seen.log_likelihood(miss_rate, concentration);
        let if_gray = seen.log_likelihood(f64::midpoint(miss_rate, 1.0), GRAY_HOLE_CONCENTRATION);
        let weight = if_gray - if_honest;
        (weight > 0.0).then_some(Accusation {
            weight,
            since: self.last_miss,
            until: self.last_miss,
        })
    }
}

/// The share of an honest relay's packets that a witness expects to miss. Beacons on the link to
/// that relay soon count for more than what it has missed of others.
fn expected_miss_rate(estimate: Tally, link: Option<Measurement>) -> f64 {
    let Some(Measurement { miss_rate, beacons }) = link else { return estimate.miss_rate() };
    let mut blend = estimate.at_most(ESTIMATE_AS_BEACONS);
    blend.add(Tally { heard: 1.0 - miss_rate, unheard: miss_rate }, beacons);
    blend.miss_rate()
}
