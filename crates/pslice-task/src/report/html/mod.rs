//! One self-contained page about a program, its verdict and its slice.

mod escape;
mod graph;
mod network;
mod source;
mod svg;

use std::fmt::Write;

use pslice_slicer::{Cause, Method, Slice, Status, Verification};
use pslice_syntax::{InputError, Severity};

use self::escape::escape;
use super::advice::with_flags;
use super::listing::Listing;
use super::slice::{optimality, value_range};
use super::{cause, claim};
use crate::input::Task;

/// Past this many statements, labels and graph would make the page too slow to write and to open.
const MAX_DETAILED: usize = 20_000;
/// A list of conditions longer than this is folded, if all hold.
const OPEN_CONDITIONS: usize = 12;

/// What a page shows beside the verdict.
#[derive(Clone, Copy)]
pub enum Finding<'a> {
    Verdict,
    Slice(&'a Slice, Method),
    Cause(&'a Cause),
}

pub fn page(
    task: &Task,
    verification: &Verification,
    finding: Finding,
) -> Result<String, InputError> {
    let (slice, cause) = match finding {
        Finding::Verdict => (None, None),
        Finding::Slice(slice, method) => (Some((slice, method)), None),
        Finding::Cause(cause) => (None, Some(cause)),
    };
    let _span = tracing::info_span!("report").entered();
    let program = task.program();
    let is_detailed =
        program.statements().len() <= MAX_DETAILED && verification.status != Status::Unknown;
    let labels = if is_detailed { task.slicer()?.abridged_labels(program)?.ok() } else { None };
    let graph = if is_detailed && verification.status == Status::Verified {
        task.slicer()?.slice_graph(program)?.1
    } else {
        None
    };

    let mut body = heading(task, verification, slice);
    body.extend(cause.map(|cause| cause_section(verification, cause)));
    let slice = slice.map(|(slice, _)| slice);
    if let Some(parents) = &task.loaded.parents {
        body += &network::section(program, parents, slice);
    }
    let listing = Listing::of(program);
    body += &source::section(program, &listing, verification, slice, cause, labels.as_deref());
    body += &conditions(&listing, verification);
    body += &match graph {
        Some(graph) => graph::section(program, &graph),
        None if verification.status == Status::Verified => {
            let why = match is_detailed && task.should_stop() {
                true => "The run was stopped before the graph was drawn.",
                false => "The graph is too large to draw here.",
            };
            format!("<section><h2>Slice graph</h2><p>{why}</p></section>")
        }
        None => String::new(),
    };
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; \
         style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <link rel=\"icon\" href=\"data:,\">\n\
         <title>{} · pslice</title>\n<style>\n{}</style>\n</head>\n\
         <body>\n<main>\n{body}</main>\n<script>\n{}</script>\n</body>\n</html>\n",
        escape(file_name(task)),
        include_str!("page.css"),
        include_str!("page.js"),
    ))
}

fn file_name<'a>(task: &'a Task) -> &'a str {
    task.program().source().name().rsplit(['/', '\\']).next().unwrap_or_default()
}

fn badge(status: Status) -> String {
    format!("<span class=\"badge {status}\">{status}</span>")
}

fn heading(task: &Task, verification: &Verification, slice: Option<(&Slice, Method)>) -> String {
    let (program, claim) = (task.program(), escape(&claim::sentence(task, verification)));
    let mut html = format!(
        "<header>\n<h1>{} {}</h1>\n<p class=\"claim\">Claim: {claim}.</p>\n",
        escape(file_name(task)),
        badge(verification.status)
    );
    let mut sizes = vec![("Original", program.size(), String::new())];
    if let Some((slice, method)) = slice {
        sizes.push(("Dependency slice", slice.dependency.size(program), String::new()));
        let unchecked = if slice.is_checked { "" } else { "; no condition was checked" };
        sizes.push(("This slice", slice.size, optimality(slice, method) + unchecked));
    }
    html += "<dl class=\"sizes\">\n";
    for (name, size, remark) in sizes {
        let share = 100.0 * size as f64 / program.size().max(1) as f64;
        _ = writeln!(
            html,
            "<div><dt>{name}</dt><dd><b>{size}</b> <small>{remark}</small>\
             <i style=\"--share:{share:.1}%\"></i></dd></div>"
        );
    }
    html += "</dl>\n<p class=\"hint\">Sizes count assignments, samplings and observations.";
    html += if slice.is_some() {
        " The slice keeps the claim, but may change all else that the program does.</p>\n"
    } else {
        "</p>\n"
    };
    if let Some(range) = slice.and_then(|(slice, _)| value_range(program, verification, slice)) {
        _ = writeln!(html, "<p>{}</p>", sentence(&range));
    }
    for diagnostic in verification.diagnostics.iter().map(with_flags) {
        let class = if diagnostic.severity() == Severity::Error { "refuted" } else { "unknown" };
        let hints: String =
            diagnostic.hints().iter().map(|hint| format!("<br>{}", sentence(hint))).collect();
        _ = writeln!(
            html,
            "<p class=\"note {class}\">{}{hints}</p>",
            sentence(diagnostic.message())
        );
    }
    html + "</header>\n"
}

fn cause_section(verification: &Verification, cause: &Cause) -> String {
    let mut sentences = Vec::from_iter(cause::subject(verification, cause));
    sentences.extend([cause::size(cause), cause::failure(cause)]);
    let mut html: String =
        sentences.iter().map(|text| format!("<p>{}</p>\n", sentence(text))).collect();
    if !cause.statements.is_empty() {
        _ = writeln!(
            html,
            "<p>The <mark>cause</mark> is marked below. \
             <mark class=\"repair\">Single repairs</mark>: {}.</p>",
            cause::repairs(cause)
        );
    }
    format!("<section id=\"cause\">\n<h2>Cause</h2>\n{html}</section>\n")
}

/// A message as a sentence, with what it has in backticks as code.
fn sentence(message: &str) -> String {
    let mut characters = message.chars();
    let capitalised: String =
        characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect();
    let piece = |(place, text): (usize, &str)| {
        if place % 2 == 1 { format!("<code>{}</code>", escape(text)) } else { escape(text) }
    };
    capitalised.split('`').enumerate().map(piece).collect::<String>() + "."
}

fn conditions(listing: &Listing, verification: &Verification) -> String {
    let (all, numbers) = (&verification.conditions, listing.line_numbers());
    let holding = all.iter().filter(|condition| condition.status == Status::Verified).count();
    let open = if all.len() <= OPEN_CONDITIONS || holding < all.len() { " open" } else { "" };
    let mut html = format!(
        "<section>\n<h2>Conditions</h2>\n<details{open}><summary>{holding} of {} hold</summary>\n\
         <ul class=\"conditions\">\n",
        all.len()
    );
    for condition in all {
        let place = match listing.line_of(condition.span) {
            Some(index) => {
                let number =
                    numbers.get(index).copied().flatten().unwrap_or(condition.location.line);
                format!("<a href=\"#line-{}\">line {number}</a>", index + 1)
            }
            None => format!("<code>{}</code>", escape(&condition.location.name)),
        };
        let failure = condition
            .counterexample
            .iter()
            .map(|found| format!("<p>{}</p>", sentence(&found.message)))
            .collect::<String>();
        _ = writeln!(
            html,
            "<li>{}<div>{} {place}{failure}</div></li>",
            badge(condition.status),
            sentence(condition.asks)
        );
    }
    html + "</ul>\n</details>\n</section>\n"
}
