//! Claims and slices in words.

use std::fmt::Write;

use pslice_slicer::{Number, Slice, Status, Verification};
use pslice_syntax::{
    Bound, Correctness, ExprId, ExprKind, Portion, Program, StatementKind, UnaryOp, quote_name,
};

use crate::args::Method;
use crate::task::Task;

/// The most names in one list.
const LISTED_NAMES: usize = 40;
/// The most characters of an expression or a statement that a sentence quotes.
const QUOTED_LENGTH: usize = 100;

/// `text` on one line, cut to `length` characters.
pub fn shortened(text: &str, length: usize) -> String {
    let words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let mut short: Vec<char> =
        words.take(length + 2).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    short.pop();
    if short.len() > length {
        short.truncate(length - 1);
        short.push('…');
    }
    short.into_iter().collect()
}

fn written(program: &Program, expr: ExprId) -> String {
    shortened(program.source().snippet(program[expr].span), QUOTED_LENGTH)
}

/// A probability, with a decimal beside it unless it is plain at sight.
pub fn probability(value: &Number) -> String {
    match value.bits() {
        0..=10 => value.to_string(),
        11..=64 => format!("{value} (about {:.6})", value.to_f64()),
        _ if value.to_f64() < 1e-4 => format!("about {:.9e}", value.to_f64()),
        _ => format!("about {:.10}", value.to_f64()),
    }
}

/// The specification as a sentence.
pub fn claim(task: &Task, verification: &Verification) -> String {
    let program = &task.program;
    let Ok(post) = program.post() else { return String::new() };
    let pre = match (&verification.pre_value, program.pre()) {
        (Some(value), _) => probability(value),
        (None, Some(pre)) => match program[pre].kind {
            ExprKind::Unary(UnaryOp::Indicator, condition) => {
                format!("[{}]", written(program, condition))
            }
            _ => written(program, pre),
        },
        (None, None) => verification
            .pre
            .as_deref()
            .map_or("the computed pre-expectation".into(), |pre| shortened(pre, QUOTED_LENGTH)),
    };
    let event = match program[post].kind {
        ExprKind::Unary(UnaryOp::Indicator, condition) => Some(written(program, condition)),
        _ => None,
    };
    let observed = program.statements().filter_map(|id| {
        if let StatementKind::Observe(guard) = program[id].kind { Some(guard) } else { None }
    });
    let evidence: Vec<String> = observed.map(|guard| written(program, guard)).collect();
    let is_partial = program.correctness() == Correctness::Partial
        && program.statements().any(|id| program[id].is_loop());
    let relation = match program.bound() {
        Bound::Lower => "at least",
        Bound::Upper => "at most",
        Bound::Exact => "exactly",
    };
    let amount = if pre.starts_with("about") && program.bound() == Bound::Exact {
        pre.clone()
    } else {
        format!("{relation} {pre}")
    };
    let given = if evidence.is_empty() { "" } else { ", given the observations" };
    let post = written(program, post);
    match (event, is_partial, program.bound()) {
        (Some(event), ..) if task.parents.is_some() => {
            let evidence = if evidence.is_empty() {
                String::new()
            } else {
                format!(" | {}", evidence.join(", "))
            };
            format!("P({event}{evidence}) is {amount}")
        }
        (_, true, Bound::Exact) => format!(
            "{pre} lies between the expected value of {post} with divergence counted as 0, and as 1"
        ),
        (Some(event), true, Bound::Lower) => {
            format!("the program ends with {event}, or never ends, with probability {amount}")
        }
        (None, true, Bound::Lower) => {
            format!("the expected value of {post}, with divergence counted as 1, is {amount}")
        }
        (Some(event), ..) => {
            format!("the program ends with {event} with probability {amount}{given}")
        }
        (None, ..) => format!("the expected value of {post} at the end is {amount}{given}"),
    }
}

pub fn verdict(task: &Task, verification: &Verification) -> String {
    let claim = claim(task, verification);
    let fails = |kind| {
        verification
            .conditions
            .iter()
            .any(|condition| condition.kind == kind && condition.status == Status::Refuted)
    };
    match (verification.status, verification.claim_holds) {
        (Status::Verified, _) => format!("verified: {claim}\n"),
        (Status::Refuted, _) if fails("non-vacuity") => {
            "refuted: where the evidence has probability zero, there is no conditional value\n"
                .to_owned()
        }
        (Status::Refuted, _) if fails("post-range") => {
            "refuted: `post` must lie between 0 and 1\n".to_owned()
        }
        (Status::Unknown, _) if verification.conditions.is_empty() => {
            "unknown: no condition was checked\n".to_owned()
        }
        (Status::Refuted, Some(false)) => format!("refuted: it is false that {claim}\n"),
        (Status::Refuted, _) => format!("refuted: a condition fails in the proof that {claim}\n"),
        (Status::Unknown, _) => format!("unknown: it is neither proved nor refuted that {claim}\n"),
    }
}

/// The nodes of a network that keep some of their table, and those that do not.
pub struct NetworkTally<'a> {
    pub kept: Vec<&'a str>,
    pub dropped: Vec<&'a str>,
}

impl<'a> NetworkTally<'a> {
    pub fn of(program: &'a Program, portion: &Portion) -> NetworkTally<'a> {
        let is_kept = kept_nodes(program, portion);
        let names = |wanted: bool| {
            program
                .variables()
                .filter(|id| is_kept[id.index()] == wanted)
                .map(|id| &*program[id].name)
                .collect()
        };
        NetworkTally { kept: names(true), dropped: names(false) }
    }
}

/// Whether `portion` assigns each variable.
pub fn kept_nodes(program: &Program, portion: &Portion) -> Vec<bool> {
    let mut is_kept = vec![false; program.variables().len()];
    portion
        .kept()
        .flat_map(|id| program[id].targets())
        .for_each(|variable| is_kept[variable.index()] = true);
    is_kept
}

fn listed(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> =
        names.iter().take(LISTED_NAMES).map(|name| quote_name(name.as_ref())).collect();
    match names.len() {
        0 => "none".to_owned(),
        count if count > LISTED_NAMES => {
            format!("{}, and {} more", shown.join(", "), count - LISTED_NAMES)
        }
        _ => shown.join(", "),
    }
}

/// What is known about smaller slices.
pub fn optimality(slice: &Slice, method: Method) -> String {
    match method {
        _ if slice.is_smallest => "the smallest possible".to_owned(),
        Method::Smallest if slice.is_checked => {
            format!("not proved smallest; the proved lower bound is {}", slice.lower_bound)
        }
        _ => "a smaller slice may exist".to_owned(),
    }
}

pub fn slice(task: &Task, slice: &Slice, method: Method) -> String {
    let (program, mut text) = (&task.program, String::new());
    let (before, dependency, optimality) =
        (program.size(), slice.dependency.size(program), optimality(slice, method));
    if !slice.is_checked {
        text += "this is the dependency slice, which is right by construction\n";
    }
    if task.parents.is_some() {
        let NetworkTally { kept, dropped } = NetworkTally::of(program, &slice.portion);
        let entries = |portion: &Portion| {
            portion.kept().filter(|&id| !program[id].targets().is_empty()).count()
        };
        let (nodes, nodes_by_dependency) =
            (program.variables().len(), NetworkTally::of(program, &slice.dependency).kept.len());
        _ = writeln!(
            text,
            "nodes: kept {} of {nodes} (dependency slicing keeps {nodes_by_dependency})",
            kept.len()
        );
        _ = writeln!(text, "  kept: {}\n  dropped: {}", listed(&kept), listed(&dropped));
        let (ours, all, theirs) = (
            entries(&slice.portion),
            entries(&Portion::whole(program)),
            entries(&slice.dependency),
        );
        _ = writeln!(
            text,
            "table entries: kept {ours} of {all} (dependency slicing keeps {theirs})"
        );
        _ = writeln!(text, "size {}: {optimality}", slice.size);
    } else {
        _ = writeln!(
            text,
            "kept {} of {before} statements: {optimality} (dependency slicing keeps {dependency})",
            slice.size
        );
    }
    if !slice.unassigned_reads.is_empty() {
        let names = listed(&slice.unassigned_reads);
        _ = writeln!(
            text,
            "note: the slice may read these where their assignment is gone, and then relies on their type and `pre` alone: {names}"
        );
    }
    text
}

/// One entry for each statement that went or stayed, as written.
pub fn explanation(program: &Program, slice: &Slice) -> String {
    let went =
        slice.removed.iter().map(|removal| (removal.statement, "removed", removal.reason.clone()));
    let mut entries: Vec<_> = went
        .chain(slice.kept.iter().map(|(statement, need)| (*statement, "kept", need.to_string())))
        .collect();
    entries.sort();
    let entry = |(statement, fate, reason): (pslice_syntax::StatementId, &str, String)| {
        let place = program.source().locate(program[statement].span);
        format!(
            "{}:{}: {fate} `{}`\n    {reason}\n",
            place.line,
            place.column,
            shortened(&program.statement_text(statement), 60)
        )
    };
    entries.into_iter().map(entry).collect()
}
