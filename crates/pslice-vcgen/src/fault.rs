//! Finds a run that goes wrong, to explain a value that is lower than the user expects.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use pslice_expectation::State;
use pslice_number::Number;
use pslice_syntax::{StatementId, deeper};

use crate::action::Action;
use crate::forward::{Spread, merged};
use crate::{Generator, Result};

/// The states that are reached, or else the statement and the state in which a run goes wrong.
type Reached = ControlFlow<(StatementId, State), Spread>;

impl Generator<'_> {
    /// A statement at which some run from `start` goes wrong, and the state there.
    /// The search need not end, so it wants a budget of steps.
    pub fn fault_from(&mut self, start: State) -> Result<Option<(StatementId, State)>> {
        let body = self.program.body();
        let Some(last) = body.iter().rposition(|id| self.compiled[id.index()].risky) else {
            return Ok(None);
        };
        Ok(self.reach(&body[..=last], vec![(start, Number::ONE)])?.break_value())
    }

    fn reach(&mut self, block: &[StatementId], mut spread: Spread) -> Result<Reached> {
        for &id in block {
            // Only the states matter, and exact chances would grow long.
            spread.iter_mut().for_each(|(_, chance)| *chance = Number::ONE);
            match deeper(|| self.reach_through(id, spread))? {
                ControlFlow::Continue(after) => spread = merged(after),
                fault => return Ok(fault),
            }
        }
        Ok(ControlFlow::Continue(spread))
    }

    fn reach_through(&mut self, id: StatementId, mut spread: Spread) -> Result<Reached> {
        let (program, action) = (self.program, self.compiled[id.index()].action.clone());
        let (mut after, mut seen) = (Spread::new(), BTreeSet::new());
        // Only a loop comes back for more.
        while !spread.is_empty() {
            self.store.spend(spread.len() * (1 + program.variables().len() / 8))?;
            for (state, _) in &spread {
                if self.value_at(self.safe(id), state)?.is_zero() {
                    return Ok(ControlFlow::Break((id, state.clone())));
                }
            }
            let mut before = std::mem::take(&mut spread);
            let holds = |generator: &Self, guard, state: &State| {
                generator.value_at(guard, state).is_ok_and(|value| value.is_one())
            };
            match &action {
                Action::Observe(guard) => {
                    after.extend(before.into_iter().filter(|(state, _)| holds(self, *guard, state)))
                }
                Action::Branch(_) => {
                    for (place, arm) in program[id].blocks.iter().enumerate() {
                        match self.reach(&arm.statements, self.entering(id, place, &before)?)? {
                            ControlFlow::Continue(reached) => after.extend(reached),
                            fault => return Ok(fault),
                        }
                    }
                }
                Action::Loop(looping) => {
                    before.retain(|(state, _)| seen.insert(state.clone()));
                    after.extend(
                        before.extract_if(.., |(state, _)| holds(self, looping.exits, state)),
                    );
                    match self.reach(&program[id].blocks[0].statements, before)? {
                        ControlFlow::Continue(reached) => spread = reached,
                        fault => return Ok(fault),
                    }
                }
                _ => after = self.after_update(id, before)?,
            }
        }
        Ok(ControlFlow::Continue(after))
    }
}
