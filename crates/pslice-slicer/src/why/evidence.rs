//! Checks a cause afresh, and puts the failure that remains into words.

use pslice_expectation::{Expectation, State};
use pslice_number::Number;
use pslice_syntax::{Bound, Portion};
use pslice_vcgen::{
    Condition, ConditionKind, Generator, Goal, Labelling, Obligation, Result, Sense,
};

use super::search::Findings;
use super::subject::{Fate, Subject, bound_among};
use crate::prover::Prover;
use crate::words::{Basis, Failure};
use crate::{Cause, CheckedCondition};

/// Each round of Dinkelbach's method finds a better angel, and few are ever needed.
const MOST_ROUNDS: usize = 20;

/// The cause that was found, if `prover`, which is new, sees the failure remain with it too.
pub(super) fn confirmed(
    prover: &mut Prover,
    subject: &Subject,
    findings: Findings,
) -> Result<Option<Cause>> {
    let Fate::Remains(condition, state) = subject.fate(prover, &findings.freed, &findings.state)?
    else {
        return Ok(None);
    };
    let (is_claim, condition) =
        (subject.is_claim(prover), in_words(prover, subject, *condition, &state)?);
    let program = prover.program();
    let side = if subject.sense == Sense::Lower { Bound::Lower } else { Bound::Upper };
    Ok(Some(Cause {
        is_smallest: findings.cause.len() == findings.lower_bound,
        candidates: findings.cause.len() + findings.freed.len(),
        statements: findings.cause,
        lower_bound: findings.lower_bound,
        repairs: findings.repairs,
        has_all_repairs: findings.undecided.is_empty(),
        undecided: findings.undecided,
        is_of_claim: is_claim,
        side: (program.bound() == Bound::Exact).then_some(side),
        condition,
    }))
}

/// `condition`, which fails in `state`, with a sentence that is true of every angel.
fn in_words(
    prover: &mut Prover,
    subject: &Subject,
    mut condition: Condition,
    state: &State,
) -> Result<CheckedCondition> {
    let whole = Portion::whole(prover.program());
    let bound = bound_among(&subject.obligations).filter(|_| subject.named.is_none());
    let is_after_bound = bound.is_some() && condition.kind == ConditionKind::NonVacuity;
    let is_after_safety = bound.is_some()
        && subject.obligations[0].kind != condition.kind
        && subject.obligations[0].kind != ConditionKind::Pre;
    let mut unless =
        if is_after_safety { ", unless some run goes wrong or never ends" } else { "" };

    // With observations a label is no conditional value, and the angel may meet it by blocking all runs.
    let mut conditional = None;
    if let Some(bound) = bound
        && prover.generator.first_observation().is_some()
        && (condition.kind == ConditionKind::Pre || is_after_bound)
    {
        let best =
            |prover: &mut Prover| best_conditional_value(&mut prover.generator, &bound, state);
        let promised = prover.generator.value_at(bound.pre, state)?;
        conditional = subject.with_loops_solved(prover, state, best)?.flatten().filter(|best| {
            let (lesser, greater) = subject.sense.order(best, &promised);
            lesser < greater
        });
        if is_after_bound && conditional.is_some() {
            // Its label stays, since that shows which variables matter.
            let label = condition.entailment.right.clone();
            condition.entailment = subject.sense.entailment(bound.pre, label);
            (condition.kind, condition.span, condition.sense) =
                (bound.kind, bound.span, subject.sense);
        } else if is_after_bound {
            unless = ", unless the claim fails in another way";
        }
    }
    let basis = if subject.is_claim(prover) { Basis::SomeRuns } else { Basis::Annotations };
    let failure = Failure { condition: &condition, state, portion: &whole, basis };
    let mut sides = failure.plain_sides(prover.store());
    sides.given = conditional.unwrap_or(sides.given);
    let mut checked = failure.checked(&prover.generator, sides);
    checked.counterexample.iter_mut().for_each(|found| found.message += unless);
    Ok(checked)
}

/// The best value that the angel can reach from `state`, given the observations.
///
/// If blocked runs are worth w and the best value of all runs is then w too, no angel does better
/// than w on those that pass. Otherwise the value of the best angel for w is the next w to try.
fn best_conditional_value(
    generator: &mut Generator,
    bound: &Obligation,
    state: &State,
) -> Result<Option<Number>> {
    let body = generator.program.body();
    let mut worth = generator.value_at(bound.goal.sense.worst(), state)?;
    for _ in 0..MOST_ROUNDS {
        let mut labelling = Labelling::new(Portion::whole(generator.program)).with_one_angel();
        let blocked = generator.store.constant(worth.clone());
        let for_value = Goal { blocked, ..bound.goal };
        let for_blocking =
            Goal { sense: Sense::Upper, blocked: Expectation::ONE, is_signed: true, ..bound.goal };
        let mut values = Vec::new();
        for (post, goal) in [(bound.post, for_value), (Expectation::ZERO, for_blocking)] {
            let label = generator.first_label(&mut labelling, body, post, goal)?;
            let label = generator.store.collapse(&label)?;
            let label = generator.at_start(label)?;
            if [generator.boundless(), generator.huge()]
                .iter()
                .any(|&var| generator.store.mentions(label, var))
            {
                return Ok(None);
            }
            values.push(generator.value_at(label, state)?);
        }
        let (value, blocking) = (&values[0], &values[1]);
        if *value == worth || blocking.is_one() {
            return Ok((*value == worth && !blocking.is_one()).then_some(worth));
        }
        worth = &(value - &(&worth * blocking)) / &(&Number::ONE - blocking);
    }
    Ok(None)
}
