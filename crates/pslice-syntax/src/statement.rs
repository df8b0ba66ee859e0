//! Checked statements.

use pslice_number::Number;

use crate::{ExprId, Span, StatementId, VariableId};

/// A statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    /// What it does.
    pub kind: StatementKind,
    /// Its arms or its body. An `if` always has two, though the second may be empty.
    pub blocks: Vec<Block>,
    /// Where it is written.
    pub span: Span,
    /// The statement that holds it.
    pub parent: Option<StatementId>,
    /// Whether it is a tick or an assertion, or `// pslice: keep` stands before it or before a
    /// statement that holds it.
    pub pinned: bool,
    /// Whether it is an observation from [`Overrides`](crate::Overrides). Then it follows all that
    /// the file has, and its span is only its guard.
    pub is_appended: bool,
    /// For `tick(E)`, the amount E. Its kind is then the assignment `cost := cost + E`, but it is
    /// pinned, has no size, and goes wrong if E is negative.
    pub tick: Option<ExprId>,
    /// For `assert(G)`, the condition G. Its kind is then an assignment to no variable, but it is
    /// pinned, has no size, and goes wrong if G is false.
    pub assertion: Option<ExprId>,
    /// The hidden variables that are drawn, in this order, each time just before it runs. For a
    /// loop, that is before each test of its guard.
    pub draws: Vec<Draw>,
    /// For an assignment to elements of arrays: each element that it may write, with a condition
    /// under which it does. Where none of its conditions holds, an element keeps its value.
    pub selections: Vec<(VariableId, ExprId)>,
    /// For a `for` loop, its rounds. Its kind is then `if (true)`, and its first block runs once in each.
    pub rounds: Option<Rounds>,
    /// Whether it is `{..} [] {..}`. Its kind is then a fair choice, which is one way to pick.
    pub is_adversarial: bool,
    /// The number of the first statement that is not inside it.
    pub(crate) end: u32,
}

/// Chance inside a statement, such as `flip(P)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draw {
    /// The integer that is drawn, from 0 up. Only its statement reads it.
    pub variable: VariableId,
    /// The probability of each value. Evaluated as in a claim, they are a distribution in every state.
    pub weights: Vec<ExprId>,
}

/// The rounds of a `for` loop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rounds {
    /// The variable that counts them. Only the loop's body reads it.
    pub index: VariableId,
    /// Its first value.
    pub low: Number,
    /// Their number, which is at least 1.
    pub count: usize,
}

impl Rounds {
    /// The index in each round.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = Number> {
        (0..self.count as i64).map(|offset| &self.low + &offset.into())
    }
}

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StatementKind {
    /// `skip`.
    Skip,
    /// `x, y := E, F`.
    Assign(Vec<(VariableId, ExprId)>),
    /// `x ~ uniform(LOW, HIGH)`. Every value in the range fits the variable.
    Uniform(VariableId, Number, Number),
    /// `x ~ bernoulli(P)`. Both outcomes fit the variable.
    Bernoulli(VariableId, ExprId),
    /// `observe(G)`.
    Observe(ExprId),
    /// `if (G) {..} else {..}`.
    If(ExprId),
    /// `{..} [P] {..}` or `choose`, with one weight for each block.
    Choice(Vec<ExprId>),
    /// `while (G) ANNOTATION {..}`.
    While(ExprId, Option<Box<Annotation>>),
}

/// A sequence of statements.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Block {
    /// The statements, in order.
    pub statements: Vec<StatementId>,
    /// Where its braces are written. An `else if` and a missing `else` have none.
    pub braces: Option<Span>,
}

/// What the user says about a loop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// A number: a Boolean invariant is already its indicator.
    pub invariant: ExprId,
    /// The states from which the loop ends. All, if left out.
    pub terminates_from: Option<ExprId>,
    /// The termination argument, and where it is written.
    pub variant: Option<(Variant, Span)>,
    /// The termination argument, if it is `variant V by D on average`. Then `variant` is `None`.
    pub average_variant: Option<AverageVariant>,
    /// The R of `invariant I where R`: the states in which runs reach the loop's head.
    pub region: Option<ExprId>,
}

/// `variant V by D on average`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AverageVariant {
    /// V.
    pub value: ExprId,
    /// D.
    pub step: ExprId,
    /// Where the clause is written.
    pub span: Span,
}

/// A termination argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Variant {
    /// `variant V in LOW..HIGH with probability EPS`.
    Bounded {
        /// V.
        value: ExprId,
        /// LOW.
        low: ExprId,
        /// HIGH.
        high: ExprId,
        /// EPS.
        chance: ExprId,
    },
    /// `variant V as v by D with probability P`.
    Unbounded {
        /// V.
        value: ExprId,
        /// D.
        step: ExprId,
        /// P.
        chance: ExprId,
    },
}

impl Statement {
    /// Whether it counts towards the size: an assignment, a sampling or an observation.
    pub fn counts(&self) -> bool {
        self.blocks.is_empty() && !self.is_skip() && !self.is_part_of_claim()
    }

    /// Whether it is an `observe`.
    pub fn is_observation(&self) -> bool {
        matches!(self.kind, StatementKind::Observe(_))
    }

    /// Whether it is a tick or an assertion. Those say what is claimed, so every slice has them.
    pub fn is_part_of_claim(&self) -> bool {
        self.tick.is_some() || self.assertion.is_some()
    }

    /// Whether it is a `while` loop.
    pub fn is_loop(&self) -> bool {
        matches!(self.kind, StatementKind::While(..))
    }

    /// Whether it is `skip`.
    pub fn is_skip(&self) -> bool {
        self.kind == StatementKind::Skip
    }

    /// Whether it is a `while` loop or a `for` loop.
    pub fn repeats(&self) -> bool {
        self.is_loop() || self.rounds.is_some()
    }

    /// What the user says about it, if it is a `while` loop.
    pub fn annotation(&self) -> Option<&Annotation> {
        let StatementKind::While(_, annotation) = &self.kind else { return None };
        annotation.as_deref()
    }

    /// The variables that it assigns, leaving aside the statements inside it.
    pub fn targets(&self) -> Vec<VariableId> {
        match &self.kind {
            StatementKind::Assign(updates) => updates.iter().map(|(target, _)| *target).collect(),
            StatementKind::Uniform(target, ..) | StatementKind::Bernoulli(target, _) => {
                vec![*target]
            }
            _ => Vec::new(),
        }
    }

    /// The expressions that running it evaluates, leaving aside the statements inside it.
    pub fn operands(&self) -> Vec<ExprId> {
        let mut all: Vec<_> = self.draws.iter().flat_map(|draw| draw.weights.clone()).collect();
        all.extend(self.operands_of_kind());
        all.extend(self.assertion);
        all
    }

    fn operands_of_kind(&self) -> Vec<ExprId> {
        match &self.kind {
            StatementKind::Skip | StatementKind::Uniform(..) => Vec::new(),
            StatementKind::Assign(updates) => updates.iter().map(|(_, value)| *value).collect(),
            StatementKind::Choice(weights) => weights.clone(),
            StatementKind::Bernoulli(_, expr)
            | StatementKind::Observe(expr)
            | StatementKind::If(expr)
            | StatementKind::While(expr, _) => vec![*expr],
        }
    }

    /// Its operands, and the expressions of its annotation.
    pub fn expressions(&self) -> Vec<ExprId> {
        let mut all = self.operands();
        if let StatementKind::While(_, Some(annotation)) = &self.kind {
            all.push(annotation.invariant);
            all.extend(annotation.terminates_from);
            all.extend(annotation.region);
            all.extend(
                annotation.average_variant.iter().flat_map(|variant| [variant.value, variant.step]),
            );
            match annotation.variant {
                Some((Variant::Bounded { value, low, high, chance }, _)) => {
                    all.extend([value, low, high, chance])
                }
                Some((Variant::Unbounded { value, step, chance }, _)) => {
                    all.extend([value, step, chance])
                }
                None => {}
            }
        }
        all
    }
}
