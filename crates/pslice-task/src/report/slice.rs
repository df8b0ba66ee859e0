//! A slice in words.

use std::fmt::Write;

use pslice_slicer::{Method, Slice, Verification};
use pslice_syntax::Program;

use super::number;
use super::text::{listed, shortened};
use crate::input::Task;

/// What is known about smaller slices.
pub fn optimality(slice: &Slice, method: Method) -> String {
    match method {
        _ if slice.is_smallest => "the smallest possible".to_owned(),
        Method::Smallest if slice.is_checked && slice.lower_bound > 0 => {
            format!("not proved smallest; the proved lower bound is {}", slice.lower_bound)
        }
        _ => "a smaller slice may exist".to_owned(),
    }
}

/// How much the slice keeps, and what that rests on.
pub fn summary(task: &Task, verification: &Verification, slice: &Slice, method: Method) -> String {
    let (program, mut text) = (task.program(), String::new());
    let (before, dependency, optimality) =
        (program.size(), slice.dependency.size(program), optimality(slice, method));
    if !slice.is_checked {
        text += match slice.removed.is_empty() {
            true => "this is the whole program, and its printed text was not verified again\n",
            false => "this is the dependency slice, which is right by construction\n",
        };
    }
    if let Some(network) = task.network() {
        text += &super::network::summary(network, program, slice);
        _ = writeln!(text, "size {}: {optimality}", slice.size);
    } else {
        _ = writeln!(
            text,
            "kept {} of {before} statements: {optimality} (dependency slicing keeps {dependency})",
            slice.size
        );
    }
    if let Some(gap) = &slice.value_gap {
        let place = if gap.place.is_empty() { String::new() } else { format!("{} ", gap.place) };
        let [ours, theirs] = [&gap.slice, &gap.original].map(number::probability);
        let advice = match gap.has_exact_value {
            true => {
                "with no `pre`, `--bound exact` keeps the value, and `--within E` stays near it"
            }
            false => "`// pslice: keep` before a statement keeps it in every slice",
        };
        _ = writeln!(
            text,
            "note: {place}the slice gives {ours} where the original gives {theirs}; {advice}"
        );
    }
    if let Some(range) = value_range(program, verification, slice) {
        _ = writeln!(text, "{range}");
    }
    if !slice.unassigned_reads.is_empty() {
        let names = listed(program, &slice.unassigned_reads);
        let (them, start) = if slice.unassigned_reads.len() == 1 {
            ("it", "it starts")
        } else {
            ("them", "they start")
        };
        let covered = if program.requires().is_some() { ", given `requires`" } else { "" };
        _ = writeln!(
            text,
            "note: the slice may read {names} without setting {them}; \
             the claim holds whatever {start} as{covered}"
        );
    }
    text
}

/// The values that a slice with a tolerance can give.
pub fn value_range(
    program: &Program,
    verification: &Verification,
    slice: &Slice,
) -> Option<String> {
    let range = slice.value_range.as_ref()?;
    let covered = if program.requires().is_some() { " that meets `requires`" } else { "" };
    let (subject, [low, high]) = match &verification.pre_value {
        Some(pre) => {
            ("the slice gives", number::outward(&(pre + &range.least), &(pre + &range.greatest)))
        }
        None => ("the slice's value less `pre` is", number::outward(&range.least, &range.greatest)),
    };
    Some(format!("from every initial state{covered}, {subject} between {low} and {high}"))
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
