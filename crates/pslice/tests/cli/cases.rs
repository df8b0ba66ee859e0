//! Programs with known answers: the tables in `testdata`, and the families of the benchmark.

#[allow(dead_code)]
#[path = "../../benches/bench/families.rs"]
mod families;

use crate::{json, json_on, read};

fn check_table(solver: &str) {
    for row in read("testdata/expected.tsv").lines().skip(1) {
        let [file, status, size, graph, smallest] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("bad row: {row}")
        };
        for (method, expected) in [("graph", graph), ("smallest", smallest), ("dependency", "-")] {
            // With no size to compare, the search would only use up its effort.
            let effort = if smallest == "-" { "--effort=0" } else { "--effort=1" };
            let report = json(&[
                "slice",
                &format!("testdata/{file}"),
                "--method",
                method,
                "--solver",
                solver,
                effort,
            ]);
            assert_eq!(report["status"], status, "{file} by {method}: {}", report["diagnostics"]);
            if status != "verified" {
                continue;
            }
            assert_eq!(report["diagnostics"], serde_json::json!([]), "{file} by {method}");
            assert_eq!(report["size_before"].to_string(), size, "{file}");
            if expected != "-" {
                assert_eq!(report["size_after"].to_string(), expected, "{file} by {method}");
                assert!(
                    method != "smallest" || report["smallest"] == true,
                    "{file} is not proved smallest"
                );
            }
            let again = json_on(report["program"].as_str().unwrap(), &["verify", "-"]);
            assert_eq!(again["status"], "verified", "the slice of {file} by {method}");
            assert!(
                solver == "auto"
                    || report["stats"]["solver_queries"].as_u64()
                        > Some(report["conditions"].as_array().unwrap().len() as u64)
            );
        }
    }
}

/// The claims that go past the paper. "not verified" allows refuted or unknown.
fn check_claims(solver: &str) {
    for row in read("testdata/claims.tsv").lines().skip(1) {
        let [file, status, smallest] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("bad row: {row}")
        };
        let effort = if smallest == "-" { "--effort=0" } else { "--effort=1" };
        // These take seconds each, so they are tried once. The solver has no bearing on the method.
        let is_heavy = ["dice_roller", "trap_retransmit", "herman"].contains(&crate::stem(file));
        let methods = match (solver, is_heavy) {
            ("auto", false) => 3,
            ("auto", true) | (_, false) => 1,
            (_, true) => 0,
        };
        for method in ["smallest", "graph", "dependency"].into_iter().take(methods) {
            let path = format!("testdata/{file}");
            let report = json(&[
                "slice",
                &path,
                "--method",
                method,
                "--solver",
                solver,
                effort,
                "--explain",
            ]);
            let found = report["status"].as_str().unwrap();
            let fits = found == status
                || status == "not verified" && ["refuted", "unknown"].contains(&found);
            assert!(fits, "{file} by {method} is {found}: {}", report["diagnostics"]);
            if status != "verified" {
                assert_ne!(report["claim_holds"], true, "{file}");
                break;
            }
            if method == "smallest" && smallest != "-" {
                assert_eq!(report["size_after"].to_string(), smallest, "{file}");
                assert_eq!(report["smallest"], true, "{file} is not proved smallest");
            }
            let again = json_on(report["program"].as_str().unwrap(), &["verify", "-"]);
            assert_eq!(again["status"], "verified", "the slice of {file} by {method}");
        }
    }
}

#[test]
fn every_row_holds_with_the_built_in_decision() {
    check_table("auto");
    check_claims("auto");
}

#[test]
fn every_row_holds_with_z3() {
    check_table("z3");
    check_claims("z3");
}

#[test]
fn every_row_holds_with_cvc5() {
    check_table("cvc5");
    check_claims("cvc5");
}

#[test]
fn the_families_are_proved_smallest_without_a_solver() {
    for family in families::FAMILIES {
        let report = json_on((family.program)(family.large), &["slice", "-"]);
        assert_eq!(report["size_after"], (family.smallest)(family.large), "{}", family.name);
        assert_eq!(
            (&report["smallest"], &report["stats"]["solver_queries"]),
            (&true.into(), &0.into()),
            "{}",
            family.name
        );
        assert_eq!(
            json_on((family.program)(family.large / 4), &["slice", "-", "--method=graph"])["checked"],
            true
        );
    }
}

#[test]
fn pre_expectations_have_their_known_values() {
    let value = |arguments: &[&str]| json(&[&["wp"], arguments].concat())["value"].clone();
    assert_eq!(value(&["testdata/paper/lung_xray.pw"]), "22848973/200000000");
    assert_eq!(value(&["testdata/loops/may_hang.pw"]), "1/2");
    assert_eq!(value(&["testdata/loops/may_hang.pw", "--partial"]), "1");
    assert_eq!(value(&["testdata/observe/burglary.pw"]), "100/837");
    assert_eq!(value(&["testdata/core/gambler.pw", "--at", "x=3"]), "3/10");
    assert_eq!(value(&["testdata/values/die_mean.pw"]), "7/2");
    assert_eq!(value(&["testdata/values/die_flips.pw"]), "11/3");
    assert_eq!(json(&["wp", "testdata/paper/decrement.pw"])["expectation"], "1/2 * [y^2 <= 1/2]");

    let walk = "var x: int[0..10000]; post x = 10000; while (0 < x < 10000) { { x := x + 1 } \
                [1/2] { x := x - 1 } }";
    assert_eq!(json_on(walk, &["wp", "-", "--at=x=37"])["value"], "37/10000");
}

#[test]
fn a_failed_loop_proof_says_what_is_known_of_the_claim() {
    let holds = |text: &str| json_on(text, &["verify", "-"])["claim_holds"].clone();
    assert_eq!(holds(&read("testdata/unsound/weak_exit.pw")), false);
    assert_eq!(holds(&read("testdata/unsound/drifts_away.pw")), serde_json::Value::Null);
    assert_eq!(
        holds(&read("testdata/core/gambler.pw").replace("probability 1/2", "probability 3/4")),
        true
    );

    let unbounded = "var x: int; correctness partial; pre 1; post x = 0; while (x > 0) invariant \
                     1 { x := x - 2 }";
    crate::assert_says(
        &json_on(unbounded, &["verify", "-"]),
        "refuted",
        "but unrolled 1 time the program gives at most 0",
    );
}

#[test]
fn running_agrees_with_the_exact_value_and_counts_the_other_endings() {
    let report = json(&["run", "testdata/observe/two_coins.pw", "--seed=7", "--samples=40000"]);
    assert!(
        report["interval"][0].as_f64() < Some(2.0 / 3.0)
            && report["interval"][1].as_f64() > Some(2.0 / 3.0),
        "{report}"
    );
    assert_eq!(
        report,
        json(&["run", "testdata/observe/two_coins.pw", "--seed=7", "--samples=40000"])
    );

    let share =
        |file: &str, field: &str| json(&["run", file, "--steps=100"])[field].as_f64().unwrap();
    assert!((share("testdata/observe/two_coins.pw", "blocked") - 13.0 / 16.0).abs() < 0.02);
    assert!((share("testdata/loops/may_hang.pw", "unfinished") - 0.5).abs() < 0.02);
    assert!((share("testdata/loops/counter_overflows.pw", "wrong") - 0.125).abs() < 0.02);
    assert_eq!(json(&["run", "testdata/core/gambler.pw", "--at", "x=10"])["estimate"], 1.0);
}
