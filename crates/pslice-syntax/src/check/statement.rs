//! The typing rules of statements.

use pslice_number::Number;

use super::{Binding, Checker};
use crate::tree::{self, ExprRef, StatementRef, Target};
use crate::{
    Block, ExprId, ExprKind, Role, Sort, Span, Statement, StatementId, StatementKind, Type,
    UnaryOp, VariableId, counted,
};

impl Checker<'_> {
    pub(super) fn body(&mut self, observed: &[ExprRef], pins_observed: bool) {
        self.find_pins();
        let is_item =
            |&id: &StatementRef| matches!(self.tree.statement(id).0, tree::Statement::Item(_));
        let written: Vec<_> = self.tree.top.iter().copied().filter(|id| !is_item(id)).collect();
        self.executed = true;
        self.program.body = self.statements(&written, None);
        for &guard in observed {
            let id = self.open(self.tree.span(guard), None);
            let statement = &mut self.program.statements[id.index()];
            (statement.is_appended, statement.pinned) = (true, statement.pinned || pins_observed);
            let kind = self.condition(guard).map(StatementKind::Observe);
            self.close(id, kind);
            self.program.body.push(id);
        }
        self.check_loops();
        self.warn_of_stray_pins();
    }

    /// Numbers a statement before those inside it.
    fn open(&mut self, span: Span, parent: Option<StatementId>) -> StatementId {
        let marked = self.take_pin(span);
        let pinned = marked || parent.is_some_and(|parent| self.program[parent].pinned);
        self.open_statement = Some(StatementId(self.program.statements.len() as u32));
        self.program.statements.push(Statement {
            kind: StatementKind::Skip,
            blocks: Vec::new(),
            span,
            parent,
            pinned,
            is_appended: false,
            tick: None,
            assertion: None,
            draws: Vec::new(),
            selections: Vec::new(),
            rounds: None,
            is_adversarial: false,
            end: 0,
        });
        StatementId(self.program.statements.len() as u32 - 1)
    }

    fn close(&mut self, id: StatementId, kind: Option<StatementKind>) {
        let end = self.program.statements.len() as u32;
        let statement = &mut self.program.statements[id.index()];
        statement.kind = kind.unwrap_or(StatementKind::Skip);
        statement.end = end;
        let (operands, span) = (statement.operands(), statement.span);
        if self.require_small(&operands, span).is_none() {
            self.program.statements[id.index()].kind = StatementKind::Skip;
        }
        self.open_statement = None;
    }

    fn statements(
        &mut self,
        written: &[StatementRef],
        parent: Option<StatementId>,
    ) -> Vec<StatementId> {
        let check = |&statement| {
            let (statement, span) = self.tree.statement(statement);
            let id = self.open(span, parent);
            let kind = self.nested(1, span, |checker| checker.statement(statement, span, id));
            self.close(id, kind);
            id
        };
        written.iter().map(check).collect()
    }

    pub(super) fn block(&mut self, block: Option<&tree::Block>, parent: StatementId) {
        let block = block.map_or_else(Block::default, |block| Block {
            statements: self.statements(&block.statements, Some(parent)),
            braces: block.braced.then_some(block.span),
        });
        self.program.statements[parent.index()].blocks.push(block);
    }

    fn statement(
        &mut self,
        statement: &tree::Statement,
        span: Span,
        id: StatementId,
    ) -> Option<StatementKind> {
        use tree::Statement::*;
        match statement {
            Skip | Broken => Some(StatementKind::Skip),
            Stray if !self.errors.is_empty() => None,
            Stray => self.fail_with(
                span,
                "a block cannot stand alone",
                Some("a choice is written `{ ... } [P] { ... }`".into()),
            ),
            Item(_) => self.misplaced_item(span),
            Equation(sign) => {
                self.fail_with(*sign, "`=` compares", Some("to assign, write `:=`".into()))
            }
            Assign { targets, values } => self.assignment(targets, values, span),
            Sample { target, distribution, arguments } => {
                self.sampling(*target, *distribution, arguments, span)
            }
            Tick(amount) => self.tick(*amount, span, id),
            Assert(condition) => {
                let condition = self.condition(*condition)?;
                let statement = &mut self.program.statements[id.index()];
                (statement.assertion, statement.pinned) = (Some(condition), true);
                Some(StatementKind::Assign(Vec::new()))
            }
            For { sweep, body } => self.counted_loop(*sweep, body, id),
            Adversary { left, right } => {
                self.program.statements[id.index()].is_adversarial = true;
                self.block(Some(left), id);
                self.block(Some(right), id);
                let half = self.add(ExprKind::Number(Number::fraction(1, 2)), Sort::Real, span);
                Some(StatementKind::Choice(vec![half, half]))
            }
            Observe(guard) => self.condition(*guard).map(StatementKind::Observe),
            If { guard, then, otherwise } => {
                let guard = self.condition(*guard);
                self.block(Some(then), id);
                self.block(otherwise.as_ref(), id);
                guard.map(StatementKind::If)
            }
            Flip { left, weight, right } => {
                let chance = self.probability(*weight);
                self.block(Some(left), id);
                self.block(Some(right), id);
                let (chance, span) = (chance?, self.tree.span(*weight));
                let one = self.add(ExprKind::Number(Number::ONE), Sort::Int, span);
                let negated =
                    self.build(ExprKind::Unary(UnaryOp::Negate, chance), Sort::Real, span)?;
                let rest = self.build(ExprKind::Sum(vec![one, negated]), Sort::Real, span)?;
                Some(StatementKind::Choice(vec![chance, rest]))
            }
            Choose(arms) => {
                let weights = self.each(arms.iter().map(|(weight, _)| *weight), Self::probability);
                arms.iter().for_each(|(_, block)| self.block(Some(block), id));
                let weights = weights?;
                match weights.iter().map(|&weight| self.number(weight)).sum::<Option<Number>>() {
                    Some(sum) if !sum.is_one() => self.fail(
                        span,
                        format!("the probabilities add up to {}, not 1", sum.abridged()),
                    ),
                    _ => Some(StatementKind::Choice(weights)),
                }
            }
            While { guard, clauses, body } => {
                let condition = self.condition(*guard);
                self.block(Some(body), id);
                self.close(id, None);
                let annotation =
                    self.executing(false, |checker| checker.annotation(*guard, clauses, id));
                Some(StatementKind::While(condition?, annotation?.map(Box::new)))
            }
        }
    }

    pub(super) fn probability(&mut self, written: ExprRef) -> Option<ExprId> {
        let chance = self.numeric(written)?;
        match self.number(chance) {
            Some(value) if value.is_negative() || *value > Number::ONE => {
                let message =
                    format!("a probability lies between 0 and 1, but this is {}", value.abridged());
                self.fail(self.tree.span(written), message)
            }
            _ => Some(chance),
        }
    }

    pub(super) fn target(&mut self, span: Span) -> Option<VariableId> {
        let (kind, hint) = match self.lookup(span)? {
            Binding::Variable(variable) if !self.program[variable].is_param => {
                return Some(variable);
            }
            Binding::Variable(variable) if self.program[variable].role == Role::Index => {
                ("an index", "the loop counts it by itself")
            }
            Binding::List(_) => ("an array or a table", "assign one element, as in `a[0] := ...`"),
            Binding::Variable(_) => ("a parameter", "declare it with `var` instead of `param`"),
            _ => ("a constant", "declare it with `var` instead of `const`"),
        };
        let message = format!("`{}` is {kind}, so it cannot be assigned", self.name(span));
        self.fail_with(span, message, self.pwhile_hint(hint))
    }

    fn assignment(
        &mut self,
        targets: &[Target],
        values: &[ExprRef],
        span: Span,
    ) -> Option<StatementKind> {
        if targets.len() != values.len() {
            let message = format!(
                "this assigns {} to {}",
                counted(values.len(), "value"),
                counted(targets.len(), "variable")
            );
            return self.fail_count(span, message);
        }
        let mut updates = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for (&written, &value) in targets.iter().zip(values) {
            if let Some(index) = written.index {
                let value = self.expr(value)?;
                self.write_element(written, index, value, &mut updates)?;
                continue;
            }
            let name = written.name;
            let (target, value) = (self.target(name), self.expr(value));
            let (target, value) = (target?, value?);
            if !seen.insert(target) {
                return self.fail(name, format!("`{}` is assigned twice at once", self.name(name)));
            }
            self.require_fit(target, name, value)?;
            updates.push((target, value));
        }
        Some(StatementKind::Assign(updates))
    }

    pub(super) fn require_fit(
        &mut self,
        target: VariableId,
        name: Span,
        value: ExprId,
    ) -> Option<()> {
        let (wanted, given) = (self.program[target].ty.sort(), self.sort(value));
        let span = self.program[value].span;
        if wanted != given && (wanted, given) != (Sort::Real, Sort::Int) {
            let hint = match (wanted, given) {
                (Sort::Int, Sort::Real) => {
                    self.pwhile_hint("`/` always gives a real; `div` divides integers")
                }
                (Sort::Int | Sort::Real, Sort::Bool) => {
                    Some("in square brackets, a condition is 1 or 0".into())
                }
                (Sort::Symbol, _) => self.quoting_hint(value),
                _ => None,
            };
            let (name, wanted, given) = (self.name(name), wanted.described(), given.described());
            return self.fail_with(
                span,
                format!("`{name}` holds {wanted}, but this is {given}"),
                hint,
            );
        }
        match (&self.program[target].ty, self.number(value)) {
            (Type::Enumeration(values), _) => self.require_among(value, &values.clone(), name),
            (_, Some(number)) => self.require_admitted(target, [number.clone()], span),
            _ => Some(()),
        }
    }

    pub(super) fn require_admitted<const N: usize>(
        &mut self,
        target: VariableId,
        values: [Number; N],
        span: Span,
    ) -> Option<()> {
        let variable = &self.program[target];
        match values.iter().find(|value| !variable.ty.admits(value)) {
            Some(value) => self.fail(
                span,
                format!("{} is outside the type of `{}`", value.abridged(), variable.name),
            ),
            None => Some(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{HEADER, read, said};

    /// Checks the errors or the warnings of `statements`.
    #[track_caller]
    fn check(statements: &str, expected: &str) {
        let text = format!("{HEADER}{statements}");
        assert_eq!(read(&text, |program| said(program.warnings())), expected);
    }

    #[test]
    fn a_value_must_fit_its_variable() {
        check("r, i, e := i, d, \"sun\"", "");
        check("d := i", "");
        check("d := 7", "<7> 7 is outside the type of `d`");
        check("b := 1", "<1> `b` holds a truth value, but this is an integer");
        check(
            "i := r",
            "<r> `i` holds an integer, but this is a real number; \
             `/` always gives a real; `div` divides integers",
        );
        check("i, n := 1", "<i, n := 1> this assigns 1 value to 2 variables");
        check("i, i := 1, 2", "<i> `i` is assigned twice at once");
        check(
            "K := 1",
            "<K> `K` is a parameter, so it cannot be assigned; \
             declare it with `var` instead of `param`",
        );
    }

    #[test]
    fn every_outcome_of_a_sampling_must_fit() {
        check("d ~ uniform(1, 3 * TWO); n ~ bernoulli(r)", "");
        check("d ~ uniform(0, 6)", "<d ~ uniform(0, 6)> 0 is outside the type of `d`");
        check("d ~ bernoulli(0.5)", "<d ~ bernoulli(0.5)> 0 is outside the type of `d`");
        check("i ~ uniform(0, d)", "");
        check(
            "r ~ uniform(0, 1)",
            "<r ~ uniform(0, 1)> `uniform` gives only integers, also to a real",
        );
    }

    #[test]
    fn constant_probabilities_must_be_a_distribution() {
        check("choose { r: { } 0.5: { } }", "");
        check("{ } [1.5] { }", "<1.5> a probability lies between 0 and 1, but this is 3/2");
        check(
            "choose { 0.5: { } }",
            "<choose { 0.5: { } }> the probabilities add up to 1/2, not 1",
        );
    }
}
