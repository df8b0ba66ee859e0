//! Solvers that misbehave, as the scripts in `testdata/solvers`, and what real ones can prove.

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::{assert_says, command, finish, json, json_on, read, run};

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
    for _ in 0..500 {
        if holds() {
            return true;
        }
        sleep(Duration::from_millis(20));
    }
    false
}

#[test]
fn each_kind_of_misbehaviour_ends_in_unknown_with_its_cause() {
    for (name, cause) in [
        ("dies", "died, and again when restarted, saying: out of memory"),
        ("abandons", "died, and again when restarted"),
        ("chatters", "no answer within the time limit"),
        ("stammers", "not SMT-LIB: unsatisfied"),
        ("unsupported", "refused the query: unsupported"),
        ("hangs", "no answer within the time limit"),
        ("stubborn", "no answer within the time limit"),
        ("floods", "no answer within the time limit"),
        ("babbles", "not SMT-LIB: colourless green ideas"),
        ("unbalanced", "not SMT-LIB"),
        ("lies", "a model that exact evaluation does not confirm"),
    ] {
        let script = Script::new(name);
        let timeout = if cause.contains("time limit") { "--timeout=1" } else { "--timeout=60" };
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
fn a_solver_that_refuses_the_logic_all_is_asked_in_another() {
    for name in ["linear-in-all", "knows-no-all"] {
        let script = Script::new(name);
        let report = json(&["verify", "testdata/faults/non_linear.pw", &script.option]);
        assert_eq!(report["status"], "verified", "{name}: {}", report["diagnostics"]);
        assert_eq!(script.processes().len(), 2);
        script.assert_all_gone();
    }
}

#[test]
fn each_fallback_is_logged() {
    let log = |file: &str, solver: &str| run(&["verify", "-v", file, solver]).stderr;
    assert!(log(TRUE_CLAIM, &Script::new("dies-once").option).contains("is restarted"));
    let refusing = Script::new("linear-in-all");
    assert!(log("testdata/faults/non_linear.pw", &refusing.option).contains("is asked in QF_"));
    let powers = log("testdata/faults/power_divides.pw", "--solver=z3");
    for event in ["gets a power wrong", "non-linear ones are added", "is reset"] {
        assert!(powers.contains(event), "no `{event}` in {powers}");
    }
}

#[test]
fn a_solver_cannot_overrule_a_confirmed_counterexample() {
    let script = Script::new("agrees");
    let report = json(&["verify", "testdata/core/tight_refuted.pw", &script.option]);
    assert_eq!(report["status"], "refuted");
}

#[test]
fn an_interrupt_ends_the_solver_too() {
    #[cfg(unix)]
    crate::let_children_hear_signals();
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
fn the_solver_gets_its_words_unchanged_and_needs_no_path() {
    let script = Script::new("notes-arguments");
    let option = format!("{} 'a  b' '$HOME' '*' '' '`true`' -c", script.option);
    finish(command(&["verify", TRUE_CLAIM, &option]).env("PATH", ""), b"");
    let noted = std::fs::read_to_string(&script.log).unwrap();
    assert_eq!(noted, "a  b\n$HOME\n*\n\n`true`\n-c\n");
}

#[test]
fn a_file_that_is_no_program_cannot_be_started() {
    let report = json(&["verify", TRUE_CLAIM, "--solver-command=./README.md"]);
    assert_says(&report, "unknown", "could not be started: it is not an executable file");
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

#[test]
fn programs_with_powers_are_verified_by_every_solver() {
    for name in ["power_divides", "power_is_even", "two_bases", "rabin"] {
        for solver in ["auto", "z3", "cvc5"] {
            let file = format!("testdata/faults/{name}.pw");
            let report = json(&["verify", &file, "--solver", solver]);
            assert_eq!(report["status"], "verified", "{name}, {solver}: {}", report["diagnostics"]);
        }
    }
}

#[test]
fn those_programs_fail_after_a_small_change() {
    for (name, right, wrong) in [
        ("power_divides", "n + 1", "n + 2"),
        ("power_is_even", "n > 0", "n >= 0"),
        ("two_bases", "(1/3)^K", "(2/3)^K"),
        ("rabin", "2/3", "3/4"),
    ] {
        let program = read(&format!("testdata/faults/{name}.pw")).replace(right, wrong);
        for solver in ["auto", "z3", "cvc5"] {
            let report = json_on(&program, &["verify", "-", "--solver", solver]);
            assert_ne!(report["status"], "verified", "{name}, {solver}");
            assert_ne!(report["status"], "error", "{name}, {solver}");
        }
    }
}

#[test]
fn each_law_of_powers_is_verified_and_its_false_neighbour_refuted() {
    const HEADER: &str = "var x, y: int; var n, m: nat; pre 1;";
    for (law, neighbour) in [
        ("(n + 1) / 2^n <= 1", "(n + 2) / 2^n <= 1"),
        ("n / 2^n <= 1/2", "n / 2^n < 1/2"),
        ("n < 3 || 2^n % 8 = 0", "n < 2 || 2^n % 8 = 0"),
        ("x < 1 || 2^x % 2 = 0", "x < 0 || 2^x % 2 = 0"),
        ("4^n % 3 = 1", "2^n % 3 = 1"),
        ("2^n % 7 != 3", "2^n % 7 != 4"),
        ("n = 0 || 2^n != 2 * y + 1", "2^n != 2 * y + 1"),
        ("(1/3)^n <= (1/2)^n", "(1/3)^x <= (1/2)^x"),
        ("3^n <= 4^n", "4^n <= 3^n"),
        ("n < 2 || 2 * 2^n <= 3^n", "n < 1 || 2 * 2^n <= 3^n"),
        ("2^n / 3^n <= 1", "2^n / 3^n < 1"),
        ("2^n * 3^n = 6^n", "2^n * 3^m = 6^n"),
        ("2^x + 2^(-x) >= 2", "2^x + 2^(-x) > 2"),
        ("n < 4 || n * n <= 2^n", "n < 3 || n * n <= 2^n"),
        ("x < y + 3 || 2^x >= 8 * 2^y", "x < y + 2 || 2^x >= 8 * 2^y"),
        ("m > n || (n + 1) / 2^n <= (m + 1) / 2^m", "m > n || n / 2^n <= m / 2^m"),
        ("(999/1000)^n * (1 + n / 999) <= 1", "(999/1000)^n * (1 + n / 998) <= 1"),
        ("n < 693 || (999/1000)^n <= 1/2", "n < 692 || (999/1000)^n <= 1/2"),
    ] {
        for solver in ["z3", "cvc5"] {
            for (claim, status) in [(law, "verified"), (neighbour, "refuted")] {
                let report = json_on(HEADER, &["verify", "-", "--post", claim, "--solver", solver]);
                let diagnostics = &report["diagnostics"];
                assert_eq!(report["status"], status, "{claim} by {solver}: {diagnostics}");
            }
        }
    }
}
