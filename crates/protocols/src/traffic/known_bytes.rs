//! The bytes of every TCP stream. Both ends know them, so the reader can check each one.
//!
//! They are lines of seven digits, which count from 0 to 8,190 and then start again.

use std::ops::Range;
use std::sync::LazyLock;

use hopwatch_stack::MAX_PAYLOAD;

/// A prime, so that a segment in the wrong place is all but sure to show.
const LINES: usize = 8191;
const LINE_BYTES: usize = 8;
const PERIOD: usize = LINES * LINE_BYTES;

/// One period and one more segment, so that every segment is a slice of it.
static TEXT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut text = Vec::with_capacity(PERIOD + MAX_PAYLOAD);
    for number in 0..LINES {
        text.extend_from_slice(&line(number));
    }
    text.extend_from_within(..MAX_PAYLOAD);
    text
});

/// With `format!`, making the text would take a sixth of a short run's time.
fn line(number: usize) -> [u8; LINE_BYTES] {
    let digit = |place: usize| b'0' + (number / place % 10) as u8;
    [b'0', b'0', b'0', digit(1000), digit(100), digit(10), digit(1), b'\n']
}

/// The bytes at these offsets of a stream. They may be no more than one segment's.
pub(super) fn at(offsets: Range<u64>) -> &'static [u8] {
    let start = (offsets.start % PERIOD as u64) as usize;
    &TEXT[start..start + (offsets.end - offsets.start) as usize]
}

/// Whether `bytes` are what a stream holds from `offset` on.
pub(super) fn are_at(offset: u64, bytes: &[u8]) -> bool {
    TEXT[(offset % PERIOD as u64) as usize..].starts_with(bytes)
}
