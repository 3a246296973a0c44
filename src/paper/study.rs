//! The paper's settings, and everything that is computed or measured for them.

use hopwatch_game::Stakes;
use hopwatch_game::theory::{Basins, Dynamics, Model, Network, Shares};

use super::runs::{Effort, Outcome, Setting, cross_chains, evolve};
use crate::batch::Batch;
use crate::error::Result;

/// The small loss and error that the paper holds fixed.
pub(super) const LOW: f64 = 0.01;
/// The values of Figures 7 and 8. Figures 9 and 10 take the first three.
pub(super) const LEVELS: [f64; 5] = [LOW, 0.05, 0.1, 0.15, 0.2];
/// The starts of Figure 11, each with its loss.
pub(super) const STARTS: [(Shares, f64); 3] =
    [([0.1, 0.6, 0.3], 0.01), ([0.1, 0.6, 0.3], 0.08), ([0.2, 0.3, 0.5], 0.01)];

/// Which of the two a figure varies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Noise {
    Loss,
    Error,
}

pub(super) struct Panel {
    /// Such as `5a`.
    pub(super) name: &'static str,
    pub(super) model: Model,
    pub(super) basins: Basins,
}

pub(super) struct Study {
    pub(super) panels: Vec<Panel>,
    outcomes: Vec<Outcome>,
    /// For the structured settings of Figures 9 and 10: delivery by relays, and then by seed.
    chains: Vec<(Setting, Vec<Vec<f64>>)>,
}

/// b, p, μ, and in Figure 5 k₁₁ and k₂₂, from the captions.
fn panel_models() -> [(&'static str, Model); 10] {
    let panel = |benefit, loss, error, ks: Option<(f64, f64)>| Model {
        stakes: Stakes { benefit, cost: 2.0 },
        loss,
        error,
        mistaken: 0.0,
        beta: 10.0,
        network: ks.map(|(k11, k22)| Network {
            fragility: [[k11, 0.25, 0.3], [0.25, k22, 0.95], [0.3, 0.95, 0.95]],
            degree: 4.0,
        }),
    };
    let usual = Some((0.05, 0.25));
    [
        ("3a", panel(3.0, 0.01, 0.01, None)),
        ("3b", panel(3.0, 0.08, 0.01, None)),
        ("3c", panel(4.0, 0.01, 0.01, None)),
        ("3d", panel(3.0, 0.01, 0.1, None)),
        ("5a", panel(3.0, 0.01, 0.1, usual)),
        ("5b", panel(3.0, 0.08, 0.1, usual)),
        ("5c", panel(4.0, 0.01, 0.1, usual)),
        ("5d", panel(3.0, 0.01, 0.01, usual)),
        ("5e", panel(3.0, 0.01, 0.1, Some((0.1, 0.25)))),
        ("5f", panel(3.0, 0.01, 0.1, Some((0.05, 0.35)))),
    ]
}

/// The paper gives no start for Figures 6 to 10. These lie in the basins that it studies there.
fn noisy(is_structured: bool, noise: Noise, level: f64) -> Setting {
    let (loss, error) = if noise == Noise::Loss { (level, LOW) } else { (LOW, level) };
    Setting {
        is_structured,
        is_sequential: false,
        loss,
        error,
        start: if is_structured { [0.6, 0.3, 0.1] } else { [0.05, 0.85, 0.1] },
    }
}

fn started(is_structured: bool, is_sequential: bool, start: usize) -> Setting {
    Setting {
        is_structured,
        is_sequential,
        loss: STARTS[start].1,
        error: 0.1,
        start: STARTS[start].0,
    }
}

/// Both figures of a pair share their first level.
fn noisy_settings(is_structured: bool, levels: usize) -> impl Iterator<Item = Setting> {
    let series = move |noise, skipped| {
        LEVELS
            .into_iter()
            .take(levels)
            .skip(skipped)
            .map(move |level| noisy(is_structured, noise, level))
    };
    series(Noise::Loss, 0).chain(series(Noise::Error, 1))
}

impl Study {
    pub(super) fn conduct(effort: Effort, batch: Batch) -> Result<Self> {
        let of_system = |is_structured| {
            let starts = [false, true].into_iter().flat_map(move |is_sequential| {
                (0..STARTS.len()).map(move |start| started(is_structured, is_sequential, start))
            });
            noisy_settings(is_structured, LEVELS.len()).chain(starts)
        };
        // The two systems take turns, so that the estimate of the time left is fair.
        let settings: Vec<Setting> =
            of_system(true).zip(of_system(false)).flat_map(<[Setting; 2]>::from).collect();
        batch.0.expect(
            (settings.len() + noisy_settings(true, 3).count()) * effort.seeds as usize
                + panel_models().len(),
        );
        let outcomes = evolve(&settings, effort, batch)?;
        let panels = batch.map(&panel_models(), |&(name, model)| {
            Ok(Panel { name, model, basins: model.basins(Dynamics::Replicator) })
        })?;
        let mut study = Self { panels, outcomes, chains: Vec::new() };
        study.chains = noisy_settings(true, 3)
            .map(|setting| Ok((setting, cross_chains(study.outcome(setting), batch)?)))
            .collect::<Result<_>>()?;
        Ok(study)
    }

    pub(super) fn panel(&self, name: &str) -> &Panel {
        self.panels.iter().find(|panel| panel.name == name).expect("a panel of the paper")
    }

    pub(super) fn noisy(&self, is_structured: bool, noise: Noise, level: f64) -> &Outcome {
        self.outcome(noisy(is_structured, noise, level))
    }

    pub(super) fn started(
        &self,
        is_structured: bool,
        is_sequential: bool,
        start: usize,
    ) -> &Outcome {
        self.outcome(started(is_structured, is_sequential, start))
    }

    /// By relays, and then by seed.
    pub(super) fn chain_deliveries(&self, noise: Noise, level: f64) -> &[Vec<f64>] {
        &self
            .chains
            .iter()
            .find(|chain| chain.0 == noisy(true, noise, level))
            .expect("a level of Figures 9 and 10")
            .1
    }

    fn outcome(&self, setting: Setting) -> &Outcome {
        self.outcomes
            .iter()
            .find(|outcome| outcome.setting == setting)
            .expect("a setting of the study")
    }
}
