//! The files that a scenario names: each is read once, and kept for the run directory.

use std::path::Path;

use hopwatch_net::{CapacityTrace, LossTrace};
use rustc_hash::FxHashMap;

use hopwatch_import::{Format, Hints, Role};
use hopwatch_settings::{Checked, Diagnostic, Place, Problem, Source};

/// A file that a scenario names.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) written_path: String,
    /// Where a run directory keeps its copy.
    pub stored_path: String,
    pub source: Source,
}

pub(super) struct Files<'a> {
    directory: &'a Path,
    pub(super) inputs: Vec<Input>,
    /// By their written paths and what is said of their formats. Many links may share one.
    pub(super) capacities: FxHashMap<(String, Hints), CapacityTrace>,
    pub(super) losses: FxHashMap<(String, Hints), LossTrace>,
}

impl<'a> Files<'a> {
    pub(super) fn new(directory: &'a Path) -> Self {
        Self {
            directory,
            inputs: Vec::new(),
            capacities: FxHashMap::default(),
            losses: FxHashMap::default(),
        }
    }

    /// Opens the file that `key` names, unless it is open already.
    pub(super) fn open(&mut self, key: &str, written_path: &str) -> Checked<Source> {
        if let Some(input) = self.inputs.iter().find(|input| input.written_path == written_path) {
            return Ok(input.source.clone());
        }
        let path = self.directory.join(written_path);
        let source = Source::open(&path).map_err(|error| {
            let help = "correct the path; a relative one starts at the scenario file's directory";
            Problem::new(key, format!("cannot read `{}`: {error}", path.display()), help)
        })?;
        let stored_path = self.unused_stored_path(&path);
        self.inputs.push(Input {
            written_path: written_path.to_owned(),
            stored_path,
            source: source.clone(),
        });
        Ok(source)
    }

    /// A path for the copy of a file in a run directory.
    ///
    /// Only characters that every file system takes, and no two names that differ only in case.
    fn unused_stored_path(&self, path: &Path) -> String {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && !".-_".contains(c), "_");
        let is_free = |path: &String| {
            self.inputs.iter().all(|input| !input.stored_path.eq_ignore_ascii_case(path))
        };
        Some(format!("inputs/{name}"))
            .filter(is_free)
            .unwrap_or_else(|| format!("inputs/{}~{name}", self.inputs.len()))
    }
}

/// The problem of a file whose format is of no use to the key that names it.
pub(super) fn wrong_kind(source: &Source, format: Format, wanted: Role) -> Problem {
    let (_, description, role) = format.describe();
    let (lack, role) = match (format, wanted) {
        (Format::OneEvents, Role::Topology) => (" with no contacts", Role::Traffic),
        (Format::OneEvents, Role::Traffic) => (" with no whole messages", Role::Topology),
        _ => ("", role),
    };
    let message = format!("this is {description}{lack}, which `{}` cannot use", wanted.key());
    let error = Diagnostic::error(Place::line(&source.name, 1), message);
    error.help(format!("such a file belongs in `{}`", role.key())).into()
}
