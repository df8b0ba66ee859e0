//! `vcs`, `wp` and `graph`.

use pslice_slicer::{Condition, PreExpectation};
use pslice_syntax::{Diagnostic, Remedy, Value, VariableId};
use serde_json::json;

use super::slice::judged;
use crate::input::Task;
use crate::outcome::{Exit, Outcome, Result, Script};
use crate::report::listing::Listing;
use crate::report::{claim, dot, json, number};

pub fn vcs(task: &Task) -> Result {
    let conditions = match task.slicer()?.conditions(task.program())? {
        Ok(conditions) => conditions,
        Err(cause) => return Ok(Outcome::unknown(cause)),
    };
    let described: Vec<_> = conditions.iter().map(json::written_condition).collect();
    let text: Vec<String> = conditions.iter().map(Condition::to_string).collect();
    let script = |(number, condition): (usize, Condition)| Script {
        name: format!("{number:02}-{}.smt2", condition.kind),
        text: condition.smtlib,
    };
    let scripts = Some((1..).zip(conditions).map(script).collect());
    Ok(Outcome {
        scripts,
        ..Outcome::text(text.join("\n")).with(json!({ "conditions": described }))
    })
}

pub fn wp(
    task: &Task,
    annotate: bool,
    at: &[(VariableId, Value)],
    digits: Option<usize>,
) -> Result {
    task.say("computing");
    let PreExpectation { text, value, impossible_evidence, no_bound, warnings, .. } =
        match task.followed_slicer()?.pre_expectation(task.program(), at)? {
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
        return Ok(match task.followed_slicer()?.labels(task.program())? {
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
