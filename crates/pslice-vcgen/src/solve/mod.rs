//! Finds the values of loops with no annotation, as those of finite Markov chains. Nothing here is
//! trusted: the rules check each solution as a table.
//!
//! 1. `liveness.rs` finds the variables that matter, so that the others need not be finite.
//! 2. `explore.rs` runs the loop forward, by `stepper.rs` where it can, and gets a chain. It starts from
//!    every state of those variables, or from the ones that `arrivals.rs` finds.
//! 3. `solved.rs` has `pslice-markov` find the probability of each way to end, and for a large chain
//!    `guess.rs` has it find the values roughly. With choices, `policy.rs` repeats that until it has the
//!    best picks.
//!
//! With parameters, `symbolic.rs` takes the place of steps 2 and 3. Where all runs end alike,
//! `certain.rs` does. `treatment.rs` picks among these ways.

mod arrivals;
mod certain;
mod chain;
mod ending;
pub(crate) mod explore;
mod guess;
mod liveness;
mod policy;
mod reach;
mod solved;
mod stepper;
mod symbolic;
mod treatment;

pub use self::liveness::live_at_head;
pub use self::reach::Reach;
pub use self::treatment::Treatment;

#[cfg(test)]
mod tests {
    use crate::testing::{check_failures, check_pre};

    #[test]
    fn a_solved_loop_has_its_true_value_and_passes_the_check() {
        let walk = "while (0 < x < 3) { { x := x + 1 } [1/2] { x := x - 1 } }";
        let may_hang = "b ~ bernoulli(1/4); while (b) { }";
        for (rest, pre) in [
            (format!("post x = 3; x := 1; {walk}"), "1/3"),
            (format!("post x = 3; x, b := 1, true; while (b) {{ {walk}; b := false }}"), "1/3"),
            (format!("post 1; {may_hang}"), "3/4"),
            (format!("post b; correctness partial; {may_hang}"), "1/4"),
            ("post 1; x, b := 0, true; while (b) { x := x + 1; b ~ bernoulli(1/2) }".into(), "7/8"),
            ("post n > 7; while (b) { b ~ bernoulli(1/2) }".into(), "[n >= 8]"),
        ] {
            let text = format!("var x: int[0..3]; var b: bool; var n: int; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }

    #[test]
    fn a_counter_need_not_be_finite() {
        let geometric = "while (b) { n := n + 1; tick(2); b ~ bernoulli(1/2) }";
        for (rest, pre) in [
            (format!("post cost; b := true; {geometric}"), "4"),
            (format!("post cost - 3 * n; b := true; {geometric}"), "-3 * n - 2"),
            (
                format!(
                    "post cost; x := 0; while (x < 3) {{ b := true; {geometric}; x := x + 1 }}"
                ),
                "12",
            ),
            // Only the runs that end with x = 1 count, and those are the longer ones.
            (
                "post [x = 1] * cost; x, b := 0, true;
              while (b) { tick(1); { b := false } [1/2] { x := 1 } }"
                    .into(),
                "3/2",
            ),
            // A run that hangs takes its cost with it.
            (
                "post cost; x := 0;
              while (x < 2) { tick(1); if (x = 0) { x ~ uniform(1, 2) } }"
                    .into(),
                "1/2",
            ),
        ] {
            let text = format!("var x: int[0..3]; var b: bool; var n: nat; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }
}
