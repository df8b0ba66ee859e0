//! The words of a network in a text format. Almost any run of characters is a name, so scanning goes
//! by context.

use pslice_syntax::limits::MAX_TOKENS;
use pslice_syntax::{Diagnostic, Source, Span};

use super::written::{Result, Word};
use crate::text::{is_space, line_length};

const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// What differs between the text formats.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub punctuation: &'static [u8],
    /// Whether `%` starts a comment, and a string may have `\"` and line breaks in it.
    pub is_hugin: bool,
}

pub struct Scanner<'a> {
    pub source: &'a Source,
    dialect: Dialect,
    position: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, dialect: Dialect) -> Scanner<'a> {
        Scanner { source, dialect, position: 0 }
    }

    /// The text from the next thing that is neither space nor comment.
    pub fn rest(&mut self) -> &'a str {
        let text = self.source.text();
        loop {
            let rest = text[self.position..].trim_start_matches(is_space);
            self.position = text.len() - rest.len();
            self.position += match rest.as_bytes() {
                [b'/', b'/', ..] => line_length(rest),
                [b'%', ..] if self.dialect.is_hugin => line_length(rest),
                [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
                _ => return rest,
            };
        }
    }

    /// The span of the next character, or the end of the text.
    pub fn here(&mut self) -> Span {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Span::new(self.position, self.position + length)
    }

    /// From the start of `first` to the point reached.
    pub fn since(&self, first: Span) -> Span {
        Span::new(first.start(), self.position)
    }

    pub fn eat(&mut self, punctuation: char) -> bool {
        let found = self.rest().starts_with(punctuation);
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, punctuation: char) -> Result<()> {
        if self.eat(punctuation) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{punctuation}`")))
        }
    }

    pub fn unexpected(&mut self, wanted: &str) -> Diagnostic {
        let next = self.here();
        let span = self.word().ok().flatten().map_or(next, |word| word.span);
        match span.range().is_empty() {
            true => self.source.error(span, format!("the file ends where {wanted} should follow")),
            false => self.wrong(span, wanted),
        }
    }

    /// That what stands at `found` is not what is `wanted`.
    pub fn wrong(&self, found: Span, wanted: &str) -> Diagnostic {
        let text: String = self.source.snippet(found).chars().take(40).collect();
        self.source.error(found, format!("expected {wanted}, found `{text}`"))
    }

    /// The next word, which must be there.
    pub fn needed(&mut self, wanted: &str) -> Result<Word<'a>> {
        self.word()?.ok_or_else(|| self.unexpected(wanted))
    }

    /// The next word, unless punctuation or the end comes first.
    pub fn word(&mut self) -> Result<Option<Word<'a>>> {
        let (rest, start) = (self.rest(), self.position);
        if let Some(inner) = rest.strip_prefix(QUOTES) {
            return self.quoted(rest, inner).map(Some);
        }
        let ends = |&(at, c): &(usize, char)| match c {
            '0'..='9' | '.' => false,
            '/' => rest[at + 1..].starts_with(['/', '*']),
            '%' => self.dialect.is_hugin,
            _ => is_space(c) || c.is_ascii() && self.dialect.punctuation.contains(&(c as u8)),
        };
        let length = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at);
        self.position += length;
        Ok((length > 0)
            .then(|| Word { text: rest[..length].into(), span: Span::new(start, self.position) }))
    }

    /// The word that starts `rest` with a quote, before `inner`.
    fn quoted(&mut self, rest: &'a str, inner: &'a str) -> Result<Word<'a>> {
        let (start, is_hugin) = (self.here(), self.dialect.is_hugin);
        let closers: &[char] = if rest.starts_with('"') { &['"'] } else { &QUOTES };
        let mut is_escaped = false;
        let end = inner.find(|c| {
            let ends =
                !is_escaped && (closers.contains(&c) || !is_hugin && (c == '\n' || c == '\r'));
            is_escaped = is_hugin && !is_escaped && c == '\\';
            ends
        });
        let closed = end.and_then(|end| Some((&inner[..end], inner[end..].strip_prefix(closers)?)));
        let (text, after) =
            closed.ok_or_else(|| self.source.error(start, "this quote is never closed"))?;
        self.position += rest.len() - after.len();
        let text = match is_hugin && text.contains('\\') {
            true => text
                .split("\\\\")
                .map(|piece| piece.replace("\\\"", "\""))
                .collect::<Vec<_>>()
                .join("\\")
                .into(),
            false => text.into(),
        };
        Ok(Word { text, span: self.since(start) })
    }

    /// Words with optional commas between them.
    pub fn words(&mut self) -> Result<Vec<Word<'a>>> {
        let mut words = Vec::new();
        while let Some(word) = self.word()? {
            if words.len() == MAX_TOKENS {
                return Err(self
                    .source
                    .error(word.span, "this list passes the limit on the number of tokens"));
            }
            words.push(word);
            self.eat(',');
        }
        Ok(words)
    }

    /// The same for numbers, of which only the places are kept.
    pub fn numbers(&mut self) -> Result<Vec<Span>> {
        let source = self.source;
        let inside_quotes = |word: &Word| match word.text.len() < word.span.range().len() {
            true => within(source, word.span, &word.text),
            false => word.span,
        };
        Ok(self.words()?.iter().map(inside_quotes).collect())
    }

    /// Passes over words and punctuation up to one of `ends`, or the end of the text. It gives the
    /// place of the last `)` on the way.
    pub fn skip_to(&mut self, ends: &[char]) -> Result<Option<Span>> {
        let mut last_parenthesis = None;
        while !self.rest().is_empty() && !self.rest().starts_with(ends) {
            if self.word()?.is_none() {
                last_parenthesis =
                    self.rest().starts_with(')').then(|| self.here()).or(last_parenthesis);
                self.position += 1;
            }
        }
        Ok(last_parenthesis)
    }

    /// Passes over the rest of a block, with the blocks inside it and its `}`.
    pub fn skip_block(&mut self) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            self.skip_to(&['{', '}'])?;
            depth += if self.eat('{') { 1 } else { self.expect('}').map(|()| -1)? };
        }
        Ok(())
    }

    /// Goes on just after `span`.
    pub fn resume_after(&mut self, span: Span) {
        self.position = span.end();
    }

    /// Skips the free text of a property, and gives it. Some writers leave its semicolon out.
    pub fn property(&mut self) -> &'a str {
        let rest = self.rest();
        let starts_entry = |next: &str| {
            let next = next.trim_start_matches(is_space);
            ["property", "type ", "table", "default", "}", "("]
                .iter()
                .any(|start| next.starts_with(start))
        };
        let mut quoted = false;
        let ends = |&(at, character): &(usize, char)| {
            quoted ^= QUOTES.contains(&character);
            let is_last_break =
                || !rest[at + 1..].trim_start_matches([' ', '\t']).starts_with(['\n', '\r']);
            character == ';' && !quoted
                || character == '\n' && is_last_break() && starts_entry(&rest[at..])
        };
        let end = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at);
        self.position += end;
        rest[..end].trim_end()
    }
}

/// Where `part` first stands within `span`.
pub fn within(source: &Source, span: Span, part: &str) -> Span {
    let offset = source.snippet(span).find(part);
    offset
        .map_or(span, |offset| Span::new(span.start() + offset, span.start() + offset + part.len()))
}
