//! What can go wrong, and which exit status says so.

use std::path::Path;
use std::{fmt, io};

use hopwatch_scenario::Diagnostic;

/// Bad input, or a failed run or check. Its text names the place, the cause and a remedy.
#[derive(thiserror::Error)]
#[error(transparent)]
pub struct Error(pub(crate) Kind);

/// The message itself, as this is what `unwrap` and a failing test show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Kind {
    #[error(transparent)]
    Scenario(Diagnostic),
    #[error("error: {0}")]
    BadInput(String),
    #[error("error: {0}")]
    Failed(String),
    #[error("interrupted")]
    Interrupted,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self(Kind::BadInput(message.into()))
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self(Kind::Failed(message.into()))
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::failed(format!("cannot write `{}`: {error}", path.display()))
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self.0 {
            Kind::Failed(_) => 1,
            Kind::Scenario(_) | Kind::BadInput(_) => 2,
            Kind::Interrupted => 130,
        }
    }

    pub(crate) fn render(&self, coloured: bool) -> String {
        match &self.0 {
            Kind::Scenario(diagnostic) => diagnostic.render(coloured),
            other => other.to_string(),
        }
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Kind::Scenario(diagnostic))
    }
}
