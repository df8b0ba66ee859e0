//! A program's text, line by line, cut at the edges of its statements.

use std::ops::Range;

use anstyle::{AnsiColor, Style};
use pslice_slicer::Labels;
use pslice_syntax::{Portion, Program, Span, StatementId, View};

/// The source with the claim that was used: options rewrite its header and its invariant, and add
/// observations at its end.
pub struct Listing<'a> {
    program: &'a Program,
    text: String,
    /// Where each statement stands in `text`.
    ranges: Vec<Range<usize>>,
    /// Where `text` differs from the source, in order.
    rewrites: Vec<Rewrite>,
}

/// Bytes of the source, and the bytes of the listing that stand in their place.
struct Rewrite {
    written: Range<usize>,
    shown: Range<usize>,
}

/// A piece of one line, with the innermost statement that it is part of.
pub struct Piece<'a> {
    pub text: &'a str,
    pub statement: Option<StatementId>,
    pub opens: bool,
}

impl<'a> Listing<'a> {
    pub fn of(program: &'a Program) -> Listing<'a> {
        let source = program.source().text();
        let mut listing =
            Listing { program, text: String::new(), ranges: Vec::new(), rewrites: Vec::new() };
        let mut copied = 0;
        for (span, replacement) in pslice_syntax::edit::specification_edits(program, None) {
            listing.text += &source[copied..span.start()];
            listing.push_rewrite(span.range(), &replacement);
            copied = span.end();
        }
        listing.text += source[copied..].trim_end();
        if !listing.text.ends_with('\n') {
            listing.text.push('\n');
        }
        for id in program.statements() {
            let (span, start) = (program[id].span, listing.text.len());
            let range = if program[id].is_appended {
                listing
                    .push_rewrite(source.len()..source.len(), &(program.statement_text(id) + "\n"));
                start..listing.text.len() - 1
            } else {
                listing.shown_at(span.start())..listing.shown_at(span.end())
            };
            listing.ranges.push(range);
        }
        listing
    }

    fn push_rewrite(&mut self, written: Range<usize>, replacement: &str) {
        let start = self.text.len();
        self.text += replacement;
        self.rewrites.push(Rewrite { written, shown: start..self.text.len() });
    }

    /// Where an offset of the source stands in the listing. What is inserted at it comes before it.
    fn shown_at(&self, offset: usize) -> usize {
        match self.rewrites.iter().rfind(|rewrite| rewrite.written.end <= offset) {
            Some(Rewrite { written, shown }) => shown.end + (offset - written.end),
            None => offset,
        }
    }

    /// Where an offset of the listing stands in the source, unless an option put its text there.
    fn written_at(&self, offset: usize) -> Option<usize> {
        let Some(Rewrite { written, shown }) =
            self.rewrites.iter().rfind(|rewrite| rewrite.shown.start <= offset)
        else {
            return Some(offset);
        };
        if offset >= shown.end {
            Some(written.end + (offset - shown.end))
        } else {
            (offset == shown.start && !written.is_empty()).then_some(written.start)
        }
    }

    /// The index of the line on which `span` starts, unless it lies in an option.
    pub fn line_of(&self, span: Span) -> Option<usize> {
        if self.program.source().is_in_override(span) {
            return None;
        }
        let before = self.text.bytes().take(self.shown_at(span.start()));
        Some(before.filter(|&byte| byte == b'\n').count())
    }

    /// For each line, its number in the source. A line that an option added has none.
    pub fn line_numbers(&self) -> Vec<Option<usize>> {
        let source = self.program.source().text();
        let breaks: Vec<usize> = source.match_indices('\n').map(|(offset, _)| offset).collect();
        let (mut numbers, mut start) = (Vec::new(), 0);
        for line in self.text.split_inclusive('\n') {
            let written = self.written_at(start);
            numbers.push(written.map(|offset| 1 + breaks.partition_point(|&at| at < offset)));
            start += line.len();
        }
        numbers
    }

    pub fn lines(&self) -> Vec<Vec<Piece<'_>>> {
        let (mut lines, mut open) = (Vec::new(), Vec::<StatementId>::new());
        let mut upcoming = self.program.statements().peekable();
        let mut line_start = 0;
        for line in self.text.split_inclusive('\n') {
            let (mut pieces, mut position) = (Vec::new(), line_start);
            let end = line_start + line.trim_end().len();
            let first_code = end - line.trim().len();
            while position < end {
                while open.pop_if(|id| self.ranges[id.index()].end <= position).is_some() {}
                let opening = upcoming.next_if(|id| self.ranges[id.index()].start <= position);
                open.extend(opening);
                let edges = [
                    upcoming.peek().map(|id| self.ranges[id.index()].start),
                    open.last().map(|id| self.ranges[id.index()].end),
                ];
                let is_indent = position < first_code;
                let stop = edges
                    .into_iter()
                    .flatten()
                    .fold(if is_indent { first_code } else { end }, usize::min);
                let statement = open.last().copied().filter(|_| !is_indent);
                pieces.push(Piece {
                    text: &self.text[position..stop],
                    statement,
                    opens: opening.is_some(),
                });
                position = stop;
            }
            lines.push(pieces);
            line_start += line.len();
        }
        lines
    }

    /// Whether a piece is missing from `portion`. A `skip` stays with its block.
    pub fn is_removed(&self, piece: &Piece, portion: &Portion) -> bool {
        let is_gone = |id| !portion.keeps(id);
        piece.statement.is_some_and(|id| match View::from(&self.program[id]) {
            View::Skip => self.program[id].parent.is_some_and(is_gone),
            _ => is_gone(id),
        })
    }

    /// The text with what `portion` lacks marked: `-` before a line that goes, and `[-..-]` within
    /// one that stays.
    pub fn diff(&self, portion: &Portion, colour: bool) -> String {
        self.marked('-', colour, |piece| self.is_removed(piece, portion))
    }

    /// The same with `!` for the statements of a cause, which are in order.
    pub fn with_cause(&self, cause: &[StatementId], colour: bool) -> String {
        self.marked('!', colour, |piece| {
            piece.statement.is_some_and(|id| cause.binary_search(&id).is_ok())
        })
    }

    fn marked(&self, mark: char, colour: bool, is_marked: impl Fn(&Piece) -> bool) -> String {
        let red = Style::new().fg_color(colour.then_some(AnsiColor::Red.into()));
        let is_filler = |piece: &Piece| {
            piece.text.trim_matches(|c: char| c == ';' || c.is_whitespace()).is_empty()
        };
        let text = |pieces: &[Piece]| pieces.iter().map(|piece| piece.text).collect::<String>();
        let mut marked = String::new();
        for line in self.lines() {
            let has_mark = line.iter().any(&is_marked);
            if has_mark && line.iter().all(|piece| is_marked(piece) || is_filler(piece)) {
                marked += &format!("{red}{mark} {}{red:#}\n", text(&line));
                continue;
            }
            marked += match (has_mark, line.is_empty()) {
                (true, _) => "~ ",
                (false, false) => "  ",
                (false, true) => "",
            };
            for run in line.chunk_by(|a, b| is_marked(a) == is_marked(b)) {
                marked += &match is_marked(&run[0]) {
                    true => format!("{red}[{mark}{}{mark}]{red:#}", text(run)),
                    false => text(run),
                };
            }
            marked.push('\n');
        }
        marked
    }

    /// The text with each label as a comment at its place.
    pub fn annotated(&self, labels: &[Labels]) -> String {
        let program = self.program;
        let blocks = program
            .statements()
            .flat_map(|id| &program[id].blocks)
            .filter(|block| block.braces.is_some());
        let mut comments = Vec::new();
        for block in blocks.map(|block| &block.statements[..]).chain([program.body()]) {
            for &id in block {
                let is_solved = matches!(View::from(&program[id]), View::While(_, None));
                let word = if is_solved { "invariant " } else { "" };
                comments.push((
                    self.ranges[id.index()].start,
                    false,
                    format!("{word}{}", labels[id.index()].before),
                ));
            }
            comments.extend(
                block.last().map(|id| {
                    (self.ranges[id.index()].end, true, labels[id.index()].after.clone())
                }),
            );
        }
        comments.sort_by_key(|&(offset, follows, _)| (offset, !follows));

        let (mut annotated, mut copied) = (String::new(), 0);
        for (offset, follows, label) in comments {
            // The indentation of a line that is all there is before the offset.
            let line = &self.text[..offset];
            let line = &line[line.rfind('\n').map_or(0, |newline| newline + 1)..];
            let indent = &line[..line.len() - line.trim_start().len()];
            let rest = self.text[offset..].trim_start_matches([';', ' ', '\t', '\r']);
            let (at, comment) = match follows {
                false if indent == line => (offset, format!("// {label}\n{indent}")),
                false => (offset, format!("/* {} */ ", label.replace("*/", "* /"))),
                true if rest.starts_with('\n') => {
                    (self.text.len() - rest.len(), format!("\n{indent}// {label}"))
                }
                true => (offset, format!(" /* {} */", label.replace("*/", "* /"))),
            };
            annotated.extend([&self.text[copied..at], &comment]);
            copied = at;
        }
        annotated + &self.text[copied..]
    }
}
