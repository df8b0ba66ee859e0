//! Loops whose guard throws coins, as in `while (flip(1/2))`.
//!
//! Such a loop is `toss; while (G) { body; toss }`, where G reads the coins. So the rules see the
//! coins as part of the state at the head, and all that is new is that a round ends with a toss.
//!
//! An annotation cannot name the coins, and speaks of the state before the toss. This file carries
//! it over to the head.

use pslice_expectation::Expectation;
use pslice_syntax::StatementId;

use super::Loop;
use crate::rules::Vcgen;
use crate::rules::counted::Round;
use crate::{Goal, Result};

/// What a toss leads to, from the state before it.
pub(super) struct Toss {
    /// Where it may start a round.
    pub may_enter: Expectation,
    /// What the runs that do not start one are worth together.
    pub leaving: Expectation,
    /// What a round must give there, for the whole to be worth the invariant.
    pub owed: Expectation,
    /// The invariant after the toss. Its mean is the written one wherever a round may start.
    pub at_head: Expectation,
}

impl Toss {
    pub fn of(
        vcgen: &mut Vcgen,
        looping: &Loop,
        invariant: Expectation,
        post: Expectation,
        goal: Goal,
    ) -> Result<Toss> {
        let stopped = vcgen.store.ite(looping.exits, post, goal.if_wrong())?;
        let leaving = vcgen.store.ite(looping.enters, Expectation::ZERO, stopped)?;
        let (chance, leaving) = (
            vcgen.mean_of_toss(looping.id, looping.enters)?,
            vcgen.mean_of_toss(looping.id, leaving)?,
        );
        let store = &mut vcgen.store;
        let rest = store.sub(invariant, leaving)?;
        let owed = store.div(rest, chance)?;
        let at_head = store.ite(looping.enters, owed, stopped)?;
        Ok(Toss { may_enter: store.positive(chance)?, leaving, owed, at_head })
    }
}

impl Loop {
    pub fn is_tossed(&self, vcgen: &Vcgen) -> bool {
        !vcgen.program[self.id].draws.is_empty()
    }

    /// A variant at the head. A toss that ends the loop takes it down to `floor`.
    pub(super) fn variant_at_head(
        &self,
        vcgen: &mut Vcgen,
        variant: Expectation,
        floor: Expectation,
    ) -> Result<Expectation> {
        if !self.is_tossed(vcgen) {
            return Ok(variant);
        }
        Ok(vcgen.store.ite(self.enters, variant, floor)?)
    }
}

impl Vcgen<'_> {
    /// The label before the toss of the loop `id`, if `at_head` follows it.
    pub fn before_toss(
        &mut self,
        id: StatementId,
        at_head: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        if self.program[id].draws.is_empty() {
            return Ok(at_head);
        }
        let label = self.before_draws(&Round::NONE, id, at_head.into())?;
        self.diagram(&label, goal)
    }

    /// The mean of `value` over the toss of the loop `id`.
    pub fn mean_of_toss(&mut self, id: StatementId, value: Expectation) -> Result<Expectation> {
        let mean = self.before_draws(&Round::NONE, id, value.into())?;
        Ok(self.store.collapse(&mean)?)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{check_failures, check_pre};

    #[test]
    fn each_test_of_the_guard_is_a_new_coin() {
        for (rest, pre) in [
            ("post n; while (flip(1/2)) { n := n + 1 }", "n + 1"),
            ("post x = 2; x := 0; while (x < 2 && flip(1/3)) { x := x + 1 }", "1/9"),
            ("post cost; while (flip(1/2)) { while (flip(3/4)) { tick(1) } }", "3"),
            ("post cost; for i in 1..3 { while (flip(1 / (i + 1))) { tick(i) } }", "3"),
        ] {
            let text = format!("var x: int[0..2]; var n: nat; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }

    #[test]
    fn an_annotation_speaks_of_the_state_before_the_toss() {
        for (guard, annotation, failures) in [
            ("flip(1/2)", "n + 1 variant 1 by 1/2 on average", &[][..]),
            ("flip(1/2)", "n + 1 variant 0 in 0..0 with probability 1/2", &[]),
            ("flip(1/2)", "n + 1 variant 0 in 0..0 with probability 2/3", &["variant-falls"]),
            ("flip(1/2)", "n + 1 variant 1 by 2/3 on average", &["variant-drift"]),
            ("flip(1/2)", "n + 1.01 variant 1 by 1/2 on average", &["tossed-invariant"]),
            ("n != 7 && flip(1/2)", "n + [n = 7] / 9 variant 1 by 1/2 on average", &["exit"]),
        ] {
            let header = "var n: nat; pre n; post n;";
            let text = format!("{header} while ({guard}) invariant {annotation} {{ n := n + 1 }}");
            check_failures(&text, failures);
        }
    }

    #[test]
    fn a_preserved_invariant_still_needs_a_side_condition() {
        let looping = "while (flip(1/2)) invariant n variant 1 by 1/2 on average { n := 2 * n }";
        check_failures(
            &format!("var n: nat; pre n; post 0 * cost; tick(1); {looping}"),
            &["stopping"],
        );
    }
}
