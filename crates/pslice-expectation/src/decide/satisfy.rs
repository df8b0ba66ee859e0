//! Finds a state that satisfies some polynomial constraints, by narrowing and branching.

use pslice_number::Number;

use super::linear::Relaxation;
use super::{Bounds, Verdict};
use crate::interval::Interval;
use crate::{AtomKind, Polynomial, Result, State, Store, Var, deeper};

/// How often an unbounded integer is branched on before the question is left to a solver.
const UNBOUNDED_BRANCHES: u32 = 6;
/// How many simple states are tried when reasoning has run out.
const GUESSES: usize = 64;

/// `polynomial <= 0`, or `< 0` when strict.
#[derive(Clone)]
pub(crate) struct Constraint {
    pub polynomial: Polynomial,
    pub strict: bool,
}

impl Constraint {
    pub(super) fn admits(&self, value: &Number) -> bool {
        value.is_negative() || value.is_zero() && !self.strict
    }
}

struct Problem<'a> {
    constraints: &'a [Constraint],
    variables: Vec<Var>,
}

impl Store {
    /// A satisfying state as [`Verdict::Invalid`], or [`Verdict::Valid`] if there is none.
    pub(super) fn satisfy(&mut self, constraints: &[Constraint]) -> Result<Verdict> {
        let (mut variables, mut operands) = (Vec::new(), Vec::new());
        for atom in constraints.iter().flat_map(|constraint| constraint.polynomial.atoms()) {
            match self.atom(atom) {
                AtomKind::Variable(var) => variables.push(*var),
                kind => operands.extend(kind.operands()),
            }
        }
        variables.extend(self.variables_of(operands));
        variables.sort();
        variables.dedup();
        Problem { constraints, variables }.search(self, Bounds::default(), UNBOUNDED_BRANCHES)
    }

    /// False only if no state satisfies `constraints`. Cheaper than a search.
    pub(super) fn may_be_satisfiable(&mut self, constraints: &[Constraint]) -> Result<bool> {
        Bounds::default().narrow(self, constraints)
    }

    /// The constraint multiplied through by each divisor whose sign is known.
    fn without_divisors(&mut self, constraint: &Constraint, bounds: &Bounds) -> Result<Constraint> {
        const MAX_DIVISORS: usize = 8;
        let mut polynomial = constraint.polynomial.clone();
        for _ in 0..MAX_DIVISORS {
            let mut ranges = bounds.ranges(self);
            let signed = polynomial.atoms().find_map(|atom| {
                let &AtomKind::Reciprocal(divisor) = self.atom(atom) else { return None };
                let range = ranges.diagram(divisor);
                (range.is_positive() || range.is_negative())
                    .then(|| (atom, divisor, range.is_negative()))
            });
            let Some((reciprocal, divisor, is_negative)) = signed else { break };
            let has_it = |monomial: &[_]| monomial.iter().any(|&(atom, _)| atom == reciprocal);
            let mut terms = polynomial.filtered(|monomial, _| has_it(monomial)).into_terms();
            for (monomial, _) in &mut terms {
                monomial.retain(|(atom, degree)| {
                    *degree -= u32::from(*atom == reciprocal);
                    *degree > 0
                });
            }
            let others = self.product(
                &polynomial.filtered(|monomial, _| !has_it(monomial)),
                &self.polynomial(divisor),
            )?;
            polynomial = Polynomial::from_terms(terms).plus(&others);
            if is_negative {
                polynomial = polynomial.negated();
            }
        }
        Ok(Constraint { polynomial, strict: constraint.strict })
    }
}

impl Problem<'_> {
    fn search(
        &self,
        store: &mut Store,
        mut bounds: Bounds,
        unbounded_branches: u32,
    ) -> Result<Verdict> {
        if !bounds.narrow(store, self.constraints)? {
            return Ok(Verdict::Valid);
        }
        let corners: [fn(&Interval) -> Option<Number>; 3] =
            [|_| None, |range| range.low.clone(), |range| range.high.clone()];
        let is_point = self.variables.iter().all(|&var| bounds.of(store, var).as_point().is_some());
        for corner in corners {
            match self.try_state(store, &bounds, |_, range| corner(range))? {
                Verdict::Valid if is_point => return Ok(Verdict::Valid),
                found @ Verdict::Invalid(_) => return Ok(found),
                _ => {}
            }
        }

        let cleared =
            self.constraints.iter().map(|constraint| store.without_divisors(constraint, &bounds));
        let cleared = cleared.collect::<Result<Vec<_>>>()?;
        let guess = match store.relax(&cleared, &bounds)? {
            Relaxation::Contradictory => return Ok(Verdict::Valid),
            Relaxation::Solved(guess) => guess,
            Relaxation::TooLarge => State::default(),
        };
        if let found @ Verdict::Invalid(_) =
            self.try_state(store, &bounds, |var, _| guess.get(var).cloned())?
        {
            return Ok(found);
        }

        let integers =
            || self.variables.iter().copied().filter(|&var| store.domain(var).is_integer);
        let finite = integers().filter_map(|var| {
            Some((bounds.of(store, var).width().filter(Number::is_positive)?, var))
        });
        let fractional = integers().find_map(|var| {
            Some((var, guess.get(var).filter(|value| !value.is_integer())?.floor()))
        });
        let (var, split, branches_left) = match (finite.min(), fractional) {
            (Some((width, var)), _) => {
                let low = bounds.of(store, var).low.as_ref().unwrap_or(&Number::ZERO).clone();
                (var, &low + &width.div_euclid(&2.into()), unbounded_branches)
            }
            (None, Some((var, split))) if unbounded_branches > 0 => {
                (var, split, unbounded_branches - 1)
            }
            _ => return self.guess(store, &bounds),
        };
        let mut verdict = Verdict::Valid;
        for half in [
            Interval { low: None, high: Some(split.clone()) },
            Interval { low: Some(&split + &Number::ONE), high: None },
        ] {
            let mut narrowed = bounds.clone();
            narrowed.restrict(store, var, &half);
            if narrowed.of(store, var).is_empty() {
                continue;
            }
            match deeper(|| self.search(store, narrowed, branches_left))? {
                Verdict::Valid => {}
                Verdict::Open => verdict = Verdict::Open,
                found => return Ok(found),
            }
        }
        Ok(verdict)
    }

    /// Tries the state nearest to the wished-for values. [`Verdict::Valid`] if it does not satisfy.
    fn try_state(
        &self,
        store: &mut Store,
        bounds: &Bounds,
        mut wish: impl FnMut(Var, &Interval) -> Option<Number>,
    ) -> Result<Verdict> {
        store.spend(1 + self.variables.len() + self.constraints.len())?;
        let value = |&var: &Var| {
            let range = bounds.of(store, var);
            let value = range.clamp(wish(var, range).unwrap_or(Number::ZERO));
            (var, if store.domain(var).is_integer { value.floor() } else { value })
        };
        let state: State = self.variables.iter().map(value).collect();
        for constraint in self.constraints {
            match store.evaluate_polynomial(&constraint.polynomial, &state) {
                Some(value) if constraint.admits(&value) => {}
                Some(_) => return Ok(Verdict::Valid),
                None => return Ok(Verdict::Open),
            }
        }
        Ok(Verdict::Invalid(state))
    }

    /// Tries small values, which is where most counterexamples to non-linear claims lie.
    fn guess(&self, store: &mut Store, bounds: &Bounds) -> Result<Verdict> {
        const QUARTERS: [i64; 13] = [4, 0, 2, -4, 8, 1, 12, -8, 3, 16, -2, 40, -40];
        for round in 0..GUESSES {
            let mut digits = round;
            let wish = |_, range: &Interval| {
                let offset = Number::fraction(QUARTERS[digits % QUARTERS.len()], 4);
                digits = digits / 3 + round;
                Some(&range.clamp(Number::ZERO) + &offset)
            };
            if let found @ Verdict::Invalid(_) = self.try_state(store, bounds, wish)? {
                return Ok(found);
            }
        }
        Ok(Verdict::Open)
    }
}
