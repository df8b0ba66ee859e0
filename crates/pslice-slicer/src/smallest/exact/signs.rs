//! Vectors are added with weights that are unknown, but not negative, and the sum is 0.
//!
//! If all of them lie on one side of a plane through the origin, those that are off the plane have
//! the weight 0. The same may then hold of the rest, for another plane.

use std::cmp::Ordering;
use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use pslice_expectation::{Result, Store};
use pslice_network::tables::Table;
use pslice_number::{Accumulator, Integer, Number};

/// The least distance from a plane, for a vector of length about 1, that floats are believed.
const LEAST_MARGIN: f64 = 1e-8;
/// The simplex counts no steps, and cannot be stopped otherwise.
const PATIENCE: Duration = Duration::from_millis(500);

/// What is known of one vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cancellation {
    /// It is 0.
    Zero,
    /// Its weight must be 0.
    Uncancelled,
    /// Others may make up for it.
    MayCancel,
}

/// Gives the fate of each vector. They stand one after the other, each of so many numbers.
pub(super) type Judge = fn(&mut Store, &[Integer], usize) -> Result<Vec<Cancellation>>;

/// The [`Judge`] that only guesses: it takes it that nothing cancels.
pub(super) fn uncancelled(
    store: &mut Store,
    entries: &[Integer],
    dimension: usize,
) -> Result<Vec<Cancellation>> {
    store.spend(1 + entries.len())?;
    let fate = |vector: &[Integer]| match vector.iter().all(Integer::is_zero) {
        true => Cancellation::Zero,
        false => Cancellation::Uncancelled,
    };
    Ok(entries.chunks(dimension).map(fate).collect())
}

/// The [`Judge`] that proves what it says.
pub(super) fn fates(
    store: &mut Store,
    entries: &[Integer],
    dimension: usize,
) -> Result<Vec<Cancellation>> {
    let mut fates = uncancelled(store, entries, dimension)?;
    let mut left: Vec<(usize, &[Integer])> = entries.chunks(dimension).enumerate().collect();
    left.retain(|&(place, _)| fates[place] != Cancellation::Zero);

    // The planes on which a coordinate is 0, or equal to another, serve nearly always.
    let mut count = usize::MAX;
    while left.len() < count {
        count = left.len();
        for first in 0..dimension {
            for second in (0..first).map(Some).chain([None]) {
                let side = |vector: &[Integer]| match second {
                    Some(second) => vector[first].cmp(&vector[second]),
                    None => vector[first].cmp(&Integer::ZERO),
                };
                let (mut seen, mut compared) = (Ordering::Equal, 0);
                let is_on_one_side = left.iter().all(|(_, vector)| {
                    (seen, compared) = (seen.then(side(vector)), compared + 1);
                    seen.is_eq() || side(vector) != seen.reverse()
                });
                if is_on_one_side && seen.is_ne() {
                    left.retain(|(_, vector)| side(vector).is_eq());
                }
                store.spend(compared / 8)?;
            }
        }
    }
    let vectors = Vec::from_iter(left.iter().map(|&(_, vector)| vector));
    if !vectors.is_empty() && !lie_off_a_plane(store, &vectors)? {
        left.iter().for_each(|&(place, _)| fates[place] = Cancellation::MayCancel);
    }
    Ok(fates)
}

/// Whether a plane is found that has all `vectors` strictly on one side. Floats only guess it.
fn lie_off_a_plane(store: &mut Store, vectors: &[&[Integer]]) -> Result<bool> {
    let mut columns = Vec::from_iter(0..vectors[0].len());
    columns.retain(|&column| vectors.iter().any(|vector| !vector[column].is_zero()));
    if columns.len() == 1 {
        return Ok(false);
    }
    store.spend(4 * vectors.len() * columns.len())?;
    // Scaling a coordinate or a vector changes no answer. Powers of two bring them all near 1.
    let exact = |vector: &&[Integer]| columns.iter().map(|&at| vector[at].clone().into()).collect();
    let mut scaled: Vec<Vec<Number>> = vectors.iter().map(exact).collect();
    for column in 0..columns.len() {
        let bits = scaled.iter().map(|vector| vector[column].bits()).max().unwrap_or(0);
        let scale = Number::fraction(1, Integer::ONE << bits);
        scaled.iter_mut().for_each(|vector| vector[column] = &vector[column] * &scale);
    }
    let floats = |vector: &Vec<Number>| {
        let floats = Vec::from_iter(vector.iter().map(Number::to_f64));
        let size = floats.iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
        floats.into_iter().map(|entry| entry / size).collect()
    };
    let Some(normal) = guess_normal(store, &Vec::from_iter(scaled.iter().map(floats)))? else {
        return Ok(false);
    };
    let normal = normal.into_iter().map(|entry| Number::from_f64(entry).unwrap_or(Number::ZERO));
    let normal = Vec::from_iter(normal);
    Ok(scaled.iter().all(|vector| {
        let mut distance = Accumulator::default();
        vector.iter().zip(&normal).for_each(|(entry, weight)| distance.add_product(weight, entry));
        distance.sign().is_gt()
    }))
}

/// A direction that seems to have a positive product with each of `vectors`. A few of them decide
/// it, so each linear program takes on only those that the one before has served worst.
fn guess_normal(store: &mut Store, vectors: &[Vec<f64>]) -> Result<Option<Vec<f64>>> {
    let (dimension, mut chosen) = (vectors[0].len(), Vec::new());
    let mut normal = vectors[0].clone();
    for _ in 0..=store.tuning().separating_programs {
        let distance = |vector: &Vec<f64>| vector.iter().zip(&normal).map(|(a, b)| a * b).sum();
        let mut worst: Vec<(f64, _)> = vectors.iter().map(|it| (distance(it), it)).collect();
        worst.retain(|&(distance, _)| distance < LEAST_MARGIN / 2.0);
        if worst.is_empty() {
            return Ok(Some(normal));
        }
        worst.sort_by(|a, b| a.0.total_cmp(&b.0));
        let spacing = worst.len().div_ceil(2 * dimension + 8);
        chosen.extend(worst.into_iter().step_by(spacing).map(|(_, vector)| vector));
        store.spend(100 + dimension * (vectors.len() / 32 + chosen.len() * (8 + dimension) / 8))?;

        let mut problem = Problem::new(OptimizationDirection::Maximize);
        problem.set_time_limit(PATIENCE);
        let margin = problem.add_var(1.0, (0.0, 1.0));
        let unknowns = Vec::from_iter((0..dimension).map(|_| problem.add_var(0.0, (-1.0, 1.0))));
        for vector in &chosen {
            let terms = unknowns.iter().copied().zip(vector.iter().copied());
            problem.add_constraint(
                Vec::from_iter(terms.chain([(margin, -1.0)])),
                ComparisonOp::Ge,
                0.0,
            );
        }
        let solution = problem.solve().ok().and_then(|outcome| outcome.into_solution().ok());
        let Some(solution) = solution.filter(|found| found.var_value(margin) >= LEAST_MARGIN)
        else {
            break;
        };
        normal = unknowns.iter().map(|&unknown| solution.var_value(unknown)).collect();
    }
    Ok(None)
}

/// Leaves out each of `tables` that is a linear combination of earlier ones, but keeps one at
/// least. Gives their span in reduced echelon form, which is the same for all that have that span.
pub(super) fn independent(
    store: &mut Store,
    tables: &mut Vec<Table<Integer>>,
) -> Result<Vec<Vec<Number>>> {
    let (mut basis, mut kept) = (Vec::<(usize, Vec<Number>)>::new(), Vec::new());
    for table in tables.iter() {
        let mut row = Vec::from_iter(table.entries.iter().cloned().map(Number::from));
        for (pivot, other) in &basis {
            row = cleared(store, &row, other, *pivot)?;
        }
        let Some(pivot) = row.iter().position(|entry| !entry.is_zero()) else { continue };
        let row = Vec::from_iter(row.iter().map(|entry| entry / &row[pivot]));
        store.spend(row.iter().map(Number::cost).sum())?;
        for (_, other) in &mut basis {
            *other = cleared(store, other, &row, pivot)?;
        }
        basis.push((pivot, row));
        kept.push(table.clone());
    }
    if kept.is_empty() {
        tables.truncate(1);
    } else {
        *tables = kept;
    }
    basis.sort_by_key(|(pivot, _)| *pivot);
    Ok(basis.into_iter().map(|(_, row)| row).collect())
}

/// `row` less the multiple of `other` that leaves 0 at `pivot`, where `other` is 1.
fn cleared(
    store: &mut Store,
    row: &[Number],
    other: &[Number],
    pivot: usize,
) -> Result<Vec<Number>> {
    let clear = |(own, other): (&Number, &Number)| {
        let multiple = other * &row[pivot];
        let rest = own - &multiple;
        store.spend(multiple.cost() + rest.cost()).map(|()| rest)
    };
    row.iter().zip(other).map(clear).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integers(all: &[i64]) -> Vec<Integer> {
        all.iter().map(|&entry| entry.into()).collect()
    }

    #[test]
    fn only_a_vector_that_others_can_undo_may_cancel() {
        for (vectors, expected) in [
            (&[[1, 0], [2, -5], [0, 0]][..], "uu0"),
            (&[[1, 0], [0, 1], [0, -1]], "ucc"),
            (&[[1, 1], [-1, 1], [0, -1]], "ccc"),
            (&[[2, 4], [-1, -2]], "cc"),
            // Neither a coordinate nor a difference of two has one sign.
            (&[[100, 301], [-100, -299], [0, 1]], "uuu"),
        ] {
            let store = &mut Store::new(Default::default());
            let letter = |fate| match fate {
                Cancellation::Zero => '0',
                Cancellation::Uncancelled => 'u',
                Cancellation::MayCancel => 'c',
            };
            let fates = fates(store, &integers(vectors.as_flattened()), 2).unwrap();
            assert_eq!(String::from_iter(fates.into_iter().map(letter)), expected, "{vectors:?}");
        }
    }

    #[test]
    fn a_span_has_one_form() {
        let span = |rows: &[[i64; 3]]| {
            let table = |row: &[i64; 3]| Table { scope: vec![0], entries: integers(row) };
            let mut tables = rows.iter().map(table).collect();
            let span = independent(&mut Store::new(Default::default()), &mut tables).unwrap();
            (span, tables.len())
        };
        assert_eq!(span(&[[1, 2, 3], [2, 4, 6], [0, 1, 1]]), span(&[[0, 3, 3], [1, 0, 1]]));
        assert_ne!(span(&[[1, 2, 3], [0, 1, 1]]), span(&[[0, 3, 3], [1, 0, 2]]));
    }
}
