//! What the unit tests share: a result as text, so that a test is a pair of strings.

use pslice_syntax::Diagnostic;

/// A diagnostic as `<marked text> message; hint`.
pub fn said(diagnostic: &Diagnostic) -> String {
    let marked = diagnostic.excerpt().map_or("", |(line, marked)| &line[marked]);
    let hints: String = diagnostic.hints().iter().map(|hint| format!("; {hint}")).collect();
    format!("<{marked}> {}{hints}", diagnostic.message())
}
