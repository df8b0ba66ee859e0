//! `vcs`, `wp` and `graph`.

use std::path::Path;

use pslice_slicer::{Condition, PreExpectation};
use pslice_syntax::{Diagnostic, Remedy};
use serde_json::json;

use super::slice::judged;
use super::spinner::Spinner;
use super::{Result, initial_state};
use crate::input::Task;
use crate::outcome::{Exit, Outcome};
use crate::output;
use crate::report::listing::Listing;
use crate::report::{claim, dot, json, number};

pub fn vcs(task: &Task, folder: Option<&Path>) -> Result {
    let conditions = match task.slicer()?.conditions(task.program())? {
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
    let described: Vec<_> = conditions.iter().map(json::written_condition).collect();
    let text: Vec<String> = conditions.iter().map(Condition::to_string).collect();
    Ok(Outcome::text(text.join("\n")).with(json!({ "conditions": described })))
}

pub fn wp(task: &Task, annotate: bool, at: Option<&str>, digits: Option<usize>) -> Result {
    let at = initial_state(task, at)?;
    let spinner = Spinner::start(task, "computing");
    let PreExpectation { text, value, impossible_evidence, no_bound, warnings, .. } =
        match spinner.follow(task.slicer()?).pre_expectation(task.program(), &at)? {
            Ok(pre) => pre,
            Err(cause) => return Ok(Outcome::unknown(cause)),
        };
    if let Some(cause) = impossible_evidence {
        return Ok(Outcome::failed(Exit::Refuted, vec![cause]).with(json::no_value()));
    }
    if let Some(cause) = no_bound {
        let diagnostics = [vec![cause], warnings].concat();
        return Ok(Outcome::failed(Exit::Refuted, diagnostics).with(json::no_value()));
    }
    if let Some(digits) = digits {
        let Some(value) = value else {
            let error =
                Diagnostic::error("--digits needs a value that is the same in every initial state");
            return Err(error.suggest(Remedy::GiveInitialValues).into());
        };
        return Ok(Outcome {
            diagnostics: warnings,
            ..super::query::rounded(&value.rounded(digits), digits)
        });
    }
    let fields = json!({
        "expectation": text,
        "value": value.as_ref().map(ToString::to_string),
        "approx": value.as_ref().map(|value| value.to_f64()),
    });
    if annotate {
        return Ok(match spinner.follow(task.slicer()?).labels(task.program())? {
            Ok(labels) => {
                let listing = Listing::of(task.program()).annotated(&labels);
                Outcome {
                    diagnostics: warnings,
                    ..Outcome::named_text("program", listing).with(fields)
                }
            }
            Err(cause) => Outcome::unknown(cause),
        });
    }
    let summary = value
        .filter(number::is_rounded)
        .map(|value| number::probability(&value) + "\n")
        .unwrap_or_default();
    Ok(Outcome { summary, diagnostics: warnings, ..Outcome::text(text + "\n").with(fields) })
}

pub fn graph(task: &Task) -> Result {
    Ok(match task.slicer()?.slice_graph(task.program())? {
        (_, Some(graph)) => Outcome::named_text("dot", dot::write(&graph)),
        (verification, None) => {
            Outcome { summary: claim::verdict(task, &verification), ..judged(task, verification) }
        }
    })
}
