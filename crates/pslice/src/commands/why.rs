//! `why`.

use std::path::Path;

use pslice_slicer::{Status, Why};

use super::Result;
use super::slice::{judged, write_page};
use super::spinner::Spinner;
use crate::input::Task;
use crate::outcome::Outcome;
use crate::report::html::Finding;
use crate::report::listing::Listing;
use crate::report::{cause, claim, json};

pub fn why(task: &Task, effort: u32, html: Option<&Path>) -> Result {
    task.check_page_path(html)?;
    let spinner = Spinner::start(task, "verifying");
    let Why { verification, cause, .. } =
        spinner.follow_search(task.slicer()?, "cause").effort(effort).why(task.program())?;
    write_page(
        task,
        html,
        spinner,
        &verification,
        cause.as_ref().map_or(Finding::Verdict, Finding::Cause),
    )?;

    let mut text = claim::verdict(task, &verification);
    if verification.status == Status::Verified {
        text += "the claim holds, so there is nothing to explain\n";
    }
    let fields = json::cause(task.program(), cause.as_ref());
    let mut view = None;
    if let Some(cause) = &cause {
        text += &cause::summary(task.program(), &verification, cause);
        let listing = Listing::of(task.program()).with_cause(&cause.statements);
        view = Some(format!("{listing}\n{text}"));
    }
    Ok(Outcome { result: text, view, ..judged(task, verification) }.with(fields))
}
