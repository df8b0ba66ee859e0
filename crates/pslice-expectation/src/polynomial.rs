//! Polynomials over atoms, with rational coefficients.

use pslice_number::Number;
use smallvec::{SmallVec, smallvec};

/// A factor of a monomial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(pub(crate) u32);

pub(crate) const MAX_DEGREE: u32 = 10_000;

/// Atoms with their degrees, in order. Empty for the constant term.
pub(crate) type Monomial = SmallVec<[(Atom, u32); 2]>;

/// A sum of distinct monomials, in order, none with coefficient 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(Vec<(Monomial, Number)>);

impl Polynomial {
    /// Each term: its atoms with their degrees, and its coefficient. The constant term comes first.
    pub fn terms(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&[(Atom, u32)], &Number)> + ExactSizeIterator {
        self.0.iter().map(|(monomial, coefficient)| (&monomial[..], coefficient))
    }

    pub(crate) fn from_terms(mut terms: Vec<(Monomial, Number)>) -> Polynomial {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, earlier| {
            let alike = later.0 == earlier.0;
            if alike {
                earlier.1 = &earlier.1 + &later.1;
            }
            alike
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Polynomial(terms)
    }

    pub(crate) fn constant(value: Number) -> Polynomial {
        Polynomial::from_terms(vec![(Monomial::new(), value)])
    }

    pub(crate) fn atom(atom: Atom) -> Polynomial {
        Polynomial(vec![(smallvec![(atom, 1)], Number::ONE)])
    }

    pub(crate) fn into_terms(self) -> Vec<(Monomial, Number)> {
        self.0
    }

    pub(crate) fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.0.iter().flat_map(|(monomial, _)| monomial.iter().map(|(atom, _)| *atom))
    }

    pub(crate) fn constant_term(&self) -> Number {
        self.0
            .first()
            .filter(|(monomial, _)| monomial.is_empty())
            .map_or(Number::ZERO, |term| term.1.clone())
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.0.last().is_none_or(|(monomial, _)| monomial.is_empty())
    }

    pub(crate) fn as_atom(&self) -> Option<Atom> {
        match &self.0[..] {
            [(monomial, coefficient)] if coefficient.is_one() => match monomial[..] {
                [(atom, 1)] => Some(atom),
                _ => None,
            },
            _ => None,
        }
    }

    /// The terms for which `wanted` holds.
    pub(crate) fn filtered(&self, wanted: impl Fn(&[(Atom, u32)], &Number) -> bool) -> Polynomial {
        Polynomial(
            self.0
                .iter()
                .filter(|(monomial, coefficient)| wanted(monomial, coefficient))
                .cloned()
                .collect(),
        )
    }

    pub(crate) fn without_constant(&self) -> Polynomial {
        self.filtered(|monomial, _| !monomial.is_empty())
    }

    pub(crate) fn scaled(&self, factor: &Number) -> Polynomial {
        let terms = self.0.iter().filter(|_| !factor.is_zero());
        Polynomial(
            terms.map(|(monomial, coefficient)| (monomial.clone(), coefficient * factor)).collect(),
        )
    }

    pub(crate) fn negated(&self) -> Polynomial {
        self.scaled(&Number::MINUS_ONE)
    }

    pub(crate) fn plus(&self, other: &Polynomial) -> Polynomial {
        Polynomial::from_terms([&self.0[..], &other.0[..]].concat())
    }

    pub(crate) fn shifted(&self, offset: Number) -> Polynomial {
        self.plus(&Polynomial::constant(offset))
    }

    /// The greatest number of which every coefficient but the constant is a whole multiple.
    pub(crate) fn content(&self) -> Number {
        let varying = self.0.iter().filter(|(monomial, _)| !monomial.is_empty());
        varying.fold(Number::ZERO, |content, (_, coefficient)| content.gcd(coefficient))
    }

    /// The content, with the sign of the first coefficient. Dividing by it gives the normal form.
    pub(crate) fn signed_content(&self) -> Number {
        let first = self.0.iter().find(|(monomial, _)| !monomial.is_empty());
        if first.is_some_and(|term| term.1.is_negative()) {
            -&self.content()
        } else {
            self.content()
        }
    }
}
