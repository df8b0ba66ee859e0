//! The small-step semantics.

use std::cell::Cell;

use pslice_number::Number;
use pslice_syntax::{Draw, ExprId, Program, StatementId, Type, Value, VariableId, View};

use crate::Ending;
use crate::evaluate::Evaluator;

/// A run in progress.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    next: Option<StatementId>,
    /// `None` for a variable that was given no value and has not been assigned.
    values: Vec<Option<Value>>,
}

impl Configuration {
    /// The statement that runs next, unless the run has finished.
    pub fn next(&self) -> Option<StatementId> {
        self.next
    }

    /// The value of a variable, unless it was given none and has not been assigned.
    pub fn value(&self, variable: VariableId) -> Option<&Value> {
        self.values.get(variable.index())?.as_ref()
    }

    /// Gives a variable of the run's program another value of its type, between two steps.
    pub fn set(&mut self, variable: VariableId, value: Value) {
        self.values[variable.index()] = Some(value);
    }
}

/// What a step leaves to chance. [`Machine::choose`] then takes one alternative.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Nothing: the step is done.
    Done,
    /// Alternatives with these probabilities.
    Weighted(Vec<Number>),
    /// So many equally likely alternatives.
    Uniform(usize),
}

/// Runs one program.
pub struct Machine<'p> {
    program: &'p Program,
    /// What runs after each statement.
    successors: Vec<Option<StatementId>>,
    read_unset: Vec<Cell<bool>>,
}

fn default_value(ty: &Type) -> Value {
    match ty {
        Type::Bool => Value::Bool(false),
        Type::Enumeration(symbols) => Value::Symbol(symbols[0]),
        Type::Int { low: Some(low), .. } if low.is_positive() => Value::Number(low.clone()),
        Type::Int { high: Some(high), .. } if high.is_negative() => Value::Number(high.clone()),
        _ => Value::Number(Number::ZERO),
    }
}

impl<'p> Machine<'p> {
    /// A machine for `program`. Annotations play no part.
    pub fn new(program: &'p Program) -> Machine<'p> {
        let mut successors = vec![None; program.statements().len()];
        let link = |successors: &mut Vec<_>, block: &[StatementId], end: Option<StatementId>| {
            for (place, statement) in block.iter().enumerate() {
                successors[statement.index()] = block.get(place + 1).copied().or(end);
            }
        };
        link(&mut successors, program.body(), None);
        for id in program.statements() {
            let end = if program[id].repeats() { Some(id) } else { successors[id.index()] };
            program[id]
                .blocks
                .iter()
                .for_each(|block| link(&mut successors, &block.statements, end));
        }
        Machine {
            program,
            successors,
            read_unset: vec![Cell::new(false); program.variables().len()],
        }
    }

    /// The start of a run. A variable without a value holds false, its first name, or the number
    /// nearest 0.
    pub fn start(&self, initial: &[(VariableId, Value)]) -> Configuration {
        let mut values = vec![None; self.program.variables().len()];
        initial.iter().for_each(|(variable, value)| values[variable.index()] = Some(value.clone()));
        if let Some(cost) = self.program.cost() {
            values[cost.index()] = Some(Value::Number(Number::ZERO));
        }
        Configuration { next: self.program.body().first().copied(), values }
    }

    /// The variables that some run read before they had a value, with the value that it used.
    pub fn defaults_read(&self) -> Vec<(VariableId, Value)> {
        let read =
            self.program.variables().filter(|variable| self.read_unset[variable.index()].get());
        read.map(|variable| (variable, default_value(&self.program[variable].ty))).collect()
    }

    /// The value of `pre` or `post` in a run's current state, unless it is too large.
    pub fn expectation(&self, run: &Configuration, expr: ExprId) -> Option<Number> {
        Evaluator {
            program: self.program,
            read: &|variable| self.read(run, variable),
            is_executed: false,
        }
        .number(expr)
        .ok()
    }

    /// Whether a condition of the claim, such as `requires`, holds in a run's current state.
    pub fn holds(&self, run: &Configuration, condition: ExprId) -> Option<bool> {
        let read = &|variable| self.read(run, variable);
        Evaluator { program: self.program, read, is_executed: false }.holds(condition).ok()
    }

    fn read(&self, run: &Configuration, variable: VariableId) -> Value {
        run.values[variable.index()].clone().unwrap_or_else(|| {
            self.read_unset[variable.index()].set(true);
            default_value(&self.program[variable].ty)
        })
    }

    /// Runs the next statement, up to the point where chance decides.
    pub fn step(&self, run: &mut Configuration) -> Result<Step, Ending> {
        let id = run.next.ok_or(Ending::Finished)?;
        if let Some(draw) = self.next_draw(run, id) {
            let weights = draw.weights.iter().map(|&weight| self.expectation(run, weight));
            return weighted(weights.collect::<Option<_>>().ok_or(Ending::Unfinished)?);
        }
        let evaluator = Evaluator {
            program: self.program,
            read: &|variable| self.read(run, variable),
            is_executed: true,
        };
        let block = match View::from(&self.program[id]) {
            View::Skip => None,
            View::Observe(guard) if evaluator.holds(guard)? => None,
            View::Observe(_) => return Err(Ending::Blocked),
            View::Assert(condition) if evaluator.holds(condition)? => None,
            View::Assert(_) => return Err(Ending::Wrong),
            View::If(guard) => Some(usize::from(!evaluator.holds(guard)?)),
            View::While(guard, _) => evaluator.holds(guard)?.then_some(0),
            View::For(rounds) => {
                // The index has a value just while the loop runs.
                let index = &mut run.values[rounds.index.index()];
                let next = match index.take() {
                    Some(Value::Number(done)) => &done + &Number::ONE,
                    _ => rounds.low.clone(),
                };
                *index = self.program[rounds.index].ty.admits(&next).then_some(Value::Number(next));
                index.is_some().then_some(0)
            }
            View::Uniform(_, low, high) => {
                return Ok(Step::Uniform((high - low).to_i64().unwrap_or(0) as usize + 1));
            }
            View::Bernoulli(_, chance) => {
                let heads = evaluator.number(chance)?;
                return weighted(vec![&Number::ONE - &heads, heads]);
            }
            View::Choice(weights) => {
                return weighted(
                    weights
                        .iter()
                        .map(|&weight| evaluator.number(weight))
                        .collect::<Result<_, _>>()?,
                );
            }
            // A fair coin is one way to pick.
            View::Adversary => return weighted(vec![Number::fraction(1, 2); 2]),
            View::Tick { amount, cost, total } => {
                if evaluator.number(amount)?.is_negative() {
                    return Err(Ending::Wrong);
                }
                let total = evaluator.value(total)?;
                self.assign(run, cost, total)?;
                None
            }
            View::Assign(updates) => {
                let values = updates
                    .iter()
                    .map(|&(_, value)| evaluator.value(value))
                    .collect::<Result<Vec<_>, _>>()?;
                for (&(target, _), value) in updates.iter().zip(values) {
                    self.assign(run, target, value)?;
                }
                None
            }
        };
        self.proceed(run, id, block);
        Ok(Step::Done)
    }

    /// Goes wrong if `value` is not of the type of `target`.
    fn assign(
        &self,
        run: &mut Configuration,
        target: VariableId,
        value: Value,
    ) -> Result<(), Ending> {
        let fits = match (&self.program[target].ty, &value) {
            (Type::Enumeration(symbols), Value::Symbol(symbol)) => symbols.contains(symbol),
            (ty, Value::Number(number)) => ty.admits(number),
            _ => true,
        };
        fits.then(|| run.set(target, value)).ok_or(Ending::Wrong)
    }

    /// Completes a step with the alternative that chance picked.
    pub fn choose(&self, run: &mut Configuration, alternative: usize) {
        let Some(id) = run.next else { return };
        let offset = Number::from(alternative as i64);
        if let Some(draw) = self.next_draw(run, id) {
            run.values[draw.variable.index()] = Some(Value::Number(offset));
            return;
        }
        let (target, value) = match View::from(&self.program[id]) {
            View::Uniform(target, low, _) => (target, Value::Number(low + &offset)),
            View::Bernoulli(target, _) if self.program[target].ty == Type::Bool => {
                (target, Value::Bool(alternative == 1))
            }
            View::Bernoulli(target, _) => (target, Value::Number(offset)),
            _ => return self.proceed(run, id, Some(alternative)),
        };
        run.values[target.index()] = Some(value);
        self.proceed(run, id, None);
    }

    /// The first of a statement's draws that is still to be made.
    fn next_draw(&self, run: &Configuration, id: StatementId) -> Option<&'p Draw> {
        self.program[id].draws.iter().find(|draw| run.values[draw.variable.index()].is_none())
    }

    /// Goes into a block of `id`, or on past it.
    fn proceed(&self, run: &mut Configuration, id: StatementId, block: Option<usize>) {
        let statement = &self.program[id];
        statement.draws.iter().for_each(|draw| run.values[draw.variable.index()] = None);
        let after = if block.is_some() && statement.repeats() {
            Some(id)
        } else {
            self.successors[id.index()]
        };
        run.next =
            block.and_then(|block| statement.blocks[block].statements.first().copied()).or(after);
    }
}

fn weighted(weights: Vec<Number>) -> Result<Step, Ending> {
    let is_distribution =
        !weights.iter().any(Number::is_negative) && weights.iter().sum::<Number>().is_one();
    if is_distribution { Ok(Step::Weighted(weights)) } else { Err(Ending::Wrong) }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Checks the exact chance of each final value of `x`, and of each other ending.
    #[track_caller]
    fn check(statements: &str, expected: &str) {
        let header = r#"var x: int[0..3]; var y: int; var e: {"a"}; var f: {"b", "a"}; post x;"#;
        let program = Program::parse("test.pw", &format!("{header} {statements}")).unwrap();
        let machine = Machine::new(&program);
        let mut chances = BTreeMap::<String, Number>::new();
        let mut pending = vec![(machine.start(&[]), Number::ONE)];
        while let Some((mut run, chance)) = pending.pop() {
            let weights = match machine.step(&mut run) {
                Ok(Step::Done) => {
                    pending.push((run, chance));
                    continue;
                }
                Ok(Step::Weighted(weights)) => weights,
                Ok(Step::Uniform(count)) => vec![Number::fraction(1, count); count],
                Err(ending) => {
                    let x = machine.expectation(&run, program.post().unwrap()).unwrap();
                    let name = if ending == Ending::Finished {
                        x.to_string()
                    } else {
                        format!("{ending:?}")
                    };
                    let total = chances.entry(name).or_insert(Number::ZERO);
                    *total = &*total + &chance;
                    continue;
                }
            };
            for (alternative, weight) in weights.iter().enumerate() {
                let mut next = run.clone();
                machine.choose(&mut next, alternative);
                pending.push((next, &chance * weight));
            }
        }
        assert_eq!(format!("{chances:?}").replace('"', ""), expected);
    }

    #[test]
    fn an_assignment_evaluates_all_before_it_stores() {
        check("y := 2; x, y := y, x; x := x + y", "{2: 1}");
    }

    #[test]
    fn chance_picks_each_alternative_with_its_weight() {
        check("x ~ uniform(1, 3)", "{1: 1/3, 2: 1/3, 3: 1/3}");
        check("x ~ bernoulli(1/4)", "{0: 3/4, 1: 1/4}");
        check("{ x := 2 } [1/3] { }", "{0: 2/3, 2: 1/3}");
    }

    #[test]
    fn control_goes_on_after_the_block_that_ran() {
        check("if (x = 1) { x := 3 } else { } x := x + 1", "{1: 1}");
        check("while (y < 2) { y := y + 1; { x := x + 1 } [1/2] { } }", "{0: 1/4, 1: 1/2, 2: 1/4}");
        check("while (x < 3) { x := x + 1; while (y < x) { y := y + 1 } } x := y - 1", "{2: 1}");
    }

    #[test]
    fn a_run_is_blocked_or_goes_wrong() {
        check("x ~ uniform(0, 1); observe(x = 1)", "{1: 1/2, Blocked: 1/2}");
        check("x ~ uniform(2, 3); x := x + 1", "{3: 1/2, Wrong: 1/2}");
        check("e := f", "{Wrong: 1}");
        check("x ~ bernoulli(y - 1)", "{Wrong: 1}");
        check("choose { y: { } 1/2: { } }", "{Wrong: 1}");
    }
}
