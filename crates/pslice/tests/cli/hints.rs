//! Where a result is easy to misread, the message says why.

use crate::{assert_says, json_on, run, run_on};

#[test]
fn a_run_that_goes_wrong_is_pointed_out() {
    let die = "var x: int[1..6]; pre 1; post x > 0; x ~ uniform(1, 6); x := x + 1";
    assert_says(&json_on(die, &["verify", "-"]), "refuted", "at x = 6 a run goes wrong here");
    let retry = "var n: int[0..9]; var ok: bool; post ok; n, ok := 0, false;
        while (!ok) { n := n + 1; { ok := true } [1/2] { skip } }";
    assert_says(&json_on(retry, &["verify", "-"]), "verified", "at n = 9 a run goes wrong here");
    let safe = json_on(retry.replace("(!ok)", "(!ok && n < 9)"), &["verify", "-"]);
    assert_eq!(safe["diagnostics"].as_array().map(Vec::len), Some(0));
}

#[test]
fn what_a_newcomer_may_misread_is_explained() {
    let network = ["wp", "testdata/networks/commute.bif", "--post=Late = \"yes\""];
    for (said, words) in [
        (
            run_on("var x: real; post x < 1; x ~ uniform(0.0, 1.0)", &["verify", "-"]).stdout,
            "only integers",
        ),
        (run_on("var x, y: bool; post x or y; skip", &["fmt", "-"]).stderr, "is written `||`"),
        (run_on("var x: int; x += 1", &["fmt", "-"]).stderr, "`x := x + ...`"),
        (
            run_on("var x: bool; pre 0.3334; post x; x ~ bernoulli(1/3)", &["verify", "-"]).stdout,
            "1/3 (about 0.333333333)",
        ),
        (
            run_on(
                "nat c; while (c > 0) { { c := c - 1 } [0.25] { c := c + 1 } }",
                &["wp", "-", "--from=pgcl", "--post=c = 0"],
            )
            .stderr,
            "`pslice fmt`",
        ),
        (run(&[&network[..], &["--at=Late=yes"]].concat()).stderr, "evidence goes in --observe"),
        (run(&[&network[..], &["-o", "missing/out.bif"]].concat()).stderr, "is named as a network"),
    ] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn the_wording_of_a_claim_does_not_depend_on_the_names_in_it() {
    let program = "var about: int[0..1]; bound exact; pre about; post about = 1";
    assert_eq!(
        run_on(program, &["verify", "-"]).stdout,
        "verified: the program ends with about = 1 with probability exactly about\n"
    );
}

#[test]
fn advice_names_the_flag_that_follows_it() {
    let no_variant = "post 1; while (true) invariant 1 { }";
    for (program, option, words) in [
        ("skip", "--total", "pass --post, or in a .pw file"),
        ("var a, b: bool", "--post=a | b", "evidence goes in `observe` or --observe"),
        ("post 1", "--invariant=1", "--invariant needs a program with one loop, but this has 0"),
        ("nat x; ?Pr[x = 1]", "--from=pgcl", "state the claim with --post and --pre"),
        (no_variant, "--total", "or pass --partial"),
    ] {
        assert_says(&json_on(program, &["verify", "-", option]), "error", words);
        let said = run_on(program, &["verify", "-", option]).stderr;
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_tiny_probability_is_not_shown_as_zero() {
    let said = run(&["verify", "testdata/faults/tiny_probability.pw"]).stdout;
    assert!(said.contains("at least 1/30000000 (about 3.33e-8)"), "{said}");
    let rare = "var b: bool; post [b] / 100000; b := true";
    let said = run_on(rare, &["run", "-"]).stdout;
    assert!(said.starts_with("estimate: 0.00001 ("), "{said}");
}

#[test]
fn an_adversary_s_two_values_are_both_named() {
    let game = "var x: bool; post x; bound exact; { x ~ flip(0.2) } [] { x ~ flip(0.7) }";
    assert_says(&json_on(game, &["wp", "-"]), "verified", "the upper one is 7/10");
    assert_says(&json_on(game, &["verify", "-"]), "refuted", "an adversary can make the upper one");
    let idle = json_on(game.replace("0.7", "0.2"), &["wp", "-"]);
    assert_eq!(idle["diagnostics"].as_array().map(Vec::len), Some(0));
}

#[test]
fn a_failed_invariant_gets_its_usual_remedy() {
    let sending = |annotation: &str| {
        format!(
            "param N: nat; var sent: nat; pre 2 * N; post cost; bound upper; correctness partial;
             sent := 0; while (sent < N) {annotation} {{ tick(1); sent := sent + [flip(1/2)] }}"
        )
    };
    let verify = |annotation| json_on(sending(annotation), &["verify", "-"]);
    assert_says(&verify("invariant 2 * (N - sent)"), "refuted", "`cost + ...`");
    assert_says(&verify("invariant cost + 2 * (N - sent)"), "refuted", "`invariant I where R`");
    assert_eq!(verify("invariant cost + 2 * (N - sent) where sent <= N")["status"], "verified");
}

#[test]
fn a_quotient_of_equal_polynomials_is_a_number() {
    let von_neumann = "param p: real; var a, b: bool; post a; a, b := true, true;
        while (a = b) { a ~ bernoulli(p); b ~ bernoulli(p) }";
    let value = json_on(von_neumann, &["wp", "-"])["expectation"].clone();
    assert!(value.as_str().unwrap().starts_with("1/2 * ["), "{value}");
}

#[test]
fn a_claim_that_runs_out_of_time_is_not_called_a_probability() {
    let report = json_on("var x: nat; post cost; tick(x)", &["verify", "-", "--timeout=0"]);
    assert_eq!((&report["status"], &report["about"]), (&"unknown".into(), &"value".into()));
}
