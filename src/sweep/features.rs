//! A sweep's `features.csv`.
//!
//! Each run's rows go into a file of their own, which is in place before the run enters the journal.
//! Those files are joined in the design's order, so it does not matter when or where a run was made.

use std::fs::File;
use std::io::{self, Write};

use hopwatch_net::Duration;
use hopwatch_report::cells::Cell;
use hopwatch_report::{JoinError, JoinedFeatureTable};

use super::Sweep;
use super::design::{FEATURE_PARTS, Point};
use super::tables::value_cell;
use crate::error::{Error, Result};
use crate::store::{FEATURES, StagedFile};

/// Whether the sweep wants features of this run, and does not have them.
pub(super) fn are_missing(sweep: &Sweep, point: &Point, seed: u64) -> bool {
    let is_missing = |window| !sweep.folder.path.join(point.features_file(seed, window)).is_file();
    sweep.design.feature_window().is_some_and(is_missing)
}

/// Writes the whole sweep's table under a hidden name, if the sweep wants one.
pub(super) fn stage(sweep: &Sweep) -> Result<Option<StagedFile>> {
    let Some(window) = sweep.design.feature_window() else { return Ok(None) };
    let mut damage = None;
    let staged = sweep.folder.stage(FEATURES, |file| {
        damage = join(sweep, window, file)?.err();
        Ok(())
    })?;
    damage.map_or(Ok(Some(staged)), Err)
}

/// Puts the staged table in place. With none, it removes that of an earlier command, whose runs
/// need not be those of the other tables.
pub(super) fn commit(sweep: &Sweep, staged: Option<StagedFile>) -> Result<()> {
    match staged {
        Some(staged) => sweep.folder.commit(FEATURES, staged),
        None if sweep.folder.path.join(FEATURE_PARTS).is_dir() => sweep.folder.remove(FEATURES),
        None => Ok(()),
    }
}

/// Writes the rows of all finished runs. The outer error is one of writing, and the inner one of
/// reading a run's rows.
fn join(sweep: &Sweep, window: Duration, output: &mut dyn Write) -> io::Result<Result<()>> {
    let design = &sweep.design;
    let mut names = vec!["point".to_owned()];
    names.extend(design.axes.iter().map(|(key, _)| key.cell()));
    names.push("seed".to_owned());
    let mut table = JoinedFeatureTable::new(output, &names)?;
    for (position, point) in design.points.iter().enumerate() {
        for seed in design.seeds().filter(|&seed| sweep.is_done(point, seed)) {
            let mut front = vec![position.to_string()];
            front.extend(design.values(position).into_iter().map(value_cell));
            front.push(seed.cell());
            let path = sweep.folder.path.join(point.features_file(seed, window));
            let part = File::open(&path).map_err(JoinError::Reading);
            match part.and_then(|part| table.add_run(&front, part)) {
                Ok(()) => {}
                Err(JoinError::Writing(error)) => return Err(error),
                Err(JoinError::Reading(error)) => {
                    let message = format!("cannot read `{}`: {error}", path.display());
                    let remedy = "Remove it, and the sweep's command makes that run again.";
                    return Ok(Err(Error::failed(message).with_lines([remedy])));
                }
            }
        }
    }
    table.finish().map(Ok)
}
