//! The wording of claims and verdicts. Every such sentence of the command is made here.

use pslice_slicer::{Status, Verification};
use pslice_syntax::{Bound, Correctness, ExprId, ExprKind, Program, UnaryOp, View};

use super::number;
use super::text::shortened;
use crate::input::Task;

/// The most characters of an expression that a sentence quotes.
const QUOTED_LENGTH: usize = 100;

// Kinds of condition, by the names that stay the same in every release.
const NON_VACUITY: &str = "non-vacuity";

/// The line that gives the verdict on the claim.
pub fn verdict(task: &Task, verification: &Verification) -> String {
    let claim = sentence(task, verification);
    let mut failed =
        verification.conditions.iter().filter(|condition| condition.status == Status::Refuted);
    let is_any_refuted = failed.clone().next().is_some();
    let is_vacuous = failed.all(|condition| condition.kind == NON_VACUITY);
    match (verification.status, verification.claim_holds) {
        (Status::Verified, _) => format!("verified: {claim}\n"),
        (Status::Refuted, Some(false)) if is_vacuous && is_any_refuted => {
            // If runs that go wrong were the cause, a bound would fail as well, unless a tolerance
            // has left nothing of it.
            let cause = match task.program().tolerance() {
                Some(_) => "every run is blocked or goes wrong",
                None => "the evidence has probability zero",
            };
            format!("refuted: where {cause}, there is no conditional value\n")
        }
        (Status::Unknown, _)
            if verification.conditions.is_empty() && verification.pre.is_none() =>
        {
            "unknown: no condition was checked\n".to_owned()
        }
        (Status::Refuted, Some(false)) => match &verification.caveat {
            Some(caveat) => format!("refuted: it is false that {claim}, {caveat}\n"),
            None => format!("refuted: it is false that {claim}\n"),
        },
        (Status::Refuted, Some(true)) => {
            format!("refuted: the proof fails, though it is true that {claim}\n")
        }
        (Status::Refuted, None) => {
            format!("refuted: a condition fails in the proof that {claim}\n")
        }
        (Status::Unknown, Some(true)) => {
            format!("unknown: the proof is incomplete, though it is true that {claim}\n")
        }
        (Status::Unknown, _) => format!("unknown: it is neither proved nor refuted that {claim}\n"),
    }
}

/// The line that points to `pslice annotate`, if found annotations prove the claim.
pub fn annotations_note(verification: &Verification) -> String {
    if verification.status != Status::Verified || verification.annotations.is_empty() {
        return String::new();
    }
    "note: the proof uses annotations that pslice found; `pslice annotate` prints them\n".to_owned()
}

/// The line that points to `pslice why`, if the program is refuted.
pub fn cause_note(verification: &Verification) -> &'static str {
    match verification.status {
        Status::Refuted => {
            "note: `pslice why` finds the fewest statements that force the failure\n"
        }
        Status::Verified | Status::Unknown => "",
    }
}

/// The specification as a sentence.
pub fn sentence(task: &Task, verification: &Verification) -> String {
    let claim = bound_sentence(task, verification);
    match task.program().requires() {
        Some(requires) => {
            format!("from every state with {}, {claim}", written(task.program(), requires))
        }
        None => claim,
    }
}

fn bound_sentence(task: &Task, verification: &Verification) -> String {
    let program = task.program();
    let Ok(post) = program.post() else { return String::new() };
    let event = indicated(program, post).map(|condition| written(program, condition));
    let is_cost = program.cost().is_some_and(|cost| program[post].kind == ExprKind::Variable(cost));
    let (pre, post) = (pre_text(program, verification), written(program, post));
    let evidence = observations(program);
    // With no loop every run ends, so partial correctness says no less than total.
    let is_partial = program.correctness() == Correctness::Partial
        && program.statements().any(|id| program[id].is_loop());
    let is_rounded = verification.pre_value.as_ref().is_some_and(number::is_rounded);
    let amount = match program.bound() {
        Bound::Lower => format!("at least {pre}"),
        Bound::Upper => format!("at most {pre}"),
        Bound::Exact if let Some(tolerance) = program.tolerance() => {
            format!("within {} of {pre}", written(program, tolerance))
        }
        Bound::Exact if is_rounded => pre.clone(),
        Bound::Exact => format!("exactly {pre}"),
    };
    let given = if evidence.is_empty() { "" } else { ", given the observations" };
    let near = program
        .tolerance()
        .map(|tolerance| format!("some number within {} of ", written(program, tolerance)))
        .unwrap_or_default();
    let is_network = task.network().is_some();
    match (event, is_partial, program.bound()) {
        (Some(event), ..) if is_network && evidence.is_empty() => format!("P({event}) is {amount}"),
        (Some(event), ..) if is_network => {
            format!("P({event} | {}) is {amount}", evidence.join(", "))
        }
        (None, ..) if verification.is_about_value => {
            let value = match is_cost {
                true => "the expected cost".to_owned(),
                false => format!("the expected value of {post} at the end"),
            };
            let counting = if is_partial { ", with divergence counted as 0," } else { "" };
            format!("{value}{counting} is {amount}{given}")
        }
        (_, true, Bound::Exact) => format!(
            "{near}{pre} lies between the expected value of {post} with divergence counted as 0, \
             and as 1{given}"
        ),
        (Some(event), true, Bound::Lower) => {
            format!(
                "the program ends with {event}, or never ends, with probability {amount}{given}"
            )
        }
        (None, true, Bound::Lower) => {
            format!(
                "the expected value of {post}, with divergence counted as 1, is {amount}{given}"
            )
        }
        (Some(event), ..) => {
            format!("the program ends with {event} with probability {amount}{given}")
        }
        (None, ..) => format!("the expected value of {post} at the end is {amount}{given}"),
    }
}

/// The pre-expectation: its value if it is constant, or else as written, or else as computed.
fn pre_text(program: &Program, verification: &Verification) -> String {
    if let Some(value) = &verification.pre_value {
        return number::probability(value);
    }
    match (program.pre(), &verification.pre) {
        (Some(pre), _) => match indicated(program, pre) {
            Some(condition) => format!("[{}]", written(program, condition)),
            None => written(program, pre),
        },
        (None, Some(computed)) => shortened(computed, QUOTED_LENGTH),
        (None, None) => "the computed pre-expectation".to_owned(),
    }
}

/// The condition G, if `expectation` is `[G]`.
fn indicated(program: &Program, expectation: ExprId) -> Option<ExprId> {
    match program[expectation].kind {
        ExprKind::Unary(UnaryOp::Indicator, condition) => Some(condition),
        _ => None,
    }
}

/// The guard of each observation, as written.
fn observations(program: &Program) -> Vec<String> {
    let mut guards = Vec::new();
    for id in program.statements() {
        if let View::Observe(guard) = View::from(&program[id]) {
            guards.push(written(program, guard));
        }
    }
    guards
}

fn written(program: &Program, expr: ExprId) -> String {
    shortened(program.source().snippet(program[expr].span), QUOTED_LENGTH)
}
