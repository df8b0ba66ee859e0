//! The invariant rule (Figure 3). For a probability under partial correctness it is all that is
//! needed.

use pslice_expectation::Expectation;
use pslice_syntax::Span;

use super::{Clauses, Demands, Loop, Toss};
use crate::rules::{Range, Vcgen};
use crate::{Condition, ConditionKind, Goal, LoopRule, Obligation, Result, Sense};

/// The invariant, where it is claimed to hold, and elsewhere no promise.
pub(super) fn label(vcgen: &mut Vcgen, clauses: &Clauses, goal: Goal) -> Result<Expectation> {
    // An upper bound on a value has no way to promise nothing. The claim's other obligations keep
    // runs away from such states instead.
    if goal.is_signed && goal.sense == Sense::Upper {
        return Ok(clauses.invariant);
    }
    let claimed =
        if goal.rule == LoopRule::Total { clauses.terminates_from } else { clauses.region };
    // A value that is never negative is at least 0, whatever the invariant says. For a lower bound
    // on it, going wrong then stays the worst that can happen.
    let may_be_negative =
        vcgen.store.bounds(clauses.invariant).0.is_none_or(|low| low.is_negative());
    let promised = match vcgen.range() {
        Range::NonNegative if may_be_negative => {
            vcgen.store.max(clauses.invariant, Expectation::ZERO)?
        }
        Range::Probability | Range::NonNegative | Range::Signed => clauses.invariant,
    };
    Ok(vcgen.store.ite(claimed, promised, goal.if_wrong())?)
}

pub(super) fn demands(
    vcgen: &mut Vcgen,
    looping: &Loop,
    clauses: &Clauses,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    let Clauses { invariant, span, region, .. } = *clauses;
    // The invariant of a probability is checked with the partial transformer, under total
    // correctness too, as in the paper. That of a value has no such half: inner loops must end for
    // it to be right.
    let round = if goal.is_signed { goal } else { Goal { rule: LoopRule::Partial, ..goal } };
    let claimed = if round.rule == LoopRule::Total { clauses.terminates_from } else { region };
    let running = vcgen.store.mul(looping.enters, claimed)?;

    let mut on_annotation = Vec::new();
    if !goal.is_signed {
        // An invariant above 1 would prove anything about a loop that hangs.
        let in_range = Condition::unit_range(
            &mut vcgen.store,
            ConditionKind::InvariantRange,
            span,
            invariant,
        )?;
        on_annotation.push(in_range.given(region));
    } else if goal.rule == LoopRule::Partial {
        // So would a negative one, under an upper bound. Under total correctness, see
        // `stopping.rs`.
        let not_negative = vcgen.store.at_most(Expectation::ZERO, invariant)?;
        let signed = Condition::range(ConditionKind::InvariantSign, span, invariant, not_negative);
        on_annotation.push(signed.given(running));
    }

    // That a round stays in the region, and for a value in `terminates from`, is asked elsewhere.
    let mut preserved = Obligation {
        given: running,
        pre: invariant,
        post: invariant,
        ..Obligation::certain(ConditionKind::Invariant, span, round)
    };
    let (mut exits, mut on_exit) = (looping.exits, post);
    if looping.is_tossed(vcgen) {
        // The invariant is held to the mean over the toss, and not to each of its outcomes.
        let Toss { may_enter, leaving, owed, .. } =
            Toss::of(vcgen, looping, invariant, post, goal)?;
        let given = vcgen.store.mul(may_enter, claimed)?;
        preserved =
            Obligation { kind: ConditionKind::TossedInvariant, given, pre: owed, ..preserved };
        (exits, on_exit) = (vcgen.store.not(may_enter)?, leaving);
    } else {
        let promised = vcgen.store.ite(claimed, invariant, goal.if_wrong())?;
        on_annotation.extend(guard_condition(vcgen, looping, span, goal, promised)?);
    }
    let stopped = vcgen.store.mul(exits, claimed)?;
    let met_on_exit = goal.sense.entailment(invariant, on_exit).given(stopped);
    let exit = Condition::new(ConditionKind::Exit, span, goal.sense, met_on_exit);
    Ok(Demands { on_annotation, on_body: vec![preserved], on_exit: vec![exit] })
}

/// That `promised` says no more than a wrong run is worth where the guard goes wrong, if it can.
pub(crate) fn guard_condition(
    vcgen: &mut Vcgen,
    looping: &Loop,
    span: Span,
    goal: Goal,
    promised: Expectation,
) -> Result<Option<Condition>> {
    if looping.safe == Expectation::ONE {
        return Ok(None);
    }
    let wrong = vcgen.store.not(looping.safe)?;
    let entailment = goal.sense.entailment(promised, goal.if_wrong()).given(wrong);
    Ok(Some(Condition::new(ConditionKind::Guard, span, goal.sense, entailment)))
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    #[test]
    fn each_condition_is_needed() {
        for (looping, failures) in [
            ("while (x > 0) invariant x >= 0 { x := x - 1 }", &[][..]),
            ("while (x > 0) invariant x >= 0 { x := x - 2 }", &["invariant"]),
            ("while (x > 1) invariant x >= 0 { x := x - 1 }", &["exit"]),
            ("while (true) invariant 2 { }", &["invariant-range"]),
            ("while (1 / x > 0) invariant x >= 0 { }", &["guard"]),
        ] {
            let header = "var x: int; correctness partial; pre x >= 0; post x = 0;";
            check_failures(&format!("{header}{looping}"), failures);
        }
    }

    #[test]
    fn an_upper_bound_on_a_loop_that_may_hang_is_not_negative() {
        let header = "var x: nat; correctness partial; bound upper; pre -1; post x;";
        check_failures(&format!("{header} while (true) invariant -1 {{ }}"), &["invariant-sign"]);
    }
}
