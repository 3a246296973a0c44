//! The library's way in.

use std::path::Path;

use hopwatch_scenario::Document;

use crate::bundled::Bundled;
use crate::simulation::Simulation;
use crate::{Error, Summary};

/// A scenario as written, with any overrides. It is checked when it is run.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) document: Document,
}

impl Scenario {
    /// Reads a scenario file. Paths in it start at its directory.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { document: Document::read(path.as_ref())? })
    }

    /// Reads a scenario from TOML text. Paths in it start at the current directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        Self::named("scenario", toml)
    }

    /// One of the scenarios that `hopwatch new` lists.
    pub fn bundled(name: &str) -> Result<Self, Error> {
        let bundled = Bundled::find(name)?;
        Self::named(&format!("{}.toml (bundled)", bundled.name), bundled.text)
    }

    /// Overrides a dotted key such as `link.loss` or `flow.0.payload`, as `--set` does.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self, Error> {
        self.document.set(key, &value.to_string())?;
        Ok(self)
    }

    /// Checks the scenario and the files that it names, and returns the warnings.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        Ok(self.document.resolve()?.warnings.iter().map(ToString::to_string).collect())
    }

    /// Runs the scenario on this thread. The same scenario and seed always give the same results.
    pub fn run(&self) -> Result<Summary, Error> {
        let plan = self.document.resolve()?.plan;
        let mut simulation = Simulation::new(&plan);
        while simulation.advance(None) {}
        Ok(simulation.finish(None).summary)
    }

    fn named(name: &str, toml: &str) -> Result<Self, Error> {
        Ok(Self { document: Document::parse(name, toml.as_bytes(), Path::new(""))? })
    }
}
