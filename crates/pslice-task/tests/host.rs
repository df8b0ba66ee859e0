//! A task as another front end runs it: with its own clock, flag and listeners.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use pslice_task::{Command, Diagnostic, Exit, Format, Host, Input, Options, Outcome, Task};
use serde_json::Value;

const COIN: &str = "var x, y: int; pre 1/2; post x >= 0;\ny := 7;\n{ x := 1 } [1/2] { x := -1 }";
const NETWORK: &str = "network n {}
    variable A { type discrete [2] { y, n }; } probability ( A ) { table 0.2, 0.8; }";

const COMMANDS: [Command; 11] = [
    Command::Verify,
    Command::Slice,
    Command::Why,
    Command::Annotate,
    Command::Conditions,
    Command::PreExpectation,
    Command::Labels,
    Command::Graph,
    Command::Format,
    Command::Run,
    Command::ExportHeyvl,
];

/// A host whose clock stands still.
fn host_at(seconds: u64) -> Host {
    Host::new(move || Duration::from_secs(seconds))
}

fn run(text: &str, command: Command, host: &Host, set: impl FnOnce(&mut Options)) -> Outcome {
    let (input, mut options) = (Input::from_text("input", text, None).unwrap(), Options::default());
    set(&mut options);
    let task = Task::load(&input, command, &options, host);
    task.and_then(|task| task.run()).unwrap_or_else(Outcome::from)
}

fn report(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

#[test]
fn every_command_has_a_result_with_the_default_options() {
    for command in COMMANDS {
        let outcome = run(COIN, command, &host_at(0), |_| {});
        assert!(outcome.exit == Exit::Verified && !outcome.result.is_empty(), "{outcome}");
        assert_eq!(report(&outcome)["status"], "verified");
        assert_eq!(outcome.scripts.is_some(), command == Command::Conditions);
        assert!(outcome.html.is_none());
    }
}

#[test]
fn the_clock_is_the_host_s() {
    let outcome = run(COIN, Command::Verify, &host_at(42), |_| {});
    assert_eq!(report(&outcome)["stats"]["seconds"], 42.0);
    for (now, samples) in [(999, 10_000), (1000, 0)] {
        let outcome = run(COIN, Command::Run, &host_at(now), |options| {
            options.timeout = Some(Duration::from_secs(1000));
        });
        assert_eq!(report(&outcome)["samples"], samples);
    }
}

#[test]
fn a_raised_flag_stops_the_work() {
    let host = host_at(0).finish_on(Arc::new(AtomicBool::new(true)));
    for command in [Command::Verify, Command::Conditions, Command::Run] {
        assert_eq!(run(COIN, command, &host, |_| {}).exit, Exit::Unknown, "{command:?}");
    }
}

#[test]
fn the_host_makes_the_slicers_and_hears_what_happens() {
    let refusing = host_at(0).slicer(|| Err(Diagnostic::error("no solver here").into()));
    assert_eq!(run(COIN, Command::Verify, &refusing, |_| {}).exit, Exit::Error);

    let heard = Rc::new(RefCell::new(Vec::new()));
    let (activities, warnings) = (heard.clone(), heard.clone());
    let host = host_at(0)
        .on_progress(move |activity| activities.borrow_mut().push(activity.words))
        .on_warning(move |warning| warnings.borrow_mut().push(warning.message().to_owned()));
    run(COIN, Command::Verify, &host, |options| options.html = true);
    assert_eq!(heard.take(), ["verifying", "writing the report"]);
    run(NETWORK, Command::PreExpectation, &host, |options| {
        (options.overrides.post, options.at) = (Some("A".to_owned()), Some("A=y".to_owned()));
    });
    assert!(heard.take()[0].contains("which a network never reads"));
}

#[test]
fn text_has_colours_only_if_they_are_asked_for() {
    for colour in [false, true] {
        for (command, pre) in [(Command::Slice, "1/2"), (Command::Verify, "1"), (Command::Why, "1")]
        {
            let outcome = run(COIN, command, &host_at(0), |options| {
                (options.colour, options.diff) = (colour, true);
                options.overrides.pre = Some(pre.to_owned());
            });
            assert_eq!(outcome.to_string().contains('\x1b'), colour, "{outcome}");
            assert!(!outcome.result.contains('\x1b'));
        }
    }
}

#[test]
fn bad_options_are_refused() {
    let refusal = |text, command, set: fn(&mut Options)| {
        let outcome = run(text, command, &host_at(0), set);
        assert_eq!(outcome.exit, Exit::Error, "{outcome}");
        outcome.to_string()
    };
    for set in [(|o| o.digits = Some(0)) as fn(&mut Options), |o| o.digits = Some(usize::MAX)] {
        assert!(refusal(COIN, Command::PreExpectation, set).contains("from 1 to 10000"));
    }
    assert!(refusal(COIN, Command::Run, |o| o.samples = 0).contains("at least one run"));
    let said = refusal(COIN, Command::Format, |o| o.network_format = Some(Format::Bif));
    assert!(said.contains("only a network"));
    let said = refusal(NETWORK, Command::Format, |o| o.network_format = Some(Format::Pgcl));
    assert!(said.contains("a network is written as"));
}
