//! An open text, and positions in it. The protocol counts UTF-16 code units.

use std::path::Path;
use std::sync::Arc;

use lsp_types::{Position, Range, TextEdit};
use pslice_import::Format;
use pslice_syntax::{InputError, Location, Overrides, Program};

/// What messages call the text.
const NAME: &str = "the program";

/// One version of a text. It is cheap to clone, for a worker.
#[derive(Clone)]
pub struct Document {
    pub uri: String,
    pub version: i32,
    pub format: Format,
    pub text: Arc<str>,
    line_starts: Arc<[usize]>,
}

impl Document {
    pub fn new(uri: String, version: i32, text: String) -> Document {
        let mut line_starts = vec![0];
        for (at, _) in text.match_indices(['\n', '\r']) {
            if !text[at..].starts_with("\r\n") {
                line_starts.push(at + 1);
            }
        }
        let format = format_of(&uri);
        Document { uri, version, format, text: text.into(), line_starts: line_starts.into() }
    }

    /// The document with `new_text` in place of `range`.
    pub fn edited(self, version: i32, range: Range, new_text: &str) -> Document {
        let start = self.offset(range.start);
        let end = self.offset(range.end).max(start);
        let text = [&self.text[..start], new_text, &self.text[end..]].concat();
        Document::new(self.uri, version, text)
    }

    /// One program for each procedure of a HeyVL file, and otherwise the only one. Each is loaded
    /// when it is asked for.
    pub fn programs(&self) -> impl Iterator<Item = Result<Program, InputError>> {
        let mut procedures = vec![None];
        // If there are none, or the text has an error, loading says so.
        if self.format == Format::Heyvl
            && let Ok(names) = pslice_import::heyvl_procedures(NAME, &self.text)
            && !names.is_empty()
        {
            procedures = names.into_iter().map(Some).collect();
        }
        procedures.into_iter().map(|procedure| self.program(procedure))
    }

    fn program(&self, procedure: Option<String>) -> Result<Program, InputError> {
        let mut overrides = Overrides::default();
        overrides.procedure = procedure;
        Ok(pslice_import::load(self.format, NAME, &self.text, &overrides)?.program)
    }

    pub fn formatted(&self) -> Option<String> {
        // Formatting an imported file would turn it into pWhile.
        if self.format != Format::PWhile {
            return None;
        }
        pslice_syntax::format(&self.program(None).ok()?).ok()
    }

    /// The edit that replaces the whole text.
    pub fn replacement(&self, new_text: String) -> TextEdit {
        let end = self.position(self.line_starts.len(), usize::MAX);
        TextEdit { range: Range::new(Position::default(), end), new_text }
    }

    pub fn range(&self, location: &Location) -> Range {
        Range::new(
            self.position(location.line, location.column),
            self.position(location.end_line, location.end_column),
        )
    }

    /// The offset of a line, counted from 0. Lines past the last start where the text ends.
    fn line_start(&self, line: usize) -> usize {
        self.line_starts.get(line).copied().unwrap_or(self.text.len())
    }

    /// The text of a line, without its line break.
    fn line(&self, line: usize) -> &str {
        self.text[self.line_start(line)..self.line_start(line + 1)].trim_end_matches(['\n', '\r'])
    }

    /// The protocol's position for a line and a column that count characters from 1.
    fn position(&self, line: usize, column: usize) -> Position {
        let units: usize = self.line(line - 1).chars().take(column - 1).map(char::len_utf16).sum();
        Position::new(line as u32 - 1, units as u32)
    }

    /// The offset in bytes. A position past the end of its line means that end.
    fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let mut offset = self.line_start(line);
        let mut units = 0;
        for character in self.line(line).chars() {
            units += character.len_utf16();
            if units > position.character as usize {
                break;
            }
            offset += character.len_utf8();
        }
        offset
    }
}

/// The format that the ending of `uri` names. A `?` or `#` may begin a query or a fragment, but may
/// also stand raw in a name, so both readings are tried.
fn format_of(uri: &str) -> Format {
    let before_query = uri.split(['?', '#']).next().unwrap_or(uri);
    Format::of_path(Path::new(before_query))
        .or_else(|| Format::of_path(Path::new(uri)))
        .unwrap_or(Format::PWhile)
}
