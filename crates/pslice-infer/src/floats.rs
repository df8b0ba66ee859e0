//! Solves a linear program in floating point, and rounds the answer to one that is exactly right.
//!
//! This is hundreds of times as fast as a solver's exact simplex, whose numbers grow long. It fails
//! where a constraint hangs on the difference of nearly equal numbers.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use pslice_number::Number;
use pslice_smt::{Affine, LinearProgram};

/// The greatest entry of a scaled row. It makes the simplex's fixed tolerance count for less.
const ROW_SIZE: f64 = 100.0;
/// By how much a scaled row is to be met, if it can be, so that rounding does not break it.
const MARGIN: f64 = 1e-5;
/// How far a value may move, as a share of itself, to become a simple fraction.
const SNAP: f64 = 1e-9;
/// A scaled value below this is taken for 0.
const NOISE: f64 = 1e-11;
/// The digits that are kept of a value that has a margin.
const DIGITS: usize = 11;

/// How long the simplex gets. It takes no budget of steps, and cannot be cancelled.
const PATIENCE: Duration = Duration::from_millis(500);

pub(crate) enum Guess {
    /// Values that meet every constraint in exact arithmetic.
    Exact(Vec<Number>),
    /// There seems to be a solution, but none was found that is exact.
    Inexact,
    /// There seems to be none.
    Infeasible,
}

/// The program with each column and then each row divided by its greatest entry.
struct Scaled {
    /// What each unknown was multiplied by.
    sizes: Vec<f64>,
    rows: Vec<Row>,
    objective: Option<Row>,
}

struct Row {
    coefficients: Vec<(usize, f64)>,
    constant: f64,
}

pub(crate) fn solve(program: &LinearProgram) -> Guess {
    let scaled = Scaled::of(program);
    let exact = |values: Vec<f64>, round: fn(f64) -> Option<Number>| {
        let values = values.into_iter().map(round).collect::<Option<Vec<_>>>()?;
        program.constraints.iter().all(|row| !row.value(&values).is_negative()).then_some(values)
    };
    // A corner often has simple fractions, and a claim that is tight is met nowhere else.
    let corner = match scaled.solve(false) {
        Ok(corner) => corner,
        Err(microlp::Error::Infeasible | microlp::Error::Unbounded) => return Guess::Infeasible,
        Err(_) => return Guess::Inexact,
    };
    // A point with margins is no optimum, so it serves only where there is no objective.
    let inside = || match program.objective {
        None => exact(scaled.solve(true).ok()?, decimal),
        Some(_) => None,
    };
    exact(corner, simple_fraction).or_else(inside).map_or(Guess::Inexact, Guess::Exact)
}

/// Whether the entries of some row lie so far apart that a float's verdict means little.
pub(crate) fn is_ill_scaled(program: &LinearProgram) -> bool {
    let is_tiny = |entry: f64| entry != 0.0 && entry.abs() < MARGIN;
    let has_tiny_entry = |row: &Row| {
        is_tiny(row.constant) || row.coefficients.iter().any(|&(_, entry)| is_tiny(entry))
    };
    Scaled::of(program).rows.iter().any(has_tiny_entry)
}

impl Scaled {
    fn of(program: &LinearProgram) -> Scaled {
        let mut sizes = vec![f64::MIN_POSITIVE; program.unknowns];
        for (&unknown, coefficient) in program.constraints.iter().flat_map(|row| &row.coefficients)
        {
            sizes[unknown] = sizes[unknown].max(coefficient.to_f64().abs());
        }
        let scale = |row: &Affine| {
            let entry = |(&unknown, coefficient): (&usize, &Number)| {
                (unknown, coefficient.to_f64() / sizes[unknown])
            };
            let mut coefficients: Vec<_> = row.coefficients.iter().map(entry).collect();
            let greatest = coefficients
                .iter()
                .fold(f64::MIN_POSITIVE, |greatest, (_, entry)| entry.abs().max(greatest));
            coefficients.iter_mut().for_each(|(_, entry)| *entry *= ROW_SIZE / greatest);
            Row { coefficients, constant: row.constant.to_f64() / greatest * ROW_SIZE }
        };
        let (rows, objective) = (
            program.constraints.iter().map(scale).collect(),
            program.objective.as_ref().map(scale),
        );
        Scaled { sizes, rows, objective }
    }

    /// With no objective, it looks for small values, which makes many of them 0.
    fn solve(&self, with_margins: bool) -> Result<Vec<f64>, microlp::Error> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        problem.set_time_limit(PATIENCE);
        let size_cost = if self.objective.is_some() { 0.0 } else { 1.0 };
        let mut costs = vec![0.0; self.sizes.len()];
        for &(unknown, cost) in self.objective.iter().flat_map(|row| &row.coefficients) {
            costs[unknown] = cost;
        }
        // Each unknown is the difference of two that are not negative.
        let mut parts = Vec::new();
        for (place, cost) in costs.into_iter().enumerate() {
            // Unequal costs leave few ties, which is where a simplex stalls.
            let size_cost =
                size_cost * (1.0 + (place as f64).sqrt().fract() / 16.0 + place as f64 / 1024.0);
            let mut part = |cost| problem.add_var(size_cost + cost, (0.0, f64::INFINITY));
            parts.push((part(cost), part(-cost)));
        }
        for row in &self.rows {
            let mut terms = Vec::new();
            for &(unknown, entry) in &row.coefficients {
                terms.extend([(parts[unknown].0, entry), (parts[unknown].1, -entry)]);
            }
            if with_margins {
                terms.push((problem.add_var(-1.0, (0.0, 1.0)), -MARGIN));
            }
            problem.add_constraint(terms, ComparisonOp::Ge, -row.constant);
        }
        let solution = problem
            .solve()?
            .into_solution()
            .map_err(|_| microlp::Error::InternalError("out of time".into()))?;
        let value = |(&(above, below), size): (_, &f64)| {
            let scaled = solution.var_value(above) - solution.var_value(below);
            if scaled.abs() < NOISE { 0.0 } else { scaled / size }
        };
        Ok(parts.iter().zip(&self.sizes).map(value).collect())
    }
}

fn decimal(value: f64) -> Option<Number> {
    format!("{value:.*e}", DIGITS - 1).parse().ok()
}

/// The first convergent of the continued fraction that is near enough.
fn simple_fraction(value: f64) -> Option<Number> {
    let mut rest = Number::from_f64(value)?;
    let (mut numerators, mut denominators) =
        ([Number::ZERO, Number::ONE], [Number::ONE, Number::ZERO]);
    loop {
        let whole = rest.floor();
        let next = |[earlier, last]: [Number; 2]| {
            let next = &(&whole * &last) + &earlier;
            [last, next]
        };
        (numerators, denominators) = (next(numerators), next(denominators));
        let fraction = &numerators[1] / &denominators[1];
        if rest == whole || (fraction.to_f64() - value).abs() <= SNAP * value.abs() {
            return Some(fraction);
        }
        rest = (&rest - &whole).reciprocal();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_becomes_the_fraction_that_it_was() {
        for (numerator, denominator) in [(0, 1), (-7, 1), (2, 3), (-15, 19), (1, 1_000_003)] {
            let value = f64::from(numerator) / f64::from(denominator);
            let fraction = simple_fraction(value).unwrap();
            assert_eq!(fraction, Number::fraction(numerator, denominator));
        }
        assert_eq!(decimal(-1.0 / 3e20), "-3.3333333333e-21".parse().ok());
    }
}
