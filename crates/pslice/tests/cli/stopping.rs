//! What ends a run early, and what does not.
#![cfg(unix)]

use std::fs;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::{PSLICE, assert_says, finish, json, root};

const MANY_CONDITIONS: &str = "testdata/faults/smtlib_past_timeout.pw";

#[test]
fn every_condition_gets_a_script() {
    let folder = tempfile::tempdir().unwrap();
    let report = json(&["vcs", MANY_CONDITIONS, "--smtlib", folder.path().to_str().unwrap()]);
    let conditions = report["conditions"].as_array().unwrap().len();
    assert!(conditions > 1000);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), conditions);
}

#[test]
fn no_script_is_written_after_the_timeout() {
    // The first two scripts go into pipes. The second is read only when the time is surely over.
    let folder = tempfile::tempdir().unwrap();
    let pipes = ["01-post-sign.smt2", "02-pre.smt2"].map(|name| folder.path().join(name));
    assert_eq!(finish(Command::new("mkfifo").args(&pipes), b"").exit, 0);
    thread::spawn(move || {
        _ = fs::read(&pipes[0]);
        thread::sleep(Duration::from_secs(2));
        _ = fs::read(&pipes[1]);
    });
    let path = folder.path().to_str().unwrap();
    let report = json(&["vcs", MANY_CONDITIONS, "--smtlib", path, "--timeout", "2"]);
    assert_says(&report, "unknown", "the time limit was reached");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

/// Verifies a true claim with the signal `ignored`, and sends `signal` once z3 has been started.
/// With `then_answers` z3 then goes on, and otherwise it never does. Gives the report.
fn signalled(ignored: &str, signal: Signal, then_answers: bool) -> serde_json::Value {
    let folder = tempfile::tempdir().unwrap();
    let gate = folder.path().join("gate");
    assert_eq!(finish(Command::new("mkfifo").arg(&gate), b"").exit, 0);
    let solver = format!("sh -c 'cat \"$0\"; exec z3 -in' '{}'", gate.display());
    let child = Command::new("sh")
        .args(["-c", "trap '' $0; exec \"$@\"", ignored, PSLICE])
        .args(["verify", "testdata/paper/strong_left.pw", "--json", "--solver-command", &solver])
        .current_dir(root())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    // This returns once the solver's script reads the pipe, which it does until that is closed.
    let gate = fs::File::create(gate).unwrap();
    kill_process(Pid::from_child(&child), signal).unwrap();
    let _held = (!then_answers).then_some(gate);
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn an_ignored_signal_stays_ignored() {
    for (name, signal) in [("HUP", Signal::HUP), ("INT", Signal::INT), ("TERM", Signal::TERM)] {
        assert_eq!(signalled(name, signal, true)["status"], "verified", "{name}");
    }
}

#[test]
fn the_other_signals_still_end_a_run_in_good_order() {
    crate::let_children_hear_signals();
    for (ignored, signal) in [("HUP", Signal::INT), ("HUP", Signal::TERM), ("INT", Signal::HUP)] {
        assert_says(&signalled(ignored, signal, false), "unknown", "interrupted");
    }
}
