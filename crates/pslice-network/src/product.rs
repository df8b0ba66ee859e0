//! One step of variable elimination. Each entry of the result is computed alone, so threads can
//! share the work, and their number changes neither an entry nor the count of steps.

use std::ops::Range;
use std::thread;

use crate::table::{Budget, Entry, Table};

/// The steps between two looks at the budget.
const BATCH_STEPS: usize = 1 << 17;
/// The steps of the least batch that is worth starting a thread for.
const SHARED_STEPS: usize = 1 << 13;

/// A variable, with the distance between its neighbouring states in each table.
struct Axis {
    width: usize,
    strides: Vec<usize>,
}

/// A product of tables, summed along one axis, as a function of the others.
struct Product<T> {
    tables: Vec<Table<T>>,
    axes: Vec<Axis>,
    summed: Axis,
}

/// The product of `tables`, summed over `var` if there is one, as a table of `scope`.
pub(crate) fn combine<T: Entry, B: Budget>(
    widths: &[usize],
    tables: Vec<Table<T>>,
    scope: Vec<usize>,
    var: Option<usize>,
    held: usize,
    budget: &mut B,
) -> Result<Table<T>, B::Stop> {
    let product = Product::new(widths, tables, &scope, var);
    let count: usize = product.axes.iter().map(|axis| axis.width).product();
    let length: usize = product.tables.iter().map(Table::longest).sum();
    let held = held + count * (size_of::<T>() + length);
    let work_per_entry = product.summed.width * product.tables.len() * (1 + length / 256);
    let batch = 1 + BATCH_STEPS * T::PER_STEP / work_per_entry;

    budget.charge(1, held)?;
    let mut entries = Vec::with_capacity(count);
    while entries.len() < count {
        let places = entries.len()..count.min(entries.len() + batch);
        let steps = 1 + places.len() * work_per_entry / T::PER_STEP;
        budget.charge(steps, held)?;
        let threads = match steps / SHARED_STEPS {
            0 => 1,
            shares => thread::available_parallelism().map_or(1, usize::from).min(1 + shares),
        };
        product.append(places, threads, &mut entries);
    }
    Ok(Table { scope, entries })
}

impl<T: Entry> Product<T> {
    fn new(
        widths: &[usize],
        mut tables: Vec<Table<T>>,
        scope: &[usize],
        var: Option<usize>,
    ) -> Product<T> {
        // Short numbers are multiplied first, so that each long one is touched once.
        tables.sort_by_cached_key(Table::longest);
        let axis = |var: usize| Axis {
            width: widths[var],
            strides: tables.iter().map(|table| table.stride(widths, var)).collect(),
        };
        let summed = var.map_or_else(|| Axis { width: 1, strides: vec![0; tables.len()] }, axis);
        Product { axes: scope.iter().copied().map(axis).collect(), summed, tables }
    }

    /// Appends the entries at `places`, of which each of so many `threads` computes a stretch.
    fn append(&self, places: Range<usize>, threads: usize, entries: &mut Vec<T>) {
        if threads == 1 {
            return entries.extend(self.entries(places));
        }
        let length = places.len().div_ceil(threads);
        let stretch = |start: usize| self.entries(start..places.end.min(start + length));
        thread::scope(|scope| {
            let spawn = |start| {
                let work = move || Vec::from_iter(stretch(start));
                (start, thread::Builder::new().spawn_scoped(scope, work))
            };
            let others = Vec::from_iter(places.clone().step_by(length).skip(1).map(spawn));
            entries.extend(stretch(places.start));
            for (start, other) in others {
                match other.ok().and_then(|other| other.join().ok()) {
                    Some(theirs) => entries.extend(theirs),
                    // The system had no thread to spare.
                    None => entries.extend(stretch(start)),
                }
            }
        });
    }

    /// The entries at `places`.
    fn entries(&self, places: Range<usize>) -> impl Iterator<Item = T> {
        let (mut states, mut offsets) = (vec![0; self.axes.len()], vec![0; self.tables.len()]);
        let mut rest = places.start;
        for (state, axis) in states.iter_mut().zip(&self.axes).rev() {
            (*state, rest) = (rest % axis.width, rest / axis.width);
            for (offset, stride) in offsets.iter_mut().zip(&axis.strides) {
                *offset += *state * stride;
            }
        }
        places.map(move |_| {
            let entry = self.sum_of_products(&offsets);
            // On to the next entry, as an odometer counts, with each table's offset kept in step.
            for (state, axis) in states.iter_mut().zip(&self.axes).rev() {
                let offsets = offsets.iter_mut().zip(&axis.strides);
                if *state + 1 < axis.width {
                    *state += 1;
                    offsets.for_each(|(offset, stride)| *offset += stride);
                    break;
                }
                offsets.for_each(|(offset, stride)| *offset -= *state * stride);
                *state = 0;
            }
            entry
        })
    }

    /// The sum along the summed axis, which starts in each table at its offset.
    fn sum_of_products(&self, offsets: &[usize]) -> T {
        let (Axis { width, strides }, mut sum) = (&self.summed, T::ZERO);
        'states: for state in 0..*width {
            let factor =
                |place: usize| &self.tables[place].entries[offsets[place] + state * strides[place]];
            let mut product = factor(0).clone();
            for place in 1..self.tables.len() {
                if product.is_zero() {
                    continue 'states;
                }
                product = product.times(factor(place));
            }
            sum.add(product);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_threads_gives_the_same_entries() {
        let widths = [3, 4, 5, 2];
        let table = |scope: Vec<usize>| {
            let count: usize = scope.iter().map(|&var| widths[var]).product();
            Table { scope, entries: (0..count).map(|place| 1.0 / (place + 3) as f64).collect() }
        };
        let (first, second) = (table(vec![0, 3, 1]), table(vec![2, 3]));
        let expected = |place: usize| {
            let (a, b, c) = (place / 20, place / 5 % 4, place % 5);
            (0..2).map(|d| first.entries[8 * a + 4 * d + b] * second.entries[2 * c + d]).sum()
        };
        let product =
            Product::new(&widths, vec![first.clone(), second.clone()], &[0, 1, 2], Some(3));
        for threads in [1, 2, 3, 7, 100] {
            let mut entries = Vec::new();
            product.append(0..11, threads, &mut entries);
            product.append(11..60, threads, &mut entries);
            assert_eq!(entries, (0..60).map(expected).collect::<Vec<f64>>());
        }
    }
}
