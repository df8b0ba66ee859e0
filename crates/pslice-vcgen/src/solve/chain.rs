//! A loop as a Markov chain. Its nodes are states at its head and at the heads of the loops inside it.

use std::rc::Rc;

use pslice_expectation::{Expectation, Interrupt, NotFinite, State, Var};
use pslice_number::Number;
use pslice_syntax::{Portion, StatementId, deeper};
use rustc_hash::FxHashMap;

use super::MAX_STATES;
use super::liveness::Liveness;
use crate::action::Action;
use crate::forward::{Spread, merged};
use crate::loops::Loop;
use crate::{Generator, Obstacle, Result};

/// How a run ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    /// With this much of the post-expectation.
    Exit(Expectation),
    Wrong,
    Hang,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Node(usize),
    End(Ending),
}

#[derive(Default)]
pub(super) struct Chain {
    pub nodes: Vec<(StatementId, State)>,
    /// Where each node goes next. Targets may repeat.
    pub rows: Vec<Vec<(Target, Number)>>,
}

struct Explorer<'a, 'p> {
    generator: &'a mut Generator<'p>,
    liveness: Liveness,
    solved: StatementId,
    post: Expectation,
    chain: Chain,
    places: FxHashMap<(StatementId, State), usize>,
    row: Vec<(Target, Number)>,
    bytes: usize,
}

impl Generator<'_> {
    pub(super) fn looping(&self, id: StatementId) -> Rc<Loop> {
        match &self.compiled[id.index()].action {
            Action::Loop(looping) => looping.clone(),
            _ => unreachable!("only loops are solved"),
        }
    }

    pub(super) fn explore(
        &mut self,
        portion: &Portion,
        solved: StatementId,
        post: Expectation,
        is_signed: bool,
    ) -> Result<Chain> {
        let liveness = self.liveness(portion, solved, post)?;
        let variables: Vec<Var> = liveness.at_head[&solved].iter().copied().collect();
        let states =
            self.store.states_where(self.looping(solved).enters, &variables, MAX_STATES)?;
        let states = states.map_err(|fault| Obstacle::Unsolvable(solved, fault))?;
        let (chain, places, row) = Default::default();
        let mut explorer =
            Explorer { generator: self, liveness, solved, post, chain, places, row, bytes: 0 };
        for state in &states {
            explorer.node(solved, state)?;
        }
        if is_signed {
            explorer.add_unreached_states()?;
        }
        while let Some((head, state)) = explorer.chain.nodes.get(explorer.chain.rows.len()).cloned()
        {
            explorer.step(head, state)?;
            explorer.bytes += 64 * explorer.row.len();
            explorer.chain.rows.push(std::mem::take(&mut explorer.row));
        }
        Ok(explorer.chain)
    }
}

impl Explorer<'_, '_> {
    fn node(&mut self, head: StatementId, state: &State) -> Result<usize> {
        let (store, live) = (&self.generator.store, &self.liveness.at_head[&head]);
        let key =
            (head, live.iter().map(|&var| (var, store.value_in(state, var))).collect::<State>());
        if let Some(&known) = self.places.get(&key) {
            return Ok(known);
        }
        if self.chain.nodes.len() >= MAX_STATES {
            let fault = key
                .1
                .iter()
                .max_by_key(|(_, value)| value.abs())
                .map(|(var, _)| NotFinite::TooMany(var));
            return Err(
                fault.map_or(Interrupt::TooLarge.into(), |fault| Obstacle::Unsolvable(head, fault))
            );
        }
        self.bytes += 256 + 128 * live.len();
        store.reserve(self.bytes)?;
        self.chain.nodes.push(key.clone());
        self.places.insert(key, self.chain.nodes.len() - 1);
        Ok(self.chain.nodes.len() - 1)
    }

    /// A state that no run reaches at an inner head is given the worst value. A signed expectation
    /// has none, so there each such state needs its true value.
    fn add_unreached_states(&mut self) -> Result<()> {
        let heads = self.liveness.at_head.iter().filter(|(head, _)| **head != self.solved);
        let mut heads: Vec<(_, Vec<_>)> =
            heads.map(|(&head, live)| (head, live.iter().copied().collect())).collect();
        heads.sort();
        for (head, live) in heads {
            let states = self.generator.store.states_where(Expectation::ONE, &live, MAX_STATES)?;
            for state in states.iter().flatten() {
                self.node(head, state)?;
            }
        }
        Ok(())
    }

    /// Runs from the head of a loop to the next head.
    fn step(&mut self, head: StatementId, state: State) -> Result<()> {
        let (program, looping) = (self.generator.program, self.generator.looping(head));
        if self.generator.value_at(looping.enters, &state)?.is_one() {
            let spread =
                self.run(&program[head].blocks[0].statements, vec![(state, Number::ONE)])?;
            return self.arrive(head, spread);
        }
        let (mut spread, mut inner) = (self.survivors(head, vec![(state, Number::ONE)])?, head);
        for outer in program.ancestors(head) {
            let mut blocks = program[outer].blocks.iter().map(|block| &block.statements);
            let rest =
                blocks.find_map(|block| Some(&block[block.binary_search(&inner).ok()? + 1..]));
            spread = self.run(rest.unwrap_or_default(), spread)?;
            if program[outer].is_loop() {
                return self.arrive(outer, spread);
            }
            inner = outer;
        }
        Ok(())
    }

    fn arrive(&mut self, head: StatementId, mut spread: Spread) -> Result<()> {
        let exits = self.generator.looping(head).exits;
        if head == self.solved {
            spread = self.survivors(head, spread)?;
        }
        for (state, chance) in spread {
            let target = if head == self.solved && self.generator.value_at(exits, &state)?.is_one()
            {
                Target::End(Ending::Exit(self.generator.store.fix(
                    self.post,
                    &self.liveness.after_round,
                    &state,
                )?))
            } else {
                Target::Node(self.node(head, &state)?)
            };
            self.row.push((target, chance));
        }
        Ok(())
    }

    /// The states in which `id` does not go wrong. The others end here.
    fn survivors(&mut self, id: StatementId, spread: Spread) -> Result<Spread> {
        let mut survivors = Spread::new();
        for (state, chance) in spread {
            if self.generator.value_at(self.generator.safe(id), &state)?.is_one() {
                survivors.push((state, chance));
            } else {
                self.row.push((Target::End(Ending::Wrong), chance));
            }
        }
        Ok(survivors)
    }

    fn run(&mut self, block: &[StatementId], mut spread: Spread) -> Result<Spread> {
        for &id in block {
            if spread.is_empty() || !self.liveness.bearing.contains(&id) {
                continue;
            }
            let statement = &self.generator.program[id];
            self.generator.store.spend(2 * spread.len())?;
            if statement.is_loop() {
                self.arrive(id, spread)?;
                return Ok(Spread::new());
            }
            spread = self.survivors(id, spread)?;
            spread = merged(if statement.blocks.is_empty() {
                self.generator.after_update(id, spread)?
            } else {
                deeper(|| self.branch(id, spread))?
            });
        }
        Ok(spread)
    }

    fn branch(&mut self, id: StatementId, spread: Spread) -> Result<Spread> {
        let mut next = Spread::new();
        for (place, arm) in self.generator.program[id].blocks.iter().enumerate() {
            let entering = self.generator.entering(id, place, &spread)?;
            next.extend(self.run(&arm.statements, entering)?);
        }
        Ok(next)
    }
}
