//! Running statements forward from concrete states.

use pslice_expectation::{Expectation, Interrupt, State};
use pslice_number::Number;
use pslice_syntax::StatementId;

use crate::{Generator, Result};

/// States with their probabilities.
pub(crate) type Spread = Vec<(State, Number)>;

/// Sums the probabilities of equal states.
pub(crate) fn merged(mut spread: Spread) -> Spread {
    spread.sort_by(|a, b| a.0.cmp(&b.0));
    spread.dedup_by(|later, earlier| {
        (later.0 == earlier.0).then(|| earlier.1 = &earlier.1 + &later.1).is_some()
    });
    spread
}

impl Generator<'_> {
    pub(crate) fn value_at(&self, expectation: Expectation, state: &State) -> Result<Number> {
        Ok(self.store.evaluate(expectation, state).ok_or(Interrupt::TooLarge)?)
    }

    /// The states after an assignment or a sampling that goes wrong in none of `spread`.
    pub(crate) fn after_update(&mut self, id: StatementId, spread: Spread) -> Result<Spread> {
        let mut next = Spread::new();
        for (state, chance) in spread {
            let outcomes = self
                .outcomes(id, &|var| Some(self.store.value_in(&state, var)))
                .ok_or(Interrupt::TooLarge)?;
            self.store.spend(outcomes.len())?;
            self.store.reserve((next.len() + outcomes.len()) * 512)?;
            for outcome in outcomes.into_iter().filter(|outcome| outcome.chance.is_positive()) {
                let mut state = state.clone();
                for (var, value) in outcome.updates {
                    state.set(var, value.ok_or(Interrupt::TooLarge)?);
                }
                next.push((state, &chance * &outcome.chance));
            }
        }
        Ok(next)
    }

    /// The part of `spread` that enters one arm of a branch.
    pub(crate) fn entering(&self, id: StatementId, arm: usize, spread: &Spread) -> Result<Spread> {
        let mut entering = Spread::new();
        for (state, chance) in spread {
            let weight = self.value_at(self.weights(id)[arm], state)?;
            entering.extend(weight.is_positive().then(|| (state.clone(), chance * &weight)));
        }
        Ok(entering)
    }
}
