//! Has a cause checked, and puts the failure that remains into words.

use pslice_check::{Job, Prover, Refuted, Stop, refute};
use pslice_expectation::internal::Formula;
use pslice_expectation::{Expectation, State};
use pslice_number::Number;
use pslice_syntax::{Bound, Portion, StatementId};
use pslice_vcgen::rules::Freed;
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{ConditionKind, Goal, Obligation, Result, Sense};

use super::question::Question;
use super::search::{Findings, without};
use crate::words::{Basis, Failure};
use crate::{Cause, CheckedCondition};

/// The smallest of the causes that were found which the check confirms. `prover` finds its tables.
pub(super) fn confirmed(
    job: &Job,
    prover: &mut Prover,
    question: &Question,
    mut findings: Findings,
) -> std::result::Result<Option<Cause>, Stop> {
    let job = Job { claim: question.claim.clone(), ..job.clone() };
    let mut refuted = loop {
        if let Some(disproof) = question.disproof(prover, &findings.freed, &findings.state)?
            && let Some(refuted) = refute(&job, &disproof)?
        {
            break refuted;
        }
        tracing::info!("a cause is not confirmed, so a larger one is tried");
        // Each try may cost as much as verifying, so half of those that are left are passed over.
        findings.earlier.truncate(findings.earlier.len().div_ceil(2));
        let Some((freed, state)) = findings.earlier.pop() else { return Ok(None) };
        let back = without(&findings.freed, &freed);
        for list in [&mut findings.cause, &mut findings.undecided] {
            list.extend(&back);
            list.sort();
        }
        findings.cause = without(&findings.cause, &freed);
        (findings.freed, findings.state) = (freed, state);
    };
    let (is_claim, condition) =
        (question.is_claim(prover), in_words(prover, question, &findings.freed, &mut refuted)?);
    let program = prover.program();
    let side = if question.sense() == Sense::Lower { Bound::Lower } else { Bound::Upper };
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

/// The failure, with a sentence that is true whatever values `freed` give.
fn in_words(
    prover: &mut Prover,
    question: &Question,
    freed: &[StatementId],
    refuted: &mut Refuted,
) -> Result<CheckedCondition> {
    let (whole, bound, sense) =
        (Portion::whole(prover.program()), question.bound(), question.sense());
    let Refuted { prover: checker, condition, state, .. } = refuted;
    let is_after_bound = bound.is_some() && condition.kind == ConditionKind::NonVacuity;
    let first = question.obligations[0].kind;
    let is_after_safety = bound.is_some() && first != condition.kind && first != ConditionKind::Pre;
    let mut unless =
        if is_after_safety { ", unless some run goes wrong or never ends" } else { "" };

    // With observations a label is no conditional value, and may be met by blocking all runs.
    let mut conditional = None;
    if let Some(bound) = bound
        && prover.vcgen.first_observation().is_some()
        && (condition.kind == ConditionKind::Pre || is_after_bound)
    {
        let best = |prover: &mut Prover, treatment: &Treatment| {
            best_conditional_value(prover, treatment, freed, &bound, state)
        };
        let promised = prover.vcgen.value_at(bound.pre, state)?;
        conditional = question.with_loops_solved(prover, state, best)?.flatten().filter(|best| {
            let (lesser, greater) = sense.order(best, &promised);
            lesser < greater
        });
        if is_after_bound && conditional.is_some() {
            // Its label stays, since that shows which variables matter.
            let pre = Formula::of(prover.store(), bound.pre)
                .in_store(checker.store())?
                .unwrap_or(Expectation::ZERO);
            condition.entailment = sense.entailment(pre, condition.entailment.right.clone());
            (condition.kind, condition.span, condition.sense) = (bound.kind, bound.span, sense);
        } else if is_after_bound {
            unless = ", unless the claim fails in another way";
        }
    }
    let basis = if question.is_claim(prover) { Basis::SomeRuns } else { Basis::Annotations };
    let failure = Failure { condition, state, portion: &whole, basis };
    let mut sides = failure.plain_sides(checker.store());
    sides.given = conditional.unwrap_or(sides.given);
    let mut checked = failure.checked(&checker.vcgen, sides);
    checked.counterexample.iter_mut().for_each(|found| found.message += unless);
    Ok(checked)
}

/// The best value that `freed` can reach from `state`, given the observations, by Dinkelbach's method.
///
/// If blocked runs are worth w and the best value of all runs is then w too, no values do better than w
/// on those that pass. Otherwise what the best values for w give is the next w to try.
fn best_conditional_value(
    prover: &mut Prover,
    treatment: &Treatment,
    freed: &[StatementId],
    bound: &Obligation,
    state: &State,
) -> Result<Option<Number>> {
    let (program, freed) = (prover.program(), Freed::new(freed).serving_in_turn());
    let mut worth = prover.vcgen.value_at(bound.goal.sense.worst(), state)?;
    for _ in 0..prover.store().tuning().conditional_rounds {
        let (vcgen, body) = (&mut prover.vcgen, program.body());
        let mut labelling = treatment.refuting(Portion::whole(program), freed.clone());
        let blocked = vcgen.store.constant(worth.clone());
        let for_value = Goal { blocked, ..bound.goal };
        let for_blocking =
            Goal { sense: Sense::Upper, blocked: Expectation::ONE, is_signed: true, ..bound.goal };
        let mut values = Vec::new();
        for (post, goal) in [(bound.post, for_value), (Expectation::ZERO, for_blocking)] {
            let label = vcgen.first_label(&mut labelling, body, post, goal)?;
            let label = vcgen.store.collapse(&label)?;
            let label = vcgen.at_start(label)?;
            if [vcgen.boundless(), vcgen.huge()].iter().any(|&var| vcgen.store.mentions(label, var))
            {
                return Ok(None);
            }
            values.push(vcgen.value_at(label, state)?);
        }
        let (value, blocking) = (&values[0], &values[1]);
        if *value == worth || blocking.is_one() {
            let is_best =
                *value == worth && !blocking.is_one() && prover.confirm(&mut labelling)?;
            return Ok(is_best.then_some(worth));
        }
        worth = &(value - &(&worth * blocking)) / &(&Number::ONE - blocking);
    }
    Ok(None)
}
