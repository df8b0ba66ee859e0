//! Past a limit comes a clear refusal. Below it, nothing overflows.

use std::process::Command;

use serde_json::Value;

use crate::{PSLICE, assert_says, finish};

/// Runs with 2 GB of address space.
fn capped(program: impl AsRef<[u8]>, arguments: &[&str]) -> Value {
    let mut shell = Command::new("sh");
    finish(
        shell.args(["-c", "ulimit -v 2000000; exec \"$@\" - --json", "sh", PSLICE]).args(arguments),
        program.as_ref(),
    )
    .report()
}

#[test]
fn the_digits_of_an_earlier_loop_count_against_the_memory() {
    let report = capped(
        crate::read("testdata/faults/memory_earlier_loop.pw"),
        &["verify", "--memory", "64"],
    );
    assert_says(&report, "unknown", "no proof was found for this loop");
}

#[test]
fn text_past_a_limit_is_refused() {
    let million = |piece: &str| piece.repeat(1_000_000);
    for (value, words) in [
        (format!("{}1{}", million("("), million(")")), "limit of 20000"),
        (million("-") + "x", "limit of 20000"),
        (million("x * ") + "x", "limit of 20000"),
        (million("1+1+1+") + "1", "limit of 4000000 tokens"),
        ("9^9^9^9".into(), "limit of 100000 digits"),
        ("1e999999999999".into(), "limit of 100000 digits"),
        (million("7"), "limit of 100000 digits"),
        ("x^1001".into(), "limit of 1000"),
        ("0; x ~ uniform(0, 10^12)".into(), "limit of 1000000 values"),
        (million(&" ".repeat(34)), "limit of 32 MiB"),
    ] {
        assert_says(
            &capped(format!("var x: real; post 1; x := {value}"), &["verify"]),
            "error",
            words,
        );
    }
    assert_says(
        &capped(format!("nat x; x := {}1", million("(")), &["fmt", "--from=pgcl"]),
        "error",
        "limit of 20000",
    );

    let parents: Vec<String> = (0..64).map(|index| format!("p{index}")).collect();
    let variables: String = parents
        .iter()
        .chain([&"c".to_owned()])
        .map(|name| format!("variable {name} {{ type discrete[2] {{a, b}}; }}\n"))
        .collect();
    let network =
        format!("probability (c | {}) {{ default 0.5 0.5; }}\n{variables}", parents.join(", "));
    assert_says(&capped(network, &["fmt", "--from=bif"]), "error", "limit of 4000000 entries");
}

#[test]
fn a_computation_past_its_budget_is_unknown() {
    assert_says(
        &capped(format!("var x: int; post x > 0; {}", "x := x * x;".repeat(60)), &["verify"]),
        "unknown",
        "a degree past 10000",
    );
    let counter = "var x: int[0..10^9]; post x = 0; while (x > 1) { x := x * x % 999983 }";
    assert_says(
        &capped(counter, &["verify"]),
        "unknown",
        "more than 500000 states, and `x` has the most values",
    );
}

#[test]
fn long_and_deep_programs_work() {
    let arms: Vec<String> =
        (0..5000).map(|arm| format!("if (x = {arm}) {{ y := {arm} }}")).collect();
    for (program, size) in [
        (format!("pre x >= 0; post x >= 5000; x := x{}", " + 1".repeat(5000)), 1),
        (format!("pre 1; post x = 1; x := {}1{}", "(".repeat(15_000), ")".repeat(15_000)), 1),
        (format!("pre x = 4321; post y = 4321; {}", arms.join(" else ")), 1),
        (
            format!(
                "pre x > 0; post y = 1; {} y := 1 {}",
                "if (x > 0) {".repeat(5000),
                "}".repeat(5000)
            ),
            1,
        ),
        (format!("pre x = 0; post x = 200000; {}", "x := x + 2; ".repeat(100_000)), 100_000),
    ] {
        let program = format!("var x, y: int; {program}");
        assert_eq!(capped(&program, &["slice"])["size_after"], size);
        for command in [&["fmt"][..], &["vcs"], &["run", "--samples=1"], &["export", "--to=heyvl"]]
        {
            assert_eq!(capped(&program, command)["status"], "verified", "{command:?}");
        }
    }
}
