//! `why`.

use pslice_slicer::{Status, Why};

use super::slice::{judged, page};
use crate::input::Task;
use crate::outcome::{Outcome, Result};
use crate::report::html::Finding;
use crate::report::listing::Listing;
use crate::report::{cause, claim, json};

pub fn why(task: &Task) -> Result {
    task.say("verifying");
    let Why { verification, cause, .. } =
        task.slicer_seeking("cause")?.effort(task.options.effort).why(task.program())?;
    let html = page(task, &verification, cause.as_ref().map_or(Finding::Verdict, Finding::Cause))?;

    let mut text = claim::verdict(task, &verification);
    if verification.status == Status::Verified {
        text += "the claim holds, so there is nothing to explain\n";
    }
    let fields = json::cause(task.program(), cause.as_ref());
    let mut view = None;
    if let Some(cause) = &cause {
        text += &cause::summary(task.program(), &verification, cause);
        let listing =
            Listing::of(task.program()).with_cause(&cause.statements, task.options.colour);
        view = Some(format!("{listing}\n{text}"));
    }
    Ok(Outcome { result: text, view, html, ..judged(task, verification) }.with(fields))
}
