//! What is said of a program is true of it, and nothing that matters is left unsaid.

use serde_json::Value;

use crate::{assert_says, json, json_on, run, run_on};

fn path(name: &str) -> String {
    format!("testdata/faults/{name}.pw")
}

/// Asserts that the command prints each of `said`, and nothing of `unsaid`.
#[track_caller]
fn check(name: &str, arguments: &[&str], said: &[&str], unsaid: &[&str]) {
    let run = run(&[arguments, &[&path(name)]].concat());
    let text = run.stdout + &run.stderr;
    assert!(said.iter().all(|words| text.contains(words)), "{text}");
    assert!(!unsaid.iter().any(|words| text.contains(words)), "{text}");
}

#[test]
fn a_refuted_upper_bound_says_which_runs_it_counts() {
    let verdict = "with probability at most 0, counting any runs that never end as 1";
    check("never_ends_upper", &["verify"], &[verdict], &[]);
}

#[test]
fn a_weak_annotation_is_not_blamed_on_the_program() {
    let said = ["the annotations give 1/2", "refuted: the proof fails, though it is true that"];
    check("invariant_blamed_on_program", &["verify"], &said, &["the program gives"]);
    let said = ["without it, the proof does not reach", "the annotations give 0"];
    check("explain_invariant", &["slice", "--explain"], &said, &[]);
}

#[test]
fn a_reason_names_all_that_it_rests_on() {
    let said = ["the statements from 5:1 to 6:1 go together"];
    check("explain_pair", &["slice", "--explain"], &said, &["before and after it"]);
    check("explain_state", &["slice", "--explain"], &["ok = true"], &[]);
    let arguments = ["slice", "--explain", "--method=dependency"];
    check("explain_dependency", &arguments, &["meets the specification without it"], &["nothing"]);
}

#[test]
fn a_value_warns_of_what_it_leaves_out() {
    let report = json(&["wp", &path("wp_hides_overflow")]);
    assert_says(&report, "verified", "at c = 3 a run goes wrong here");
    assert_eq!((&report["value"], &report["diagnostics"][0]["line"]), (&"11/8".into(), &4.into()));
    assert_says(&json(&["wp", "testdata/paper/coin_game.pw"]), "verified", "not checked here");
    assert_says(&json(&["wp", "testdata/loops/may_hang.pw"]), "verified", "some runs never end");
    assert_says(&json(&["verify", &path("weights_exceed_one")]), "verified", "at g = 2 a run goes");
    let never = "var b: bool; post b; b := false";
    assert_says(&json_on(never, &["verify", "-"]), "verified", "the computed `pre` is 0");
}

#[test]
fn a_slice_is_called_checked_only_if_its_text_was_verified() {
    let report = json(&["slice", &path("checked_but_not")]);
    assert_eq!((&report["status"], &report["checked"]), (&"verified".into(), &Value::Bool(false)));
    check("checked_but_not", &["slice"], &["this is the whole program"], &["dependency slice,"]);
}

#[test]
fn a_loop_that_a_removal_makes_infinite_does_not_cost_the_whole_slice() {
    for method in ["--method=smallest", "--method=graph"] {
        let report = json(&["slice", &path("slice_lost"), method]);
        assert!(report["size_after"].as_u64() <= Some(3), "{report}");
        assert_eq!(report["diagnostics"], serde_json::json!([]));
    }
}

#[test]
fn the_one_exit_of_an_inner_loop_is_known_under_any_arithmetic() {
    assert_eq!(json(&["verify", &path("inner_exit_divided")])["status"], "verified");
}

#[test]
fn a_value_that_may_have_no_mean_is_not_stated_as_one() {
    let text = "var x, y: int; var go: bool; post y; x, go := 1, true;
                while (go) { x := 4 * x; go ~ bernoulli(1/2) }; { y := x + 1 } [1/2] { y := 1 - x }";
    assert_says(
        &json_on(text, &["wp", "-"]),
        "verified",
        "not shown that `post` has an expected value",
    );
    assert_eq!(json_on(text, &["verify", "-", "--pre=2"])["status"], "unknown");
}

#[test]
fn a_run_that_goes_wrong_is_not_said_to_be_blocked() {
    let text =
        "var r: real; var b: bool; requires r = 0; pre 1/2; post b; observe(true); r := 1 / r";
    let said = run_on(text, &["verify", "-"]).stdout;
    assert!(said.contains("blocked or goes wrong") && !said.contains("probability zero"), "{said}");
}

#[test]
fn a_tolerance_that_promises_nothing_still_needs_a_run_that_passes() {
    for body in ["observe(false)", "observe(true); assert(b)"] {
        let text = format!("var b: bool; post b; pre 1/2; bound within 1/2; {body}");
        let said = run_on(&text, &["verify", "-"]).stdout;
        assert!(said.contains("refuted: where every run is blocked or goes wrong"), "{said}");
    }
}

#[test]
fn a_loop_that_stays_for_its_tick_is_not_said_to_be_pinned() {
    let text = "var x: int[0..2]; post cost; pre 1; x := 1; while (x > 0) { tick(1); x := x - 1 }";
    let said = run_on(text, &["slice", "-", "--explain"]).stderr;
    assert!(said.contains("holds a `tick`") && !said.contains("pslice: keep"), "{said}");
}

#[test]
fn the_range_of_a_slice_is_given_only_for_the_states_that_are_required() {
    let text = "var x, y: bool; requires y; pre 1/2; post x && y; x := flip(1/2)";
    let said = run_on(text, &["slice", "-", "--within=0.1"]).stderr;
    assert!(said.contains("every initial state that meets `requires`, the slice gives"), "{said}");
}

#[test]
fn a_lack_of_time_is_not_blamed_on_observations() {
    let said = run(&["run", "testdata/paper/coin_game.pw", "--timeout=0"]).stdout;
    assert!(said.starts_with("no estimate: no run was completed"), "{said}");
}
