//! A verification condition.

use pslice_expectation::{Entailment, Expectation, Store};
use pslice_syntax::Span;

use crate::{ConditionKind, Result, Sense};

/// An entailment that must hold for the program to be verified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// What it is about.
    pub kind: ConditionKind,
    /// The clause or statement that it comes from.
    pub span: Span,
    /// Which side of the entailment is the promise.
    pub sense: Sense,
    /// The claim itself.
    pub entailment: Entailment,
    /// For a range condition, the quantity that must lie in the range.
    pub quantity: Option<Expectation>,
}

impl Condition {
    pub(crate) fn new(
        kind: ConditionKind,
        span: Span,
        sense: Sense,
        entailment: Entailment,
    ) -> Condition {
        Condition { kind, span, sense, entailment, quantity: None }
    }

    /// That `in_range`, which speaks of `quantity`, holds in every state.
    pub(crate) fn range(
        kind: ConditionKind,
        span: Span,
        quantity: Expectation,
        in_range: Expectation,
    ) -> Condition {
        let entailment = Entailment::always(in_range);
        Condition {
            quantity: Some(quantity),
            ..Condition::new(kind, span, Sense::Lower, entailment)
        }
    }

    /// That `quantity` lies between 0 and 1.
    pub(crate) fn unit_range(
        store: &mut Store,
        kind: ConditionKind,
        span: Span,
        quantity: Expectation,
    ) -> Result<Condition> {
        let in_range = store.between(Expectation::ZERO, quantity, Expectation::ONE)?;
        Ok(Condition::range(kind, span, quantity, in_range))
    }

    /// A condition that fails, for something that could not be shown.
    pub(crate) fn failing(kind: ConditionKind, span: Span) -> Condition {
        Condition::new(kind, span, Sense::Lower, Entailment::always(Expectation::ZERO))
    }

    /// The same condition, asked only where `given` holds.
    pub(crate) fn given(self, given: Expectation) -> Condition {
        Condition { entailment: self.entailment.given(given), ..self }
    }
}
