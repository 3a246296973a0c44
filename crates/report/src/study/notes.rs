//! What the reader of a sweep's table must be told.

use super::{Outcome, Study};
use crate::words::{clipped, count};

/// The most points that a note names.
const MOST_NAMED: usize = 4;
/// A value is cut to this many characters in a point's name.
const LONGEST_VALUE: usize = 40;

impl Study {
    /// Returns the sentences without which the headline metrics could mislead.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::from_iter(self.identical_runs_note());
        notes.extend(self.transport_notes().into_iter().map(str::to_owned));
        notes
    }

    /// Warns of the points at which the seed changed nothing, since an interval of 0 looks precise.
    fn identical_runs_note(&self) -> Option<String> {
        let identical: Vec<&Outcome> =
            self.points.iter().filter(|point| point.has_identical_runs).collect();
        if identical.is_empty() {
            return None;
        }
        let place = if identical.len() == self.points.len() {
            "every point".to_owned()
        } else {
            let some = count(identical.len() as u64);
            let all = count(self.points.len() as u64);
            format!("{some} of the {all} points ({})", self.names_of(&identical))
        };
        let mut note = format!(
            "At {place}, all seeds gave the very same run (equal digests). \
             That is one sample, so its ± 0 is no evidence of precision."
        );
        if self.position("retransmissions").is_some() {
            note += " Competing TCP flows can then lock into a phase that decides their shares; \
                     a little `link.jitter` breaks it.";
        }
        Some(note)
    }

    /// Names the first few of `points` by their keys and values.
    fn names_of(&self, points: &[&Outcome]) -> String {
        let mut names = Vec::new();
        for point in points.iter().take(MOST_NAMED) {
            let mut assignments = Vec::new();
            for ((key, _), value) in self.axes.iter().zip(&point.values) {
                assignments.push(format!("{key} = {}", clipped(value, LONGEST_VALUE)));
            }
            names.push(assignments.join(", "));
        }
        if points.len() > MOST_NAMED {
            names.push("and more".to_owned());
        }
        names.join("; ")
    }
}
