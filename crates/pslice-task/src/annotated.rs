//! A verified program with the annotations that were found for it.

use pslice_slicer::{Slicer, Status, Verification};
use pslice_syntax::{Diagnostic, Program, View};

/// A kind of condition, by the name that stays the same in every release.
const INVARIANT: &str = "invariant";

/// The text of `program` with the annotations of its `verification`, once `slicer` has verified
/// that text afresh. Otherwise a warning that says why there is none.
pub fn checked_text(
    program: &Program,
    verification: &Verification,
    mut slicer: Slicer,
) -> Result<String, Diagnostic> {
    if verification.annotations.is_empty() && uses_found_invariant(program, verification) {
        let message = "the annotations that prove the claim cannot be written out";
        return Err(Diagnostic::error(message).into_warning());
    }
    let text = verification.annotated_text(program);
    if text == program.source().text() {
        // This very text has just been verified.
        return Ok(text);
    }
    let reread = Program::parse("the annotated program", &text);
    let diagnostics = match reread.and_then(|reread| slicer.verify(&reread)) {
        Ok(Verification { status: Status::Verified, .. }) => return Ok(text),
        Ok(failed) => failed.diagnostics,
        Err(refusal) => refusal.diagnostics,
    };
    // Only the words are kept, since their place is in a text that the user does not see.
    let cause = diagnostics.last().map_or("", Diagnostic::message);
    let message = format!("the annotated program could not be confirmed: {cause}");
    Err(Diagnostic::error(message).into_warning())
}

/// Whether the proof checks an invariant at a loop that has none in the text.
fn uses_found_invariant(program: &Program, verification: &Verification) -> bool {
    let mut bare_loops =
        program.statements().filter(|&id| matches!(View::from(&program[id]), View::While(_, None)));
    bare_loops.any(|id| {
        verification.conditions.iter().any(|condition| {
            condition.kind == INVARIANT && condition.span.start() == program[id].span.start()
        })
    })
}
