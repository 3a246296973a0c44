//! How several witnesses' ratings on one relay add up.

use hopwatch_net::Instant;

use super::Settings;
use super::report::{Accusation, Rating};

/// How far another's accusation of silence can exceed the threshold. This bounds how long it convicts.
const HEARSAY_SURPLUS: f64 = 2.0;
/// No sighting can disprove an accusation of loss, so another's weighs at most this share of the threshold.
const HEARSAY_SHARE_OF_LOSS: f64 = 0.7;
/// The weight that a sighting just before the silence takes off it, and the time constant with
/// which that fades.
pub(super) const RECENT_WORK: f64 = 2.0;
const RECENT_WORK_FADES_S: f64 = 60.0;

/// One rating, and how far it counts.
#[derive(Clone, Copy)]
pub(super) struct WeightedRating {
    pub(super) rating: Rating,
    /// From 0 to 1 for another node, and `None` for the holder's own eyes.
    pub(super) credibility: Option<f64>,
    /// Whether its word that the relay is at work cancels earlier accusations of silence.
    pub(super) can_clear: bool,
}

/// The weight of the evidence that a relay misbehaves now, which is zero or more.
pub(super) fn weigh(
    ratings: impl Iterator<Item = WeightedRating> + Clone,
    settings: &Settings,
    now: Instant,
) -> f64 {
    let sighting = |weighted: WeightedRating| weighted.rating.relayed_at;
    let seen_at = ratings.clone().filter_map(sighting).max();
    let cleared_at = ratings.clone().filter(|it| it.can_clear).filter_map(sighting).max();
    let most_silence = settings.threshold + HEARSAY_SURPLUS;
    let most_loss = settings.threshold * HEARSAY_SHARE_OF_LOSS;
    let mut silence = 0.0;
    let mut silent_until = Instant::ZERO;
    let mut loss = 0.0;
    for weighted in ratings {
        let Rating { silence: run, loss: drops, .. } = weighted.rating;
        if run.weight > 0.0 && Some(run.until) > cleared_at {
            silence += weighted.weight_of(run, most_silence, settings, now);
            silent_until = silent_until.max(run.until);
        }
        if drops.weight > 0.0 {
            loss += weighted.weight_of(drops, most_loss, settings, now);
        }
    }
    // A relay that was at work a moment ago is more likely hidden than turned bad.
    if let Some(seen_at) = seen_at.filter(|_| silence > 0.0) {
        let idle_s = (silent_until - seen_at).as_secs_f64();
        silence -= RECENT_WORK * libm::exp(-idle_s / RECENT_WORK_FADES_S);
    }
    f64::max(silence, loss)
}

impl WeightedRating {
    /// What one of its accusations weighs now. Hearsay weighs at most `most`.
    fn weight_of(
        &self,
        accusation: Accusation,
        most: f64,
        settings: &Settings,
        now: Instant,
    ) -> f64 {
        // The chance that a relay has changed its ways grows in step with the time since.
        let age = (now - accusation.until).as_secs_f64() / settings.forgiveness.0.as_secs_f64();
        let aged = |weight: f64| (weight - libm::log1p(age)).max(0.0);
        match self.credibility {
            Some(credibility) => credibility * aged(accusation.weight.min(most)),
            None => aged(accusation.weight),
        }
    }
}
