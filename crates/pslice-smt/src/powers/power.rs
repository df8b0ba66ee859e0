//! One power, and the unknown that stands for it.

use pslice_expectation::{Expectation, Store, View};
use pslice_number::Number;

use crate::term::Term;

/// `value` stands for `base ^ exponent`.
#[derive(Clone)]
pub(crate) struct Power {
    pub base: Number,
    /// The exponent in the store.
    pub source: Expectation,
    pub exponent: Term,
    pub value: Term,
    /// The step in which the exponent moves: 2 for `2^(2 * n)`, which is how `4^n` is stored.
    /// It guides which facts are stated. They are true for any positive stride.
    pub stride: Number,
}

impl Power {
    pub fn new(
        store: &Store,
        base: Number,
        source: Expectation,
        exponent: Term,
        value: Term,
    ) -> Power {
        let mut stride = Number::ONE;
        if let View::Polynomial(polynomial) = store.view(source) {
            let steps = polynomial.terms().map(|(_, coefficient)| coefficient.abs());
            stride = steps.min().filter(Number::is_integer).unwrap_or(stride);
        }
        Power { base, source, exponent, value, stride }
    }
}
