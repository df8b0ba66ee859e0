//! The invariant rule, which is all that partial correctness needs (Figure 3).

use pslice_expectation::Expectation;
use pslice_syntax::{Span, StatementId};

use super::{Demands, Loop};
use crate::{Condition, ConditionKind, Generator, Goal, LoopRule, Obligation, Result, Sense};

pub(super) struct Invariant {
    pub value: Expectation,
    pub span: Span,
    pub terminates_from: Expectation,
}

impl Generator<'_> {
    pub(super) fn invariant_demands(
        &mut self,
        id: StatementId,
        looping: &Loop,
        invariant: &Invariant,
        post: Expectation,
        sense: Sense,
    ) -> Result<Demands> {
        let Invariant { value, span, .. } = *invariant;
        // An invariant above 1 would prove anything about a loop that hangs.
        let mut on_annotation =
            vec![self.unit_range(ConditionKind::InvariantRange, span, value)?];
        on_annotation.extend(self.guard_condition(self.safe(id), span, sense, value)?);
        // Under total correctness too, the invariant is checked with the partial transformer.
        let goal = Goal::new(sense, LoopRule::Partial);
        let preserved =
            Obligation::new(ConditionKind::Invariant, span, goal, [looping.enters, value, value]);
        let exit = Condition::new(
            ConditionKind::Exit,
            span,
            sense,
            sense.entailment(value, post).given(looping.exits),
        );
        Ok(Demands { on_annotation, on_body: vec![preserved], on_exit: vec![exit] })
    }

    /// That `promised` says nothing where the guard goes wrong, if it can.
    pub(crate) fn guard_condition(
        &mut self,
        safe: Expectation,
        span: Span,
        sense: Sense,
        promised: Expectation,
    ) -> Result<Option<Condition>> {
        let wrong = self.store.not(safe)?;
        let entailment = sense.entailment(promised, sense.worst()).given(wrong);
        Ok((wrong != Expectation::ZERO)
            .then(|| Condition::new(ConditionKind::Guard, span, sense, entailment)))
    }
}
