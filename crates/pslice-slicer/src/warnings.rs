//! Says what a value leaves unsaid: that runs go wrong or never end, or that it rests on an
//! invariant. Each search here is brief, so a warning may be missed, but none is ever wrong.

use pslice_expectation::{Entailment, Expectation, State, Store, Var, Verdict};
use pslice_syntax::{Bound, Correctness, Diagnostic, Portion, Program, StatementId, Type};
use pslice_vcgen::rules::{Fault, Form, Imprecision, Range, Vcgen};
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{ConditionKind, Labelling, Result, Sense};

use crate::{advice, words};
use pslice_check::Prover;

/// A warning at a statement where some run from `start` goes wrong.
pub(crate) fn fault_from(vcgen: &mut Vcgen, start: State) -> Option<Diagnostic> {
    let steps = vcgen.store.tuning().fault_steps;
    let search = |vcgen: &mut Vcgen| vcgen.fault_from(start);
    let (id, state) = Store::within(vcgen, steps, search).ok()???;
    let cause =
        Store::within(vcgen, steps, |vcgen| vcgen.fault_at(id, &state)).ok().flatten().flatten();
    let (program, store) = (vcgen.program, &vcgen.store);
    let place = words::place(store, &store.variables_of([vcgen.safe(id)]), &state);
    let message = format!("{place}a run goes wrong here, which counts against the claim");
    let warning = program.source().error(program[id].span, message);
    Some(warning.maybe_help(cause.map(|cause| in_words(program, cause))).into_warning())
}

fn in_words(program: &Program, fault: Fault) -> String {
    let written = |span| program.source().snippet(span);
    match fault {
        Fault::OutOfType(target, expr, value) => {
            let name = program[target].spelling();
            match (&program[target].ty, value) {
                (Type::Int { low: Some(low), high: Some(high) }, Some(value)) => {
                    format!("{name} would be {}, outside {low}..{high}", value.abridged())
                }
                (Type::Int { low: Some(low), .. }, Some(value)) => {
                    format!("{name} would be {}, below {low}", value.abridged())
                }
                _ => format!(
                    "the type of {name} lacks the value of `{}`",
                    written(program[expr].span)
                ),
            }
        }
        Fault::ZeroDivisor(divisor) => {
            format!("the divisor `{}` is 0", written(program[divisor].span))
        }
        Fault::Index(span) => format!("an index is out of range in `{}`", written(span)),
        Fault::Draw(span) => format!("`{}` has no distribution to draw from", written(span)),
        Fault::Probability(chance, value) => format!(
            "the probability `{}` is {}, outside 0..1",
            written(program[chance].span),
            value.abridged()
        ),
        Fault::Weights(total) => format!("the weights add up to {}, not 1", total.abridged()),
        Fault::NegativeTick(amount) => {
            format!("it would tick {}, and no tick is negative", amount.abridged())
        }
        Fault::Assertion => "the assertion does not hold".to_owned(),
    }
}

/// The same for any initial state that the claim covers and that has the values of `fixed`.
pub(crate) fn fault(
    prover: &mut Prover,
    treatment: &Treatment,
    fixed: &State,
) -> Option<Diagnostic> {
    if !prover.program().body().iter().any(|&id| prover.vcgen.is_risky(id)) {
        return None;
    }
    // Running from one state is cheap, and needs no loop to be finite.
    let (start, vcgen) = (prover.covered_state(fixed).ok()??, &mut prover.vcgen);
    fault_from(vcgen, start).or_else(|| {
        let goes_wrong = |vcgen: &mut Vcgen, labelling: &mut Labelling| {
            vcgen.chance_of_failure(labelling, false)
        };
        let start = state_where_positive(vcgen, treatment, fixed, goes_wrong)?;
        fault_from(vcgen, start)
    })
}

/// A warning if some run never ends, from an initial state that has the values of `fixed`.
pub(crate) fn endless_run(
    vcgen: &mut Vcgen,
    treatment: &Treatment,
    fixed: &State,
) -> Option<Diagnostic> {
    let program = vcgen.program;
    let loops: Vec<_> = program.statements().filter(|&id| program[id].is_loop()).collect();
    let first = *loops.first()?;
    state_where_positive(vcgen, treatment, fixed, |vcgen, labelling| {
        let fails = vcgen.chance_of_failure(labelling, true)?;
        let goes_wrong = vcgen.chance_of_failure(labelling, false)?;
        Ok(vcgen.store.sub(fails, goes_wrong)?)
    })?;
    let counted = match (vcgen.range(), program.correctness()) {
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
    vcgen: &mut Vcgen,
    treatment: &Treatment,
    fixed: &State,
    chance: impl FnOnce(&mut Vcgen, &mut Labelling) -> Result<Expectation>,
) -> Option<State> {
    let search = |vcgen: &mut Vcgen| -> Result<Verdict> {
        let mut labelling = treatment.labelling(Portion::whole(vcgen.program));
        let chance = chance(vcgen, &mut labelling)?;
        if Imprecision::LoopValue.is_in(&labelling) {
            return Ok(Verdict::Open);
        }
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let chance = vcgen.store.fix(chance, &variables, fixed)?;
        let covered = vcgen.store.fix(vcgen.requires(), &variables, fixed)?;
        Ok(vcgen.store.decide(&Entailment::new(chance, Expectation::ZERO).given(covered))?)
    };
    // A warning may cost as much again as the answer did.
    let steps = vcgen.store.tuning().fault_steps + vcgen.store.steps();
    let Verdict::Invalid(mut state) = Store::within(vcgen, steps, search).ok()?? else {
        return None;
    };
    fixed.iter().for_each(|(var, value)| state.set(var, value.clone()));
    Some(state)
}

/// A warning if every run is blocked from some covered state with the values of `fixed`. `passing` is
/// the chance that a run is not, with those values put in.
pub(crate) fn impossible_evidence(
    prover: &mut Prover,
    passing: Expectation,
    fixed: &State,
) -> Option<Diagnostic> {
    let (program, span) = (prover.program(), prover.vcgen.first_observation()?);
    let blocked = prover.store().equal(passing, Expectation::ZERO).ok()?;
    let state = covered_state_in(prover, blocked, fixed).ok()??;
    let store = prover.store();
    let place = words::place(store, &store.variables_of([blocked]), &state);
    let message = format!("{place}the evidence has probability zero, so there is no value");
    let advice = "what is printed for such a state means nothing; `requires` can rule it out";
    Some(program.source().error(span, message).help(advice).into_warning())
}

/// Says so if the claim needs all runs to finish and some do not, since no `pre` holds then. It is an
/// error if that is so in every covered state with the values of `fixed`, and otherwise a warning.
pub(crate) fn missing_bound(
    prover: &mut Prover,
    treatment: &Treatment,
    fixed: &State,
) -> Option<Diagnostic> {
    let program = prover.program();
    let is_total = program.correctness() == Correctness::Total;
    let may_fail =
        |&id: &StatementId| prover.vcgen.is_risky(id) || is_total && prover.vcgen.has_loop(id);
    if prover.vcgen.has_worst_value() || !program.body().iter().any(may_fail) {
        return None;
    }
    let search = |prover: &mut Prover| -> Result<_> {
        let mut labelling = treatment.labelling(Portion::whole(program));
        let chance = prover.vcgen.chance_of_failure(&mut labelling, is_total)?;
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let chance = prover.store().fix(chance, &variables, fixed)?;
        let fails = prover.store().positive(chance)?;
        let Some(state) = covered_state_in(prover, fails, fixed)? else { return Ok(None) };
        let covered = prover.vcgen.requires();
        let covered = prover.store().fix(covered, &variables, fixed)?;
        let always = prover.decide(&Entailment::always(fails).given(covered))? == Verdict::Valid;
        Ok((!Imprecision::LoopValue.is_in(&labelling)).then_some((fails, state, always)))
    };
    let steps = prover.store().tuning().judging_steps + 2 * prover.store().steps();
    let (fails, state, always) = Store::within(prover, steps, search).ok()???;
    let bound = match program.bound() {
        Bound::Lower => "finite lower bound",
        Bound::Upper => "finite upper bound",
        Bound::Exact => "exact value",
    };
    let store = prover.store();
    let variables = if always { Vec::new() } else { store.variables_of([fails]) };
    let place = words::place(store, &variables, &state);
    let runs = if is_total { "go wrong or do not end" } else { "go wrong" };
    let message = format!("{place}no {bound} holds, because some runs {runs}");
    let error = program.source().error(program[program.post().ok()?].span, message);
    let may_be_partial =
        is_total && program.bound() == Bound::Upper && prover.vcgen.range() == Range::NonNegative;
    let advice = "under partial correctness, a run that does not end counts as 0";
    let error = error.maybe_help(may_be_partial.then(|| advice.to_owned()));
    Some(if always { error } else { error.into_warning() })
}

/// One of `states` that the claim covers, if the values of `fixed` are put into both.
fn covered_state_in(
    prover: &mut Prover,
    states: Expectation,
    fixed: &State,
) -> Result<Option<State>> {
    let (variables, requires): (Vec<Var>, _) =
        (fixed.iter().map(|(var, _)| var).collect(), prover.vcgen.requires());
    let covered = prover.store().fix(requires, &variables, fixed)?;
    Ok(match prover.decide(&Entailment::new(states, Expectation::ZERO).given(covered))? {
        Verdict::Invalid(state) => Some(state),
        Verdict::Valid | Verdict::Open => None,
    })
}

/// A warning at the first loop whose invariant stands in a value without having been checked.
pub(crate) fn unchecked_invariant(vcgen: &Vcgen) -> Option<Diagnostic> {
    let program: &Program = vcgen.program;
    // Inside a loop that is solved, annotations play no part.
    let is_used = |&id: &StatementId| {
        program[id].annotation().is_some()
            && program.ancestors(id).all(|outer| vcgen.form(outer) != Form::SolvedLoop)
    };
    let span = program[program.statements().find(is_used)?].span;
    let message = "the value rests on this loop's invariant, which is not checked here";
    let advice = "verifying checks it, and even then it may be only a bound on the value";
    Some(program.source().error(span, message).help(advice).into_warning())
}

/// A warning if an exact claim's upper bound, from the states with the values of `fixed`, lies above
/// its `lower` one.
pub(crate) fn two_values(
    vcgen: &mut Vcgen,
    treatment: &Treatment,
    lower: Expectation,
    fixed: &State,
) -> Option<Diagnostic> {
    if !advice::has_two_values(vcgen) {
        return None;
    }
    let search = |vcgen: &mut Vcgen| -> Result<Option<String>> {
        let mut labelling = treatment.labelling(Portion::whole(vcgen.program));
        let (upper, _) = vcgen.best_pre(&mut labelling, Sense::Upper)?;
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).chain([vcgen.huge()]).collect();
        let (requires, store) = (vcgen.requires(), &mut vcgen.store);
        let (upper, covered) =
            (store.fix(upper, &variables, fixed)?, store.fix(requires, &variables, fixed)?);
        let differs = store.decide(&Entailment::new(upper, lower).given(covered))?;
        let differs =
            matches!(differs, Verdict::Invalid(_)) && !Imprecision::LoopValue.is_in(&labelling);
        Ok(store.abridged(&upper.into()).filter(|_| differs))
    };
    let steps = vcgen.store.tuning().fault_steps + 2 * vcgen.store.steps();
    let upper = Store::within(vcgen, steps, search).ok()???;
    let message = format!("this is only the lower bound; the upper one is {upper}");
    Some(Diagnostic::error(message).help("an adversary works against each").into_warning())
}

/// A warning if gains and losses may both be infinite on average.
pub(crate) fn no_mean(vcgen: &mut Vcgen) -> Result<Option<Diagnostic>> {
    let (program, goal) = (vcgen.program, vcgen.main_goal()?);
    let Some(span) = vcgen.loop_blocking_integrability(&Portion::whole(program), goal)? else {
        return Ok(None);
    };
    let message = "it is not shown that `post` has an expected value after this loop";
    let why = words::why_unproved(vcgen, ConditionKind::Integrable);
    Ok(Some(program.source().error(span, message).help(why).into_warning()))
}
