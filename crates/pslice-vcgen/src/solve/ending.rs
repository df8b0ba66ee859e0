//! How a run of a loop ends, and what that is worth.

use pslice_expectation::{Expectation, Interrupt, Mixture, Result, State, Store, Var};
use pslice_markov::{Budget, Endings, Mass};
use pslice_number::Number;

use crate::Goal;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    /// With this much of the post-expectation.
    Exit(Expectation),
    Wrong,
    Blocked,
    Hang,
    /// It goes on in a state that the chain had no room for.
    Beyond,
}

/// What each way to end is worth.
pub(super) struct TerminalRewards {
    pub goal: Goal,
    pub beyond: Expectation,
}

impl TerminalRewards {
    pub fn of(&self, ending: Ending) -> Expectation {
        match ending {
            Ending::Exit(value) => value,
            Ending::Wrong => self.goal.if_wrong(),
            Ending::Blocked => self.goal.blocked,
            Ending::Hang => self.goal.if_endless(),
            Ending::Beyond => self.beyond,
        }
    }
}

/// A store, as the solvers of chains see it.
pub(super) struct Algebra<'a>(pub &'a mut Store);

impl Budget for Algebra<'_> {
    type Stop = Interrupt;

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.0.spend(steps)
    }

    fn charge(&mut self, value: &Number) -> Result<()> {
        self.0.charge(value)
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.0.reserve(bytes)
    }
}

impl Endings for Algebra<'_> {
    type Ending = Ending;

    const NEVER: Ending = Ending::Hang;

    fn as_multiple(&self, ending: Ending) -> Option<(Ending, Number)> {
        let Ending::Exit(value) = ending else { return None };
        Some((Ending::Exit(Expectation::ONE), self.0.as_constant(value)?.clone()))
    }

    fn can_be_summed(ending: Ending) -> bool {
        matches!(ending, Ending::Exit(_))
    }

    fn sum(&mut self, terms: Vec<(Number, Ending)>) -> Result<Ending> {
        let term = |(chance, ending)| match ending {
            Ending::Exit(value) => (self.0.constant(chance), value.into()),
            _ => unreachable!("only exits are summed"),
        };
        let terms = Vec::from_iter(terms.into_iter().map(term));
        let sum = self.0.mix(&terms)?;
        Ok(Ending::Exit(self.0.collapse(&sum)?))
    }
}

/// What some paths are worth together, each with the worth of where it leads.
pub(super) fn value_of<'a>(
    store: &mut Store,
    paths: impl Iterator<Item = (Expectation, &'a Mass)>,
    counters: &[Var],
) -> Result<Expectation> {
    let mut terms = Vec::new();
    for (worth, mass) in paths {
        if worth == Expectation::ZERO {
            continue;
        }
        terms.push((store.constant(mass.chance.clone()), Mixture::from(worth)));
        // The worth is linear in each counter, so what the runs add to it counts by its slope.
        for (&counter, gain) in counters.iter().zip(&mass.gains) {
            terms.push((store.constant(gain.clone()), slope(store, worth, counter)?.into()));
        }
    }
    let value = store.mix(&terms)?;
    store.collapse(&value)
}

/// How much `worth` grows with `counter`, in which it is linear.
pub(super) fn slope(store: &mut Store, worth: Expectation, counter: Var) -> Result<Expectation> {
    let mut at = |value| store.fix(worth, &[counter], &State::from_iter([(counter, value)]));
    let (at_one, at_zero) = (at(Number::ONE)?, at(Number::ZERO)?);
    store.sub(at_one, at_zero)
}
