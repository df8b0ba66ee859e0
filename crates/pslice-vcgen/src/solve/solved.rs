//! A chain whose endings are known, and the table that it gives.

use std::collections::BTreeSet;
use std::rc::Rc;

use pslice_expectation::{Expectation, Interrupt, Store, Var};
use pslice_markov::{Absorption, Rows, absorb, distances, is_wide};
use pslice_number::Number;
use pslice_syntax::StatementId;

use super::chain::{Chain, Chooser};
use super::ending::{Algebra, Ending, TerminalRewards, value_of};
use super::guess;
use crate::rules::loops::solution::Solution;
use crate::rules::{ByHead, StepBounds, Strategy};
use crate::{Obstacle, Result};

/// How the values of a chain are found.
#[derive(Clone, Copy)]
pub(super) enum Method {
    Exact,
    /// The same, but the steps count as used up if that costs far more than building the chain.
    ExactIfQuick,
    /// In floats.
    Guess,
}

/// A loop's chain, and how the runs from each of its nodes end. It serves every goal.
pub(super) struct Solved {
    pub chain: Chain,
    /// `None` if the values are to be guessed.
    endings: Option<Vec<Absorption<Ending>>>,
}

impl Solved {
    pub fn of(store: &mut Store, chain: Chain, method: Method) -> Result<Solved> {
        let tuning = store.tuning();
        let steps = match method {
            Method::Guess => return Ok(Solved { chain, endings: None }),
            Method::Exact => u64::MAX,
            Method::ExactIfQuick if chain.len() <= tuning.short_chain => tuning.exact_chain_steps,
            Method::ExactIfQuick if is_wide(&chain.graph) => 0,
            Method::ExactIfQuick => tuning.exact_steps_per_node * chain.len() as u64,
        };
        let endings =
            Store::within(store, steps, |store| absorb(&mut Algebra(store), &chain.graph))?;
        Ok(Solved { endings: Some(endings.ok_or(Interrupt::Allowance)?), chain })
    }

    pub fn is_guessed(&self) -> bool {
        self.endings.is_none()
    }

    pub fn is_exact(&self) -> bool {
        !self.chain.is_cut_short && !self.is_guessed()
    }

    /// The value of each node.
    pub fn values(&self, store: &mut Store, rewards: &TerminalRewards) -> Result<Vec<Expectation>> {
        let Some(endings) = &self.endings else {
            let unfit = Obstacle::Unsupported("the loop's values cannot be estimated in floats");
            return guess::values(store, &self.chain, rewards)?.ok_or(unfit);
        };
        let value = |endings: &Absorption<Ending>| {
            let paths = endings.iter().map(|(ending, mass)| (rewards.of(*ending), mass));
            Ok(value_of(store, paths, &self.chain.counters)?)
        };
        endings.iter().map(value).collect()
    }
}

/// A solved chain under one goal.
pub(super) struct ChainSolution {
    pub solved: Rc<Solved>,
    /// The value of each node.
    pub values: Vec<Expectation>,
    /// The value of any other state.
    pub otherwise: Expectation,
}

impl ChainSolution {
    /// What the freed statement `head` gives each of its targets under the picks.
    fn values_given(
        &self,
        store: &mut Store,
        head: StatementId,
    ) -> Result<Vec<(Var, Expectation)>> {
        let chain = &self.solved.chain;
        let own = chain.given_values.iter().filter(|(node, _)| chain.head_of(**node) == head);
        let picked =
            Vec::from_iter(own.map(|(&node, options)| (node, &options[chain.graph.picked(node)])));
        let mut gives = Vec::new();
        for var in BTreeSet::from_iter(
            picked.iter().flat_map(|(_, values)| values.iter().map(|(var, _)| var)),
        ) {
            let otherwise = store.constant(store.domain(var).default_value());
            let mut values = vec![otherwise; chain.len()];
            for (node, state) in &picked {
                values[*node] = store.constant(store.value_in(state, var));
            }
            gives.push((var, chain.tables(store, &[head], &values, otherwise)?[&head]));
        }
        Ok(gives)
    }

    fn distances_by(&self, store: &mut Store, rows: Rows) -> Result<ByHead<Expectation>> {
        let chain = &self.solved.chain;
        let steps =
            distances(&chain.graph, rows).into_iter().map(|steps| store.constant(steps.into()));
        let steps: Vec<_> = steps.collect();
        chain.tables(store, &chain.loops, &steps, Expectation::ZERO)
    }
}

impl Solution for ChainSolution {
    fn is_exact(&self) -> bool {
        self.solved.is_exact()
    }

    fn values(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        let chain = &self.solved.chain;
        chain.tables(store, &chain.loops, &self.values, self.otherwise)
    }

    fn covered(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        let chain = &self.solved.chain;
        let mut heads = chain.loops.clone();
        heads.retain(|&head| head != chain.looping || !chain.has_all_entries);
        let is_node =
            if heads.is_empty() { Vec::new() } else { vec![Expectation::ONE; chain.len()] };
        chain.tables(store, &heads, &is_node, Expectation::ZERO)
    }

    fn distances(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        self.distances_by(store, Rows::All)
    }

    fn strategy(&self, store: &mut Store) -> Result<Option<Strategy<Expectation>>> {
        let (chain, graph) = (&self.solved.chain, &self.solved.chain.graph);
        let (heads, mut takes_first, mut gives) =
            (chain.choice_heads(), ByHead::new(), ByHead::new());
        match graph.choices().next().map(|(_, choice)| choice.tag) {
            None => return Ok(None),
            Some(Chooser::Adversary) => {
                let is_first = |node| {
                    if graph.picked(node) == 0 { Expectation::ONE } else { Expectation::ZERO }
                };
                let picks = Vec::from_iter((0..chain.len()).map(is_first));
                takes_first = chain.tables(store, &heads, &picks, Expectation::ONE)?;
            }
            Some(Chooser::Freed) => {
                for head in heads {
                    gives.insert(head, self.values_given(store, head)?);
                }
            }
        }
        Ok(Some(Strategy {
            takes_first,
            gives,
            distances: self.distances_by(store, Rows::Picked)?,
        }))
    }

    fn step_bounds(&self, store: &mut Store) -> Result<StepBounds<Expectation>> {
        let graph = &self.solved.chain.graph;
        let masses = || graph.masses().filter(|mass| mass.chance.is_positive());
        let least = masses().map(|mass| mass.chance.clone()).min().unwrap_or(Number::ONE);
        let changes =
            masses().flat_map(|mass| mass.gains.iter().map(|gain| &gain.abs() / &mass.chance));
        let greatest = changes.max().unwrap_or(Number::ZERO);
        // A run from one loop's head to the next has a transition more for each choice that it meets.
        let transitions =
            Number::from(1 + graph.choices().count().min(store.tuning().choices_in_a_step) as i64);
        let least = least.pow(&transitions).unwrap_or(Number::ZERO);
        Ok(StepBounds {
            least_chance: store.constant(least),
            greatest_change: store.constant(&greatest * &transitions),
        })
    }
}
