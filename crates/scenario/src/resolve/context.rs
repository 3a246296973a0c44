//! What the parts of the resolver share, and the checks that they all make.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::path::Path;

use hopwatch_net::{Duration, NodeId, Seed};

use crate::diagnostic::{Checked, Problem, suggest};
use crate::format::NodeRef;
use crate::import::Names;
use crate::text::{Text, read_bytes};
use crate::units::Time;

/// Warns of each listed key of `$table`, and takes it out, unless `$kind` matches the key's pattern.
macro_rules! keep_only_for {
    ($cx:expr, $name:expr, $table:expr, $kind:expr, $because:expr; $($key:ident: $kinds:pat,)*) => {$(
        if !matches!($kind, $kinds) {
            $cx.unused(&format!("{}.{}", $name, stringify!($key)), &mut $table.$key, $because);
        }
    )*};
}

/// A file that a scenario names.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) written_path: String,
    /// Where a run directory keeps its copy.
    pub stored_path: String,
    pub bytes: Vec<u8>,
}

pub(super) struct Context<'a> {
    directory: &'a Path,
    pub(super) seed: Seed,
    pub(super) duration: Duration,
    pub(super) names: Names,
    pub(super) inputs: Vec<Input>,
    pub(super) warnings: Vec<Problem>,
}

impl<'a> Context<'a> {
    pub(super) fn new(directory: &'a Path, seed: Seed, duration: Duration) -> Self {
        Self {
            directory,
            seed,
            duration,
            names: Names::default(),
            inputs: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn warn(&mut self, key: &str, message: impl Into<String>, help: impl Into<String>) {
        self.warnings.push(Problem::new(key, message, help));
    }

    /// If `value` is written, takes it out and warns that it has no effect `because` of something.
    pub(super) fn unused<T>(&mut self, key: &str, value: &mut Option<T>, because: &str) {
        if value.take().is_some() {
            self.warnings.push(
                Problem::new(key, format!("`{key}` has no effect {because}"), "remove it")
                    .at_name(),
            );
        }
    }

    /// Reads the file that `key` names, and keeps it for the run directory.
    pub(super) fn read(&mut self, key: &str, written_path: &str) -> Checked<Text> {
        let path = self.directory.join(written_path);
        let bytes = read_bytes(&path).map_err(|error| {
            let help = "correct the path; a relative one starts at the scenario file's directory";
            Problem::new(key, format!("cannot read `{}`: {error}", path.display()), help)
        })?;
        let mut text = Text::decode(&path.display().to_string(), &bytes)?;
        self.warnings.extend(text.warning.take().map(Problem::Elsewhere));
        if self.inputs.iter().all(|input| input.written_path != written_path) {
            let stored_path = self.unused_stored_path(&path);
            self.inputs.push(Input { written_path: written_path.to_owned(), stored_path, bytes });
        }
        Ok(text)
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

    pub(super) fn node(&self, key: &str, id: &NodeRef) -> Checked<NodeId> {
        self.find_node(id)
            .map_err(|help| Problem::new(key, format!("unknown node `{}`", id.0), help))
    }

    /// The error is the remedy.
    pub(super) fn find_node(&self, NodeRef(id): &NodeRef) -> Result<NodeId, String> {
        self.names.get_index_of(id).map(|number| NodeId(number as u32)).ok_or_else(|| {
            let first = self.names.first().and_then(|name| name.parse::<u64>().ok()).unwrap_or(0);
            if self
                .names
                .iter()
                .zip(first..=u64::MAX)
                .all(|(name, number)| *name == number.to_string())
            {
                return format!(
                    "the nodes are numbered from {first} to {}",
                    self.names[self.names.len() - 1]
                );
            }
            suggest(id, &self.names.iter().map(String::as_str).collect::<Vec<_>>())
        })
    }

    pub(super) fn name(&self, node: NodeId) -> &str {
        &self.names[node.index()]
    }
}

/// `example` completes "add ...".
pub(super) fn required<T: Clone>(key: &str, value: &Option<T>, example: &str) -> Checked<T> {
    value
        .clone()
        .ok_or_else(|| Problem::new(key, format!("`{key}` is missing"), format!("add {example}")))
}

pub(super) fn within<T: PartialOrd + Debug>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Checked<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    let help = format!("use a value from {:?} to {:?}", range.start(), range.end());
    Err(Problem::new(key, format!("`{key}` cannot be {value:?}"), help))
}

pub(super) fn positive(key: &str, time: Time) -> Checked<Duration> {
    at_least(key, time, Duration::from_nanos(1))
}

pub(super) fn at_least(key: &str, time: Time, shortest: Duration) -> Checked<Duration> {
    if time.0 >= shortest {
        return Ok(time.0);
    }
    Err(Problem::new(
        key,
        format!("`{key}` cannot be {time}"),
        format!("use at least \"{shortest}\""),
    ))
}
