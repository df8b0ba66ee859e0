//! `annotate`.

use pslice_slicer::{Status, Verification};
use pslice_syntax::Program;
use serde_json::json;

use super::slice::judged;
use crate::annotated;
use crate::input::Task;
use crate::outcome::{Exit, Outcome, Result};
use crate::report::claim;

pub fn annotate(task: &Task) -> Result {
    task.say("verifying");
    let verification = task.followed_slicer()?.verify(task.program())?;
    let verdict = claim::verdict(task, &verification);
    if verification.status != Status::Verified {
        let outcome = Outcome { summary: verdict, ..judged(task, verification) };
        return Ok(outcome.with(json!({ "program": null })));
    }

    task.say("checking the annotated program");
    let slicer = task.followed_slicer()?;
    match annotated::checked_text(task.program(), &verification, slicer) {
        Ok(text) => {
            let summary = verdict + &what_was_added(task.program(), &verification);
            let fields = json!({ "program": text });
            Ok(Outcome { result: text, summary, ..judged(task, verification) }.with(fields))
        }
        Err(cause) => {
            let claim = claim::sentence(task, &verification);
            let summary =
                format!("unknown: there is no annotated program, though it is true that {claim}\n");
            let mut outcome =
                Outcome { exit: Exit::Unknown, summary, ..judged(task, verification) };
            outcome.diagnostics.push(cause);
            Ok(outcome.with(json!({ "program": null })))
        }
    }
}

fn what_was_added(program: &Program, verification: &Verification) -> String {
    let loops = program.statements().filter(|&id| program[id].is_loop()).count();
    let annotated = verification.annotations.len();
    match (annotated, loops) {
        (0, 0) => "nothing is added: the program has no loop\n".to_owned(),
        (0, _) => "nothing is added: the proof needs no new annotation\n".to_owned(),
        (_, 1) => "annotated the loop\n".to_owned(),
        _ if annotated == loops => format!("annotated {annotated} loops\n"),
        _ => format!("annotated {annotated} of {loops} loops; the rest need nothing new\n"),
    }
}
