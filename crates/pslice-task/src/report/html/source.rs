//! The source with its removed parts struck out, and what is known about each statement.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use pslice_slicer::{Cause, Labels, Slice, Status, Verification};
use pslice_syntax::{Portion, Program, StatementId, View};
use serde_json::json;

use super::escape::escape;
use crate::report::listing::{Listing, Piece};
use crate::report::text::shortened;

/// In a program with more lines than this, long statements start folded.
const OPEN_LINES: usize = 80;
/// The fewest lines that are worth folding.
const FOLDED_FROM: usize = 5;

pub fn section(
    program: &Program,
    listing: &Listing,
    verification: &Verification,
    slice: Option<&Slice>,
    cause: Option<&Cause>,
    labels: Option<&[Labels]>,
) -> String {
    let mut html = String::from("<section>\n<div class=\"bar\"><h2>Program</h2>");
    if slice.is_some() {
        html +=
            "<label><input type=\"checkbox\" role=\"switch\" id=\"switch\"> Slice alone</label>";
    }
    html += "</div>\n<div class=\"panes\">\n<div class=\"code\" id=\"source\">\n";
    let whole = Portion::whole(program);
    html +=
        &lines(program, listing, verification, slice.map_or(&whole, |slice| &slice.portion), cause);
    html += "</div>\n";
    if let Some(slice) = slice {
        _ = writeln!(
            html,
            "<pre class=\"code\" id=\"slice\" tabindex=\"0\" hidden>\n{}</pre>",
            escape(&slice.text)
        );
    }
    html += "<aside id=\"detail\" aria-live=\"polite\"><p class=\"hint\">\
             Select a statement to see the expectations around it. \
             With the keyboard: Tab to the program, then use the arrow keys.\
             </p></aside>\n</div>\n";
    if labels.into_iter().flatten().any(|labels| is_tuple(&labels.before)) {
        html += "<p class=\"hint\">A tuple has one expectation for each thing that must be shown. \
                 Beside the claim or the invariant, that may be that a round ends, that the variant \
                 falls from <code>v0</code>, that no run goes wrong or leaves a region, \
                 that the observations can pass, or the other side of an exact claim.</p>\n";
    }
    // Inside a script element only `<` could end the text early.
    let facts = facts(program, slice, labels).to_string().replace('<', "\\u003c");
    html + &format!("<script type=\"application/json\" id=\"facts\">{facts}</script>\n</section>\n")
}

/// Whether `label` opens with a bracket that has a comma directly inside it.
fn is_tuple(label: &str) -> bool {
    let mut depth = 0;
    for character in label.chars() {
        match character {
            '(' => depth += 1,
            _ if depth == 0 => break,
            ')' => depth -= 1,
            ',' if depth == 1 => return true,
            _ => {}
        }
    }
    false
}

fn lines(
    program: &Program,
    listing: &Listing,
    verification: &Verification,
    portion: &Portion,
    cause: Option<&Cause>,
) -> String {
    let (lines, numbers) = (listing.lines(), listing.line_numbers());
    let failed =
        verification.conditions.iter().filter(|condition| condition.status != Status::Verified);
    let failed: HashSet<usize> =
        failed.filter_map(|condition| listing.line_of(condition.span)).collect();
    let annotations = found_annotations(program, listing, verification);
    let draw = |index: usize| {
        let piece = |piece: &Piece| {
            let text = escape(piece.text);
            let Some(id) = piece.statement else { return text };
            let (tag, class) = match cause {
                Some(cause) if cause.repairs.binary_search(&id).is_ok() => {
                    ("mark", " class=\"repair\"")
                }
                Some(cause) if cause.statements.binary_search(&id).is_ok() => ("mark", ""),
                _ if listing.is_removed(piece, portion) => ("del", ""),
                _ => ("span", ""),
            };
            let role = if piece.opens { " role=\"button\" tabindex=\"-1\"" } else { "" };
            format!("<{tag}{class} data-s=\"{}\"{role}>{text}</{tag}>", id.index())
        };
        let class = if failed.contains(&index) { " failed" } else { "" };
        let number = numbers[index].map(|number| number.to_string()).unwrap_or_default();
        format!(
            "<span class=\"line{class}\" id=\"line-{}\" data-n=\"{number}\">{}</span>{}",
            index + 1,
            lines[index].iter().map(piece).collect::<String>(),
            annotations.get(&index).map_or("", String::as_str)
        )
    };

    // Lines are grouped by the outermost statement that they belong to.
    let outermost =
        |id: StatementId| program.body()[program.body().partition_point(|&top| top <= id) - 1];
    let owners: Vec<_> = lines
        .iter()
        .enumerate()
        .map(|(index, line)| (index, line.iter().find_map(|piece| piece.statement).map(outermost)))
        .collect();
    let mut html = String::new();
    for group in owners.chunk_by(|a, b| a.1 == b.1) {
        let (first_line, owner) = group[0];
        if lines.len() > OPEN_LINES && group.iter().all(|(index, _)| lines[*index].is_empty()) {
            continue;
        }
        if lines.len() <= OPEN_LINES
            || group.len() < FOLDED_FROM
            || group.iter().any(|(index, _)| failed.contains(index))
            || cause.is_some_and(|cause| {
                cause.statements.iter().any(|&id| Some(outermost(id)) == owner)
            })
        {
            html.extend(group.iter().map(|(index, _)| draw(*index) + "\n"));
            continue;
        }
        let (caption, is_gone) = match owner {
            Some(id) => (caption(program, id, portion), !portion.keeps(id)),
            None if first_line == 0 => ("declarations".to_owned(), false),
            None => ("comments".to_owned(), false),
        };
        let class = if is_gone { " class=\"gone\"" } else { "" };
        let numbered = || group.iter().filter_map(|(index, _)| numbers[*index]);
        let extent = match numbered().next().zip(numbered().next_back()) {
            Some((first, last)) => format!(" <small>lines {first}–{last}</small>"),
            None => String::new(),
        };
        _ = write!(html, "<details><summary{class}>{}{extent}</summary>", escape(&caption));
        html.extend(group.iter().map(|(index, _)| draw(*index)));
        html += "</details>\n";
    }
    html
}

/// The annotations that were found, as HTML, by the line on which their loop's guard ends.
fn found_annotations(
    program: &Program,
    listing: &Listing,
    verification: &Verification,
) -> HashMap<usize, String> {
    let mut below: HashMap<usize, String> = HashMap::new();
    for found in &verification.annotations {
        let View::While(guard, _) = View::from(&program[found.statement]) else { continue };
        let (gap, _) = found.edit(program);
        let Some(index) = listing.line_of(gap) else { continue };
        // The guard tells apart two loops on one line.
        let guard = escape(&shortened(program.source().snippet(program[guard].span), 60));
        let clauses: String =
            found.clauses.iter().map(|clause| format!("<code>{}</code>", escape(clause))).collect();
        _ = write!(
            below.entry(index).or_default(),
            "<span class=\"found\"><small>found for while ({guard})</small>{clauses}</span>"
        );
    }
    below
}

/// What a folded statement assigns, and how much of it is kept.
pub fn caption(program: &Program, id: StatementId, portion: &Portion) -> String {
    let mut targets: Vec<_> =
        program.within(id).flat_map(|inner| program[inner].targets()).collect();
    targets.sort();
    targets.dedup();
    let names: Vec<&str> = targets.iter().map(|&target| &*program[target].name).collect();
    let counted = || program.within(id).filter(|&inner| program[inner].counts());
    format!(
        "{}: {} of {} kept",
        shortened(&names.join(", "), 40),
        counted().filter(|&inner| portion.keeps(inner)).count(),
        counted().count()
    )
}

/// For each statement: its text, its labels, and its fate with the reason.
/// Repeated texts are listed once.
fn facts(program: &Program, slice: Option<&Slice>, labels: Option<&[Labels]>) -> serde_json::Value {
    let (mut texts, mut places) = (Vec::new(), HashMap::new());
    let mut place = |text: String| {
        if let Some(&place) = places.get(&text) {
            return place;
        }
        places.insert(text.clone(), texts.len());
        texts.push(text);
        texts.len() - 1
    };
    // Whether each statement stays, and the place of the reason among the texts.
    let mut fates: Vec<Option<(bool, usize)>> = vec![None; program.statements().len()];
    if let Some(slice) = slice {
        let general = place("it holds a statement that stays".to_owned());
        for id in slice.portion.kept().filter(|&id| !program[id].blocks.is_empty()) {
            fates[id.index()] = Some((true, general));
        }
        for (id, need) in &slice.kept {
            fates[id.index()] = Some((true, place(need.to_string())));
        }
        for removal in &slice.removed {
            let (own, inherited) = (
                place(removal.reason.clone()),
                place(format!(
                    "it goes with the statement around it, for which {}",
                    removal.reason
                )),
            );
            for id in program.within(removal.statement) {
                let reason = if id == removal.statement { own } else { inherited };
                fates[id.index()] = Some((false, reason));
            }
        }
    }
    let statements: Vec<_> = program
        .statements()
        .map(|id| {
            let labels = labels.map(|labels| {
                [&labels[id.index()].before, &labels[id.index()].after]
                    .map(|label| place(label.clone()))
            });
            json!([place(shortened(&program.statement_text(id), 70)), labels, fates[id.index()]])
        })
        .collect();
    json!({ "texts": texts, "statements": statements })
}
