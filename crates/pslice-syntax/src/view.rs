//! The one way in which pslice's own crates tell statements apart.
//!
//! [`StatementKind`] is released and takes no new variant, so it holds `for` as `if (true)`, the
//! adversary as a fair choice, and `assert` and `tick` as assignments. A match on it compiles and is
//! wrong for those. A [`View`] has a variant for each real form.

use pslice_number::Number;

use crate::{Annotation, ExprId, Rounds, Statement, StatementKind, VariableId};

/// What a statement does.
///
/// It is exhaustive, so that a new form is a compile error wherever it needs thought. That is why it
/// is no part of the stable API.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    /// `skip`.
    Skip,
    /// `x, y := E, F`.
    Assign(&'a [(VariableId, ExprId)]),
    /// `x ~ uniform(LOW, HIGH)`. Every value in the range fits the variable.
    Uniform(VariableId, &'a Number, &'a Number),
    /// `x ~ bernoulli(P)`. Both outcomes fit the variable.
    Bernoulli(VariableId, ExprId),
    /// `observe(G)`.
    Observe(ExprId),
    /// `assert(G)`, which goes wrong if G is false.
    Assert(ExprId),
    /// `tick(E)`, which goes wrong if E is negative.
    Tick {
        /// E.
        amount: ExprId,
        /// The variable `cost`.
        cost: VariableId,
        /// `cost + E`.
        total: ExprId,
    },
    /// `if (G) {..} else {..}`.
    If(ExprId),
    /// `{..} [P] {..}` or `choose`, with one weight for each block.
    Choice(&'a [ExprId]),
    /// `{..} [] {..}`.
    Adversary,
    /// `for i in LOW..HIGH {..}`. Its first block is the body.
    For(&'a Rounds),
    /// `while (G) ANNOTATION {..}`.
    While(ExprId, Option<&'a Annotation>),
}

impl<'a> From<&'a Statement> for View<'a> {
    fn from(statement: &'a Statement) -> View<'a> {
        match &statement.kind {
            StatementKind::Skip => View::Skip,
            StatementKind::Assign(updates) => match (statement.assertion, statement.tick) {
                (Some(condition), _) => View::Assert(condition),
                (None, Some(amount)) => {
                    View::Tick { amount, cost: updates[0].0, total: updates[0].1 }
                }
                (None, None) => View::Assign(updates),
            },
            StatementKind::Uniform(target, low, high) => View::Uniform(*target, low, high),
            StatementKind::Bernoulli(target, chance) => View::Bernoulli(*target, *chance),
            StatementKind::Observe(guard) => View::Observe(*guard),
            StatementKind::If(guard) => {
                statement.rounds.as_ref().map_or(View::If(*guard), View::For)
            }
            StatementKind::Choice(_) if statement.is_adversarial => View::Adversary,
            StatementKind::Choice(weights) => View::Choice(weights),
            StatementKind::While(guard, annotation) => View::While(*guard, annotation.as_deref()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::View;
    use crate::Program;

    #[test]
    fn each_form_has_a_variant_of_its_own() {
        let text = "var x: nat; var b: bool; post cost;
            skip; x := 1; x ~ uniform(0, 2); b ~ bernoulli(1/2); observe(b); assert(b); tick(2);
            if (true) { } { } [1/2] { }; { } [] { }; for i in 1..2 { } while (b) { }";
        let program = Program::parse("forms.pw", text).unwrap();
        let name = |&id| {
            let described = format!("{:?}", View::from(&program[id]));
            described.chars().take_while(char::is_ascii_alphabetic).collect::<String>()
        };
        let names: Vec<String> = program.body().iter().map(name).collect();
        let expected =
            "Skip Assign Uniform Bernoulli Observe Assert Tick If Choice Adversary For While";
        assert_eq!(names.join(" "), expected);
    }
}
