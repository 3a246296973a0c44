//! Writing one run's `features.csv` as the run goes.

use std::fs::File;
use std::io::{self, BufWriter};

use hopwatch_metrics::Labeller;
use hopwatch_net::{Duration, Instant, Observation};
use hopwatch_report::FeatureTable;
use hopwatch_stack::{NodeObservation, Observer};

use crate::simulation::{Simulation, setup};

/// An observer that labels each window's features and writes them out.
pub(crate) struct FeatureFile {
    labeller: Labeller,
    table: FeatureTable<BufWriter<File>>,
}

impl FeatureFile {
    /// Tells `simulation`, which has yet to start, to count features in windows of this length.
    pub(crate) fn new(
        file: BufWriter<File>,
        simulation: &mut Simulation,
        window: Duration,
    ) -> Self {
        simulation.count_features(window);
        Self { labeller: Labeller::new(setup(simulation.plan())), table: FeatureTable::new(file) }
    }

    /// Whether the file can no longer be written. [`finish`](Self::finish) says why.
    pub(crate) fn has_failed(&self) -> bool {
        self.table.has_failed()
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.table.finish()
    }
}

impl Observer for FeatureFile {
    fn observe(&mut self, _: Instant, _: &Observation) {}

    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        match observation {
            NodeObservation::Features(window) => {
                self.labeller.label(window, |row| self.table.add(row));
            }
            _ => self.labeller.observe_node(now, observation),
        }
    }
}
