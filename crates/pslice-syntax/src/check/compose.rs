//! Builds the expressions that arrays, ranges and draws are written out as.

use pslice_number::Number;

use super::Checker;
use crate::{BinaryOp, Comparison, ExprId, ExprKind, Sort, Span, UnaryOp, Variable, VariableId};

impl Checker<'_> {
    pub(super) fn new_variable(&mut self, variable: Variable) -> VariableId {
        self.program.variables.push(variable);
        VariableId(self.program.variables.len() as u32 - 1)
    }

    pub(super) fn read(&mut self, variable: VariableId, span: Span) -> ExprId {
        self.add(ExprKind::Variable(variable), self.program[variable].ty.sort(), span)
    }

    pub(super) fn whole(&mut self, value: Number, span: Span) -> ExprId {
        self.add(ExprKind::Number(value), Sort::Int, span)
    }

    pub(super) fn difference(&mut self, left: ExprId, right: ExprId, span: Span) -> Option<ExprId> {
        let negated =
            self.build(ExprKind::Unary(UnaryOp::Negate, right), self.sort(right), span)?;
        self.build(ExprKind::Sum(vec![left, negated]), self.widest(&[left, right]), span)
    }

    pub(super) fn compare(
        &mut self,
        relation: Comparison,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        self.build(ExprKind::Compare(relation, left, right), Sort::Bool, span)
    }

    pub(super) fn between(
        &mut self,
        low: ExprId,
        value: ExprId,
        high: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        let ends = vec![
            self.compare(Comparison::AtMost, low, value, span)?,
            self.compare(Comparison::AtMost, value, high, span)?,
        ];
        self.build(ExprKind::All(ends), Sort::Bool, span)
    }

    /// `ite`, or just the arm that a constant guard picks.
    pub(super) fn ite(
        &mut self,
        guard: ExprId,
        then: ExprId,
        otherwise: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        if let Some(truth) = self.truth(guard) {
            return Some(if truth { then } else { otherwise });
        }
        let sort = self.common_sort(then, otherwise, span, "mix")?;
        Some(self.add(ExprKind::Ite([guard, then, otherwise]), sort, span))
    }

    /// `value`, but evaluating it goes wrong unless `condition` holds. In a claim, where nothing goes
    /// wrong, it is then `otherwise`. It is `ite(1 / [condition] = 1, value, otherwise)`.
    pub(super) fn provided(
        &mut self,
        condition: ExprId,
        value: ExprId,
        otherwise: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        if self.truth(condition) == Some(true) {
            return Some(value);
        }
        let one = self.whole(Number::ONE, span);
        let holds = self.add(ExprKind::Unary(UnaryOp::Indicator, condition), Sort::Int, span);
        let quotient = self.add(ExprKind::Binary(BinaryOp::Over, one, holds), Sort::Real, span);
        let guard = self.compare(Comparison::Equal, quotient, one, span)?;
        self.ite(guard, value, otherwise, span)
    }
}
