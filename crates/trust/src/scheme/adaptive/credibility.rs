//! How far each reporter is believed.

use hopwatch_net::{Duration, Instant, NodeId};
use rustc_hash::FxHashMap;

/// Reports that are written within this time of each other are simultaneous.
const AT_ONCE: Duration = Duration::from_secs(5);
/// A witness must give a relay several packets to convict it, so it convicts few at once.
const PLAUSIBLE_AT_ONCE: usize = 2;
/// The credibility of a reporter with no strike, with one, and so on. An honest witness is wrong now
/// and then, so the first is free. With more strikes than are listed, it has none.
const BY_STRIKES: [f64; 3] = [1.0, 1.0, 0.5];
/// A distrusted node cannot convict anyone by itself. It keeps a voice, as it may have been slandered.
const STRIKES_FOR_DISTRUST: usize = 2;

/// One report that would convict its subject by itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Conviction {
    pub(super) reporter: NodeId,
    pub(super) at: Instant,
    pub(super) is_contradicted: bool,
}

/// The strikes against each reporter that has any.
#[derive(Default)]
pub(super) struct Credibility(FxHashMap<NodeId, usize>);

impl Credibility {
    /// Gives a strike for each accusation that is contradicted, and for each beyond the plausible
    /// number that a reporter has made at once.
    pub(super) fn of_reporters(mut convictions: Vec<Conviction>) -> Self {
        convictions.sort_unstable();
        let mut strikes = FxHashMap::default();
        for own in convictions.chunk_by(|a, b| a.reporter == b.reporter) {
            let at_once = |first: usize| {
                own[first..].partition_point(|later| later.at <= own[first].at + AT_ONCE)
            };
            let most_at_once = (0..own.len()).map(at_once).max().unwrap_or(0);
            let contradicted = own.iter().filter(|it| it.is_contradicted).count();
            let count = contradicted + most_at_once.saturating_sub(PLAUSIBLE_AT_ONCE);
            if count > 0 {
                strikes.insert(own[0].reporter, count);
            }
        }
        Self(strikes)
    }

    /// Gives strikes to a reporter that is itself distrusted as a relay.
    pub(super) fn doubt(&mut self, reporter: NodeId) {
        *self.0.entry(reporter).or_default() += STRIKES_FOR_DISTRUST;
    }

    /// A share from 0 to 1.
    pub(super) fn of(&self, reporter: NodeId) -> f64 {
        let strikes = self.0.get(&reporter).copied().unwrap_or(0);
        BY_STRIKES.get(strikes).copied().unwrap_or(0.0)
    }

    pub(super) fn believes(&self, reporter: NodeId) -> bool {
        self.of(reporter) > 0.0
    }
}
