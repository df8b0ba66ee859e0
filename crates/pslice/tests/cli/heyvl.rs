//! Reading HeyVL.

use crate::{assert_says, json, json_on, read, run};

const FILE: &str = "testdata/heyvl/retries.heyvl";

fn verified_fault(name: &str) -> serde_json::Value {
    json(&["verify", &format!("testdata/faults/{name}.heyvl")])
}

#[test]
fn only_marked_statements_go_and_places_point_into_the_file() {
    let report = json(&["slice", FILE, "--proc=send"]);
    assert_eq!((&report["status"], &report["smallest"]), (&"verified".into(), &true.into()));
    let [removed] = &report["removed"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!(
        (&removed["line"], &removed["column"], &removed["end_column"]),
        (&15.into(), &13.into(), &26.into())
    );
    assert_eq!(
        json_on(report["program"].as_str().unwrap(), &["verify", "-"])["status"],
        "verified"
    );
}

#[test]
fn a_false_claim_is_refuted_and_has_a_cause() {
    let report = json(&["why", FILE, "--proc=borrow"]);
    assert_says(&report, "refuted", "at x = 0");
    assert_eq!(report["cause"][0]["line"], 27);
}

#[test]
fn a_failed_assertion_is_worth_nothing_under_an_upper_bound() {
    assert_eq!(json(&["verify", FILE, "--proc=alarm"])["status"], "verified");
    let tighter = read(FILE).replace("pre 0.09", "pre 0.089");
    assert_eq!(
        json_on(tighter, &["verify", "-", "--from=heyvl", "--proc=alarm"])["status"],
        "refuted"
    );
}

#[test]
fn a_file_with_several_procedures_needs_a_name() {
    assert!(run(&["verify", FILE]).stderr.contains("name one with --proc"));
    assert_says(&json(&["verify", FILE, "--proc=other"]), "error", "but `send`, `borrow`, `alarm`");
}

#[test]
fn what_caesar_would_refute_is_not_verified() {
    for text in [
        "proc f(n: UInt) -> () pre 0.5 * (n / n) post [n > 0] {}",
        "coproc f(n: UInt) -> () pre 1 post 1 / n {}",
        "coproc f(p: UReal) -> (b: Bool) pre 1 post [b] { b = flip(p) }",
        "coproc f() -> (b: Bool) pre 1 post [b] + !?(b) { b = flip(0.999) }",
        "proc f() -> (x: UInt) pre 1 post [x == 0] { var y: UInt; x = y }",
        "coproc f() -> () pre 0 post 0 { @invariant(0) while true { tick 1 } }",
    ] {
        assert_eq!(json_on(text, &["verify", "-", "--from=heyvl"])["status"], "refuted", "{text}");
    }
}

#[test]
fn scopes_names_and_comments_mean_what_they_do_in_caesar() {
    for name in ["annotated_var_scope", "flip_named_max", "lone_cr_comment"] {
        assert_eq!(verified_fault(name)["status"], "refuted", "{name}");
    }
    assert_says(&verified_fault("own_unif"), "error", "the call of `unif` is not supported");
}

#[test]
fn a_comment_that_goes_on_past_a_lone_cr_is_pointed_out() {
    assert_says(&verified_fault("lone_cr_comment"), "refuted", "still part of a comment");
    let text = "// a\rproc p() -> () pre 1 post 1 {}\r";
    let verify = |text: &str| json_on(text, &["verify", "-", "--from=heyvl"]);
    assert_says(&verify(text), "error", "still part of a comment");
    let report = verify(&format!("\u{feff}{}", text.replace('\r', "\r\n")));
    assert_eq!(report["status"], "verified");
    assert_eq!(report["diagnostics"], serde_json::json!([]));
}

#[test]
fn what_caesar_verifies_is_read_or_refused_by_name() {
    for name in ["equality_over_comparison", "type_alias", "ber"] {
        assert_eq!(verified_fault(name)["status"], "verified", "{name}");
    }
    assert_says(&verified_fault("weigh"), "error", "`weigh` is not supported");
    assert_says(&verified_fault("additive_choice"), "error", "the additive choice");
    let odds = "proc p() -> (b: Bool) pre 0 post [b] { b = ber(1, 3) }";
    assert_eq!(json_on(odds, &["wp", "-"])["value"], "1/4");
}

#[test]
fn a_ureal_post_is_never_negative() {
    for (name, tighter) in [("ureal_post_assert", "pre 1.01"), ("ureal_post_loop", "pre 0.99")] {
        assert_eq!(verified_fault(name)["status"], "verified", "{name}");
        let text = read(&format!("testdata/faults/{name}.heyvl")).replace("pre 1", tighter);
        assert_ne!(json_on(&text, &["verify", "-"])["status"], "verified", "{text}");
    }
    let doubled = "coproc p(a: UReal) -> (r: UReal) pre a post r
                   { var c: Bool = flip(0.5); assert ?(c); r = 2 * a }";
    assert_eq!(json_on(doubled, &["verify", "-"])["status"], "verified");
    assert_eq!(json_on(doubled.replace("2 *", "3 *"), &["verify", "-"])["status"], "refuted");
}

#[test]
fn a_finite_invariant_may_show_that_an_infinite_post_is_avoided() {
    assert_eq!(verified_fault("finite_invariant_infinite_post")["status"], "verified");
    let reached = read("testdata/faults/finite_invariant_infinite_post.heyvl");
    let reached = reached.replace("{ x = 0;", "{ x = 1;");
    assert_ne!(json_on(reached, &["verify", "-"])["status"], "verified");
}

#[test]
fn a_ureal_keeps_its_sign_past_a_loop_and_a_division_by_zero() {
    for text in [
        "coproc p() -> (r: UReal) pre 0 post 0 { var c: Bool = true
         @invariant(0) while c { var u: UReal; c = flip(0.5); r = u } }",
        "coproc p() -> () pre 0 post 0 { @invariant(0) while false {} var u: UReal; tick [u < 0] }",
        "proc p() -> (r: UReal) pre 1 post r { var n: UInt = unif(0, 1); r = 2 / n }",
    ] {
        assert_eq!(json_on(text, &["verify", "-"])["status"], "verified", "{text}");
    }
}
