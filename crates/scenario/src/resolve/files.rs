//! The files that a scenario names: each is read once, and kept for the run directory.

use std::path::Path;

use hopwatch_net::{CapacityTrace, LossTrace};
use rustc_hash::FxHashMap;

use super::context::Context;
use crate::diagnostic::{Checked, Diagnostic, Place, Problem};
use crate::import::{self, Content, Format, Import, Notes, Role};
use crate::text::Source;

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
    /// By their written paths. Many links may share one.
    pub(super) capacities: FxHashMap<String, CapacityTrace>,
    pub(super) losses: FxHashMap<String, LossTrace>,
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

    fn open(&mut self, key: &str, written_path: &str) -> Checked<Source> {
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

impl Context<'_> {
    /// Reads the file that `key` names. `take` gives its content, if that is of the wanted kind.
    /// The notes are blank, for what the caller has to say about the file.
    pub(super) fn import<T>(
        &mut self,
        key: &str,
        path: &str,
        role: Role,
        take: impl FnOnce(Content) -> Option<T>,
    ) -> Checked<(T, Notes)> {
        let source = self.files.open(key, path)?;
        let Import { format, content, notes } = import::read(&source, Some(role))?;
        let content = take(content).ok_or_else(|| wrong_kind(&source, format, role))?;
        self.adopt(&notes);
        Ok((content, Notes::new(&source.name)))
    }

    pub(super) fn adopt(&mut self, notes: &Notes) {
        self.warnings.extend(notes.warnings().into_iter().map(Problem::Elsewhere));
    }

    pub(super) fn load_capacity(&mut self, key: &str, path: &str) -> Checked<()> {
        if !self.files.capacities.contains_key(path) {
            let take =
                |content| if let Content::Capacity(trace) = content { Some(trace) } else { None };
            let (trace, _) = self.import(key, path, Role::Capacity, take)?;
            self.files.capacities.insert(path.to_owned(), trace);
        }
        Ok(())
    }

    pub(super) fn load_loss(&mut self, key: &str, path: &str) -> Checked<()> {
        if !self.files.losses.contains_key(path) {
            let take =
                |content| if let Content::Loss(trace) = content { Some(trace) } else { None };
            let (trace, _) = self.import(key, path, Role::Loss, take)?;
            self.files.losses.insert(path.to_owned(), trace);
        }
        Ok(())
    }
}

fn wrong_kind(source: &Source, format: Format, wanted: Role) -> Problem {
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
