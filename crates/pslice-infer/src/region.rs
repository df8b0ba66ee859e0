//! The states in which runs reach each open loop, as a conjunction of simple comparisons.
//!
//! Many candidates are proposed, and those that may fail are dropped until the rest keep each other
//! true: Flanagan and Leino's Houdini.

use std::collections::BTreeMap;

use pslice_expectation::{Entailment, Expectation, Store, Verdict};
use pslice_number::Number;
use pslice_syntax::{StatementId, View};
use pslice_vcgen::rules::{Guard, Vcgen};
use pslice_vcgen::solve::live_at_head;
use pslice_vcgen::{Goal, LoopRule, Result, Sense};

use crate::cells::{self, Space};
use crate::walk::{BackwardPass, OpenLoops, Round};

/// How far past the edge of a guard a run is guessed to get.
const OVERSHOOTS: [i64; 5] = [-1, 0, 1, 2, 3];

/// A label is positive where some run breaks the candidate. One that goes wrong breaks nothing.
const MAY_BREAK: Goal = Goal { is_signed: true, ..Goal::new(Sense::Upper, LoopRule::Region) };

/// A region for some loops. Of the others nothing is known.
#[derive(Clone, Default)]
pub(crate) struct Regions(BTreeMap<StatementId, Expectation>);

impl Regions {
    pub fn of(&self, looping: StatementId) -> Expectation {
        self.0.get(&looping).copied().unwrap_or(Expectation::ONE)
    }

    pub fn say_nothing(&self) -> bool {
        self.0.values().all(|&region| region == Expectation::ONE)
    }
}

/// Regions that no run leaves which starts where the claim promises something.
pub(crate) fn find(vcgen: &mut Vcgen, open: &OpenLoops) -> Result<Regions> {
    let start = vcgen.claimed_states()?;
    let mut kept = BTreeMap::new();
    for &id in open {
        kept.insert(id, candidates(vcgen, id, start)?);
    }
    // With all candidates at once a region is empty. So first each need only hold on entry.
    let mut regions = Regions(open.iter().map(|&id| (id, Expectation::ZERO)).collect());
    loop {
        let mut next = regions.clone();
        for (&id, candidates) in &mut kept {
            let mut holding = Vec::new();
            for &candidate in candidates.iter() {
                if holds(vcgen, open, &next, start, id, candidate)? {
                    holding.push(candidate);
                }
            }
            next.0.insert(id, conjunction(&mut vcgen.store, &holding)?);
            *candidates = holding;
        }
        if next.0 == regions.0 {
            return Ok(regions);
        }
        regions = next;
    }
}

fn conjunction(store: &mut Store, conditions: &[Expectation]) -> Result<Expectation> {
    let mut all = Expectation::ONE;
    for &condition in conditions {
        if store.decide(&Entailment::new(all, condition))? != Verdict::Valid {
            all = store.mul(all, condition)?;
        }
    }
    Ok(all)
}

/// Whether runs reach the loop `target` only where `candidate` holds, if each open loop's rounds
/// and exits start in its region.
fn holds(
    vcgen: &mut Vcgen,
    open: &OpenLoops,
    regions: &Regions,
    start: Expectation,
    target: StatementId,
    candidate: Expectation,
) -> Result<bool> {
    let (body, broken) = (vcgen.program.body(), vcgen.store.not(candidate)?);
    let mut walk = BackwardPass::new(vcgen, open, MAY_BREAK);
    let label = walk.block(body, Expectation::ZERO, &mut |walk, id, post| {
        let Guard { enters, exits } = walk.vcgen.guard(id);
        let label = if id == target { broken } else { Expectation::ZERO };
        let (given, stopped) =
            (walk.store().mul(enters, regions.of(id))?, walk.store().mul(exits, regions.of(id))?);
        walk.demands.push(Entailment::new(post, Expectation::ZERO).given(stopped));
        walk.demand_of_body(id, Round { given, promised: Expectation::ZERO, post: label });
        Ok(label)
    })?;
    let mut demands = walk.demands;
    demands.push(Entailment::new(vcgen.at_start(label)?, Expectation::ZERO).given(start));
    for demand in demands.iter().rev() {
        if vcgen.store.decide(demand)? != Verdict::Valid {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Comparisons of the loop's variables: with the edges of the guard and of the initial states, with
/// the constants that they are given, and with each other.
fn candidates(vcgen: &mut Vcgen, id: StatementId, start: Expectation) -> Result<Vec<Expectation>> {
    let (program, post) = (vcgen.program, vcgen.post()?.0);
    let mut live = live_at_head(vcgen, id, post)?;
    live.retain(|&var| program.cost().is_none_or(|cost| vcgen.var(cost) != var));
    let mut edges = Vec::new();
    for statement in program.statements() {
        let View::Assign(updates) = View::from(&program[statement]) else { continue };
        for &(target, value) in updates {
            let Some(constant) = program[value].kind.as_number() else { continue };
            edges.push((vcgen.store.variable(vcgen.var(target))?, constant.clone()));
        }
    }
    let guards = program.ancestors(id).chain([id]).filter(|&outer| program[outer].is_loop());
    let conditions: Vec<_> = guards.map(|outer| vcgen.guard(outer).enters).chain([start]).collect();
    let (enters, store) = (vcgen.guard(id).enters, &mut vcgen.store);
    for (subject, edge) in
        conditions.into_iter().flat_map(|condition| cells::tests(store, condition))
    {
        edges.extend(OVERSHOOTS.map(|overshoot| (subject, &edge + &overshoot.into())));
    }
    let (mut forms, compared) = (Vec::new(), store.tuning().compared_variables);
    for (place, &var) in live.iter().enumerate() {
        let value = store.variable(var)?;
        forms.push(value);
        for &other in live[..place].iter().filter(|_| live.len() <= compared) {
            let other = store.variable(other)?;
            forms.push(store.sub(value, other)?);
        }
    }
    let space = Space::of(store, &[&forms[..], &[start]].concat(), |_| false);
    let cones = space.cones(store, start)?;
    for form in forms {
        let extent = space.linear_form(store, form).map(|vector| cells::extent(&cones, &vector));
        let (low, high) = extent.unwrap_or_default();
        let ends =
            [Number::MINUS_ONE, Number::ZERO, Number::ONE].into_iter().chain(low).chain(high);
        edges.extend(ends.map(|end| (form, end)));
    }

    let mut candidates = Vec::new();
    for (subject, edge) in edges {
        if store.variables_of([subject]).iter().all(|var| live.contains(var)) {
            let edge = store.constant(edge);
            candidates.extend([store.at_most(subject, edge)?, store.at_most(edge, subject)?]);
        }
    }
    candidates.sort();
    candidates.dedup();
    // A loop that ends by setting a flag may break in its last round what holds in all others.
    for place in 0..candidates.len() {
        candidates.push(store.ite(enters, candidates[place], Expectation::ONE)?);
    }
    candidates.retain(|&candidate| store.as_constant(candidate).is_none());
    Ok(candidates)
}
