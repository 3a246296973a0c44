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
use super::manifest::{MANIFEST, Manifest, checksum, files_in};
use crate::error::{Error, Result};

const CAPTURE: &str = "packets.pcapng";
const TRACE: &str = "trace.jsonl";
const SCRATCH_PREFIX: &str = ".hopwatch-partial-";
/// A file in a draft that its process keeps locked.
const CLAIM: &str = ".claim";

/// A run directory in the making. Dropping it leaves nothing behind.
pub(crate) struct Draft {
    capture: Option<Capture<BufWriter<File>>>,
    trace: Option<Trace<BufWriter<File>>>,
    claim: File,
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
        let claim = claim(directory.path()).map_err(unusable)?;
        remove_abandoned_drafts(&target);
        let draft = Self { capture: None, trace: None, claim, directory, shown, target };
        draft.write(SCENARIO, |file| file.write_all(resolved.to_stored_toml().as_bytes()))?;
        for input in &resolved.inputs {
            draft.write(&input.stored_path, |file| file.write_all(&input.bytes))?;
        }
        Ok(draft)
    }

    /// Where the files are until the run is complete.
    pub(crate) fn scratch(&self) -> &Path {
        self.directory.path()
    }

    pub(crate) fn add_capture(&mut self, setup: &Setup) -> Result<()> {
        self.capture = Some(Capture::new(self.create(CAPTURE)?, setup));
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
        fs::remove_file(self.directory.path().join(CLAIM)).map_err(Error::writing(&self.shown))?;
        drop(self.claim);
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
            "will not replace `{}`: {why}; remove it yourself, or choose another --out",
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
    for name in files.iter().filter(|&name| name != MANIFEST) {
        let Some(expected) = manifest.files.get(name) else {
            return Err(refuse(&format!("it holds `{name}`, which is not part of the run")));
        };
        // Nobody edits a capture or a trace, and they can take minutes to read.
        if ![CAPTURE, TRACE].contains(&&**name)
            && checksum(&target.join(name)).is_ok_and(|actual| actual != *expected)
        {
            return Err(refuse(&format!("its `{name}` has been edited")));
        }
    }
    Ok(())
}

/// On the same file system as `target`, so that a rename moves it in one step.
fn scratch_beside(target: &Path) -> io::Result<TempDir> {
    let parent = target.parent().unwrap_or(target);
    fs::create_dir_all(parent)?;
    tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempdir_in(parent)
}

/// The mark is written only once the lock is held. Without locks, the draft is never swept up.
fn claim(scratch: &Path) -> io::Result<File> {
    let mut file = File::create(scratch.join(CLAIM))?;
    if file.lock().is_ok() {
        file.write_all(b"locked while hopwatch writes here\n")?;
    }
    Ok(file)
}

/// Sweeps up after runs that were killed: their claims are marked, but no longer locked.
fn remove_abandoned_drafts(target: &Path) {
    let siblings = target
        .parent()
        .and_then(|parent| fs::read_dir(parent).ok())
        .into_iter()
        .flatten()
        .flatten();
    for draft in
        siblings.filter(|entry| entry.file_name().to_string_lossy().starts_with(SCRATCH_PREFIX))
    {
        let claim = draft.path().join(CLAIM);
        let is_marked = || fs::metadata(&claim).is_ok_and(|metadata| metadata.len() > 0);
        // A draft that has just been finished gives up its claim's name before its lock.
        if is_marked()
            && File::open(&claim).is_ok_and(|file| file.try_lock().is_ok())
            && is_marked()
        {
            _ = fs::remove_dir_all(draft.path());
        }
    }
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
