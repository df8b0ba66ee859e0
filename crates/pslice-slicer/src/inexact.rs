//! Says so when a computed `pre` is only a bound on the value.

use pslice_check::Checked;
use pslice_check::Prover;
use pslice_expectation::{Entailment, Expectation, State, Store, Verdict};
use pslice_infer::Searched;
use pslice_syntax::{Bound, Correctness, Diagnostic, Portion};
use pslice_vcgen::rules::Imprecision;
use pslice_vcgen::{Goal, LoopRule, Obligation, Result, Sense};

use crate::portion_check::{Check, check_labelled};
use crate::words;

/// A warning, unless the `pre` that a `searched` proof has computed is the very value.
pub(crate) fn warning(checked: &mut Checked, searched: &Searched) -> Result<Option<Diagnostic>> {
    let Checked { prover, specification, labelling, .. } = checked;
    let is_solved = !searched.has_annotations && !Imprecision::LoopValue.is_in(labelling);
    if is_solved
        || prover.program().bound() == Bound::Exact && prover.program().tolerance().is_none()
    {
        return Ok(None);
    }
    let (pre, claim) = (specification.pre, specification.obligations[0]);
    let steps = prover.store().tuning().attempt_steps + prover.store().steps();
    let other = Store::within(prover, steps, |prover| opposite_bound(prover, searched, &claim));
    let side = if claim.goal.sense == Sense::Lower { "a lower" } else { "an upper" };
    let mut message = format!("the computed `pre` is {side} bound, and may not be the exact value");
    if let Ok(Some(Some(other))) = other {
        let (low, high) = claim.goal.sense.order(pre, other);
        if prover.decide(&Entailment::new(high, low).given(claim.given))? == Verdict::Valid {
            return Ok(None);
        }
        let anywhere = State::default();
        if let Some((low, high)) =
            prover.constant_value(low, &anywhere)?.zip(prover.constant_value(high, &anywhere)?)
        {
            let [low, high] = words::outward(&low, &high);
            message = format!(
                "the computed `pre` is {side} bound: the value lies between {low} and {high}"
            );
        }
    }
    Ok(Some(Diagnostic::error(message).into_warning()))
}

/// A proved bound on the same value from the other side, by the same treatment of loops.
fn opposite_bound(
    prover: &mut Prover,
    searched: &Searched,
    claim: &Obligation,
) -> Result<Option<Expectation>> {
    let program = prover.program();
    // Runs that never end must count against the other bound, whatever they count for this one.
    let always_ends = program.correctness() == Correctness::Total && searched.always_ends;
    let rule = match !searched.has_annotations {
        true => LoopRule::Solve { partial: false },
        false if always_ends && !words::has_written_annotation(program) => LoopRule::Total,
        false => return Ok(None),
    };
    if prover.vcgen.first_observation().is_some() {
        return Ok(None);
    }
    let goal = Goal { sense: claim.goal.sense.opposite(), rule, ..claim.goal };
    let mut labelling = searched.treatment.labelling(Portion::whole(program));
    let (pre, _) = prover.vcgen.best_pre_under(&mut labelling, goal)?;
    let huge = prover.vcgen.huge();
    let pre = prover.store().fix(pre, &[huge], &State::default())?;
    // A chain's values are nearly a table, on which no solver does better than the algebra.
    let usual = prover.extra_steps;
    prover.extra_steps = if searched.has_annotations { usual } else { u64::MAX };
    let check = check_labelled(
        prover,
        &mut labelling,
        program.body(),
        &[Obligation { goal, pre, ..*claim }],
    );
    prover.extra_steps = usual;
    Ok(matches!(check?, Check::Holds).then_some(pre))
}
