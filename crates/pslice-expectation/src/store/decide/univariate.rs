//! The sign of a polynomial in one variable, by Descartes' rule of signs and bisection.

use pslice_number::Number;

use super::bounds::Bounds;
use super::constraint::Constraint;
use crate::{AtomKind, Polynomial, Result, State, Store, Var};

/// One end of a range.
#[derive(Clone)]
struct End {
    value: Number,
    is_included: bool,
}

/// Whether `polynomial` is shown to be positive, or if it `may_be_zero` not negative, wherever `bounds`
/// and `constraints` hold. That takes a polynomial in one variable.
pub(super) fn is_positive(
    store: &mut Store,
    polynomial: &Polynomial,
    may_be_zero: bool,
    bounds: &Bounds,
    constraints: &[Constraint],
) -> Result<bool> {
    let Some((var, coefficients)) = dense(store, polynomial) else { return Ok(false) };
    // Bounds are closed, but a constraint on this variable alone may rule an end out.
    let end = |value: &Option<Number>| {
        let state = State::from_iter([(var, value.clone()?)]);
        let rules_out = |constraint: &Constraint| {
            dense(store, &constraint.polynomial).is_some_and(|(own, _)| own == var)
                && store
                    .evaluate_polynomial(&constraint.polynomial, &state)
                    .is_some_and(|there| !constraint.admits(&there))
        };
        Some(End { value: value.clone()?, is_included: !constraints.iter().any(rules_out) })
    };
    let range = bounds.of(store, var);
    let (ends, halvings) = ([end(&range.low), end(&range.high)], store.tuning().sign_halvings);
    Sign { store, coefficients, may_be_zero }.holds_between(ends, halvings)
}

/// The one variable of `polynomial`, and its coefficients from the constant up.
fn dense(store: &Store, polynomial: &Polynomial) -> Option<(Var, Vec<Number>)> {
    let atom = polynomial.atoms().next()?;
    let &AtomKind::Variable(var) = store.atom(atom) else { return None };
    let mut coefficients = Vec::new();
    for (monomial, coefficient) in polynomial.terms() {
        let degree = match *monomial {
            [] => 0,
            [(own, degree)] if own == atom => degree as usize,
            _ => return None,
        };
        coefficients.resize(coefficients.len().max(degree + 1), Number::ZERO);
        coefficients[degree] = coefficient.clone();
    }
    Some((var, coefficients))
}

struct Sign<'a> {
    store: &'a mut Store,
    coefficients: Vec<Number>,
    may_be_zero: bool,
}

impl Sign<'_> {
    fn holds_between(&mut self, ends: [Option<End>; 2], halvings: u32) -> Result<bool> {
        self.store.spend(1 + self.coefficients.len().pow(2))?;
        for end in ends.iter().flatten().filter(|end| end.is_included) {
            let there = self
                .coefficients
                .iter()
                .rev()
                .fold(Number::ZERO, |sum, next| &(&sum * &end.value) + next);
            if there.is_negative() || there.is_zero() && !self.may_be_zero {
                return Ok(false);
            }
        }
        // Each change of variable takes the positive numbers onto the open range. A polynomial that is not
        // zero and has no negative coefficient is positive on those.
        let own = self.coefficients.clone();
        let (moved, middle) = match &ends {
            [Some(low), Some(high)] if low.value == high.value => return Ok(true),
            [Some(low), Some(high)] => {
                let mut on_unit = scaled(shifted(own, &low.value), &(&high.value - &low.value));
                on_unit.reverse();
                (Some(shifted(on_unit, &Number::ONE)), &(&low.value + &high.value) / &2.into())
            }
            [Some(low), None] => {
                (Some(shifted(own, &low.value)), &low.value + &low.value.abs().max(Number::ONE))
            }
            [None, Some(high)] => {
                let mirrored = scaled(shifted(own, &high.value), &Number::MINUS_ONE);
                (Some(mirrored), &high.value - &high.value.abs().max(Number::ONE))
            }
            [None, None] => (None, Number::ZERO),
        };
        if moved.is_some_and(|moved| !moved.iter().any(Number::is_negative)) {
            return Ok(true);
        }
        let ([low, high], middle) = (ends, Some(End { value: middle, is_included: true }));
        Ok(halvings > 0
            && self.holds_between([low, middle.clone()], halvings - 1)?
            && self.holds_between([middle, high], halvings - 1)?)
    }
}

/// The coefficients of `p(x + offset)`, by Horner's scheme.
fn shifted(mut coefficients: Vec<Number>, offset: &Number) -> Vec<Number> {
    for done in 0..coefficients.len() {
        for place in (done..coefficients.len() - 1).rev() {
            coefficients[place] = &coefficients[place] + &(offset * &coefficients[place + 1]);
        }
    }
    coefficients
}

/// The coefficients of `p(factor * x)`.
fn scaled(coefficients: Vec<Number>, factor: &Number) -> Vec<Number> {
    let powers = std::iter::successors(Some(Number::ONE), |power| Some(power * factor));
    coefficients.iter().zip(powers).map(|(coefficient, power)| coefficient * &power).collect()
}

#[cfg(test)]
mod tests {
    use pslice_number::Number;

    use super::{Bounds, is_positive};
    use crate::{Domain, Limits, Result, Store};

    /// Each case is `(x - first) * (x - second) + offset`, in tenths, against its values on a fine grid.
    #[test]
    fn a_sign_is_shown_just_where_it_holds() -> Result<()> {
        let tenths = |count: i64| Number::fraction(count, 10);
        for (low, high) in [(Some(0), Some(10)), (Some(3), None), (None, Some(5)), (None, None)] {
            for (first, second, offset) in
                [(2, 4, 0), (2, 4, 1), (-3, 0, 0), (10, 30, 0), (6, 7, 0), (5, 5, -1)]
            {
                let mut store = Store::new(Limits::default());
                let x = store.declare("x", Domain::reals(low.map(tenths), high.map(tenths)), 0);
                let (x, ends) = (
                    store.variable(x)?,
                    [first, second, offset].map(|count| store.constant(tenths(count))),
                );
                let (left, right) = (store.sub(x, ends[0])?, store.sub(x, ends[1])?);
                let product = store.mul(left, right)?;
                let value = store.add(product, ends[2])?;
                let grid = 2 * low.unwrap_or(-50)..=2 * high.unwrap_or(50);
                let least = grid
                    .map(|at| (at - 2 * first) * (at - 2 * second) + 40 * offset)
                    .min()
                    .unwrap();
                for may_be_zero in [false, true] {
                    let polynomial = store.polynomial(value);
                    let is_shown =
                        is_positive(&mut store, &polynomial, may_be_zero, &Bounds::default(), &[])?;
                    assert_eq!(
                        is_shown,
                        least > 0 || least == 0 && may_be_zero,
                        "{low:?} {high:?} {first} {second} {offset}"
                    );
                }
            }
        }
        Ok(())
    }
}
