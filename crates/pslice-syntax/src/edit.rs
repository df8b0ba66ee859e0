//! A portion as text: the user's own, with statements cut out.

use crate::{Portion, Program, Span, StatementId};

impl Program {
    /// The text of `portion`, with the specification in force in its header.
    ///
    /// `pre` is written out if the program has none.
    pub fn text_of(&self, portion: &Portion, pre: Option<&str>) -> String {
        edited_text_of(self, portion, pre, Vec::new())
    }

    fn newline(&self) -> &'static str {
        if self.source.text().contains("\r\n") { "\r\n" } else { "\n" }
    }

    fn insert_items(&self, items: &[String]) -> Option<(Span, String)> {
        let (text, newline) = (self.source.text(), self.newline());
        let lines = (!items.is_empty()).then(|| items.join(newline))?;
        let Some(end) = self.layout.header_end else {
            return Some((Span::default(), lines + newline));
        };
        let after = past_semicolons(text, end);
        let separator = if after == end { ";" } else { "" };
        // A comment on the same line belongs to the item before it.
        let rest = text[after..].lines().next().unwrap_or_default();
        let at = if after > end && rest.trim_start().starts_with("//") {
            after + rest.len()
        } else {
            after
        };
        Some((Span::new(at, at), format!("{separator}{newline}{lines}")))
    }

    fn cut_block(
        &self,
        portion: &Portion,
        block: &[StatementId],
        show_skip: bool,
        edits: &mut Vec<(Span, String)>,
    ) {
        let text = self.source.text();
        let stays = |id: StatementId| portion.keeps(id) || self[id].is_skip();
        let mut owes_skip = show_skip && !block.iter().any(|&id| stays(id));
        // Neighbours that both go are cut as one, so that their line goes with them.
        let mut cuts: Vec<Span> = Vec::new();
        for &statement in block.iter().filter(|&&id| !stays(id)) {
            let span = self[statement].span;
            let span = Span::new(span.start(), past_semicolons(text, span.end()));
            match cuts.last_mut() {
                Some(last) if text[last.end()..span.start()].trim().is_empty() => {
                    *last = last.to(span)
                }
                _ => cuts.push(span),
            }
        }
        for cut in cuts {
            let replace = std::mem::take(&mut owes_skip);
            edits.push(if replace {
                (cut, "skip".into())
            } else {
                (with_margins(text, cut), String::new())
            });
        }
    }
}

fn is_blank(character: char) -> bool {
    character.is_whitespace() && !matches!(character, '\n' | '\r')
}

/// The end of the semicolons that follow `offset` on its line, or `offset` if there are none.
fn past_semicolons(text: &str, offset: usize) -> usize {
    let rest = text[offset..].trim_start_matches(|c| c == ';' || is_blank(c));
    let run = &text[offset..text.len() - rest.len()];
    offset + run.rfind(';').map_or(0, |last| last + 1)
}

/// Widens a cut over the white space that it would leave stranded.
fn with_margins(text: &str, cut: Span) -> Span {
    let before = text[..cut.start()].trim_end_matches(is_blank);
    let after = text[cut.end()..].trim_start_matches(is_blank);
    let starts_line = before.is_empty() || before.ends_with('\n');
    let next_line = after.strip_prefix("\r\n").or(after.strip_prefix('\n'));
    match next_line.or(after.is_empty().then_some(after)) {
        Some(rest) if starts_line => Span::new(before.len(), text.len() - rest.len()),
        Some(_) => Span::new(before.len(), text.len() - after.len()),
        None => Span::new(cut.start(), text.len() - after.len()),
    }
}

fn apply(text: &str, mut edits: Vec<(Span, String)>) -> String {
    edits.sort_by_key(|(span, _)| *span);
    let mut result = String::with_capacity(text.len());
    let mut copied = 0;
    for (span, replacement) in edits {
        // An edit inside a statement that has gone goes with it.
        if span.end() < copied {
            continue;
        }
        result.push_str(&text[copied..span.start().max(copied)]);
        result.push_str(&replacement);
        copied = span.end();
    }
    result + &text[copied..]
}

/// [`Program::text_of`] with more `edits`. One inside a statement that goes is dropped.
pub fn edited_text_of(
    program: &Program,
    portion: &Portion,
    pre: Option<&str>,
    mut edits: Vec<(Span, String)>,
) -> String {
    let text = program.source.text();
    let newline = program.newline();
    let (appended, written): (Vec<_>, Vec<_>) =
        program.body.iter().partition(|&&id| program[id].is_appended);
    let appended = portion.of(&appended);

    edits.extend(specification_edits(program, pre));
    program.cut_block(portion, &written, appended.is_empty(), &mut edits);
    for statement in portion.kept() {
        let blocks = &program[statement].blocks;
        for block in blocks {
            match (block.braces, block.statements.first()) {
                (None, Some(&else_if)) if !portion.keeps(else_if) => {
                    let from = blocks[0].braces.map_or(0, Span::end);
                    edits.push((Span::new(from, program[else_if].span.end()), String::new()));
                }
                _ => program.cut_block(portion, &block.statements, true, &mut edits),
            }
        }
    }

    let mut result = apply(text, edits);
    for statement in appended {
        if !result.ends_with('\n') {
            result.push_str(newline);
        }
        result += &format!("observe({}){newline}", program.source.snippet(program[statement].span));
    }
    if !result.ends_with('\n') {
        result.push_str(newline);
    }
    result
}

/// What to replace in the text, in order, so that it states the specification in force.
///
/// `pre` is written out if the program has none. Appended observations are left to the caller.
pub fn specification_edits(program: &Program, pre: Option<&str>) -> Vec<(Span, String)> {
    let mut items = program.layout.new_items.clone();
    items.extend(pre.filter(|_| program.pre.is_none()).map(|pre| format!("pre {pre};")));
    let mut edits = program.layout.replacements.clone();
    edits.extend(program.insert_items(&items));
    edits.sort_by_key(|(span, _)| *span);
    edits
}

/// What to replace in the text to give a loop with no annotation these `clauses`, each on a
/// line.
pub fn annotation_edit(
    program: &Program,
    looping: StatementId,
    clauses: &[String],
) -> (Span, String) {
    let (text, newline, start) =
        (program.source.text(), program.newline(), program[looping].span.start());
    let line = &text[text[..start].rfind('\n').map_or(0, |end| end + 1)..];
    let indent = &line[..line.len() - line.trim_start_matches(is_blank).len()];
    let brace = program[looping].blocks[0].braces.map_or(start, Span::start);
    let head = text[..brace].trim_end();
    // The annotation goes before a `do`, but not before the end of a comment.
    let before_do = head.strip_suffix("do").filter(|rest| {
        rest.trim_end().ends_with(')')
            && !rest[start..].lines().next_back().is_some_and(|last| last.contains("//"))
    });
    let gap = before_do
        .map_or(Span::new(head.len(), brace), |rest| Span::new(rest.trim_end().len(), rest.len()));
    let lines: String =
        clauses.iter().map(|clause| format!("{newline}{indent}  {clause}")).collect();
    (gap, format!("{lines}{newline}{indent}"))
}

#[cfg(test)]
mod tests {
    use crate::Portion;
    use crate::testing::read;

    /// Checks the text of the portion that keeps only what assigns `x`.
    #[track_caller]
    fn check(statements: &str, expected: &str) {
        const HEADER: &str = "var x, y: int;\n";
        let text = read(&format!("{HEADER}{statements}"), |program| {
            let x = program.variables().next().unwrap();
            let kept = program.statements().filter(|&id| program[id].targets() == [x]);
            program.text_of(&Portion::keeping(program, kept), None)
        });
        assert_eq!(text, format!("{HEADER}{expected}"));
    }

    #[test]
    fn a_statement_goes_with_its_semicolon_and_its_empty_line() {
        check("y := 1;\nx := 2;\n  y := 3; y := 4\n", "x := 2;\n");
        check("y := 1; x := 2; y := 3 // why", "x := 2; // why\n");
        check("y := 1;\r\nx := 2", "x := 2\r\n");
    }

    #[test]
    fn a_block_that_loses_everything_shows_a_skip() {
        check("y := 1", "skip\n");
        check("{ x := 1 } [1/2] { y := 1; y := 2 }", "{ x := 1 } [1/2] { skip }\n");
        check("if (y = 0) { x := 1 } else if (y = 1) { y := 1 }", "if (y = 0) { x := 1 }\n");
    }
}
