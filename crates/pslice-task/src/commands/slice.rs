//! `slice` and `verify`.

use std::sync::Arc;

use pslice_slicer::{Sliced, Status, Verification};
use serde_json::Value;

use super::network;
use crate::input::{Purpose, Task};
use crate::outcome::{Exit, Outcome, Result};
use crate::report::html::Finding;
use crate::report::listing::Listing;
use crate::report::{self, claim, html, json};

pub fn verify(task: &Task) -> Result {
    task.say("verifying");
    let verification = task.followed_slicer()?.verify(task.program())?;
    let html = page_with_cause(task, &verification, Finding::Verdict)?;
    Ok(Outcome {
        result: claim::verdict(task, &verification),
        diagnostics_are_result: true,
        summary: claim::annotations_note(&verification) + claim::cause_note(&verification),
        html,
        ..judged(task, verification)
    })
}

pub fn judged(task: &Task, verification: Verification) -> Outcome {
    let fields = json::verification(task, &verification);
    Outcome::failed(verification.status.into(), verification.diagnostics).with(fields)
}

pub fn slice(task: &Task) -> Result {
    let options = task.options;
    task.say("verifying");
    let Sliced { verification, slice, .. } = task
        .followed_slicer()?
        .method(options.method)
        .effort(options.effort)
        .nodes_first(task.network().is_some() && task.program().tolerance().is_some())
        .explain(options.explain || options.html)
        .slice(task.program())?;
    let html = page_with_cause(
        task,
        &verification,
        slice.as_ref().map_or(Finding::Verdict, |slice| Finding::Slice(slice, options.method)),
    )?;

    let mut text = match &slice {
        Some(slice) if options.explain => report::slice::explanation(task.program(), slice),
        _ => String::new(),
    };
    text += &claim::verdict(task, &verification);
    text += claim::cause_note(&verification);
    if let Some(slice) = &slice {
        text += &report::slice::summary(task, &verification, slice, options.method);
    }
    let written = match (&task.purpose, &slice) {
        (&Purpose::Network(format), Some(slice)) if verification.status == Status::Verified => {
            task.say("checking the smaller network");
            Some(network::of_slice(task, &verification, slice, format)?)
        }
        _ => None,
    };
    let mut outcome = Outcome { summary: text, html, ..judged(task, verification) };
    if let Some(slice) = &slice {
        outcome.view =
            options.diff.then(|| Listing::of(task.program()).diff(&slice.portion, options.colour));
        outcome.result.clone_from(&slice.text);
    }
    let mut last_fields = Value::Null;
    match written {
        Some(Ok(network::Written { text, nodes })) => {
            outcome.summary += &report::network::written(nodes.len());
            outcome.result = text;
            last_fields = serde_json::json!({ "written_nodes": nodes });
        }
        Some(Err(cause)) => {
            outcome.exit = Exit::Unknown;
            outcome.diagnostics.push(cause);
        }
        None => {}
    }
    let (loaded, method) = (task.loaded.clone(), options.method);
    outcome.later_fields = Some(Arc::new(move || {
        json::merged(json::slice(&loaded, method, slice.as_ref()), last_fields.clone())
    }));
    Ok(outcome)
}

/// The page if one is wanted, with the cause of a refuted claim.
fn page_with_cause(
    task: &Task,
    verification: &Verification,
    finding: Finding,
) -> Result<Option<String>> {
    let cause = match (task.options.html, finding, verification.status) {
        (true, Finding::Verdict, Status::Refuted) => {
            task.say("writing the report");
            task.slicer()?.why(task.program())?.cause
        }
        _ => None,
    };
    page(task, verification, cause.as_ref().map_or(finding, Finding::Cause))
}

/// The page if one is wanted.
pub fn page(task: &Task, verification: &Verification, finding: Finding) -> Result<Option<String>> {
    if !task.options.html {
        return Ok(None);
    }
    task.say("writing the report");
    html::page(task, verification, finding).map(Some)
}
