//! Programs on which two ways of working meet, each with its right answer.

use serde_json::Value;

use crate::{assert_says, json, json_on, read};

fn on_fault(command: &str, name: &str, flags: &[&str]) -> Value {
    json(&[&[command, &format!("testdata/faults/{name}.pw")], flags].concat())
}

/// The places of a report's cause, as `line:column`.
fn cause(report: &Value) -> Vec<String> {
    let place = |place: &Value| format!("{}:{}", place["line"], place["column"]);
    report["cause"].as_array().expect("a cause").iter().map(place).collect()
}

#[test]
fn an_invariant_inside_an_unrolled_loop_is_checked() {
    assert_eq!(on_fault("verify", "inner_invariant_unchecked", &[])["status"], "refuted");
    let text = read("testdata/faults/inner_invariant_unchecked.pw");
    let bounded = text.replace("pre [n > 0];", "pre [n = 1];");
    assert_eq!(json_on(&bounded, &["verify", "-"])["status"], "refuted");
}

#[test]
fn a_statement_that_mends_the_claim_alone_is_in_the_cause() {
    for (name, place, written, mended) in [
        ("why_empty_cause", "3:1", "b := false", "b := true"),
        ("why_empty_cause_finite", "4:17", "x := x + 2", "x := 3"),
        ("why_misses_stalling", "4:13", "b ~ flip(1/2)", "b := true"),
    ] {
        let report = on_fault("why", name, &[]);
        assert!(cause(&report).contains(&place.to_owned()), "{name}: {}", report["cause"]);
        let text = read(&format!("testdata/faults/{name}.pw")).replace(written, mended);
        assert_eq!(json_on(&text, &["verify", "-"])["status"], "verified", "{text}");
    }
}

#[test]
fn a_loop_that_other_values_would_end_is_not_said_to_run_for_ever() {
    let report = on_fault("why", "why_never_finishes", &[]);
    assert!(!report.to_string().contains("finish with probability"), "{report}");
    // From x = 1 it costs 2 whatever is assigned. With that much room, `x := 0` mends the claim.
    let text = read("testdata/faults/why_never_finishes.pw").replace("pre x;", "pre x + 1;");
    assert_eq!(cause(&json_on(&text, &["why", "-"])), ["5:28"]);
    assert_eq!(json_on(text.replace("x - 1", "0"), &["verify", "-"])["status"], "verified");
}

#[test]
fn a_value_that_is_no_bound_is_not_printed_as_one() {
    let report = on_fault("wp", "wp_upper_not_a_bound", &["--bound", "upper"]);
    assert_says(&report, "refuted", "no finite upper bound holds");
    assert_eq!(report["value"], Value::Null);
    let partial = on_fault("wp", "wp_upper_not_a_bound", &["--bound", "upper", "--partial"]);
    assert_eq!(partial["value"], "1/2");

    let text = "var b: bool; post cost; bound upper; tick(1); while (b) { }";
    assert_says(&json_on(text, &["wp", "-"]), "verified", "at b = true no finite upper bound");
    assert_says(&json_on(text, &["wp", "-", "--at", "b=true"]), "refuted", "no finite upper");
    assert_eq!(json_on(text, &["wp", "-", "--at", "b=false"])["value"], "1");
    let signed = "var x: int; post x; x := 3; assert(flip(1/2))";
    assert_says(&json_on(signed, &["wp", "-"]), "refuted", "no finite lower bound holds");
}

#[test]
fn a_state_from_which_the_evidence_is_impossible_is_named() {
    let report = on_fault("wp", "wp_zero_evidence", &[]);
    assert_says(&report, "verified", "at on = true the evidence has probability zero");
    let covered = on_fault("wp", "wp_zero_evidence", &["--requires", "!on"]);
    assert_eq!(covered["diagnostics"].as_array().unwrap().len(), 0);
}

#[test]
fn a_computed_pre_gives_the_slice_that_a_written_one_does() {
    for flags in [&[][..], &["--pre", "x + 2 * x^2"]] {
        let report = on_fault("slice", "worse_without_pre", flags);
        assert!(report["size_after"] == 2 && report["smallest"] == true, "{flags:?}: {report}");
    }
}
