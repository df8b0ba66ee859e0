//! Invariants from templates, for all open loops at once, since each constrains those around it.

use std::collections::BTreeMap;

use pslice_check::Session;
use pslice_expectation::{Entailment, Expectation, Verdict};
use pslice_syntax::{Bound, StatementId};
use pslice_vcgen::rules::{Guard, Range, Vcgen};
use pslice_vcgen::solve::live_at_head;
use pslice_vcgen::{Goal, Obligation, Result, Sense};

use crate::region::Regions;
use crate::system::System;
use crate::template::{Frame, Shape};
use crate::walk::{BackwardPass, OpenLoops, Round};

pub(crate) type Invariants = BTreeMap<StatementId, Expectation>;

/// An invariant is a template where the guard holds, and elsewhere just what follows the loop.
struct Unsolved {
    /// The states that the template covers.
    running: Expectation,
    template: Expectation,
    otherwise: Expectation,
}

struct Synthesis<'a> {
    open: &'a OpenLoops,
    regions: &'a Regions,
    shape: Shape,
    system: System,
    loops: BTreeMap<StatementId, Unsolved>,
}

/// Invariants that prove the stated `pre`. With none stated, they are exact if `is_exact`, and
/// otherwise as good as the templates allow.
pub(crate) fn find(
    vcgen: &mut Vcgen,
    session: &Session,
    open: &OpenLoops,
    regions: &Regions,
    shape: Shape,
    is_exact: bool,
) -> Result<Option<Invariants>> {
    let mut synthesis =
        Synthesis { open, regions, shape, system: System::default(), loops: BTreeMap::new() };
    let pre = vcgen.stated_pre()?;
    let claims = vcgen.bounds(pre.unwrap_or(Expectation::ZERO))?;
    let claim = claims[0];
    let senses = [claim.goal.sense, claim.goal.sense.opposite()];
    let is_exact = is_exact || vcgen.claim().bound == Bound::Exact;
    for sense in senses.into_iter().take(if is_exact { 2 } else { 1 }) {
        let stated = claims.iter().copied().find(|claim| claim.goal.sense == sense);
        let claim = stated.unwrap_or(Obligation { goal: Goal { sense, ..claim.goal }, ..claim });
        let label = synthesis.first_label(vcgen, &claim)?;
        if pre.is_some() {
            let entailment = vcgen.entailment(&claim, label.into())?;
            synthesis.system.require(&mut vcgen.store, &entailment)?;
        } else if !is_exact {
            let label = vcgen.at_start(label)?;
            let weakness = if sense == Sense::Upper { label } else { vcgen.store.neg(label)? };
            synthesis.system.minimise(&mut vcgen.store, weakness, claim.given)?;
        }
    }

    let Synthesis { system, loops, .. } = synthesis;
    let Some(solution) = system.solve(&mut vcgen.store, session)? else { return Ok(None) };
    let mut invariants = Invariants::new();
    for (id, Unsolved { running, template, otherwise }) in loops {
        let invariant = vcgen.store.ite(running, template, otherwise)?;
        let invariant = solution.fill(&mut vcgen.store, invariant)?;
        invariants.insert(id, within_range(vcgen, invariant)?);
    }
    Ok(Some(invariants))
}

/// A probability's invariant stays one when it is cut off at the worst value.
fn within_range(vcgen: &mut Vcgen, invariant: Expectation) -> Result<Expectation> {
    if vcgen.range() != Range::Probability {
        return Ok(invariant);
    }
    let store = &mut vcgen.store;
    let is_in_range = store.between(Expectation::ZERO, invariant, Expectation::ONE)?;
    if store.decide(&Entailment::always(is_in_range))? == Verdict::Valid {
        return Ok(invariant);
    }
    let at_most_one = store.min(invariant, Expectation::ONE)?;
    Ok(store.max(at_most_one, Expectation::ZERO)?)
}

impl Synthesis<'_> {
    /// The label at the start of the program, with all that it demands added to the system.
    fn first_label(&mut self, vcgen: &mut Vcgen, claim: &Obligation) -> Result<Expectation> {
        let (body, mut walk) =
            (vcgen.program.body(), BackwardPass::new(vcgen, self.open, claim.goal));
        let label =
            walk.block(body, claim.post, &mut |walk, id, post| self.label(walk, id, post))?;
        for demand in std::mem::take(&mut walk.demands) {
            // One with no unknowns is left to the real check, which knows more about integers.
            if walk
                .store()
                .variables_of(demand.parts())
                .into_iter()
                .any(|var| self.system.is_unknown(var))
            {
                self.system.require(walk.store(), &demand)?;
            }
        }
        Ok(label)
    }

    fn label(
        &mut self,
        walk: &mut BackwardPass,
        id: StatementId,
        post: Expectation,
    ) -> Result<Expectation> {
        let (vcgen, goal) = (&mut *walk.vcgen, walk.goal);
        let (Guard { enters, exits }, region) = (vcgen.guard(id), self.regions.of(id));
        let (facts, has_worst_value) = (vcgen.facts(), vcgen.has_worst_value());
        let store = &mut vcgen.store;
        // Without a worst value nothing is promised outside the region, but no run gets there.
        let running = if has_worst_value { store.mul(enters, region)? } else { enters };
        let given = store.mul(enters, region)?;
        let given = store.mul(given, facts)?;
        let otherwise = store.ite(exits, post, goal.if_wrong())?;
        let claimed = if has_worst_value { region } else { Expectation::ONE };
        let otherwise = store.ite(claimed, otherwise, goal.if_wrong())?;

        if !self.loops.contains_key(&id) {
            let mut variables = live_at_head(vcgen, id, post)?;
            variables.retain(|&var| !self.system.is_unknown(var));
            let frame = Frame { looping: id, open: self.open, running: given, post, variables };
            let template = frame.template(vcgen, &mut self.system, self.shape)?;
            self.loops.insert(id, Unsolved { running, template, otherwise });
        }
        let (template, so_far) = (self.loops[&id].template, self.loops[&id].otherwise);
        // In a `for` loop, something else follows it in each round.
        if walk.this_round != Expectation::ONE {
            let otherwise = vcgen.store.ite(walk.this_round, otherwise, so_far)?;
            self.loops.insert(id, Unsolved { running, template, otherwise });
        }
        // An invariant that is better than the best value would prove anything of a loop that
        // hangs.
        let has_best_value = match vcgen.range() {
            Range::Probability => true,
            Range::NonNegative => goal.sense == Sense::Upper,
            Range::Signed => false,
        };
        let label = vcgen.store.ite(running, template, otherwise)?;
        if has_best_value {
            walk.demands.push(goal.sense.entailment(template, goal.sense.best()).given(given));
        }
        walk.demand_of_body(id, Round { given, promised: template, post: label });
        Ok(label)
    }
}
