//! Chance inside a statement: `flip`, `categorical`, and `uniform` with ends that vary.
//!
//! Each becomes a hidden variable that is drawn just before the statement runs. The drawing itself
//! never goes wrong. Where its probabilities are none, reading the variable does.

use pslice_number::Number;

use super::Checker;
use crate::limits::MAX_DRAWN_VALUES;
use crate::tree::ExprRef;
use crate::{
    BinaryOp, Comparison, Draw, ExprId, ExprKind, Role, Sort, Span, Type, UnaryOp, Variable,
    VariableId,
};

impl Checker<'_> {
    /// The place, from 0, that is drawn with `weights`. They are a distribution where `is_valid` holds.
    fn draw(&mut self, weights: Vec<ExprId>, is_valid: ExprId, span: Span) -> Option<ExprId> {
        let Some(statement) = self.open_statement else {
            let hint =
                "it can stand in what a statement evaluates, but not in a claim or an annotation";
            return self.fail_with(span, "a coin cannot be thrown here", Some(hint.into()));
        };
        let ty =
            Type::Int { low: Some(Number::ZERO), high: Some((weights.len() as i64 - 1).into()) };
        let variable = self.new_variable(Variable {
            name: String::new(),
            ty,
            is_param: false,
            span,
            role: Role::Draw,
        });
        // Where the weights are no distribution, the first place is certain instead.
        let mut safe_weights = Vec::new();
        for (place, weight) in weights.into_iter().enumerate() {
            let otherwise = self.whole(i64::from(place == 0).into(), span);
            safe_weights.push(self.ite(is_valid, weight, otherwise, span)?);
        }
        self.program.statements[statement.index()]
            .draws
            .push(Draw { variable, weights: safe_weights });
        let drawn = self.read(variable, span);
        self.provided(is_valid, drawn, drawn, span)
    }

    pub(super) fn flip(&mut self, chance: ExprRef, span: Span) -> Option<ExprId> {
        let heads = self.probability(chance)?;
        let [zero, one] = [Number::ZERO, Number::ONE].map(|end| self.whole(end, span));
        let (tails, is_valid) =
            (self.difference(one, heads, span)?, self.between(zero, heads, one, span)?);
        let drawn = self.draw(vec![tails, heads], is_valid, span)?;
        self.compare(Comparison::Equal, drawn, one, span)
    }

    /// A value of `ty`, whose first ones have the `written` probabilities.
    pub(super) fn categorical(
        &mut self,
        ty: &Type,
        written: &[ExprRef],
        span: Span,
    ) -> Option<ExprId> {
        let weights = self.each(written.iter().copied(), Self::probability)?;
        let values: Vec<(ExprKind, Sort)> = match ty {
            Type::Bool => [false, true].map(|truth| (ExprKind::Bool(truth), Sort::Bool)).into(),
            Type::Enumeration(symbols) => {
                symbols.iter().map(|&symbol| (ExprKind::Symbol(symbol), Sort::Symbol)).collect()
            }
            Type::Int { low: Some(low), .. } => {
                let values = (0..weights.len() as i64).map(|place| low + &place.into());
                values
                    .filter(|value| ty.admits(value))
                    .map(|value| (ExprKind::Number(value), Sort::Int))
                    .collect()
            }
            Type::Int { low: None, .. } | Type::Real => {
                return self.fail(span, "`categorical` needs a type that has a first value");
            }
        };
        if values.len() < weights.len() {
            let message = format!(
                "this gives {} probabilities, but the type has {}",
                weights.len(),
                crate::counted(values.len(), "value")
            );
            return self.fail_count(span, message);
        }
        let [zero, one] = [Number::ZERO, Number::ONE].map(|end| self.whole(end, span));
        let total = self.build(ExprKind::Sum(weights.clone()), Sort::Real, span)?;
        if let Some(total) = self.number(total).filter(|total| !total.is_one()) {
            return self
                .fail(span, format!("the probabilities add up to {}, not 1", total.abridged()));
        }
        let mut demands = vec![self.compare(Comparison::Equal, total, one, span)?];
        for &weight in &weights {
            demands.push(self.compare(Comparison::AtMost, zero, weight, span)?);
        }
        let is_valid = self.build(ExprKind::All(demands), Sort::Bool, span)?;
        let values: Vec<_> = values
            .into_iter()
            .take(weights.len())
            .map(|(kind, sort)| self.add(kind, sort, span))
            .collect();
        let drawn = self.draw(weights, is_valid, span)?;
        // With a single value there is nothing to select, but the draw must still be read.
        let is_read = self.compare(Comparison::AtMost, zero, drawn, span)?;
        let selected = self.select(drawn, &values, 0, span)?;
        self.ite(is_read, selected, values[0], span)
    }

    /// An integer from `low` to `high`, each as likely as the others.
    pub(super) fn varying_uniform(
        &mut self,
        low: ExprId,
        high: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        let Some(((least, _), (_, greatest))) = self.extent(low).zip(self.extent(high)) else {
            let hint = "give the variables in them ranges, as in `int[0..9]`";
            return self.fail_with(
                span,
                "the ends of `uniform` must be bounded by their types",
                Some(hint.into()),
            );
        };
        let count = (&greatest - &least).to_i64().map(|width| width.max(0).saturating_add(1));
        let Some(count) = count.filter(|&count| count <= MAX_DRAWN_VALUES) else {
            return self.fail(
                span,
                format!("with ends that vary, `uniform` has a limit of {MAX_DRAWN_VALUES} values"),
            );
        };
        let (one, width) = (self.whole(Number::ONE, span), self.difference(high, low, span)?);
        let size = self.build(ExprKind::Sum(vec![width, one]), Sort::Int, span)?;
        let mut weights = Vec::new();
        for offset in 0..count {
            let value = self.whole(&least + &offset.into(), span);
            let is_inside = self.between(low, value, high, span)?;
            let share = self.add(ExprKind::Unary(UnaryOp::Indicator, is_inside), Sort::Int, span);
            weights.push(self.add(ExprKind::Binary(BinaryOp::Over, share, size), Sort::Real, span));
        }
        let is_valid = self.compare(Comparison::AtMost, low, high, span)?;
        let (drawn, least) = (self.draw(weights, is_valid, span)?, self.whole(least, span));
        self.build(ExprKind::Sum(vec![least, drawn]), Sort::Int, span)
    }

    /// Bounds on an integer that follow from the types, if there are any.
    fn extent(&self, expr: ExprId) -> Option<(Number, Number)> {
        let of = |operand: &ExprId| crate::deeper(|| self.extent(*operand));
        let hull = |ends: &[Number]| ends.iter().min().cloned().zip(ends.iter().max().cloned());
        match &self.program[expr].kind {
            ExprKind::Number(value) => Some((value.clone(), value.clone())),
            ExprKind::Variable(variable) => self.range_of(*variable),
            ExprKind::Unary(UnaryOp::Indicator, _) => Some((Number::ZERO, Number::ONE)),
            ExprKind::Unary(UnaryOp::Negate, operand) => {
                of(operand).map(|(low, high)| (-&high, -&low))
            }
            ExprKind::Unary(UnaryOp::Abs, operand)
            | ExprKind::Binary(BinaryOp::Mod, _, operand) => {
                of(operand).map(|(low, high)| (Number::ZERO, low.abs().max(high.abs())))
            }
            ExprKind::Binary(BinaryOp::Div, dividend, _) => {
                let size = of(dividend).map(|(low, high)| low.abs().max(high.abs()))?;
                Some((-&size, size))
            }
            ExprKind::Binary(BinaryOp::Times, left, right) => {
                let ((a, b), (c, d)) = (of(left)?, of(right)?);
                hull(&[&a * &c, &a * &d, &b * &c, &b * &d])
            }
            ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, left, right)
            | ExprKind::Ite([_, left, right]) => {
                let ((a, b), (c, d)) = (of(left)?, of(right)?);
                hull(&[a, b, c, d])
            }
            ExprKind::Sum(terms) => {
                terms.iter().try_fold((Number::ZERO, Number::ZERO), |(low, high), term| {
                    of(term).map(|(least, greatest)| (&low + &least, &high + &greatest))
                })
            }
            _ => None,
        }
    }

    fn range_of(&self, variable: VariableId) -> Option<(Number, Number)> {
        let Type::Int { low, high } = &self.program[variable].ty else { return None };
        low.clone().zip(high.clone())
    }
}

#[cfg(test)]
mod tests {
    use crate::Program;

    #[test]
    fn chance_stands_only_where_a_run_meets_it() {
        for (rest, error) in [
            ("post flip(1/2)", "a coin cannot be thrown here"),
            ("while (b) invariant flip(1/2) { }", "not in a claim or an annotation"),
            ("b := flip(2)", "a probability lies between 0 and 1"),
            ("b ~ categorical(1/2, 1/4, 1/4)", "gives 3 probabilities, but the type has 2 values"),
            ("b ~ categorical(1/2, 1/4)", "add up to 3/4"),
            ("n ~ uniform(0, n)", "must be bounded by their types"),
        ] {
            let found =
                Program::parse("test.pw", &format!("var b: bool; var n: nat; {rest}")).unwrap_err();
            assert!(found.to_string().contains(error), "{rest}: {found}");
        }
    }
}
