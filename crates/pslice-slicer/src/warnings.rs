//! Says what a value leaves unsaid: that runs go wrong or never end, or that it rests on an
//! invariant. Each search here is brief, so a warning may be missed, but none is ever wrong.

use pslice_expectation::{Entailment, Expectation, State, Store, Var, Verdict};
use pslice_syntax::{Correctness, Diagnostic, Portion, Program, StatementId, StatementKind};
use pslice_vcgen::{ConditionKind, Form, Generator, Labelling, Range, Result, Sense};

use crate::prover::Prover;
use crate::{advice, words};

/// A warning at a statement where some run from `start` goes wrong.
pub(crate) fn fault_from(generator: &mut Generator, start: State) -> Option<Diagnostic> {
    let steps = generator.store.tuning().fault_steps;
    let search = |generator: &mut Generator| generator.fault_from(start);
    let (id, state) = Store::within(generator, steps, search).ok()???;
    let (program, store) = (generator.program, &generator.store);
    let place = words::place(store, &store.variables_of([generator.safe(id)]), &state);
    let message = format!("{place}a run goes wrong here, which counts against the claim");
    let causes = match program[id].assertion {
        Some(_) => "the assertion does not hold",
        None => {
            "a value leaves its type, a divisor is 0, or an index or a probability is out of range"
        }
    };
    Some(program.source().error(program[id].span, message).help(causes).into_warning())
}

/// The same for any initial state that the claim covers and that has the values of `fixed`.
pub(crate) fn fault(prover: &mut Prover, fixed: &State) -> Option<Diagnostic> {
    if !prover.program().body().iter().any(|&id| prover.generator.is_risky(id)) {
        return None;
    }
    // Running from one state is cheap, and needs no loop to be finite.
    let (start, generator) = (prover.covered_state(fixed).ok()??, &mut prover.generator);
    fault_from(generator, start).or_else(|| {
        let goes_wrong = |generator: &mut Generator, labelling: &mut Labelling| {
            generator.chance_of_failure(labelling, false)
        };
        let start = state_where_positive(generator, fixed, goes_wrong)?;
        fault_from(generator, start)
    })
}

/// A warning if some run never ends, from an initial state that has the values of `fixed`.
pub(crate) fn endless_run(generator: &mut Generator, fixed: &State) -> Option<Diagnostic> {
    let program = generator.program;
    let loops: Vec<_> = program.statements().filter(|&id| program[id].is_loop()).collect();
    let first = *loops.first()?;
    state_where_positive(generator, fixed, |generator, labelling| {
        let fails = generator.chance_of_failure(labelling, true)?;
        let goes_wrong = generator.chance_of_failure(labelling, false)?;
        Ok(generator.store.sub(fails, goes_wrong)?)
    })?;
    let counted = match (generator.range(), program.correctness()) {
        (Range::Probability, Correctness::Total) => "against the claim",
        (Range::Probability, Correctness::Partial) => "for the claim",
        (Range::NonNegative | Range::Signed, _) => "as 0",
    };
    let message = format!("some runs never end, and the value counts them {counted}");
    let warning = match loops.len() {
        1 => program.source().error(program[first].span, message),
        _ => Diagnostic::error(message),
    };
    Some(warning.into_warning())
}

/// An initial state with the values of `fixed` in which the whole program's `chance` is positive.
fn state_where_positive(
    generator: &mut Generator,
    fixed: &State,
    chance: impl FnOnce(&mut Generator, &mut Labelling) -> Result<Expectation>,
) -> Option<State> {
    let search = |generator: &mut Generator| -> Result<Verdict> {
        let mut labelling = Labelling::new(Portion::whole(generator.program));
        let chance = chance(generator, &mut labelling)?;
        if labelling.is_inexact() {
            return Ok(Verdict::Open);
        }
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let chance = generator.store.fix(chance, &variables, fixed)?;
        let covered = generator.store.fix(generator.requires(), &variables, fixed)?;
        Ok(generator.store.decide(&Entailment::new(chance, Expectation::ZERO).given(covered))?)
    };
    // A warning may cost as much again as the answer did.
    let steps = generator.store.tuning().fault_steps + generator.store.steps();
    let Verdict::Invalid(mut state) = Store::within(generator, steps, search).ok()?? else {
        return None;
    };
    fixed.iter().for_each(|(var, value)| state.set(var, value.clone()));
    Some(state)
}

/// A warning at the first loop whose invariant stands in a value without having been checked.
pub(crate) fn unchecked_invariant(generator: &Generator) -> Option<Diagnostic> {
    let program: &Program = generator.program;
    // Inside a loop that is solved, annotations play no part.
    let is_used = |&id: &StatementId| {
        matches!(program[id].kind, StatementKind::While(_, Some(_)))
            && program.ancestors(id).all(|outer| generator.form(outer) != Form::SolvedLoop)
    };
    let span = program[program.statements().find(is_used)?].span;
    let message = "the value rests on this loop's invariant, which is not checked here";
    let advice = "verifying checks it, and even then it may be only a bound on the value";
    Some(program.source().error(span, message).help(advice).into_warning())
}

/// A warning if an exact claim's upper bound, from the states with the values of `fixed`, lies above
/// its `lower` one.
pub(crate) fn two_values(
    generator: &mut Generator,
    lower: Expectation,
    fixed: &State,
) -> Option<Diagnostic> {
    if !advice::has_two_values(generator) {
        return None;
    }
    let search = |generator: &mut Generator| -> Result<Option<String>> {
        let mut labelling = Labelling::new(Portion::whole(generator.program));
        let (upper, _) = generator.best_pre(&mut labelling, Sense::Upper)?;
        let variables: Vec<Var> =
            fixed.iter().map(|(var, _)| var).chain([generator.huge()]).collect();
        let (requires, store) = (generator.requires(), &mut generator.store);
        let (upper, covered) =
            (store.fix(upper, &variables, fixed)?, store.fix(requires, &variables, fixed)?);
        let differs = store.decide(&Entailment::new(upper, lower).given(covered))?;
        let differs = matches!(differs, Verdict::Invalid(_)) && !labelling.is_inexact();
        Ok(store.abridged(&upper.into()).filter(|_| differs))
    };
    let steps = generator.store.tuning().fault_steps + 2 * generator.store.steps();
    let upper = Store::within(generator, steps, search).ok()???;
    let message = format!("this is only the lower bound; the upper one is {upper}");
    Some(Diagnostic::error(message).help("an adversary works against each").into_warning())
}

/// A warning if gains and losses may both be infinite on average.
pub(crate) fn no_mean(generator: &mut Generator) -> Result<Option<Diagnostic>> {
    let (program, goal) = (generator.program, generator.main_goal()?);
    let Some(span) = generator.untamed_loop(&Portion::whole(program), goal)? else {
        return Ok(None);
    };
    let message = "it is not shown that `post` has an expected value after this loop";
    let why = words::why_unproved(generator, ConditionKind::Integrable);
    Ok(Some(program.source().error(span, message).help(why).into_warning()))
}
