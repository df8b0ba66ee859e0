//! The values of a large chain, guessed in floating point so that an exact check will pass.

use pslice_expectation::{Expectation, Result, State, Store};
use pslice_markov::{Estimate, Rows, distances, estimate};
use pslice_number::Number;

use super::chain::{Chain, Target};
use super::ending::{Algebra, Ending, TerminalRewards, slope};
use crate::Sense;

/// A value for each node that is at most a little worse than the truth. `None` unless all endings are
/// worth the same but for a constant.
pub(super) fn values(
    store: &mut Store,
    chain: &Chain,
    terminal: &TerminalRewards,
) -> Result<Option<Vec<Expectation>>> {
    let first_exit = chain.graph.endings().find_map(|ending| match ending {
        Ending::Exit(value) => Some(value),
        _ => None,
    });
    let first_exit = first_exit.unwrap_or(Expectation::ZERO);
    // The claim that a loop finishes has no slack, so its value must not be rounded.
    if is_certain(chain, terminal, first_exit) {
        return Ok(Some(vec![first_exit; chain.len()]));
    }
    let constant = store.evaluate(first_exit, &State::default()).unwrap_or(Number::ZERO);
    let constant = store.constant(constant);
    let common = store.sub(first_exit, constant)?;
    let Some(rewards) = rewards(store, chain, terminal, common)? else { return Ok(None) };

    let if_endless = store.as_constant(terminal.of(Ending::Hang)).map_or(0.0, Number::to_f64);
    let fill_per_edge = store.tuning().fill_per_edge;
    let estimates =
        estimate(&mut Algebra(store), &chain.graph, &rewards, if_endless, fill_per_edge)?;
    let mut guessed = Vec::new();
    for Estimate { value, margin } in estimates {
        let value =
            if terminal.goal.sense == Sense::Lower { value - margin } else { value + margin };
        // The worst value is always safe, so there is no need to go past it.
        let value = if terminal.goal.is_signed { value } else { value.clamp(0.0, 1.0) };
        let Some(value) = Number::from_f64(value) else { return Ok(None) };
        let value = store.constant(value);
        guessed.push(store.add(common, value)?);
    }
    Ok(Some(guessed))
}

/// Whether the runs from every node end with probability 1, and each is then worth `worth`.
fn is_certain(chain: &Chain, terminal: &TerminalRewards, worth: Expectation) -> bool {
    chain.counters.is_empty()
        && chain.graph.endings().all(|ending| terminal.of(ending) == worth)
        && !distances(&chain.graph, Rows::All).contains(&0)
}

/// What one step from each node earns, beyond `common`: by ending, and by adding to the counters.
fn rewards(
    store: &mut Store,
    chain: &Chain,
    terminal: &TerminalRewards,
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
        for (target, mass) in chain.graph.row(node) {
            *reward += mass
                .gains
                .iter()
                .zip(&slopes)
                .map(|(gain, slope)| gain.to_f64() * slope)
                .sum::<f64>();
            if let Target::End(ending) = target {
                let excess = store.sub(terminal.of(ending), common)?;
                let Some(excess) = store.as_constant(excess) else { return Ok(None) };
                *reward += mass.chance.to_f64() * excess.to_f64();
            }
        }
    }
    Ok(Some(rewards))
}
