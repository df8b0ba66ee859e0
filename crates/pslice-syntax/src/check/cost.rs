//! `tick` and `cost`, which become an assignment and a variable.

use super::{Binding, Checker};
use crate::tree::ExprRef;
use crate::{ExprKind, Role, Sort, Span, StatementId, StatementKind, Type, Variable};

const COST: &str = "cost";

impl Checker<'_> {
    /// Declares `cost` if a tick or `post` needs it, unless the name is the user's own.
    pub(super) fn declare_cost(&mut self, post: Option<ExprRef>) {
        let span = post.map(|post| self.tree.span(post)).unwrap_or_default();
        let is_in_post = crate::names_in(self.source.snippet(span)).contains(&COST);
        if self.names.contains_key(COST) || !(is_in_post || self.tree.has_tick()) {
            return;
        }
        let id = self.new_variable(Variable {
            name: COST.to_owned(),
            ty: Type::Real,
            is_param: false,
            span,
            role: Role::Plain,
        });
        self.program.cost = Some(id);
        self.names.insert(COST, Binding::Variable(id));
    }

    pub(super) fn tick(
        &mut self,
        amount: ExprRef,
        span: Span,
        id: StatementId,
    ) -> Option<StatementKind> {
        let Some(cost) = self.program.cost else {
            let message = "`tick` adds to `cost`, but this program declares that name itself";
            return self.fail_with(
                span,
                message,
                Some("give the declared one another name".into()),
            );
        };
        let amount = self.numeric(amount)?;
        if self.number(amount).is_some_and(|value| value.is_negative()) {
            return self.fail(self.program[amount].span, "a tick cannot be negative");
        }
        // Taking a tick out would change what the claim measures, not how the program meets it.
        let statement = &mut self.program.statements[id.index()];
        statement.tick = Some(amount);
        statement.pinned = true;
        let so_far = self.read(cost, span);
        let sum = self.add(ExprKind::Sum(vec![so_far, amount]), Sort::Real, span);
        Some(StatementKind::Assign(vec![(cost, sum)]))
    }
}

#[cfg(test)]
mod tests {
    use crate::Program;

    fn check(text: &str, error: &str) {
        let found = Program::parse("test.pw", text).unwrap_err().to_string();
        assert!(found.contains(error), "{text}: {found}");
    }

    #[test]
    fn a_tick_is_a_pinned_assignment_with_no_size() {
        let program = Program::parse("test.pw", "var x: nat; post cost; tick(x + 1)").unwrap();
        let tick = &program[program.body()[0]];
        assert_eq!((tick.pinned, program.size()), (true, 0));
        assert_eq!(tick.targets(), Vec::from_iter(program.cost()));
    }

    #[test]
    fn only_ticks_touch_the_cost() {
        check("post cost; tick(1); cost := 0", "1:21: a statement cannot use `cost`");
        check("post cost; if (cost > 1) { }", "a statement cannot use `cost`");
        check("post cost; tick(cost)", "a statement cannot use `cost`");
        check("var cost: nat; tick(1)", "declares that name itself");
        check("tick(1 - 2)", "a tick cannot be negative");
        check("tick(true)", "expected a number");
    }
}
