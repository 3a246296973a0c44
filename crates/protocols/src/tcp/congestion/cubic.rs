//! CUBIC (RFC 9438), with fast convergence and the Reno-friendly region. Windows are in segments
//! and times in seconds.

use hopwatch_net::Instant;

use super::hystart::HyStart;
use super::{Ack, Controller, MIN_THRESHOLD, Window};

/// How steep the cubic function is.
const C: f64 = 0.4;
/// The share of the window that is left after a loss.
const BETA: f64 = 0.7;
/// The growth in each round trip that gives Reno's mean window, under this `BETA`.
const RENO_FRIENDLY_GROWTH: f64 = 3.0 * (1.0 - BETA) / (1.0 + BETA);

#[derive(Default)]
pub(super) struct Cubic {
    /// The window at which the cubic function is flat: the RFC's W_max.
    plateau: f64,
    /// The window just before the last reduction.
    window_before_loss: f64,
    /// The present stretch of congestion avoidance.
    epoch: Option<Epoch>,
    hystart: HyStart,
}

struct Epoch {
    /// How long the window has been in use since the epoch began.
    elapsed: f64,
    last_ack_at: Instant,
    /// When the cubic function reaches the plateau: the RFC's K.
    time_to_plateau: f64,
    /// The window that Reno would have: the RFC's W_est.
    reno_window: f64,
}

impl Cubic {
    fn avoid_congestion(&mut self, window: &mut Window, ack: &Ack) {
        let epoch = self.epoch.get_or_insert_with(|| {
            self.plateau = self.plateau.max(window.size);
            Epoch {
                elapsed: 0.0,
                last_ack_at: ack.now,
                time_to_plateau: libm::cbrt((self.plateau - window.size) / C),
                reno_window: window.size,
            }
        });
        // A longer gap means that the window was not in use, and such time must not count (§5.8).
        epoch.elapsed += (ack.now - epoch.last_ack_at).min(ack.smoothed_rtt).as_secs_f64();
        epoch.last_ack_at = ack.now;

        let rounds = (ack.segments / window.size).min(1.0);
        let has_regained_window = epoch.reno_window >= self.window_before_loss;
        epoch.reno_window += rounds * if has_regained_window { 1.0 } else { RENO_FRIENDLY_GROWTH };
        let cubic_window = |time: f64| {
            let from_plateau = time - epoch.time_to_plateau;
            C * from_plateau * from_plateau * from_plateau + self.plateau
        };
        if cubic_window(epoch.elapsed) < epoch.reno_window {
            window.size = window.size.max(epoch.reno_window);
        } else {
            let target = cubic_window(epoch.elapsed + ack.smoothed_rtt.as_secs_f64());
            window.size += rounds * (target.clamp(window.size, 1.5 * window.size) - window.size);
        }
    }
}

impl Controller for Cubic {
    fn on_ack(&mut self, window: &mut Window, ack: &Ack) {
        if !window.is_in_slow_start() {
            return self.avoid_congestion(window, ack);
        }
        self.hystart.on_ack(window, ack);
    }

    fn on_loss(&mut self, window: &mut Window) {
        // A loss short of the plateau hints at a new flow, which gets room sooner this way (§4.7).
        let is_shrinking = window.size < self.plateau;
        self.plateau = window.size * if is_shrinking { (1.0 + BETA) / 2.0 } else { 1.0 };
        self.window_before_loss = window.size;
        self.epoch = None;
        // Only whole segments are ever in flight, before the reduction and after it.
        window.threshold = (window.size.floor() * BETA).floor().max(MIN_THRESHOLD);
    }

    fn on_timeout(&mut self, window: &mut Window) {
        self.on_loss(window);
        // The next epoch starts on its own plateau (§4.8).
        self.plateau = 0.0;
    }

    fn on_restart(&mut self) {
        self.epoch = None;
        self.plateau = 0.0;
    }
}
