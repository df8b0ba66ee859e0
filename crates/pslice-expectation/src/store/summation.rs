//! The sum of an expectation over a range of one variable, without listing its values.
//!
//! A test such as `a <= x - y <= b` only narrows the range of `x`, to ends that depend on `y`. So
//! the walk carries the two ends down to each leaf, where a polynomial has a sum in closed form.

use pslice_number::Number;

use crate::arena::{Edge, Subject};
use crate::store::Memo;
use crate::store::diagram::Edges;
use crate::store::growth::{degree_in, tested_variables};
use crate::{Expectation, Result, State, Store, Var, deeper};

/// The values from `low` to `high`, both included. There may be none.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Span {
    low: Expectation,
    high: Expectation,
}

struct Summation<'a> {
    store: &'a mut Store,
    var: Var,
    known: Memo<(Expectation, Span)>,
}

impl Summation<'_> {
    fn sum(&mut self, node: Expectation, span: Span) -> Result<Option<Expectation>> {
        if node == Expectation::ZERO {
            return Ok(Some(node));
        }
        if let Some(&known) = self.known.get(&(node, span)) {
            return Ok(Some(known));
        }
        self.store.spend(1)?;
        let sum = deeper(|| match self.store.subject_of(node) {
            Some(subject) if self.store.mentions(self.store.subjects[subject].form, self.var) => {
                self.by_intervals(node, subject, span)
            }
            Some(subject) => self.under_test(node, subject, span),
            None => self.of_polynomial(node, span),
        })?;
        self.known.extend(sum.map(|sum| ((node, span), sum)));
        Ok(sum)
    }

    /// A test on other variables stays as it is.
    fn under_test(
        &mut self,
        node: Expectation,
        subject: Subject,
        span: Span,
    ) -> Result<Option<Expectation>> {
        let mut edges = Edges::new();
        for edge in self.store.edges(node).to_vec() {
            let Some(child) = self.sum(edge.child, span)? else { return Ok(None) };
            edges.push(Edge { child, ..edge });
        }
        self.store.join(subject, edges).map(Some)
    }

    /// Each outcome of a test on the variable takes a part of the span.
    fn by_intervals(
        &mut self,
        node: Expectation,
        subject: Subject,
        span: Span,
    ) -> Result<Option<Expectation>> {
        let form = self.store.subjects[subject].form;
        let (variable, rest) = (self.store.variable(self.var)?, self.at(form, 0)?);
        let term = self.store.sub(form, rest)?;
        let rises = term == variable;
        if !self.store.subjects[subject].is_integer || !rises && term != self.store.neg(variable)? {
            return Ok(None);
        }
        let (mut parts, mut least) = (Vec::new(), None);
        for edge in self.store.edges(node).to_vec() {
            // Cuts on a whole subject are whole and inclusive.
            let greatest = self.store.cuts.threshold(edge.upto).map(|end| end.value);
            let next = greatest.as_ref().map(|end| end + &Number::ONE);
            let mut part = span;
            for (end, is_least) in [(std::mem::replace(&mut least, next), true), (greatest, false)]
            {
                let Some(end) = end.map(|end| self.store.constant(end)) else { continue };
                let value =
                    if rises { self.store.sub(end, rest)? } else { self.store.sub(rest, end)? };
                if is_least == rises {
                    part.low = self.store.max(part.low, value)?;
                } else {
                    part.high = self.store.min(part.high, value)?;
                }
            }
            if self.store.at_most(part.low, part.high)? != Expectation::ZERO {
                let Some(sum) = self.sum(edge.child, part)? else { return Ok(None) };
                parts.push(sum);
            }
        }
        self.store.sum(parts).map(Some)
    }

    /// By Newton's series, p(x) is the sum over j of `d_j * C(x, j)`, where d_j is its j-th difference
    /// at 0. And the sum of `C(x, j)` over the span is `C(high + 1, j + 1) - C(low, j + 1)`.
    fn of_polynomial(&mut self, leaf: Expectation, span: Span) -> Result<Option<Expectation>> {
        let is_opaque = tested_variables(self.store, leaf).contains(&self.var);
        let degree = degree_in(self.store, leaf, &|var| var == self.var).filter(|_| !is_opaque);
        let Some(degree) = degree.map(i64::from) else { return Ok(None) };
        let mut differences = (0..=degree).map(|x| self.at(leaf, x)).collect::<Result<Vec<_>>>()?;
        let (store, mut terms) = (&mut *self.store, Vec::new());
        let ends = [store.add(span.high, Expectation::ONE)?, span.low];
        let mut binomials = [Expectation::ONE; 2];
        for j in 0..=degree {
            let (offset, share) =
                (store.constant(j.into()), store.constant(Number::fraction(1, j + 1)));
            for (binomial, end) in binomials.iter_mut().zip(ends) {
                let factor = store.sub(end, offset)?;
                let factor = store.mul(share, factor)?;
                *binomial = store.mul(*binomial, factor)?;
            }
            terms.push([differences[0], store.sub(binomials[0], binomials[1])?]);
            differences = differences
                .windows(2)
                .map(|pair| store.sub(pair[1], pair[0]))
                .collect::<Result<_>>()?;
        }
        let (has_values, sum) = (store.at_most(span.low, span.high)?, store.dot(&terms)?);
        store.mul(has_values, sum).map(Some)
    }

    /// A polynomial at one value of the variable. That may lie outside its domain, since a
    /// polynomial rests on no test.
    fn at(&mut self, polynomial: Expectation, value: i64) -> Result<Expectation> {
        self.store.fix(polynomial, &[self.var], &State::from_iter([(self.var, value.into())]))
    }
}

/// The sum of `expectation` over the values of the integer `var` from `low` to `high`. `None`
/// unless each test has `var` with the factor 1 or -1, and each leaf is a polynomial in it.
pub fn sum_over(
    store: &mut Store,
    expectation: Expectation,
    var: Var,
    [low, high]: [Number; 2],
) -> Result<Option<Expectation>> {
    let span = Span { low: store.constant(low), high: store.constant(high) };
    Summation { store, var, known: Memo::default() }.sum(expectation, span)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Domain, Limits};

    #[test]
    fn a_closed_form_is_the_sum_of_its_cases() -> Result<()> {
        let store = &mut Store::new(Limits::default());
        let domain = || Domain::integers(Some((-3).into()), Some(6.into()));
        let vars =
            [("a", 0), ("x", 1), ("b", 2)].map(|(name, rank)| store.declare(name, domain(), rank));
        let (a, x, b) =
            (store.variable(vars[0])?, store.variable(vars[1])?, store.variable(vars[2])?);
        let (above, below, cube) = (store.less(a, x)?, store.at_most(x, b)?, store.pow(x, 3)?);
        let (between, product) = (store.mul(above, below)?, store.mul(a, x)?);
        let summand = store.ite(between, cube, product)?;
        let sum = super::sum_over(store, summand, vars[1], [(-2).into(), 4.into()])?.unwrap();
        for (a, b) in (-3..=6).flat_map(|a| (-3..=6).map(move |b| (a, b))) {
            let expected: i64 =
                (-2..=4).map(|x| if a < x && x <= b { x * x * x } else { a * x }).sum();
            let state = State::from_iter([(vars[0], a.into()), (vars[2], b.into())]);
            assert_eq!(store.evaluate(sum, &state), Some(expected.into()));
        }
        let square = store.mul(x, x)?;
        let curved = store.less(square, b)?;
        assert_eq!(super::sum_over(store, curved, vars[1], [0.into(), 4.into()])?, None);
        Ok(())
    }
}
