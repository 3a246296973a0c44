//! What DOT and hand-edited JSON share: strings in double quotes, and comments, which are
//! `// ...`, `# ...` and `/* ... */`.

/// Returns the length in bytes of the comment that `text` starts with, if it starts with one that
/// ends.
pub(super) fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") || text.starts_with('#') {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    let inside = text.strip_prefix("/*")?;
    Some(inside.find("*/")? + "/**/".len())
}

/// Returns `text` without the spaces and comments at its start.
pub(super) fn skip_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    while let Some(length) = comment_length(rest) {
        rest = rest[length..].trim_start();
    }
    rest
}

/// Returns the length of the quoted string that `text` starts with, if that string ends.
pub(super) fn quoted_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return Some(at + 1);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}
