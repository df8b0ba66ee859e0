//! The command, run as a user runs it.

mod annotate;
mod cases;
mod distributions;
mod export;
mod faults;
mod files;
mod heavy;
mod heyvl;
mod hints;
mod imports;
mod layers;
mod limits;
mod lsp;
mod manual;
mod natural;
mod networks;
mod output;
mod pages;
mod progress;
mod released;
mod sentences;
mod slicing;
mod snapshots;
mod solvers;
mod stopping;
mod unannotated;
mod why;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

const PSLICE: &str = env!("CARGO_BIN_EXE_pslice");

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn read(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The files of a folder, as paths from the root.
fn files_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(root().join(folder)).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect();
    names.sort();
    names
}

fn stem(path: &str) -> &str {
    Path::new(path).file_stem().unwrap().to_str().unwrap()
}

struct Run {
    exit: i32,
    stdout: String,
    stderr: String,
}

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(PSLICE);
    command.args(arguments).current_dir(root()).env_remove("RUST_LOG").env_remove("CLICOLOR_FORCE");
    command
}

/// The tests may have been started to ignore a signal, as in the background of a script. A child
/// would inherit that, but it does not inherit a handler.
#[cfg(unix)]
fn let_children_hear_signals() {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    for signal in [SIGHUP, SIGINT, SIGTERM] {
        let mut shell = Command::new("sh");
        let is_ignored =
            shell.args(["-c", &format!("kill -{signal} $$")]).status().unwrap().success();
        if is_ignored {
            signal_hook::flag::register(signal, Arc::new(AtomicBool::new(false))).unwrap();
        }
    }
}

fn finish(command: &mut Command, input: &[u8]) -> Run {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that refuses its arguments reads nothing.
    _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run {
        exit: output.status.code().unwrap_or_else(|| panic!("killed by a signal: {stderr}")),
        stdout,
        stderr,
    }
}

fn run(arguments: &[&str]) -> Run {
    run_on("", arguments)
}

fn run_on(input: impl AsRef<[u8]>, arguments: &[&str]) -> Run {
    finish(&mut command(arguments), input.as_ref())
}

impl Run {
    /// The JSON report, which must agree with the exit status.
    fn report(&self) -> Value {
        let report: Value = serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("not JSON: {}{}", self.stdout, self.stderr));
        assert_eq!(report["schema"], 1);
        assert_eq!(
            report["status"],
            ["verified", "refuted", "error", "unknown"][self.exit as usize]
        );
        report
    }
}

fn json(arguments: &[&str]) -> Value {
    json_on("", arguments)
}

fn json_on(input: impl AsRef<[u8]>, arguments: &[&str]) -> Value {
    run_on(input, &[arguments, &["--json"]].concat()).report()
}

/// Asserts the status of a report, and that some diagnostic has `words` in it.
#[track_caller]
fn assert_says(report: &Value, status: &str, words: &str) {
    let diagnostics = report["diagnostics"].as_array().unwrap();
    let says_it = diagnostics
        .iter()
        .any(|diagnostic| diagnostic["message"].as_str().unwrap().contains(words));
    assert!(
        report["status"] == status && says_it,
        "expected {status} with `{words}`, but got {} with {diagnostics:?}",
        report["status"]
    );
}
