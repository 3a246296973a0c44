//! The two parameters of a beta distribution, as counts of good and bad that fade.

/// Counts below this are too faint to divide by.
const FAINTEST: f64 = 1e-30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Counts {
    pub(super) good: f64,
    pub(super) bad: f64,
}

impl Default for Counts {
    /// The uniform distribution, which says that nothing is known.
    fn default() -> Self {
        Self { good: 1.0, bad: 1.0 }
    }
}

impl Counts {
    /// Fades both counts by `discount`, and then counts one observation.
    pub(super) fn observe(&mut self, is_good: bool, discount: f64) {
        self.fade(discount);
        *(if is_good { &mut self.good } else { &mut self.bad }) += 1.0;
    }

    pub(super) fn fade(&mut self, discount: f64) {
        self.good *= discount;
        self.bad *= discount;
    }

    pub(super) fn merge(&mut self, other: Self, weight: f64) {
        self.good += weight * other.good;
        self.bad += weight * other.bad;
    }

    /// The expected probability of bad behaviour.
    pub(super) fn bad_share(self) -> f64 {
        let total = self.good + self.bad;
        if total > FAINTEST { self.bad / total } else { 0.5 }
    }

    /// The same total, or `most` if that is less, all of it good or all of it bad.
    pub(super) fn one_sided(self, is_good: bool, most: f64) -> Self {
        let total = (self.good + self.bad).min(most);
        if is_good { Self { good: total, bad: 0.0 } } else { Self { good: 0.0, bad: total } }
    }

    pub(super) fn swapped(self) -> Self {
        Self { good: self.bad, bad: self.good }
    }
}
