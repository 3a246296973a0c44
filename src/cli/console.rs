//! Writing to stdout and stderr, which may be closed pipes or full files.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// A reader that has seen enough, such as `head`, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::writing(Path::new("stdout"))(error))
        }
        _ => Ok(()),
    }
}

/// A line on stderr. If that fails, there is nowhere left to say so.
pub(super) fn note(text: &str) {
    _ = writeln!(io::stderr(), "{text}");
}

pub(super) fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

pub(super) fn is_coloured() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub(super) fn warn_of(warnings: &[hopwatch_scenario::Diagnostic]) {
    warnings.iter().for_each(|warning| note(&warning.render(is_coloured())));
}

pub(super) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("only what JSON can hold") + "\n"
}
