//! How far a slice's value lies from the original's, or from `pre`.
//!
//! Under a one-sided claim a slice may be right and useless: a network with no links never fails.

use pslice_expectation::{Expectation, State, Store};
use pslice_number::Number;
use pslice_syntax::{Bound, Portion};
use pslice_vcgen::rules::{Claim, Imprecision, Pre, Vcgen};
use pslice_vcgen::solve::{Reach, Treatment};
use pslice_vcgen::{Goal, Labelling, MAX_STATES, Result, Sense};

use crate::{ValueGap, ValueRange, words};
use pslice_check::{Job, Prover, Verdict};
use pslice_infer::{Depth, Finding};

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
            let others = pslice_infer::initial_states(&mut prover.vcgen, 3)?;
            if let Some(start) = others.into_iter().next() {
                gap = measure(prover, slice, start)?.filter(is_far);
            }
        }
        Ok(gap)
    };
    let steps = prover.store().tuning().fault_steps + verifying_steps;
    let gap = Store::within(prover, steps, search).ok()???;
    // An exact bound has two sides, each of which costs about what verifying did.
    let is_verified = Store::within(prover, 4 * steps, has_exact_value);
    Some(ValueGap { has_exact_value: is_verified == Ok(Some(true)), ..gap })
}

/// Whether the program has one value, which an adversary or a run that does not finish may prevent.
fn has_exact_value(prover: &mut Prover) -> Result<bool> {
    let vcgen = &prover.vcgen;
    if vcgen.treat_bounds_alike(vcgen.program.body()) && vcgen.first_observation().is_none() {
        return Ok(true);
    }
    prover.delegate(|job| {
        let claim = Claim { pre: Pre::Best, bound: Bound::Exact, ..job.claim.clone() };
        let finding = pslice_infer::prove(&Job { claim, ..job }, Depth::SIMPLEST, &mut |_| {})?;
        Ok(matches!(finding, Finding::Checked(checked, _) if checked.verdict() == Verdict::Verified))
    })
}

fn is_far(gap: &ValueGap) -> bool {
    let larger = gap.original.abs().max(gap.slice.abs());
    (&gap.original - &gap.slice).abs() > &larger * &Number::fraction(1, 4)
}

fn measure(prover: &mut Prover, slice: &Portion, start: State) -> Result<Option<ValueGap>> {
    // Where a lower bound promises nothing, a gap is no surprise.
    let promised = prover.vcgen.stated_pre()?.and_then(|pre| prover.store().evaluate(pre, &start));
    if prover.program().bound() == Bound::Lower && promised.is_some_and(|value| value.is_zero()) {
        return Ok(None);
    }
    let treatment = Treatment::Reached(Reach::from_state(&prover.vcgen, &start, MAX_STATES));
    compare(&mut prover.vcgen, &treatment, slice, &start)
}

fn compare(
    vcgen: &mut Vcgen,
    treatment: &Treatment,
    slice: &Portion,
    start: &State,
) -> Result<Option<ValueGap>> {
    // An invariant would give the same value for both, so the loops are solved.
    let goal = vcgen.main_goal()?.solved();
    let (mut values, mut labels) = (Vec::new(), Vec::new());
    // The slices that stray are the small ones, so a slice that is slow to evaluate is left alone.
    let slice_steps = vcgen.store.tuning().judging_steps;
    let whole = Portion::whole(vcgen.program);
    for (portion, steps) in [(slice.clone(), slice_steps), (whole, u64::MAX)] {
        let mut labelling = treatment.labelling(portion);
        let evaluate = |vcgen: &mut Vcgen| vcgen.best_pre_under(&mut labelling, goal);
        let Some((label, passing)) = Store::within(vcgen, steps, evaluate)? else {
            return Ok(None);
        };
        if Imprecision::LoopValue.is_in(&labelling) {
            return Ok(None);
        }
        let label = vcgen.store.fix(label, &[vcgen.huge()], start)?;
        // Where every run is blocked there is no value to compare.
        if vcgen.store.evaluate(passing, start).is_some_and(|chance| chance.is_positive()) {
            values.extend(vcgen.store.evaluate(label, start));
        }
        labels.push(label);
    }
    let Ok([slice, original]) = <[Number; 2]>::try_from(values) else { return Ok(None) };
    let place = words::place(&vcgen.store, &vcgen.store.variables_of(labels), start);
    Ok(Some(ValueGap {
        original,
        slice,
        place: place.trim_end().to_owned(),
        has_exact_value: false,
    }))
}

/// Under a tolerance, how far the slice's value lies from `pre` at most, if that is soon found.
pub(crate) fn range(
    prover: &mut Prover,
    treatment: &Treatment,
    slice: &Portion,
    pre: Expectation,
    verifying_steps: u64,
) -> Option<ValueRange> {
    prover.program().tolerance()?;
    let steps = prover.store().tuning().judging_steps + 4 * verifying_steps;
    let both = |vcgen: &mut Vcgen| -> Result<_> {
        let mut labelling = treatment.labelling(slice.clone());
        let low = farthest(vcgen, &mut labelling, pre, Sense::Lower)?;
        Ok(low.zip(farthest(vcgen, &mut labelling, pre, Sense::Upper)?))
    };
    let (least, greatest) = Store::within(&mut prover.vcgen, steps, both).ok()???;
    Some(ValueRange { least, greatest })
}

/// The least of the value less `pre` over the states that the claim covers, or the greatest.
fn farthest(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    pre: Expectation,
    side: Sense,
) -> Result<Option<Number>> {
    let goal = Goal { sense: side, ..vcgen.main_goal()?.solved() };
    let (value, _) = vcgen.best_pre_under(labelling, goal)?;
    let (requires, huge, store) = (vcgen.requires(), vcgen.huge(), &mut vcgen.store);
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
        .filter(|_| !Imprecision::LoopValue.is_in(labelling))
        .map(|least| if side == Sense::Lower { least } else { -&least }))
}
