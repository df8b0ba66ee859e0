//! How far a slice's value lies from the original's, or from `pre`.
//!
//! Under a one-sided claim a slice may be right and useless: a network with no links never fails.

use pslice_expectation::{Expectation, State, Store};
use pslice_number::Number;
use pslice_syntax::{Bound, Portion};
use pslice_vcgen::{Generator, Goal, Labelling, MAX_STATES, Reach, Result, Sense, Treatment};

use crate::prover::Prover;
use crate::{ValueGap, ValueRange, words};

/// Both values from an initial state that the claim covers, if they are soon found to lie far apart.
pub(crate) fn of(prover: &mut Prover, slice: &Portion, verifying_steps: u64) -> Option<ValueGap> {
    let program = prover.program();
    if program.bound() == Bound::Exact || slice.removed(program).next().is_none() {
        return None;
    }
    let search = |prover: &mut Prover| -> Result<Option<ValueGap>> {
        let Some(simplest) = prover.covered_state(&State::default())? else { return Ok(None) };
        let mut gap = measure(prover, slice, simplest)?.filter(is_far);
        // From the simplest state a loop is often not entered at all.
        if gap.is_none() && program.statements().any(|id| program[id].is_loop()) {
            let others = pslice_infer::initial_states(&mut prover.generator, 3)?;
            if let Some(start) = others.into_iter().next() {
                gap = measure(prover, slice, start)?.filter(is_far);
            }
        }
        Ok(gap)
    };
    let steps = prover.store().tuning().fault_steps + verifying_steps;
    Store::within(prover, steps, search).ok()??
}

fn is_far(gap: &ValueGap) -> bool {
    let larger = gap.original.abs().max(gap.slice.abs());
    (&gap.original - &gap.slice).abs() > &larger * &Number::fraction(1, 4)
}

fn measure(prover: &mut Prover, slice: &Portion, start: State) -> Result<Option<ValueGap>> {
    // Where a lower bound promises nothing, a gap is no surprise.
    let promised =
        prover.generator.stated_pre()?.and_then(|pre| prover.store().evaluate(pre, &start));
    if prover.program().bound() == Bound::Lower && promised.is_some_and(|value| value.is_zero()) {
        return Ok(None);
    }
    let (program, most_states) = (prover.program(), MAX_STATES);
    let variables = program.variables().map(|id| prover.generator.var(id));
    let known = variables.map(|var| (var, prover.generator.store.value_in(&start, var))).collect();
    let reach = Reach { known, ..Reach::new(Expectation::ONE, most_states) };
    prover
        .treating(Treatment::Reached(reach), |prover| compare(&mut prover.generator, slice, &start))
}

fn compare(generator: &mut Generator, slice: &Portion, start: &State) -> Result<Option<ValueGap>> {
    // An invariant would give the same value for both, so the loops are solved.
    let goal = generator.main_goal()?.solved();
    let (mut values, mut labels) = (Vec::new(), Vec::new());
    // The slices that stray are the small ones, so a slice that is slow to evaluate is left alone.
    let slice_steps = generator.store.tuning().judging_steps;
    let whole = Portion::whole(generator.program);
    for (portion, steps) in [(slice.clone(), slice_steps), (whole, u64::MAX)] {
        let mut labelling = Labelling::new(portion);
        let evaluate = |generator: &mut Generator| generator.best_pre_under(&mut labelling, goal);
        let Some((label, passing)) = Store::within(generator, steps, evaluate)? else {
            return Ok(None);
        };
        if labelling.is_inexact() {
            return Ok(None);
        }
        let label = generator.store.fix(label, &[generator.huge()], start)?;
        // Where every run is blocked there is no value to compare.
        if generator.store.evaluate(passing, start).is_some_and(|chance| chance.is_positive()) {
            values.extend(generator.store.evaluate(label, start));
        }
        labels.push(label);
    }
    let Ok([slice, original]) = <[Number; 2]>::try_from(values) else { return Ok(None) };
    let place = words::place(&generator.store, &generator.store.variables_of(labels), start);
    Ok(Some(ValueGap { original, slice, place: place.trim_end().to_owned() }))
}

/// Under a tolerance, how far the slice's value lies from `pre` at most, if that is soon found.
pub(crate) fn range(
    prover: &mut Prover,
    slice: &Portion,
    pre: Expectation,
    verifying_steps: u64,
) -> Option<ValueRange> {
    prover.program().tolerance()?;
    let steps = prover.store().tuning().judging_steps + 4 * verifying_steps;
    let both = |generator: &mut Generator| -> Result<_> {
        let mut labelling = Labelling::new(slice.clone());
        let low = farthest(generator, &mut labelling, pre, Sense::Lower)?;
        Ok(low.zip(farthest(generator, &mut labelling, pre, Sense::Upper)?))
    };
    let (least, greatest) = Store::within(&mut prover.generator, steps, both).ok()???;
    Some(ValueRange { least, greatest })
}

/// The least of the value less `pre` over the states that the claim covers, or the greatest.
fn farthest(
    generator: &mut Generator,
    labelling: &mut Labelling,
    pre: Expectation,
    side: Sense,
) -> Result<Option<Number>> {
    let goal = Goal { sense: side, ..generator.main_goal()?.solved() };
    let (value, _) = generator.best_pre_under(labelling, goal)?;
    let (requires, huge, store) = (generator.requires(), generator.huge(), &mut generator.store);
    let (from, to) = side.order(pre, value);
    let margin = store.sub(to, from)?;
    let least = match requires == Expectation::ONE && store.is_table(margin) {
        true => store.bounds(margin).0,
        false => {
            let mut variables = store.variables_of([margin, requires]);
            variables.retain(|&var| var != huge);
            let least = store.infimum(margin, requires, &variables, huge)?.value;
            store.as_constant(least).cloned()
        }
    };
    Ok(least
        .filter(|_| !labelling.is_inexact())
        .map(|least| if side == Sense::Lower { least } else { -&least }))
}
