//! A claim whose `pre` is one number.

use pslice_expectation::Expectation;
use pslice_number::Number;
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{ConditionKind, Obligation};

/// That `value` bounds the expected value of `post` in every initial state.
pub(super) struct ConstantBound {
    pub post: Expectation,
    pub value: Number,
    /// Whether it does so from both sides.
    pub is_exact: bool,
}

impl ConstantBound {
    pub fn of(vcgen: &Vcgen, obligations: &[Obligation]) -> Option<ConstantBound> {
        let mut bounds = obligations.iter().filter(|bound| bound.kind == ConditionKind::Pre);
        let first = bounds.next().filter(|first| first.given == Expectation::ONE)?;
        let value = vcgen.store.as_constant(first.pre)?.clone();
        // An exact bound is one from each side. A tolerance moves them apart.
        let is_exact = bounds.next().is_some_and(|second| second.pre == first.pre);
        Some(ConstantBound { post: first.post, value, is_exact })
    }
}
