//! The JSON form of results. Fields may be added, but never changed or taken away.

use pslice_import::Loaded;
use pslice_slicer::{
    Cause, CheckedCondition, Condition, Counterexample, FoundAnnotation, Method, Need, Slice,
    Verification,
};
use pslice_syntax::{Diagnostic, Location, Program, Severity, StatementId};
use serde_json::{Map, Value, json};

use super::advice::with_flags;
use super::network::Tally;
use crate::input::Task;
use crate::outcome::Outcome;

const SCHEMA: u32 = 1;

impl Outcome {
    /// The report as one indented JSON object, which is what `--json` prints.
    pub fn to_json(&self) -> String {
        let diagnostics: Vec<Value> = self.diagnostics.iter().map(diagnostic).collect();
        let mut report = json!({ "schema": SCHEMA, "status": self.exit.name() });
        report["diagnostics"] = diagnostics.into();
        let later = self.later_fields.as_ref().map_or(Value::Null, |fields| fields());
        format!("{:#}\n", merged(merged(report, self.fields.clone().into()), later))
    }
}

pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (first.as_object_mut(), second) {
        fields.extend(more);
    }
    first
}

fn diagnostic(diagnostic: &Diagnostic) -> Value {
    let diagnostic = with_flags(diagnostic);
    let location = diagnostic.location();
    // Hints are part of the message, so that a script which shows only that loses nothing.
    let sentences: Vec<&str> = [diagnostic.message()]
        .into_iter()
        .chain(diagnostic.hints().iter().map(String::as_str))
        .collect();
    json!({
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": sentences.join("; "),
        "line": location.map(|location| location.line),
        "column": location.map(|location| location.column),
        "source": location.map(|location| &*location.name),
    })
}

fn extent(program: &Program, statement: StatementId) -> Value {
    let Location { line, column, end_line, end_column, name, .. } =
        program.source().locate(program[statement].span);
    json!({
        "line": line,
        "column": column,
        "end_line": end_line,
        "end_column": end_column,
        "source": &*name,
    })
}

pub fn verification(task: &Task, verification: &Verification) -> Value {
    let Verification { conditions, claim_holds, pre_value, stats, .. } = verification;
    let conditions: Vec<Value> =
        conditions.iter().map(|checked| checked_condition(task.program(), checked)).collect();
    let annotations: Vec<Value> =
        verification.annotations.iter().map(|found| annotation(task.program(), found)).collect();
    json!({
        "conditions": conditions,
        "annotations": annotations,
        "claim_holds": claim_holds,
        "about": if verification.is_about_value { "value" } else { "probability" },
        "value": pre_value.as_ref().map(ToString::to_string),
        "approx": pre_value.as_ref().map(|value| value.to_f64()),
        "stats": {
            "solver_queries": stats.solver_queries,
            "seconds": task.elapsed().as_secs_f64(),
            "steps": stats.steps,
        },
    })
}

fn annotation(program: &Program, found: &FoundAnnotation) -> Value {
    let Location { line, column, .. } = program.source().locate(program[found.statement].span);
    json!({ "line": line, "column": column, "clauses": found.clauses })
}

/// A condition as `vcs` writes it out.
pub fn written_condition(condition: &Condition) -> Value {
    json!({
        "kind": condition.kind,
        "line": condition.location.line,
        "column": condition.location.column,
        "asks": condition.asks,
        "given": condition.given,
        "left": condition.left,
        "right": condition.right,
    })
}

fn checked_condition(program: &Program, condition: &CheckedCondition) -> Value {
    let counterexample =
        condition.counterexample.as_ref().map(|found| counterexample(program, found));
    json!({
        "kind": condition.kind,
        "line": condition.location.line,
        "column": condition.location.column,
        "status": condition.status.to_string(),
        "counterexample": counterexample,
        "asks": condition.asks,
    })
}

fn counterexample(program: &Program, found: &Counterexample) -> Value {
    let state: Map<_, _> =
        found.state.iter().map(|(name, held)| (name.clone(), value(program, held))).collect();
    json!({
        "state": state,
        "left": found.left.to_string(),
        "right": found.right.to_string(),
        "message": found.message,
    })
}

fn value(program: &Program, value: &pslice_syntax::Value) -> Value {
    match value {
        pslice_syntax::Value::Bool(truth) => json!(truth),
        pslice_syntax::Value::Number(number) => json!(number.to_string()),
        pslice_syntax::Value::Symbol(symbol) => json!(program[*symbol]),
    }
}

pub fn slice(loaded: &Loaded, method: Method, slice: Option<&Slice>) -> Value {
    let program = &loaded.program;
    let removed = slice.iter().flat_map(|slice| &slice.removed).map(|removal| {
        merged(extent(program, removal.statement), json!({ "reason": removal.reason }))
    });
    let kept = slice.iter().flat_map(|slice| &slice.kept).map(|(statement, need)| {
        let verdict = match need {
            Need::Needed(_) => "needed",
            Need::Pinned | Need::HoldsTick => "pinned",
            Need::CouldGo => "removable",
            _ => "undecided",
        };
        merged(
            extent(program, *statement),
            json!({ "verdict": verdict, "reason": need.to_string() }),
        )
    });
    let network = slice.zip(loaded.network.as_ref()).map(|(slice, network)| {
        let Tally { kept, dropped } = Tally::of(network, program, &slice.portion);
        let reasons: Map<_, _> =
            dropped.iter().map(|&(name, reason)| (name.to_owned(), json!(reason))).collect();
        json!({ "kept": kept, "dropped": Vec::from_iter(reasons.keys()), "reasons": reasons })
    });
    let value_range = slice.and_then(|slice| slice.value_range.as_ref()).map(
        |range| json!({ "least": range.least.to_string(), "greatest": range.greatest.to_string() }),
    );
    let value_gap = slice.and_then(|slice| slice.value_gap.as_ref()).map(|gap| {
        json!({
            "original": gap.original.to_string(),
            "slice": gap.slice.to_string(),
            "place": gap.place,
        })
    });
    json!({
        "method": format!("{method:?}").to_lowercase(),
        "size_before": program.size(),
        "size_after": slice.map(|slice| slice.size),
        "size_dependency": slice.map(|slice| slice.dependency.size(program)),
        "smallest": slice.is_some_and(|slice| slice.is_smallest),
        "lower_bound": slice.map(|slice| slice.lower_bound),
        "checked": slice.is_some_and(|slice| slice.is_checked),
        "program": slice.map(|slice| &slice.text),
        "removed": removed.collect::<Vec<_>>(),
        "kept": kept.collect::<Vec<_>>(),
        "unassigned_reads": slice.map_or(&[][..], |slice| &slice.unassigned_reads),
        "nodes": network,
        "value_gap": value_gap,
        "value_range": value_range,
    })
}

pub fn cause(program: &Program, cause: Option<&Cause>) -> Value {
    let places = |statements: &[StatementId]| {
        Vec::from_iter(statements.iter().map(|&id| extent(program, id)))
    };
    json!({
        "cause": cause.map(|cause| places(&cause.statements)),
        "repairs": cause.map(|cause| places(&cause.repairs)),
        "smallest": cause.is_some_and(|cause| cause.is_smallest),
        "lower_bound": cause.map(|cause| cause.lower_bound),
        "all_repairs": cause.is_some_and(|cause| cause.has_all_repairs),
        "undecided": cause.map(|cause| places(&cause.undecided)),
        "explains": cause.map(|cause| checked_condition(program, &cause.condition)),
    })
}

/// The fields of `wp` where it has no one value.
pub fn no_value() -> Value {
    json!({ "expectation": null, "value": null, "approx": null })
}
