//! The words and marks of DOT.

use crate::graph::lexical::{quoted_length, skip_comments};

/// Why some text is not DOT: the slice that is at fault, and the cause.
pub(super) type Fault<'t> = (&'t str, &'static str);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name, a number or a keyword, without quotes.
    Word,
    Quoted,
    /// A string in angle brackets.
    Html,
    Mark,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'t> {
    pub(super) kind: Kind,
    /// The token as it is written, with any quotes.
    pub(super) raw: &'t str,
}

impl Token<'_> {
    /// Returns whether this is the given mark or keyword. Keywords may be in any letter case.
    pub(super) fn is(self, text: &str) -> bool {
        self.raw.eq_ignore_ascii_case(text)
    }

    /// Returns the name or value that the token spells, if it is not a mark.
    pub(super) fn text(self) -> Option<String> {
        let inside = || &self.raw[1..self.raw.len() - 1];
        match self.kind {
            Kind::Word => Some(self.raw.to_owned()),
            Kind::Quoted => Some(inside().replace("\\\n", "").replace("\\\"", "\"")),
            Kind::Html => Some(inside().to_owned()),
            Kind::Mark | Kind::End => None,
        }
    }
}

/// Takes the next token from the start of `rest`.
pub(super) fn take<'t>(rest: &mut &'t str) -> Result<Token<'t>, Fault<'t>> {
    let text = skip_comments(rest);
    let (kind, length) = match text.as_bytes() {
        [] => (Kind::End, 0),
        [b'-', b'-' | b'>', ..] => (Kind::Mark, 2),
        [b'{' | b'}' | b'[' | b']' | b'=' | b';' | b',' | b':' | b'+', ..] => (Kind::Mark, 1),
        [b'"', ..] => (Kind::Quoted, quoted_length(text).ok_or((text, "this string never ends"))?),
        [b'<', ..] => (Kind::Html, html_length(text).ok_or((text, "this `<` has no `>`"))?),
        [b'/', b'*', ..] => return Err((text, "this comment never ends")),
        [b'-', b'0'..=b'9' | b'.', ..] => (Kind::Word, 1 + word_length(&text[1..])),
        _ => (Kind::Word, word_length(text)),
    };
    if kind == Kind::Word && length == 0 {
        return Err((&text[..1], "a name or a value with this character needs double quotes"));
    }
    *rest = &text[length..];
    Ok(Token { kind, raw: &text[..length] })
}

/// Returns the length of the word that `text` starts with. Graphviz would split `10.0.0.1` and
/// `5ms`, but whoever writes them means one word.
fn word_length(text: &str) -> usize {
    let is_letter = |c: char| {
        c.is_ascii_alphanumeric() || "_.".contains(c) || !(c.is_ascii() || c.is_whitespace())
    };
    let length = text.find(|c| !is_letter(c)).unwrap_or(text.len());
    // A minus sign belongs to the word only as that of an exponent, as in `1e-3`.
    let is_mantissa =
        text[..length].strip_suffix(['e', 'E']).is_some_and(|digits| digits.parse::<f64>().is_ok());
    match text[length..].strip_prefix('-').filter(|_| is_mantissa) {
        Some(exponent) if exponent.starts_with(|c: char| c.is_ascii_digit()) => {
            length + 1 + exponent.bytes().take_while(u8::is_ascii_digit).count()
        }
        _ => length,
    }
}

fn html_length(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'<' => depth += 1,
            b'>' if depth == 1 => return Some(at + 1),
            b'>' => depth -= 1,
            _ => {}
        }
    }
    None
}
