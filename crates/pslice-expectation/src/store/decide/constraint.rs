//! A constraint on the sign of a polynomial.

use pslice_number::Number;

use crate::Polynomial;

/// `polynomial <= 0`, or `< 0` when strict.
#[derive(Clone)]
pub(crate) struct Constraint {
    pub polynomial: Polynomial,
    pub strict: bool,
}

impl Constraint {
    /// Whether it holds where its polynomial has `value`.
    pub(super) fn admits(&self, value: &Number) -> bool {
        value.is_negative() || value.is_zero() && !self.strict
    }
}
