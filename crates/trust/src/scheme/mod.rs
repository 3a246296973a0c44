//! Trust schemes, which turn evidence about a node into a score.
//!
//! A [`Trust`] takes verdicts one at a time, and gossip carries those. A graded scheme also ages its
//! scores, and has gossip of its own.

mod adaptive;
mod beta;
mod graded;
mod latest;

use std::fmt;
use std::sync::Arc;

use hopwatch_game::Reputation;
use hopwatch_net::{Instant, NodeId};
use hopwatch_settings::{Layout, Models, NoSettings};

pub use self::graded::GradedScheme;
pub(crate) use self::graded::{GradedTrust, Holder, Message, Neighbour};
use self::latest::Latest;

/// The scheme of a scenario that names none.
pub const DEFAULT: &str = "latest";
/// A node with a lower score is distrusted.
const LEAST_TRUSTED_SCORE: f64 = 0.5;

/// The trust schemes that a scenario can name.
pub type TrustSchemes = Models<TrustScheme>;

pub fn built_in() -> TrustSchemes {
    Models::new("trust scheme", "scheme", Layout::Nested)
        .with(DEFAULT, |_: &mut NoSettings, _, ()| Ok(TrustScheme::Latest))
        .with("beta", beta::Settings::scheme)
        .with("adaptive", adaptive::Settings::scheme)
}

/// One verdict on a relay, as it reaches the node that holds an opinion of that relay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// The relay that the verdict is about.
    pub subject: NodeId,
    /// Whether the relay behaved well, by `watchdog.rule` and after any misreading.
    pub is_good: bool,
    /// The node that it comes from: the witness, or the neighbour that passed it on as gossip.
    pub reporter: NodeId,
    /// Whether the holder of the opinion saw it itself. Under public gossip, that is always so.
    pub is_first_hand: bool,
    /// When the verdict was reached.
    pub at: Instant,
}

/// One node's way of weighing evidence about the others. Under public gossip, all share one.
pub trait Trust {
    /// Takes in evidence, and gives its subject's new score, from 0 to 1. A node whose score is
    /// below 0.5 is distrusted, and one with no score yet is trusted.
    fn observe(&mut self, evidence: &Evidence) -> f64;

    /// The opinion of `subject` has expired, or has made room for another.
    fn forget(&mut self, subject: NodeId) {
        let _ = subject;
    }
}

/// Makes each opinion holder's [`Trust`].
#[derive(Clone)]
pub enum TrustScheme {
    /// The paper's has no state, and so needs no allocation.
    Latest,
    Boxed(Arc<dyn Fn() -> Box<dyn Trust> + Send + Sync>),
    Graded(GradedScheme),
}

impl TrustScheme {
    pub fn of<T: Trust + 'static>(make: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Self::Boxed(Arc::new(move || Box::new(make())))
    }

    pub(crate) fn start(&self) -> Scorer {
        match self {
            Self::Latest => Scorer(None),
            Self::Boxed(make) => Scorer(Some(make())),
            Self::Graded(_) => unreachable!("a graded scheme is started for a `Holder`"),
        }
    }

    pub(crate) fn graded(&self) -> Option<&GradedScheme> {
        if let Self::Graded(graded) = self { Some(graded) } else { None }
    }
}

impl fmt::Debug for TrustScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a trust scheme")
    }
}

/// One opinion holder's scheme at work. `None` stands for [`Latest`].
pub(crate) struct Scorer(Option<Box<dyn Trust>>);

impl Scorer {
    /// Gives the scheme evidence, and says whether its subject is trusted now.
    #[inline(always)]
    pub(crate) fn observe(&mut self, evidence: &Evidence) -> Reputation {
        let score = match &mut self.0 {
            None => Latest.observe(evidence),
            Some(scheme) => checked_score(&mut **scheme, *evidence),
        };
        reputation_of(score)
    }

    pub(crate) fn forget(&mut self, subject: NodeId) {
        if let Some(scheme) = &mut self.0 {
            scheme.forget(subject);
        }
    }
}

/// Whether a node with this score is trusted.
#[inline]
pub(crate) fn reputation_of(score: f64) -> Reputation {
    Reputation::from_good(score >= LEAST_TRUSTED_SCORE)
}

/// Asks a scheme for a score, and ends the run if that is not from 0 to 1.
fn checked_score(scheme: &mut dyn Trust, evidence: Evidence) -> f64 {
    let score = scheme.observe(&evidence);
    assert!((0.0..=1.0).contains(&score), "a trust scheme's score cannot be {score}");
    score
}
