//! `slice` and `verify`.

use std::path::Path;

use pslice_slicer::{Sliced, Status, Verification};

use super::spinner::Spinner;
use super::{Result, network};
use crate::input::args::{Method, SliceArgs};
use crate::input::{Purpose, Task};
use crate::outcome::{Exit, Outcome};
use crate::output;
use crate::report::html::Finding;
use crate::report::listing::Listing;
use crate::report::{self, claim, html, json};

pub fn verify(task: &Task, html: Option<&Path>) -> Result {
    task.check_page_path(html)?;
    let spinner = Spinner::start(task, "verifying");
    let verification = spinner.follow(task.slicer()?).verify(task.program())?;
    write_report(task, html, spinner, &verification, Finding::Verdict)?;
    Ok(Outcome {
        result: claim::verdict(task, &verification),
        diagnostics_are_result: true,
        summary: claim::annotations_note(&verification) + claim::cause_note(&verification),
        ..judged(task, verification)
    })
}

pub fn judged(task: &Task, verification: Verification) -> Outcome {
    let fields = json::verification(task, &verification);
    Outcome::failed(verification.status.into(), verification.diagnostics).with(fields)
}

pub fn slice(task: &Task, args: &SliceArgs) -> Result {
    task.check_page_path(args.html.as_deref())?;
    let (method, name) = match args.method {
        Method::Smallest => (pslice_slicer::Method::Smallest, "smallest"),
        Method::Graph => (pslice_slicer::Method::Graph, "graph"),
        Method::Dependency => (pslice_slicer::Method::Dependency, "dependency"),
    };
    let slicer = task
        .slicer()?
        .method(method)
        .effort(args.effort)
        .nodes_first(task.network().is_some() && task.program().tolerance().is_some())
        .explain(args.explain || args.html.is_some());
    let spinner = Spinner::start(task, "verifying");
    let Sliced { verification, slice, .. } = spinner.follow(slicer).slice(task.program())?;
    write_report(
        task,
        args.html.as_deref(),
        spinner,
        &verification,
        slice.as_ref().map_or(Finding::Verdict, |slice| Finding::Slice(slice, args.method)),
    )?;

    let mut text = match &slice {
        Some(slice) if args.explain => report::slice::explanation(task.program(), slice),
        _ => String::new(),
    };
    text += &claim::verdict(task, &verification);
    text += claim::cause_note(&verification);
    if let Some(slice) = &slice {
        text += &report::slice::summary(task, &verification, slice, args.method);
    }
    let written = match (task.purpose, &slice) {
        (Purpose::Network(format), Some(slice)) if verification.status == Status::Verified => {
            Some(network::of_slice(task, &verification, slice, format)?)
        }
        _ => None,
    };
    let mut outcome = Outcome { summary: text, ..judged(task, verification) };
    if task.args.json {
        outcome = outcome.with(json::slice(task, name, slice.as_ref()));
    }
    if let Some(slice) = slice {
        outcome.view = args.diff.then(|| Listing::of(task.program()).diff(&slice.portion));
        outcome.result = slice.text;
    }
    match written {
        Some(Ok(network::Written { text, nodes })) => {
            outcome.summary += &report::network::written(nodes.len());
            outcome.result = text;
            outcome = outcome.with(serde_json::json!({ "written_nodes": nodes }));
        }
        Some(Err(cause)) => {
            outcome.exit = Exit::Unknown;
            outcome.diagnostics.push(cause);
        }
        None => {}
    }
    Ok(outcome)
}

/// Writes the report if one is wanted, with the cause of a refuted claim.
fn write_report(
    task: &Task,
    html: Option<&Path>,
    spinner: Spinner,
    verification: &Verification,
    finding: Finding,
) -> Result<()> {
    let cause = match (html, finding, verification.status) {
        (Some(_), Finding::Verdict, Status::Refuted) => {
            spinner.say("writing the report");
            task.slicer()?.why(task.program())?.cause
        }
        _ => None,
    };
    write_page(task, html, spinner, verification, cause.as_ref().map_or(finding, Finding::Cause))
}

/// Writes the page if one is wanted. That is the last of the work, so the spinner ends with it.
pub fn write_page(
    task: &Task,
    path: Option<&Path>,
    spinner: Spinner,
    verification: &Verification,
    finding: Finding,
) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    spinner.say("writing the report");
    let page = html::page(task, verification, finding)?;
    drop(spinner);
    output::write_file(path, &page)
}
