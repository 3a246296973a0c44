//! Writing a run directory. It is built beside its place, and renamed into it when complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use hopwatch_metrics::{Capture, Results, Setup, Trace};
use hopwatch_net::{Instant, Observation, Observer};
use hopwatch_report::run_files;
use hopwatch_scenario::Resolved;
use tempfile::TempDir;

use super::SCENARIO;
use super::manifest::{MANIFEST, Manifest, files_in};
use crate::error::{Error, Result};

const CAPTURE: &str = "packets.pcapng";
const TRACE: &str = "trace.jsonl";

/// A run directory in the making. Dropping it leaves nothing behind.
pub(crate) struct Draft {
    capture: Option<Capture<BufWriter<File>>>,
    trace: Option<Trace<BufWriter<File>>>,
    directory: TempDir,
    /// As the user wrote it.
    shown: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// Fails at once, and not after the run, if `target` cannot become a run directory.
    pub(crate) fn begin(target: &Path, resolved: &Resolved) -> Result<Self> {
        let shown = target.to_owned();
        let unusable = |error| {
            Error::bad_input(format!(
                "cannot make a run directory at `{}`: {error}",
                shown.display()
            ))
        };
        let target =
            fs::canonicalize(target).or_else(|_| std::path::absolute(target)).map_err(unusable)?;
        check_replaceable(&target, &shown)?;
        let directory = scratch_beside(&target).map_err(unusable)?;
        let draft = Self { capture: None, trace: None, directory, shown, target };
        draft.write(SCENARIO, |file| file.write_all(resolved.to_stored_toml().as_bytes()))?;
        for input in &resolved.inputs {
            draft.write(&input.stored_path, |file| file.write_all(&input.bytes))?;
        }
        Ok(draft)
    }

    pub(crate) fn add_capture(&mut self) -> Result<()> {
        self.capture = Some(Capture::new(self.create(CAPTURE)?));
        Ok(())
    }

    pub(crate) fn add_trace(&mut self, setup: Setup) -> Result<()> {
        self.trace = Some(Trace::new(self.create(TRACE)?, setup));
        Ok(())
    }

    /// Whether the capture or the trace can no longer be written. [`commit`](Self::commit) says why.
    pub(crate) fn has_failed(&self) -> bool {
        self.capture.as_ref().is_some_and(Capture::has_failed)
            || self.trace.as_ref().is_some_and(Trace::has_failed)
    }

    pub(crate) fn commit(mut self, results: &Results) -> Result<()> {
        self.capture
            .take()
            .map_or(Ok(()), Capture::finish)
            .map_err(Error::writing(&self.shown.join(CAPTURE)))?;
        self.trace
            .take()
            .map_or(Ok(()), Trace::finish)
            .map_err(Error::writing(&self.shown.join(TRACE)))?;
        for (name, write) in run_files() {
            self.write(name, |file| write(results, file))?;
        }
        Manifest::write(self.directory.path())
            .map_err(Error::writing(&self.shown.join(MANIFEST)))?;
        // The run may have taken hours, in which something else may have appeared there.
        check_replaceable(&self.target, &self.shown)?;
        swap_in(self.directory, &self.target).map_err(Error::writing(&self.shown))
    }

    fn create(&self, name: &str) -> Result<BufWriter<File>> {
        let path = self.directory.path().join(name);
        let file =
            path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path));
        file.map(BufWriter::new).map_err(Error::writing(&self.shown.join(name)))
    }

    fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut file = self.create(name)?;
        content(&mut file)
            .and_then(|()| file.flush())
            .map_err(Error::writing(&self.shown.join(name)))
    }
}

impl Observer for Draft {
    fn observe(&mut self, now: Instant, observation: &Observation) {
        self.capture.iter_mut().for_each(|capture| capture.observe(now, observation));
        self.trace.iter_mut().for_each(|trace| trace.observe(now, observation));
    }
}

/// Only nothing, an empty directory, or a run with nothing of the user's in it may be replaced.
fn check_replaceable(target: &Path, shown: &Path) -> Result<()> {
    let refuse = |why: &str| {
        Error::bad_input(format!(
            "will not replace `{}`: {why}; choose another --out",
            shown.display()
        ))
    };
    match fs::symlink_metadata(target) {
        Err(_) => return Ok(()),
        Ok(metadata) if !metadata.is_dir() => return Err(refuse("it is not a directory")),
        Ok(_) => {}
    }
    if std::env::current_dir().is_ok_and(|current| current.starts_with(target)) {
        return Err(refuse("it is the current directory, or holds it"));
    }
    if fs::read_dir(target).map_err(|error| refuse(&error.to_string()))?.next().is_none() {
        return Ok(());
    }
    let manifest =
        Manifest::read(target).map_err(|_| refuse("it is not empty, and not a run directory"))?;
    let files = files_in(target).map_err(|error| refuse(&error.to_string()))?;
    match files.iter().find(|&name| name != MANIFEST && !manifest.files.contains_key(name)) {
        Some(name) => Err(refuse(&format!("it holds `{name}`, which is not part of the run"))),
        None => Ok(()),
    }
}

/// On the same file system as `target`, so that a rename moves it in one step.
fn scratch_beside(target: &Path) -> io::Result<TempDir> {
    let parent = target.parent().unwrap_or(target);
    fs::create_dir_all(parent)?;
    tempfile::Builder::new().prefix(".hopwatch-partial-").tempdir_in(parent)
}

/// The old run is deleted only once the new one is in its place.
fn swap_in(mut new: TempDir, target: &Path) -> io::Result<()> {
    let bin = scratch_beside(target)?;
    let old = bin.path().join("old");
    if target.exists() {
        fs::rename(target, &old)?;
    }
    fs::rename(new.path(), target).inspect_err(|_| _ = fs::rename(&old, target))?;
    new.disable_cleanup(true);
    Ok(())
}
