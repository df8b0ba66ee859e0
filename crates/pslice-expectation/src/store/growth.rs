//! How fast an expectation can grow with some of its variables.

use crate::{Atom, AtomKind, Expectation, Store, Var};

impl Store {
    fn atom_degree(&self, atom: Atom, chosen: &dyn Fn(Var) -> bool) -> Option<u32> {
        match self.atom(atom) {
            AtomKind::Variable(var) => Some(u32::from(chosen(*var))),
            _ if self.atoms[atom].range.width().is_some() => Some(0),
            kind => (!self.variables_of(kind.operands()).into_iter().any(chosen)).then_some(0),
        }
    }
}

/// The highest degree of a leaf in the `chosen` variables together, where an operation with a
/// bounded range counts as a constant. `None` if they stand under any other opaque operation.
pub fn degree_in(
    store: &Store,
    expectation: Expectation,
    chosen: &dyn Fn(Var) -> bool,
) -> Option<u32> {
    let mut highest = 0;
    for leaf in store.leaves(expectation) {
        for (monomial, _) in store.polynomial(leaf).terms() {
            let degrees = monomial
                .iter()
                .map(|&(atom, power)| Some(store.atom_degree(atom, chosen)? * power));
            highest = highest.max(degrees.sum::<Option<u32>>()?);
        }
    }
    Some(highest)
}

/// The variables that `expectation` tests, or has under an opaque operation. In all its others
/// it is a polynomial.
pub fn tested_variables(store: &Store, expectation: Expectation) -> Vec<Var> {
    let mut tested = Vec::new();
    for node in store.nodes_of(expectation) {
        match store.subject_of(node) {
            Some(subject) => tested.push(store.subjects[subject].form),
            None => tested.extend(
                store.polynomial(node).atoms().flat_map(|atom| store.atom(atom).operands()),
            ),
        }
    }
    store.variables_of(tested)
}
