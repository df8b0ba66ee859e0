//! Expressions in HeyVL.
//!
//! HeyVL has no negative literals, and subtraction stops at zero on its unsigned types. So each term
//! carries its type, and is made signed before anything is taken from it.

use pslice_number::Number;
use pslice_syntax::{
    BinaryOp, Comparison, Diagnostic, ExprId, ExprKind, Program, Sort, Span, Type, UnaryOp,
    VariableId, deeper,
};

use super::power::Powers;

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// Writing a power out as a product can double the text at each level.
const MAX_TERM_BYTES: usize = 8 << 20;

#[derive(Clone)]
pub struct Term {
    pub text: String,
    pub is_signed: bool,
    is_real: bool,
}

pub struct Writer<'a> {
    pub program: &'a Program,
    /// Whether variables stand for their initial values, as in `pre`.
    pub is_initial: bool,
    /// Whether division by zero has the value that annotations give it.
    pub is_annotation: bool,
    pub powers: &'a Powers,
}

pub fn unsayable(program: &Program, span: Span, what: &str) -> Diagnostic {
    program.source().error(span, format!("cannot export {what} to HeyVL"))
}

/// The number keeps names apart from each other and from HeyVL's own.
pub fn name(program: &Program, variable: VariableId) -> String {
    let readable: String =
        program[variable].name.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("v{}_{readable}", variable.index())
}

pub fn type_name(ty: &Type) -> &'static str {
    match ty {
        Type::Bool => "Bool",
        Type::Real => "Real",
        Type::Int { low, .. } if low.as_ref().is_none_or(Number::is_negative) => "Int",
        _ => "UInt",
    }
}

impl Term {
    pub fn unsigned(text: String) -> Term {
        Term { text, is_signed: false, is_real: false }
    }

    pub fn number(value: &Number) -> Term {
        let size = value.abs();
        let term = Term {
            is_real: !size.is_integer(),
            ..Term::unsigned(if size.is_integer() { size.to_string() } else { format!("({size})") })
        };
        if value.is_negative() { Term::unsigned("0".into()).minus(term) } else { term }
    }

    /// The same value in a signed type, which it takes from a dummy parameter.
    fn signed(self, is_real: bool) -> Term {
        if self.is_signed && self.is_real == is_real {
            return self;
        }
        Term {
            text: format!(
                "ite(true, {}, {})",
                self.text,
                if is_real { "any_real" } else { "any_int" }
            ),
            is_signed: true,
            is_real,
        }
    }

    /// `write` applied to both, in types of which one holds the other.
    fn combine(self, other: Term, write: impl FnOnce(&str, &str) -> String) -> Term {
        let (is_signed, is_real) =
            (self.is_signed || other.is_signed, self.is_real || other.is_real);
        let is_wide = |term: &Term| term.is_signed == is_signed && term.is_real == is_real;
        let left = if is_wide(&self) || is_wide(&other) { self } else { self.signed(true) };
        Term { text: write(&left.text, &other.text), is_signed, is_real }
    }

    pub fn infix(self, operator: &str, other: Term) -> Term {
        self.combine(other, |left, right| format!("({left} {operator} {right})"))
    }

    fn minus(self, other: Term) -> Term {
        let is_real = self.is_real || other.is_real;
        (if self.is_signed || other.is_signed { self } else { self.signed(is_real) })
            .infix("-", other)
    }

    fn ite(guard: &str, then: Term, otherwise: Term) -> Term {
        then.combine(otherwise, |then, otherwise| format!("ite({guard}, {then}, {otherwise})"))
    }
}

/// Joins terms by halves, so that a long list does not nest deeply.
pub fn joined(operator: &str, mut terms: Vec<Term>) -> Option<Term> {
    if terms.len() <= 1 {
        return terms.pop();
    }
    let right = terms.split_off(terms.len() / 2);
    Some(joined(operator, terms)?.infix(operator, joined(operator, right)?))
}

impl Writer<'_> {
    pub fn variable(&self, variable: VariableId) -> Term {
        let (ty, suffix) = (
            &self.program[variable].ty,
            if self.is_initial && !self.program[variable].is_param { "_in" } else { "" },
        );
        Term {
            text: name(self.program, variable) + suffix,
            is_signed: matches!(type_name(ty), "Int" | "Real"),
            is_real: *ty == Type::Real,
        }
    }

    pub fn term(&self, expr: ExprId) -> Result<Term> {
        let term = deeper(|| self.operation(expr))?;
        if term.text.len() > MAX_TERM_BYTES {
            return Err(unsayable(
                self.program,
                self.program[expr].span,
                "an expression this long",
            ));
        }
        Ok(term)
    }

    fn operation(&self, expr: ExprId) -> Result<Term> {
        let zero = || Term::number(&Number::ZERO);
        let all = |operator, operands: &[ExprId]| {
            Ok(joined(
                operator,
                operands.iter().map(|&operand| self.term(operand)).collect::<Result<_>>()?,
            )
            .unwrap_or_else(zero))
        };
        Ok(match self.program[expr].kind {
            ExprKind::Number(ref value) => Term::number(value),
            ExprKind::Bool(truth) => Term::unsigned(truth.to_string()),
            ExprKind::Symbol(symbol) => Term::unsigned(symbol.index().to_string()),
            ExprKind::Variable(variable) => self.variable(variable),
            ExprKind::VariantValue => {
                return Err(unsayable(self.program, self.program[expr].span, "a variant"));
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                Term::unsigned(format!("!{}", self.term(operand)?.text))
            }
            ExprKind::Unary(UnaryOp::Indicator, operand) => {
                Term::unsigned(format!("ite({}, 1, 0)", self.term(operand)?.text))
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => zero().minus(self.term(operand)?),
            ExprKind::Unary(UnaryOp::Abs, operand) => {
                self.term(operand)?.infix("\\cup", zero().minus(self.term(operand)?))
            }
            ExprKind::Compare(relation, left, right) => {
                let operator = if relation == Comparison::Equal { "==" } else { relation.symbol() };
                Term::unsigned(self.term(left)?.infix(operator, self.term(right)?).text)
            }
            ExprKind::All(ref operands) => return all("&&", operands),
            ExprKind::Any(ref operands) => return all("||", operands),
            ExprKind::Ite([guard, then, otherwise]) => {
                Term::ite(&self.term(guard)?.text, self.term(then)?, self.term(otherwise)?)
            }
            ExprKind::Sum(ref terms) => match self.added_and_taken(terms)? {
                (added, None) => added,
                (added, Some(taken)) => added.minus(taken),
            },
            ExprKind::Binary(op, left, right) => {
                self.binary(op, left, right, self.program[expr].span)?
            }
        })
    }

    fn added_and_taken(&self, terms: &[ExprId]) -> Result<(Term, Option<Term>)> {
        let (mut added, mut taken) = (Vec::new(), Vec::new());
        for &term in terms {
            match &self.program[term].kind {
                ExprKind::Unary(UnaryOp::Negate, operand) => taken.push(self.term(*operand)?),
                ExprKind::Number(value) if value.is_negative() => {
                    taken.push(Term::number(&value.abs()))
                }
                _ => added.push(self.term(term)?),
            }
        }
        Ok((joined("+", added).unwrap_or_else(|| Term::number(&Number::ZERO)), joined("+", taken)))
    }

    fn binary(&self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> Result<Term> {
        let (a, b) = (self.term(left)?, self.term(right)?);
        let constant = self.program[right].kind.as_number();
        let total = |if_zero: Term, term: Term| match self.is_annotation
            && constant.is_none_or(Number::is_zero)
        {
            true => Term::ite(&format!("{} == 0", b.text), if_zero, term),
            false => term,
        };
        Ok(match op {
            BinaryOp::Times => a.infix("*", b),
            BinaryOp::Min => a.infix("\\cap", b),
            BinaryOp::Max => a.infix("\\cup", b),
            BinaryOp::Over => total(
                Term::number(&Number::ZERO),
                Term { is_real: true, ..a.infix("/", b.clone()) },
            ),
            BinaryOp::Mod => total(a.clone(), a.infix("%", b.clone())),
            BinaryOp::Div => return Err(unsayable(self.program, span, "integer division (`div`)")),
            BinaryOp::Power => {
                let Some(degree) = constant.and_then(Number::to_i64) else {
                    return self.symbolic_power(left, b, span);
                };
                if a.text.len() * degree as usize > MAX_TERM_BYTES {
                    return Err(unsayable(self.program, span, "a power this large"));
                }
                joined("*", vec![a; degree as usize]).unwrap_or_else(|| Term::number(&Number::ONE))
            }
        })
    }

    fn symbolic_power(&self, base: ExprId, exponent: Term, span: Span) -> Result<Term> {
        match &self.program[base].kind {
            // Its value is a real, which a statement could not store in an integer.
            ExprKind::Number(base) if self.is_annotation && base.is_positive() => {
                let text = format!("{}({})", self.powers.function(base), exponent.text);
                Ok(Term { text, is_signed: false, is_real: true })
            }
            _ => Err(unsayable(self.program, span, "this symbolic exponent")
                .help("only an annotation can have one, on a positive number")),
        }
    }

    /// An unsigned term that equals `expr` wherever that is not negative, and is 0 elsewhere, if there is a plain one.
    pub fn truncated(&self, expr: ExprId) -> Result<Option<Term>> {
        let unsigned = |term: Term| (!term.is_signed).then_some(term);
        let inner = |operand| deeper(|| self.truncated(operand));
        Ok(match self.program[expr].kind {
            ExprKind::Sum(ref terms) => match self.added_and_taken(terms)? {
                (added, Some(taken)) => unsigned(added.infix("-", taken)),
                (added, None) => unsigned(added),
            },
            ExprKind::Ite([guard, then, otherwise]) => {
                let guard = self.term(guard)?.text;
                inner(then)?
                    .zip(inner(otherwise)?)
                    .map(|(then, otherwise)| Term::ite(&guard, then, otherwise))
            }
            ExprKind::Binary(BinaryOp::Times, left, right) => {
                match (unsigned(self.term(left)?), unsigned(self.term(right)?)) {
                    (Some(left), None) => inner(right)?.map(|right| left.infix("*", right)),
                    (None, Some(right)) => inner(left)?.map(|left| left.infix("*", right)),
                    (left, right) => left.zip(right).map(|(left, right)| left.infix("*", right)),
                }
            }
            ExprKind::Binary(BinaryOp::Max, left, right) => {
                inner(left)?.zip(inner(right)?).map(|(left, right)| left.infix("\\cup", right))
            }
            _ => unsigned(self.term(expr)?),
        })
    }

    /// Conditions under which evaluating `expr` divides by no zero.
    pub fn safety(&self, expr: ExprId) -> Result<Vec<Term>> {
        let kind = &self.program[expr].kind;
        let (mut conditions, operands) = (Vec::new(), kind.operands());
        for (place, &operand) in operands.iter().enumerate() {
            let Some(needs) = joined("&&", deeper(|| self.safety(operand))?) else { continue };
            let earlier = |operator| {
                operands[..place]
                    .iter()
                    .map(|&earlier| self.term(earlier))
                    .collect::<Result<_>>()
                    .map(|all| joined(operator, all))
            };
            let negated = |term: Term| Term::unsigned(format!("!{}", term.text));
            let skipped = match (kind, place) {
                (ExprKind::All(_), _) | (ExprKind::Ite(_), 1) => earlier("&&")?.map(negated),
                (ExprKind::Any(_), _) => earlier("||")?,
                (ExprKind::Ite(_), 2) => Some(self.term(operands[0])?),
                _ => None,
            };
            conditions.extend(joined("||", skipped.into_iter().chain([needs]).collect()));
        }
        if let ExprKind::Binary(BinaryOp::Over | BinaryOp::Mod, _, divisor) = *kind
            && !matches!(self.program[divisor].kind, ExprKind::Number(_))
        {
            conditions.push(Term::unsigned(format!("({} != 0)", self.term(divisor)?.text)));
        }
        Ok(conditions)
    }

    pub fn is_constant(&self, expr: ExprId) -> bool {
        self.program[expr].sort == Sort::Bool
            || matches!(self.program[expr].kind, ExprKind::Number(_) | ExprKind::Symbol(_))
    }
}

/// What `ty` demands of `value` beyond the HeyVL type of the term.
pub fn type_conditions(ty: &Type, value: &Term) -> Vec<Term> {
    let relate = |operator, other| Term::unsigned(value.clone().infix(operator, other).text);
    match ty {
        Type::Int { low, high } => {
            let low = low
                .iter()
                .filter(|low| value.is_signed || low.is_positive())
                .map(|low| relate(">=", Term::number(low)));
            low.chain(high.iter().map(|high| relate("<=", Term::number(high)))).collect()
        }
        Type::Enumeration(symbols) => joined(
            "||",
            symbols
                .iter()
                .map(|symbol| relate("==", Term::unsigned(symbol.index().to_string())))
                .collect(),
        )
        .into_iter()
        .collect(),
        Type::Bool | Type::Real => Vec::new(),
    }
}
