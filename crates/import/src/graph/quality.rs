//! The metrics of routing daemons, as loss.

use crate::Notes;
use hopwatch_settings::units::Probability;

/// An ETX of this or more marks a link as unusable.
const UNUSABLE_ETX: f64 = 4096.0;

/// Converts an ETX to the loss in each direction, or to `None` if it is below 1. ETX is about 1 /
/// (forward delivery × reverse delivery), and the two are taken to be equal.
pub(super) fn etx_loss(etx: f64, line: usize, notes: &mut Notes) -> Option<Probability> {
    if etx >= UNUSABLE_ETX {
        notes.warn_at(line, "such a link loses everything", || {
            format!("an ETX of {etx} marks a link as unusable")
        });
        return Some(Probability::complement_of(0.0));
    }
    if etx < 1.0 || etx.is_nan() {
        notes.warn_at(line, "such a link takes its loss from [link]", || {
            format!("an ETX cannot be {etx}, which is below 1")
        });
        return None;
    }
    Some(Probability::complement_of(1.0 / etx.sqrt()))
}

/// Converts batman-adv's metric to the loss in one direction, or to `None` if it is below 1. The
/// metric is 255 / TQ, so unlike ETX it is the inverse of one direction's delivery.
pub(super) fn inverse_tq_loss(metric: f64, line: usize, notes: &mut Notes) -> Option<Probability> {
    if metric < 1.0 || metric.is_nan() {
        notes.warn_at(line, "such a link takes its loss from [link]", || {
            format!("batman-adv's metric cannot be {metric}, which is below 1")
        });
        return None;
    }
    Some(Probability::complement_of(1.0 / metric))
}
