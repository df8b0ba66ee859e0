//! Statements, with their expressions translated.

use std::rc::Rc;

use pslice_expectation::{Expectation, Substitution, Var};
use pslice_number::Number;
use pslice_syntax::{ExprId, StatementId, StatementKind};
use smallvec::SmallVec;

use crate::loops::Loop;
use crate::translate::Term;
use crate::{Generator, Result};

const TRUE: Expectation = Expectation::ONE;

#[derive(Clone)]
pub(crate) enum Action {
    Skip,
    Assign(Substitution),
    /// A variable, and its values with their probabilities.
    Sample(Var, Distribution),
    Observe(Expectation),
    /// One weight for each block. An `if` has the weights `[G]` and `[!G]`.
    Branch(Rc<[Expectation]>),
    Loop(Rc<Loop>),
}

#[derive(Clone)]
pub(crate) enum Distribution {
    /// The least value, and the number of values.
    Uniform(Rc<Number>, i64),
    /// The chances of 0 and of 1.
    Bernoulli([Expectation; 2]),
}

impl Distribution {
    pub fn values(&self) -> impl Iterator<Item = Number> + use<> {
        let (low, count) = match self {
            Distribution::Uniform(low, count) => (Number::clone(low), *count),
            Distribution::Bernoulli(_) => (Number::ZERO, 2),
        };
        (0..count).map(move |offset| &low + &offset.into())
    }
}

pub(crate) struct Compiled {
    pub action: Action,
    /// Where the statement itself does not go wrong.
    pub safe: Expectation,
    /// Whether it is or holds a loop.
    pub loops: bool,
    /// Whether it, or a statement inside it, can go wrong.
    pub risky: bool,
}

/// One way in which an assignment or a sampling can turn out.
#[derive(Debug)]
pub struct Outcome {
    /// Its probability.
    pub chance: Number,
    /// The new values, where they could be computed.
    pub updates: SmallVec<[(Var, Option<Number>); 1]>,
}

impl Generator<'_> {
    pub(crate) fn compile(&mut self) -> Result<()> {
        let program = self.program;
        for id in program.statements() {
            let (action, safe) = self.action(id)?;
            self.compiled.push(Compiled {
                action,
                safe,
                loops: program[id].is_loop(),
                risky: safe != TRUE,
            });
        }
        for id in program.statements().rev() {
            let Some(parent) = program[id].parent else { continue };
            let Compiled { loops, risky, .. } = self.compiled[id.index()];
            self.compiled[parent.index()].loops |= loops;
            self.compiled[parent.index()].risky |= risky;
        }
        Ok(())
    }

    fn action(&mut self, id: StatementId) -> Result<(Action, Expectation)> {
        Ok(match &self.program[id].kind {
            StatementKind::Skip => (Action::Skip, TRUE),
            StatementKind::Assign(written) => {
                let (mut updates, mut safe) = (Vec::new(), TRUE);
                for &(target, value) in written {
                    let term = self.term(value, TRUE)?;
                    let stored = self.stored(target, term)?;
                    updates.push((self.var(target), stored.value));
                    safe = self.store.mul(safe, stored.safe)?;
                }
                (Action::Assign(self.store.substitution(updates)), safe)
            }
            StatementKind::Uniform(target, low, high) => {
                let count = (high - low).to_i64().unwrap_or(0) + 1;
                (
                    Action::Sample(
                        self.var(*target),
                        Distribution::Uniform(low.clone().into(), count),
                    ),
                    TRUE,
                )
            }
            StatementKind::Bernoulli(target, chance) => {
                let Term { value: heads, safe } = self.probability(*chance)?;
                (
                    Action::Sample(
                        self.var(*target),
                        Distribution::Bernoulli([self.store.not(heads)?, heads]),
                    ),
                    safe,
                )
            }
            StatementKind::Observe(guard) => {
                let Term { value, safe } = self.term(*guard, TRUE)?;
                (Action::Observe(value), safe)
            }
            StatementKind::If(guard) => {
                let Term { value, safe } = self.term(*guard, TRUE)?;
                (Action::Branch([value, self.store.not(value)?].into()), safe)
            }
            StatementKind::Choice(written) => {
                let terms = written
                    .iter()
                    .map(|&weight| self.probability(weight))
                    .collect::<Result<Vec<_>>>()?;
                let weights: Rc<[_]> = terms.iter().map(|term| term.value).collect();
                let total = self.store.sum(weights.iter().copied())?;
                let adds_up = self.store.equal(total, Expectation::ONE)?;
                let safe =
                    terms.iter().try_fold(adds_up, |safe, term| self.store.mul(safe, term.safe))?;
                (Action::Branch(weights), safe)
            }
            StatementKind::While(guard, annotation) => {
                let guard = self.term(*guard, TRUE)?;
                (Action::Loop(self.compile_loop(guard, annotation.as_deref())?.into()), guard.safe)
            }
        })
    }

    fn probability(&mut self, expr: ExprId) -> Result<Term> {
        let Term { value, safe } = self.term(expr, TRUE)?;
        let in_range = self.store.between(Expectation::ZERO, value, Expectation::ONE)?;
        Ok(Term { value, safe: self.store.mul(safe, in_range)? })
    }

    /// Where `statement` itself does not go wrong.
    pub fn safe(&self, statement: StatementId) -> Expectation {
        self.compiled[statement.index()].safe
    }

    /// Where `statement` itself neither goes wrong nor blocks the run.
    pub fn passes(&mut self, statement: StatementId) -> Result<Expectation> {
        let Compiled { action, safe, .. } = &self.compiled[statement.index()];
        Ok(if let Action::Observe(guard) = action { self.store.mul(*safe, *guard)? } else { *safe })
    }

    /// Whether `statement` is or holds a loop.
    pub fn has_loop(&self, statement: StatementId) -> bool {
        self.compiled[statement.index()].loops
    }

    /// The weight of each block of an `if` or a choice. Empty for other statements.
    pub fn weights(&self, statement: StatementId) -> &[Expectation] {
        match &self.compiled[statement.index()].action {
            Action::Branch(weights) => weights,
            _ => &[],
        }
    }

    /// The ways in which a statement that does not go wrong can turn out, if it is atomic and no
    /// observation. `None` also when `lookup` lacks a value that the probabilities need.
    pub fn outcomes(
        &self,
        statement: StatementId,
        lookup: &dyn Fn(Var) -> Option<Number>,
    ) -> Option<Vec<Outcome>> {
        let certain = |updates| Some(vec![Outcome { chance: Number::ONE, updates }]);
        match &self.compiled[statement.index()].action {
            Action::Skip => certain(SmallVec::new()),
            Action::Assign(substitution) => {
                let updates = self.store.updates(*substitution).iter();
                certain(
                    updates
                        .map(|&(var, value)| (var, self.store.evaluate_with(value, lookup)))
                        .collect(),
                )
            }
            Action::Sample(var, distribution) => {
                let outcome = |(place, value): (usize, Number)| {
                    let chance = match distribution {
                        Distribution::Uniform(_, count) => Number::fraction(1, *count),
                        Distribution::Bernoulli(chances) => {
                            self.store.evaluate_with(chances[place], lookup)?
                        }
                    };
                    Some(Outcome { chance, updates: [(*var, Some(value))].into() })
                };
                distribution.values().enumerate().map(outcome).collect()
            }
            Action::Observe(_) | Action::Branch(_) | Action::Loop(_) => None,
        }
    }
}
