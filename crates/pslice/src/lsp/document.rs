//! An open text, and positions in it. The protocol counts UTF-16 code units.

use std::path::Path;
use std::sync::Arc;

use lsp_types::{Position, Range, TextDocumentContentChangeEvent, TextEdit, Uri};
use pslice_import::Format;
use pslice_syntax::{InputError, Location, Overrides, Program};

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub format: Format,
    pub text: Arc<str>,
    line_starts: Arc<[usize]>,
}

impl Document {
    pub fn new(uri: Uri, version: i32, text: String) -> Document {
        let format = Format::of_path(Path::new(uri.path().as_str())).unwrap_or(Format::PWhile);
        let breaks =
            text.match_indices(['\n', '\r']).filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        let line_starts = [0].into_iter().chain(breaks.map(|(at, _)| at + 1)).collect();
        Document { uri, version, format, text: text.into(), line_starts }
    }

    pub fn edited(self, version: i32, change: TextDocumentContentChangeEvent) -> Document {
        let text =
            match change.range.map(|range| (self.offset(range.start), self.offset(range.end))) {
                Some((start, end)) => {
                    [&self.text[..start], &change.text, &self.text[end.max(start)..]].concat()
                }
                None => change.text,
            };
        Document::new(self.uri, version, text)
    }

    pub fn program(&self) -> Result<Program, InputError> {
        Ok(pslice_import::load(self.format, "the program", &self.text, &Overrides::default())?
            .program)
    }

    pub fn formatted(&self) -> Option<String> {
        pslice_syntax::format(&self.program().ok().filter(|_| self.format == Format::PWhile)?).ok()
    }

    /// The edit that replaces the whole text.
    pub fn replacement(&self, new_text: String) -> TextEdit {
        TextEdit {
            range: Range::new(
                Position::default(),
                self.position(self.line_starts.len(), usize::MAX),
            ),
            new_text,
        }
    }

    pub fn range(&self, location: &Location) -> Range {
        Range::new(
            self.position(location.line, location.column),
            self.position(location.end_line, location.end_column),
        )
    }

    /// The start of a line, counted from 0, and its text without the line break.
    fn line(&self, line: usize) -> (usize, &str) {
        let [start, end] = [line, line + 1]
            .map(|line| self.line_starts.get(line).copied().unwrap_or(self.text.len()));
        (start, self.text[start..end].trim_end_matches(['\n', '\r']))
    }

    fn position(&self, line: usize, column: usize) -> Position {
        let units: usize =
            self.line(line - 1).1.chars().take(column - 1).map(char::len_utf16).sum();
        Position::new(line as u32 - 1, units as u32)
    }

    fn offset(&self, position: Position) -> usize {
        let ((start, line), mut units) = (self.line(position.line as usize), 0);
        let is_past = |character: char| {
            units += character.len_utf16();
            units > position.character as usize
        };
        start + line.find(is_past).unwrap_or(line.len())
    }
}
