//! Statements, with their expressions translated.

use std::rc::Rc;

use pslice_expectation::{Expectation, Substitution, Var};
use pslice_number::Number;
use pslice_syntax::{ExprId, StatementId, VariableId, View};

use crate::Result;
use crate::rules::loops::Loop;
use crate::rules::translate::Term;
use crate::rules::{Annotations, Vcgen};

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
    /// A `for` loop.
    Counted(Rc<Counted>),
    /// The adversary picks one of two blocks.
    Adversary,
}

pub(crate) struct Counted {
    pub index: Var,
    pub values: Vec<Number>,
}

/// A hidden variable, with the probability of each of its values from 0 up.
pub(crate) struct Draw {
    pub var: Var,
    pub weights: Vec<Expectation>,
}

#[derive(Clone)]
pub(crate) enum Distribution {
    Uniform {
        low: Rc<Number>,
        count: i64,
    },
    /// The chances of 0 and of 1.
    Bernoulli([Expectation; 2]),
}

impl Distribution {
    pub fn values(&self) -> impl Iterator<Item = Number> + use<> {
        let (low, count) = match self {
            Distribution::Uniform { low, count } => (Number::clone(low), *count),
            Distribution::Bernoulli(_) => (Number::ZERO, 2),
        };
        (0..count).map(move |offset| &low + &offset.into())
    }
}

/// How a statement is built, for the searches that take statements apart.
///
/// They match on it with no wildcard, so that a new form cannot get a wrong bound in silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// It has no blocks, and [`Vcgen::wpre`] is all that there is to know of it.
    Atomic,
    /// It runs one of its blocks, and [`Vcgen::join_arms`] combines their labels.
    Branch,
    /// A `for` loop, whose label depends on the portion of its body.
    CountedLoop,
    /// A loop that is solved, so that its label depends on the portion of its body.
    SolvedLoop,
    /// A loop whose annotation stands between its body and what is around it.
    AnnotatedLoop,
}

pub(crate) struct Compiled {
    pub action: Action,
    /// What is drawn before it runs. The action and `safe` may mention that.
    draws: Rc<[Draw]>,
    /// Whether it is or holds a choice of the adversary's.
    has_adversary: bool,
    /// Where the statement itself does not go wrong.
    safe: Expectation,
    /// Whether it is or holds a loop.
    has_loop: bool,
    /// Whether it, or a statement inside it, can go wrong.
    is_risky: bool,
}

/// Translates every statement of the vcgen's program.
pub(crate) fn compile(vcgen: &mut Vcgen, annotations: &Annotations) -> Result<Vec<Compiled>> {
    let (program, mut all) = (vcgen.program, Vec::new());
    for id in program.statements() {
        let (action, safe) = translate(vcgen, id, annotations)?;
        let mut draws = Vec::new();
        for draw in &program[id].draws {
            let weights =
                draw.weights.iter().map(|&weight| vcgen.value(weight)).collect::<Result<_>>()?;
            draws.push(Draw { var: vcgen.var(draw.variable), weights });
        }
        all.push(Compiled {
            draws: draws.into(),
            has_adversary: matches!(action, Action::Adversary),
            action,
            safe,
            has_loop: program[id].is_loop(),
            is_risky: safe != TRUE,
        });
    }
    // Inner statements come after their parents, so one backward pass reaches every depth.
    for id in program.statements().rev() {
        let Some(parent) = program[id].parent else { continue };
        let Compiled { has_loop, is_risky, has_adversary, .. } = all[id.index()];
        all[parent.index()].has_adversary |= has_adversary;
        all[parent.index()].has_loop |= has_loop;
        all[parent.index()].is_risky |= is_risky;
    }
    Ok(all)
}

/// What a statement does, and where it does not go wrong.
fn translate(
    vcgen: &mut Vcgen,
    id: StatementId,
    annotations: &Annotations,
) -> Result<(Action, Expectation)> {
    Ok(match View::from(&vcgen.program[id]) {
        View::Skip => (Action::Skip, TRUE),
        View::Adversary => (Action::Adversary, TRUE),
        View::For(rounds) => {
            let (index, values) = (vcgen.var(rounds.index), rounds.values().collect());
            (Action::Counted(Counted { index, values }.into()), TRUE)
        }
        View::Assert(condition) => {
            let Term { value, safe } = vcgen.term(condition, TRUE)?;
            (Action::Skip, vcgen.store.mul(safe, value)?)
        }
        View::Assign(written) => assignment(vcgen, written)?,
        View::Tick { amount, cost, total } => {
            let ((action, safe), amount) =
                (assignment(vcgen, &[(cost, total)])?, vcgen.value(amount)?);
            let not_negative = vcgen.store.at_most(Expectation::ZERO, amount)?;
            (action, vcgen.store.mul(safe, not_negative)?)
        }
        View::Uniform(target, low, high) => {
            let count = (high - low).to_i64().unwrap_or(0) + 1;
            let distribution = Distribution::Uniform { low: low.clone().into(), count };
            (Action::Sample(vcgen.var(target), distribution), TRUE)
        }
        View::Bernoulli(target, chance) => {
            let Term { value: heads, safe } = probability(vcgen, chance)?;
            let distribution = Distribution::Bernoulli([vcgen.store.not(heads)?, heads]);
            (Action::Sample(vcgen.var(target), distribution), safe)
        }
        View::Observe(guard) => {
            let Term { value, safe } = vcgen.term(guard, TRUE)?;
            (Action::Observe(value), safe)
        }
        View::If(guard) => {
            let Term { value, safe } = vcgen.term(guard, TRUE)?;
            (Action::Branch([value, vcgen.store.not(value)?].into()), safe)
        }
        View::Choice(written) => {
            let terms = written.iter().map(|&weight| probability(vcgen, weight));
            let terms = terms.collect::<Result<Vec<_>>>()?;
            let weights: Rc<[_]> = terms.iter().map(|term| term.value).collect();
            let store = &mut vcgen.store;
            let total = store.sum(weights.iter().copied())?;
            let adds_up = store.equal(total, Expectation::ONE)?;
            let safe = terms.iter().try_fold(adds_up, |safe, term| store.mul(safe, term.safe))?;
            (Action::Branch(weights), safe)
        }
        View::While(guard, annotation) => {
            let guard = vcgen.term(guard, TRUE)?;
            let looping = Loop::compile(vcgen, id, guard, annotation, annotations)?;
            (Action::Loop(looping.into()), guard.safe)
        }
    })
}

fn assignment(
    vcgen: &mut Vcgen,
    written: &[(VariableId, ExprId)],
) -> Result<(Action, Expectation)> {
    let (mut updates, mut safe) = (Vec::new(), TRUE);
    for &(target, value) in written {
        let term = vcgen.term(value, TRUE)?;
        let stored = vcgen.stored(target, term)?;
        updates.push((vcgen.var(target), stored.value));
        safe = vcgen.store.mul(safe, stored.safe)?;
    }
    Ok((Action::Assign(vcgen.store.substitution(updates)), safe))
}

fn probability(vcgen: &mut Vcgen, expr: ExprId) -> Result<Term> {
    let Term { value, safe } = vcgen.term(expr, TRUE)?;
    let in_range = vcgen.store.between(Expectation::ZERO, value, Expectation::ONE)?;
    Ok(Term { value, safe: vcgen.store.mul(safe, in_range)? })
}

impl Vcgen<'_> {
    pub(crate) fn action(&self, statement: StatementId) -> &Action {
        &self.compiled(statement).action
    }

    pub(crate) fn looping(&self, statement: StatementId) -> Rc<Loop> {
        let Action::Loop(looping) = self.action(statement) else {
            unreachable!("the caller knows that this is a loop")
        };
        looping.clone()
    }

    /// How `statement` is built.
    pub fn form(&self, statement: StatementId) -> Form {
        match self.action(statement) {
            Action::Skip | Action::Assign(_) | Action::Sample(..) | Action::Observe(_) => {
                Form::Atomic
            }
            Action::Branch(_) | Action::Adversary => Form::Branch,
            Action::Counted(_) => Form::CountedLoop,
            Action::Loop(looping) if looping.clauses.is_some() => Form::AnnotatedLoop,
            Action::Loop(_) => Form::SolvedLoop,
        }
    }

    /// Where `statement` itself does not go wrong.
    pub fn safe(&self, statement: StatementId) -> Expectation {
        self.compiled(statement).safe
    }

    /// Whether `statement`, or one inside it, can go wrong in some state.
    pub fn is_risky(&self, statement: StatementId) -> bool {
        self.compiled(statement).is_risky
    }

    /// Where `statement` itself neither goes wrong nor blocks the run.
    pub fn passes(&mut self, statement: StatementId) -> Result<Expectation> {
        let safe = self.safe(statement);
        let Action::Observe(guard) = *self.action(statement) else { return Ok(safe) };
        Ok(self.store.mul(safe, guard)?)
    }

    pub(crate) fn draws(&self, statement: StatementId) -> Rc<[Draw]> {
        self.compiled(statement).draws.clone()
    }

    /// The hidden variables that `statement` draws.
    pub fn drawn_by(&self, statement: StatementId) -> Vec<Var> {
        self.compiled(statement).draws.iter().map(|draw| draw.var).collect()
    }

    /// Whether `statement` is or holds a choice of the adversary's.
    pub fn has_adversary(&self, statement: StatementId) -> bool {
        self.compiled(statement).has_adversary
    }

    /// Whether `statement` is or holds a `while` loop.
    pub fn has_loop(&self, statement: StatementId) -> bool {
        self.compiled(statement).has_loop
    }

    /// The probabilities that `statement` itself uses.
    pub(crate) fn chances(&self, statement: StatementId) -> Vec<Expectation> {
        let mut chances =
            Vec::from_iter(self.draws(statement).iter().flat_map(|draw| draw.weights.clone()));
        if let Action::Sample(_, Distribution::Bernoulli(both)) = self.action(statement) {
            chances.extend(both);
        } else if let View::Choice(_) = View::from(&self.program[statement]) {
            chances.extend(self.weights(statement));
        }
        chances
    }

    /// The weight of each block of an `if` or a choice. Empty for other statements.
    pub fn weights(&self, statement: StatementId) -> &[Expectation] {
        if let Action::Branch(weights) = self.action(statement) { weights } else { &[] }
    }
}
