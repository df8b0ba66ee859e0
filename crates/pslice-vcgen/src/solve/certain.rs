//! Loops whose value the graph of their states gives alone, without listing them.
//!
//! With finitely many states, a loop ends with probability 1 if every state has a way out and no
//! run goes wrong or is blocked. If all exits are worth the same, that is its value. The states
//! with a way out are found backward, on the diagrams.

use pslice_expectation::{Entailment, Expectation, Store, Verdict};

use super::explore::MAX_STATES;
use super::liveness::{Liveness, Problem};
use super::symbolic::Formulas;
use crate::rules::Vcgen;
use crate::rules::loops::{Loop, growth};
use crate::{Goal, Labelling, LoopRule, Result, Sense};

/// `None` unless the loop is such a one, and has too many states to list quickly.
pub(super) fn solve(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
) -> Result<Option<Formulas>> {
    if looping.body(vcgen).iter().any(|&id| vcgen.has_loop(id))
        || !growth::has_few_chances(vcgen, labelling, looping)?
    {
        return Ok(None);
    }
    let Some(value) = common_worth(vcgen, looping, post)? else { return Ok(None) };
    let liveness = Liveness::of(
        vcgen,
        &labelling.portion,
        &labelling.freed,
        Problem { id: looping.id, post },
        &[],
    )?;
    let store = &vcgen.store;
    let mut live = liveness.at_head[&looping.id].iter();
    let states = live
        .try_fold(1usize, |states, &var| Some(states.saturating_mul(store.domain(var).count()?)));
    let tuning = store.tuning();
    let Some(states) =
        states.filter(|&states| states > tuning.certain_states && liveness.counters.is_empty())
    else {
        return Ok(None);
    };
    // It gets about as long as listing the states would take at the least.
    let steps = tuning.symbolic_steps + 8 * states.min(MAX_STATES) as u64;
    let distance = Store::within(vcgen, steps, |vcgen| distance(vcgen, labelling, looping))?;
    Ok(distance.flatten().map(|distance| Formulas::new(looping.id, value, distance)))
}

/// The fewest rounds from each state to an exit, if all have a way there and no run fails.
fn distance(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
) -> Result<Option<Expectation>> {
    let goal = Goal::new(Sense::Lower, LoopRule::Total);
    let is_safe = vcgen.store.add(looping.enters, looping.exits)?;
    let comes_back = looping.round(vcgen, labelling, is_safe, goal)?;
    if !holds(vcgen, Entailment::new(looping.enters, comes_back))? {
        return Ok(None);
    }
    // `near` holds where the exit is at most as many rounds away as `far` has entries.
    let (goal, mut near, mut far) = (Goal { by_support: true, ..goal }, looping.exits, Vec::new());
    while !holds(vcgen, Entailment::new(looping.enters, near))? {
        far.push(vcgen.store.not(near)?);
        let gets_near = looping.round(vcgen, labelling, near, goal)?;
        let gets_near = vcgen.diagram(&gets_near, goal)?;
        let wider = vcgen.store.ite(looping.enters, gets_near, looping.exits)?;
        if holds(vcgen, Entailment::new(wider, near))? {
            return Ok(None);
        }
        near = wider;
    }
    let distance = sum_in_halves(&mut vcgen.store, &far)?;
    Ok(Some(vcgen.store.mul(looping.enters, distance)?))
}

/// The check wants a number at each leaf of a distance, and `Store::sum` may leave a long sum unevaluated.
fn sum_in_halves(store: &mut Store, terms: &[Expectation]) -> Result<Expectation> {
    if terms.len() < 2 {
        return Ok(terms.first().copied().unwrap_or(Expectation::ZERO));
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    let (first, second) = (sum_in_halves(store, first)?, sum_in_halves(store, second)?);
    Ok(store.add(first, second)?)
}

/// What `post` is at every exit, if the loop has no bearing on that.
fn common_worth(
    vcgen: &mut Vcgen,
    looping: &Loop,
    post: Expectation,
) -> Result<Option<Expectation>> {
    let assigned = vcgen.assigned_by(vcgen.program.within(looping.id));
    if vcgen.store.variables_of([post]).iter().all(|var| !assigned.contains(var)) {
        return Ok(Some(post));
    }
    for worth in [Expectation::ONE, Expectation::ZERO] {
        let is_worth = vcgen.store.equal(post, worth)?;
        if holds(vcgen, Entailment::new(looping.exits, is_worth))? {
            return Ok(Some(worth));
        }
    }
    Ok(None)
}

fn holds(vcgen: &mut Vcgen, entailment: Entailment) -> Result<bool> {
    let steps = vcgen.store.tuning().algebra_steps;
    Ok(Store::within(&mut vcgen.store, steps, |store| store.decide(&entailment))?
        == Some(Verdict::Valid))
}

#[cfg(test)]
mod tests {
    use crate::testing::{check_failures, check_pre};

    #[test]
    fn only_a_loop_that_surely_ends_has_the_worth_of_its_exits() {
        for (body, pre) in [
            ("{ x := x - 1 } [1/2] { x := min(x + 1, 200) }", "1"),
            ("if (x != 200) { x := x - 1 }", "[x <= 199]"),
            ("if (x = 200) { x := x + 1 } else { x := x - 1 }", "[x <= 199]"),
        ] {
            let text = format!("var x: int[0..200]; post x = 0; while (x > 0) {{ {body} }}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }
}
