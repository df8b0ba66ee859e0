//! Eliminates variables by taking the least value over them.
//!
//! A piecewise linear function is least at the edge of a piece, so it is enough to try each point
//! at which some test changes its answer, from both sides, and the two infinities.

use pslice_number::Number;

use crate::arena::Edge;
use crate::store::Memo;
use crate::store::diagram::Edges;
use crate::{AtomKind, Domain, Expectation, Polynomial, Result, Store, Threshold, Var, deeper};

/// The least value of an expectation over some variables.
#[derive(Clone, Copy, Debug)]
pub struct Infimum {
    /// The least value, or a lower bound on it.
    pub value: Expectation,
    /// Whether it is the least value itself.
    pub is_exact: bool,
}

/// Where to try the variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Probe {
    At(Expectation),
    /// Just above a point, or just below.
    Beside(Expectation, bool),
    /// Far above, or far below.
    Far(bool),
    /// Anywhere: every outcome of a test on the variable is taken to be possible.
    Anywhere,
}

/// A value that counts only where its condition holds. Elsewhere it is 0.
#[derive(Clone, Copy)]
struct Partial {
    exists: Expectation,
    value: Expectation,
}

struct Elimination {
    var: Var,
    /// What stands for a value with no lower bound.
    bottom: Expectation,
}

impl Store {
    /// The least value of `value` over all values of `variables` for which `allowed` holds, and 0
    /// where there are none.
    ///
    /// Where there is no least value the result is `-huge`. It is then exact in the limit, so a
    /// claim about it must hold for every value of `huge`.
    pub fn infimum(
        &mut self,
        value: Expectation,
        allowed: Expectation,
        variables: &[Var],
        huge: Var,
    ) -> Result<Infimum> {
        let huge = self.variable(huge)?;
        let bottom = self.neg(huge)?;
        let mut least = Partial { exists: allowed, value: self.mul(allowed, value)? };
        let mut is_exact = true;
        for &var in variables {
            if self.mentions(least.value, var) || self.mentions(least.exists, var) {
                let elimination = Elimination { var, bottom };
                let probes = elimination.probes(self, least)?;
                is_exact &= probes != [Probe::Anywhere];
                least = elimination.least_over(self, least, &probes)?;
            }
        }
        Ok(Infimum { value: least.value, is_exact })
    }

    fn lesser(&mut self, a: Partial, b: Partial) -> Result<Partial> {
        let both = self.min(a.value, b.value)?;
        let with_a = self.ite(b.exists, both, a.value)?;
        Ok(Partial {
            exists: self.max(a.exists, b.exists)?,
            value: self.ite(a.exists, with_a, b.value)?,
        })
    }
}

impl Elimination {
    /// The variable's coefficient and the other terms, if it occurs only linearly.
    fn isolate(&self, store: &Store, leaf: Expectation) -> Option<(Number, Polynomial)> {
        let polynomial = store.polynomial(leaf);
        let variable = AtomKind::Variable(self.var);
        let is_it =
            |monomial: &[_]| matches!(monomial, &[(atom, 1)] if *store.atom(atom) == variable);
        let rest = polynomial.filtered(|monomial, _| !is_it(monomial));
        let hides_it = |atom| match store.atom(atom) {
            AtomKind::Variable(other) => *other == self.var,
            kind => kind.operands().any(|operand| store.mentions(operand, self.var)),
        };
        let slope = polynomial
            .terms()
            .find(|(monomial, _)| is_it(monomial))
            .map_or(Number::ZERO, |term| term.1.clone());
        let is_linear = !rest.atoms().any(hides_it);
        is_linear.then_some((slope, rest))
    }

    /// The places that are enough to try, or else [`Probe::Anywhere`].
    fn probes(&self, store: &mut Store, target: Partial) -> Result<Vec<Probe>> {
        let mut values = store.domain(self.var).values(store.tuning().tried_domain);
        if values.is_none() {
            if let Some(boundaries) = self.boundaries(store, target)? {
                return self.around(store, boundaries);
            }
            values = self.allowed_values(store, target.exists)?;
        }
        let Some(values) = values else {
            tracing::debug!(variable = store.name(self.var), "a least value is only bounded");
            return Ok(vec![Probe::Anywhere]);
        };
        Ok(values.into_iter().map(|value| Probe::At(store.constant(value))).collect())
    }

    /// Every value of the variable for which `allowed` can hold, if they are few.
    fn allowed_values(
        &self,
        store: &mut Store,
        allowed: Expectation,
    ) -> Result<Option<Vec<Number>>> {
        let limit = store.tuning().tried_domain_if_not_linear;
        let Some(ranges) = store.finite_ranges(allowed, self.var)? else { return Ok(None) };
        let mut values = Vec::new();
        for (low, high) in ranges {
            let range = Domain::integers(Some(low), Some(high));
            let Some(more) = range.values(limit - values.len()) else { return Ok(None) };
            values.extend(more);
        }
        Ok(Some(values))
    }

    /// The values of the variable at which some test changes its answer, if all is linear in it.
    fn boundaries(&self, store: &mut Store, target: Partial) -> Result<Option<Vec<Expectation>>> {
        let mut boundaries = Vec::new();
        for node in [store.nodes_of(target.exists), store.nodes_of(target.value)].concat() {
            let tested =
                store.subject_of(node).map_or(node, |subject| store.subjects[subject].form);
            let Some((slope, rest)) = self.isolate(store, tested) else { return Ok(None) };
            for index in store.edge_range(node).filter(|_| !slope.is_zero()) {
                if let Some(threshold) = store.cuts.threshold(store.edge(index).upto) {
                    boundaries.push(store.leaf(
                        rest.negated().shifted(threshold.value).scaled(&slope.reciprocal()),
                    )?);
                }
            }
        }
        Ok(Some(boundaries))
    }

    fn around(&self, store: &mut Store, boundaries: Vec<Expectation>) -> Result<Vec<Probe>> {
        let domain = store.domain(self.var).clone();
        let mut probes = Vec::new();
        for (end, above) in [(domain.low(), false), (domain.high(), true)] {
            probes
                .push(end.map_or(Probe::Far(above), |end| Probe::At(store.constant(end.clone()))));
        }
        for boundary in boundaries {
            if !domain.is_integer {
                probes.extend([
                    Probe::At(boundary),
                    Probe::Beside(boundary, false),
                    Probe::Beside(boundary, true),
                ]);
                continue;
            }
            let floor = store.quotient(boundary, Expectation::ONE)?;
            probes.extend(
                [store.sub(floor, Expectation::ONE)?, floor, store.add(floor, Expectation::ONE)?]
                    .map(Probe::At),
            );
        }
        probes.sort();
        probes.dedup();
        Ok(probes)
    }

    fn least_over(&self, store: &mut Store, target: Partial, probes: &[Probe]) -> Result<Partial> {
        if probes == [Probe::Anywhere] {
            // Nothing is known about the allowed values, so the bound has to cover the others' 0
            // too.
            let value = self.probe(store, target.value, Probe::Anywhere, &mut Memo::default())?;
            return Ok(Partial { exists: Expectation::ONE, value });
        }
        let mut least = Partial { exists: Expectation::ZERO, value: Expectation::ZERO };
        for &probe in probes {
            let mut exists = self.probe(store, target.exists, probe, &mut Memo::default())?;
            if let Probe::At(point) | Probe::Beside(point, _) = probe {
                let range = store.domain(self.var).range.clone();
                let [low, high] =
                    [range.low, range.high].map(|end| end.map_or(point, |end| store.constant(end)));
                let fits = store.between(low, point, high)?;
                exists = store.mul(exists, fits)?;
            }
            let value = self.probe(store, target.value, probe, &mut Memo::default())?;
            let mut value = store.mul(exists, value)?;
            if let Probe::Far(_) = probe {
                // A piece that rises for ever is least at its other end.
                let rises = store.map_leaves(value, |store, leaf| self.is_top(store, leaf))?;
                let stays = store.not(rises)?;
                (exists, value) = (store.mul(stays, exists)?, store.mul(stays, value)?);
            }
            least = store.lesser(least, Partial { exists, value })?;
        }
        Ok(least)
    }

    /// Whether a leaf from a far probe still has the variable, which marks it as rising.
    fn is_top(&self, store: &Store, leaf: Expectation) -> Result<Expectation> {
        Ok(if store.mentions(leaf, self.var) { Expectation::ONE } else { Expectation::ZERO })
    }

    fn probe(
        &self,
        store: &mut Store,
        node: Expectation,
        probe: Probe,
        memo: &mut Memo<Expectation>,
    ) -> Result<Expectation> {
        if let Probe::At(point) = probe {
            let substitution = store.substitution(vec![(self.var, point)]);
            return store.substitute(node, substitution);
        }
        if let Some(&known) = memo.get(&node) {
            return Ok(known);
        }
        let Some(subject) = store.subject_of(node) else {
            return self.probe_leaf(store, node, probe);
        };
        let mut edges = Edges::new();
        for index in store.edge_range(node) {
            let Edge { upto, child } = store.edge(index);
            edges.push(Edge { upto, child: deeper(|| self.probe(store, child, probe, memo))? });
        }
        let (first, last) = (edges[0].child, edges[edges.len() - 1].child);
        let result = match (self.isolate(store, store.subjects[subject].form), probe) {
            (Some((slope, _)), _) if slope.is_zero() => store.join(subject, edges)?,
            (Some((slope, _)), Probe::Far(above)) => {
                if slope.is_positive() == above {
                    last
                } else {
                    first
                }
            }
            (Some((slope, rest)), Probe::Beside(point, above)) => {
                let inclusive = slope.is_positive() != above;
                let nudged = |edge: &Edge| {
                    Some((Threshold { inclusive, ..store.cuts.threshold(edge.upto)? }, edge.child))
                };
                let cases = edges.iter().filter_map(nudged).collect();
                store.select(&store.polynomial(point).scaled(&slope).plus(&rest), cases, last)?
            }
            _ => edges.iter().try_fold(first, |least, edge| store.min(least, edge.child))?,
        };
        memo.insert(node, result);
        Ok(result)
    }

    fn probe_leaf(
        &self,
        store: &mut Store,
        leaf: Expectation,
        probe: Probe,
    ) -> Result<Expectation> {
        match (self.isolate(store, leaf), probe) {
            (Some((slope, _)), _) if slope.is_zero() => Ok(leaf),
            (Some((slope, _)), Probe::Far(above)) => {
                Ok(if slope.is_positive() == above { leaf } else { self.bottom })
            }
            (_, Probe::Beside(point, _)) => {
                self.probe(store, leaf, Probe::At(point), &mut Memo::default())
            }
            _ => Ok(store.bounds(leaf).0.map_or(self.bottom, |low| store.constant(low))),
        }
    }
}
