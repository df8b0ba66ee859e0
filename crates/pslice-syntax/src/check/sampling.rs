//! The typing rules of `x ~ DISTRIBUTION`.

use pslice_number::Number;

use super::{Binding, Checker};
use crate::limits::MAX_UNIFORM_WIDTH;
use crate::tree::{ExprRef, Target};
use crate::{ExprKind, Sort, Span, StatementKind, Type, UnaryOp};

impl Checker<'_> {
    pub(super) fn sampling(
        &mut self,
        written: Target,
        distribution: Span,
        arguments: &[ExprRef],
        span: Span,
    ) -> Option<StatementKind> {
        let name = self.name(distribution);
        if written.index.is_some()
            || name == "categorical"
            || name == "uniform" && self.mentions_variable(arguments)
        {
            return self.drawing(written, distribution, arguments, span);
        }
        let target = self.target(written.name);
        match (name, arguments) {
            ("uniform", &[low, high]) => {
                let (low, high) = self.range(low, high)?;
                if &high - &low >= Number::from(MAX_UNIFORM_WIDTH) {
                    return self.fail(
                        span,
                        format!("this range passes the limit of {MAX_UNIFORM_WIDTH} values"),
                    );
                }
                self.require_admitted(target?, [low.clone(), high.clone()], span)?;
                if self.program[target?].ty == Type::Real {
                    let warning =
                        self.source.error(span, "`uniform` gives only integers, also to a real");
                    self.program.warnings.push(warning.into_warning());
                }
                Some(StatementKind::Uniform(target?, low, high))
            }
            ("bernoulli" | "flip", &[chance]) => {
                let chance = self.probability(chance)?;
                if self.program[target?].ty != Type::Bool {
                    self.require_admitted(target?, [Number::ZERO, Number::ONE], span)?;
                }
                Some(StatementKind::Bernoulli(target?, chance))
            }
            _ => self.bad_distribution(distribution, span),
        }
    }

    /// Whether one of `exprs` has a variable's name in it.
    fn mentions_variable(&self, exprs: &[ExprRef]) -> bool {
        let names = exprs
            .iter()
            .flat_map(|&expr| crate::names_in(self.source.snippet(self.tree.span(expr))));
        names
            .filter_map(|name| self.names.get(name))
            .any(|binding| matches!(binding, Binding::Variable(_) | Binding::List(_)))
    }

    /// A sampling that the core has no statement for, as the assignment of a draw.
    fn drawing(
        &mut self,
        written: Target,
        distribution: Span,
        arguments: &[ExprRef],
        span: Span,
    ) -> Option<StatementKind> {
        let variable = match written.index {
            Some(_) => self.first_element(written.name)?,
            None => self.target(written.name)?,
        };
        let ty = self.program[variable].ty.clone();
        let value = match (self.name(distribution), arguments) {
            ("categorical", _) => self.categorical(&ty, arguments, span)?,
            ("uniform", &[low, high]) => {
                let (low, high) = (self.integer(low)?, self.integer(high)?);
                self.varying_uniform(low, high, span)?
            }
            ("bernoulli" | "flip", &[chance]) if ty == Type::Bool => self.flip(chance, span)?,
            ("bernoulli" | "flip", &[chance]) => {
                let heads = self.flip(chance, span)?;
                self.add(ExprKind::Unary(UnaryOp::Indicator, heads), Sort::Int, span)
            }
            _ => return self.bad_distribution(distribution, span),
        };
        let mut updates = Vec::new();
        match written.index {
            Some(index) => self.write_element(written, index, value, &mut updates)?,
            None => {
                self.require_fit(variable, written.name, value)?;
                updates.push((variable, value));
            }
        }
        Some(StatementKind::Assign(updates))
    }

    fn bad_distribution<T>(&mut self, distribution: Span, span: Span) -> Option<T> {
        match self.name(distribution) {
            "uniform" => self.fail_count(span, "`uniform` takes the least and the greatest value"),
            name @ ("bernoulli" | "flip") => {
                self.fail_count(span, format!("`{name}` takes one probability"))
            }
            name => {
                let hint = "the distributions are uniform(LOW, HIGH), bernoulli(P) \
                            and categorical(P, P, ...)";
                self.fail_with(
                    distribution,
                    format!("`{name}` is not a distribution"),
                    Some(hint.into()),
                )
            }
        }
    }
}
