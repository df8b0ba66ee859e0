//! The paths of diagrams as polyhedra.
//!
//! A diagram keeps paths whose tests contradict each other, such as `x < y`, `y < 3` and `x > 5`.
//! Here those are left out. A test that is not linear rules nothing out, and whole numbers are only
//! used to tighten each test, so a polyhedron may be larger than its path but is never smaller.

use pslice_expectation::{
    Atom, AtomKind, Expectation, Result, Store, Threshold, Var, View, deeper,
};
use pslice_number::Number;
use rustc_hash::FxHashSet;

use crate::cone::{Cone, Vector, dot};

/// The coordinates: each atom that some diagrams mention, opaque operations too.
pub(crate) struct Space {
    pub atoms: Vec<Atom>,
}

/// What to make of a path, given the polyhedra that it meets and the leaf of the last diagram.
pub(crate) type AtLeaf<'a> =
    dyn FnMut(&mut Store, &[Cone], Expectation) -> Result<Expectation> + 'a;

/// The distinct nodes of some diagrams, with those of their subjects.
fn nodes(store: &Store, roots: &[Expectation]) -> Vec<Expectation> {
    let (mut seen, mut nodes, mut pending) = (FxHashSet::default(), Vec::new(), roots.to_vec());
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        nodes.push(node);
        if let View::Split { subject, cases, otherwise } = store.view(node) {
            pending.extend(cases.iter().map(|(_, child)| *child).chain([otherwise, subject]));
        }
    }
    nodes
}

/// Each subject that `diagram` tests, with each number that it compares it to.
pub(crate) fn tests(store: &Store, diagram: Expectation) -> Vec<(Expectation, Number)> {
    let mut tests = Vec::new();
    for node in nodes(store, &[diagram]) {
        if let View::Split { subject, cases, .. } = store.view(node) {
            tests.extend(cases.into_iter().map(|(threshold, _)| (subject, threshold.value)));
        }
    }
    tests.sort();
    tests.dedup();
    tests
}

impl Space {
    /// The space of `diagrams`, less the variables for which `is_unknown` holds.
    pub fn of(store: &Store, diagrams: &[Expectation], is_unknown: impl Fn(Var) -> bool) -> Space {
        let (mut atoms, mut pending) = (Vec::new(), nodes(store, diagrams));
        while let Some(node) = pending.pop() {
            let known = atoms.len();
            if let View::Polynomial(polynomial) = store.view(node) {
                atoms.extend(
                    polynomial.terms().flat_map(|(monomial, _)| monomial).map(|&(atom, _)| atom),
                );
            }
            for &atom in &atoms[known..] {
                if let AtomKind::Quotient(dividend, _) = *store.atom(atom) {
                    pending.push(dividend);
                }
            }
        }
        atoms.sort();
        atoms.dedup();
        atoms.retain(
            |&atom| !matches!(*store.atom(atom), AtomKind::Variable(var) if is_unknown(var)),
        );
        Space { atoms }
    }

    /// The place of an atom in a vector.
    pub fn place(&self, atom: Atom) -> Option<usize> {
        Some(1 + self.atoms.binary_search(&atom).ok()?)
    }

    /// The vector of a leaf, if it is linear.
    pub fn linear_form(&self, store: &Store, leaf: Expectation) -> Option<Vector> {
        let View::Polynomial(polynomial) = store.view(leaf) else { return None };
        let mut form = vec![Number::ZERO; 1 + self.atoms.len()];
        for (monomial, coefficient) in polynomial.terms() {
            let place = match *monomial {
                [] => 0,
                [(atom, 1)] => self.place(atom)?,
                _ => return None,
            };
            form[place] = coefficient.clone();
        }
        Some(form)
    }

    /// Polyhedra that together hold all states in which `condition` does.
    pub fn cones(&self, store: &mut Store, condition: Expectation) -> Result<Vec<Cone>> {
        let (whole, mut found) = (self.within_types(store)?, Vec::new());
        self.refine(store, &[condition], &Vec::from_iter(whole), &mut |_, cones, leaf| {
            if leaf != Expectation::ZERO {
                found.extend_from_slice(cones);
            }
            Ok(Expectation::ZERO)
        })?;
        Ok(found)
    }

    fn within_types(&self, store: &mut Store) -> Result<Option<Cone>> {
        let mut cone = Cone::whole(self.atoms.len());
        for &atom in &self.atoms {
            for margin in margins(store, atom)? {
                let Some(normal) = self.linear_form(store, margin) else { continue };
                store.spend(cone.cost())?;
                let Some(narrower) = cone.restricted(&normal, false) else { return Ok(None) };
                cone = narrower;
            }
        }
        Ok(Some(cone))
    }

    /// The diagram that makes the tests of each of `diagrams` in turn, and then has what `at_leaf`
    /// gives. A test is left out where it has only one outcome within `cones`.
    pub fn refine(
        &self,
        store: &mut Store,
        diagrams: &[Expectation],
        cones: &[Cone],
        at_leaf: &mut AtLeaf,
    ) -> Result<Expectation> {
        let Some((&first, rest)) = diagrams.split_first().filter(|_| !cones.is_empty()) else {
            return Ok(Expectation::ZERO);
        };
        let View::Split { subject, cases, otherwise } = store.view(first) else {
            return if rest.is_empty() {
                at_leaf(store, cones, first)
            } else {
                self.refine(store, rest, cones, at_leaf)
            };
        };
        let form = self.linear_form(store, subject);
        let is_integer = store.is_integer(subject);
        let (mut above, mut outcomes) = (cones.to_vec(), Vec::new());
        let intervals = cases.into_iter().map(|(end, child)| (Some(end), child));
        for (end, child) in intervals.chain([(None, otherwise)]) {
            store.spend(1 + above.iter().map(Cone::cost).sum::<usize>())?;
            let mut inside = above.clone();
            if let Some((form, end)) = form.as_ref().zip(end.as_ref()) {
                (inside, above) = split(&above, form, end, is_integer);
            }
            if !inside.is_empty() {
                let onward = [&[child], rest].concat();
                outcomes.push((end, deeper(|| self.refine(store, &onward, &inside, at_leaf))?));
            }
        }
        let mut result = outcomes.pop().map_or(Expectation::ZERO, |(_, outcome)| outcome);
        for (end, outcome) in outcomes.into_iter().rev() {
            let Some(Threshold { value, inclusive }) = end.filter(|_| outcome != result) else {
                continue;
            };
            let value = store.constant(value);
            let is_below = if inclusive {
                store.at_most(subject, value)?
            } else {
                store.less(subject, value)?
            };
            result = store.ite(is_below, outcome, result)?;
        }
        Ok(result)
    }
}

/// Values that are never negative, by what `atom` stands for.
fn margins(store: &mut Store, atom: Atom) -> Result<Vec<Expectation>> {
    let (value, low, high) = match *store.atom(atom) {
        AtomKind::Quotient(dividend, divisor) => {
            // What is left over lies between 0 and the divisor less 1.
            let Some(size) = store.as_constant(divisor).map(Number::abs) else {
                return Ok(Vec::new());
            };
            let quotient = store.quotient(dividend, divisor)?;
            let multiple = store.mul(quotient, divisor)?;
            (store.sub(dividend, multiple)?, Some(Number::ZERO), Some(&size - &Number::ONE))
        }
        ref kind => {
            let value = match kind.clone() {
                AtomKind::Variable(var) => store.variable(var)?,
                AtomKind::Remainder(dividend, divisor) => store.remainder(dividend, divisor)?,
                AtomKind::Power(base, exponent) => store.exp(base, exponent)?,
                AtomKind::Quotient(..) | AtomKind::Reciprocal(_) | AtomKind::Shared(_) => {
                    return Ok(Vec::new());
                }
            };
            let (low, high) = store.bounds(value);
            (value, low, high)
        }
    };
    let [low, high] = [low, high].map(|end| end.map(|end| store.constant(end)));
    let above = low.map(|low| store.sub(value, low));
    above.into_iter().chain(high.map(|high| store.sub(high, value))).collect()
}

/// The parts of `cones` in which `form` lies below `end`, and those in which it lies above.
fn split(
    cones: &[Cone],
    form: &Vector,
    end: &Threshold,
    is_integer: bool,
) -> (Vec<Cone>, Vec<Cone>) {
    let mut below: Vector = form.iter().map(|entry| -entry).collect();
    below[0] = end.value.clone();
    let mut above = form.clone();
    above[0] = if is_integer { &Number::MINUS_ONE - &end.value } else { -&end.value };
    let parts = |normal: &Vector, is_strict| {
        cones.iter().filter_map(|cone| cone.restricted(normal, is_strict)).collect()
    };
    (parts(&below, !end.inclusive), parts(&above, end.inclusive && !is_integer))
}

/// A diagram that equals `diagram` where `care` holds, without the tests that make no difference
/// there.
pub(crate) fn simplified(
    store: &mut Store,
    diagram: Expectation,
    care: Expectation,
) -> Result<Expectation> {
    let space = Space::of(store, &[diagram, care], |_| false);
    let cones = space.cones(store, care)?;
    space.refine(store, &[diagram], &cones, &mut |_, _, leaf| Ok(leaf))
}

/// The least and the greatest value of a linear form in `cones`, where it has one.
pub(crate) fn extent(cones: &[Cone], form: &Vector) -> (Option<Number>, Option<Number>) {
    let (mut values, mut has_low, mut has_high) = (Vec::new(), true, true);
    for vcgen in cones.iter().flat_map(Cone::generators) {
        let value = dot(form, &vcgen);
        if vcgen[0].is_zero() {
            has_low &= !value.is_negative();
            has_high &= !value.is_positive();
        } else {
            values.push(&value / &vcgen[0]);
        }
    }
    let (least, greatest) = (values.iter().min().cloned(), values.iter().max().cloned());
    (least.filter(|_| has_low), greatest.filter(|_| has_high))
}
