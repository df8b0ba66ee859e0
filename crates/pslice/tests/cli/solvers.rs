//! Solvers that misbehave, as the scripts in `testdata/solvers`.

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::{assert_says, command, finish, json, json_on};

const TRUE_CLAIM: &str = "testdata/paper/strong_left.pw";

/// A script, with the file in which it notes its processes.
struct Script {
    log: NamedTempFile,
    option: String,
}

impl Script {
    fn new(name: &str) -> Script {
        let log = NamedTempFile::new().unwrap();
        Script {
            option: format!("--solver-command=testdata/solvers/{name} '{}'", log.path().display()),
            log,
        }
    }

    fn processes(&self) -> Vec<String> {
        std::fs::read_to_string(&self.log).unwrap().lines().map(str::to_owned).collect()
    }

    fn assert_all_gone(&self) {
        // An orphan that has been killed may wait a while to be reaped, so a zombie counts as gone.
        let is_alive = |id: &String| match std::fs::read_to_string(format!("/proc/{id}/stat")) {
            Ok(state) => !state.contains(") Z"),
            Err(_) => finish(Command::new("sh").args(["-c", "kill -0 $0", id]), b"").exit == 0,
        };
        assert!(!self.processes().is_empty());
        assert!(
            eventually(|| !self.processes().iter().any(is_alive)),
            "{} left a process behind",
            self.option
        );
    }
}

fn eventually(holds: impl Fn() -> bool) -> bool {
    (0..500).any(|_| holds() || (sleep(Duration::from_millis(20)), false).1)
}

#[test]
fn each_kind_of_misbehaviour_ends_in_unknown_with_its_cause() {
    for (name, cause) in [
        ("dies", "died, and again when restarted"),
        ("hangs", "no answer within the time limit"),
        ("stubborn", "no answer within the time limit"),
        ("floods", "no answer within the time limit"),
        ("babbles", "not SMT-LIB: colourless green ideas"),
        ("unbalanced", "not SMT-LIB"),
        ("lies", "a model that exact evaluation does not confirm"),
    ] {
        let (script, timeout) = (
            Script::new(name),
            if cause.contains("time limit") { "--timeout=1" } else { "--timeout=60" },
        );
        let report = json(&["slice", TRUE_CLAIM, timeout, &script.option]);
        assert_says(&report, "unknown", cause);
        assert_eq!(report["program"], Value::Null);
        script.assert_all_gone();
    }
}

#[test]
fn a_solver_that_dies_once_or_is_only_noisy_still_answers() {
    for (name, starts) in [("dies-once", 2), ("noisy", 1)] {
        let script = Script::new(name);
        assert_eq!(json(&["slice", TRUE_CLAIM, &script.option])["status"], "verified");
        assert_eq!(script.processes().len(), starts);
        script.assert_all_gone();
    }
}

#[test]
fn a_solver_cannot_overrule_a_confirmed_counterexample() {
    assert_eq!(
        json(&["verify", "testdata/core/tight_refuted.pw", &Script::new("agrees").option])["status"],
        "refuted"
    );
}

#[test]
fn an_interrupt_ends_the_solver_too() {
    for signal in ["-INT", "-TERM"] {
        let script = Script::new("hangs");
        let child = command(&["verify", TRUE_CLAIM, "--json", &script.option])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        assert!(eventually(|| script.processes().len() == 2));
        finish(Command::new("sh").args(["-c", "kill $0 $1", signal, &child.id().to_string()]), b"");
        assert_says(
            &serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap(),
            "unknown",
            "interrupted",
        );
        script.assert_all_gone();
    }
}

#[test]
fn a_missing_solver_matters_only_when_one_is_needed() {
    let without_solvers =
        |arguments: &[&str]| finish(command(arguments).arg("--json").env("PATH", ""), b"").report();
    assert_eq!(without_solvers(&["slice", "testdata/paper/lung_xray.pw"])["size_after"], 11);
    assert_says(
        &without_solvers(&["verify", "testdata/paper/coin_game.pw"]),
        "unknown",
        "none was found; install z3 or cvc5",
    );
    assert_says(
        &without_solvers(&["verify", TRUE_CLAIM, "--solver=cvc5"]),
        "unknown",
        "cvc5 was not found",
    );
}

#[test]
fn no_shell_reads_the_solver_command() {
    let folder = tempfile::tempdir().unwrap();
    let marker = folder.path().join("marker");
    assert_eq!(
        json(&[
            "verify",
            TRUE_CLAIM,
            &format!("--solver-command=true ; touch {}", marker.display())
        ])["status"],
        "unknown"
    );
    assert!(!marker.exists());
}

#[test]
fn both_solvers_handle_integers_reals_products_and_powers() {
    for solver in ["z3", "cvc5"] {
        for (claim, status) in [
            ("x div 3 * 3 + x % 3 = x", "verified"),
            ("r * r + 1 > r", "verified"),
            ("2^x > x && 2^(x + 1) = 2 * 2^x && 4^x = 2^(2 * x)", "verified"),
            ("x < 0 || 2^x >= 2 * x", "verified"),
            ("x <= y || 3^x >= 3 * 3^y", "verified"),
            ("2^x != 4096", "refuted"),
            ("x < 2 || y < 2 || x * y != 35", "refuted"),
            ("r * r >= r", "refuted"),
        ] {
            let report = json_on(
                "var x, y: int; var r: real; pre 1;",
                &["verify", "-", "--post", claim, "--solver", solver],
            );
            assert_eq!(report["status"], status, "{claim} by {solver}: {}", report["diagnostics"]);
        }
    }
}
