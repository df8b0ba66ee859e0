//! The values of a large chain, guessed in floating point so that an exact check will pass.
//!
//! The true values meet each node's equation with no slack, so any rounding breaks the invariant.
//! But if every step of a run earns a little extra, the values meet each inequality with that much
//! to spare. The extra is a small multiple of the rounding error at that node. Nothing here is
//! trusted.

use pslice_expectation::{Expectation, Result, State, Store, footprint};
use pslice_number::Number;
use smallvec::SmallVec;

use super::certificate::{Worths, slope};
use super::chain::{Chain, Ending, Target};
use super::distance;
use super::iterate::{self, ROUNDING};
use crate::Sense;

/// Values below this count as this, so that their digits stay few.
const NEGLIGIBLE: f64 = 1e-40;

/// Probabilities by node, in order.
type Row = SmallVec<[(u32, f64); 2]>;

/// The equations `value = reward + rows * value`.
struct System {
    rows: Vec<Row>,
    /// The probability that each node's run ends at once.
    ending: Vec<f64>,
    components: Vec<Vec<u32>>,
}

/// A value for each node that is at most a little worse than the truth. `None` unless all endings are
/// worth the same but for a constant.
pub(super) fn values(
    store: &mut Store,
    chain: &Chain,
    worths: &Worths,
) -> Result<Option<Vec<Expectation>>> {
    let first_exit = endings(chain).find_map(|ending| match ending {
        Ending::Exit(value) => Some(value),
        _ => None,
    });
    let first_exit = first_exit.unwrap_or(Expectation::ZERO);
    // The claim that a loop finishes has no slack, so its value must not be rounded.
    if is_certain(chain, worths, first_exit) {
        return Ok(Some(vec![first_exit; chain.len()]));
    }
    let constant = store.evaluate(first_exit, &State::default()).unwrap_or(Number::ZERO);
    let constant = store.constant(constant);
    let common = store.sub(first_exit, constant)?;
    let Some(rewards) = rewards(store, chain, worths, common)? else { return Ok(None) };

    let system = System::of(store, chain)?;
    let if_endless = store.as_constant(worths.of(Ending::Hang)).map_or(0.0, Number::to_f64);
    let values = system.solve(store, &rewards, if_endless, 0.0)?;
    let slack = |(row, reward): (&Row, &f64)| {
        let met: f64 = row.iter().map(|&(next, chance)| chance * values[next as usize].abs()).sum();
        (row.len() + 4) as f64 * ROUNDING * (met + reward.abs() + NEGLIGIBLE)
    };
    let slacks = Vec::from_iter(system.rows.iter().zip(&rewards).map(slack));
    // The slack is generous, so the margins need only give each node most of it.
    let margins = system.solve(store, &slacks, 0.0, 1.0 / 16.0)?;

    let mut guessed = Vec::new();
    for (value, margin) in values.into_iter().zip(margins) {
        let value = if worths.goal.sense == Sense::Lower { value - margin } else { value + margin };
        // The worst value is always safe, so there is no need to go past it.
        let value = if worths.goal.is_signed { value } else { value.clamp(0.0, 1.0) };
        let Some(value) = Number::from_f64(value) else { return Ok(None) };
        let value = store.constant(value);
        guessed.push(store.add(common, value)?);
    }
    Ok(Some(guessed))
}

fn endings(chain: &Chain) -> impl Iterator<Item = Ending> {
    (0..chain.len()).flat_map(|node| chain.row(node)).filter_map(|(target, _)| match target {
        Target::End(ending) => Some(ending),
        Target::Node(_) => None,
    })
}

/// Whether the runs from every node end with probability 1, and each is then worth `worth`.
fn is_certain(chain: &Chain, worths: &Worths, worth: Expectation) -> bool {
    chain.counters.is_empty()
        && endings(chain).all(|ending| worths.of(ending) == worth)
        && !distance::to_the_end(chain, |_| true).contains(&0)
}

/// What one step from each node earns, beyond `common`: by ending, and by adding to the counters.
fn rewards(
    store: &mut Store,
    chain: &Chain,
    worths: &Worths,
    common: Expectation,
) -> Result<Option<Vec<f64>>> {
    let mut slopes = Vec::new();
    for &counter in &chain.counters {
        let slope = slope(store, common, counter)?;
        let Some(slope) = store.as_constant(slope) else { return Ok(None) };
        slopes.push(slope.to_f64());
    }
    let mut rewards = vec![0.0; chain.len()];
    for (node, reward) in rewards.iter_mut().enumerate() {
        for (target, mass) in chain.row(node) {
            *reward += mass
                .gains
                .iter()
                .zip(&slopes)
                .map(|(gain, slope)| gain.to_f64() * slope)
                .sum::<f64>();
            if let Target::End(ending) = target {
                let excess = store.sub(worths.of(ending), common)?;
                let Some(excess) = store.as_constant(excess) else { return Ok(None) };
                *reward += mass.chance.to_f64() * excess.to_f64();
            }
        }
    }
    Ok(Some(rewards))
}

/// Sums the entries of equal nodes.
fn merge(row: &mut Row) {
    row.sort_by_key(|&(node, _)| node);
    row.dedup_by(|later, earlier| {
        let alike = later.0 == earlier.0;
        if alike {
            earlier.1 += later.1;
        }
        alike
    });
}

/// A node's equation, in terms of other nodes of its component.
#[derive(Default)]
pub(super) struct Equation {
    pub row: Row,
    /// The probability of leaving the component.
    leaves: f64,
    pub reward: f64,
}

impl Equation {
    /// Takes out the returns to `own`. What is left of the probability is found by adding, since
    /// subtracting from 1 would lose the digits of a small chance (Grassmann, Taksar and Heyman).
    fn without_returns(mut self, own: u32, if_endless: f64) -> Equation {
        self.row.retain(|(node, _)| *node != own);
        let moves = self.leaves + self.row.iter().map(|(_, chance)| chance).sum::<f64>();
        if moves == 0.0 {
            return Equation { row: Row::new(), leaves: 1.0, reward: if_endless };
        }
        self.row.iter_mut().for_each(|(_, chance)| *chance /= moves);
        Equation { row: self.row, leaves: self.leaves / moves, reward: self.reward / moves }
    }

    fn value(&self, values: &[f64]) -> f64 {
        self.reward
            + self.row.iter().map(|&(node, chance)| chance * values[node as usize]).sum::<f64>()
    }
}

impl System {
    fn of(store: &mut Store, chain: &Chain) -> Result<System> {
        let (mut rows, mut ending) = (Vec::with_capacity(chain.len()), vec![0.0; chain.len()]);
        for (node, ending) in ending.iter_mut().enumerate() {
            let mut row = Row::new();
            for (target, mass) in chain.row(node) {
                match target {
                    Target::Node(next) => row.push((next, mass.chance.to_f64())),
                    Target::End(_) => *ending += mass.chance.to_f64(),
                }
            }
            merge(&mut row);
            rows.push(row);
        }
        let edges: usize = rows.iter().map(Row::len).sum();
        store.spend(edges + chain.len())?;
        store.reserve(footprint::of_items::<Equation>(edges))?;
        Ok(System { rows, ending, components: chain.components() })
    }

    /// An iteration may leave each equation off by `roughness` times its reward.
    fn solve(
        &self,
        store: &mut Store,
        rewards: &[f64],
        if_endless: f64,
        roughness: f64,
    ) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.rows.len()];
        for component in &self.components {
            if let &[node] = &component[..] {
                let equation = self.equation(component, node, rewards, &values);
                values[node as usize] = equation.without_returns(0, if_endless).reward;
                continue;
            }
            let equations =
                || component.iter().map(|&node| self.equation(component, node, rewards, &values));
            let solved = if equations().all(|equation| equation.leaves == 0.0) {
                vec![if_endless; component.len()]
            } else if let Some(solved) = eliminate(store, equations().collect(), if_endless)? {
                solved
            } else {
                let onward =
                    |(own, equation): (u32, Equation)| equation.without_returns(own, if_endless);
                let tolerance =
                    |&node: &u32| roughness * rewards[node as usize].abs() + ROUNDING * NEGLIGIBLE;
                let equations = Vec::from_iter((0..).zip(equations()).map(onward));
                iterate::solve(store, &equations, &Vec::from_iter(component.iter().map(tolerance)))?
            };
            component.iter().zip(solved).for_each(|(&node, value)| values[node as usize] = value);
        }
        Ok(values)
    }

    /// The equation of `node`, by places in its component. All outside that has its `values`
    /// already.
    fn equation(&self, component: &[u32], node: u32, rewards: &[f64], values: &[f64]) -> Equation {
        let node = node as usize;
        let mut equation =
            Equation { row: Row::new(), leaves: self.ending[node], reward: rewards[node] };
        for &(next, chance) in &self.rows[node] {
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

/// Gaussian elimination, last found node first, which keeps a long and narrow chain sparse. `None`
/// if the rows fill up.
fn eliminate(
    store: &mut Store,
    mut equations: Vec<Equation>,
    if_endless: f64,
) -> Result<Option<Vec<f64>>> {
    // The allowance grows as the work goes on, so that a hopeless try ends early.
    let fill_per_edge = store.tuning().fill_per_edge;
    let (mut work, mut most_work) = (0, 1_000 * fill_per_edge);
    for own in (0..equations.len()).rev() {
        let mut equation = std::mem::take(&mut equations[own]);
        most_work += equation.row.len() * fill_per_edge;
        // Each later node's equation mentions only nodes before it by now.
        while let Some(&(later, weight)) = equation.row.last()
            && later as usize > own
        {
            equation.row.pop();
            let later = &equations[later as usize];
            equation.row.extend(later.row.iter().map(|&(node, chance)| (node, weight * chance)));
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
    store.spend(1 + work / 8)?;
    let mut values = Vec::with_capacity(equations.len());
    for equation in &equations {
        values.push(equation.value(&values));
    }
    Ok(Some(values))
}
