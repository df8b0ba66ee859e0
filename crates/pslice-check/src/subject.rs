//! What a refutation is about, and whether that fails in a state.

use pslice_expectation::{Entailment, State};
use pslice_syntax::{Span, StatementId};
use pslice_vcgen::rules::{Freed, Range, Vcgen, can_refute, has_tables};
use pslice_vcgen::{
    Condition, ConditionKind, Goal, Labelling, LoopRule, Obligation, Result, Sense,
};

/// Something that may fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// One obligation of the claim itself, with every loop solved.
    Obligation(ConditionKind, Sense),
    /// The same with every loop unrolled so many times, after which a run is worth the best.
    Unrolled(ConditionKind, Sense, u32),
    /// All that the claim itself asks, with one side of its bound. Freed statements that do not know the
    /// initial state cannot serve both sides of an exact one.
    Side(Sense),
    /// One condition of the proof by the program's annotations.
    Condition(ConditionKind, Span, Sense),
}

impl Subject {
    /// Those of the claim's obligations that it is about, in the order in which freed statements serve
    /// them.
    pub fn obligations(self, vcgen: &Vcgen, all: &[Obligation]) -> Vec<Obligation> {
        let mut own = Vcgen::without_annotations(all);
        match self {
            Subject::Condition(..) => return all.to_vec(),
            Subject::Obligation(kind, sense) => {
                own.retain(|own| (own.kind, own.goal.sense) == (kind, sense))
            }
            Subject::Unrolled(kind, sense, rounds) => {
                // The runs that are left get the best value, so there must be one.
                let is_least_zero = vcgen.range() == Range::NonNegative && sense == Sense::Upper;
                own.retain(|own| {
                    (own.kind, own.goal.sense) == (kind, sense)
                        && (!own.goal.is_signed || is_least_zero)
                });
                own.iter_mut()
                    .for_each(|own| own.goal = Goal { rule: LoopRule::Unroll(rounds), ..own.goal });
            }
            Subject::Side(sense) => {
                own.retain(|own| own.kind != ConditionKind::Pre || own.goal.sense == sense);
                let Some(&bound) = own.iter().find(|own| own.kind == ConditionKind::Pre) else {
                    return Vec::new();
                };
                // Whoever meets a claim that needs all runs to finish makes only choices that ensure it.
                // Of those, the best for the bound also let some run pass, unless they just meet it.
                own.sort_by_key(|own| match own.kind {
                    ConditionKind::Pre => 1,
                    ConditionKind::NonVacuity => 2,
                    _ => 0,
                });
                // The picks for the bound may mention its ghosts, and so may then every later label.
                own.iter_mut().for_each(|own| own.on_entry = bound.on_entry);
            }
        }
        own
    }

    /// How `statements` are freed for its `obligations`.
    pub fn freeing(self, statements: &[StatementId], obligations: &[Obligation]) -> Freed {
        match self {
            Subject::Side(_) if obligations.len() > 1 => Freed::new(statements).serving_in_turn(),
            _ => Freed::new(statements),
        }
    }

    /// The conditions that make it up. `None` if their failure would show nothing.
    pub fn conditions(
        self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        obligations: &[Obligation],
    ) -> Result<Option<Vec<Condition>>> {
        let (body, mut conditions) = (vcgen.program.body(), Vec::new());
        if let Subject::Condition(kind, span, sense) = self {
            conditions = vcgen.conditions(labelling, body, obligations)?;
            conditions.retain(|found| (found.kind, found.span, found.sense) == (kind, span, sense));
        } else {
            for obligation in obligations {
                // Gains and losses that are both infinite leave no value to compare.
                if matches!(self, Subject::Obligation(ConditionKind::Pre, _))
                    && vcgen
                        .loop_blocking_integrability(&labelling.portion, obligation.goal)?
                        .is_some()
                {
                    return Ok(None);
                }
                let label = vcgen.first_label(labelling, body, obligation.post, obligation.goal)?;
                conditions.push(vcgen.condition(obligation, label)?);
            }
        }
        Ok(conditions
            .iter()
            .all(|condition| can_refute(condition.kind, labelling))
            .then_some(conditions))
    }
}

/// `condition` with no ghost for a value that has no bound, if it fails in `state` however large those
/// values are.
pub fn failure_in(
    vcgen: &mut Vcgen,
    labelling: &Labelling,
    condition: &Condition,
    state: &State,
) -> Result<Option<Condition>> {
    // In a table, `huge` stands for what runs give that were not followed.
    let mut ghosts = vec![vcgen.boundless()];
    ghosts.extend(has_tables(labelling).then(|| vcgen.huge()));
    let (store, mut condition) = (&mut vcgen.store, condition.clone());
    let mut others = store.variables_of(condition.entailment.parts());
    if others.iter().any(|var| ghosts.contains(var)) {
        others.retain(|var| !ghosts.contains(var));
        let Entailment { left, right, .. } = &mut condition.entailment;
        for side in [left, right] {
            let diagram = store.collapse(side)?;
            let there = store.fix(diagram, &others, state)?;
            if store.as_constant(there).is_none() {
                return Ok(None);
            }
            *side = store.fix(diagram, &ghosts, &State::default())?.into();
        }
    }
    Ok(store.refutes(state, &condition.entailment).then_some(condition))
}
