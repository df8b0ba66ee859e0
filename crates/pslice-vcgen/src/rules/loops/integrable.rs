//! That a value of either sign has an expected value at all.
//!
//! Doubling a stake until a coin falls, and then winning or losing it all, has the mean 0 at every
//! point and yet none overall, since gains and losses are both infinite on average. No invariant
//! sees that. So unless `post` is bounded below, for a lower bound, the program must be
//! *tame*: either its loops have bounded numbers of rounds, or the variables that `post` depends on
//! grow at most linearly in a number of rounds that has a finite mean.

use std::collections::BTreeSet;

use pslice_expectation::internal::degree_in;
use pslice_expectation::{Expectation, Var};
use pslice_syntax::{Portion, Span, StatementId};

use super::Duration;
use crate::rules::action::Action;
use crate::rules::{Range, Vcgen};
use crate::{Condition, ConditionKind, Goal, LoopRule, Obligation, Result};

impl Vcgen<'_> {
    /// The loop because of which `post` may have no expected value, if there is one.
    pub fn loop_blocking_integrability(
        &mut self,
        portion: &Portion,
        goal: Goal,
    ) -> Result<Option<Span>> {
        if self.range() != Range::Signed {
            return Ok(None);
        }
        let (post, span) = self.post()?;
        let claim = Obligation { post, ..Obligation::certain(ConditionKind::Pre, span, goal) };
        Ok(failure(self, portion, &claim)?.map(|failure| failure.span))
    }
}

/// A condition that fails, at the first loop that is in the way, if `claim` cannot be shown to have
/// a meaning for `portion`.
pub(crate) fn failure(
    vcgen: &mut Vcgen,
    portion: &Portion,
    claim: &Obligation,
) -> Result<Option<Condition>> {
    let (low, high) = vcgen.store.bounds(claim.post);
    let (own_side, _) = claim.goal.sense.order(low, high);
    let loops: Vec<_> = portion.kept().filter(|&id| vcgen.program[id].is_loop()).collect();
    // Where every loop is solved, its annotation has not been checked, and tells nothing.
    let uses_annotations = !matches!(claim.goal.rule, LoopRule::Solve { .. });
    // With bounded rounds there are finitely many runs.
    let has_few_runs = loops.iter().all(|&id| uses_annotations && has_bounded_rounds(vcgen, id));
    if own_side.is_some() || has_few_runs {
        return Ok(None);
    }
    // Given the initial state, all other variables are bounded.
    let mut growing = vcgen.assigned_by(portion.kept());
    growing.retain(|&var| vcgen.store.domain(var).count().is_none());
    let mut growth = Growth { vcgen, portion, growing, linear: vec![claim.post] };

    let wild =
        match loops.iter().copied().find(|&id| !growth.has_tame_duration(id, uses_annotations)) {
            Some(id) => Some(id),
            None => (!growth.is_linear()?).then_some(loops[0]),
        };
    Ok(wild.map(|id| Condition::failing(ConditionKind::Integrable, growth.vcgen.program[id].span)))
}

fn has_bounded_rounds(vcgen: &Vcgen, id: StatementId) -> bool {
    let looping = vcgen.looping(id);
    let termination = looping.clauses.as_ref().and_then(|clauses| clauses.termination.as_ref());
    termination.is_some_and(|termination| {
        matches!(termination.duration, Duration::Geometric { chance: Expectation::ONE, .. })
    })
}

struct Growth<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    portion: &'a Portion,
    growing: Vec<Var>,
    /// Values whose size must have a finite mean.
    linear: Vec<Expectation>,
}

impl Growth<'_, '_> {
    fn degree(&self, value: Expectation) -> u32 {
        degree_in(&self.vcgen.store, value, &|var| self.growing.contains(&var)).unwrap_or(u32::MAX)
    }

    fn is_in_loop(&self, id: StatementId) -> bool {
        let program = self.vcgen.program;
        program.ancestors(id).any(|outer| program[outer].is_loop())
    }

    /// Whether the loop's mean number of rounds is bounded, or, for an outermost one, linear.
    fn has_tame_duration(&mut self, id: StatementId, uses_annotations: bool) -> bool {
        let looping = self.vcgen.looping(id);
        let Some(clauses) = looping.clauses.as_ref().filter(|_| uses_annotations) else {
            return !self.inherits_chances(id);
        };
        let is_fixed = |values: &[Expectation]| {
            let variables = self.vcgen.store.variables_of(values.iter().copied());
            !variables.iter().any(|var| self.growing.contains(var))
        };
        match clauses.termination.as_ref().map(|termination| termination.duration) {
            Some(Duration::Geometric { low, high, chance }) => is_fixed(&[low, high, chance]),
            Some(Duration::OnAverage { variant, step }) if is_fixed(&[step]) => {
                self.linear.push(variant);
                self.degree(variant) == 0 || !self.is_in_loop(id)
            }
            Some(Duration::OnAverage { .. } | Duration::Unknown) | None => false,
        }
    }

    /// Whether the probabilities in the solved loop `id` may depend on what another loop leaves.
    ///
    /// The distances in a loop's table bound its mean number of rounds for each choice of
    /// probabilities. Over infinitely many choices there need be no bound: one that is
    /// left with probability `2^-y` takes `2^y` rounds on average.
    fn inherits_chances(&self, id: StatementId) -> bool {
        let (vcgen, program) = (&*self.vcgen, self.vcgen.program);
        let (mut chances, mut read) = (Vec::new(), Vec::new());
        for inner in program.within(id).filter(|&inner| self.portion.keeps(inner)) {
            let mentioned = program.mentioned(program[inner].expressions());
            read.extend(mentioned.into_iter().map(|variable| vcgen.var(variable)));
            chances.extend(vcgen.chances(inner));
        }
        let in_chances = vcgen.store.variables_of(chances);
        let (own, unbounded) =
            (vcgen.looping(id).assigned(vcgen, self.portion), self.set_by_loops());
        in_chances.iter().any(|var| unbounded.contains(var))
            && read
                .iter()
                .chain(&in_chances)
                .any(|var| unbounded.contains(var) && !own.contains(var))
    }

    /// The growing variables that a loop assigns, or that are computed from such. From one initial
    /// state, each other variable takes finitely many values.
    fn set_by_loops(&self) -> BTreeSet<Var> {
        let mut found = BTreeSet::new();
        loop {
            let is_set = |var| {
                self.assignments_to(var).into_iter().any(|(id, value)| {
                    let sources = self.vcgen.store.variables_of([value]);
                    self.is_in_loop(id) || sources.iter().any(|source| found.contains(source))
                })
            };
            let next: BTreeSet<Var> =
                self.growing.iter().copied().filter(|&var| is_set(var)).collect();
            if next == found {
                return found;
            }
            found = next;
        }
    }

    /// Whether each of `linear` is linear in the growing variables, and each of those changes by a
    /// bounded amount in a loop, and linearly outside.
    fn is_linear(&mut self) -> Result<bool> {
        let mut seen = BTreeSet::new();
        while let Some(value) = self.linear.pop() {
            if self.degree(value) > 1 {
                return Ok(false);
            }
            for var in self.vcgen.store.variables_of([value]) {
                let is_factor =
                    degree_in(&self.vcgen.store, value, &|other| other == var) != Some(0);
                if !is_factor || !self.growing.contains(&var) || seen.contains(&var) {
                    continue;
                }
                seen.insert(var);
                for (id, assigned) in self.assignments_to(var) {
                    let old = self.vcgen.store.variable(var)?;
                    let step = self.vcgen.store.sub(assigned, old)?;
                    if !self.is_in_loop(id) {
                        self.linear.push(assigned);
                    } else if self.degree(assigned) > 0 && self.degree(step) > 0 {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// What is sampled is bounded, so only assignments matter.
    fn assignments_to(&self, var: Var) -> Vec<(StatementId, Expectation)> {
        let mut found = Vec::new();
        for id in self.portion.kept() {
            if let Action::Assign(substitution) = self.vcgen.action(id) {
                let updates = self.vcgen.store.updates(*substitution).iter();
                found.extend(
                    updates.filter(|(target, _)| *target == var).map(|&(_, value)| (id, value)),
                );
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use pslice_syntax::Portion;

    use crate::testing::{check_failures, with_vcgen};

    #[test]
    fn a_solved_loop_may_take_too_long_if_another_sets_its_chances() {
        for (before, chance, is_integrable) in [
            ("skip", "(1/2)^(y + 1)", false),
            ("p := (1/2)^(y + 1)", "p", false),
            ("p := 1/2", "p", true),
            ("skip", "1/2", true),
        ] {
            let text = format!(
                "var x: int; var y: nat; var p: real; var go: bool; pre 0; post x;
                 while (go) invariant x variant [go] in 0..1 with probability 1/2
                   {{ y := y + 1; go ~ bernoulli(1/2) }};
                 {before}; go := true;
                 while (go) {{ x := x - 1; {{ go := false }} [{chance}] {{ }} }}"
            );
            let blocking = with_vcgen(&text, |vcgen| {
                let (whole, goal) = (Portion::whole(vcgen.program), vcgen.main_goal());
                vcgen.loop_blocking_integrability(&whole, goal.unwrap()).unwrap()
            });
            assert_eq!(blocking.is_none(), is_integrable, "{text}");
        }
    }

    #[test]
    fn a_mean_of_zero_at_every_point_is_not_yet_a_mean() {
        for (raise, stake, failures) in [
            ("x := x + 2", "x", &[][..]),
            ("x := 2 * x", "x", &["integrable"]),
            ("x := x + 1", "2^abs(x)", &["integrable"]),
            ("x := 2 * x", "[x > 5]", &[]),
        ] {
            let text = format!(
                "var x, y: int; var go: bool; pre 0; post y;
                 while (go) invariant 0 variant [go] in 0..1 with probability 1/2
                   {{ {raise}; go ~ bernoulli(1/2) }};
                 {{ y := {stake} }} [1/2] {{ y := -{stake} }}"
            );
            check_failures(&text, failures);
        }
    }
}
