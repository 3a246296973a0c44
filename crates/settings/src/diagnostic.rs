//! Errors and warnings about input: what is wrong, where, and what to do.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// A finished message for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    is_warning: bool,
    is_over_limit: bool,
    message: String,
    help: Option<String>,
    /// What the help offers to choose from, each on a line of its own.
    options: Vec<String>,
    place: Place,
}

/// A position in an input: a file, and perhaps a line and a part of that line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    file: String,
    line: Option<usize>,
    /// The line's text, and the bytes of it to underline.
    excerpt: Option<(String, Range<usize>)>,
}

impl Place {
    pub fn file(file: &str) -> Self {
        Self { file: file.to_owned(), line: None, excerpt: None }
    }

    pub fn line(file: &str, number: usize) -> Self {
        Self { line: Some(number), ..Self::file(file) }
    }

    /// Makes the place of the bytes `span` in a line's `text`. A whole file can be one line, so the
    /// excerpt ends soon after the start of `span`.
    pub fn in_line(file: &str, number: usize, text: &str, span: Range<usize>) -> Self {
        const SHOWN: usize = 160;
        const FURTHEST_COLUMN: usize = 1 << 20;
        let boundary = |at: usize| {
            (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
        };
        let start = boundary(span.start);
        let shown = boundary(span.start + SHOWN);
        let excerpt = || (text[..shown].to_owned(), start..boundary(span.end).clamp(start, shown));
        Self { excerpt: (start < FURTHEST_COLUMN).then(excerpt), ..Self::line(file, number) }
    }
}

impl Diagnostic {
    pub fn error(place: Place, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            is_warning: false,
            is_over_limit: false,
            message: message.into(),
            help: None,
            options: Vec::new(),
            place,
        }))
    }

    pub fn warning(place: Place, message: impl Into<String>) -> Self {
        Self::error(place, message).into_warning()
    }

    pub fn into_warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Lists choices under the help.
    pub fn options(mut self, options: Vec<String>) -> Self {
        self.0.options = options;
        self
    }

    /// Adds all that `other` says to the help.
    pub fn followed_by(mut self, other: &Self) -> Self {
        let Details { message, help, options, .. } = &*other.0;
        let lines = std::iter::once(message).chain(help).chain(options).cloned();
        self.0.options.extend(lines);
        self
    }

    /// The help with its options, each on a line. `clean` is applied to each line.
    fn full_help(&self, clean: fn(&str) -> String) -> Option<String> {
        let lines: Vec<_> =
            self.0.help.iter().chain(&self.0.options).map(|line| clean(line)).collect();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    /// Marks the scenario as refused only for its size.
    pub fn over_limit(mut self) -> Self {
        self.0.is_over_limit = true;
        self
    }

    /// Whether the scenario has no mistake, and is refused only for its size.
    pub fn is_over_limit(&self) -> bool {
        self.0.is_over_limit
    }

    /// Adds which point of a sweep it is about, if that has any settings.
    pub fn about(mut self, point: &str) -> Self {
        if !point.is_empty() {
            self.0.message += &format!(" (at {point})");
        }
        self
    }

    /// Formats the message with its excerpt and help. Any part may quote the user, so control
    /// characters are replaced, except for the renderer's own line breaks and colours.
    pub fn render(&self, coloured: bool) -> String {
        let Details { is_warning, message, place, .. } = &*self.0;
        let level = if *is_warning { Level::WARNING } else { Level::ERROR };
        let file = printable(&place.file);
        let group = Group::with_title(level.primary_title(printable(message)));
        let origin = Origin::path(&file);
        let group = match (place.line, &place.excerpt) {
            (Some(number), Some((text, underline))) => {
                let snippet = Snippet::source(text).line_start(number).path(&file);
                group.element(snippet.annotation(AnnotationKind::Primary.span(underline.clone())))
            }
            (Some(number), None) => group.element(origin.line(number)),
            (None, _) => group.element(origin),
        };
        let group = group.elements(self.full_help(printable).map(|help| Level::HELP.message(help)));
        let renderer = if coloured { Renderer::styled() } else { Renderer::plain() };
        // The renderer replaces an excerpt's ASCII controls. Replacing the rest any earlier would
        // move the bytes that are underlined.
        let is_c1_control = |letter: char| letter.is_control() && !letter.is_ascii();
        renderer.render(&[group]).replace(is_c1_control, "\u{fffd}")
    }
}

/// Replaces control characters, so that quoted input cannot drive the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

impl serde::Serialize for Diagnostic {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Details { message, place, .. } = &*self.0;
        let help = self.full_help(str::to_owned);
        serde_json::json!({ "line": place.line, "message": message, "help": help })
            .serialize(serializer)
    }
}

/// A complaint about a key of the scenario. The document knows where that key was written.
#[derive(Clone, Debug)]
pub enum Problem {
    Key {
        key: Vec<String>,
        kind: ProblemKind,
        /// Whether to underline the key's name instead of its value.
        blames_the_name: bool,
        message: String,
        help: Option<String>,
    },
    /// A problem in a file that the scenario names.
    Elsewhere(Diagnostic),
    /// A problem with a scenario whose values are each right, but together too large.
    OverLimit(Box<Problem>),
}

/// Marks the problems whose remedy depends on the rest of the document.
#[derive(Clone, Copy, Debug)]
pub enum ProblemKind {
    UnknownKey,
    /// The table at the problem's key lacks the key with this name.
    MissingKey(&'static str),
    Other,
}

pub type Checked<T> = Result<T, Problem>;

impl Problem {
    /// Makes a problem with the value of `key`, which is dotted, as in `flow.0.payload`.
    pub fn new(key: &str, message: impl Into<String>, help: impl Into<String>) -> Self {
        let key = key.split('.').filter(|part| !part.is_empty()).map(str::to_owned).collect();
        Self::Key {
            key,
            kind: ProblemKind::Other,
            blames_the_name: false,
            message: message.into(),
            help: Some(help.into()),
        }
    }

    pub(crate) fn of_kind(mut self, new_kind: ProblemKind) -> Self {
        if let Self::Key { kind, .. } = &mut self {
            *kind = new_kind;
        }
        self
    }

    /// Points at the key's name instead of its value.
    pub fn at_name(mut self) -> Self {
        if let Self::Key { blames_the_name, .. } = &mut self {
            *blames_the_name = true;
        }
        self
    }

    /// Marks a scenario as refused only for its size.
    pub fn over_limit(self) -> Self {
        Self::OverLimit(Box::new(self))
    }

    /// Puts the problem's key below a dotted key.
    pub fn below(self, parents: &str) -> Self {
        parents.rsplit('.').fold(self, Self::inside)
    }

    /// Puts the problem's key inside one table, whose name may hold dots.
    pub fn inside(mut self, parent: &str) -> Self {
        if let Self::Key { key, .. } = &mut self {
            key.insert(0, parent.to_owned());
        }
        self
    }
}

impl From<Diagnostic> for Problem {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Elsewhere(diagnostic)
    }
}

/// The choice that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |choice: &str| {
        let choice = choice.to_lowercase();
        let prefix_likeness = strsim::jaro_winkler(&word, &choice);
        let edit_likeness = strsim::normalized_damerau_levenshtein(&word, &choice);
        prefix_likeness.min(0.3 + edit_likeness * 1.4) + edit_likeness * 0.1
    };
    let scored = choices.into_iter().map(|choice| (likeness(choice), choice));
    scored
        .filter(|&(score, _)| score > 0.75)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, choice)| choice)
}

/// The remedy for a word that is not among `choices`: the likeliest one, and a list of all.
pub fn suggest(word: &str, choices: &[&str]) -> String {
    const LISTED: usize = 24;
    let mut list = choices
        .iter()
        .take(LISTED)
        .map(|choice| format!("`{choice}`"))
        .collect::<Vec<_>>()
        .join(", ");
    if choices.len() > LISTED {
        list += &format!(" and {} more", choices.len() - LISTED);
    }
    // A word that is as close to several choices, as `802.11n` is, is no slip for any one of them.
    let distance = |choice: &str| strsim::damerau_levenshtein(word, choice);
    let stands_out = |best: &&str| {
        choices.iter().filter(|choice| distance(choice) == distance(best)).count() < 3
            || distance(best) > 1
    };
    match nearest(word, choices.iter().copied()).filter(stands_out) {
        Some(choice) if choices.len() == 1 => format!("did you mean `{choice}`?"),
        Some(choice) => format!("did you mean `{choice}`? The choices are {list}"),
        None => format!("use one of {list}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_get_the_word_that_was_meant() {
        let keys = ["rate", "delay", "jitter", "queue", "retries", "loss"];
        for (slip, meant) in [
            ("los", "loss"),
            ("dealy", "delay"),
            ("Rate", "rate"),
            ("retry", "retries"),
            ("queue_size", "queue"),
        ] {
            assert_eq!(nearest(slip, keys), Some(meant), "{slip}");
        }
        assert_eq!(nearest("bandwidth", keys), None);
    }

    #[test]
    fn a_word_that_is_as_close_to_many_choices_gets_them_all() {
        let standards = ["802.11a", "802.11b", "802.11g"];
        assert_eq!(suggest("802.11n", &standards), "use one of `802.11a`, `802.11b`, `802.11g`");
        assert!(suggest("80211g", &standards).starts_with("did you mean `802.11g`? The choices"));
    }

    #[test]
    fn a_span_inside_a_character_or_past_the_end_still_renders() {
        for span in [1..2, 0..99, 99..100] {
            assert!(
                Diagnostic::error(Place::in_line("f", 2, "µs", span), "bad")
                    .to_string()
                    .contains("f:2:")
            );
        }
    }
}
