//! Finds a run that goes wrong, to explain a value that is not what the user expects.

use std::collections::BTreeSet;

use pslice_expectation::{Expectation, Interrupt, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{ExprId, ExprKind, Span, StatementId, Type, VariableId, View, deeper};

use crate::Result;
use crate::rules::Vcgen;
use crate::rules::forward::{self, Division, Follower, Loss, Spread, Updates};

/// Why a statement goes wrong in one state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The variable would get the value of this expression, which its type lacks. That is given if it is
    /// a number.
    OutOfType(VariableId, ExprId, Option<Number>),
    /// This divisor is 0.
    ZeroDivisor(ExprId),
    /// The index of what is written here lies outside its array.
    Index(Span),
    /// The probabilities of the draw that is written here are no distribution.
    Draw(Span),
    /// This probability has this value.
    Probability(ExprId, Number),
    /// The weights of a choice add up to this.
    Weights(Number),
    /// A tick has this negative amount.
    NegativeTick(Number),
    /// An assertion does not hold.
    Assertion,
}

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

    /// Why the statement `id` goes wrong in `state`, where it has made its draws. `None` if it does not.
    pub fn fault_at(&mut self, id: StatementId, state: &State) -> Result<Option<Fault>> {
        let statement = &self.program[id];
        let drawn = statement.draws.iter().map(|draw| draw.weights.len()).sum();
        for &operand in &statement.operands()[drawn..] {
            if let Some(fault) = self.fault_in(operand, id, state)? {
                return Ok(Some(fault));
            }
        }
        let chances = match View::from(statement) {
            View::Assign(updates) => return self.value_out_of_type(updates, state),
            View::Assert(condition) => {
                return Ok(self.number_at(condition, state)?.is_zero().then_some(Fault::Assertion));
            }
            View::Tick { amount, .. } => {
                return Ok(Some(self.number_at(amount, state)?)
                    .filter(Number::is_negative)
                    .map(Fault::NegativeTick));
            }
            View::Bernoulli(_, chance) => vec![chance],
            View::Choice(weights) => weights.to_vec(),
            View::Skip
            | View::Uniform(..)
            | View::Observe(_)
            | View::If(_)
            | View::Adversary
            | View::For(_)
            | View::While(..) => return Ok(None),
        };
        let mut total = Number::ZERO;
        for &chance in &chances {
            let value = self.number_at(chance, state)?;
            if value.is_negative() || value > Number::ONE {
                return Ok(Some(Fault::Probability(chance, value)));
            }
            total = &total + &value;
        }
        Ok((matches!(View::from(statement), View::Choice(_)) && !total.is_one())
            .then_some(Fault::Weights(total)))
    }

    fn number_at(&mut self, expr: ExprId, state: &State) -> Result<Number> {
        let value = self.value(expr)?;
        self.value_at(value, state)
    }

    fn value_out_of_type(
        &mut self,
        updates: &[(VariableId, ExprId)],
        state: &State,
    ) -> Result<Option<Fault>> {
        for &(target, expr) in updates {
            let term = self.term(expr, Expectation::ONE)?;
            let fits = self.stored(target, term)?.safe;
            if self.value_at(fits, state)?.is_zero() {
                let is_number = matches!(self.program[target].ty, Type::Int { .. });
                return Ok(Some(Fault::OutOfType(
                    target,
                    expr,
                    Some(self.value_at(term.value, state)?).filter(|_| is_number),
                )));
            }
        }
        Ok(None)
    }

    /// The first fault in evaluating `expr`, which belongs to the statement `id`.
    fn fault_in(&mut self, expr: ExprId, id: StatementId, state: &State) -> Result<Option<Fault>> {
        let (program, safe) = (self.program, self.term(expr, Expectation::ONE)?.safe);
        if self.value_at(safe, state)?.is_one() {
            return Ok(None);
        }
        let mut operands = program[expr].kind.operands();
        if let ExprKind::Ite([guard, ..]) = program[expr].kind {
            operands.remove(if self.number_at(guard, state)?.is_one() { 2 } else { 1 });
        }
        for operand in operands {
            if let Some(fault) = deeper(|| self.fault_in(operand, id, state))? {
                return Ok(Some(fault));
            }
        }
        let (ExprKind::Binary(_, _, divisor), span) = (&program[expr].kind, program[expr].span)
        else {
            return Ok(None);
        };
        // An index and a draw are guarded by a division that the user has not written.
        Ok(Some(match program[id].draws.iter().any(|draw| program[draw.variable].span == span) {
            _ if program[*divisor].span != span => Fault::ZeroDivisor(*divisor),
            true => Fault::Draw(span),
            false => Fault::Index(span),
        }))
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
