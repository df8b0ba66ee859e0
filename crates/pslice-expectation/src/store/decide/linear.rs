//! Fourier-Motzkin elimination, with each monomial taken as an unknown of its own.
//!
//! That loses what monomials have in common, so a contradiction is real, while a solution is only a
//! guess.

use pslice_number::Number;

use super::{Bounds, Constraint};
use crate::polynomial::Monomial;
use crate::store::Memo;
use crate::{AtomKind, Polynomial, Result, State, Store};

/// One end of an interval.
#[derive(Clone)]
pub(super) struct End {
    pub value: Number,
    pub strict: bool,
}

pub(super) enum Relaxation {
    Contradictory,
    /// Values that satisfy the relaxed system. Integer variables may have fractions.
    Solved(State),
    TooLarge,
}

/// The integer nearest 0 between two ends, or else their midpoint.
pub(super) fn simplest_between(lower: Option<End>, upper: Option<End>) -> Number {
    let first_above =
        |end: &Number, strict| if strict { &end.floor() + &Number::ONE } else { end.ceil() };
    let least = lower.as_ref().map(|end| first_above(&end.value, end.strict));
    let greatest = upper.as_ref().map(|end| -&first_above(&-&end.value, end.strict));
    let whole = crate::interval::Interval { low: least, high: greatest };
    match (lower, upper) {
        (Some(lower), Some(upper)) if whole.is_empty() => {
            &(&lower.value + &upper.value) / &Number::from(2)
        }
        _ => whole.clamp(Number::ZERO),
    }
}

fn coefficient_of<'a>(polynomial: &'a Polynomial, unknown: &Monomial) -> Option<&'a Number> {
    polynomial
        .terms()
        .find(|(monomial, _)| *monomial == &unknown[..])
        .map(|(_, coefficient)| coefficient)
}

/// Eliminates the unknowns one by one, until only constants are left to compare.
pub(super) fn relax(
    store: &mut Store,
    constraints: &[Constraint],
    bounds: &Bounds,
) -> Result<Relaxation> {
    let (mut system, mut unknowns) = linearise(store, constraints, bounds);
    let mut eliminated = Vec::new();
    loop {
        let mut open = Vec::new();
        for constraint in system {
            if !constraint.polynomial.is_constant() {
                open.push(tightened(store, constraint));
            } else if !constraint.admits(&constraint.polynomial.constant_term()) {
                return Ok(Relaxation::Contradictory);
            }
        }
        system = strongest(open);
        store
            .spend(system.iter().map(|constraint| 2 * constraint.polynomial.terms().len()).sum())?;
        if system.len() > store.tuning().linear_constraints {
            tracing::debug!(constraints = system.len(), "linear elimination is given up");
            return Ok(Relaxation::TooLarge);
        }
        let Some(unknown) = take_cheapest(&mut unknowns, &system) else { break };
        // The unknown has a value exactly if each of its lower bounds lies below each upper one.
        let (involved, rest): (Vec<_>, Vec<_>) = system
            .into_iter()
            .partition(|constraint| coefficient_of(&constraint.polynomial, &unknown).is_some());
        system = rest;
        system.extend(resolvents(&involved, &unknown));
        eliminated.push((unknown, involved));
    }
    Ok(Relaxation::Solved(back_substitute(store, &eliminated)))
}

/// The constraints with what is fixed multiplied out, plus the bounds of each unknown.
fn linearise(
    store: &Store,
    constraints: &[Constraint],
    bounds: &Bounds,
) -> (Vec<Constraint>, Vec<Monomial>) {
    let mut ranges = bounds.ranges(store);
    let (mut system, mut unknowns) = (Vec::new(), Vec::new());
    for Constraint { polynomial, strict } in constraints {
        let mut terms = Vec::new();
        for (monomial, coefficient) in polynomial.terms() {
            let (mut unknown, mut coefficient) = (Monomial::new(), coefficient.clone());
            for &factor in monomial {
                match ranges.monomial(&[factor]).as_point() {
                    Some(value) => coefficient = &coefficient * value,
                    None => unknown.push(factor),
                }
            }
            if !unknown.is_empty() {
                unknowns.push(unknown.clone());
            }
            terms.push((unknown, coefficient));
        }
        system.push(Constraint { polynomial: Polynomial::from_terms(terms), strict: *strict });
    }
    unknowns.sort();
    unknowns.dedup();
    for unknown in &unknowns {
        let range = ranges.monomial(unknown);
        let alone = Polynomial::from_terms(vec![(unknown.clone(), Number::ONE)]);
        if let Some(high) = range.high {
            system.push(Constraint { polynomial: alone.shifted(-&high), strict: false });
        }
        if let Some(low) = range.low {
            // A power comes as near to 0 as one likes, but never reaches it.
            let is_power = |&(atom, _): &_| matches!(store.atom(atom), AtomKind::Power(..));
            let strict = low.is_zero() && unknown.iter().all(is_power);
            system.push(Constraint { polynomial: alone.negated().shifted(low), strict });
        }
    }
    (system, unknowns)
}

/// The constraint with coprime whole coefficients. If its unknowns are whole, so is their sum, and
/// the constant can be rounded: `2x + 1 <= 0` becomes `x + 1 <= 0`.
fn tightened(store: &Store, Constraint { polynomial, strict }: Constraint) -> Constraint {
    let polynomial = polynomial.scaled(&polynomial.content().reciprocal());
    if !polynomial.atoms().all(|atom| store.atoms[atom].is_integer) {
        return Constraint { polynomial, strict };
    }
    let constant = polynomial.constant_term();
    let rounded = if strict { &constant.floor() + &Number::ONE } else { constant.ceil() };
    Constraint { polynomial: polynomial.without_constant().shifted(rounded), strict: false }
}

/// Gives the unknowns values, the last eliminated first. The constraints that were set aside with
/// an unknown mention only later ones, so by then they are plain bounds on it.
fn back_substitute(store: &Store, eliminated: &[(Monomial, Vec<Constraint>)]) -> State {
    let mut values: Memo<&[_], Number> = Memo::from_iter([(&[][..], Number::ONE)]);
    let mut state = State::default();
    for (unknown, involved) in eliminated.iter().rev() {
        let (mut lowers, mut uppers) = (Vec::new(), Vec::new());
        for Constraint { polynomial, strict } in involved {
            let known = polynomial
                .terms()
                .filter_map(|(monomial, coefficient)| Some(values.get(monomial)? * coefficient));
            let rest = known.fold(Number::ZERO, |sum, term| &sum + &term);
            let Some(own) = coefficient_of(polynomial, unknown) else { continue };
            let end = End { value: &-&rest / own, strict: *strict };
            if own.is_negative() { lowers.push(end) } else { uppers.push(end) }
        }
        let lower = lowers.into_iter().max_by_key(|end| (end.value.clone(), end.strict));
        let upper = uppers.into_iter().min_by_key(|end| (end.value.clone(), !end.strict));
        let value = simplest_between(lower, upper);
        if let [(atom, 1)] = unknown[..]
            && let AtomKind::Variable(var) = store.atom(atom)
        {
            state.set(*var, value.clone());
        }
        values.insert(unknown, value);
    }
    state
}

/// Of the constraints that differ only in their constant, the strongest.
fn strongest(constraints: Vec<Constraint>) -> Vec<Constraint> {
    let mut places = Memo::<Polynomial, usize>::default();
    let mut kept: Vec<Constraint> = Vec::new();
    for constraint in constraints {
        let place = *places.entry(constraint.polynomial.without_constant()).or_insert(kept.len());
        let strength =
            |constraint: &Constraint| (constraint.polynomial.constant_term(), constraint.strict);
        match kept.get_mut(place) {
            Some(rival) if strength(rival) < strength(&constraint) => *rival = constraint,
            Some(_) => {}
            None => kept.push(constraint),
        }
    }
    kept
}

/// Removes the unknown whose elimination makes the fewest constraints.
fn take_cheapest(unknowns: &mut Vec<Monomial>, system: &[Constraint]) -> Option<Monomial> {
    let mut signs = Memo::<&[_], [usize; 2]>::default();
    for (monomial, coefficient) in
        system.iter().flat_map(|constraint| constraint.polynomial.terms())
    {
        signs.entry(monomial).or_default()[usize::from(coefficient.is_negative())] += 1;
    }
    let cost =
        |&place: &usize| signs.get(&unknowns[place][..]).map_or(0, |[above, below]| above * below);
    (0..unknowns.len()).min_by_key(cost).map(|place| unknowns.remove(place))
}

/// What each lower bound on `unknown` says together with each upper bound.
fn resolvents(involved: &[Constraint], unknown: &Monomial) -> Vec<Constraint> {
    let (mut lowers, mut uppers) = (Vec::new(), Vec::new());
    for Constraint { polynomial, strict } in involved {
        let Some(own) = coefficient_of(polynomial, unknown) else { continue };
        let side = if own.is_negative() { &mut lowers } else { &mut uppers };
        side.push((polynomial.scaled(&own.abs().reciprocal()), *strict));
    }
    let pairs = lowers.iter().flat_map(|lower| uppers.iter().map(move |upper| (lower, upper)));
    pairs
        .map(|(lower, upper)| Constraint {
            polynomial: lower.0.plus(&upper.0),
            strict: lower.1 || upper.1,
        })
        .collect()
}
