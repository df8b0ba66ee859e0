//! The paper's variant rule (Section 5.3; McIver and Morgan 2005, Lemma 7.5.1).

use pslice_expectation::{Domain, Expectation};
use pslice_number::Number;
use pslice_syntax::{ExprId, Span};

use super::Demands;
use crate::{Condition, ConditionKind, Generator, Goal, Obligation, Result};

impl Generator<'_> {
    /// `running` is `G && T`.
    pub(super) fn bounded_variant(
        &mut self,
        clause: [ExprId; 4],
        running: Expectation,
        goal: Goal,
        span: Span,
    ) -> Result<Demands> {
        let [variant, low, high, chance] = clause.map(|expr| self.value(expr));
        let (variant, low, high, chance) = (variant?, low?, high?, chance?);

        // `[V < v0]` is the same for all v0 above the variant's range, so a finite program stays finite.
        let (least, greatest) = self.store.bounds(variant);
        let domain = Domain::integers(
            least.map(|end| end.floor()),
            greatest.map(|end| &end.floor() + &Number::ONE),
        );
        let (_, before) = self.fresh("v0", domain)?;
        let at_before = self.store.equal(variant, before)?;
        let (given, fallen) =
            (self.store.mul(running, at_before)?, self.store.less(variant, before)?);
        let falls =
            Obligation::new(ConditionKind::VariantFalls, span, goal, [given, chance, fallen]);

        let in_bounds = self.store.between(low, variant, high)?;
        let bounded =
            Condition::range(ConditionKind::VariantBounds, span, [running, variant, in_bounds]);
        let likely = self.probability_condition(chance, running, self.program[clause[3]].span)?;
        Ok(Demands {
            on_annotation: vec![bounded, likely],
            on_body: vec![falls],
            on_exit: Vec::new(),
        })
    }

    /// That `0 < chance <= 1` wherever `given` holds.
    pub(super) fn probability_condition(
        &mut self,
        chance: Expectation,
        given: Expectation,
        span: Span,
    ) -> Result<Condition> {
        let (positive, at_most_one) =
            (self.store.positive(chance)?, self.store.at_most(chance, Expectation::ONE)?);
        let in_range = self.store.mul(positive, at_most_one)?;
        Ok(Condition::range(ConditionKind::VariantProbability, span, [given, chance, in_range]))
    }
}
