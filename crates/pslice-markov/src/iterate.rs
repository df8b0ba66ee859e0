//! Solves a chain's equations in floats, where elimination would fill their rows up.
//!
//! Gauss and Seidel's sweeps always converge, but on a grid they need as many sweeps as it has
//! states. So what is left of the error is estimated now and then, by van der Vorst's BiCGSTAB.

use crate::budget::Budget;
use crate::equation::Equation;

/// What rounding may leave an equation off by, for each of its terms and as a share of its value.
pub(crate) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The sweeps between two estimates of the error.
const SWEEPS_BETWEEN_ESTIMATES: usize = 24;
/// An estimate is good enough when the square of its own residual has shrunk by this factor.
const GOOD_ENOUGH: f64 = 1e-20;
/// An estimate that has not improved for so many rounds, beyond those before, is taken as it is.
const PATIENCE: usize = 50;

/// The rows of some equations, one after the other.
struct Rows {
    entries: Vec<(u32, f64)>,
    starts: Vec<usize>,
}

/// Values that a further sweep changes by no more than rounding and their `tolerances` allow, unless
/// one of them overflows.
pub(crate) fn solve<B: Budget>(
    budget: &mut B,
    equations: &[Equation],
    tolerances: &[f64],
) -> Result<Vec<f64>, B::Stop> {
    let mut rows = Rows { entries: Vec::new(), starts: vec![0] };
    for equation in equations {
        rows.entries.extend(&equation.row);
        rows.starts.push(rows.entries.len());
    }
    let mut values = vec![0.0; equations.len()];
    for sweep in 1usize.. {
        let before = values.clone();
        rows.sweep(budget, &mut values, |own| equations[own].reward)?;
        // Settled values are left out, or their rounding errors would drown those that are tiny.
        let unsettled = |own: usize| match values[own] - before[own] {
            change if change.abs() <= ROUNDING * values[own].abs() + tolerances[own] => 0.0,
            change => change,
        };
        let changes = Vec::from_iter((0..values.len()).map(unsettled));
        let has_overflowed = values.iter().any(|value| !value.is_finite());
        if has_overflowed || changes.iter().all(|&change| change == 0.0) {
            break;
        }
        if sweep % SWEEPS_BETWEEN_ESTIMATES == 0
            && let Some(errors) = rows.estimate_errors(budget, &changes)?
        {
            values = before.iter().zip(errors).map(|(value, error)| value + error).collect();
        }
    }
    Ok(values)
}

impl Rows {
    /// Puts each state's equation into effect in turn, last found state first.
    fn sweep<B: Budget>(
        &self,
        budget: &mut B,
        values: &mut [f64],
        reward: impl Fn(usize) -> f64,
    ) -> Result<(), B::Stop> {
        budget.spend(1 + (self.entries.len() + 4 * values.len()) / 64)?;
        for own in (0..values.len()).rev() {
            let row = self.entries[self.starts[own]..self.starts[own + 1]].iter();
            values[own] =
                row.fold(reward(own), |sum, &(next, chance)| sum + chance * values[next as usize]);
        }
        Ok(())
    }

    /// How a sweep changes values that fall short by `errors`.
    fn changes_for<B: Budget>(&self, budget: &mut B, errors: &[f64]) -> Result<Vec<f64>, B::Stop> {
        let mut left = errors.to_vec();
        self.sweep(budget, &mut left, |_| 0.0)?;
        left.iter_mut().zip(errors).for_each(|(left, error)| *left = error - *left);
        Ok(left)
    }

    /// By how much values fall short that a sweep changes by `changes`, if a good estimate is found.
    fn estimate_errors<B: Budget>(
        &self,
        budget: &mut B,
        changes: &[f64],
    ) -> Result<Option<Vec<f64>>, B::Stop> {
        let (mut errors, mut residual) = (vec![0.0; changes.len()], changes.to_vec());
        let (mut direction, mut overlap) = (residual.clone(), dot(changes, changes));
        let (goal, mut least) = (GOOD_ENOUGH * overlap, overlap / 4.0);
        let (mut best, mut round, mut best_round) = (None, 0, 0);
        while least > goal && round < 2 * best_round + PATIENCE {
            round += 1;
            let image = self.changes_for(budget, &direction)?;
            let stride = overlap / dot(changes, &image);
            add_scaled(&mut errors, stride, &direction);
            add_scaled(&mut residual, -stride, &image);

            let smoothed = self.changes_for(budget, &residual)?;
            let damping = dot(&smoothed, &residual) / dot(&smoothed, &smoothed);
            add_scaled(&mut errors, damping, &residual);
            add_scaled(&mut residual, -damping, &smoothed);

            let size = dot(&residual, &residual);
            if !size.is_finite() {
                break;
            }
            if size < least {
                (least, best, best_round) = (size, Some(errors.clone()), round);
            }
            let earlier = std::mem::replace(&mut overlap, dot(changes, &residual));
            let carried = overlap / earlier * stride / damping;
            for ((direction, residual), image) in direction.iter_mut().zip(&residual).zip(image) {
                *direction = residual + carried * (*direction - damping * image);
            }
        }
        Ok(best)
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}
