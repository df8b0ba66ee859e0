//! Source text, and places in it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::diagnostic::{Excerpt, Place};
use crate::{Diagnostic, Location};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The bytes from `start` up to, but not including, `end`.
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    /// The offset of the first byte.
    pub fn start(self) -> usize {
        self.start as usize
    }

    /// The offset just past the last byte.
    pub fn end(self) -> usize {
        self.end as usize
    }

    /// The span as an index into the text.
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Clone, Debug)]
struct File {
    name: Arc<str>,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
    /// Then columns need no counting, which matters when a long program is one line.
    is_ascii: bool,
}

impl File {
    fn new(name: &str, text: String) -> File {
        File { name: name.into(), is_ascii: text.is_ascii(), text, line_starts: OnceLock::new() }
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends_line = |&i: &usize| {
                bytes[i] == b'\n' || bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n')
            };
            [0].into_iter().chain((0..bytes.len()).filter(ends_line).map(|i| i + 1)).collect()
        })
    }

    fn position(&self, offset: usize) -> (usize, usize) {
        let line = self.line_starts().partition_point(|&start| start <= offset);
        let before = &self.text[self.line_starts()[line - 1]..offset];
        (line, 1 + if self.is_ascii { before.len() } else { before.chars().count() })
    }

    fn locate(&self, range: Range<usize>) -> Location {
        let (line, column) = self.position(range.start);
        let (end_line, end_column) = self.position(range.end);
        Location { name: self.name.clone(), line, column, end_line, end_column }
    }

    /// The line on which `range` starts, cut down when it is very long.
    fn excerpt(&self, range: Range<usize>) -> Excerpt {
        const MARGIN: usize = 160;
        let (line, _) = self.position(range.start);
        let mut start = self.line_starts()[line - 1].max(range.start.saturating_sub(MARGIN));
        while !self.text.is_char_boundary(start) {
            start += 1;
        }
        let after = self.text[range.start..].chars().take(MARGIN);
        let length: usize =
            after.take_while(|c| !matches!(c, '\n' | '\r')).map(char::len_utf8).sum();
        let end = range.start + length;
        let marked = range.start - start..range.end.min(end) - start;
        Excerpt { text: self.text[start..end].to_owned(), marked }
    }
}

/// The text of a program, with what is needed to point into it.
///
/// The text of each override is placed after the file's, so one [`Span`] type serves both.
#[derive(Clone, Debug)]
pub struct Source {
    file: File,
    options: Vec<(usize, File)>,
    /// For a translated program: the user's file, and where in it each piece of `file` came from.
    original: Option<(File, Vec<(usize, Span)>)>,
    /// What the translation had to say.
    pub(crate) warnings: Vec<Diagnostic>,
    /// Whether its variables stand for the nodes of a network.
    pub(crate) is_network: bool,
}

impl Source {
    /// A source that messages call `name`.
    pub fn new(name: &str, text: impl Into<String>) -> Source {
        Source {
            file: File::new(name, text.into()),
            options: Vec::new(),
            original: None,
            warnings: Vec::new(),
            is_network: false,
        }
    }

    /// The name that messages use.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    /// The text, without any options.
    pub fn text(&self) -> &str {
        &self.file.text
    }

    /// The text of a span.
    pub fn snippet(&self, span: Span) -> &str {
        let (file, range) = self.piece(span);
        &file.text[range]
    }

    /// Where the user wrote a span.
    pub fn locate(&self, span: Span) -> Location {
        let (file, range) = self.as_written(span);
        file.locate(range)
    }

    /// An error about a span.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        let (file, range) = self.as_written(span);
        Diagnostic::error(message).at(Place {
            location: file.locate(range.clone()),
            excerpt: file.excerpt(range),
            is_in_override: self.is_in_override(span),
        })
    }

    /// Whether a span lies in the text of an override, and so is no index into [`Source::text`].
    pub fn is_in_override(&self, span: Span) -> bool {
        self.options.first().is_some_and(|(offset, _)| *offset <= span.start())
    }

    pub(crate) fn add_option(&mut self, name: &str, text: &str) -> Span {
        let (offset, last) = self.options.last().map_or((0, &self.file), |(at, file)| (*at, file));
        let start = offset + last.text.len() + 1;
        self.options.push((start, File::new(name, text.to_owned())));
        Span::new(start, start + text.len())
    }

    fn piece(&self, span: Span) -> (&File, Range<usize>) {
        match self.options.iter().rfind(|(offset, _)| *offset <= span.start()) {
            Some((offset, file)) => (file, span.start() - offset..span.end() - offset),
            None => (&self.file, span.range()),
        }
    }

    /// For a translated program, how to follow advice that is given in pWhile.
    pub fn conversion_hint(&self) -> Option<String> {
        let hint = "that is pWhile: first convert the file with `pslice fmt`";
        self.is_translated().then(|| hint.to_owned())
    }

    pub(crate) fn is_translated(&self) -> bool {
        self.original.is_some()
    }

    fn as_written(&self, span: Span) -> (&File, Range<usize>) {
        let Some((file, anchors)) = &self.original else { return self.piece(span) };
        if self.is_in_override(span) {
            return self.piece(span);
        }
        let origin = |offset| {
            let after = anchors.partition_point(|(start, _)| *start <= offset);
            after.checked_sub(1).map_or(Span::default(), |index| anchors[index].1)
        };
        let (first, last) = (origin(span.start()), origin(span.end().saturating_sub(1)));
        (file, first.start()..first.end().max(last.end()))
    }
}

/// pWhile text under construction from a file in another language.
#[derive(Debug, Default)]
pub struct Translation {
    text: String,
    anchors: Vec<(usize, Span)>,
    warnings: Vec<Diagnostic>,
    is_network: bool,
}

impl Translation {
    /// One whose variables stand for the nodes of a network, as messages then call them.
    pub fn of_network() -> Translation {
        Translation { is_network: true, ..Translation::default() }
    }

    /// Appends text.
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    /// Attributes what is appended from now on to `origin` in the user's file.
    pub fn anchor(&mut self, origin: Span) {
        self.anchors.push((self.text.len(), origin));
    }

    /// Adds to the warnings of the program that the text will be read as.
    pub fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning.into_warning());
    }

    /// The translated source, whose messages point into `original`.
    pub fn finish(self, original: Source) -> Source {
        let file = File::new(original.name(), self.text);
        Source {
            file,
            options: Vec::new(),
            original: Some((original.file, self.anchors)),
            warnings: self.warnings,
            is_network: self.is_network,
        }
    }
}
