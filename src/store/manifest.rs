//! `manifest.json`, which says what a directory holds and lists its files with their checksums.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path};

use hopwatch_metrics::{FORMAT_VERSION, MODEL_VERSION};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub(super) const MANIFEST: &str = "manifest.json";

/// What a directory holds.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Run,
    Theory,
    Paper,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Theory => "theory",
            Self::Paper => "paper",
        }
    }

    fn stamp(self) -> String {
        format!("hopwatch {}", self.name())
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    kind: String,
    format: u32,
    pub(super) model: u32,
    pub(super) version: String,
    /// SHA-256 by path, with `/` between directories.
    pub(super) files: BTreeMap<String, String>,
}

/// What every format version has in common.
#[derive(Deserialize)]
struct Stamp {
    kind: String,
    format: u32,
}

impl Manifest {
    /// Lists what is in `directory` now, and adds itself.
    pub(super) fn write(directory: &Path, kind: Kind) -> io::Result<()> {
        let files = files_in(directory)?
            .into_iter()
            .map(|name| checksum(&directory.join(&name)).map(|sum| (name, sum)));
        let manifest = Self {
            kind: kind.stamp(),
            format: FORMAT_VERSION,
            model: MODEL_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            files: files.collect::<io::Result<_>>()?,
        };
        fs::write(directory.join(MANIFEST), serde_json::to_string_pretty(&manifest)? + "\n")
    }

    /// The error is a clause about the directory.
    pub(super) fn read(directory: &Path, kind: Kind) -> Result<Self, String> {
        let text = fs::read(directory.join(MANIFEST))
            .map_err(|error| format!("`{MANIFEST}` cannot be read: {error}"))?;
        let damaged = |error| format!("`{MANIFEST}` is damaged: {error}");
        let stamp: Stamp = serde_json::from_slice(&text).map_err(damaged)?;
        if stamp.kind != kind.stamp() {
            return Err(format!("its `{MANIFEST}` is not that of a {}", kind.name()));
        }
        if stamp.format > FORMAT_VERSION {
            return Err(format!(
                "it has format {}, which needs a later hopwatch; this one reads {FORMAT_VERSION}",
                stamp.format
            ));
        }
        let manifest: Self = serde_json::from_slice(&text).map_err(damaged)?;
        let is_inside = |name: &&String| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        match manifest.files.keys().find(|name| !is_inside(name)) {
            Some(name) => {
                Err(format!("`{MANIFEST}` is damaged: {name:?} is outside the directory"))
            }
            None => Ok(manifest),
        }
    }
}

/// Everything below `directory` that is not itself a directory, as the manifest spells it.
pub(super) fn files_in(directory: &Path) -> io::Result<Vec<String>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            files.extend(files_in(&entry.path())?.into_iter().map(|file| format!("{name}/{file}")));
        } else {
            files.push(name);
        }
    }
    files.sort();
    Ok(files)
}

pub(super) fn checksum(path: &Path) -> io::Result<String> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            length => hasher.update(&buffer[..length]),
        }
    }
}
