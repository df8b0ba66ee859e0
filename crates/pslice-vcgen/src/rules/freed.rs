//! Statements that are *freed*: their targets get the best values for the state at hand.
//!
//! A claim that fails even so cannot be mended by any other right-hand sides in those statements.
//! Where the best value is not found exactly, the label is better than the truth.

use std::rc::Rc;

use pslice_expectation::{Expectation, State, Var};
use pslice_number::Number;
use pslice_syntax::StatementId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rules::counted::Round;
use crate::rules::{Imprecision, Vcgen};
use crate::{Condition, ConditionKind, Goal, Labelling, LoopRule, Result, Sense};

/// The statements that are freed in a labelling.
#[derive(Clone, Debug, Default)]
pub struct Freed {
    statements: Option<Rc<FxHashSet<StatementId>>>,
    serves_in_turn: bool,
}

impl Freed {
    /// Each goal gets the values that are best for it alone.
    pub fn new(statements: &[StatementId]) -> Freed {
        let statements =
            (!statements.is_empty()).then(|| Rc::new(statements.iter().copied().collect()));
        Freed { statements, serves_in_turn: false }
    }

    /// Each goal gets the best of those values that were best for the goals before it.
    pub fn serving_in_turn(self) -> Freed {
        Freed { serves_in_turn: true, ..self }
    }

    pub(crate) fn has(&self, statement: StatementId) -> bool {
        self.statements.as_ref().is_some_and(|all| all.contains(&statement))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.statements.is_none()
    }

    pub(crate) fn serves_in_turn(&self) -> bool {
        self.serves_in_turn
    }
}

/// The best values that a labelling has found for its freed statements.
#[derive(Default)]
pub(crate) struct Optima {
    /// The values that were best at each visit, for all goals so far.
    best_choices: FxHashMap<Visit, Expectation>,
    found: Vec<Optimum>,
}

/// That no `allowed` values of the variables `written` make `post` better than `best`.
struct Optimum {
    statement: StatementId,
    written: Vec<Var>,
    allowed: Expectation,
    post: Expectation,
    best: Expectation,
    sense: Sense,
}

/// A variable that a freed statement may write.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub var: Var,
    /// Where it does. For an element of an array, that depends on the index.
    pub selected: Expectation,
}

/// One visit of a freed statement, as far as labels tell visits apart.
#[derive(PartialEq, Eq, Hash)]
struct Visit {
    statement: StatementId,
    round: Round,
    written: Vec<Var>,
}

impl Vcgen<'_> {
    /// Whether `statement` has targets, and is not pinned.
    pub fn can_be_freed(&self, statement: StatementId) -> bool {
        !self.program[statement].pinned && !self.program[statement].targets().is_empty()
    }

    /// What the statement `id` may write when it is freed.
    pub(crate) fn targets(&mut self, id: StatementId) -> Result<Rc<[Target]>> {
        if let Some(known) = self.freed_targets.get(&id) {
            return Ok(known.clone());
        }
        let (statement, mut targets) = (&self.program[id], Vec::new());
        for variable in statement.targets() {
            let mut selected = None;
            for &(_, condition) in
                statement.selections.iter().filter(|(element, _)| *element == variable)
            {
                let condition = self.value(condition)?;
                selected = Some(self.store.max(selected.unwrap_or(condition), condition)?);
            }
            targets.push(Target {
                var: self.var(variable),
                selected: selected.unwrap_or(Expectation::ONE),
            });
        }
        Ok(self.freed_targets.entry(id).or_insert(targets.into()).clone())
    }

    /// The label before the freed statement `id`.
    pub(crate) fn before_freed(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        // The states, split by which targets are written in them.
        let mut cases = vec![(Expectation::ONE, Vec::new())];
        for target in self.targets(id)?.iter() {
            let selected = self.in_round(round, target.selected)?;
            let skipped = self.store.not(selected)?;
            for (states, written) in std::mem::take(&mut cases) {
                cases.push((
                    self.store.mul(states, selected)?,
                    [&written[..], &[target.var]].concat(),
                ));
                cases.push((self.store.mul(states, skipped)?, written));
            }
            cases.retain(|&(states, _)| states != Expectation::ZERO);
        }
        let mut label = Expectation::ZERO;
        for (states, written) in cases {
            let visit = Visit { statement: id, round: round.clone(), written };
            let best = self.best_values(labelling, visit, post, goal)?;
            label = self.store.ite(states, best, label)?;
        }
        Ok(label)
    }

    /// The best of `post` over the values that may be given at one visit.
    fn best_values(
        &mut self,
        labelling: &mut Labelling,
        visit: Visit,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        if let Some(gives) =
            labelling.certificates.picks(goal).and_then(|picks| picks.gives.get(&visit.statement))
        {
            let mut updates = Vec::new();
            for &(var, value) in gives.iter().filter(|(var, _)| visit.written.contains(var)) {
                updates.push((var, self.in_round(&visit.round, value)?));
            }
            let updates = self.store.substitution(updates);
            return Ok(self.store.substitute(post, updates)?);
        }
        // With no strategy, a table must hold up against all values.
        let checks_table = matches!(
            goal.rule,
            LoopRule::Certified(_) | LoopRule::Converse(_) | LoopRule::Progress(_)
        );
        let sense = if checks_table { goal.sense.opposite() } else { goal.sense };
        let earlier = labelling.optima.best_choices.get(&visit).filter(|_| !checks_table);
        let allowed = earlier.copied().unwrap_or(Expectation::ONE);
        let (best, is_exact) = self.optimum(post, allowed, &visit.written, sense)?;
        let (statement, written) = (visit.statement, visit.written.clone());
        labelling.optima.found.push(Optimum { statement, written, allowed, post, best, sense });
        if checks_table {
            return Ok(best);
        }
        let is_finite = visit.written.iter().all(|&var| self.store.domain(var).count().is_some());
        let mut is_reached = is_exact;
        if !is_finite || labelling.freed.serves_in_turn {
            // Over infinitely many values, the best may be only a limit.
            let are_best = self.store.equal(post, best)?;
            let are_best = self.store.mul(allowed, are_best)?;
            let is_attained = is_exact
                && (is_finite
                    || self.optimum(are_best, Expectation::ONE, &visit.written, Sense::Lower)?
                        == (Expectation::ONE, true));
            let is_boundless = self.store.variables_of([best]) == [self.ghosts.boundless];
            is_reached &= is_attained || is_boundless && !labelling.freed.serves_in_turn;
            if is_attained && labelling.freed.serves_in_turn {
                // That all runs finish takes a label of 1, and one that overrates them may be more.
                let is_enough = match goal.is_signed {
                    true => are_best,
                    false => {
                        let (low, high) = sense.order(sense.best(), post);
                        let is_perfect = self.store.at_most(low, high)?;
                        let is_perfect = self.store.mul(allowed, is_perfect)?;
                        self.store.max(are_best, is_perfect)?
                    }
                };
                labelling.optima.best_choices.insert(visit, is_enough);
            }
        }
        if !is_reached {
            labelling.note(Imprecision::Optimum);
        }
        Ok(best)
    }

    /// That each best value is a bound. Deciding that shares nothing
    /// with finding it.
    pub(super) fn conditions_of_optima(&mut self, labelling: &Labelling) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for optimum in &labelling.optima.found {
            let Optimum { statement, ref written, allowed, post, best, sense } = *optimum;
            let span = self.program[statement].span;
            if written.iter().any(|&var| self.store.mentions(best, var)) {
                conditions.push(Condition::failing(ConditionKind::Solution, span));
            } else if post != best {
                let (bound, is_bounded) = self.where_bounded(best, &[self.ghosts.boundless])?;
                let entailment =
                    sense.entailment(post, bound).given(self.store.mul(allowed, is_bounded)?);
                conditions.push(Condition::new(ConditionKind::Solution, span, sense, entailment));
            }
        }
        Ok(conditions)
    }

    /// `label` where the `ghosts` for values with no bound are large, and the states in which it does
    /// not grow with them. It is convex in them, so where it grows at all, it passes any promise.
    pub fn where_bounded(
        &mut self,
        label: Expectation,
        ghosts: &[Var],
    ) -> Result<(Expectation, Expectation)> {
        let mut at = |size: i64| {
            let sizes = ghosts.iter().map(|&var| (var, Number::from(size)));
            self.store.fix(label, ghosts, &sizes.collect())
        };
        let (large, larger) = (at(1 << 61)?, at(1 << 62)?);
        Ok((
            large,
            if large == larger { Expectation::ONE } else { self.store.equal(large, larger)? },
        ))
    }

    /// The best of `value` over the `allowed` values of `variables`, and whether it is exact.
    fn optimum(
        &mut self,
        value: Expectation,
        allowed: Expectation,
        variables: &[Var],
        sense: Sense,
    ) -> Result<(Expectation, bool)> {
        let (store, boundless) = (&mut self.store, self.ghosts.boundless);
        if let ([var], Expectation::ONE) = (variables, allowed)
            && let Some(values) = store.domain(*var).values(store.tuning().tried_domain)
        {
            let mut best = None;
            for number in values {
                let case = store.fix(value, variables, &State::from_iter([(*var, number)]))?;
                best = Some(sense.better(store, best.unwrap_or(case), case)?);
            }
            return Ok((best.unwrap_or(value), true));
        }
        let oriented = if sense == Sense::Lower { store.neg(value)? } else { value };
        let least = store.infimum(oriented, allowed, variables, boundless)?;
        let best = if sense == Sense::Lower { store.neg(least.value)? } else { least.value };
        Ok((best, least.is_exact))
    }
}

#[cfg(test)]
mod tests {
    use pslice_syntax::Portion;

    use super::Freed;
    use crate::Sense;
    use crate::solve::Treatment;
    use crate::testing::{failures, with_vcgen};

    /// Checks the value when each statement that assigns 0 is freed.
    #[track_caller]
    fn check(rest: &str, expected: &str) {
        let text = format!("var x, y: int[0..3]; var a[2]: int[0..1]; var n: nat; {rest}");
        let found = with_vcgen(&text, |vcgen| {
            let program = vcgen.program;
            let is_freed =
                |&id: &_| vcgen.can_be_freed(id) && program.statement_text(id).ends_with(":= 0");
            let freed = Freed::new(&Vec::from_iter(program.statements().filter(is_freed)));
            let mut labelling = Treatment::ByTypes.refuting(Portion::whole(program), freed);
            let (pre, _) = vcgen.best_pre(&mut labelling, Sense::Lower).unwrap();
            let converse = vcgen.converse_conditions(&mut labelling).unwrap();
            assert!(failures(vcgen, converse).is_empty(), "{text}");
            vcgen.store.text(pre, 200)
        });
        assert_eq!(found.as_deref(), Some(expected), "{text}");
    }

    #[test]
    fn the_values_may_depend_on_the_state_and_not_on_the_future() {
        check("post x = y; y ~ uniform(0, 3); x := 0", "1");
        check("post x = y; x := 0; y ~ uniform(0, 3)", "1/4");
        check("post n; n := 0", "[boundless > 0] * boundless");
    }

    #[test]
    fn only_the_selected_element_is_freed() {
        check("post a[0] + a[1]; a[0], a[1] := 1 - 1, 1 - 1; x ~ uniform(0, 1); a[x] := 0", "1");
        check("post a[0] + a[1]; a[1] := 1 - 1; for i in 0..0 { a[i] := 0 }", "1");
    }

    #[test]
    fn in_a_loop_it_chooses_anew_in_each_round() {
        let guess = "x := 0; if (x = [flip(1/3)]) { y := y + 1 } else { y := 3 }";
        check(&format!("post y = 2; y := 1 - 1; while (y < 2) {{ {guess} }}"), "4/9");
        check("post 0; correctness partial; x := 1; while (x = 1) { x := 0 }", "1");
    }
}
