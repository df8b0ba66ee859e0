//! A cause in words.

use std::fmt::Write;

use pslice_slicer::{Cause, Verification};
use pslice_syntax::{Bound, Program, StatementId, Type, counted};

use super::text::shortened;

/// The most statements in one list.
const LISTED_STATEMENTS: usize = 20;

/// The whole account, for a terminal.
pub fn summary(program: &Program, verification: &Verification, cause: &Cause) -> String {
    let mut text = String::new();
    if let Some(subject) = subject(verification, cause) {
        _ = writeln!(text, "{subject}");
    }
    _ = writeln!(text, "cause: {}{}", size(cause), listed(program, &cause.statements));
    _ = writeln!(text, "{}", failure(cause));
    if !cause.statements.is_empty() {
        _ = writeln!(text, "single repairs: {}{}", repairs(cause), listed(program, &cause.repairs));
    }
    if !cause.undecided.is_empty() {
        _ = writeln!(
            text,
            "undecided: each of these may mend it alone{}",
            listed(program, &cause.undecided)
        );
        let mut targets = cause.undecided.iter().flat_map(|&id| program[id].targets());
        if let Some(unbounded) = targets.find(|&target| has_no_bound(&program[target].ty)) {
            let name = &program[unbounded].name;
            let advice = "a range such as `int[0..9]` may decide more";
            _ = writeln!(text, "help: `{name}` has infinitely many values; {advice}");
        }
    }
    text
}

fn has_no_bound(ty: &Type) -> bool {
    matches!(ty, Type::Int { low: None, .. } | Type::Int { high: None, .. })
}

/// What is explained, unless that is plainly the claim.
pub fn subject(verification: &Verification, cause: &Cause) -> Option<String> {
    let side = cause.side.map(|side| if side == Bound::Upper { "upper" } else { "lower" });
    if cause.is_of_claim {
        return side.map(|side| format!("this explains the {side} side of the exact bound"));
    }
    let fault = match verification.claim_holds {
        Some(true) => "the claim holds, so only its proof is at fault",
        Some(false) => "the claim itself is false too",
        None => "whether the claim itself holds is not known",
    };
    let (line, asks) = (cause.condition.location.line, cause.condition.asks);
    Some(format!("this explains the condition in line {line}, that {asks}; {fault}"))
}

/// How many statements the cause has, and what is known about smaller ones.
pub fn size(cause: &Cause) -> String {
    let (size, all) = (cause.statements.len(), counted(cause.candidates, "statement"));
    if size == 0 {
        let annotations = if cause.is_of_claim { "" } else { ", the annotations" };
        return format!(
            "no statement; the fault is in the guards, the weights, what is pinned{annotations} \
             or the claim"
        );
    }
    match cause.is_smallest {
        true => format!("{size} of {all}, the smallest possible"),
        false => format!(
            "{size} of {all}, not proved smallest; the proved lower bound is {}",
            cause.lower_bound
        ),
    }
}

/// The failure that remains.
pub fn failure(cause: &Cause) -> String {
    let others = if cause.statements.is_empty() { "the" } else { "the other" };
    let message = cause.condition.counterexample.as_ref().map_or("", |found| &found.message);
    format!("whatever values {others} statements give, {message}")
}

/// What is known of the single repairs.
pub fn repairs(cause: &Cause) -> &'static str {
    match (cause.repairs.is_empty(), cause.has_all_repairs) {
        (true, true) => "none; no other values in one statement alone mend it",
        (true, false) => "none was found, but not every statement was decided",
        (false, true) => "other values in any one of these can mend it",
        (false, false) => "other values in any one of these can mend it, and there may be more",
    }
}

/// One line for each statement, each after a line break.
fn listed(program: &Program, statements: &[StatementId]) -> String {
    let mut text = String::new();
    for &id in statements.iter().take(LISTED_STATEMENTS) {
        let (place, written) =
            (program.source().locate(program[id].span), program.statement_text(id));
        _ = write!(text, "\n  {}:{}: `{}`", place.line, place.column, shortened(&written, 60));
    }
    if statements.len() > LISTED_STATEMENTS {
        _ = write!(text, "\n  and {} more", statements.len() - LISTED_STATEMENTS);
    }
    text
}
