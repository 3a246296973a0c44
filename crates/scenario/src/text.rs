//! The one way in for all text: whatever the compression, encoding and line ends.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use crate::diagnostic::{Diagnostic, Place};
use crate::limits::MAX_FILE_BYTES;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A decoded file, under the name that messages use for it.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) name: String,
    /// With `\n` for every kind of line end.
    pub(crate) content: String,
    pub(crate) warning: Option<Diagnostic>,
}

/// A file's bytes as they are on disk.
pub(crate) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    read_limited(File::open(path)?)
}

fn read_limited(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other("it is larger than the limit of 1 GiB"));
    }
    Ok(bytes)
}

impl Text {
    pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let unzipped = bytes
            .starts_with(&GZIP_MAGIC)
            .then(|| read_limited(MultiGzDecoder::new(bytes)))
            .transpose();
        let unzipped = unzipped.map_err(|error| {
            Diagnostic::error(
                Place::file(name),
                format!("cannot decompress this gzip file: {error}"),
            )
            .help("check that it was copied or downloaded whole")
        })?;
        let bytes = unzipped.as_deref().unwrap_or(bytes);
        let (encoding, mark) =
            Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
        let (content, broken) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let content = if content.contains('\r') {
            content.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            content.into_owned()
        };
        let mut text = Self { name: name.to_owned(), content, warning: None };
        if let Some(at) = text.content.find(|c| c == '\0' || (broken && c == '\u{fffd}')) {
            let line = text.content[..at].matches('\n').count() + 1;
            return Err(Diagnostic::error(
                Place::file(&format!("{name}:{line}")),
                "this is not a text file, or it is damaged",
            )
            .help("save it as plain text in UTF-8"));
        }
        // The units' micro sign is the same in every Western code page; other letters are a guess.
        if let Some(at) = (encoding == WINDOWS_1252).then(|| text.first_guessed_letter()).flatten()
        {
            let warning = Diagnostic::warning(
                text.place(at..at + 1),
                "this file is not UTF-8, so it is read as Windows-1252",
            );
            text.warning = Some(warning.help("if letters look wrong, save it as UTF-8"));
        }
        Ok(text)
    }

    pub(crate) fn place(&self, span: std::ops::Range<usize>) -> Place {
        Place::within(&self.name, &self.content, span)
    }

    /// The place of `part`, which must be a slice of the content.
    pub(crate) fn place_of(&self, part: &str) -> Place {
        let start = part.as_ptr().addr() - self.content.as_ptr().addr();
        self.place(start..start + part.len())
    }

    fn first_guessed_letter(&self) -> Option<usize> {
        self.content.find(|c: char| !c.is_ascii() && c != 'µ')
    }
}

/// Every format here starts in ASCII, so a zero among the first two bytes betrays UTF-16.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=0x7f, 0, ..] => UTF_16LE,
        [0, 1..=0x7f, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn decoded(bytes: &[u8]) -> String {
        Text::decode("file", bytes).unwrap().content
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "a = \"5µs\"\nb\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(text.as_bytes()).unwrap();
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"a = \"5\xb5s\"\nb\n".to_vec(),
            zipped.finish().unwrap(),
        ] {
            assert_eq!(decoded(&bytes), text);
        }
    }

    #[test]
    fn binary_and_cut_files_are_refused_and_a_code_page_is_owned_up_to() {
        assert!(Text::decode("file", b"ab\n\0\0").unwrap_err().to_string().contains("file:2"));
        assert!(Text::decode("file", b"\x1f\x8b\x08").unwrap_err().to_string().contains("gzip"));
        assert!(Text::decode("file", b"M\xfcller").unwrap().warning.is_some());
    }
}
