//! Refutes a claim by proving a bound from the other side that contradicts it.
//!
//! Following runs cannot refute a lower bound on a cost, since those that are not followed to their
//! end might cost anything. An upper bound can.

use pslice_expectation::{Expectation, State};
use pslice_infer::{Shape, Source};
use pslice_number::Number;
use pslice_smt::Opinion;
use pslice_syntax::{Bound, Correctness, Overrides, Portion, Program, StatementId};
use pslice_vcgen::{ConditionKind, Range, Result, Sense};

use super::{Finding, Refutation, Search, refute};
use crate::prover::Prover;
use crate::words::{self, Basis};

/// An initial state, and a bound there which is worse than `pre`.
struct Contradiction {
    /// Values for the variables that the bound depends on.
    bearing: State,
    state: State,
    bound: Number,
}

/// Looks for a contradiction with templates of `shape` for the `open` loops.
pub(super) fn refutation(
    prover: &mut Prover,
    open: &[StatementId],
    shape: Shape,
) -> Result<Option<Refutation>> {
    let program = prover.program();
    // A written invariant is for the other side, and one before an observation needs a stated
    // bound.
    if words::has_written_annotation(program) || prover.generator.first_observation().is_some() {
        return Ok(None);
    }
    for claim in
        refute::claimed(prover)?.into_iter().filter(|claim| claim.kind == ConditionKind::Pre)
    {
        let Some(other) = other_side(prover, claim.goal.sense) else { continue };
        let contradict = |other: &mut Prover| contradiction(other, open, shape);
        let Some(Contradiction { bearing, state, bound }) =
            prover.with_other(&other, u64::MAX, contradict)?.flatten()
        else {
            continue;
        };
        let generator = &mut prover.generator;
        let bound = generator.store.constant(bound);
        let label = generator.store.table(vec![(&bearing, bound)], claim.pre)?;
        let condition = generator.condition(&claim, label.into())?;
        // A bound that is worse than `pre` may still lie within the claim's tolerance.
        if generator.store.refutes(&state, &condition.entailment) {
            let whole = Portion::whole(program);
            return Ok(Some(Refutation::new(generator, condition, state, &whole, Basis::SomeRuns)));
        }
    }
    Ok(None)
}

/// The program with the opposite bound. That must count a run which never ends at least as well as
/// the claim does, seen from the claim's side.
fn other_side(prover: &Prover, claimed: Sense) -> Option<Program> {
    let program = prover.program();
    let (bound, correctness) = match (claimed, prover.generator.range()) {
        (Sense::Upper, _) => (Bound::Lower, Correctness::Total),
        // Both count it as 0 then, and no variant is needed.
        (Sense::Lower, Range::Probability | Range::NonNegative)
            if program.correctness() == Correctness::Total =>
        {
            (Bound::Upper, Correctness::Partial)
        }
        (Sense::Lower, _) => (Bound::Upper, Correctness::Total),
    };
    let mut overrides = Overrides::default();
    (overrides.bound, overrides.correctness) = (Some(bound), Some(correctness));
    let text = program.text_of(&Portion::whole(program), None);
    Program::load(pslice_syntax::Source::new("the opposite claim", text), &overrides).ok()
}

/// `prover` is for the opposite bound, and still has the claim's `pre`.
fn contradiction(
    prover: &mut Prover,
    open: &[StatementId],
    shape: Shape,
) -> Result<Option<Contradiction>> {
    let (pre, sense) = (
        prover.generator.stated_pre()?.unwrap_or(Expectation::ZERO),
        prover.generator.main_goal()?.sense,
    );
    prover.generator.ask_for_value(&State::default())?;
    let mut search = Search::new(prover);
    for &id in open {
        search.inference.open(&search.prover.generator, id);
    }
    let Some(Finding::Proof(proof)) = search.annotate(Source::Template(shape))? else {
        return Ok(None);
    };
    let bound = proof.specification.pre;
    let is_compatible = sense.entailment(bound, pre).given(prover.generator.requires());
    let Opinion::Invalid(state) = prover.ask(&is_compatible)? else { return Ok(None) };
    let store = prover.store();
    let variables = store.variables_of([bound]).into_iter();
    let bearing = variables.map(|var| (var, store.value_in(&state, var))).collect();
    Ok(store.evaluate(bound, &state).map(|bound| Contradiction { bearing, state, bound }))
}

#[cfg(test)]
mod tests {
    use pslice_syntax::Program;

    use crate::Slicer;

    #[test]
    fn a_bound_within_the_tolerance_refutes_nothing() {
        // The loop ends, but no variant is found. So only an upper bound of 1/2 can be proved.
        let text = "var x, n: nat; requires n < 1e9; pre 1; post x = 0; bound within 3/5;
                    { x := 0 } [1/2] { x := 1 };
                    while (n > 1) { if (n % 2 = 0) { n := n div 2 } else { n := 3 * n + 1 } }";
        let program = Program::parse("test.pw", text).unwrap();
        assert_ne!(Slicer::new().verify(&program).unwrap().claim_holds, Some(false));
    }
}
