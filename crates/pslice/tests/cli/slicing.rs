//! What a slice keeps, how it is written, and what is said about it.

use serde_json::Value;

use crate::{assert_says, json, json_on, read, run_on};

const METHODS: [&str; 3] = ["smallest", "graph", "dependency"];

fn text(program: &str, options: &[&str]) -> String {
    let report = json_on(program, &[&["slice", "-"], options].concat());
    report["program"].as_str().unwrap_or_else(|| panic!("{report}")).to_owned()
}

#[test]
fn the_dependency_slice_of_the_case_study_keeps_24() {
    assert_eq!(
        json(&["slice", "testdata/paper/lung_xray.pw", "--method=dependency"])["size_after"],
        24
    );
}

#[test]
fn comments_layout_and_spelling_stay() {
    let program = "/* top */ var x,y : int ;\npost x ≥ 0 ; // the claim\n\n\
                   y ≔ 1;  x:=0.0e3 ; y := 2 // why\nif (y > 0) { y := 3 }\n\t// end\n";
    assert_eq!(
        text(program, &[]),
        "/* top */ var x,y : int ;\npost x ≥ 0 ; // the claim\npre 1;\n\nx:=0.0e3 ; // why\n\
         \t// end\n"
    );
}

#[test]
fn the_header_carries_the_specification_that_was_used() {
    let program = "var x: bool\nbound lower\npost true\nx ~ bernoulli(1/4) // coin";
    let options = [
        "--post=x // why",
        "--bound=exact",
        "--partial",
        "--observe",
        "x || !x",
        "--method=dependency",
    ];
    let expected = "var x: bool\nbound exact\npost x;\ncorrectness partial;\npre 1/4;\n\
                    x ~ bernoulli(1/4) // coin\nobserve(x || !x)\n";
    assert_eq!(text(program, &options), expected);
}

const OVERRIDDEN: &str = "var x: bool;\npre 1/2\n  + 1/2;\npost !x; // claim\n\
                          while (false) invariant 0 { skip }\nx ~ bernoulli(1/2)\n";
const OVERRIDES: [&str; 4] = ["--pre=1/4", "--post=x", "--invariant=1/4", "--partial"];

#[test]
fn a_listing_shows_the_claim_that_was_used() {
    let shown = |options: &[&str]| run_on(OVERRIDDEN, &[options, &OVERRIDES].concat()).stdout;
    let expected = [
        "  var x: bool;",
        "  pre 1/4;",
        "  post x; // claim",
        "  correctness partial;",
        "- while (false) invariant 1/4 { skip }",
        "  x ~ bernoulli(1/2)",
    ];
    assert_eq!(shown(&["slice", "-", "--diff"]).lines().collect::<Vec<_>>(), expected);
    // The file's own claim is false, and the annotated program makes the one that was used.
    let annotated = shown(&["wp", "-", "--annotate"]);
    let report = json_on(&annotated, &["verify", "-"]);
    assert_eq!((&report["status"], &report["value"]), (&"verified".into(), &"1/4".into()));

    let headless = run_on("skip", &["slice", "-", "--diff", "--post=1", "--observe=true"]).stdout;
    assert_eq!(headless, "  post 1;\n  skip\n- observe(true)\n");
}

#[test]
fn the_page_shows_the_claim_that_was_used_with_the_file_s_line_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("report.html");
    let options = ["verify", "-", "--html", file.to_str().unwrap()];
    assert_eq!(run_on(OVERRIDDEN, &[&options[..], &OVERRIDES].concat()).exit, 0);
    let page = std::fs::read_to_string(file).unwrap();
    for line in [
        r#"id="line-2" data-n="2">pre 1/4;<"#,
        r#"id="line-3" data-n="4">post x; // claim<"#,
        r#"id="line-4" data-n="">correctness partial;<"#,
        r#"id="line-6" data-n="6"><span data-s="2""#,
    ] {
        assert!(page.contains(line), "{line} is not in\n{page}");
    }
}

#[test]
fn a_pin_keeps_a_statement_and_all_inside_it_under_every_method() {
    let program = "var x, y, z: int; pre 1; post x = 1;\nz := 5;\n// pslice: keep\n\
                   { y := 1 } [1/2] { y := 2 };\n\
                   if (z > 0) { z := 0; // pslice: keep\n y := 3 }\nx := 1";
    for method in METHODS {
        let slice = text(program, &["--method", method]);
        assert!(
            slice.contains("{ y := 1 } [1/2] { y := 2 }")
                && slice.contains("y := 3")
                && !slice.contains("z := 0"),
            "{slice}"
        );
    }
    assert_says(
        &json_on("post 1; skip // pslice: keep", &["slice", "-"]),
        "verified",
        "pins nothing",
    );
}

#[test]
fn a_pin_at_the_end_of_a_line_says_what_it_pins() {
    let report = json(&["slice", "testdata/faults/trailing_pin.pw"]);
    assert_says(&report, "verified", "this pins the statement on line 3, not what is before it");
    assert_eq!(report["diagnostics"][0]["line"], 2);
    assert!(report["program"].as_str().unwrap().contains("y := 2"), "{report}");
}

#[test]
fn explanations_cover_every_kind_of_kept_statement() {
    let program = read("testdata/smallest/slack.pw")
        .replace("seen := false", "// pslice: keep\nseen := false");
    let verdicts = |options: &[&str]| -> Vec<Value> {
        let report = json_on(&program, &[&["slice", "-", "--explain"], options].concat());
        report["kept"].as_array().unwrap().iter().map(|kept| kept["verdict"].clone()).collect()
    };
    assert_eq!(verdicts(&[]), ["pinned", "needed"]);
    assert_eq!(
        verdicts(&["--method=dependency"]),
        ["pinned", "removable", "removable", "removable"]
    );
    assert_eq!(
        verdicts(&["--method=dependency", "--effort=0"]),
        ["pinned", "undecided", "undecided", "undecided"]
    );
}

#[test]
fn a_search_that_runs_out_of_effort_claims_only_its_bound() {
    let knapsack = read("testdata/smallest/knapsack.pw");
    let report = json_on(&knapsack, &["slice", "-", "--effort=0"]);
    assert_eq!(
        (&report["size_after"], &report["smallest"], &report["lower_bound"]),
        (&5.into(), &false.into(), &0.into())
    );
    assert!(
        run_on(&knapsack, &["slice", "-", "--effort=0"])
            .stderr
            .contains("a smaller slice may exist")
    );
}

#[test]
fn an_undecided_smaller_candidate_is_not_ruled_out() {
    // Without the assignment the claim still holds, by a theorem that no solver here knows.
    let program = "var x, y, z: nat; pre 1; post x * y * z = 0 || x^3 + y^3 != z^3; x := 0";
    let mut without_solvers = crate::command(&["slice", "-", "--json"]);
    let report = crate::finish(without_solvers.env("PATH", ""), program.as_bytes()).report();
    assert_eq!((&report["size_after"], &report["smallest"]), (&1.into(), &false.into()));
}

/// A program that is quick to verify, but whose smallest slice solves a subset sum of 48 terms.
fn subset_sum() -> String {
    const PRIME: u128 = (1 << 61) - 1;
    let next = |term: &u128| Some(term * 3u128.pow(30) % PRIME);
    let terms: Vec<u128> = std::iter::successors(Some(PRIME / 7), next).take(48).collect();
    let (all, half): (u128, u128) = (terms.iter().sum(), terms.iter().step_by(2).sum());
    let additions: String = terms.iter().map(|term| format!("x := x + {term};\n")).collect();
    format!("var x: int; pre x = 0; post x = {all} || x = {half};\n{additions}x := x + 0")
}

#[test]
fn a_timeout_gives_the_best_slice_so_far() {
    // No machine spends this effort in the time given, so only the timeout can end the search.
    let report = json_on(subset_sum(), &["slice", "-", "--effort=100", "--timeout=3"]);
    let words = "the time limit was reached, so this is the best slice found until then";
    assert_says(&report, "verified", words);
    assert_eq!((&report["checked"], &report["smallest"]), (&true.into(), &false.into()));
    // The search has found that `x := x + 0` can go, which the dependency slice keeps.
    assert_eq!((&report["size_after"], &report["size_dependency"]), (&48.into(), &49.into()));
    let slice = report["program"].as_str().unwrap();
    assert_eq!(json_on(slice, &["verify", "-"])["status"], "verified");
}

#[test]
fn reading_an_unassigned_variable_is_reported() {
    assert_eq!(
        json(&["slice", "testdata/paper/randint_high.pw"])["unassigned_reads"],
        serde_json::json!(["b0", "b1", "b2", "b3"])
    );
    assert_eq!(
        json(&["slice", "testdata/paper/randint_uniform.pw"])["unassigned_reads"],
        serde_json::json!([])
    );
}

#[test]
fn a_for_loop_assigns_for_certain_and_a_while_loop_does_not() {
    let header = "var x: bool; var n: int[0..2]; post x || n = 0; pre 1/2; x := false;";
    for (looping, reads, kept) in [
        ("for i in 0..3 { x ~ bernoulli(1/2) }", 0, 1),
        ("for i in 0..3 { if (n > 0) { x ~ bernoulli(1/2) } }", 1, 2),
        ("while (n > 1) { x := true; n := 0 }; n := 0", 1, 4),
    ] {
        let report = json_on(format!("{header} {looping}"), &["slice", "-"]);
        assert_eq!(report["unassigned_reads"].as_array().unwrap().len(), reads, "{report}");
        let report = json_on(format!("{header} {looping}"), &["slice", "-", "--method=dependency"]);
        assert_eq!(report["size_after"], kept, "{report}");
    }
}

#[test]
fn the_body_of_a_loop_that_tosses_is_searched_in_full() {
    let annotation = "while (flip(1/2)) invariant n + 1 variant 1 by 1/2 on average";
    // No single statement can go from `m := m + 1; n := n + m`, and yet it is not the least body.
    let counting = format!(
        "var n, m: nat; post n; pre 1; n := 0; m := 0;
         {annotation} {{ n := n + 1; m := m + 1; n := n + m }}"
    );
    // Here the body and what follows the loop can stand in for each other.
    let trading = format!(
        "var n, m: nat; post n; pre 1; m := 1; n := 0;
         {annotation} {{ n := n + 1 }}; n := n + 1"
    );
    for program in [counting, trading] {
        let report = json_on(program, &["slice", "-"]);
        assert_eq!((&report["size_after"], &report["lower_bound"]), (&1.into(), &1.into()));
    }
}

#[test]
fn an_annotated_loop_inside_a_for_loop_is_searched_in_full() {
    // With no `x := 1` the invariant still stands in front of the loop, but fails on exit.
    let program = "var x: int[0..1]; var go: bool; post x = 1; pre 1; correctness partial;
        for i in 0..1 { x := 0; while (go) invariant 1 { go ~ bernoulli(1/2) }; x := 1 }";
    let report = json_on(program, &["slice", "-"]);
    assert_eq!((&report["size_after"], &report["lower_bound"]), (&1.into(), &1.into()));
}

#[test]
fn a_verified_program_has_a_slice_even_if_its_pre_is_hard_to_read_back() {
    for post in ["2^n div 3 = 1", "2^n = K"] {
        let report =
            json_on(format!("var n: nat; var x, K: int; post {post}; n := x"), &["slice", "-"]);
        assert_eq!((&report["status"], &report["size_after"]), (&"verified".into(), &1.into()));
        assert_eq!(
            json_on(report["program"].as_str().unwrap(), &["verify", "-"])["status"],
            "verified"
        );
    }
}

#[test]
fn a_sum_that_would_blow_up_stays_a_sum() {
    let names: Vec<String> = (0..60).map(|index| format!("b{index}")).collect();
    let flips: String = names.iter().map(|name| format!("{name} ~ bernoulli(1/2);\n")).collect();
    let terms: Vec<String> =
        names.iter().zip(0..).map(|(name, index)| format!("2^{index} * [{name}]")).collect();
    let program = format!(
        "var {}: bool; var r: int; pre 1/2; post r >= 2^59;\n{flips}r := {}",
        names.join(", "),
        terms.join(" + ")
    );
    assert_eq!(json_on(program, &["slice", "-"])["size_after"], 2);
}
