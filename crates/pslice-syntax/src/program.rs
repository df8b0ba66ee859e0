//! A checked program: names resolved, types known, constants folded.

use std::borrow::Cow;
use std::ops::Index;

use pslice_number::Number;

use crate::{
    Diagnostic, Expr, ExprId, ExprKind, InputError, Remedy, Sort, Source, Span, Statement,
    StatementId, Symbol, VariableId,
};

/// A pWhile program with its specification.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) source: Source,
    pub(crate) variables: Vec<Variable>,
    pub(crate) symbols: Vec<Box<str>>,
    pub(crate) exprs: Vec<Expr>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) body: Vec<StatementId>,
    pub(crate) pre: Option<ExprId>,
    pub(crate) post: Option<ExprId>,
    pub(crate) requires: Option<ExprId>,
    pub(crate) cost: Option<VariableId>,
    pub(crate) correctness: Correctness,
    pub(crate) bound: Bound,
    pub(crate) tolerance: Option<ExprId>,
    pub(crate) layout: Layout,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Program {
    /// The text that the program was read from.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The variables and parameters, as declared.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = VariableId> + use<> {
        (0..self.variables.len() as u32).map(VariableId)
    }

    /// All statements at every depth, as written.
    pub fn statements(
        &self,
    ) -> impl DoubleEndedIterator<Item = StatementId> + ExactSizeIterator + use<> {
        (0..self.statements.len() as u32).map(StatementId)
    }

    /// `statement` and all statements inside it.
    pub fn within(
        &self,
        statement: StatementId,
    ) -> impl DoubleEndedIterator<Item = StatementId> + use<> {
        (statement.0..self[statement].end).map(StatementId)
    }

    /// The outermost statements.
    pub fn body(&self) -> &[StatementId] {
        &self.body
    }

    /// The pre-expectation, if one is given.
    pub fn pre(&self) -> Option<ExprId> {
        self.pre
    }

    /// The post-expectation. Only formatting can do without one.
    pub fn post(&self) -> Result<ExprId, InputError> {
        self.post.ok_or_else(|| {
            let error = Diagnostic::error(format!("{} has no `post`", self.source.name()));
            error.suggest(Remedy::GivePost).into()
        })
    }

    /// The initial states that the claim covers, unless it covers all.
    pub fn requires(&self) -> Option<ExprId> {
        self.requires
    }

    /// The variable `cost`, if the program has one without declaring it. It is a real that starts
    /// at 0, and only ticks change it.
    pub fn cost(&self) -> Option<VariableId> {
        self.cost
    }

    /// Whether divergence counts against the specification.
    pub fn correctness(&self) -> Correctness {
        self.correctness
    }

    /// What `pre` says of the expected value of `post`.
    pub fn bound(&self) -> Bound {
        self.bound
    }

    /// For `bound within E`, the constant E. The bound is then [`Bound::Exact`], but each of its sides
    /// is that much weaker.
    pub fn tolerance(&self) -> Option<ExprId> {
        self.tolerance
    }

    /// The conditions that must all hold for `condition` to hold, as `&&` joins them.
    pub fn conjuncts(&self, condition: ExprId) -> Vec<ExprId> {
        let (mut found, mut pending) = (Vec::new(), vec![condition]);
        while let Some(expr) = pending.pop() {
            match &self[expr].kind {
                ExprKind::All(operands) => pending.extend(operands.iter().rev()),
                _ => found.push(expr),
            }
        }
        found
    }

    /// The number of assignments, samplings and observations.
    pub fn size(&self) -> usize {
        self.statements.iter().filter(|statement| statement.counts()).count()
    }

    /// What is legal in the text but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The variables that `exprs` mention, from left to right and with repeats.
    pub fn mentioned(&self, mut exprs: Vec<ExprId>) -> Vec<VariableId> {
        let mut variables = Vec::new();
        exprs.reverse();
        while let Some(expr) = exprs.pop() {
            match &self[expr].kind {
                ExprKind::Variable(variable) => variables.push(*variable),
                kind => exprs.extend(kind.operands().into_iter().rev()),
            }
        }
        variables
    }

    /// The text of a statement on one line.
    pub fn statement_text(&self, statement: StatementId) -> String {
        let span = self[statement].span;
        let text = self.source.snippet(span).split_whitespace().collect::<Vec<_>>().join(" ");
        if self[statement].is_appended { format!("observe({text})") } else { text }
    }

    /// The statements that hold `statement`, innermost first.
    pub fn ancestors(&self, statement: StatementId) -> impl Iterator<Item = StatementId> {
        std::iter::successors(self[statement].parent, |&inner| self[inner].parent)
    }
}

macro_rules! index {
    ($id:ty => $field:ident: $target:ty) => {
        impl Index<$id> for Program {
            type Output = $target;

            fn index(&self, id: $id) -> &$target {
                &self.$field[id.index()]
            }
        }
    };
}

index!(VariableId => variables: Variable);
index!(ExprId => exprs: Expr);
index!(StatementId => statements: Statement);
index!(Symbol => symbols: str);

/// What is needed to write the overridden specification into the text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    /// Replacements of header items and annotations.
    pub replacements: Vec<(Span, String)>,
    /// Header items that the text lacks.
    pub new_items: Vec<String>,
    /// The end of the last header item.
    pub header_end: Option<usize>,
}

/// Whether divergence counts against a specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correctness {
    /// It does: the claim is about runs that end.
    Total,
    /// It does not.
    Partial,
}

/// What `pre` says of the expected value of `post`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The value is at least `pre`.
    Lower,
    /// The value is at most `pre`.
    Upper,
    /// Both.
    Exact,
}

impl Correctness {
    /// The word that the header uses.
    pub fn keyword(self) -> &'static str {
        match self {
            Correctness::Total => "total",
            Correctness::Partial => "partial",
        }
    }
}

impl Bound {
    /// The word that the header uses.
    pub fn keyword(self) -> &'static str {
        match self {
            Bound::Lower => "lower",
            Bound::Upper => "upper",
            Bound::Exact => "exact",
        }
    }
}

/// A declared variable or parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// The name, without backticks.
    pub name: String,
    /// The values that it may hold.
    pub ty: Type,
    /// Whether it is never assigned.
    pub is_param: bool,
    /// Where it is declared.
    pub span: Span,
    /// Where it comes from.
    pub role: Role,
}

/// Where a variable comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It is declared by its name, or is `cost`.
    Plain,
    /// It is an element of an array, and has a name such as `a[3]`.
    Element,
    /// It counts the rounds of a `for` loop.
    Index,
    /// It holds the outcome of a [`Draw`](crate::Draw), and has no name.
    Draw,
}

impl Variable {
    /// Whether it has a value at the start and at the end of the program. Those that do not come last.
    pub fn is_global(&self) -> bool {
        matches!(self.role, Role::Plain | Role::Element)
    }

    /// Its name as pWhile spells it.
    pub fn spelling(&self) -> Cow<'_, str> {
        match self.role {
            Role::Plain | Role::Index => crate::quote_name(&self.name),
            Role::Element | Role::Draw => self.name.as_str().into(),
        }
    }
}

/// The values that a variable may hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// `bool`.
    Bool,
    /// `int`, `nat` or `int[LOW..HIGH]`. Both ends are inclusive.
    Int {
        /// The least value, if there is one.
        low: Option<Number>,
        /// The greatest value, if there is one.
        high: Option<Number>,
    },
    /// `real`.
    Real,
    /// An enumeration, with its values as declared.
    Enumeration(Vec<Symbol>),
}

impl Type {
    /// The sort of its values.
    pub fn sort(&self) -> Sort {
        match self {
            Type::Bool => Sort::Bool,
            Type::Int { .. } => Sort::Int,
            Type::Real => Sort::Real,
            Type::Enumeration(_) => Sort::Symbol,
        }
    }

    /// Whether `value` is one of its values.
    pub fn admits(&self, value: &Number) -> bool {
        match self {
            Type::Int { low, high } => {
                value.is_integer()
                    && low.as_ref().is_none_or(|low| low <= value)
                    && high.as_ref().is_none_or(|high| value <= high)
            }
            Type::Real => true,
            Type::Bool | Type::Enumeration(_) => false,
        }
    }
}
