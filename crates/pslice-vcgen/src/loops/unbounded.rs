//! The variant rule of McIver, Morgan, Kaminski and Katoen (POPL 2018), which needs no upper bound.

use pslice_expectation::{Domain, Entailment, Expectation};
use pslice_number::Number;
use pslice_syntax::{ExprId, Span};

use super::Demands;
use crate::{Condition, ConditionKind, Generator, Goal, Obligation, Result, Sense};

impl Generator<'_> {
    /// `running` is `G && T`.
    pub(super) fn unbounded_variant(
        &mut self,
        [variant, step, chance]: [ExprId; 3],
        [running, terminates_from]: [Expectation; 2],
        goal: Goal,
        span: Span,
    ) -> Result<Demands> {
        let variant = self.value(variant)?;
        let [before, later] =
            ["v0", "v1"].map(|name| self.fresh(name, Domain::reals(Some(Number::ZERO), None)));
        let (before, later) = (before?.1, later?.1);
        let [step_before, chance_before] = [step, chance].map(|expr| self.term(expr, before));
        let (step_before, chance_before) = (step_before?.value, chance_before?.value);
        let mut demands = Demands::default();

        // V >= 0 in T, and V > 0 while the loop runs.
        let (positive, not_negative) =
            (self.store.positive(variant)?, self.store.at_most(Expectation::ZERO, variant)?);
        let in_bounds = self.store.ite(running, positive, not_negative)?;
        demands.on_annotation.push(Condition::range(
            ConditionKind::VariantBounds,
            span,
            [terminates_from, variant, in_bounds],
        ));

        // For v > 0: 0 < P <= 1, D > 0, and neither grows with v.
        let above_zero = self.store.positive(before)?;
        let given = self.store.mul(running, above_zero)?;
        let steps = self.store.positive(step_before)?;
        demands.on_annotation.push(self.probability_condition(
            chance_before,
            given,
            self.program[chance].span,
        )?);
        demands.on_annotation.push(Condition::range(
            ConditionKind::VariantStep,
            self.program[step].span,
            [given, step_before, steps],
        ));
        let ordered = self.store.at_most(before, later)?;
        let given = self.store.mul(given, ordered)?;
        for (expr, at_before) in [(step, step_before), (chance, chance_before)] {
            let entailment = Entailment::new(self.term(expr, later)?.value, at_before).given(given);
            demands.on_annotation.push(Condition::new(
                ConditionKind::VariantAntitone,
                self.program[expr].span,
                Sense::Lower,
                entailment,
            ));
        }

        // With probability P(v0), V falls from v0 by at least D(v0).
        let (at_before, target) =
            (self.store.equal(variant, before)?, self.store.sub(before, step_before)?);
        let (given, fallen) =
            (self.store.mul(running, at_before)?, self.store.at_most(variant, target)?);
        demands.on_body.push(Obligation::new(
            ConditionKind::VariantFalls,
            span,
            goal,
            [given, chance_before, fallen],
        ));

        // V does not rise on average. As a lower bound on -V, it points the same way as the others.
        let negated = self.store.neg(variant)?;
        let signed = Goal { is_signed: true, ..goal };
        demands.on_body.push(Obligation::new(
            ConditionKind::VariantAverage,
            span,
            signed,
            [running, negated, negated],
        ));
        Ok(demands)
    }
}
