//! What HeyVL cannot say.

use pslice_syntax::{Diagnostic, Program, Span};

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// The error for a construct that has no counterpart in HeyVL.
pub fn refusal(program: &Program, span: Span, what: &str) -> Diagnostic {
    program.source().error(span, format!("cannot export {what} to HeyVL"))
}
