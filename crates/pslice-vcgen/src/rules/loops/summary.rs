//! A loop as a proof about termination sees it: a step to some exit, of which little is known.

use pslice_expectation::Expectation;

use super::{Clauses, Loop};
use crate::rules::{Imprecision, Vcgen};
use crate::{Goal, Labelling, Result};

/// From `T` the loop ends in some state with `!G && T`, or is blocked. So it gives at least the
/// least of what those are worth.
pub(super) fn label(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    clauses: &Clauses,
    post: Expectation,
    goal: Goal,
) -> Result<Expectation> {
    let mut worst = least_exit(vcgen, labelling, looping, clauses.terminates_from, post)?;
    if vcgen.observes_within(looping.id, &labelling.portion) {
        worst = vcgen.store.min(worst, goal.blocked)?;
    }
    Ok(vcgen.store.mul(clauses.terminates_from, worst)?)
}

/// The least value of `post` over the exits within `states` that differ from the state at hand only
/// in what the loop assigns.
pub(super) fn least_exit(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    states: Expectation,
    post: Expectation,
) -> Result<Expectation> {
    let assigned = looping.assigned(vcgen, &labelling.portion);
    let store = &mut vcgen.store;
    if !assigned.iter().any(|&var| store.mentions(post, var)) {
        return Ok(post);
    }
    // The worst exit is found for each entry state. One unknown exit that all paths share would be
    // unsound, since each path may leave by the exit that is worst for it.
    let exit_states = store.mul(looping.exits, states)?;
    let infimum = store.infimum(post, exit_states, &assigned, vcgen.ghosts.huge)?;
    if !infimum.is_exact {
        labelling.note(Imprecision::Summary);
    }
    Ok(infimum.value)
}

/// The greatest value over the same exits.
pub(super) fn greatest_exit(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    states: Expectation,
    post: Expectation,
) -> Result<Expectation> {
    let negated = vcgen.store.neg(post)?;
    let least = least_exit(vcgen, labelling, looping, states, negated)?;
    Ok(vcgen.store.neg(least)?)
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    fn check(inner_body: &str, after: &str, failures: &[&str]) {
        let text = format!(
            "var x, y: int; var b, go: bool; pre 1; post 1;
             while (x > 0) invariant 1 variant [x > 0] in 0..1 with probability 1/2 {{
               b ~ bernoulli(1/2); go := true;
               while (go || y < 0) invariant 1 variant [go || y < 0] in 0..1 with probability 1
                 {{ go := false; {inner_body} }};
               {after}
             }}"
        );
        check_failures(&text, failures);
    }

    #[test]
    fn only_the_guard_is_known_of_what_the_loop_assigns() {
        check("y := 0", "x := -y", &[]);
        check("y := 0", "x := y", &["variant-falls"]);
    }

    #[test]
    fn each_path_has_its_own_worst_exit() {
        // Any one exit suits one value of `b`, but the loop picks its exit after `b` is drawn.
        check("y := [b]", "if ((y = 0) = b) { x := 0 }", &["variant-falls"]);
    }
}
