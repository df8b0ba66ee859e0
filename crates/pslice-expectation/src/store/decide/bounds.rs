//! Interval reasoning: what constraints say about each variable alone.

use pslice_number::Number;

use super::Constraint;
use crate::interval::Interval;
use crate::store::Memo;
use crate::store::atom::{monomial_range, polynomial_range};
use crate::{Atom, AtomKind, Expectation, Result, Store, Var, deeper};

/// Ranges for some variables, tighter than their domains.
#[derive(Clone, Default)]
pub(crate) struct Bounds(Memo<Var, Interval>);

/// Computes ranges under some bounds.
pub(super) struct Ranges<'a> {
    store: &'a Store,
    bounds: &'a Bounds,
    known: Memo<Expectation, Interval>,
}

impl Bounds {
    pub fn of<'a>(&'a self, store: &'a Store, var: Var) -> &'a Interval {
        self.0.get(&var).unwrap_or(&store.domain(var).range)
    }

    /// Narrows `var` to `limit`, and tells whether that changed anything.
    pub fn restrict(&mut self, store: &Store, var: Var, limit: &Interval) -> bool {
        let narrowed = self.of(store, var).intersect(limit);
        let narrowed = if store.domain(var).is_integer { narrowed.whole() } else { narrowed };
        let changed = narrowed != *self.of(store, var);
        self.0.insert(var, narrowed);
        changed
    }

    pub(super) fn ranges<'a>(&'a self, store: &'a Store) -> Ranges<'a> {
        Ranges { store, bounds: self, known: Memo::default() }
    }

    /// Narrows the bounds by `constraints`. False if no state is left.
    pub fn narrow(&mut self, store: &mut Store, constraints: &[Constraint]) -> Result<bool> {
        for _ in 0..store.tuning().narrowing_rounds {
            let mut changed = false;
            for constraint in constraints {
                let mut ranges = self.ranges(store);
                let (limits, visited) = (ranges.consequences(constraint), ranges.known.len());
                store.spend(2 * constraint.polynomial.terms().len() + visited)?;
                let Some(limits) = limits else { return Ok(false) };
                for (var, limit) in limits {
                    changed |= self.restrict(store, var, &limit);
                    if self.of(store, var).is_empty() {
                        return Ok(false);
                    }
                }
            }
            if !changed {
                break;
            }
        }
        Ok(true)
    }
}

impl Ranges<'_> {
    /// The limits that `constraint` sets on its linear variables. `None` if it cannot hold.
    ///
    /// The terms add up to at most 0. So each is at most minus the least that the others can be.
    fn consequences(&mut self, constraint: &Constraint) -> Option<Vec<(Var, Interval)>> {
        let store = self.store;
        let terms = || constraint.polynomial.terms();
        let lows: Vec<_> = terms()
            .map(|(monomial, coefficient)| self.monomial(monomial).scale(coefficient).low)
            .collect();
        let least: Number = lows.iter().flatten().sum();
        let unbounded = lows.iter().filter(|low| low.is_none()).count();
        if unbounded == 0 && !constraint.admits(&least) {
            return None;
        }
        let limit = |monomial: &[(Atom, u32)], coefficient: &Number, low: &Option<Number>| {
            let &[(atom, 1)] = monomial else { return None };
            let &AtomKind::Variable(var) = store.atom(atom) else { return None };
            // The others have a least sum only if none of them is unbounded below.
            let others = match (low, unbounded) {
                (Some(low), 0) => &least - low,
                (None, 1) => least.clone(),
                _ => return None,
            };
            let mut high = &-&others / &coefficient.abs();
            if constraint.strict && store.domain(var).is_integer {
                high = &high.ceil() - &Number::ONE;
            }
            // `high` bounds the variable times the sign of its coefficient.
            let sign = if coefficient.is_negative() { Number::MINUS_ONE } else { Number::ONE };
            Some((var, Interval { low: None, high: Some(high) }.scale(&sign)))
        };
        Some(
            terms()
                .zip(&lows)
                .filter_map(|((monomial, coefficient), low)| limit(monomial, coefficient, low))
                .collect(),
        )
    }

    pub fn atom(&mut self, atom: Atom) -> Interval {
        let store = self.store;
        match store.atom(atom) {
            AtomKind::Variable(var) => self.bounds.of(store, *var).clone(),
            kind => deeper(|| store.operation_range(kind, &mut |operand| self.diagram(operand))),
        }
    }

    pub fn monomial(&mut self, monomial: &[(Atom, u32)]) -> Interval {
        monomial_range(monomial, &mut |atom| self.atom(atom))
    }

    pub fn diagram(&mut self, diagram: Expectation) -> Interval {
        if let Some(known) = self.known.get(&diagram) {
            return known.clone();
        }
        let store = self.store;
        let range = match store.subject_of(diagram) {
            None => polynomial_range(&store.polynomial(diagram), &mut |atom| self.atom(atom)),
            Some(subject) => {
                // Only the edges whose intervals meet the subject's range can be taken.
                let tested = self.diagram(store.subjects[subject].form);
                let edges = store.edges(diagram);
                let place = |end: &Option<Number>| {
                    end.as_ref().map(|end| {
                        edges.partition_point(|edge| !store.cuts.admits(edge.upto, end, None))
                    })
                };
                let first = place(&tested.low).unwrap_or(0);
                let last = place(&tested.high).unwrap_or(edges.len() - 1).max(first);
                let children =
                    edges[first..=last].iter().map(|edge| deeper(|| self.diagram(edge.child)));
                children.reduce(|a, b| a.hull(&b)).unwrap_or_default()
            }
        };
        self.known.insert(diagram, range.clone());
        range
    }
}
