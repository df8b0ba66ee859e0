//! Programs that are out of reach state by state. Their work is counted in steps, and never timed.

use serde_json::Value;

use crate::json_on;

/// The report of a command that must verify the program within `most_steps`.
#[track_caller]
fn within(most_steps: u64, command: &str, text: &str) -> Value {
    let report = json_on(text, &[command, "-"]);
    assert_eq!(report["status"], "verified", "{}", report["diagnostics"]);
    assert!(report["stats"]["steps"].as_u64().unwrap() <= most_steps, "{}", report["stats"]);
    report
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn wide_samplings_that_are_compared_make_no_table() {
    for (post, value) in
        [("a = b || a = c || b = c", "1499/500000"), ("a < b < c", "166167/1000000")]
    {
        let samplings = "a ~ uniform(1, 1000); b ~ uniform(1, 1000); c ~ uniform(1, 1000)";
        let text = format!("var a, b, c: int[1..1000]; post {post}; {samplings}");
        assert_eq!(within(2_000_000, "verify", &text)["value"], value);
    }
}

#[test]
fn a_few_wide_samplings_are_sliced_without_their_table() {
    let text = "var a, b, c: int[1..100]; post a = b || a = c || b = c;
        a ~ uniform(1, 100); b ~ uniform(1, 100); c ~ uniform(1, 100)";
    assert_eq!(within(2_000_000, "slice", text)["size_after"], 2);
}

#[test]
fn a_ring_that_surely_stabilises_is_solved_by_its_graph() {
    let size = 15;
    let left = |place: usize| (place + size - 1) % size;
    let tokens = joined(size, " + ", |place| format!("[x{place} = x{}]", left(place)));
    let [states, coins] =
        ["x", "c"].map(|name| joined(size, ", ", |place| format!("{name}{place}")));
    let tosses = joined(size, "; ", |place| format!("c{place} ~ bernoulli(1/2)"));
    let next =
        joined(size, ", ", |place| format!("x{place} = x{0} ? c{place} : x{0}", left(place)));
    let text = format!(
        "var {states}, {coins}: bool; pre 1; post {tokens} = 1;
         while ({tokens} > 1) {{ {tosses}; {states} := {next} }}"
    );
    within(3_000_000, "verify", &text);
}

#[test]
fn a_chain_whose_fractions_grow_is_guessed_early() {
    let text = "var x, y: int[0..70]; pre 0.45; post x = 70; x, y := 35, 35;
        while (0 < x < 70) {
          choose { 0.3: { x := x + 1 } 0.3: { x := x - 1 } 0.1: { y := min(y + 1, 70) }
                   0.3: { y := max(y - 1, 0) } }
        }";
    within(10_000_000, "verify", text);
    assert_eq!(json_on(text, &["verify", "-", "--pre=0.4999"])["status"], "verified");
}

#[test]
fn a_guess_proves_that_a_loop_finishes() {
    let text = "var x, y: int[0..70]; post y - 35; pre 1; bound upper; x, y := 35, 35;
        while (0 < x < 70) {
          choose { 0.3: { x := x + 1 } 0.3: { x := x - 1 } 0.2: { y := min(y + 1, 70) }
                   0.2: { y := max(y - 1, 0) } }
        }";
    let conditions = within(2_000_000, "verify", text)["conditions"].take();
    assert!(conditions.as_array().unwrap().iter().any(|condition| condition["kind"] == "finishes"));
}

#[test]
fn branches_that_no_witness_shares_are_searched_apart() {
    let arm = |place| {
        format!(
            "if (k = {place}) {{ c ~ bernoulli(1/2); if (c) {{ d := d + 2; e := e + 1 }}
             else {{ c ~ bernoulli(1/3); if (c) {{ d := d + 1 }} else {{ d := d + 3 }} }} }}"
        )
    };
    let text = format!(
        "var k: int[0..7]; var c: bool; var d, e: nat; pre d + 1; post d; {}",
        joined(8, " else ", arm)
    );
    let report = within(8_000_000, "slice", &text);
    assert_eq!((&report["size_after"], &report["smallest"]), (&16.into(), &true.into()));
}

#[test]
fn a_rare_event_in_a_wide_chain_keeps_its_digits() {
    // The walk in x reaches 60 before 0 with probability 2 / (3^60 - 1), about 4.718e-29.
    let text = "var x, y: int[0..80]; post x = 60; x, y := 1, 0;
        while (0 < x < 60) {
          choose { 0.1: { x := x + 1 } 0.3: { x := x - 1 } 0.3: { y := min(y + 1, 80) }
                   0.3: { y := max(y - 1, 0) } }
        }";
    for claim in ["pre 4.717e-29;", "pre 4.719e-29; bound upper;"] {
        within(10_000_000, "verify", &format!("{claim} {text}"));
    }
}

#[test]
fn a_chain_goes_on_where_machine_integers_end() {
    let text = "var x: nat; var n: int[0..70]; post x = 2^70; x, n := 1, 0;
        while (n < 70) { { x, n := 2 * x, n + 1 } [1/2] { } }";
    assert_eq!(within(1_000_000, "verify", text)["value"], "1");
}

#[test]
fn a_long_backward_pass_frees_what_is_behind_it() {
    let steps = "{ x := x + 1 } [1/2] { x := x - 1 };\n".repeat(1_201);
    let text = format!("var x: int; post x > 0; bound exact; x := 0; {steps}");
    assert_eq!(json_on(text, &["verify", "-", "--memory=48"])["value"], "1/2");
}

#[test]
fn an_exact_claim_on_a_network_is_proved_smallest_at_once() {
    let size = 40;
    let node = |place: usize| match place {
        0 | 1 => format!("{{ b{place} := true }} [0.3] {{ b{place} := false }}"),
        _ => format!(
            "if (b{} && b{}) {{ b{place} := flip(0.9) }} else {{ b{place} := flip(0.{}) }}",
            place - 1,
            place - 2,
            1 + place % 7
        ),
    };
    let names = joined(size, ", ", |place| format!("b{place}"));
    let text = format!("var {names}: bool; post b39; bound exact; {}", joined(size, "; ", node));
    let report = within(500_000, "slice", &text);
    assert_eq!((&report["size_after"], &report["smallest"]), (&80.into(), &true.into()));
}

#[test]
fn a_large_observed_table_is_proved_needed_by_its_subset_sums() {
    let row = |row: usize| {
        let guard = joined(4, " && ", |bit| format!("c{bit} = {}", row >> bit & 1 == 1));
        let chance = 101 + 53 * row * row % 800;
        format!("if ({guard}) {{ {{ seen := true }} [0.{chance}] {{ seen := false }} }}")
    };
    let cause =
        |bit: usize| format!("{{ c{bit} := true }} [0.{}] {{ c{bit} := false }}", 29 + 14 * bit);
    let text = format!(
        "var c0, c1, c2, c3, seen: bool; post c0; bound exact; {}; {} else {{ }}; observe(seen)",
        joined(4, "; ", cause),
        joined(16, " else ", row)
    );
    let report = within(500_000, "slice", &text);
    assert_eq!((&report["size_after"], &report["smallest"]), (&41.into(), &true.into()));
}

#[test]
fn a_long_denominator_needs_many_coins() {
    let day = |day: usize| {
        let seen = if day * day % 7 < 3 { "wet" } else { "!wet" };
        format!("rain := flip(rain ? 0.7 : 0.3); wet := flip(rain ? 0.9 : 0.2); observe({seen})")
    };
    let days = joined(40, "; ", day);
    let text = format!("var rain, wet: bool; post rain; bound exact; rain := flip(1/2); {days}");
    let report = within(8_000_000, "slice", &text);
    let digits = report["value"].as_str().unwrap().split('/').nth(1).unwrap().len();
    assert!(digits > 50 && report["lower_bound"].as_u64().unwrap() >= digits as u64, "{report}");
}

#[test]
fn a_cycle_whose_ways_out_all_agree_needs_no_equations() {
    let text = "var x, y: int[0..40]; var side: int[0..2]; post side = 1; side, x, y := 0, 20, 20;
        while (x + y > 0) {
          if (side = 0) { side ~ uniform(1, 2) };
          choose { 0.3: { x := min(x + 1, 40) } 0.3: { x := max(x - 1, 0) }
                   0.1: { y := min(y + 1, 40) } 0.3: { y := max(y - 1, 0) } }
        }";
    assert_eq!(within(2_000_000, "verify", text)["value"], "1/2");
}

#[test]
fn a_large_solution_with_a_parameter_is_checked_without_a_solver() {
    let text = "param K: int; var x: int[0..600]; var go: bool; post x <= K;
        while (go && x < 600) { { go := false } [1/2] { x := x + 1 } }";
    assert_eq!(within(20_000_000, "verify", text)["stats"]["solver_queries"], 0);
}

#[test]
fn rows_that_no_run_reaches_go_under_a_lower_bound_too() {
    // Each level climbs by at most 1, so most rows of the early ones are never reached.
    let (levels, top) = (6, 11);
    let row = |level: usize, from: usize| {
        let to = (from + 1).min(top);
        format!(
            "if (h{} = {from}) {{ {{ h{level} := {from} }} [0.6] {{ h{level} := {to} }} }}",
            level - 1
        )
    };
    let table = |place: usize| joined(top + 1, " else ", |from| row(place + 1, from)) + " else { }";
    let names = joined(levels + 1, ", ", |level| format!("h{level}"));
    let text = format!(
        "var {names}: int[0..{top}]; post h{levels} = 3; h0 := 0; {}",
        joined(levels, "; ", table)
    );
    assert!(within(30_000_000, "slice", &text)["size_after"].as_u64().unwrap() <= 43);
}
