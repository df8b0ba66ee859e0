//! Sums of products that are left unevaluated until their diagram is needed.

use pslice_number::Number;
use smallvec::{SmallVec, smallvec};

use crate::{Expectation, Result, Store};

/// A sum of `weight * value` terms.
///
/// A nest of branches and choices is one mixture, with small weights and a few large values. Each
/// large value is then traversed once for the whole nest, and not once for each arm.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mixture(pub(crate) SmallVec<[[Expectation; 2]; 2]>);

impl From<Expectation> for Mixture {
    fn from(value: Expectation) -> Mixture {
        Mixture(smallvec![[Expectation::ONE, value]])
    }
}

impl Mixture {
    /// The weights and the values.
    pub fn parts(&self) -> impl Iterator<Item = Expectation> {
        self.0.as_flattened().iter().copied()
    }
}

impl Store {
    /// The sum of `weight * mixture` over `arms`.
    pub fn mix(&mut self, arms: &[(Expectation, Mixture)]) -> Result<Mixture> {
        let mut products = Vec::new();
        for (outer, arm) in arms.iter().filter(|(weight, _)| *weight != Expectation::ZERO) {
            let nonzero = arm.0.iter().filter(|term| term[1] != Expectation::ZERO);
            products.extend(nonzero.map(|&[inner, value]| (value, [*outer, inner])));
        }
        self.spend(1 + products.len())?;
        products.sort_by_key(|(value, _)| *value);
        let mut mixture = Mixture(SmallVec::new());
        for alike in products.chunk_by(|a, b| a.0 == b.0) {
            let weights: SmallVec<[_; 4]> = alike.iter().map(|(_, weight)| *weight).collect();
            mixture.0.push([self.total(&weights)?, alike[0].0]);
        }
        let is_long = mixture.0.len() > self.tuning().mixture_terms;
        if is_long { Ok(self.collapse(&mixture)?.into()) } else { Ok(mixture) }
    }

    /// The diagram of a mixture.
    pub fn collapse(&mut self, mixture: &Mixture) -> Result<Expectation> {
        if let [[Expectation::ONE, only]] = mixture.0[..] {
            return Ok(only);
        }
        // Tests on single variables cannot multiply beyond the number of states. Other tests can.
        if mixture.parts().any(|part| self.node(part).has_compound_test) {
            self.total_or_shared(&mixture.0)
        } else {
            self.total(&mixture.0)
        }
    }

    /// The sum of any number of expectations.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Expectation>) -> Result<Expectation> {
        let terms: Vec<_> = terms.into_iter().map(|term| [Expectation::ONE, term]).collect();
        self.total_or_shared(&terms)
    }

    /// The average of some expectations.
    pub fn mean(&mut self, values: &[Expectation]) -> Result<Mixture> {
        let share = self.constant(Number::fraction(1, values.len()));
        self.mix(&values.iter().map(|&value| (share, value.into())).collect::<Vec<_>>())
    }

    fn total(&mut self, terms: &[[Expectation; 2]]) -> Result<Expectation> {
        let at_once = self.tuning().mixture_terms;
        if terms.len() <= at_once {
            return self.dot(terms);
        }
        let mut parts = Vec::new();
        for chunk in terms.chunks((at_once / 8).max(2)) {
            parts.push([Expectation::ONE, self.dot(chunk)?]);
        }
        self.total(&parts)
    }

    /// The way out of the normal form: a sum that blows up stays a sum of shared diagrams.
    fn total_or_shared(&mut self, terms: &[[Expectation; 2]]) -> Result<Expectation> {
        let patience =
            self.tuning().sum_steps + self.tuning().sum_steps_per_term * terms.len() as u64;
        if let Some(sum) = Store::within(self, patience, |store| store.total(terms))? {
            return Ok(sum);
        }
        // A large table takes long to add without blowing up.
        let nodes = terms.iter().flat_map(|&[_, value]| self.nodes_of(value));
        let size: usize = nodes.map(|node| self.edges(node).len()).sum();
        let longer = self.tuning().sum_steps_per_edge * size as u64;
        if longer > 2 * patience
            && let Some(sum) = Store::within(self, longer, |store| store.total(terms))?
        {
            return Ok(sum);
        }
        tracing::debug!(terms = terms.len(), "a sum blows up, and is kept as a sum");
        let mut leaves = Vec::new();
        for &[weight, value] in terms {
            leaves.push([self.shared(weight)?, self.shared(value)?]);
        }
        self.dot(&leaves)
    }
}
