//! The side conditions of the rule for tables, which a loop over finite types meets by itself.
//!
//! A distance that falls with positive probability is not enough if that probability can shrink for
//! ever. If it has a lower bound, the number of steps has a geometric tail. Even so a value could
//! outgrow that tail, as one that doubles does. So it must be bounded, or linear in variables that each
//! step changes by a bounded amount on average. The sum of all changes then has a finite mean, which
//! dominates the value. All bounds may depend on what the loop does not assign.

use pslice_expectation::internal::degree_in;
use pslice_expectation::{Domain, Expectation, Var};
use pslice_syntax::{StatementId, VariableId};

use super::Loop;
use super::solution::ByHead;
use super::table::Check;
use crate::rules::Vcgen;
use crate::rules::action::Action;
use crate::{Goal, Labelling, Result};

/// The variables with infinitely many values that the labelling's portion of the loop assigns.
fn unbounded(vcgen: &Vcgen, labelling: &Labelling, looping: &Loop) -> Vec<Var> {
    let mut assigned = looping.assigned(vcgen, &labelling.portion);
    assigned.retain(|&var| vcgen.store.domain(var).count().is_none());
    assigned
}

fn kept(vcgen: &Vcgen, labelling: &Labelling, looping: &Loop) -> Vec<StatementId> {
    vcgen.program.within(looping.id).filter(|&id| labelling.portion.keeps(id)).collect()
}

/// Whether the loop's probabilities take finitely many values in any one run.
pub(crate) fn has_few_chances(
    vcgen: &mut Vcgen,
    labelling: &Labelling,
    looping: &Loop,
) -> Result<bool> {
    let (unbounded, mut leaves) = (unbounded(vcgen, labelling, looping), Vec::new());
    for id in kept(vcgen, labelling, looping) {
        for chance in vcgen.chances(id) {
            vcgen.store.map_leaves(chance, |_, leaf| {
                leaves.push(leaf);
                Ok(leaf)
            })?;
        }
    }
    Ok(vcgen.store.variables_of(leaves).iter().all(|var| !unbounded.contains(var)))
}

/// Whether each statement of the loop changes `counter` by a bounded amount, or to a bounded value.
pub(crate) fn has_bounded_changes(
    vcgen: &mut Vcgen,
    labelling: &Labelling,
    looping: &Loop,
    counter: Var,
) -> Result<bool> {
    let (unbounded, old) = (unbounded(vcgen, labelling, looping), vcgen.store.variable(counter)?);
    for id in kept(vcgen, labelling, looping) {
        if labelling.freed.has(id) && vcgen.assigned_by([id].into_iter()).contains(&counter) {
            return Ok(false);
        }
        let Action::Assign(substitution) = *vcgen.action(id) else { continue };
        let store = &mut vcgen.store;
        let Some(&(_, new)) = store.updates(substitution).iter().find(|(var, _)| *var == counter)
        else {
            continue;
        };
        let change = store.sub(new, old)?;
        let is_bounded =
            |value| degree_in(store, value, &|var| unbounded.contains(&var)) == Some(0);
        if !is_bounded(change) && !is_bounded(new) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Requires that `bound` names only what the loop reads and does not assign. It is then the same throughout
/// a run, and depends on no more than `integrable.rs` allows for.
fn require_fixed(check: &mut Check, bound: Expectation) {
    let (vcgen, program) = (&*check.vcgen, check.vcgen.program);
    let read = kept(vcgen, check.labelling, check.looping)
        .into_iter()
        .flat_map(|id| program.mentioned(program[id].operands()));
    let is_declared = |id: &VariableId| program[*id].is_global();
    let mut allowed = Vec::from_iter(read.filter(is_declared).map(|id| vcgen.var(id)));
    allowed.extend(vcgen.indices_around(check.looping.id));
    let assigned = check.looping.assigned(vcgen, &check.labelling.portion);
    let variables = vcgen.store.variables_of([bound]);
    check.require(variables.iter().all(|var| allowed.contains(var) && !assigned.contains(var)));
}

/// The probability with which the distance must fall. `None` if any positive one will do, because there
/// are only finitely many.
pub(super) fn least_chance(check: &mut Check) -> Result<Option<Expectation>> {
    if has_few_chances(check.vcgen, check.labelling, check.looping)? {
        return Ok(None);
    }
    let chance = check.solution.step_bounds(&mut check.vcgen.store)?.least_chance;
    require_fixed(check, chance);
    let is_positive = check.vcgen.store.positive(chance)?;
    check.demand(is_positive);
    Ok(Some(chance))
}

/// Demands that `values` grow at most linearly in the number of steps.
pub(super) fn demand_slow_growth(check: &mut Check, values: &ByHead<Expectation>) -> Result<()> {
    let (mut counters, store) =
        (unbounded(check.vcgen, check.labelling, check.looping), &check.vcgen.store);
    let degree = |counters: &[Var]| {
        let mut curved =
            values.values().filter(|&&value| !counters.is_empty() && !store.is_table(value));
        curved.try_fold(0, |most, &value| {
            Some(degree_in(store, value, &|var| counters.contains(&var))?.max(most))
        })
    };
    match degree(&counters) {
        Some(0) => return Ok(()),
        Some(1) if counters.len() == 1 => {}
        Some(1) => counters.retain(|&counter| degree(&[counter]) != Some(0)),
        _ => {
            check.require(false);
            return Ok(());
        }
    }
    for counter in counters {
        if !has_bounded_changes(check.vcgen, check.labelling, check.looping, counter)? {
            demand_bounded_changes(check, counter)?;
        }
    }
    Ok(())
}

/// Demands that from each covered state, a step changes `counter` by at most the table's bound.
fn demand_bounded_changes(check: &mut Check, counter: Var) -> Result<()> {
    let bound = check.solution.step_bounds(&mut check.vcgen.store)?.greatest_change;
    require_fixed(check, bound);
    let before = check.vcgen.fresh_value("c0", Domain::reals(None, None))?;
    let (store, mut heads) = (&mut check.vcgen.store, check.invariants.clone());
    let now = store.variable(counter)?;
    let (at_before, rise, fall) =
        (store.equal(now, before)?, store.sub(now, before)?, store.sub(before, now)?);
    // As lower bounds on minus the size of the change, they point the same way as those of progress.
    let (promised, on_arrival) = (store.neg(bound)?, store.min(rise, fall)?);
    for claim in heads.values_mut() {
        (claim.given, claim.promised, claim.on_arrival) =
            (store.mul(claim.given, at_before)?, promised, on_arrival);
    }
    let goal = Goal { is_signed: true, ..check.next_goal() };
    check.demand_of_steps(heads, goal)
}
