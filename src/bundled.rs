//! The scenarios of `scenarios/`, built into the program.

use hopwatch_settings::suggest;

use crate::error::{Error, Result};

/// A scenario that is built into the program.
pub(crate) struct Bundled {
    /// The file's name without `.toml`.
    pub(crate) name: &'static str,
    /// The file's contents.
    pub(crate) text: &'static str,
}

/// Makes a list of [`Bundled`] scenarios by including the named files of `scenarios/`.
macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(Bundled { name: $name, text: include_str!(concat!("../scenarios/", $name, ".toml")) }),*]
    };
}

/// All bundled scenarios, in the order that suits a newcomer.
pub(crate) const ALL: &[Bundled] = bundle![
    "mesh",
    "chain",
    "queue",
    "download",
    "failover",
    "manet",
    "black-hole",
    "black-hole-defended",
    "defences",
    "classic-study",
    "manet-evolution",
    "game-fixed-mix",
    "game-well-mixed",
    "game-rewiring",
    "private-opinions",
    "tunnel",
    "hosts"
];

impl Bundled {
    /// Finds a scenario by its name, which may end in `.toml`. The error lists the names.
    pub(crate) fn find(name: &str) -> Result<&'static Self> {
        let name = name.strip_suffix(".toml").unwrap_or(name);
        ALL.iter().find(|scenario| scenario.name == name).ok_or_else(|| {
            let help = suggest(name, &ALL.iter().map(|scenario| scenario.name).collect::<Vec<_>>());
            Error::bad_input(format!("no bundled scenario is called `{name}`; {help}"))
        })
    }

    /// Returns the first line of the scenario's opening comment.
    pub(crate) fn description(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }
}
