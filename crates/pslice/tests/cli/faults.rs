//! Programs on which two ways of working meet, each with its right answer.

use serde_json::Value;

use crate::{assert_says, command, finish, json, json_on, read, run_on};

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

#[test]
fn the_sign_of_post_follows_from_requires_and_where() {
    assert_eq!(on_fault("verify", "sign_ignores_requires", &[])["status"], "verified");
    let text = read("testdata/faults/sign_ignores_requires.pw");
    let unsigned = text.replace(" where w >= 0", "");
    assert_says(&json_on(unsigned, &["verify", "-"]), "unknown", "has an expected value");

    let partial = |step: &str| {
        let header =
            "var r: real; var go: bool; requires r >= 0; bound upper; correctness partial;";
        let looping =
            format!("while (go) invariant r + 2 * [go] where r >= 0 {{ {step}; go := flip(1/2) }}");
        json_on(format!("{header} pre r + 2; post r; {looping}"), &["verify", "-"])["status"]
            .clone()
    };
    assert_eq!([partial("r := r + 1"), partial("r := r - 1")], ["verified", "refuted"]);
}

#[test]
fn plain_facts_about_numbers_need_no_solver() {
    for name in ["slow_square", "unknown_negative_pre", "unknown_finite_mod", "symbolic_8_states"] {
        let report = on_fault("verify", name, &[]);
        assert!(
            report["status"] == "verified" && report["stats"]["solver_queries"] == 0,
            "{name}: {report}"
        );
    }
    assert_eq!(on_fault("verify", "slow_square", &["--pre", "1e-9"])["status"], "refuted");
    assert_eq!(on_fault("verify", "symbolic_8_states", &["--pre", "0.5001"])["status"], "refuted");
    let longest =
        read("testdata/faults/symbolic_8_states.pw").replace('8', "32").replace(":= 4", ":= 16");
    assert_eq!(json_on(longest, &["verify", "-"])["status"], "verified");
}

#[test]
fn an_adversary_who_can_idle_at_a_cost_leaves_no_upper_bound() {
    let claim = ["--bound", "upper", "--pre", "10"];
    let total = on_fault("verify", "adversary_idles_hang", &claim);
    assert_says(&total, "refuted", "they finish with probability 1/2");
    assert_eq!(
        on_fault("verify", "adversary_idles_hang", &[&claim[..], &["--partial"]].concat())["status"],
        "refuted"
    );
}

#[test]
fn a_gap_that_rounding_would_hide_is_shown() {
    let report = on_fault("verify", "message_rounds_to_promise", &[]);
    assert_says(&report, "refuted", "it promises 1, but the program gives 1 - ~7.079811261e-1506");
}

#[test]
fn a_run_that_goes_wrong_is_given_its_one_cause() {
    let hint = |text: String| {
        let warnings = run_on(text, &["wp", "-"]).stderr;
        warnings.split("= help: ").nth(1).unwrap().lines().next().unwrap().to_owned()
    };
    assert_eq!(hint(read("testdata/faults/goes_wrong_no_cause.pw")), "c would be 2, outside 0..1");
    for (statement, cause) in [
        ("n := n - 4", "n would be -1, below 0"),
        ("r := ite(n = 3, 2, 1 / r) + 1 / (n - 3)", "the divisor `n - 3` is 0"),
        ("r := a[n]", "an index is out of range in `a[n]`"),
        ("if (flip(n / 2)) { }", "`flip(n / 2)` has no distribution to draw from"),
        ("{ } [n / 2] { }", "the probability `n / 2` is 3/2, outside 0..1"),
        ("choose { n / 6: { } 1/3: { } }", "the weights add up to 5/6, not 1"),
        ("tick(2 - n)", "it would tick -1, and no tick is negative"),
        ("assert(n = 2)", "the assertion does not hold"),
    ] {
        let text = format!("var n, a[2]: nat; var r: real; post 1; n := 3; {statement}");
        assert_eq!(hint(text), cause);
    }
}

#[test]
fn a_proof_with_no_slice_graph_says_why() {
    assert_says(
        &json(&["graph", "testdata/unannotated/coupon_tail.pw"]),
        "unknown",
        "only bounds the values of a loop",
    );
}

#[test]
fn an_exact_bound_is_recommended_only_where_it_holds() {
    for (choice, has_one_value) in [("[1/2]", true), ("[]", false)] {
        let text = format!(
            "var b: bool; post b; b := true; {{ b := flip(1/8) }} {choice} {{ b := flip(1/4) }}"
        );
        let note = run_on(&text, &["slice", "-"]).stderr;
        assert!(note.contains("the slice gives 1 where"), "{note}");
        assert_eq!(note.contains("--bound exact"), has_one_value, "{note}");
        assert_eq!(run_on(&text, &["slice", "-", "--bound", "exact"]).exit == 0, has_one_value);
    }
}

#[test]
fn no_refutation_rests_on_a_range_of_post_that_is_not_shown() {
    // With no solver, nothing shows that `post` can be 2. Runs that are not followed must not count as 1.
    let text = "var x, y: real; var n: nat; pre 2; post 2 * [x * y = 35 && x + y = 12];
        n := 100; while (n > 0) { n := n - 1; x := x * x + 1; if (x * y = 35) { y := y + 1 } } x, y := 5, 7";
    let mut with_no_solver = command(&["verify", "-", "--json"]);
    let report = finish(with_no_solver.env("PATH", ""), text.as_bytes()).report();
    assert_ne!(report["status"], "refuted", "{report}");
}

#[test]
fn a_bound_within_the_tolerance_refutes_nothing() {
    // The loop ends, but no variant is found. So only an upper bound of 1/2 can be proved.
    let text = "var x, n: nat; requires n < 1e9; pre 1; post x = 0; bound within 3/5;
                { x := 0 } [1/2] { x := 1 };
                while (n > 1) { if (n % 2 = 0) { n := n div 2 } else { n := 3 * n + 1 } }";
    let report = json_on(text, &["verify", "-"]);
    assert_eq!(report["status"], "unknown");
    assert_ne!(report["claim_holds"], false);
}

#[test]
fn a_value_that_is_only_a_limit_is_no_repair() {
    for (test, repairs) in [("x >= 0", 1), ("x > 0", 0)] {
        let text = format!("var x: real; pre 1; post [{test} && x <= 1] * (1 - x); x := 1");
        let report = json_on(text, &["why", "-"]);
        assert_eq!(report["repairs"].as_array().unwrap().len(), repairs, "{report}");
    }
}

#[test]
fn a_run_may_pass_the_observations_after_several_rounds() {
    let text = "var n: int[0..3]; correctness partial; pre 1; post 1;
                n := 2; while (n > 0) invariant 1 { observe(n < 3); n := n - 1 }";
    let report = json_on(text, &["verify", "-"]);
    assert_eq!(report["status"], "verified");
    assert_eq!(report["conditions"].to_string().matches("\"passing\"").count(), 2, "{report}");
}

#[test]
fn a_repair_inside_a_loop_is_confirmed() {
    let text = "var b, c: bool; pre 1; post c; b := true; while (b) { b ~ flip(1/2); c := false }";
    let report = json_on(text, &["why", "-"]);
    assert_eq!(report["repairs"].as_array().unwrap().len(), 1, "{report}");
}
