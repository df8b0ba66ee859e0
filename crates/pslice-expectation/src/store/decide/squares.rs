//! The least value of a quadratic polynomial, by completing squares.

use std::collections::BTreeMap;

use pslice_number::Number;

use crate::{Atom, Polynomial};

/// The least value of `polynomial` as its atoms range over all reals. `None` unless it has degree 2 and
/// such a value.
pub(super) fn least_value(polynomial: &Polynomial) -> Option<Number> {
    // It is `v' M v` for a symmetric M, where v has the atoms and then 1, which `None` stands for.
    let mut matrix = BTreeMap::<Option<Atom>, BTreeMap<Option<Atom>, Number>>::new();
    let mut has_square = false;
    for (monomial, coefficient) in polynomial.terms() {
        let (first, second) = match *monomial {
            [] => (None, None),
            [(atom, 1)] => (Some(atom), None),
            [(atom, 2)] => (Some(atom), Some(atom)),
            [(first, 1), (second, 1)] => (Some(first), Some(second)),
            _ => return None,
        };
        has_square |= first.is_some() && first == second;
        let entry = if first == second { coefficient.clone() } else { coefficient / &2.into() };
        matrix.entry(first).or_default().insert(second, entry.clone());
        matrix.entry(second).or_default().insert(first, entry);
    }
    has_square.then_some(())?;
    // The terms with one atom are a square times the diagonal entry, less some terms without it.
    while let Some((atom @ Some(_), mut row)) = matrix.pop_last() {
        row.retain(|&other, entry| other <= atom && !entry.is_zero());
        match row.remove(&atom) {
            Some(pivot) if pivot.is_positive() => {
                for ((&first, a), (&second, b)) in
                    row.iter().flat_map(|a| row.iter().map(move |b| (a, b)))
                {
                    let entry =
                        matrix.entry(first).or_default().entry(second).or_insert(Number::ZERO);
                    *entry = &*entry - &(&(a * b) / &pivot);
                }
            }
            None if row.is_empty() => {}
            Some(_) | None => return None,
        }
        if matrix.keys().all(Option::is_none) {
            break;
        }
    }
    Some(matrix.remove(&None).and_then(|mut row| row.remove(&None)).unwrap_or(Number::ZERO))
}

#[cfg(test)]
mod tests {
    use pslice_number::Number;

    use super::least_value;
    use crate::{Domain, Expectation, Limits, Result, Store};

    #[test]
    fn only_a_sum_of_squares_has_a_least_value() -> Result<()> {
        let mut store = Store::new(Limits::default());
        let [x, y] = ["x", "y"].map(|name| store.declare(name, Domain::reals(None, None), 0));
        let [x, y] = [store.variable(x)?, store.variable(y)?];
        let (gap, product) = (store.sub(x, y)?, store.mul(x, y)?);
        let gap = store.add(gap, Expectation::ONE)?;
        let (square, own) = (store.pow(gap, 2)?, store.pow(y, 2)?);
        let both = store.add(square, own)?;
        for (value, least) in [
            (square, Some(Number::ZERO)),
            (store.add(both, y)?, Some(Number::fraction(-1, 4))),
            (store.add(square, y)?, None),
            (store.sub(square, own)?, None),
            (store.add(own, product)?, None),
        ] {
            assert_eq!(least_value(&store.polynomial(value)), least);
        }
        Ok(())
    }
}
