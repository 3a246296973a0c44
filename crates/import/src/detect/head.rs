//! The first part of a file, which is the evidence of its format.

use hopwatch_settings::{Diagnostic, Place, Source};

use crate::Read;
use crate::table::rows::is_comment;

/// Most files end before these limits. In a longer one, the reader checks the rest.
const MOST_LINES: usize = 20_000;
const MOST_BYTES: usize = 1 << 20;
/// Telltale marks are looked for in so many lines.
const MARKED_LINES: usize = 200;

pub(super) struct HeadLine {
    pub(super) number: usize,
    pub(super) text: String,
}

pub(super) struct Head {
    /// The lines that are not blank, comments too.
    pub(super) lines: Vec<HeadLine>,
    /// Whether the file ends with them.
    pub(super) is_whole: bool,
    /// The first line that is not a comment.
    pub(super) start: Place,
}

impl Head {
    pub(super) fn read(source: &Source) -> Read<Self> {
        let mut reader = source.lines()?;
        let mut lines = Vec::new();
        let mut bytes = 0;
        let mut start = None;
        let mut is_whole = false;
        while start.is_none() || (lines.len() < MOST_LINES && bytes < MOST_BYTES) {
            let Some(line) = reader.next_raw()? else {
                is_whole = true;
                break;
            };
            let text = line.text.trim();
            if text.is_empty() || (text.starts_with('#') && lines.len() >= MOST_LINES / 2) {
                continue;
            }
            if !text.starts_with('#') {
                start.get_or_insert_with(|| line.place_of(text));
            }
            bytes += text.len();
            lines.push(HeadLine { number: line.number, text: line.text.to_owned() });
        }
        let start = start.ok_or_else(|| {
            Diagnostic::error(
                Place::line(&source.name, 1),
                "this file is empty, or has only comments",
            )
        })?;
        Ok(Self { lines, is_whole, start })
    }

    /// The first lines that are not `#` comments, without the spaces around them. There is at least one.
    pub(super) fn first_lines(&self) -> Vec<&str> {
        let lines = self.lines.iter().map(|line| line.text.trim());
        lines.filter(|line| !line.starts_with('#')).take(MARKED_LINES).collect()
    }

    /// The lines that are no kind of comment, and hold more than separators.
    pub(super) fn data_lines(&self) -> impl Iterator<Item = &HeadLine> {
        let is_empty =
            |text: &str| text.chars().all(|it| it.is_whitespace() || ",;|\"".contains(it));
        self.lines.iter().filter(move |line| !is_comment(&line.text) && !is_empty(&line.text))
    }
}
