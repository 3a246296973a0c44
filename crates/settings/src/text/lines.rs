//! A file as a stream of decoded lines.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::source::too_large;
use super::{Source, span_of};
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::{MAX_DOCUMENT_BYTES, MAX_FILE_BYTES};

/// Deflate cannot shrink anything by more than this.
const BEST_COMPRESSION: u64 = 1032;
/// How many bytes are needed to tell the files below.
const MAGIC_BYTES: u64 = 16;
const UNPACK: &str = "unpack it, or export it as CSV; only gzip is read as it is";
const EXPORT: &str = "export the table that you want as CSV";
const CAPTURE: &str =
    "list its flows in a table with src,dst,start_s,stop_s,packets_per_s,payload_bytes";
const DOCUMENT: &str = "name a file with the data that it shows, such as a table in CSV";
/// The first bytes of common files that are not text, each with what to call such a file and what
/// to do about it.
const FOREIGN_FILES: &[(&[u8], &str, &str)] = &[
    (b"PK\x03\x04", "a zip archive or a spreadsheet", UNPACK),
    (b"BZh9", "compressed with bzip2", UNPACK),
    (b"\xfd7zX", "compressed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet", EXPORT),
    (b"\xd4\xc3\xb2\xa1", "a packet capture (pcap)", CAPTURE),
    (b"\xa1\xb2\xc3\xd4", "a packet capture (pcap)", CAPTURE),
    (b"\x4d\x3c\xb2\xa1", "a packet capture (pcap)", CAPTURE),
    (b"\xa1\xb2\x3c\x4d", "a packet capture (pcap)", CAPTURE),
    (
        b"\0\0\x27\x0a",
        "a shapefile",
        "convert it with `ogr2ogr -f GeoJSON -t_srs EPSG:4326 places.geojson FILE`",
    ),
    (b"SQLite format 3", "an SQLite database or a GeoPackage", EXPORT),
    (b"MATLAB 5.0 MAT", "a MAT-file of MATLAB", EXPORT),
    (b"MATLAB 7.3 MAT", "a MAT-file of MATLAB", EXPORT),
    (b"\x80\x02", "a Python pickle", EXPORT),
    (b"\x80\x03", "a Python pickle", EXPORT),
    (b"\x80\x04", "a Python pickle", EXPORT),
    (b"\x80\x05", "a Python pickle", EXPORT),
    (b"\x93NUMPY", "a NumPy array", EXPORT),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"PAR1\x15", "a Parquet file", EXPORT),
    (b"%PDF-", "a PDF document", DOCUMENT),
    (b"\x89PNG", "a picture", DOCUMENT),
    (b"\xff\xd8\xff", "a picture", DOCUMENT),
];
/// The first bytes of pcapng could be blank lines, so it is told by its mark of byte order too.
const PCAPNG_MARKS: [&[u8]; 2] = [b"\x4d\x3c\x2b\x1a", b"\x1a\x2b\x3c\x4d"];

/// Reads a file line by line, undoing gzip and decoding its text to UTF-8.
pub struct Lines<'s> {
    file: &'s str,
    reader: BufReader<Box<dyn Read>>,
    is_zipped: bool,
    is_utf16: bool,
    number: usize,
    text: String,
    /// The last line ended in a carriage return, which a line feed may follow.
    after_return: bool,
    /// The warning that the file is read as Windows-1252, once a letter has depended on that guess.
    guess: Option<Diagnostic>,
}

/// One line of a file, with its number counted from 1.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub file: &'a str,
    pub number: usize,
    pub text: &'a str,
}

/// The first bytes, and a reader that still has them.
fn peek(mut reader: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    reader.by_ref().take(MAGIC_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

/// Returns what a file with these first bytes is and what to do about it, if it is not text.
fn foreign_file(start: &[u8]) -> Option<(&'static str, &'static str)> {
    let has_mark = start.get(8..12).is_some_and(|mark| PCAPNG_MARKS.contains(&mark));
    if start.starts_with(b"\n\r\r\n") && has_mark {
        return Some(("a packet capture (pcapng)", CAPTURE));
    }
    let (_, kind, remedy) = FOREIGN_FILES.iter().find(|(magic, ..)| start.starts_with(magic))?;
    Some((kind, remedy))
}

/// Builds the error for a file that cannot be read or decompressed.
fn unreadable(place: Place, is_zipped: bool, error: &io::Error) -> Diagnostic {
    let verb = if is_zipped { "decompress this gzip file" } else { "read this file" };
    let diagnostic = Diagnostic::error(place, format!("cannot {verb}: {error}"));
    if error.kind() == io::ErrorKind::Other {
        diagnostic
    } else {
        diagnostic.help("check that it was copied or downloaded whole")
    }
}

impl Source {
    /// Starts to read its lines, whatever its compression and encoding.
    pub fn lines(&self) -> Result<Lines<'_>, Diagnostic> {
        Lines::new(self)
    }
}

/// Opens a gzip file for reading. One that could exceed the size limit is first decompressed and
/// discarded, which refuses an oversized file much sooner than parsing it would.
fn unzip(source: &Source) -> io::Result<Box<dyn Read>> {
    if source.len() * BEST_COMPRESSION > MAX_FILE_BYTES {
        let mut all = MultiGzDecoder::new(source.reader()?).take(MAX_FILE_BYTES + 1);
        // Damage is reported later, with the line that it strikes.
        if io::copy(&mut all, &mut io::sink()).is_ok_and(|length| length > MAX_FILE_BYTES) {
            return Err(too_large());
        }
    }
    Ok(Box::new(MultiGzDecoder::new(source.reader()?)))
}

impl<'s> Lines<'s> {
    /// Opens `source`, and detects its compression and encoding from its first bytes.
    fn new(source: &'s Source) -> Result<Self, Diagnostic> {
        let place = || Place::line(&source.name, 1);
        let (mut start, mut reader) =
            source.reader().and_then(peek).map_err(|error| unreadable(place(), false, &error))?;
        let is_zipped = start.starts_with(&[0x1f, 0x8b]);
        if is_zipped {
            (start, reader) =
                unzip(source).and_then(peek).map_err(|error| unreadable(place(), true, &error))?;
        }
        if let Some((kind, remedy)) = foreign_file(&start) {
            return Err(Diagnostic::error(
                place(),
                format!("this is not a text file: it is {kind}"),
            )
            .help(remedy));
        }
        // Every format here starts in ASCII, so a zero among the first two bytes betrays UTF-16.
        let utf16 = match start[..] {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
            _ => None,
        };
        if utf16.is_some() {
            reader = Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(reader));
        }
        Ok(Self {
            file: &source.name,
            reader: BufReader::with_capacity(source.len().clamp(1 << 10, 1 << 16) as usize, reader),
            is_zipped,
            is_utf16: utf16.is_some(),
            number: 0,
            text: String::new(),
            after_return: false,
            guess: None,
        })
    }

    pub fn file(&self) -> &'s str {
        self.file
    }

    /// Returns a warning if the file is not UTF-8 and a letter in it had to be guessed.
    pub fn warning(&self) -> Option<Diagnostic> {
        self.guess.clone()
    }

    /// The line that was read last, as it is.
    pub fn current(&self) -> Line<'_> {
        Line { file: self.file, number: self.number.max(1), text: &self.text }
    }

    /// Returns the next line with its spaces, even if it is blank or a comment.
    pub fn next_raw(&mut self) -> Result<Option<Line<'_>>, Diagnostic> {
        Ok(self.advance()?.then(|| self.current()))
    }

    /// The next line that is neither blank nor a `#` comment, without the spaces around it.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, Diagnostic> {
        while self.advance()? {
            if !matches!(self.text.trim_start().as_bytes(), [] | [b'#', ..]) {
                return Ok(Some(Line { text: self.text.trim(), ..self.current() }));
            }
        }
        Ok(None)
    }

    /// Reads and decodes the next line into `self.text`. Returns false at the end of the file.
    fn advance(&mut self) -> Result<bool, Diagnostic> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        let found = self.read_line(&mut bytes).map_err(|error| {
            unreadable(Place::line(self.file, self.number + 1), self.is_zipped, &error)
        })?;
        if !found {
            return Ok(false);
        }
        self.number += 1;
        // Files that were joined have a byte-order mark further down too. DOS ends one with Ctrl-Z.
        while bytes.starts_with("\u{feff}".as_bytes()) {
            bytes.drain(..3);
        }
        bytes.pop_if(|last| *last == 0x1a);
        self.text =
            String::from_utf8(bytes).unwrap_or_else(|error| self.guess_letters(error.as_bytes()));
        // Text from a web page or a word processor has these where it shows ordinary spaces.
        if !self.text.is_ascii() {
            self.text = self.text.replace('\u{a0}', " ");
        }
        if memchr::memchr(0, self.text.as_bytes()).is_some()
            || (self.is_utf16 && self.text.contains('\u{fffd}'))
        {
            return Err(Diagnostic::error(
                Place::line(self.file, self.number),
                "this is not a text file, or it is damaged",
            )
            .help("save it as plain text in UTF-8"));
        }
        Ok(true)
    }

    /// Appends the bytes up to the next LF, CR or CRLF to `line`. Returns false at the end of the
    /// file.
    fn read_line(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok(!line.is_empty());
            }
            let skipped = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = memchr::memchr2(b'\n', b'\r', &buffer[skipped..]).map(|end| skipped + end);
            line.extend_from_slice(&buffer[skipped..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if line.len() > MAX_DOCUMENT_BYTES {
                return Err(io::Error::other("this line is longer than the limit of 256 MiB"));
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// Decodes a line that is not UTF-8 as Windows-1252, and keeps a warning about it. The micro
    /// sign and the no-break space need none, as they are the same in every Western code page.
    fn guess_letters(&mut self, bytes: &[u8]) -> String {
        let text = WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
        if let Some(at) = text.find(|c: char| !c.is_ascii() && c != 'µ' && c != '\u{a0}') {
            self.guess.get_or_insert_with(|| {
                let place = Place::in_line(self.file, self.number, &text, at..at + 1);
                Diagnostic::warning(place, "this file is not UTF-8, so it is read as Windows-1252")
                    .help("if letters look wrong, save it as UTF-8")
            });
        }
        text
    }
}

impl Line<'_> {
    pub fn place(&self) -> Place {
        self.place_of(self.text)
    }

    /// The place of `part`, which must be a slice of the text.
    pub fn place_of(&self, part: &str) -> Place {
        Place::in_line(self.file, self.number, self.text, span_of(part, self.text))
    }

    /// Builds an error that underlines `part`, which must be a slice of the text.
    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.place_of(part), message)
    }
}
