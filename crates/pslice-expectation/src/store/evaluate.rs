//! The exact value of an expectation in one state.

use pslice_number::{Accumulator, Number};

use crate::arena::Shape;
use crate::cut::Cut;
use crate::store::Memo;
use crate::{Atom, AtomKind, Expectation, Mixture, Polynomial, State, Store, Var, deeper};

struct Evaluator<'a> {
    store: &'a Store,
    lookup: &'a dyn Fn(Var) -> Option<Number>,
    operations: Memo<Atom, Number>,
}
impl Store {
    /// The value of `var` in `state`.
    pub fn value_in(&self, state: &State, var: Var) -> Number {
        state.get(var).cloned().unwrap_or_else(|| self.domain(var).default_value())
    }

    /// The value of `expectation` in `state`. `None` if it is too large to write down.
    pub fn evaluate(&self, expectation: Expectation, state: &State) -> Option<Number> {
        self.evaluate_with(expectation, &|var| Some(self.value_in(state, var)))
    }

    /// The value of `mixture` in `state`. `None` if it is too large to write down.
    pub fn evaluate_mixture(&self, mixture: &Mixture, state: &State) -> Option<Number> {
        // A lone value is in lowest terms already, and finding that out again is costly.
        if let [[Expectation::ONE, only]] = mixture.0[..] {
            return self.evaluate(only, state);
        }
        let mut sum = Accumulator::default();
        for &[weight, value] in &mixture.0 {
            let weight = self.evaluate(weight, state)?;
            if !weight.is_zero() {
                sum.add_product(&weight, &self.evaluate(value, state)?);
            }
        }
        Some(sum.finish())
    }

    /// The value of `expectation`. `None` if it is too large, or needs a value that `lookup` lacks.
    pub fn evaluate_with(
        &self,
        expectation: Expectation,
        lookup: &dyn Fn(Var) -> Option<Number>,
    ) -> Option<Number> {
        Evaluator { store: self, lookup, operations: Memo::default() }.diagram(expectation)
    }

    /// A rough average of `expectation`, with all outcomes of each test taken as equally likely.
    /// Only for guessing.
    pub fn rough_mean(&self, expectation: Expectation) -> f64 {
        fn mean(store: &Store, node: Expectation, memo: &mut Memo<Expectation, f64>) -> f64 {
            if let Some(&known) = memo.get(&node) {
                return known;
            }
            let average = match store.edges(node) {
                [] => store.evaluate(node, &State::default()).map_or(0.0, |value| value.to_f64()),
                edges => {
                    edges.iter().map(|edge| deeper(|| mean(store, edge.child, memo))).sum::<f64>()
                        / edges.len() as f64
                }
            };
            *memo.entry(node).or_insert(average)
        }
        mean(self, expectation, &mut Memo::default())
    }

    pub(crate) fn evaluate_polynomial(
        &self,
        polynomial: &Polynomial,
        state: &State,
    ) -> Option<Number> {
        let lookup = &|var| Some(self.value_in(state, var));
        Evaluator { store: self, lookup, operations: Memo::default() }.polynomial(polynomial)
    }

    pub(crate) fn evaluate_operation(&self, kind: &AtomKind, state: &State) -> Option<Number> {
        let lookup = &|var| Some(self.value_in(state, var));
        Evaluator { store: self, lookup, operations: Memo::default() }.operation(kind)
    }

    /// The child that a node takes when its subject has `value`.
    pub(crate) fn follow(&self, node: Expectation, value: &Number) -> Expectation {
        let (edges, inline) = (self.edges(node), Cut::inline(value));
        edges[edges.partition_point(|edge| !self.cuts.admits(edge.upto, value, inline))].child
    }
}

impl Evaluator<'_> {
    fn diagram(&mut self, mut id: Expectation) -> Option<Number> {
        let store = self.store;
        while let Shape::Split { subject, .. } = store.node(id).shape {
            let value = match store.subjects[subject].variable {
                Some(var) => (self.lookup)(var)?,
                None => self.diagram(store.subjects[subject].form)?,
            };
            id = store.follow(id, &value);
        }
        store.as_constant(id).cloned().or_else(|| self.polynomial(&store.polynomial(id)))
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> Option<Number> {
        if let Some(sum) = self.store.whole_sum(polynomial, &|var| (self.lookup)(var)?.to_i64()) {
            return Some(sum.into());
        }
        let mut sum = Accumulator::default();
        for (monomial, coefficient) in polynomial.terms() {
            let mut product = Number::ONE;
            for &(atom, degree) in monomial {
                let value = self.atom(atom)?;
                let factor =
                    if degree == 1 { value } else { value.pow(&i64::from(degree).into())? };
                product = Some(&product * &factor).filter(|product| !product.is_huge())?;
            }
            sum.add_product(coefficient, &product);
        }
        Some(sum.finish())
    }

    fn atom(&mut self, atom: Atom) -> Option<Number> {
        let kind = self.store.atom(atom);
        if let AtomKind::Variable(var) = kind {
            return (self.lookup)(*var);
        }
        if let Some(known) = self.operations.get(&atom) {
            return Some(known.clone());
        }
        let value = deeper(|| self.operation(kind))?;
        self.operations.insert(atom, value.clone());
        Some(value)
    }

    fn operation(&mut self, kind: &AtomKind) -> Option<Number> {
        Some(match *kind {
            AtomKind::Variable(var) => (self.lookup)(var)?,
            AtomKind::Quotient(a, b) => self.diagram(a)?.div_euclid(&self.diagram(b)?),
            AtomKind::Remainder(a, b) => self.diagram(a)?.rem_euclid(&self.diagram(b)?),
            AtomKind::Reciprocal(a) => self.diagram(a)?.reciprocal(),
            AtomKind::Power(ref base, exponent) => base.pow(&self.diagram(exponent)?.floor())?,
            AtomKind::Shared(diagram) => self.diagram(diagram)?,
        })
    }
}
