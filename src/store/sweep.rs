//! A sweep's directory. Unlike a run's, it grows in place, under a lock: each finished run is one
//! more line of its journal, and everything else is replaced whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::MANIFEST;
use super::manifest::{Kind, Manifest};
use super::replace::StagedFile;
use super::scratch;
use crate::error::{Error, Result};

const LOCK: &str = ".lock";
const JOURNAL: &str = "journal.jsonl";

/// An open sweep directory, locked against other sweeps.
pub(crate) struct SweepFolder {
    pub(crate) path: PathBuf,
    /// The journal, open for appending. After a failed write it holds the error instead, because a
    /// further line would be joined to the broken one.
    journal: Mutex<io::Result<File>>,
    /// The locked file that keeps other sweeps out. The system releases the lock however the
    /// process ends.
    _lock: File,
}

impl SweepFolder {
    /// Returns whether `path` holds a sweep's manifest or a journal.
    pub(crate) fn is_at(path: &Path) -> bool {
        Manifest::read(path, Kind::Sweep).is_ok() || path.join(JOURNAL).exists()
    }

    /// Opens and locks a sweep's directory, which it makes if need be. Returns the directory and
    /// the complete lines of its journal.
    pub(crate) fn open(path: &Path) -> Result<(Self, Vec<u8>)> {
        let shown = path.display();
        let unusable =
            |error| Error::bad_input(format!("cannot use `{shown}` for a sweep: {error}"));
        fs::create_dir_all(path).map_err(unusable)?;
        let mut entries = fs::read_dir(path).map_err(unusable)?.flatten();
        let has_content = entries
            .any(|entry| entry.file_name() != LOCK && !scratch::is_ignored(&entry.file_name()));
        if has_content {
            Manifest::read(path, Kind::Sweep).map_err(|why| {
                Error::bad_input(format!("`{shown}` is neither empty nor a sweep that can go on: {why}; choose another --out"))
            })?;
        }
        let lock = File::create(path.join(LOCK)).map_err(unusable)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::failed(format!(
                "another sweep is running in `{shown}`; wait for it, or choose another --out"
            )),
            TryLockError::Error(error) => Error::failed(format!("cannot lock `{shown}`: {error}")),
        })?;
        let manifest = path.join(MANIFEST);
        if !manifest.exists() {
            Manifest::new(Kind::Sweep, "A sweep").save(path).map_err(Error::writing(&manifest))?;
        }
        let journal_path = path.join(JOURNAL);
        let (journal, lines) =
            open_journal(&journal_path).map_err(Error::writing(&journal_path))?;
        let folder = Self { path: path.to_owned(), journal: Mutex::new(Ok(journal)), _lock: lock };
        Ok((folder, lines))
    }

    pub(crate) fn journal_path(&self) -> PathBuf {
        self.path.join(JOURNAL)
    }

    /// Adds one line to the journal. Once a write has failed, all later calls fail too.
    pub(crate) fn append(&self, line: &str) -> Result<()> {
        let mut journal = self.journal.lock().expect("no writer panics");
        if let Ok(file) = &mut *journal
            && let Err(error) = file.write_all(format!("{line}\n").as_bytes())
        {
            *journal = Err(error);
        }
        journal.as_ref().map(|_| ()).map_err(|error| self.failure(JOURNAL, error))
    }

    /// Writes the file `name`, and replaces any earlier one atomically.
    pub(crate) fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.commit(name, self.stage(name, content)?)
    }

    /// Writes several files, given by name and contents. It replaces none until all are written, so
    /// that a full disk never mixes old tables with new.
    pub(crate) fn write_together(&self, files: &[(String, Vec<u8>)]) -> Result<()> {
        let mut staged = Vec::new();
        for (name, bytes) in files {
            staged.push((name, self.stage(name, |file| file.write_all(bytes))?));
        }
        for (name, file) in staged {
            self.commit(name, file)?;
        }
        Ok(())
    }

    /// Removes the file `name`, if it is there.
    pub(crate) fn remove(&self, name: &str) -> Result<()> {
        match fs::remove_file(self.path.join(name)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(self.failure(name, &error))
            }
            _ => Ok(()),
        }
    }

    /// Writes the file `name` under a hidden name, for the caller to commit.
    pub(crate) fn stage(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<StagedFile> {
        StagedFile::write(&self.path.join(name), content)
            .map_err(|error| self.failure(name, &error))
    }

    /// Puts a file that was staged as `name` in its place.
    pub(crate) fn commit(&self, name: &str, file: StagedFile) -> Result<()> {
        file.commit().map_err(|error| self.failure(name, &error))
    }

    /// Makes the error for a failure to write the file `name`, with advice on how to resume the
    /// sweep.
    fn failure(&self, name: &str, error: &io::Error) -> Error {
        Error::failed(format!("cannot write `{}`: {error}", self.path.join(name).display()))
            .with_lines([
                "The finished runs are kept. Once that is mended, the same command does the rest.",
            ])
    }
}

/// Opens the journal for appending, and returns it with its contents. It first cuts off a last line
/// that a killed process or a full disk left unfinished.
fn open_journal(path: &Path) -> io::Result<(File, Vec<u8>)> {
    let mut file =
        File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    let mut lines = Vec::new();
    file.read_to_end(&mut lines)?;
    let last_line_break = lines.iter().rposition(|&byte| byte == b'\n');
    lines.truncate(last_line_break.map_or(0, |position| position + 1));
    file.set_len(lines.len() as u64)?;
    Ok((File::options().append(true).open(path)?, lines))
}
