//! The one way in for all text: whatever the compression, encoding and line ends.
//!
//! A [`Source`] is a file's bytes, [`Lines`] streams them decoded, and a [`Text`] holds them all,
//! for the formats that cannot be read line by line.

mod lines;
mod source;

use std::ops::Range;

pub use self::lines::{Line, Lines};
pub use self::source::Source;
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::{MAX_DOCUMENT_BYTES, MAX_NESTING};

/// A decoded file, under the name that messages use for it.
#[derive(Clone, Debug)]
pub struct Text {
    pub name: String,
    /// The whole text, with `\n` for every kind of line end.
    pub content: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub fn one_line(name: &str, content: String) -> Self {
        Self { name: name.to_owned(), content, line_starts: vec![0] }
    }

    /// Reads all the remaining lines, up to [`MAX_DOCUMENT_BYTES`].
    pub fn read(lines: &mut Lines) -> Result<Self, Diagnostic> {
        let mut text =
            Self { name: lines.file().to_owned(), content: String::new(), line_starts: Vec::new() };
        while let Some(line) = lines.next_raw()? {
            if text.content.len() + line.text.len() > MAX_DOCUMENT_BYTES {
                let message =
                    "this file is larger than the limit of 256 MiB for JSON, GML, DOT and TOML";
                return Err(Diagnostic::error(Place::line(line.file, line.number), message));
            }
            text.line_starts.push(text.content.len());
            text.content.extend([line.text, "\n"]);
        }
        Ok(text)
    }

    /// Returns the place of a range of bytes in the content, with an excerpt of its first line.
    pub fn place(&self, span: Range<usize>) -> Place {
        // The end of the file is shown as the end of its last line.
        let start = span.start.min(self.content.trim_end().len());
        let number = self.line_starts.partition_point(|&line| line <= start).max(1);
        let from = self.line_starts.get(number - 1).copied().unwrap_or(0);
        let line = self.content[from..].split('\n').next().unwrap_or_default();
        Place::in_line(&self.name, number, line, start - from..span.end.saturating_sub(from))
    }

    /// The place of `part`, which must be a slice of the content.
    pub fn place_of(&self, part: &str) -> Place {
        self.place(span_of(part, &self.content))
    }

    /// Returns the number of the line on which `part`, a slice of the content, starts.
    pub fn line_of(&self, part: &str) -> usize {
        let start = span_of(part, &self.content).start;
        self.line_starts.partition_point(|&line| line <= start)
    }
}

/// Returns the range of bytes that `part`, a slice of `whole`, takes up in it.
fn span_of(part: &str, whole: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    start..start + part.len()
}

/// Builds the error for input that is nested deeper than [`MAX_NESTING`].
pub fn too_deep(place: Place) -> Diagnostic {
    Diagnostic::error(
        place,
        format!("this is nested deeper than the limit of {MAX_NESTING} levels"),
    )
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn decoded(bytes: &[u8]) -> Result<(String, bool), String> {
        let source = Source::from_bytes("file", bytes);
        let read = source
            .lines()
            .and_then(|mut lines| Ok((Text::read(&mut lines)?.content, lines.warning().is_some())));
        read.map_err(|error| error.to_string())
    }

    fn zip(bytes: &[u8]) -> Vec<u8> {
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(bytes).unwrap();
        zipped.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "a = \"5µs\"\n\nb\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            format!("{text}\x1a").into_bytes(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"a = \"5\xb5s\"\n\nb\n".to_vec(),
        ] {
            for bytes in [zip(&bytes), bytes] {
                let (content, warned) = decoded(&bytes).unwrap();
                assert_eq!((content.trim_end(), warned), (text.trim_end(), false));
            }
        }
    }

    #[test]
    fn binary_and_cut_files_are_refused_and_a_code_page_is_owned_up_to() {
        assert!(decoded(b"ab\n\0\0").unwrap_err().contains("file:2"));
        assert!(decoded(b"\xff\xfea\0\n\0b").unwrap_err().contains("file:2"));
        assert!(decoded(b"PK\x03\x04rest").unwrap_err().contains("zip archive"));
        let zipped = zip(b"one\ntwo\n");
        let error = decoded(&zipped[..zipped.len() - 3]).unwrap_err();
        assert!(error.contains("gzip") && error.contains("file:"), "{error}");
        assert_eq!(decoded(b"M\xfcller"), Ok(("Müller\n".to_owned(), true)));
    }
}
