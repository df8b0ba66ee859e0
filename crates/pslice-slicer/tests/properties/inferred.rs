//! Loops over unbounded types with no annotation. What is found never contradicts the interpreter.

use std::collections::HashMap;

use pslice_expectation::internal::Tuning;
use pslice_interpreter::{Ending, Machine, Step};
use pslice_number::Number;
use pslice_slicer::{Slicer, Status};
use pslice_syntax::{Bound, Correctness, Overrides, Program, Source};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::exact::State;
use crate::seeds;

/// A failing search makes every attempt, so these are kept short.
pub const BRIEF: Tuning = {
    let mut tuning = Tuning::USUAL;
    tuning.attempt_steps = 20_000;
    tuning.reached_states = 5;
    tuning.effort_steps = 500_000;
    tuning
};

/// How far the floats of [`value`] may be from the truth.
const ERROR: f64 = 1e-7;

fn slicer() -> Slicer {
    Slicer::new().tuning(&BRIEF)
}

/// A program with no `pre`, and values for `x`, `y` and `n`.
fn generate(seed: u64) -> (String, [i64; 3]) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut pick = |options: &[&'static str]| *options.choose(&mut random).unwrap();
    let (guard, towards, away) = match pick(&["down", "down", "up", "between", "coin", "coin"]) {
        "down" => (
            pick(&["x > 0", "x > 0", "x != 0", "x > 0 && y < n"]),
            pick(&["x := x - 1", "x := x - 2"]),
            "x := x + 1",
        ),
        "up" => ("x < n", pick(&["x := x + 1", "x := x + 2"]), "x := x - 1"),
        "between" => ("0 < x < n", "x := x + 1", "x := x - 1"),
        _ => ("go", "go := false", pick(&["x := x + 1", "y := y + x", "y := 2 * y"])),
    };
    let step = format!(
        "{{ {towards} }} [{}] {{ {} }}",
        pick(&["1/2", "3/4", "3/4", "9/10"]),
        pick(&[away, away, ""])
    );
    let inner = "go := true; while (go) { tick(1); go ~ bernoulli(1/3) }";
    let extra = pick(&[
        "",
        "y := y + 1",
        "tick(1)",
        "tick(1)",
        "{ y := y + 2 } [1/3] { }",
        "y := y + abs(x)",
        inner,
    ]);
    let extra = if guard == "go" && extra == inner { "tick(2)" } else { extra };
    let post = match extra.contains("tick") {
        true => pick(&["cost", "cost", "cost + y"]),
        false => pick(&["1", "x = 0", "x >= n", "y", "y", "x", "x + y", "y > 2"]),
    };
    let bound = pick(&["lower", "upper"]);
    let correctness = if bound == "upper" && !post.starts_with("x + ") && post != "x" {
        pick(&["total", "partial"])
    } else {
        "total"
    };
    let text = format!(
        "var x: int; var y: nat; param n: nat; var go: bool;
         bound {bound}; correctness {correctness}; post {post};
         {}; while ({guard}) {{ {step}; {extra} }}; {}",
        pick(&["go := true", "go := true", "go, y := true, 0", "go, x := true, n"]),
        pick(&["", "", "", "y := y + 1"]),
    );
    let start = [pick(&["1", "2", "4"]), pick(&["0", "1"]), pick(&["3", "5"])];
    (text, start.map(|value| value.parse().unwrap()))
}

/// The expected value of `post` from `state`, if all but a negligible share of the runs soon
/// finish.
fn value(program: &Program, state: &State) -> Option<f64> {
    let (machine, post) = (Machine::new(program), program.post().unwrap());
    let mut running = HashMap::from([(machine.start(state), 1.0)]);
    let (mut value, mut doubt) = (0.0, 0.0);
    for _ in 0..2_000 {
        for (mut run, chance) in std::mem::take(&mut running) {
            let here =
                || machine.expectation(&run, post).map_or(f64::INFINITY, |value| value.to_f64());
            if chance < 1e-16 {
                doubt += chance * (1.0 + here().abs());
                continue;
            }
            let here = here();
            let weights = match machine.step(&mut run) {
                Ok(Step::Done) => {
                    *running.entry(run).or_default() += chance;
                    continue;
                }
                Ok(Step::Weighted(weights)) => weights,
                Err(Ending::Finished) => {
                    value += chance * here;
                    continue;
                }
                Ok(Step::Uniform(_)) | Err(_) => return None,
            };
            for (alternative, weight) in weights.iter().enumerate() {
                let mut next = run.clone();
                machine.choose(&mut next, alternative);
                *running.entry(next).or_default() += chance * weight.to_f64();
            }
        }
        if running.is_empty() || running.len() > 3_000 {
            break;
        }
    }
    (running.is_empty() && doubt < ERROR / 1_000.0).then_some(value)
}

fn with_claim(text: &str, pre: &str, requires: Option<&str>) -> Program {
    let mut overrides = Overrides::default();
    (overrides.pre, overrides.requires) = (Some(pre.to_owned()), requires.map(str::to_owned));
    Program::load(Source::new("random.pw", text), &overrides).unwrap()
}

/// Whether the program's `pre` is on the right side of `value` in `state`.
fn is_met(program: &Program, state: &State, value: f64) -> bool {
    let machine = Machine::new(program);
    let pre = machine.expectation(&machine.start(state), program.pre().unwrap()).unwrap().to_f64();
    if program.bound() == Bound::Lower { pre <= value + ERROR } else { pre >= value - ERROR }
}

#[derive(Debug, Default)]
struct Tally {
    computed: usize,
    proved: usize,
    refuted: usize,
    sliced: usize,
}

#[test]
fn what_is_inferred_never_contradicts_the_interpreter() {
    let mut tally = Tally::default();
    for seed in seeds(120) {
        let (text, [x, y, n]) = generate(seed);
        let program = Program::parse("random.pw", &text).unwrap();
        let state = program.parse_state("the state", &format!("x={x},y={y},n={n}")).unwrap();
        let Some(truth) = value(&program, &state) else { continue };
        let sign = if program.bound() == Bound::Lower { 1.0 } else { -1.0 };

        if let Ok(pre) = slicer().pre_expectation(&program, &[]).unwrap() {
            assert!(
                is_met(&with_claim(&text, &pre.text, None), &state, truth),
                "{text}\n{}",
                pre.text
            );
            let is_exact = pre.warnings.is_empty();
            let nudged =
                |by: f64| with_claim(&text, &format!("{} + {}", pre.text, by * sign), None);
            assert!(
                !is_exact || !is_met(&nudged(1e-5), &state, truth),
                "{text}\n{} is not exact",
                pre.text
            );
            if is_exact && program.correctness() == Correctness::Total {
                assert_ne!(
                    slicer().verify(&nudged(1e-15)).unwrap().status,
                    Status::Verified,
                    "{text}"
                );
            }
            tally.computed += 1;
        }

        let requires = format!("x = {x} && y = {y} && n = {n}");
        let off_by = |by: f64| {
            let pre = Number::from_f64(truth + by * sign).unwrap();
            with_claim(&text, &pre.to_string(), Some(&requires))
        };
        let by_a_hair = slicer().verify(&off_by(10.0 * ERROR)).unwrap();
        assert_ne!(by_a_hair.claim_holds, Some(true), "{text}\n{requires}");
        tally.refuted += usize::from(by_a_hair.claim_holds == Some(false));

        let sliced = slicer().slice(&off_by(-0.01)).unwrap();
        assert_ne!(sliced.verification.claim_holds, Some(false), "{text}\n{requires}");
        let Some(slice) = sliced.slice else { continue };
        tally.proved += 1;
        let printed = Program::parse("slice.pw", &slice.text).unwrap();
        if let Some(value) = value(&printed, &state) {
            assert!(is_met(&printed, &state, value), "{}", slice.text);
            tally.sliced += 1;
        }
    }
    let Tally { computed, proved, refuted, sliced } = tally;
    assert!([computed, proved, refuted, sliced].iter().all(|&count| count >= 40), "{tally:?}");
    println!("{tally:?}");
}
