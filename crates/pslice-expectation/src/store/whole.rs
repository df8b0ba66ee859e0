//! Evaluation in machine integers, as nearly all tests and updates allow.
//!
//! Each function gives `None` where a number is no integer or does not fit, and where an operation
//! is not a polynomial, `div` or `%`. The exact evaluation then takes over.

use crate::arena::Shape;
use crate::cut::Cut;
use crate::{Atom, AtomKind, Expectation, Polynomial, Store, Var};

impl Store {
    pub(crate) fn whole_sum(
        &self,
        polynomial: &Polynomial,
        lookup: &impl Fn(Var) -> Option<i64>,
    ) -> Option<i64> {
        let mut sum = 0i64;
        for (monomial, coefficient) in polynomial.terms() {
            let mut product = coefficient.to_i64()?;
            for &(atom, degree) in monomial {
                product =
                    product.checked_mul(self.whole_atom(atom, lookup)?.checked_pow(degree)?)?;
            }
            sum = sum.checked_add(product)?;
        }
        Some(sum)
    }

    fn whole_atom(&self, atom: Atom, lookup: &impl Fn(Var) -> Option<i64>) -> Option<i64> {
        // Nothing is remembered here, so operands that could share much work are left alone.
        let is_plain = |operand: Expectation| {
            let is_variable = |atom| matches!(self.atom(atom), AtomKind::Variable(_));
            self.subject_of(operand).is_none()
                && (self.as_constant(operand).is_some()
                    || self.polynomial(operand).atoms().all(is_variable))
        };
        let value = |operand| is_plain(operand).then(|| whole_value(self, operand, lookup))?;
        match *self.atom(atom) {
            AtomKind::Variable(var) => lookup(var),
            AtomKind::Quotient(a, b) => value(a)?.checked_div_euclid(value(b)?),
            AtomKind::Remainder(a, b) => value(a)?.checked_rem_euclid(value(b)?),
            AtomKind::Reciprocal(_) | AtomKind::Power(..) | AtomKind::Shared(_) => None,
        }
    }
}

/// The leaf that `diagram` comes to where the variables have the values of `lookup`.
pub fn leaf_where(
    store: &Store,
    mut diagram: Expectation,
    lookup: &impl Fn(Var) -> Option<i64>,
) -> Option<Expectation> {
    while let Shape::Split { subject, .. } = store.node(diagram).shape {
        let subject = &store.subjects[subject];
        let value = match subject.variable {
            Some(var) => lookup(var)?,
            None => whole_value(store, subject.form, lookup)?,
        };
        let (edges, inline) = (store.edges(diagram), Cut::of_whole(value));
        let is_passed = |upto: Cut| match inline.and_then(|value| upto.admits_inline(value)) {
            Some(is_admitted) => !is_admitted,
            None => !store.cuts.admits(upto, &value.into(), None),
        };
        diagram = edges[edges.partition_point(|edge| is_passed(edge.upto))].child;
    }
    Some(diagram)
}

/// The value of `expectation` where the variables have the values of `lookup`.
pub fn whole_value(
    store: &Store,
    expectation: Expectation,
    lookup: &impl Fn(Var) -> Option<i64>,
) -> Option<i64> {
    match store.node(leaf_where(store, expectation, lookup)?).shape {
        Shape::Constant(index) => store.arena.number(index).to_i64(),
        Shape::Polynomial(index) => store.whole_sum(store.arena.polynomial(index), lookup),
        Shape::Split { .. } => None,
    }
}

#[cfg(test)]
mod tests {
    use crate::{Domain, Limits, Result, State, Store};

    #[test]
    fn a_machine_value_is_the_exact_one() -> Result<()> {
        let store = &mut Store::new(Limits::default());
        let var = store.declare("x", Domain::integers(None, None), 0);
        let x = store.variable(var)?;
        let [three, far] = [-3, 1 << 40].map(|value| store.constant(value.into()));
        let (cube, below) = (store.pow(x, 3)?, store.less(x, far)?);
        let (quotient, remainder) = (store.quotient(x, three)?, store.remainder(far, x)?);
        for expectation in [store.ite(below, quotient, three)?, store.max(cube, x)?, remainder] {
            for value in [i64::MIN, -7, -1, 0, 1, 8, (1 << 40) - 1, 1 << 40] {
                let exact = store.evaluate(expectation, &State::from_iter([(var, value.into())]));
                let machine = super::whole_value(store, expectation, &|_| Some(value));
                assert!(machine.is_some() || !(1..100).contains(&value.unsigned_abs()));
                assert!(machine.is_none_or(|machine| exact == Some(machine.into())), "{value}");
            }
        }
        Ok(())
    }
}
