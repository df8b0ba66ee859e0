//! Diagnostics as text, and a whole outcome with them.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use pslice_syntax::{Diagnostic, Severity};

use super::advice::with_flags;
use crate::outcome::Outcome;

/// A diagnostic on its source line, with ANSI styles if `colour` is set.
pub fn draw_diagnostic(diagnostic: &Diagnostic, colour: bool) -> String {
    let diagnostic = with_flags(diagnostic);
    let level =
        if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(diagnostic.message()));
    if let (Some(location), Some((line, marked))) = (diagnostic.location(), diagnostic.excerpt()) {
        let place = annotate_snippets::Origin::path(&*location.name)
            .line(location.line)
            .char_column(location.column);
        let is_whole_line = line[..marked.start].chars().count() + 1 == location.column;
        let snippet = Snippet::source(line)
            .line_start(location.line)
            .annotation(AnnotationKind::Primary.span(marked));
        group = if is_whole_line {
            group.element(snippet.path(&*location.name))
        } else {
            group.element(place).element(snippet)
        };
    }
    let hints = diagnostic.hints().iter().map(|hint| Level::HELP.message(hint));
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group.elements(hints)])
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for diagnostic in &self.diagnostics {
            write!(f, "{}\n\n", draw_diagnostic(diagnostic, self.colour))?;
        }
        write!(f, "{}{}", self.view.as_ref().unwrap_or(&self.result), self.summary)
    }
}
