//! What a reader has to say besides the content: what it skipped or assumed, and what it counted.

use serde_json::{Map, Value};

use hopwatch_settings::{Diagnostic, Place};

/// The warnings and statistics that are gathered while one file is read.
pub struct Notes {
    file: String,
    /// The warning that the file's encoding had to be guessed, if it had.
    pub(super) encoding: Option<Diagnostic>,
    /// The warning that the file's format had to be guessed, if it had.
    guess: Option<Diagnostic>,
    oddities: Vec<Oddity>,
    /// Figures of this format alone, which `inspect` shows.
    pub details: Map<String, Value>,
}

/// Something that a file may do many times, and where it first did.
struct Oddity {
    /// What the reader does about it. This is the warning's help, and tells one oddity from
    /// another.
    treatment: &'static str,
    place: Place,
    message: String,
    count: usize,
}

impl Notes {
    pub fn new(file: &str) -> Self {
        Self {
            file: file.to_owned(),
            encoding: None,
            guess: None,
            oddities: Vec::new(),
            details: Map::new(),
        }
    }

    pub fn line(&self, number: usize) -> Place {
        Place::line(&self.file, number)
    }

    /// Adds a warning, with `treatment` saying what the reader does about it. Warnings with the
    /// same treatment are merged, so only the first calls `first` for its place and message.
    pub fn warn(&mut self, treatment: &'static str, first: impl FnOnce() -> (Place, String)) {
        match self.oddities.iter_mut().find(|known| known.treatment == treatment) {
            Some(known) => known.count += 1,
            None => {
                let (place, message) = first();
                self.oddities.push(Oddity { treatment, place, message, count: 1 });
            }
        }
    }

    /// Adds a warning about a whole line, in the way of [`warn`](Self::warn).
    pub fn warn_at(
        &mut self,
        line: usize,
        treatment: &'static str,
        message: impl FnOnce() -> String,
    ) {
        let file = self.file.clone();
        self.warn(treatment, || (Place::line(&file, line), message()));
    }

    pub(crate) fn warn_of_guess(&mut self, warning: Diagnostic) {
        self.guess = Some(warning);
    }

    /// Adds the guess at the file's format to an error, as a wrong guess may be its real cause.
    pub(crate) fn mention_guess(&self, error: Diagnostic) -> Diagnostic {
        match &self.guess {
            Some(guess) => error.followed_by(guess),
            None => error,
        }
    }

    pub(crate) fn has_guess(&self) -> bool {
        self.guess.is_some()
    }

    /// Records a figure for `inspect` to show.
    pub fn detail(&mut self, name: &str, value: impl serde::Serialize) {
        self.details.insert(name.to_owned(), serde_json::json!(value));
    }

    /// Returns the warnings, each with a count of the others like it.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |Oddity { treatment, place, message, count }: &Oddity| {
            let more = if *count > 1 {
                format!(" (and {} more like it)", count - 1)
            } else {
                String::new()
            };
            Diagnostic::warning(place.clone(), format!("{message}{more}")).help(*treatment)
        };
        self.guess
            .iter()
            .chain(&self.encoding)
            .cloned()
            .chain(self.oddities.iter().map(warning))
            .collect()
    }
}
