//! `// pslice: keep`, which pins the statement that follows it.

use super::Checker;
use crate::Span;
use crate::lexer::{is_pin, is_space};

#[derive(Clone, Copy)]
pub(super) struct Pin {
    comment: Span,
    /// Whether code stands before it on its line.
    follows_code: bool,
}

impl Checker<'_> {
    pub(super) fn find_pins(&mut self) {
        let text = self.source.text();
        // The first pin since the last code. Other comments may stand between it and its statement.
        let mut waiting = None;
        let (mut position, mut follows_code) = (0, false);
        let end_of_text = Span::new(text.len(), text.len());
        for &comment in self.tree.comments.iter().chain([&end_of_text]) {
            let between = &text[position..comment.start()];
            let code = between.trim_start_matches(|c| c == ';' || is_space(c));
            if !code.is_empty() || comment == end_of_text {
                let code_start = comment.start() - code.len();
                self.pins.extend(waiting.take().map(|pin| (code_start, pin)));
            }
            let has_code = |line: &str| !line.chars().all(is_space);
            follows_code = match between.rsplit_once(['\n', '\r']) {
                Some((_, last_line)) => has_code(last_line),
                None => follows_code || has_code(between),
            };
            if waiting.is_none() && is_pin(&text[comment.range()]) {
                waiting = Some(Pin { comment, follows_code });
            }
            follows_code &= !text[comment.range()].contains(['\n', '\r']);
            position = comment.end();
        }
    }

    /// Whether a pin stands before the statement at `span`. Warns if it looks meant for another.
    pub(super) fn take_pin(&mut self, span: Span) -> bool {
        let Some(Pin { comment, follows_code }) = self.pins.remove(&span.start()) else {
            return false;
        };
        let between = &self.source.text()[comment.end()..span.start()];
        if follows_code && between.contains(['\n', '\r']) {
            let line = self.source.locate(span).line;
            let message = format!("this pins the statement on line {line}, not what is before it");
            let hint = "put it on a line of its own, above the statement to keep";
            self.program
                .warnings
                .push(self.source.error(comment, message).help(hint).into_warning());
        }
        true
    }

    /// Warns of each pin that no statement has taken.
    pub(super) fn warn_of_stray_pins(&mut self) {
        let mut stray: Vec<Span> = self.pins.values().map(|pin| pin.comment).collect();
        stray.sort();
        for comment in stray {
            let warning = self.source.error(comment, "no statement follows, so this pins nothing");
            self.program.warnings.push(warning.into_warning());
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{read, said};

    /// Checks the variables whose assignments are pinned, and the warnings.
    #[track_caller]
    fn check(statements: &str, pinned: &str, warnings: &str) {
        let described = read(&format!("var x, y: int;\n{statements}"), |program| {
            let kept = program.statements().filter(|&id| program[id].pinned);
            let names: String =
                kept.flat_map(|id| program[id].targets()).map(|id| &*program[id].name).collect();
            format!("{names}\n{}", said(program.warnings()))
        });
        assert_eq!(described, format!("{pinned}\n{warnings}"));
    }

    #[test]
    fn a_pin_takes_the_next_statement_and_all_inside_it() {
        check("// pslice: keep\nx := 1; y := 2", "x", "");
        check("x := 1; /* pslice: keep */ y := 2", "y", "");
        check("/* a */ // pslice: keep, please\n// b\n;x := 1", "x", "");
        check("// pslice: keep\n{ x := 1 } [1/2] { y := 2 }", "xy", "");
        check("// pslice: keeper\nx := 1", "", "");
    }

    #[test]
    fn a_pin_that_looks_meant_for_other_code_is_pointed_out() {
        let trailing = "<// pslice: keep> this pins the statement on line 3, \
                        not what is before it; \
                        put it on a line of its own, above the statement to keep";
        check("x := 1; // pslice: keep\ny := 2", "y", trailing);
        check("x := 1 /* a */ // pslice: keep\r\ny := 2", "y", trailing);
        check("if (x = 0) { // pslice: keep\nx := 1; y := 2 }", "x", trailing);
        let stray = "<// pslice: keep> no statement follows, so this pins nothing";
        check("x := 1 // pslice: keep", "", stray);
        check("if (x = 0) { x := 1 // pslice: keep\n} y := 2", "", stray);
    }
}
