//! The values of a large chain, found in floating point so that an exact check will pass.
//!
//! The true values meet each state's equation with no slack, so any rounding breaks it. But if every
//! step of a run earns a little extra, the values meet each inequality with that much to spare. The
//! extra is a small multiple of the rounding error at that state.

use crate::budget::{Budget, bytes_of};
use crate::chain::{Chain, Target};
use crate::equation::{Equation, Row, merge};
use crate::iterate::{self, ROUNDING};

/// Values below this count as this, so that their digits stay few.
const NEGLIGIBLE: f64 = 1e-40;

/// About the expected reward from one state.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The best guess.
    pub value: f64,
    /// With the margins added, each value is likely to be at least what one step gives. With them taken
    /// off, it is likely to be at most that.
    pub margin: f64,
}

/// The equations `value = reward + rows * value`.
struct System {
    rows: Vec<Row>,
    /// The probability that each state's run ends at once.
    ending: Vec<f64>,
    components: Vec<Vec<u32>>,
    fill_per_edge: usize,
}

/// The expected sum of `rewards`, which one step from each state earns. A run that never ends is worth
/// `if_endless`. Elimination gives way to iteration once it has done `fill_per_edge` for each edge.
pub fn estimate<B: Budget, Ending: Copy, Tag>(
    budget: &mut B,
    chain: &Chain<Ending, Tag>,
    rewards: &[f64],
    if_endless: f64,
    fill_per_edge: usize,
) -> Result<Vec<Estimate>, B::Stop> {
    let system = System::of(budget, chain, fill_per_edge)?;
    let values = system.solve(budget, rewards, if_endless, 0.0)?;
    let slack = |(row, reward): (&Row, &f64)| {
        let met: f64 = row.iter().map(|&(next, chance)| chance * values[next as usize].abs()).sum();
        (row.len() + 4) as f64 * ROUNDING * (met + reward.abs() + NEGLIGIBLE)
    };
    let slacks = Vec::from_iter(system.rows.iter().zip(rewards).map(slack));
    // The slack is generous, so the margins need only give each state most of it.
    let margins = system.solve(budget, &slacks, 0.0, 1.0 / 16.0)?;
    Ok(values.into_iter().zip(margins).map(|(value, margin)| Estimate { value, margin }).collect())
}

impl System {
    fn of<B: Budget, Ending: Copy, Tag>(
        budget: &mut B,
        chain: &Chain<Ending, Tag>,
        fill_per_edge: usize,
    ) -> Result<System, B::Stop> {
        let (mut rows, mut ending) =
            (Vec::with_capacity(chain.states()), vec![0.0; chain.states()]);
        for (state, ending) in ending.iter_mut().enumerate() {
            let mut row = Row::new();
            for (target, mass) in chain.row(state) {
                match target {
                    Target::State(next) => row.push((next, mass.chance.to_f64())),
                    Target::End(_) => *ending += mass.chance.to_f64(),
                }
            }
            merge(&mut row);
            rows.push(row);
        }
        let edges: usize = rows.iter().map(Row::len).sum();
        budget.spend(edges + chain.states())?;
        budget.reserve(bytes_of::<Equation>(edges))?;
        Ok(System { rows, ending, components: chain.components(), fill_per_edge })
    }

    /// An iteration may leave each equation off by `roughness` times its reward.
    fn solve<B: Budget>(
        &self,
        budget: &mut B,
        rewards: &[f64],
        if_endless: f64,
        roughness: f64,
    ) -> Result<Vec<f64>, B::Stop> {
        let mut values = vec![0.0; self.rows.len()];
        for component in &self.components {
            if let &[state] = &component[..] {
                let equation = self.equation(component, state, rewards, &values);
                values[state as usize] = equation.without_returns(0, if_endless).reward;
                continue;
            }
            let equations =
                || component.iter().map(|&state| self.equation(component, state, rewards, &values));
            let solved = if equations().all(|equation| equation.leaves == 0.0) {
                vec![if_endless; component.len()]
            } else if let Some(solved) =
                eliminate(budget, equations().collect(), if_endless, self.fill_per_edge)?
            {
                solved
            } else {
                let onward =
                    |(own, equation): (u32, Equation)| equation.without_returns(own, if_endless);
                let tolerance = |&state: &u32| {
                    roughness * rewards[state as usize].abs() + ROUNDING * NEGLIGIBLE
                };
                let equations = Vec::from_iter((0..).zip(equations()).map(onward));
                iterate::solve(
                    budget,
                    &equations,
                    &Vec::from_iter(component.iter().map(tolerance)),
                )?
            };
            component.iter().zip(solved).for_each(|(&state, value)| values[state as usize] = value);
        }
        Ok(values)
    }

    /// The equation of `state`, by places in its component. All outside that has its `values`
    /// already.
    fn equation(&self, component: &[u32], state: u32, rewards: &[f64], values: &[f64]) -> Equation {
        let state = state as usize;
        let mut equation =
            Equation { row: Row::new(), leaves: self.ending[state], reward: rewards[state] };
        for &(next, chance) in &self.rows[state] {
            match component.binary_search(&next) {
                Ok(place) => equation.row.push((place as u32, chance)),
                Err(_) => {
                    equation.leaves += chance;
                    equation.reward += chance * values[next as usize];
                }
            }
        }
        equation
    }
}

/// Gaussian elimination, last found state first, which keeps a long and narrow chain sparse. `None`
/// if the rows fill up.
fn eliminate<B: Budget>(
    budget: &mut B,
    mut equations: Vec<Equation>,
    if_endless: f64,
    fill_per_edge: usize,
) -> Result<Option<Vec<f64>>, B::Stop> {
    // The allowance grows as the work goes on, so that a hopeless try ends early.
    let (mut work, mut most_work) = (0, 1_000 * fill_per_edge);
    for own in (0..equations.len()).rev() {
        let mut equation = std::mem::take(&mut equations[own]);
        most_work += equation.row.len() * fill_per_edge;
        // Each later state's equation mentions only states before it by now.
        while let Some(&(later, weight)) = equation.row.last()
            && later as usize > own
        {
            equation.row.pop();
            let later = &equations[later as usize];
            equation.row.extend(later.row.iter().map(|&(state, chance)| (state, weight * chance)));
            equation.leaves += weight * later.leaves;
            equation.reward += weight * later.reward;
            work += equation.row.len();
            if work > most_work {
                tracing::info!("the rows fill up, so the chain is iterated");
                return Ok(None);
            }
            merge(&mut equation.row);
        }
        equations[own] = equation.without_returns(own as u32, if_endless);
    }
    budget.spend(1 + work / 8)?;
    let mut values = Vec::with_capacity(equations.len());
    for equation in &equations {
        values.push(equation.value(&values));
    }
    Ok(Some(values))
}

#[cfg(test)]
mod tests {
    use super::{Estimate, estimate};
    use crate::testing::{Unlimited, walk};

    #[test]
    fn the_margins_enclose_the_duration_of_a_fair_walk() {
        for fill_per_edge in [0, 64] {
            let Ok(found) = estimate(&mut Unlimited, &walk(99), &[1.0; 99], 0.0, fill_per_edge);
            for (from_left, Estimate { value, margin }) in (1..).zip(found) {
                let truth = f64::from(from_left * (100 - from_left));
                assert!((value - truth).abs() <= margin && margin < 1e-6, "{value} {margin}");
            }
        }
    }
}
