//! The typing rules of expressions.

use pslice_number::Number;

use super::{Binding, Checker};
use crate::lexer::Token;
use crate::tree::{self, Expr, ExprRef};
use crate::{BinaryOp, Comparison, ExprId, ExprKind, Sort, Span, UnaryOp};

impl Sort {
    pub(super) fn is_number(self) -> bool {
        matches!(self, Sort::Int | Sort::Real)
    }

    pub(super) fn described(self) -> &'static str {
        match self {
            Sort::Bool => "a truth value",
            Sort::Int => "an integer",
            Sort::Real => "a real number",
            Sort::Symbol => "a value of an enumeration",
        }
    }
}

impl Checker<'_> {
    pub(super) fn expr(&mut self, expr: ExprRef) -> Option<ExprId> {
        let (expr, span) = self.tree.expr(expr);
        let checked = self.nested(1, span, |checker| checker.expr_at(expr, span))?;
        self.require_small(&[checked], span)?;
        Some(checked)
    }

    pub(super) fn condition(&mut self, expr: ExprRef) -> Option<ExprId> {
        let checked = self.expr(expr)?;
        match self.sort(checked) {
            Sort::Bool => Some(checked),
            sort => {
                let message = format!("expected a condition, but this is {}", sort.described());
                let hint = "compare it with something, using `=` or `!=`";
                self.fail_with(self.tree.span(expr), message, Some(hint.into()))
            }
        }
    }

    pub(super) fn numeric(&mut self, expr: ExprRef) -> Option<ExprId> {
        let checked = self.expr(expr)?;
        self.require_number(checked)
    }

    /// A number, or a condition that stands for its indicator.
    pub(super) fn expectation(&mut self, expr: ExprRef) -> Option<ExprId> {
        let checked = self.expr(expr)?;
        match self.sort(checked) {
            Sort::Bool => self.build(
                ExprKind::Unary(UnaryOp::Indicator, checked),
                Sort::Int,
                self.tree.span(expr),
            ),
            _ => self.require_number(checked),
        }
    }

    /// An expression that must fold to a constant.
    pub(super) fn closed(&mut self, expr: ExprRef) -> Option<ExprId> {
        let checked = self.executing(true, |checker| checker.expr(expr))?;
        if self.is_constant(checked) {
            return Some(checked);
        }
        self.fail(self.tree.span(expr), "this must be a constant, but it mentions a variable")
    }

    pub(super) fn executing<T>(&mut self, executed: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.executed, executed);
        let result = work(self);
        self.executed = outer;
        result
    }

    /// Checks something that no run evaluates unless it `is_reached`.
    fn reaching<T>(&mut self, is_reached: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.is_reached;
        self.is_reached &= is_reached;
        let result = self.executing(self.executed && is_reached, work);
        self.is_reached = outer;
        result
    }

    pub(super) fn sort(&self, expr: ExprId) -> Sort {
        self.program[expr].sort
    }

    fn require_number(&mut self, expr: ExprId) -> Option<ExprId> {
        let sort = self.sort(expr);
        if sort.is_number() {
            return Some(expr);
        }
        let hint = match sort {
            Sort::Bool => "in square brackets, a condition is 1 or 0",
            _ => "compare it with one of its values, as in `x = \"yes\"`",
        };
        let message = format!("expected a number, but this is {}", sort.described());
        self.fail_with(self.program[expr].span, message, Some(hint.into()))
    }

    pub(super) fn widest(&self, numbers: &[ExprId]) -> Sort {
        if numbers.iter().all(|&expr| self.sort(expr) == Sort::Int) {
            Sort::Int
        } else {
            Sort::Real
        }
    }

    fn expr_at(&mut self, expr: &Expr, span: Span) -> Option<ExprId> {
        let (kind, sort) = match *expr {
            Expr::Number => match self.source.snippet(span).parse::<Number>() {
                Ok(whole) if whole.is_integer() => (ExprKind::Number(whole), Sort::Int),
                Ok(fraction) => (ExprKind::Number(fraction), Sort::Real),
                Err(error) => return self.fail(span, error.to_string()),
            },
            Expr::String => (ExprKind::Symbol(self.symbol(span)), Sort::Symbol),
            Expr::Bool(truth) => (ExprKind::Bool(truth), Sort::Bool),
            Expr::Name => {
                let (kind, sort) = match self.lookup(span)? {
                    Binding::Variable(id) => (ExprKind::Variable(id), self.program[id].ty.sort()),
                    Binding::Constant(value) => {
                        (self.program[value].kind.clone(), self.sort(value))
                    }
                    Binding::List(_) => {
                        let name = self.name(span);
                        return self.fail_with(
                            span,
                            format!("`{name}` has several values"),
                            Some(format!("name one, as in `{name}[0]`")),
                        );
                    }
                    Binding::VariantValue | Binding::Broken => (ExprKind::VariantValue, Sort::Real),
                };
                return Some(self.add(kind, sort, span));
            }
            Expr::Parens(inner) => return self.expr(inner),
            Expr::Indicator(inner) => {
                (ExprKind::Unary(UnaryOp::Indicator, self.condition(inner)?), Sort::Int)
            }
            Expr::Prefix(Token::Not, inner) => {
                (ExprKind::Unary(UnaryOp::Not, self.condition(inner)?), Sort::Bool)
            }
            Expr::Prefix(_, inner) => {
                let inner = self.numeric(inner)?;
                (ExprKind::Unary(UnaryOp::Negate, inner), self.sort(inner))
            }
            Expr::Power(base, exponent) => self.power(base, exponent, span)?,
            Expr::Conditional(guard, then, otherwise) => {
                self.conditional(guard, then, otherwise, span)?
            }
            Expr::Element(name, index) => return self.element(name, index, span),
            Expr::Aggregate(function, sweep, term) => {
                return self.aggregate(function, sweep, term, span);
            }
            Expr::Table(_) => {
                return self.fail_count(span, "a list of values stands only in `const T = (..)`");
            }
            Expr::Call(function, ref arguments) if self.name(function) == "flip" => {
                let &[chance] = &arguments[..] else {
                    return self.fail_count(span, "`flip` takes one probability");
                };
                return self.flip(chance, span);
            }
            Expr::Call(function, ref arguments) => self.call(function, arguments, span)?,
            Expr::Chain(first, ref rest) => match rest[0].0 {
                Token::And => (ExprKind::All(self.short_circuit(first, rest, false)?), Sort::Bool),
                Token::Or => (ExprKind::Any(self.short_circuit(first, rest, true)?), Sort::Bool),
                Token::Plus | Token::Minus => self.sum(first, rest)?,
                token if tree::comparison(token).is_some() => {
                    return self.comparisons(first, rest, span);
                }
                _ => return self.nested(rest.len(), span, |checker| checker.product(first, rest)),
            },
        };
        self.build(kind, sort, span)
    }

    /// Checks all of `exprs`, though some fail, so that all their faults are reported.
    pub(super) fn each(
        &mut self,
        exprs: impl IntoIterator<Item = ExprRef>,
        mut check: impl FnMut(&mut Self, ExprRef) -> Option<ExprId>,
    ) -> Option<Vec<ExprId>> {
        let checked: Vec<_> = exprs.into_iter().map(|expr| check(self, expr)).collect();
        checked.into_iter().collect()
    }

    /// The same for the operands of a chain.
    pub(super) fn operands(
        &mut self,
        first: ExprRef,
        rest: &[(Token, ExprRef)],
        check: impl FnMut(&mut Self, ExprRef) -> Option<ExprId>,
    ) -> Option<Vec<ExprId>> {
        self.each([first].into_iter().chain(rest.iter().map(|(_, operand)| *operand)), check)
    }

    /// The operands of `&&` or `||`. None is reached after a constant with the `decisive` value.
    fn short_circuit(
        &mut self,
        first: ExprRef,
        rest: &[(Token, ExprRef)],
        decisive: bool,
    ) -> Option<Vec<ExprId>> {
        let mut reached = true;
        self.operands(first, rest, |checker, operand| {
            let operand = checker.reaching(reached, |checker| checker.condition(operand))?;
            reached &= checker.truth(operand) != Some(decisive);
            Some(operand)
        })
    }

    fn comparisons(
        &mut self,
        first: ExprRef,
        rest: &[(Token, ExprRef)],
        span: Span,
    ) -> Option<ExprId> {
        let operands = self.operands(first, rest, Self::expr)?;
        let mut links = Vec::new();
        for (pair, (token, _)) in operands.windows(2).zip(rest) {
            let (relation, left, right) = (tree::comparison(*token)?, pair[0], pair[1]);
            let is_equality = matches!(relation, Comparison::Equal | Comparison::NotEqual);
            if !is_equality {
                self.require_number(left).and_then(|_| self.require_number(right))?;
            }
            self.common_sort(left, right, span, "compare")?;
            if self.sort(left) == Sort::Symbol
                && !(self.is_constant(left) && self.is_constant(right))
            {
                let (known, other) =
                    if self.is_constant(left) { (right, left) } else { (left, right) };
                self.require_among(other, &self.symbols_of(known), self.program[known].span)?;
            }
            links.push(self.build(ExprKind::Compare(relation, left, right), Sort::Bool, span)?);
        }
        match links[..] {
            [only] => Some(only),
            _ => self.build(ExprKind::All(links), Sort::Bool, span),
        }
    }

    pub(super) fn common_sort(
        &mut self,
        left: ExprId,
        right: ExprId,
        span: Span,
        verb: &str,
    ) -> Option<Sort> {
        let (first, second) = (self.sort(left), self.sort(right));
        if first.is_number() && second.is_number() {
            return Some(self.widest(&[left, right]));
        }
        if first == second {
            return Some(first);
        }
        let hint = (first == Sort::Symbol).then(|| self.quoting_hint(right)).flatten();
        self.fail_with(
            span,
            format!("cannot {verb} {} with {}", first.described(), second.described()),
            hint,
        )
    }

    fn conditional(
        &mut self,
        guard: ExprRef,
        then: ExprRef,
        otherwise: ExprRef,
        span: Span,
    ) -> Option<(ExprKind, Sort)> {
        let guard = self.condition(guard)?;
        let [then, otherwise] = [(then, false), (otherwise, true)].map(|(arm, skipped_on)| {
            self.reaching(self.truth(guard) != Some(skipped_on), |checker| checker.expr(arm))
        });
        let sort = self.common_sort(then?, otherwise?, span, "mix")?;
        Some((ExprKind::Ite([guard, then?, otherwise?]), sort))
    }

    fn call(
        &mut self,
        function: Span,
        arguments: &[ExprRef],
        span: Span,
    ) -> Option<(ExprKind, Sort)> {
        match (self.name(function), arguments) {
            ("abs", &[operand]) => {
                let operand = self.numeric(operand)?;
                Some((ExprKind::Unary(UnaryOp::Abs, operand), self.sort(operand)))
            }
            (name @ ("min" | "max"), &[left, right]) => {
                let op = if name == "min" { BinaryOp::Min } else { BinaryOp::Max };
                let (left, right) = (self.numeric(left), self.numeric(right));
                Some((ExprKind::Binary(op, left?, right?), self.widest(&[left?, right?])))
            }
            ("ite", &[guard, then, otherwise]) => self.conditional(guard, then, otherwise, span),
            ("abs", _) => self.fail_count(span, "`abs` takes one argument"),
            (name @ ("min" | "max"), _) => {
                self.fail_count(span, format!("`{name}` takes two arguments"))
            }
            ("ite", _) => self.fail_count(span, "`ite` takes three arguments"),
            (name, _) => {
                let hint = match name {
                    "rand" | "random" | "randint" | "coin" => {
                        "chance is written `flip(P)` or `x ~ uniform(LOW, HIGH)`".to_owned()
                    }
                    "sum" | "all" | "any" => {
                        format!("it takes a range, as in `{name}(i in 0..9, ...)`")
                    }
                    "uniform" | "bernoulli" | "categorical" => {
                        format!("sampling is written `x ~ {name}(...)`")
                    }
                    "not" => "\"not\" is written `!`".to_owned(),
                    _ => "the functions are ite, min, max, abs and flip".to_owned(),
                };
                self.fail_with(function, format!("`{name}` is not a function"), Some(hint))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::sort_of;

    #[track_caller]
    fn check(expression: &str, expected: &str) {
        assert_eq!(sort_of(expression), expected);
    }

    #[test]
    fn an_expression_has_the_sort_of_its_widest_part() {
        check("1.0", "Int");
        check("0.5", "Real");
        check("[b]", "Int");
        check("min(i, n)", "Int");
        check("max(i, r)", "Real");
        check("abs(r)", "Real");
        check("ite(b, i, r)", "Real");
        check("0 <= i < r", "Bool");
        check("b = !b || b && i != r", "Bool");
    }

    #[test]
    fn conditions_and_numbers_do_not_mix() {
        check(
            "!i",
            "<i> expected a condition, but this is an integer; \
             compare it with something, using `=` or `!=`",
        );
        check(
            "b < b",
            "<b> expected a number, but this is a truth value; \
             in square brackets, a condition is 1 or 0",
        );
        check("b = 1", "<b = 1> cannot compare a truth value with an integer");
        check("ite(b, 1, b)", "<ite(b, 1, b)> cannot mix an integer with a truth value");
    }

    #[test]
    fn a_call_needs_a_function_and_its_arguments() {
        check("abs(i, i)", "<abs(i, i)> `abs` takes one argument");
        check("min(i)", "<min(i)> `min` takes two arguments");
        check(
            "sqrt(r)",
            "<sqrt> `sqrt` is not a function; the functions are ite, min, max, abs and flip",
        );
    }
}
