//! Verdicts against the truth.

use std::collections::BTreeMap;

use hopwatch_net::Miss;
use hopwatch_stack::{Conduct, Refusal, VerdictRecord};

use crate::summary::Watchdog;

/// How right a watchdog was about one packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Score {
    /// No accusation, and none was due.
    Cleared,
    TrueAccusation,
    /// With the name of the real cause.
    FalseAccusation(&'static str),
    Missed,
}

impl Score {
    /// Compares a verdict with what the relay really did.
    #[inline]
    pub fn of(record: &VerdictRecord) -> Self {
        let accusation = record.verdict.filter(|verdict| !verdict.is_good);
        match (accusation.is_some(), record.conduct) {
            (true, Conduct::Refused(Refusal::Selfish)) => Self::TrueAccusation,
            _ if accusation.is_some_and(|verdict| verdict.is_lie) => Self::FalseAccusation("lie"),
            _ if accusation.is_some_and(|verdict| !verdict.saw_a_drop) => {
                Self::FalseAccusation("rule")
            }
            (false, Conduct::Refused(Refusal::Selfish)) => Self::Missed,
            (false, _) => Self::Cleared,
            (true, Conduct::Refused(Refusal::Excusable)) => Self::TrueAccusation,
            (true, Conduct::Refused(Refusal::Justified)) => {
                Self::FalseAccusation("justified_refusal")
            }
            (true, Conduct::NeverReceived) => Self::FalseAccusation("never_received"),
            (true, Conduct::Holding | Conduct::Forwarded) => Self::FalseAccusation("late"),
            (true, Conduct::Unconfirmed) => Self::FalseAccusation("not_confirmed"),
            (true, Conduct::Unheard(Miss::Lost)) => Self::FalseAccusation("not_overheard"),
            (true, Conduct::Unheard(miss)) => Self::FalseAccusation(miss.name()),
            (true, Conduct::Dropped(reason)) => Self::FalseAccusation(reason.name()),
        }
    }
}

#[derive(Default)]
pub(crate) struct Scores {
    totals: Watchdog,
    false_by_cause: BTreeMap<&'static str, u64>,
}

impl Scores {
    #[inline]
    pub(crate) fn add(&mut self, record: &VerdictRecord) -> Score {
        let score = Score::of(record);
        self.totals.verdicts += u64::from(record.verdict.is_some());
        match score {
            Score::Cleared => {}
            Score::TrueAccusation => self.totals.true_accusations += 1,
            Score::Missed => self.totals.missed += 1,
            Score::FalseAccusation(cause) => {
                self.totals.false_accusations += 1;
                *self.false_by_cause.entry(cause).or_default() += 1;
            }
        }
        score
    }

    pub(crate) fn summary(&self) -> Watchdog {
        let false_by_cause =
            self.false_by_cause.iter().map(|(&cause, &count)| (cause.to_owned(), count)).collect();
        Watchdog { false_by_cause, ..self.totals }
    }
}
