//! Finds a run that goes wrong, to explain a value that is not what the user expects.

use std::collections::BTreeSet;

use pslice_expectation::{Interrupt, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::StatementId;

use crate::Result;
use crate::rules::Vcgen;
use crate::rules::forward::{self, Division, Follower, Loss, Spread, Updates};

#[derive(Default)]
struct FaultFinder {
    found: Option<(StatementId, State)>,
}

impl Vcgen<'_> {
    /// A statement at which some run from `start` goes wrong, and the state there.
    /// The search need not end, so it wants a budget of steps.
    pub fn fault_from(&mut self, start: State) -> Result<Option<(StatementId, State)>> {
        let body = self.program.body();
        let Some(last) = body.iter().rposition(|&id| self.is_risky(id)) else { return Ok(None) };
        let mut finder = FaultFinder::default();
        forward::run(self, &mut finder, &body[..=last], vec![(start, Number::ONE)])?;
        Ok(finder.found)
    }
}

impl Follower for FaultFinder {
    type State = State;

    fn read(&self, store: &Store, state: &State, var: Var) -> Option<Number> {
        Some(store.value_in(state, var))
    }

    fn write(&self, _: &Store, _: StatementId, state: &State, updates: Updates) -> Result<State> {
        forward::updated(state, updates)
    }

    fn runs(&mut self, vcgen: &mut Vcgen, _: StatementId, spread: &Spread) -> Result<bool> {
        vcgen.store.spend(spread.len() * (1 + vcgen.program.variables().len() / 8))?;
        Ok(self.found.is_none())
    }

    fn lose(&mut self, id: StatementId, loss: Loss, (state, _): (State, Number)) -> Result<()> {
        match loss {
            Loss::Wrong if self.found.is_none() => self.found = Some((id, state)),
            Loss::Wrong | Loss::Blocked => {}
            Loss::Unknown => return Err(Interrupt::TooLarge.into()),
        }
        Ok(())
    }

    /// Goes round until no new state reaches the head.
    fn meet_loop(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        mut at_head: Spread,
    ) -> Result<Spread> {
        let body = &vcgen.program[id].blocks[0].statements;
        let (mut exited, mut seen) = (Spread::new(), BTreeSet::new());
        while !at_head.is_empty() && self.runs(vcgen, id, &at_head)? {
            at_head.retain(|(state, _)| seen.insert(state.clone()));
            let tossed = forward::drawn(vcgen, self, id, at_head)?;
            let Division { passed, mut entered } = forward::divide(vcgen, self, id, tossed)?;
            exited.extend(passed);
            at_head = forward::run(vcgen, self, body, entered.remove(0))?;
        }
        Ok(exited)
    }

    /// Only the states matter. Exact chances would grow long, and no statement reads `cost`.
    fn tidy(&self, vcgen: &Vcgen, _: StatementId, spread: &mut Spread) {
        if let Some(cost) = vcgen.program.cost() {
            spread.iter_mut().for_each(|(state, _)| state.set(vcgen.var(cost), Number::ZERO));
        }
        forward::merge(spread);
        spread.iter_mut().for_each(|(_, chance)| *chance = Number::ONE);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::with_vcgen;

    fn check(text: &str, faulty: Option<&str>) {
        with_vcgen(text, |vcgen| {
            let found = vcgen.fault_from(Default::default()).unwrap();
            let found = found.map(|(id, _)| vcgen.program.statement_text(id));
            assert_eq!(found.as_deref(), faulty, "{text}");
        });
    }

    #[test]
    fn only_runs_that_can_happen_count() {
        let header = "var x: int[0..2]; var r: real; post 1;";
        for (body, faulty) in [
            ("x ~ uniform(0, 1); r := 1 / x", Some("r := 1 / x")),
            ("x ~ uniform(0, 1); observe(x = 1); r := 1 / x", None),
            ("{ r := 1 / x } [0] { }", None),
            ("while (true) { x := x + 1 }", Some("x := x + 1")),
            ("while (true) { x := 1 - x }; r := 1 / x", None),
        ] {
            check(&format!("{header}{body}"), faulty);
        }
    }
}
