//! Arithmetic, comparisons and connectives. All that is linear goes through one sum of products.

use pslice_number::{Accumulator, Number};
use smallvec::SmallVec;

use crate::arena::Edge;
use crate::store::Memo;
use crate::store::diagram::{Cases, Edges};
use crate::{
    AtomKind, Expectation, Interrupt, Polynomial, Result, Store, Threshold, Var, deeper, footprint,
};

/// `[weight, value]` pairs.
pub(crate) type Terms = SmallVec<[[Expectation; 2]; 4]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Less,
    AtMost,
    Equal,
    Min,
    Max,
    Quotient,
    Remainder,
    Reciprocal,
    Exponential,
}

/// Results that would be costly to compute again. Emptying it changes no answer.
#[derive(Default)]
pub(crate) struct Cache {
    /// Sums that callers asked for, kept because the same label is often asked for again.
    sums: Memo<Terms>,
    /// Sums met on the way, dropped now and then.
    partial_sums: Memo<Terms>,
    operations: Memo<(Operation, Expectation, Expectation)>,
    /// The terms in the keys of `sums`.
    sum_terms: usize,
    /// The terms in the keys of `partial_sums`.
    partial_sum_terms: usize,
}

impl Cache {
    pub fn bytes(&self) -> usize {
        footprint::of_map(&self.sums)
            + footprint::of_map(&self.partial_sums)
            + footprint::of_map(&self.operations)
            + size_of::<[Expectation; 2]>() * (self.sum_terms + self.partial_sum_terms)
    }
}

impl Store {
    /// The value of a numeric variable.
    pub fn variable(&mut self, var: Var) -> Result<Expectation> {
        let atom = self.intern(AtomKind::Variable(var));
        self.leaf(Polynomial::atom(atom))
    }

    /// `a + b`.
    pub fn add(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.dot(&[[Expectation::ONE, a], [Expectation::ONE, b]])
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.dot(&[[Expectation::ONE, a], [Expectation::MINUS_ONE, b]])
    }

    /// `-a`.
    pub fn neg(&mut self, a: Expectation) -> Result<Expectation> {
        self.mul(Expectation::MINUS_ONE, a)
    }

    /// `a * b`, which is "and" for conditions.
    pub fn mul(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.dot(&[[a, b]])
    }

    /// `1 - a`, which is "not" for conditions.
    pub fn not(&mut self, a: Expectation) -> Result<Expectation> {
        self.sub(Expectation::ONE, a)
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn ite(
        &mut self,
        condition: Expectation,
        then: Expectation,
        otherwise: Expectation,
    ) -> Result<Expectation> {
        if then == otherwise || condition == Expectation::ONE {
            return Ok(then);
        }
        let opposite =
            if otherwise == Expectation::ZERO { otherwise } else { self.not(condition)? };
        self.dot(&[[condition, then], [opposite, otherwise]])
    }

    /// `a ^ degree`.
    pub fn pow(&mut self, a: Expectation, degree: u32) -> Result<Expectation> {
        if degree == 0 {
            return Ok(Expectation::ONE);
        }
        let half = self.pow(a, degree / 2)?;
        let even = self.mul(half, half)?;
        if degree % 2 == 1 { self.mul(even, a) } else { Ok(even) }
    }

    /// `base ^ exponent`, for a positive base and a whole exponent.
    pub fn exp(&mut self, base: Number, exponent: Expectation) -> Result<Expectation> {
        let base = self.constant(base);
        self.apply(Operation::Exponential, base, exponent)
    }

    /// `a / b`, or 0 where `b` is 0.
    pub fn div(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        let reciprocal = self.apply(Operation::Reciprocal, Expectation::ONE, b)?;
        self.mul(a, reciprocal)
    }

    /// `a div b`, or 0 where `b` is 0.
    pub fn quotient(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.apply(Operation::Quotient, a, b)
    }

    /// `a % b`, or `a` where `b` is 0.
    pub fn remainder(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.apply(Operation::Remainder, a, b)
    }

    /// The lesser of the two in each state.
    pub fn min(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        if a == b { Ok(a) } else { self.apply(Operation::Min, a, b) }
    }

    /// The greater of the two in each state, which is "or" for conditions.
    pub fn max(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        if a == b { Ok(a) } else { self.apply(Operation::Max, a, b) }
    }

    /// `[a < b]`.
    pub fn less(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.apply(Operation::Less, a, b)
    }

    /// `[a <= b]`.
    pub fn at_most(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.apply(Operation::AtMost, a, b)
    }

    /// `[a = b]`.
    pub fn equal(&mut self, a: Expectation, b: Expectation) -> Result<Expectation> {
        self.apply(Operation::Equal, a, b)
    }

    /// `[a > 0]`.
    pub fn positive(&mut self, a: Expectation) -> Result<Expectation> {
        self.less(Expectation::ZERO, a)
    }

    /// `[low <= a <= high]`.
    pub fn between(
        &mut self,
        low: Expectation,
        a: Expectation,
        high: Expectation,
    ) -> Result<Expectation> {
        let (above, below) = (self.at_most(low, a)?, self.at_most(a, high)?);
        self.mul(above, below)
    }

    fn apply(
        &mut self,
        operation: Operation,
        a: Expectation,
        b: Expectation,
    ) -> Result<Expectation> {
        if let Some(&known) = self.cache.operations.get(&(operation, a, b)) {
            return Ok(known);
        }
        let result = self.zip([a, b], &mut Memo::default(), &mut |store, [a, b]| {
            store.apply_to_leaves(operation, a, b)
        })?;
        self.cache.operations.insert((operation, a, b), result);
        Ok(result)
    }

    fn apply_to_leaves(
        &mut self,
        operation: Operation,
        a: Expectation,
        b: Expectation,
    ) -> Result<Expectation> {
        const YES: Expectation = Expectation::ONE;
        const NO: Expectation = Expectation::ZERO;
        let [if_less, if_equal, if_greater] = match operation {
            Operation::Less => [YES, NO, NO],
            Operation::AtMost => [YES, YES, NO],
            Operation::Equal => [NO, YES, NO],
            Operation::Min => [a, a, b],
            Operation::Max => [b, b, a],
            Operation::Quotient => return self.operation(AtomKind::Quotient(a, b)),
            Operation::Remainder => return self.operation(AtomKind::Remainder(a, b)),
            Operation::Reciprocal => return self.operation(AtomKind::Reciprocal(b)),
            Operation::Exponential => {
                return self.operation(AtomKind::Power(self.polynomial(a).constant_term(), b));
            }
        };
        if let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) {
            return Ok([if_less, if_equal, if_greater][(a.cmp(b) as isize + 1) as usize]);
        }
        let difference = self.polynomial(a).plus(&self.polynomial(b).negated());
        let zero = |inclusive| Threshold { value: Number::ZERO, inclusive };
        self.select(&difference, vec![(zero(false), if_less), (zero(true), if_equal)], if_greater)
    }

    /// The sum of `weight * value` over `terms`, in one pass over the diagrams.
    pub(crate) fn dot(&mut self, terms: &[[Expectation; 2]]) -> Result<Expectation> {
        let terms = self.simplified(terms)?;
        if let Some(sum) =
            self.immediate_sum(&terms)?.or_else(|| self.cache.sums.get(&terms).copied())
        {
            return Ok(sum);
        }
        if self.cache.partial_sums.len() > self.tuning().cached_partial_sums {
            self.cache.partial_sums = Memo::default();
            self.cache.partial_sum_terms = 0;
        }
        let sum = self.expand(&terms)?;
        self.cache.sum_terms += terms.len();
        self.cache.sums.insert(terms, sum);
        Ok(sum)
    }

    /// Drops the terms that are 0, and merges constant multiples of one value.
    pub(crate) fn simplified(&mut self, terms: &[[Expectation; 2]]) -> Result<Terms> {
        let is_constant = |id| self.node(id).bits == 0;
        let nonzero = terms.iter().filter(|term| !term.contains(&Expectation::ZERO));
        let weight_first = |&[a, b]: &[Expectation; 2]| {
            if is_constant(b) && !is_constant(a) { [b, a] } else { [a, b] }
        };
        let mut sorted: Terms = nonzero.map(weight_first).collect();
        sorted.sort_unstable_by_key(|&[weight, value]| (value, weight));
        if sorted.windows(2).all(|pair| pair[0][1] != pair[1][1] || is_constant(pair[0][1])) {
            return Ok(sorted);
        }
        let mut merged = Terms::new();
        for alike in sorted.chunk_by(|a, b| a[1] == b[1]) {
            match alike.iter().map(|term| self.as_constant(term[0])).sum::<Option<Number>>() {
                Some(weight) if weight.is_zero() => {}
                Some(weight) => merged.push([self.computed(weight)?, alike[0][1]]),
                None => merged.extend_from_slice(alike),
            }
        }
        Ok(merged)
    }

    /// The sum of terms that are all constants, not yet reduced.
    pub(crate) fn constant_sum(&self, terms: &[[Expectation; 2]]) -> Option<Accumulator> {
        if terms.as_flattened().iter().any(|&id| self.node(id).bits != 0) {
            return None;
        }
        let mut sum = Accumulator::default();
        for &[weight, value] in terms {
            sum.add_product(self.as_constant(weight)?, self.as_constant(value)?);
        }
        Some(sum)
    }

    /// The sum of terms that are all leaves.
    pub(crate) fn polynomial_sum(&mut self, terms: &[[Expectation; 2]]) -> Result<Polynomial> {
        let mut products = Vec::new();
        for &[weight, value] in terms {
            products.extend(
                self.product(&self.polynomial(weight), &self.polynomial(value))?.into_terms(),
            );
        }
        Ok(Polynomial::from_terms(products))
    }

    fn immediate_sum(&mut self, terms: &Terms) -> Result<Option<Expectation>> {
        match terms[..] {
            [] => Ok(Some(Expectation::ZERO)),
            [[Expectation::ONE, only] | [only, Expectation::ONE]] => Ok(Some(only)),
            _ => {
                let Some(sum) = self.constant_sum(terms).map(Accumulator::finish) else {
                    return Ok(None);
                };
                // A few terms are paid for with the sum, and so are short ones. Each other must be
                // brought to the common denominator, which is like reducing a part of the sum.
                let each = if sum.heap_bytes() == 0 { 0 } else { 1 + sum.cost() / 2 };
                self.spend(each * terms.len().saturating_sub(4))?;
                self.computed(sum).map(Some)
            }
        }
    }

    fn expand(&mut self, terms: &Terms) -> Result<Expectation> {
        let Some(mut cases) = Cases::of(self, terms.as_flattened()) else {
            let sum = self.polynomial_sum(terms)?;
            return self.leaf(sum);
        };
        let (mut narrowed, mut edges) = (terms.clone(), Edges::new());
        while let Some(upto) = cases.next(self, narrowed.as_flattened_mut()) {
            self.spend(1 + narrowed.len() / 2)?;
            let terms = self.simplified(&narrowed)?;
            let known = self
                .immediate_sum(&terms)?
                .or_else(|| self.cache.partial_sums.get(&terms).copied());
            let child = match known {
                Some(child) => child,
                None => deeper(|| {
                    let child = self.expand(&terms)?;
                    self.cache.partial_sum_terms += terms.len();
                    self.cache.partial_sums.insert(terms, child);
                    Ok::<_, Interrupt>(child)
                })?,
            };
            edges.push(Edge { upto, child });
        }
        self.join(cases.subject, edges)
    }
}

/// [`Store::div`], as a number wherever `a` is a constant multiple of `b`.
pub fn div_cancelling(store: &mut Store, a: Expectation, b: Expectation) -> Result<Expectation> {
    store.zip([a, b], &mut Memo::default(), &mut |store, [a, b]| {
        let [above, below] = [a, b].map(|leaf| store.polynomial(leaf));
        let ratio = &above.signed_content() / &below.signed_content();
        if below.is_constant() || *above != below.scaled(&ratio) {
            return store.div(a, b);
        }
        let (is_zero, ratio) = (store.equal(b, Expectation::ZERO)?, store.constant(ratio));
        store.ite(is_zero, Expectation::ZERO, ratio)
    })
}
