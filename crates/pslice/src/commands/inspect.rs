//! `vcs`, `wp` and `graph`.

use std::path::Path;

use pslice_slicer::{Condition, PreExpectation};
use pslice_syntax::Diagnostic;
use serde_json::json;

use super::Result;
use super::slice::judged;
use crate::listing::Listing;
use crate::outcome::{Exit, Outcome};
use crate::task::Task;
use crate::{dot, output, summary};

pub fn vcs(task: &Task, folder: Option<&Path>) -> Result {
    let conditions = match task.slicer()?.conditions(&task.program)? {
        Ok(conditions) => conditions,
        Err(cause) => return Ok(Outcome::unknown(cause)),
    };
    if let Some(folder) = folder {
        std::fs::create_dir_all(folder).map_err(|error| {
            Diagnostic::error(format!("cannot create {}: {error}", folder.display()))
        })?;
        for (number, condition) in (1..).zip(&conditions) {
            output::write_file(
                &folder.join(format!("{number:02}-{}.smt2", condition.kind)),
                &condition.smtlib,
            )?;
        }
    }
    let describe = |Condition { kind, asks, location, given, left, right, .. }: &Condition| json!({ "kind": kind, "line": location.line, "column": location.column, "asks": asks, "given": given, "left": left, "right": right });
    let text: Vec<String> = conditions.iter().map(Condition::to_string).collect();
    Ok(Outcome::text(text.join("\n"))
        .with(json!({ "conditions": conditions.iter().map(describe).collect::<Vec<_>>() })))
}

pub fn wp(task: &Task, annotate: bool, at: Option<&str>) -> Result {
    let PreExpectation { text, value, impossible_evidence, .. } =
        match task.slicer()?.pre_expectation(&task.program, &task.state(at)?)? {
            Ok(pre) => pre,
            Err(cause) => return Ok(Outcome::unknown(cause)),
        };
    if let Some(cause) = impossible_evidence {
        return Ok(Outcome::failed(Exit::Refuted, vec![cause])
            .with(json!({ "expectation": null, "value": null, "approx": null })));
    }
    let fields = json!({ "expectation": text, "value": value.as_ref().map(ToString::to_string), "approx": value.as_ref().map(|value| value.to_f64()) });
    if annotate {
        return Ok(match task.slicer()?.labels(&task.program)? {
            Ok(labels) => {
                Outcome::named_text("program", Listing::of(&task.program).annotated(&labels))
                    .with(fields)
            }
            Err(cause) => Outcome::unknown(cause),
        });
    }
    let summary = value
        .filter(|value| value.bits() > 64)
        .map(|value| summary::probability(&value) + "\n")
        .unwrap_or_default();
    Ok(Outcome { summary, ..Outcome::text(text + "\n").with(fields) })
}

pub fn graph(task: &Task) -> Result {
    Ok(match task.slicer()?.slice_graph(&task.program)? {
        (_, Some(graph)) => Outcome::named_text("dot", dot::write(&graph)),
        (verification, None) => {
            Outcome { summary: summary::verdict(task, &verification), ..judged(task, verification) }
        }
    })
}
