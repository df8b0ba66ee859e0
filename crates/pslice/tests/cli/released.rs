//! Programs and JSON reports of the releases, in `testdata/released`. They are never rewritten.

use std::mem::discriminant;

use pslice_syntax::Program;
use serde_json::Value;

use crate::{command, finish, json_on, read, root};

/// The files of release bd8221e, and those of release ee4fbf3.
const FOLDERS: [&str; 2] = ["testdata/released", "testdata/released/ee4fbf3"];

/// Names in the first release, which a later grammar may give a meaning only where a name cannot stand.
const WORDS: [&str; 13] = [
    "for", "tick", "cost", "flip", "requires", "where", "sum", "assert", "on", "average", "all",
    "any", "within",
];

/// The same for the second.
const LATER_WORDS: [&str; 8] = ["option", "price", "claim", "proc", "return", "break", "P", "E"];

/// Fields that keep only their type: wording, measurements and the text of expectations.
const FREE_FIELDS: [&str; 15] = [
    ".message",
    ".reason",
    ".asks",
    ".seconds",
    ".steps",
    ".solver_queries",
    ".expectation",
    ".dot",
    "conditions.given",
    "conditions.left",
    "conditions.right",
    "export.program",
    "annotate.program",
    "annotations.clauses",
    "wp.program",
];

/// Lists to which a later release may add entries.
const GROWING_LISTS: [&str; 2] = [".diagnostics", ".conditions"];

/// Checks that `fresh` says all that `stored` says. `path` names the command and the field.
fn compare(path: &str, stored: &Value, fresh: &Value) -> Result<(), String> {
    let is_among = |fields: &[&str]| fields.iter().any(|field| path.ends_with(field));
    match (stored, fresh) {
        (Value::Object(stored), Value::Object(fresh)) => {
            for (name, value) in stored {
                let path = format!("{path}.{name}");
                compare(&path, value, fresh.get(name).ok_or(format!("{path} is gone"))?)?;
            }
            Ok(())
        }
        (Value::Array(stored), Value::Array(fresh)) if is_among(&GROWING_LISTS) => {
            for entry in stored {
                if !fresh.iter().any(|candidate| compare(path, entry, candidate).is_ok()) {
                    return Err(format!("{path} has lost {entry}"));
                }
            }
            Ok(())
        }
        (Value::Array(stored), Value::Array(fresh)) if stored.len() == fresh.len() => {
            stored.iter().zip(fresh).try_for_each(|(stored, fresh)| compare(path, stored, fresh))
        }
        _ if is_among(&FREE_FIELDS) && discriminant(stored) == discriminant(fresh) => Ok(()),
        _ if stored == fresh => Ok(()),
        _ => Err(format!("{path} was {stored}, and is {fresh}")),
    }
}

fn stored_report(folder: &str, name: &str) -> Value {
    serde_json::from_str(&read(&format!("{folder}/{name}.json"))).unwrap()
}

#[test]
fn every_stored_field_keeps_its_meaning() {
    for folder in FOLDERS {
        for row in read(&format!("{folder}/reports.tsv")).lines().skip(1) {
            let (name, arguments) = row.split_once('\t').unwrap();
            let arguments: Vec<&str> = arguments.split(' ').chain(["--json"]).collect();
            let fresh = finish(command(&arguments).current_dir(root().join(folder)), b"").report();
            let compared = compare(arguments[0], &stored_report(folder, name), &fresh);
            assert_eq!(compared, Ok(()), "{folder}/{name}: {fresh:#}");
        }
    }
}

#[test]
fn the_comparison_notices_a_lost_or_changed_field() {
    let stored = stored_report(FOLDERS[0], "refuted");
    for (pointer, value, is_allowed) in [
        ("/diagnostics/0/message", Value::from("other words"), true),
        ("/stats/steps", Value::from(1), true),
        ("/stats/steps", Value::from("1"), false),
        ("/stats", serde_json::json!({}), false),
        ("/claim_holds", Value::from(true), false),
        ("/conditions/1/counterexample/right", Value::from("1/2"), false),
    ] {
        let mut fresh = stored.clone();
        *fresh.pointer_mut(pointer).unwrap() = value;
        assert_eq!(compare("verify", &stored, &fresh).is_ok(), is_allowed, "{pointer}");
    }
}

/// `text` with each of the words replaced by the one `shift` places on.
fn rotated(text: &str, words: &[&str], shift: usize) -> String {
    let mut result = String::new();
    for piece in text.split_inclusive(|c: char| !c.is_alphabetic()) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphabetic());
        result += match words.iter().position(|&known| known == word) {
            Some(place) => words[(place + shift) % words.len()],
            None => word,
        };
        result += &piece[word.len()..];
    }
    result
}

#[test]
fn each_word_is_a_name_in_every_position() {
    let first =
        ["words", "words_annotated", "words_observed"].map(|name| (FOLDERS[0], name, &WORDS[..]));
    for (folder, name, words) in first.into_iter().chain([(FOLDERS[1], "names", &LATER_WORDS[..])])
    {
        let (text, stored) = (read(&format!("{folder}/{name}.pw")), stored_report(folder, name));
        for shift in 0..words.len() {
            let text = rotated(&text, words, shift);
            let fresh = json_on(&text, &["slice", "-", "--method=dependency"]);
            for field in ["status", "value", "size_before", "size_dependency"] {
                assert_eq!(fresh[field], stored[field], "{field} of\n{text}\n{fresh:#}");
            }
        }
    }
}

/// A file has only one first statement, so the stored ones cannot show all of these.
#[test]
fn each_word_can_start_a_statement_after_anything() {
    let items = [
        "var y: int",
        "var y: int[0..1]",
        "var y: {\"a\"}",
        "param y: nat",
        "const Y = 1",
        "pre x",
        "post x",
        "post (x)",
        "bound upper",
        "correctness partial",
    ];
    let mut contexts: Vec<String> = items.iter().map(|item| format!("{item} @")).collect();
    let statements = [
        "skip @",
        "x := x @",
        "x ~ bernoulli(1/2) @",
        "observe x = 0 @",
        "if x = 0 { @ }",
        "if (x = 0) { } @",
        "{ } [1/2] { } @",
        "choose { 1: { } } @",
        "while x = 0 { @ }",
        "while (x = 0) do { @ }",
        "while (x = 0) invariant 1 { } @",
    ];
    contexts.extend(statements.map(str::to_owned));
    for word in WORDS.into_iter().chain(LATER_WORDS) {
        for statement in ["# := (#)", "#, x := x, #", "# ~ uniform(0, 1)"] {
            for context in &contexts {
                let text = format!("var x, #: int {}", context.replace('@', statement));
                let text = text.replace('#', word);
                let program = Program::parse("words.pw", &text)
                    .unwrap_or_else(|error| panic!("{text}: {error}"));
                let last = &program[program.statements().next_back().unwrap()];
                assert_eq!(program.source().snippet(last.span), statement.replace('#', word));
                assert_eq!(program[last.targets()[0]].name, word, "{text}");
            }
        }
    }
}
