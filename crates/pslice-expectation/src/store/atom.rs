//! What polynomials are made of: variables, and the operations that stay opaque.

use std::ops::Index;

use pslice_number::{Integer, Number};

use crate::interval::Interval;
use crate::polynomial::{MAX_DEGREE, Monomial};
use crate::store::Memo;
use crate::{Atom, Expectation, Interrupt, Polynomial, Result, Store, Var, footprint};

/// What an [`Atom`] stands for. Division by zero is total, as in annotations.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AtomKind {
    /// A variable's value.
    Variable(Var),
    /// `a div b`.
    Quotient(Expectation, Expectation),
    /// `a % b`.
    Remainder(Expectation, Expectation),
    /// `1 / a`.
    Reciprocal(Expectation),
    /// `base ^ exponent`, for a base above 1 and a whole exponent with no constant term.
    Power(Number, Expectation),
    /// A diagram that is kept apart, because merging it with its neighbours would blow up.
    Shared(Expectation),
}

impl AtomKind {
    /// The expectations that it is computed from.
    pub fn operands(&self) -> impl Iterator<Item = Expectation> + use<> {
        let (first, second) = match *self {
            AtomKind::Variable(_) => (None, None),
            AtomKind::Quotient(a, b) | AtomKind::Remainder(a, b) => (Some(a), Some(b)),
            AtomKind::Reciprocal(a) | AtomKind::Power(_, a) | AtomKind::Shared(a) => {
                (Some(a), None)
            }
        };
        first.into_iter().chain(second)
    }
}

pub(crate) struct AtomInfo {
    kind: AtomKind,
    pub range: Interval,
    pub is_integer: bool,
    pub bits: u64,
    /// The highest rank among its variables.
    pub rank: u32,
}

#[derive(Default)]
pub(crate) struct Atoms {
    all: Vec<AtomInfo>,
    by_kind: Memo<AtomKind, Atom>,
}

impl Atoms {
    pub fn count(&self) -> usize {
        self.all.len()
    }
}

impl Index<Atom> for Atoms {
    type Output = AtomInfo;

    fn index(&self, atom: Atom) -> &AtomInfo {
        &self.all[atom.0 as usize]
    }
}

impl Store {
    /// What `atom` stands for.
    pub fn atom(&self, atom: Atom) -> &AtomKind {
        &self.atoms[atom].kind
    }

    /// Whether the form of `expectation` shows that all its values are whole.
    pub fn is_integer(&self, expectation: Expectation) -> bool {
        self.leaves(expectation).into_iter().all(|leaf| self.is_whole(&self.polynomial(leaf)))
    }

    /// Bounds on the values of `expectation`, where its form shows any.
    pub fn bounds(&self, expectation: Expectation) -> (Option<Number>, Option<Number>) {
        let ranges = piece_bounds(self, expectation).map(|(low, high)| Interval { low, high });
        let Interval { low, high } = ranges.reduce(|a, b| a.hull(&b)).unwrap_or_default();
        (low, high)
    }

    pub(crate) fn is_whole(&self, polynomial: &Polynomial) -> bool {
        polynomial.terms().all(|(_, coefficient)| coefficient.is_integer())
            && polynomial.atoms().all(|atom| self.atoms[atom].is_integer)
    }

    /// The range of a polynomial over all states.
    pub(crate) fn static_range(&self, polynomial: &Polynomial) -> Interval {
        polynomial_range(polynomial, &mut |atom| self.atoms[atom].range.clone())
    }

    /// The range of an atom that is not a variable, from the ranges of its operands.
    pub(crate) fn operation_range(
        &self,
        kind: &AtomKind,
        range: &mut dyn FnMut(Expectation) -> Interval,
    ) -> Interval {
        match *kind {
            AtomKind::Variable(var) => self.domain(var).range.clone(),
            AtomKind::Shared(diagram) => range(diagram),
            AtomKind::Reciprocal(a) => range(a).reciprocal(self.is_integer(a)),
            AtomKind::Power(ref base, exponent) => {
                // Far-out bounds are loosened, as their exact powers would be costly and of no use.
                let (near, far) = (Number::from(-64), Number::from(64));
                let Interval { low, high } = range(exponent);
                let low = low
                    .filter(|low| *low >= near)
                    .and_then(|low| base.pow(&low.floor().min(far.clone())));
                let high = high
                    .filter(|high| *high <= far)
                    .and_then(|high| base.pow(&high.ceil().max(near)));
                Interval { low: low.or(Some(Number::ZERO)), high }
            }
            AtomKind::Quotient(a, b) => {
                let divisor = range(b);
                let exact = range(a).mul(&divisor.reciprocal(self.is_integer(b)));
                let (down, up) = (
                    exact.map_ends(|end| Some(end.floor())),
                    exact.map_ends(|end| Some(end.ceil())),
                );
                if divisor.is_never_negative() { down } else { down.hull(&up) }
            }
            AtomKind::Remainder(a, b) => {
                let (dividend, size) = (range(a), range(b).abs());
                if let (Some(dividend), Some(divisor)) = (dividend.as_point(), size.as_point()) {
                    return Interval::point(dividend.rem_euclid(divisor));
                }
                let gap = Number::from(i64::from(self.is_integer(a) && self.is_integer(b)));
                let high = size.high.as_ref().map(|high| (high - &gap).max(Number::ZERO));
                let proper = Interval { low: Some(Number::ZERO), high };
                if size.is_positive() { proper } else { proper.hull(&dividend) }
            }
        }
    }

    pub(crate) fn intern(&mut self, kind: AtomKind) -> Atom {
        if let Some(&known) = self.atoms.by_kind.get(&kind) {
            return known;
        }
        let range = self.operation_range(&kind, &mut |operand| {
            let (low, high) = self.bounds(operand);
            Interval { low, high }
        });
        let is_integer = match kind {
            AtomKind::Variable(var) => self.domain(var).is_integer,
            AtomKind::Quotient(..) => true,
            AtomKind::Reciprocal(_) => false,
            AtomKind::Power(ref base, _) => base.is_integer() && range.low >= Some(Number::ONE),
            AtomKind::Remainder(..) | AtomKind::Shared(_) => {
                kind.operands().all(|operand| self.is_integer(operand))
            }
        };
        let variables = match kind {
            AtomKind::Variable(var) => vec![var],
            _ => self.variables_of(kind.operands()),
        };
        let bits = variables.iter().fold(0, |bits, var| bits | var.bit());
        let rank =
            variables.iter().map(|var| self.declarations[var.index()].rank).max().unwrap_or(0);
        let atom = Atom(self.atoms.all.len() as u32);
        self.budget.bytes += footprint::of_items::<AtomInfo>(1);
        self.atoms.by_kind.insert(kind.clone(), atom);
        self.atoms.all.push(AtomInfo { kind, range, is_integer, bits, rank });
        atom
    }

    /// The simplest expectation for an operation whose operands are leaves.
    pub(crate) fn operation(&mut self, kind: AtomKind) -> Result<Expectation> {
        if let AtomKind::Shared(diagram) = kind {
            return self.shared(diagram);
        }
        let variables = self.variables_of(kind.operands());
        let states = variables
            .iter()
            .try_fold(1usize, |states, &var| states.checked_mul(self.domain(var).count()?));
        if states.is_some_and(|states| states <= self.tuning().tabulated_states) {
            return self.tabulate(&kind, &variables, &mut crate::State::default());
        }
        let polynomial = match kind {
            AtomKind::Power(base, exponent) => {
                self.exponential(base, &self.polynomial(exponent))?
            }
            AtomKind::Reciprocal(divisor) => self.inverse(&self.polynomial(divisor))?,
            AtomKind::Quotient(_, Expectation::ZERO) => Polynomial::default(),
            AtomKind::Remainder(dividend, Expectation::ZERO) => return Ok(dividend),
            AtomKind::Quotient(dividend, Expectation::ONE) if self.is_integer(dividend) => {
                return Ok(dividend);
            }
            kind => Polynomial::atom(self.intern(kind)),
        };
        self.leaf(polynomial)
    }

    fn tabulate(
        &mut self,
        kind: &AtomKind,
        variables: &[Var],
        state: &mut crate::State,
    ) -> Result<Expectation> {
        let Some((&var, rest)) = variables.split_first() else {
            let value = self.evaluate_operation(kind, state).ok_or(Interrupt::TooLarge)?;
            return self.computed(value);
        };
        let mut cases = Vec::new();
        for value in self.domain(var).values(usize::MAX).unwrap_or_default() {
            state.set(var, value.clone());
            cases.push((value, self.tabulate(kind, rest, state)?));
        }
        self.by_value(var, cases, Expectation::ZERO)
    }

    /// `diagram` as a leaf.
    pub(crate) fn shared(&mut self, diagram: Expectation) -> Result<Expectation> {
        let polynomial = match self.leaves(diagram)[..] {
            [_] => return Ok(diagram),
            // A two-valued diagram is a multiple of a condition, and tests can use that.
            [first, second] if self.node(diagram).has_constant_leaves => {
                let condition = self.equal(diagram, second)?;
                let [first, second] =
                    [first, second].map(|leaf| self.polynomial(leaf).constant_term());
                Polynomial::atom(self.intern(AtomKind::Shared(condition)))
                    .scaled(&(&second - &first))
                    .shifted(first)
            }
            _ => Polynomial::atom(self.intern(AtomKind::Shared(diagram))),
        };
        self.leaf(polynomial)
    }

    /// `base ^ exponent` in the form `c * b^(linear form)`, where b is above 1 and no perfect power.
    fn exponential(&mut self, base: Number, exponent: &Polynomial) -> Result<Polynomial> {
        if base.is_one() {
            return Ok(Polynomial::constant(base));
        }
        if base < Number::ONE {
            return self.exponential(base.reciprocal(), &exponent.negated());
        }
        if let Some((root, degree)) = perfect_root(&base) {
            return self.exponential(root, &exponent.scaled(&degree));
        }
        let (factor, exponent) = if self.is_whole(exponent) {
            (
                base.pow(&exponent.constant_term()).ok_or(Interrupt::TooLarge)?,
                exponent.without_constant(),
            )
        } else {
            // Substitution can hide that an exponent is whole. Rounding it down changes nothing.
            let exponent = self.leaf(exponent.clone())?;
            (
                Number::ONE,
                Polynomial::atom(self.intern(AtomKind::Quotient(exponent, Expectation::ONE))),
            )
        };
        if exponent.is_constant() {
            return Ok(Polynomial::constant(factor));
        }
        let exponent = self.leaf(exponent)?;
        Ok(Polynomial::atom(self.intern(AtomKind::Power(base, exponent))).scaled(&factor))
    }

    fn inverse(&mut self, divisor: &Polynomial) -> Result<Polynomial> {
        let scale = divisor.signed_content().reciprocal();
        let normal = divisor.scaled(&scale);
        let inverse = match normal.as_atom().map(|atom| self.atom(atom).clone()) {
            Some(AtomKind::Power(base, exponent)) => {
                self.exponential(base, &self.polynomial(exponent).negated())?
            }
            Some(AtomKind::Reciprocal(original)) => (*self.polynomial(original)).clone(),
            _ => {
                let normal = self.leaf(normal)?;
                Polynomial::atom(self.intern(AtomKind::Reciprocal(normal)))
            }
        };
        Ok(inverse.scaled(&scale))
    }

    pub(crate) fn product(&mut self, left: &Polynomial, right: &Polynomial) -> Result<Polynomial> {
        for (constant, other) in [(left, right), (right, left)] {
            if constant.is_constant() {
                return Ok(other.scaled(&constant.constant_term()));
            }
        }
        let mut terms = Vec::new();
        for (a, x) in left.terms() {
            self.reserve(footprint::of_terms(terms.len() + right.terms().len()))?;
            for (b, y) in right.terms() {
                let coefficient = x * y;
                self.charge(&coefficient)?;
                terms.push((self.monomial(a.iter().chain(b).copied().collect())?, coefficient));
            }
        }
        Ok(Polynomial::from_terms(terms))
    }

    /// Puts a product of atoms in order, with one power for each base.
    fn monomial(&mut self, mut factors: Monomial) -> Result<Monomial> {
        let mut monomial = Monomial::new();
        while let Some((atom, degree)) = factors.pop() {
            let alike =
                monomial.iter().position(|&(other, _)| match (self.atom(atom), self.atom(other)) {
                    (AtomKind::Power(base, _), AtomKind::Power(other, _)) => base == other,
                    _ => atom == other,
                });
            let Some((other, other_degree)) = alike.map(|place| monomial.remove(place)) else {
                monomial.push((atom, degree));
                continue;
            };
            let AtomInfo { range, is_integer, .. } = &self.atoms[atom];
            let is_bit =
                *is_integer && range.is_never_negative() && range.high == Some(Number::ONE);
            match (self.atom(atom).clone(), self.atom(other).clone()) {
                (AtomKind::Power(base, first), AtomKind::Power(_, second)) => {
                    let exponent = self.polynomial(first).plus(&self.polynomial(second));
                    monomial.extend(
                        self.exponential(base, &exponent)?.as_atom().map(|power| (power, 1)),
                    );
                }
                _ if is_bit => monomial.push((atom, 1)),
                _ if degree + other_degree > MAX_DEGREE => return Err(Interrupt::TooLarge),
                _ => monomial.push((atom, degree + other_degree)),
            }
        }
        monomial.sort();
        Ok(monomial)
    }
}

/// A root of `base` and its degree, if `base` is a small perfect power.
fn perfect_root(base: &Number) -> Option<(Number, Number)> {
    let parts = [base.numerator(), &base.denominator()];
    [2, 3, 5, 7].into_iter().filter(|_| base.bits() <= 128).find_map(|degree| {
        let roots: [Integer; 2] = parts.map(|part| part.nth_root(degree));
        let exact = roots.iter().zip(parts).all(|(root, part)| root.pow(degree) == *part);
        let [above, below] = roots;
        exact.then(|| (Number::fraction(above, below), Number::from(degree as i64)))
    })
}

pub(crate) fn monomial_range(
    monomial: &[(Atom, u32)],
    range: &mut dyn FnMut(Atom) -> Interval,
) -> Interval {
    let factors = monomial.iter().map(|&(atom, degree)| range(atom).pow(degree));
    factors.reduce(|a, b| a.mul(&b)).unwrap_or_else(|| Interval::point(Number::ONE))
}

pub(crate) fn polynomial_range(
    polynomial: &Polynomial,
    range: &mut dyn FnMut(Atom) -> Interval,
) -> Interval {
    let terms = polynomial
        .terms()
        .map(|(monomial, coefficient)| monomial_range(monomial, range).scale(coefficient));
    terms.fold(Interval::point(Number::ZERO), |sum, term| sum.add(&term))
}

/// [`Store::bounds`] for each piece of `expectation` in turn.
pub fn piece_bounds(
    store: &Store,
    expectation: Expectation,
) -> impl Iterator<Item = (Option<Number>, Option<Number>)> {
    store.leaves(expectation).into_iter().map(|leaf| {
        let Interval { low, high } = store.static_range(&store.polynomial(leaf));
        (low, high)
    })
}
