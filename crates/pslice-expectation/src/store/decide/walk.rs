//! Follows several diagrams together, in search of a state in which their sum is positive.

use pslice_number::Number;
use rustc_hash::FxHashMap;

use super::linear::{End, simplest_between};
use super::satisfy::{Satisfiability, satisfy};
use super::{Bounds, Constraint};
use crate::arena::Subject;
use crate::cut::Cut;
use crate::store::arithmetic::Terms;
use crate::store::diagram::Cases;
use crate::{Expectation, Polynomial, Result, Store, Threshold, deeper, footprint};

/// A test on a path: the subject lies above one cut, if there is one, and below another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PathTest {
    pub subject: Subject,
    pub above: Option<Cut>,
    pub upto: Cut,
}

/// What is left to decide at some point of the walk.
#[derive(PartialEq, Eq, Hash)]
struct Subproblem {
    given: Expectation,
    terms: Terms,
    /// Only the tests that can change the answer, so that many paths share one subproblem.
    tests: Vec<PathTest>,
}

struct Walk<'a> {
    store: &'a mut Store,
    path: Vec<PathTest>,
    /// The subproblems in which no state was found. Finding one ends the walk.
    searched: FxHashMap<Subproblem, Satisfiability>,
}

/// Looks for a state in which `given` holds and the sum of `terms` is positive.
pub(super) fn find_positive(
    store: &mut Store,
    given: Expectation,
    terms: &Terms,
) -> Result<Satisfiability> {
    Walk { store, path: Vec::new(), searched: FxHashMap::default() }.visit(given, terms)
}

impl Walk<'_> {
    /// Looks among the states that pass the tests on the current path.
    fn visit(&mut self, given: Expectation, terms: &[[Expectation; 2]]) -> Result<Satisfiability> {
        self.store.spend(1 + terms.len() / 2)?;
        if given == Expectation::ZERO {
            return Ok(Satisfiability::Impossible);
        }
        let mut terms = self.store.simplified(terms)?;
        if let Some(sum) = self.store.constant_sum(&terms) {
            self.store.spend(sum.words() / 2)?;
            if sum.sign().is_le() {
                return Ok(Satisfiability::Impossible);
            }
            // All that is left is whether `given` can hold, whichever positive number this is.
            terms = Terms::from_slice(&[[Expectation::ONE; 2]]);
        }
        let tests = self.tests_bearing_on(given, &terms);
        let subproblem = Subproblem { given, terms: terms.clone(), tests };
        if let Some(known) = self.searched.get(&subproblem) {
            return Ok(known.clone());
        }
        let tests_held = self.searched.len() * subproblem.tests.len();
        self.store
            .reserve(footprint::of_map(&self.searched) + size_of::<PathTest>() * tests_held)?;
        let found = deeper(|| self.descend(given, terms))?;
        if !matches!(found, Satisfiability::Met(_)) {
            self.searched.insert(subproblem, found.clone());
        }
        Ok(found)
    }

    /// Splits on the first subject that any of the diagrams tests.
    fn descend(&mut self, given: Expectation, mut terms: Terms) -> Result<Satisfiability> {
        // As a term that is worth 0, `given` is narrowed along with the others and adds nothing.
        terms.push([given, Expectation::ZERO]);
        let Some(mut cases) = Cases::of(self.store, terms.as_flattened()) else {
            let sum = self.store.polynomial_sum(&terms)?;
            return self.at_leaf(sum);
        };
        let (subject, mut above, mut so_far) = (cases.subject, None, Satisfiability::Impossible);
        // Each interval of a single variable has a value, but a compound test may contradict the
        // path.
        let is_compound = self.store.subjects[subject].variable.is_none();
        while let Some(upto) = cases.next(self.store, terms.as_flattened_mut()) {
            self.path.push(PathTest { subject, above, upto });
            above = Some(upto);
            let given = terms[terms.len() - 1][0];
            if given != Expectation::ZERO && !(is_compound && self.is_ruled_out(&terms)?) {
                match self.visit(given, &terms)? {
                    Satisfiability::Impossible => {}
                    Satisfiability::Unknown => so_far = Satisfiability::Unknown,
                    found @ Satisfiability::Met(_) => return Ok(found),
                }
            }
            self.path.pop();
        }
        Ok(so_far)
    }

    /// Whether `terms` are plainly not positive, or intervals show that the path is impossible.
    fn is_ruled_out(&mut self, terms: &Terms) -> Result<bool> {
        let terms = self.store.simplified(terms)?;
        if self.store.constant_sum(&terms).is_some_and(|sum| sum.sign().is_le()) {
            return Ok(true);
        }
        let constraints = self.constraints_touching(0);
        Ok(!Bounds::default().narrow(self.store, &constraints)?)
    }

    /// The tests on the path that can change the answer for what lies below.
    fn tests_bearing_on(&self, given: Expectation, terms: &Terms) -> Vec<PathTest> {
        let nodes = || terms.as_flattened().iter().chain([&given]).map(|&id| self.store.node(id));
        // A variable is tested once on a path, so only leaves and compound tests can look back at
        // it.
        let looks_back = nodes().any(|node| node.has_compound_test || !node.has_constant_leaves);
        let bits = if looks_back { nodes().fold(0, |bits, node| bits | node.bits) } else { 0 };
        self.tests_touching(bits)
    }

    /// The compound tests on the path, and the tests on variables that occur in them or in `bits`.
    /// Each other test is on a variable that nothing else mentions, so it can be passed on its own.
    fn tests_touching(&self, mut bits: u64) -> Vec<PathTest> {
        let subject = |test: &PathTest| &self.store.subjects[test.subject];
        let bits_of = |test: &PathTest| self.store.node(subject(test).form).bits;
        for test in self.path.iter().filter(|test| subject(test).variable.is_none()) {
            bits |= bits_of(test);
        }
        self.path.iter().copied().filter(|test| bits_of(test) & bits != 0).collect()
    }

    fn constraints_touching(&self, bits: u64) -> Vec<Constraint> {
        let tests = self.tests_touching(bits).into_iter();
        tests.flat_map(|test| test.constraints(self.store)).collect()
    }

    fn at_leaf(&mut self, sum: Polynomial) -> Result<Satisfiability> {
        if self.store.static_range(&sum).is_never_positive() {
            return Ok(Satisfiability::Impossible);
        }
        let bits = sum.atoms().fold(0, |bits, atom| bits | self.store.atoms[atom].bits);
        let mut constraints = self.constraints_touching(bits);
        if !sum.is_constant() {
            constraints.push(Constraint { polynomial: sum.negated(), strict: true });
        }
        let mut found = satisfy(self.store, &constraints)?;
        if let Satisfiability::Met(state) = &mut found {
            // The tests that were left out of the constraints still need their values.
            for test in &self.path {
                if let Some(var) = self.store.subjects[test.subject].variable
                    && state.get(var).is_none()
                {
                    state.set(var, test.passing_value(self.store));
                }
            }
        }
        Ok(found)
    }
}

impl PathTest {
    /// What the test says, as polynomials that are at most 0.
    pub fn constraints(self, store: &Store) -> impl Iterator<Item = Constraint> + use<> {
        let subject = &store.subjects[self.subject];
        let form = store.polynomial(subject.form);
        let above = self.above.and_then(|cut| store.cuts.threshold(cut));
        let lower = above.map(|Threshold { value, inclusive }| {
            // A cut on an integer is whole and inclusive, so the next value lies one above it.
            let value = if subject.is_integer { &value + &Number::ONE } else { value };
            let strict = inclusive && !subject.is_integer;
            Constraint { polynomial: form.negated().shifted(value), strict }
        });
        let upper = store.cuts.threshold(self.upto).map(|Threshold { value, inclusive }| {
            Constraint { polynomial: form.shifted(-&value), strict: !inclusive }
        });
        lower.into_iter().chain(upper)
    }

    /// A simple value that passes a test on one variable.
    fn passing_value(self, store: &Store) -> Number {
        let range = &store.subjects[self.subject].range;
        let above = self.above.and_then(|cut| store.cuts.threshold(cut));
        let lower = above.map(|end| End { value: end.value, strict: end.inclusive });
        let upto = store.cuts.threshold(self.upto);
        let upper = upto.map(|end| End { value: end.value, strict: !end.inclusive });
        let closed = |end: &Option<Number>| end.clone().map(|value| End { value, strict: false });
        simplest_between(lower.or(closed(&range.low)), upper.or(closed(&range.high)))
    }
}
