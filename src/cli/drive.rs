//! Driving a simulation for a person: with a progress bar, and until they press Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Once, mpsc};
use std::time::Duration;

use hopwatch_metrics::Results;
use hopwatch_metrics::summary::Ending;
use hopwatch_net::Instant;
use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::error::{Error, Kind, Result};
use crate::simulation::Simulation;

/// A run that is over sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
const BAR_STEPS: u64 = 10_000;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Calls `advance` until it returns false or the user interrupts.
pub(super) fn drive<'p>(
    simulation: &mut Simulation<'p>,
    end: Instant,
    mut advance: impl FnMut(&mut Simulation<'p>) -> bool,
) {
    catch_interruptions();
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
        .expect("a valid template");
    // indicatif draws only on a terminal. Log lines would tear the bar apart.
    let bar = if tracing::enabled!(tracing::Level::INFO) {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(BAR_STEPS).with_style(style)
    };
    while !INTERRUPTED.load(Ordering::Relaxed) && advance(simulation) {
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

/// From now on, a first SIGINT or SIGTERM asks for a clean stop, and a second ends the process.
pub(super) fn catch_interruptions() {
    static START: Once = Once::new();
    START.call_once(|| {
        let (listening, is_listening) = mpsc::channel::<()>();
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
            if let Err(error) = runtime.and_then(|runtime| runtime.block_on(listen(listening))) {
                console::note(&format!("warning: Ctrl-C will not stop this run cleanly: {error}"));
            }
        });
        _ = is_listening.recv();
    });
}

/// Drops `listening` once the handlers are in place.
async fn listen(listening: mpsc::Sender<()>) -> std::io::Result<()> {
    #[cfg(unix)]
    let (mut interrupt, mut terminate) = {
        use tokio::signal::unix::{SignalKind, signal};
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    #[cfg(windows)]
    let (mut interrupt, mut terminate) =
        (tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_break()?);
    drop(listening);
    let mut first = None;
    loop {
        tokio::select! { biased; _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        INTERRUPTED.store(true, Ordering::Relaxed);
        // `timeout` and some shells send one signal twice, to the process and to its group.
        if first.get_or_insert_with(std::time::Instant::now).elapsed() > Duration::from_millis(500)
        {
            std::process::exit(130);
        }
    }
}
