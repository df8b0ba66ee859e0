//! Expressions and expectations, as terms of HeyVL.

use pslice_number::Number;
use pslice_syntax::{
    BinaryOp, Comparison, ExprId, ExprKind, Program, Span, UnaryOp, VariableId, deeper,
};

use super::power;
use super::refusal::{Result, refusal};
use super::term::{HeyType, Term};

/// `abs` and powers repeat their operand, so the text can double at each level.
const MAX_TERM_BYTES: usize = 8 << 20;

/// Where an expression stands, which decides what it may hold and which state it reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// In a statement.
    Statement,
    /// In `post` or an invariant.
    Annotation,
    /// In an annotation that is read in the initial state, which the inputs hold.
    Entry,
    /// In `requires`, read in some other state than the one that a procedure starts in.
    Witness,
}

/// Translates the expressions that stand in one kind of place.
#[derive(Clone, Copy)]
pub struct Translator<'a> {
    pub program: &'a Program,
    pub place: Place,
}

/// A sum, as `added - taken`.
struct Difference {
    added: Term,
    taken: Option<Term>,
}

impl Translator<'_> {
    pub fn variable(self, id: VariableId) -> Term {
        let variable = &self.program[id];
        // The number keeps names apart from each other and from HeyVL's own.
        let readable: String =
            variable.name.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
        // An input cannot be assigned, so a variable is an output with an input beside it.
        let suffix = match self.place {
            _ if variable.is_param => "",
            Place::Statement | Place::Annotation => "",
            Place::Entry => "_in",
            Place::Witness => "_start",
        };
        let is_cost = self.program.cost() == Some(id);
        let ty = if is_cost { HeyType::UReal } else { HeyType::holding(&variable.ty) };
        Term::new(format!("v{}_{readable}{suffix}", id.index()), ty)
    }

    /// A term with the value of `expr`.
    pub fn term(self, expr: ExprId) -> Result<Term> {
        let term = deeper(|| self.operation(expr))?;
        self.within_limit(term, expr)
    }

    pub fn terms(self, exprs: &[ExprId]) -> Result<Vec<Term>> {
        exprs.iter().map(|&expr| self.term(expr)).collect()
    }

    /// Refuses `expr` if `term`, which was made from it, has grown too long.
    pub fn within_limit(self, term: Term, expr: ExprId) -> Result<Term> {
        if term.text.len() > MAX_TERM_BYTES {
            return Err(refusal(self.program, self.program[expr].span, "an expression this long"));
        }
        Ok(term)
    }

    fn operation(self, expr: ExprId) -> Result<Term> {
        let span = self.program[expr].span;
        Ok(match self.program[expr].kind {
            ExprKind::Number(ref value) => Term::number(value),
            ExprKind::Bool(truth) => Term::new(truth, HeyType::Bool),
            ExprKind::Symbol(symbol) => Term::natural(symbol.index()),
            ExprKind::Variable(variable) => self.variable(variable),
            ExprKind::VariantValue => return Err(refusal(self.program, span, "a variant")),
            ExprKind::Unary(op, operand) => {
                let operand = self.term(operand)?;
                match op {
                    UnaryOp::Not => operand.not(),
                    UnaryOp::Indicator => operand.indicator(),
                    UnaryOp::Negate => operand.negated(),
                    UnaryOp::Abs => operand.clone().infix("\\cup", operand.negated()),
                }
            }
            ExprKind::Binary(op, left, right) => self.binary(op, left, right, span)?,
            ExprKind::Compare(relation, left, right) => {
                let relation = if relation == Comparison::Equal { "==" } else { relation.symbol() };
                self.term(left)?.compare(relation, self.term(right)?)
            }
            ExprKind::All(ref operands) => self.all(operands)?,
            ExprKind::Any(ref operands) => self.any(operands)?,
            ExprKind::Ite([guard, then, otherwise]) => {
                Term::ite(&self.term(guard)?, self.term(then)?, self.term(otherwise)?)
            }
            ExprKind::Sum(ref summands) => match self.difference(summands)? {
                Difference { added, taken: None } => added,
                Difference { added, taken: Some(taken) } => added.minus(taken),
            },
        })
    }

    pub fn all(self, conditions: &[ExprId]) -> Result<Term> {
        Ok(Term::joined("&&", self.terms(conditions)?).unwrap_or(Term::new(true, HeyType::Bool)))
    }

    pub fn any(self, conditions: &[ExprId]) -> Result<Term> {
        Ok(Term::joined("||", self.terms(conditions)?).unwrap_or(Term::new(false, HeyType::Bool)))
    }

    fn difference(self, summands: &[ExprId]) -> Result<Difference> {
        let mut added = Vec::new();
        let mut taken = Vec::new();
        for &summand in summands {
            match &self.program[summand].kind {
                ExprKind::Unary(UnaryOp::Negate, operand) => taken.push(self.term(*operand)?),
                ExprKind::Number(value) if value.is_negative() => {
                    taken.push(Term::number(&value.abs()));
                }
                _ => added.push(self.term(summand)?),
            }
        }
        Ok(Difference { added: Term::sum(added), taken: Term::joined("+", taken) })
    }

    fn binary(self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> Result<Term> {
        let a = self.term(left)?;
        let b = self.term(right)?;
        // Caesar leaves the result for a divisor of zero open, and it may be negative whatever its
        // type. A run that went wrong could then be worth less than 0, and sink a true claim. So
        // everywhere, as in our annotations, `x / 0` is 0 and `x % 0` is `x`.
        let zero_case = self.may_be_zero(right).then(|| b.clone().compare("==", Term::natural(0)));
        Ok(match op {
            BinaryOp::Times => a.infix("*", b),
            BinaryOp::Min => a.infix("\\cap", b),
            BinaryOp::Max => a.infix("\\cup", b),
            BinaryOp::Over => match zero_case {
                Some(is_zero) => Term::ite(&is_zero, Term::natural(0), a.over(b)),
                None => a.over(b),
            },
            // Only the function that stands for a power can make an operand real here.
            BinaryOp::Mod if a.ty.is_real() || b.ty.is_real() => {
                return Err(refusal(self.program, span, "`%` on a power with a symbolic exponent"));
            }
            // Caesar's remainder is that of SMT-LIB, which like ours is never negative.
            BinaryOp::Mod => match zero_case {
                Some(is_zero) => Term::ite(&is_zero, a.clone(), a.infix("%", b)),
                None => a.infix("%", b),
            },
            BinaryOp::Div => return Err(refusal(self.program, span, "integer division (`div`)")),
            BinaryOp::Power => match self.program[right].kind.as_number() {
                Some(degree) => self.product(a, degree, span)?,
                None => self.symbolic_power(left, b, span)?,
            },
        })
    }

    pub fn may_be_zero(self, expr: ExprId) -> bool {
        self.program[expr].kind.as_number().is_none_or(Number::is_zero)
    }

    /// A power with a constant exponent, written out.
    fn product(self, base: Term, degree: &Number, span: Span) -> Result<Term> {
        match degree.to_i64().and_then(|degree| usize::try_from(degree).ok()) {
            Some(degree) if base.text.len().saturating_mul(degree) <= MAX_TERM_BYTES => {
                Ok(Term::joined("*", vec![base; degree]).unwrap_or_else(|| Term::natural(1)))
            }
            _ => Err(refusal(self.program, span, "a power this large")),
        }
    }

    fn symbolic_power(self, base: ExprId, exponent: Term, span: Span) -> Result<Term> {
        // The function takes an integer and gives a real. So its value can neither be an exponent
        // nor be stored in an integer.
        if exponent.ty.is_real() {
            return Err(refusal(self.program, span, "a symbolic power inside an exponent"));
        }
        match self.program[base].kind.as_number() {
            Some(base) if self.place != Place::Statement => Ok(power::call(base, &exponent)),
            _ => Err(refusal(self.program, span, "this symbolic exponent")
                .help("only an annotation can have one, on a positive number")),
        }
    }

    /// `max(expr, 0)` as an expectation, which in HeyVL must have an unsigned type.
    pub fn expectation(self, expr: ExprId) -> Result<Term> {
        let term = self.term(expr)?;
        Ok(self.truncated(expr)?.unwrap_or_else(|| term.positive_part()))
    }

    /// An unsigned term with the value `max(expr, 0)`, if the form of `expr` gives one.
    pub fn truncated(self, expr: ExprId) -> Result<Option<Term>> {
        let inner = |operand| deeper(|| self.truncated(operand));
        Ok(match self.program[expr].kind {
            // Unsigned subtraction is `max(added - taken, 0)`.
            ExprKind::Sum(ref summands) => match self.difference(summands)? {
                Difference { added, taken: None } => if_unsigned(added),
                Difference { added, taken: Some(taken) } => if_unsigned(added.infix("-", taken)),
            },
            ExprKind::Ite([guard, then, otherwise]) => match (inner(then)?, inner(otherwise)?) {
                (Some(then), Some(otherwise)) => {
                    Some(Term::ite(&self.term(guard)?, then, otherwise))
                }
                _ => None,
            },
            ExprKind::Binary(BinaryOp::Max, left, right) => {
                inner(left)?.zip(inner(right)?).map(|(left, right)| left.infix("\\cup", right))
            }
            // `max(a * b, 0)` is `a * max(b, 0)` if `a` is not negative. Two factors that may both
            // be negative cannot be truncated one by one.
            ExprKind::Binary(BinaryOp::Times, left, right) => {
                match (if_unsigned(self.term(left)?), if_unsigned(self.term(right)?)) {
                    (Some(left), Some(right)) => Some(left.infix("*", right)),
                    (Some(left), None) => inner(right)?.map(|right| left.infix("*", right)),
                    (None, Some(right)) => inner(left)?.map(|left| left.infix("*", right)),
                    (None, None) => None,
                }
            }
            _ => if_unsigned(self.term(expr)?),
        })
    }
}

fn if_unsigned(term: Term) -> Option<Term> {
    (!term.ty.is_signed()).then_some(term)
}
