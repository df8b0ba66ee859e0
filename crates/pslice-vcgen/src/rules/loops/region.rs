//! That runs reach a loop's head only in its `where`, and, for some claims, never go wrong.
//!
//! A label here says from where something bad may happen. The claim is that it is 0 at the start.

use pslice_expectation::Expectation;

use super::{Clauses, Demands, Loop, guard_condition, summary};
use crate::rules::{Imprecision, Vcgen};
use crate::{ConditionKind, Goal, Labelling, Obligation, Result};

/// Outside the region it is bad already. Inside, the rounds do no harm, by [`demands`], so the
/// worst that can follow is what follows the worst exit.
pub(super) fn label(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    clauses: &Clauses,
    post: Expectation,
) -> Result<Expectation> {
    let mut worst_exit = summary::greatest_exit(vcgen, labelling, looping, clauses.region, post)?;
    // Nothing follows a loop that has no exit. Without this, a body that assigns less could have a
    // worse label, and the search for a slice relies on the opposite.
    if worst_exit != Expectation::ZERO {
        let stuck = has_no_exit(vcgen, labelling, looping, clauses)?;
        worst_exit = vcgen.store.ite(stuck, Expectation::ZERO, worst_exit)?;
    }
    Ok(vcgen.store.ite(clauses.region, worst_exit, Expectation::ONE)?)
}

/// States from which no values of what the loop assigns give an exit in the region.
fn has_no_exit(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    clauses: &Clauses,
) -> Result<Expectation> {
    let assigned = looping.assigned(vcgen, &labelling.portion);
    let store = &mut vcgen.store;
    let is_exit = store.mul(looping.exits, clauses.region)?;
    let is_no_exit = store.not(is_exit)?;
    let always = store.infimum(is_no_exit, Expectation::ONE, &assigned, vcgen.ghosts.huge)?;
    if !always.is_exact {
        labelling.note(Imprecision::Summary);
    }
    Ok(if always.is_exact { store.positive(always.value)? } else { Expectation::ZERO })
}

/// From the region, a round does nothing bad and comes back to the region.
pub(super) fn demands(
    vcgen: &mut Vcgen,
    looping: &Loop,
    clauses: &Clauses,
    goal: Goal,
) -> Result<Demands> {
    // Under a signed goal a run that goes wrong is worth 0, so only the regions are in question.
    let kind = if goal.is_signed { ConditionKind::Region } else { ConditionKind::Safety };
    let outside = vcgen.store.not(clauses.region)?;
    let stays = Obligation {
        given: vcgen.store.mul(looping.enters, clauses.region)?,
        pre: Expectation::ZERO,
        post: outside,
        ..Obligation::certain(kind, clauses.region_span, goal)
    };
    let guard = guard_condition(vcgen, looping, clauses.region_span, goal, outside)?;
    Ok(Demands { on_annotation: Vec::from_iter(guard), on_body: vec![stays], on_exit: Vec::new() })
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    #[test]
    fn a_region_must_hold_on_entry_and_after_each_round() {
        for (before, region, failures) in [
            ("x := 0", "0 <= x <= 10", &[][..]),
            ("x := 11", "0 <= x <= 10", &["region"]),
            ("x := 0", "x = 0", &["region"]),
        ] {
            let text = format!(
                "var x: nat; correctness partial; bound upper; pre 10; post x;
                 {before}; while (x < 10) invariant 10 where {region} {{ x := x + 1 }}"
            );
            check_failures(&text, failures);
        }
    }

    #[test]
    fn nothing_follows_a_loop_that_has_no_exit() {
        for (first, failures) in [
            ("while (x > 0) invariant 1 { x := min(x + 1, 2) }", &[][..]),
            ("while (x > 0) invariant 1 { skip }", &[]),
            ("while (x > 1) invariant 1 { skip }", &["region", "exit"]),
            ("while (x > 0 && go) invariant 1 { go := false }", &["region", "exit"]),
            ("while (x > 0 && flip(1/2)) invariant 1 { skip }", &["region", "tossed-invariant"]),
        ] {
            let text = format!(
                "var x: int[0..2]; var go: bool; correctness partial; pre 1; post 1;
                 {first}; while (go) invariant 1 where x = 0 {{ go := false }}"
            );
            check_failures(&text, failures);
        }
    }

    #[test]
    fn no_run_may_go_wrong_under_an_upper_bound_on_a_value() {
        for (rest, failures) in [
            ("where y > 0 { x := x + 1 }; r := 1 / y", &[][..]),
            ("{ x := x + 1 }; r := 1 / y", &[]),
            ("{ y := 0 }; r := 1 / y", &["safety"]),
            ("{ r := 1 / x }", &["safety"]),
        ] {
            let text = format!(
                "var x, y: nat; var r: real; correctness partial; bound upper; pre 2; post 2;
                 y := 1; while (x < 10) invariant 2 {rest}"
            );
            check_failures(&text, failures);
        }
    }
}
