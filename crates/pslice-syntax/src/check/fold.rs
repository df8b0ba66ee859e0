//! Replaces closed expressions by their values.

use std::cmp::Ordering;

use pslice_number::{MAX_DIGITS, Number};

use super::Checker;
use crate::{BinaryOp, ExprId, ExprKind, Sort, Span, UnaryOp};

impl Checker<'_> {
    /// Adds an expression, or its value if its operands are constants.
    pub(super) fn build(&mut self, kind: ExprKind, sort: Sort, span: Span) -> Option<ExprId> {
        if let ExprKind::Binary(BinaryOp::Over | BinaryOp::Div | BinaryOp::Mod, _, divisor) = kind
            && self.executed
            && self.number(divisor).is_some_and(Number::is_zero)
        {
            return self.fail(span, "this divides by zero");
        }
        if !kind.operands().into_iter().all(|operand| self.is_constant(operand)) {
            return Some(self.add(kind, sort, span));
        }
        match self.value(&kind) {
            Some(value) if !matches!(&value, ExprKind::Number(number) if number.is_huge()) => {
                Some(self.add(value, sort, span))
            }
            _ => self.fail(span, format!("this number passes the limit of {MAX_DIGITS} digits")),
        }
    }

    pub(super) fn is_constant(&self, expr: ExprId) -> bool {
        matches!(
            self.program[expr].kind,
            ExprKind::Number(_) | ExprKind::Bool(_) | ExprKind::Symbol(_)
        )
    }

    pub(super) fn number(&self, expr: ExprId) -> Option<&Number> {
        self.program[expr].kind.as_number()
    }

    pub(super) fn truth(&self, expr: ExprId) -> Option<bool> {
        match self.program[expr].kind {
            ExprKind::Bool(truth) => Some(truth),
            _ => None,
        }
    }

    fn value(&self, kind: &ExprKind) -> Option<ExprKind> {
        let holds = |expr: &ExprId| self.truth(*expr) == Some(true);
        Some(match kind {
            ExprKind::Unary(UnaryOp::Not, operand) => ExprKind::Bool(!holds(operand)),
            ExprKind::Unary(UnaryOp::Indicator, operand) => {
                ExprKind::Number(i64::from(holds(operand)).into())
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => {
                ExprKind::Number(-&self.number(*operand)?.clone())
            }
            ExprKind::Unary(UnaryOp::Abs, operand) => {
                ExprKind::Number(self.number(*operand)?.abs())
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.number(*left)?, self.number(*right)?);
                ExprKind::Number(match op {
                    BinaryOp::Times => left * right,
                    BinaryOp::Over => left / right,
                    BinaryOp::Div => left.div_euclid(right),
                    BinaryOp::Mod => left.rem_euclid(right),
                    BinaryOp::Power => left.pow(right)?,
                    BinaryOp::Min => left.min(right).clone(),
                    BinaryOp::Max => left.max(right).clone(),
                })
            }
            ExprKind::Compare(relation, left, right) => {
                let order = match (&self.program[*left].kind, &self.program[*right].kind) {
                    (ExprKind::Number(left), ExprKind::Number(right)) => left.cmp(right),
                    // Other constants meet only `=` and `!=`, so any order serves for unequal ones.
                    (left, right) if left == right => Ordering::Equal,
                    _ => Ordering::Greater,
                };
                ExprKind::Bool(relation.holds(order))
            }
            ExprKind::Sum(terms) => {
                ExprKind::Number(terms.iter().try_fold(Number::ZERO, |sum, term| {
                    Some(&sum + self.number(*term)?).filter(|sum| !sum.is_huge())
                })?)
            }
            ExprKind::All(operands) => ExprKind::Bool(operands.iter().all(holds)),
            ExprKind::Any(operands) => ExprKind::Bool(operands.iter().any(holds)),
            ExprKind::Ite([guard, then, otherwise]) => {
                self.program[if holds(guard) { *then } else { *otherwise }].kind.clone()
            }
            leaf => leaf.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::read;

    /// Checks the value that `text` assigns, or else its `post`.
    #[track_caller]
    fn check(text: &str, expected: &str) {
        let value = read(&format!("var r: real; {text}"), |program| {
            let expr = program.post().unwrap_or_else(|_| program[program.body()[0]].operands()[0]);
            program[expr].kind.as_number().map_or("open".to_owned(), ToString::to_string)
        });
        assert_eq!(value, expected);
    }

    #[test]
    fn a_closed_expression_becomes_its_exact_value() {
        check("r := 0.1 + 0.2", "3/10");
        check("r := -2^2", "-4");
        check("r := 2^3^2", "512");
        check("r := 2^-2", "1/4");
        check("r := -7 div 2", "-4");
        check("r := -7 % 2", "1");
        check("r := 7 % -2", "1");
        check("r := ite(1 < 2 <= 2 && \"a\" != \"b\", min(3, abs(-2)), 0)", "2");
        check("r := 0 * r", "open");
    }

    #[test]
    fn division_by_zero_is_refused_only_where_a_run_would_meet_it() {
        check("r := r / 0", "<r / 0> this divides by zero");
        check("r := ite(true, 1, 1 / 0)", "1");
        check("r := [false && 1 / 0 = 0]", "0");
        check("post 1 / 0", "0");
        check("post 5 % 0", "5");
    }

    #[test]
    fn a_number_has_a_limit() {
        check("r := 10^200000", "<10^200000> this number passes the limit of 100000 digits");
    }
}
