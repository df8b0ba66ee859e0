//! Checked expressions.

use std::cmp::Ordering;

use pslice_number::Number;

use crate::{ExprId, Span, Symbol, VariableId};

/// The kind of value that an expression has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// True or false.
    Bool,
    /// A whole number.
    Int,
    /// A rational number.
    Real,
    /// A value of an enumeration.
    Symbol,
}

/// An expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Expr {
    /// What it computes.
    pub kind: ExprKind,
    /// The kind of its value.
    pub sort: Sort,
    /// Where it is written.
    pub span: Span,
}

/// What an expression computes. A closed expression is always one of the three constants.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExprKind {
    /// A constant number.
    Number(Number),
    /// A constant truth value.
    Bool(bool),
    /// A constant value of an enumeration.
    Symbol(Symbol),
    /// A variable's value.
    Variable(VariableId),
    /// The `v` of `variant V as v`.
    VariantValue,
    /// An operation on one operand.
    Unary(UnaryOp, ExprId),
    /// An operation on two numbers.
    Binary(BinaryOp, ExprId, ExprId),
    /// A comparison of two values of one kind.
    Compare(Comparison, ExprId, ExprId),
    /// The sum of all operands.
    Sum(Vec<ExprId>),
    /// `&&`, from the left and only as far as needed.
    All(Vec<ExprId>),
    /// `||`, from the left and only as far as needed.
    Any(Vec<ExprId>),
    /// `ite(G, A, B)`.
    Ite([ExprId; 3]),
}

impl ExprKind {
    /// Its value, if it is a numeric constant.
    pub fn as_number(&self) -> Option<&Number> {
        if let ExprKind::Number(value) = self { Some(value) } else { None }
    }

    /// The direct subexpressions.
    pub fn operands(&self) -> Vec<ExprId> {
        match self {
            ExprKind::Unary(_, operand) => vec![*operand],
            ExprKind::Binary(_, left, right) | ExprKind::Compare(_, left, right) => {
                vec![*left, *right]
            }
            ExprKind::Sum(all) | ExprKind::All(all) | ExprKind::Any(all) => all.clone(),
            ExprKind::Ite(all) => all.to_vec(),
            _ => Vec::new(),
        }
    }
}

/// An operation on one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// `!G`.
    Not,
    /// `-A`.
    Negate,
    /// `[G]`.
    Indicator,
    /// `abs(A)`.
    Abs,
}

/// An operation on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    /// `A * B`.
    Times,
    /// `A / B`.
    Over,
    /// `A div B`.
    Div,
    /// `A % B`.
    Mod,
    /// `A ^ B`, where B is a constant natural number or A a positive constant.
    Power,
    /// `min(A, B)`.
    Min,
    /// `max(A, B)`.
    Max,
}

/// A relation between two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `=`.
    Equal,
    /// `!=`.
    NotEqual,
    /// `<`.
    Less,
    /// `<=`.
    AtMost,
    /// `>`.
    Greater,
    /// `>=`.
    AtLeast,
}

impl Comparison {
    /// Whether the relation holds between two values that are ordered so.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        }
    }
}
