//! Finds a state that satisfies some polynomial constraints, by narrowing and branching.

use std::collections::BTreeSet;

use pslice_number::Number;

use super::bounds::Bounds;
use super::constraint::Constraint;
use super::linear::{Relaxation, relax};
use super::{squares, univariate};
use crate::interval::Interval;
use crate::{AtomKind, Expectation, Polynomial, Result, State, Store, Var, deeper};

/// Whether some constraints can hold together.
#[derive(Clone)]
pub(super) enum Satisfiability {
    /// They hold in this state.
    Met(State),
    /// They hold in none of the states that were asked about.
    Impossible,
    Unknown,
}

struct Problem<'a> {
    constraints: &'a [Constraint],
    variables: Vec<Var>,
}

/// An integer variable's values, cut in two after `last_of_lower`.
struct Split {
    var: Var,
    last_of_lower: Number,
    is_bounded: bool,
}

pub(super) fn satisfy(store: &mut Store, constraints: &[Constraint]) -> Result<Satisfiability> {
    let (mut variables, mut operands) = (Vec::new(), Vec::new());
    for atom in constraints.iter().flat_map(|constraint| constraint.polynomial.atoms()) {
        match store.atom(atom) {
            AtomKind::Variable(var) => variables.push(*var),
            kind => operands.extend(kind.operands()),
        }
    }
    variables.extend(store.variables_of(operands));
    variables.sort();
    variables.dedup();
    let unbounded_splits = store.tuning().unbounded_branches;
    Problem { constraints, variables }.search(store, Bounds::default(), unbounded_splits)
}

impl Problem<'_> {
    /// Searches within `bounds`, the cheap ways first.
    fn search(
        &self,
        store: &mut Store,
        mut bounds: Bounds,
        unbounded_splits: u32,
    ) -> Result<Satisfiability> {
        if !bounds.narrow(store, self.constraints)? {
            return Ok(Satisfiability::Impossible);
        }

        // Solutions often lie nearest 0, or in the lowest or the highest corner of the bounds.
        let corners: [fn(&Interval) -> Option<Number>; 3] =
            [|_| None, |range| range.low.clone(), |range| range.high.clone()];
        let is_point = self.variables.iter().all(|&var| bounds.of(store, var).as_point().is_some());
        for corner in corners {
            match self.try_state(store, &bounds, |_, range| corner(range))? {
                found @ Satisfiability::Met(_) => return Ok(found),
                // It was the only state left. This is why the search ends over finite domains.
                Satisfiability::Impossible if is_point => return Ok(Satisfiability::Impossible),
                Satisfiability::Impossible | Satisfiability::Unknown => {}
            }
        }

        // The linear relaxation has every solution that the constraints have, and perhaps more.
        let mut cleared = Vec::new();
        for constraint in self.constraints {
            let constraint = without_divisors(store, constraint, &bounds, self.constraints)?;
            if self.never_holds(store, &constraint, &bounds)? {
                return Ok(Satisfiability::Impossible);
            }
            cleared.push(constraint);
        }
        let relaxed = match relax(store, &cleared, &bounds)? {
            Relaxation::Contradictory => return Ok(Satisfiability::Impossible),
            Relaxation::Solved(state) => state,
            Relaxation::TooLarge => State::default(),
        };
        let tried = self.try_state(store, &bounds, |var, _| relaxed.get(var).cloned())?;
        if let Satisfiability::Met(_) = tried {
            return Ok(tried);
        }

        match self.split(store, &bounds, &relaxed) {
            Some(split) if split.is_bounded => {
                self.search_halves(store, &bounds, &split, unbounded_splits)
            }
            // Splitting an unbounded variable could go on for ever, so such splits are counted.
            Some(split) if unbounded_splits > 0 => {
                self.search_halves(store, &bounds, &split, unbounded_splits - 1)
            }
            _ => self.guess(store, &bounds),
        }
    }

    /// Whether the sign of a curved polynomial rules `constraint` out, which no relaxation would see.
    fn never_holds(
        &self,
        store: &mut Store,
        constraint: &Constraint,
        bounds: &Bounds,
    ) -> Result<bool> {
        let Constraint { polynomial, strict } = constraint;
        if !polynomial.terms().any(|(monomial, _)| monomial.iter().any(|&(_, degree)| degree > 1)) {
            return Ok(false);
        }
        store.spend(polynomial.terms().len())?;
        Ok(squares::least_value(polynomial).is_some_and(|least| !constraint.admits(&least))
            || univariate::is_positive(store, polynomial, *strict, bounds, self.constraints)?)
    }

    /// The middle of the narrowest bounded integer, or else the fraction that the relaxation gave
    /// an integer, which neither half then allows.
    fn split(&self, store: &Store, bounds: &Bounds, relaxed: &State) -> Option<Split> {
        let integers =
            || self.variables.iter().copied().filter(|&var| store.domain(var).is_integer);
        let width = |var| bounds.of(store, var).width().filter(Number::is_positive);
        if let Some((width, var)) = integers().filter_map(|var| Some((width(var)?, var))).min() {
            let last_of_lower = bounds.of(store, var).low.as_ref()? + &width.div_euclid(&2.into());
            return Some(Split { var, last_of_lower, is_bounded: true });
        }
        integers().find_map(|var| {
            let fraction = relaxed.get(var).filter(|value| !value.is_integer())?;
            Some(Split { var, last_of_lower: fraction.floor(), is_bounded: false })
        })
    }

    fn search_halves(
        &self,
        store: &mut Store,
        bounds: &Bounds,
        split: &Split,
        unbounded_splits: u32,
    ) -> Result<Satisfiability> {
        let lower = Interval { low: None, high: Some(split.last_of_lower.clone()) };
        let upper = Interval { low: Some(&split.last_of_lower + &Number::ONE), high: None };
        let mut so_far = Satisfiability::Impossible;
        for half in [lower, upper] {
            let mut narrowed = bounds.clone();
            narrowed.restrict(store, split.var, &half);
            if narrowed.of(store, split.var).is_empty() {
                continue;
            }
            match deeper(|| self.search(store, narrowed, unbounded_splits))? {
                Satisfiability::Impossible => {}
                Satisfiability::Unknown => so_far = Satisfiability::Unknown,
                found @ Satisfiability::Met(_) => return Ok(found),
            }
        }
        Ok(so_far)
    }

    /// Tries the one state within `bounds` that is nearest to the wished-for values.
    fn try_state(
        &self,
        store: &mut Store,
        bounds: &Bounds,
        mut wish: impl FnMut(Var, &Interval) -> Option<Number>,
    ) -> Result<Satisfiability> {
        store.spend(1 + self.variables.len() + self.constraints.len())?;
        let mut state = State::default();
        for &var in &self.variables {
            let range = bounds.of(store, var);
            let value = range.clamp(wish(var, range).unwrap_or(Number::ZERO));
            state.set(var, if store.domain(var).is_integer { value.floor() } else { value });
        }
        for constraint in self.constraints {
            match store.evaluate_polynomial(&constraint.polynomial, &state) {
                Some(value) if constraint.admits(&value) => {}
                Some(_) => return Ok(Satisfiability::Impossible),
                None => return Ok(Satisfiability::Unknown),
            }
        }
        Ok(Satisfiability::Met(state))
    }

    /// Tries small values, which is where most counterexamples to non-linear claims lie.
    fn guess(&self, store: &mut Store, bounds: &Bounds) -> Result<Satisfiability> {
        const QUARTERS: [i64; 13] = [4, 0, 2, -4, 8, 1, 12, -8, 3, 16, -2, 40, -40];
        for round in 0..store.tuning().guessed_states {
            // Any fixed scramble will do that gives the variables different offsets.
            let mut scramble = round;
            let wish = |_, range: &Interval| {
                let offset = Number::fraction(QUARTERS[scramble % QUARTERS.len()], 4);
                scramble = scramble / 3 + round;
                Some(&range.clamp(Number::ZERO) + &offset)
            };
            if let found @ Satisfiability::Met(_) = self.try_state(store, bounds, wish)? {
                return Ok(found);
            }
        }
        Ok(Satisfiability::Unknown)
    }
}

/// Whether `divisor` is negative, if it has one sign wherever `bounds` and `constraints` hold.
fn is_negative(
    store: &mut Store,
    divisor: Expectation,
    bounds: &Bounds,
    constraints: &[Constraint],
) -> Result<Option<bool>> {
    let range = bounds.ranges(store).diagram(divisor);
    if range.is_positive() || range.is_negative() {
        return Ok(Some(range.is_negative()));
    }
    let polynomial = store.polynomial(divisor);
    for (signed, is_negative) in
        [(Polynomial::clone(&polynomial), false), (polynomial.negated(), true)]
    {
        if univariate::is_positive(store, &signed, false, bounds, constraints)? {
            return Ok(Some(is_negative));
        }
    }
    Ok(None)
}

/// The constraint multiplied through by each divisor whose sign is known. That changes none of its
/// solutions, and lets the relaxation see that `d * (1 / d)` is 1.
fn without_divisors(
    store: &mut Store,
    constraint: &Constraint,
    bounds: &Bounds,
    all: &[Constraint],
) -> Result<Constraint> {
    let mut polynomial = constraint.polynomial.clone();
    for _ in 0..store.tuning().cleared_divisors {
        let mut with_known_sign = None;
        for atom in BTreeSet::from_iter(polynomial.atoms()) {
            if let AtomKind::Reciprocal(divisor) = *store.atom(atom)
                && let Some(is_negative) = is_negative(store, divisor, bounds, all)?
            {
                with_known_sign = Some((atom, divisor, is_negative));
                break;
            }
        }
        let Some((reciprocal, divisor, is_negative)) = with_known_sign else { break };

        // The terms that have the reciprocal lose it once, and the others gain the divisor.
        let has_it = |monomial: &[_]| monomial.iter().any(|&(atom, _)| atom == reciprocal);
        let mut divided = polynomial.filtered(|monomial, _| has_it(monomial)).into_terms();
        for (monomial, _) in &mut divided {
            for (atom, degree) in monomial.iter_mut() {
                *degree -= u32::from(*atom == reciprocal);
            }
            monomial.retain(|(_, degree)| *degree > 0);
        }
        let others = polynomial.filtered(|monomial, _| !has_it(monomial));
        let others = store.product(&others, &store.polynomial(divisor))?;
        polynomial = Polynomial::from_terms(divided).plus(&others);
        if is_negative {
            polynomial = polynomial.negated();
        }
    }
    Ok(Constraint { polynomial, strict: constraint.strict })
}
