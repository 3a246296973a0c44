//! Putting finished files and directories in the place of old ones.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::MANIFEST;
use super::scratch::{self, LOST_AND_FOUND, PARTIAL};

/// A complete file that waits under a hidden name beside its destination. Dropping it without a
/// commit leaves nothing behind.
pub(crate) struct StagedFile {
    /// Where the file is until it is committed.
    hidden: PathBuf,
    /// Where the file goes when it is committed.
    path: PathBuf,
}

impl StagedFile {
    /// Creates a hidden file beside `path`, with any directories above it. The caller fills and
    /// flushes it.
    pub(crate) fn create(path: &Path) -> io::Result<(Self, BufWriter<File>)> {
        if let Some(parent) = path.parent() {
            fs::create_dir_all(parent)?;
        }
        let name = path.file_name().unwrap_or_default().display();
        let hidden = path.with_file_name(format!("{PARTIAL}.{name}"));
        let staged = Self { hidden, path: path.to_owned() };
        let file = BufWriter::new(File::create(&staged.hidden)?);
        Ok((staged, file))
    }

    /// Writes `content` to a hidden file beside `path`, and leaves `path` itself alone.
    pub(crate) fn write(
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Self> {
        let (staged, mut file) = Self::create(path)?;
        content(&mut file)?;
        file.flush()?;
        Ok(staged)
    }

    /// Renames the file to its destination. Readers find the old file or the new one, but never a
    /// part.
    pub(crate) fn commit(self) -> io::Result<()> {
        fs::rename(&self.hidden, &self.path)
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.hidden);
    }
}

/// Replaces the contents of `target` with those of `new`. The old files are deleted only once the
/// new ones are in place.
///
/// It swaps the whole directories if it can, and otherwise moves their entries one by one.
pub(super) fn replace_directory(mut new: TempDir, target: &Path) -> io::Result<()> {
    if !target.exists() {
        fs::rename(new.path(), target)?;
        new.disable_cleanup(true);
        return Ok(());
    }
    let trash = scratch::create_in(new.path().parent().unwrap_or(target))?;
    let target_must_stay = new.path().starts_with(target) || target.join(LOST_AND_FOUND).exists();
    if !target_must_stay {
        let swap = [
            Rename { from: target.to_owned(), to: trash.path().join("old") },
            Rename { from: new.path().to_owned(), to: target.to_owned() },
        ];
        // The swap fails for a directory in a container's image, or another user's in `/tmp`.
        if rename_all(&swap).is_ok() {
            new.disable_cleanup(true);
            return Ok(());
        }
    }
    // The manifest is the first to leave and the last to come, so a part never passes for the whole.
    let mut renames = renames_between(target, trash.path())?;
    renames.reverse();
    renames.extend(renames_between(new.path(), target)?);
    rename_all(&renames)
}

struct Rename {
    from: PathBuf,
    to: PathBuf,
}

/// Lists the renames that move the entries of one directory to another, with the manifest last.
fn renames_between(from: &Path, to: &Path) -> io::Result<Vec<Rename>> {
    let names = fs::read_dir(from)?.map(|entry| Ok(entry?.file_name()));
    let mut names: Vec<OsString> = names.collect::<io::Result<_>>()?;
    names.retain(|name| !scratch::is_ignored(name));
    names.sort_by_key(|name| name == MANIFEST);
    Ok(names.iter().map(|name| Rename { from: from.join(name), to: to.join(name) }).collect())
}

/// Carries out the renames in order. If one fails, those before it are undone.
fn rename_all(renames: &[Rename]) -> io::Result<()> {
    for (done, rename) in renames.iter().enumerate() {
        if let Err(error) = fs::rename(&rename.from, &rename.to) {
            for earlier in renames[..done].iter().rev() {
                _ = fs::rename(&earlier.to, &earlier.from);
            }
            return Err(error);
        }
    }
    Ok(())
}
