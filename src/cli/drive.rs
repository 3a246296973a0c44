//! Driving a simulation for a person: with a progress bar, and until they press Ctrl-C.

use std::time::Duration;

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Ending;
use hopwatch_net::Instant;
use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt;
use crate::error::{Error, Kind, Result};
use crate::simulation::Simulation;

/// A run that is over sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
const BAR_STEPS: u64 = 10_000;

/// Calls `advance` until it returns false or the user interrupts.
pub(super) fn drive<'p>(
    simulation: &mut Simulation<'p>,
    end: Instant,
    mut advance: impl FnMut(&mut Simulation<'p>) -> bool,
) {
    interrupt::catch();
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
        .expect("a valid template");
    // indicatif draws only on a terminal. Log lines would tear the bar apart.
    let bar = if tracing::enabled!(tracing::Level::INFO) {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(BAR_STEPS).with_style(style)
    };
    while !interrupt::was_requested() && advance(simulation) {
        if !bar.is_hidden() && bar.elapsed() > BAR_DELAY {
            let (now, end) = (simulation.now().as_secs_f64(), end.as_secs_f64());
            bar.set_position((now / end * BAR_STEPS as f64) as u64);
            bar.set_message(format!("{now:.1} of {end} s"));
        }
    }
    bar.finish_and_clear();
}

pub(super) fn require_complete(results: &Results) -> Result<()> {
    if results.summary.ended == Ending::Interrupted {
        Err(Error(Kind::Interrupted))
    } else {
        Ok(())
    }
}
