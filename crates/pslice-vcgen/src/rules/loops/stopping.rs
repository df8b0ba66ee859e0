//! The side conditions of the invariant rule for values with no bound: optional stopping.
//!
//! Take a lower bound; an upper one is its mirror image. A preserved invariant I gives, for each n,
//!
//! ```text
//! I at the start <= E[I at the exit, if it comes within n rounds] + E[I after n rounds, if not]
//! ```
//!
//! The last term must vanish in the limit. That the loop ends is not enough: a fair walk from x
//! keeps the mean x and ends at 0. Each function below gives one more condition that is enough.
//! Three are the cases of Theorem 37 in Hark, Kaminski, Giesl and Katoen, *Aiming Low Is Harder*
//! (POPL 2020). That is about lower bounds that are never negative, so each function gives its own
//! argument. For a `post` of either sign, `integrable.rs` sees to it that the means above exist.

use pslice_expectation::{Entailment, Expectation, Store, Verdict};
use pslice_number::Number;

use super::{Clauses, Demands, Duration, Loop, MEAN, Termination};
use crate::rules::Vcgen;
use crate::{Condition, ConditionKind, Goal, Labelling, Obligation, Obstacle, Result, Sense};

struct Stopping<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    labelling: &'a mut Labelling,
    looping: &'a Loop,
    clauses: &'a Clauses,
    /// The invariant at the head.
    invariant: Expectation,
    goal: Goal,
    /// The states in which the loop goes round again, and is claimed to end.
    running: Expectation,
}

/// What shows that the invariant is uniformly integrable, on the side of the bound. The choice among the
/// cases is a guess of the algebra's. Whichever is chosen is checked like any other condition.
pub(super) fn demands(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    clauses: &Clauses,
    invariant: Expectation,
    goal: Goal,
) -> Result<Demands> {
    let running = vcgen.store.mul(looping.enters, clauses.terminates_from)?;
    let mut stopping = Stopping { vcgen, labelling, looping, clauses, invariant, goal, running };
    let (bounded, is_found) = stopping.bounded_invariant()?;
    let mut demands = Demands::default();
    if !is_found && let Some(termination) = &clauses.termination {
        let steps = stopping.vcgen.store.tuning().side_condition_steps;
        let found =
            Store::within(&mut stopping, steps, |stopping| stopping.on_a_round(termination));
        match found {
            Ok(Some(obligations)) => demands.on_body.extend(obligations),
            Ok(None) | Err(Obstacle::Unsolvable(..) | Obstacle::Unproved(_)) => {
                tracing::info!("no side condition is found")
            }
            Err(obstacle) => return Err(obstacle),
        }
    }
    // With no case in sight, this one stands, so that something fails.
    if demands.on_body.is_empty() {
        demands.on_annotation.push(bounded);
    }
    Ok(demands)
}

impl AsMut<Store> for Stopping<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }
}

impl Stopping<'_, '_> {
    /// While the loop runs, I is at most some B that the loop does not change. The last term is
    /// then at most B times the probability of still running. Also tells whether a B was found.
    fn bounded_invariant(&mut self) -> Result<(Condition, bool)> {
        let invariant = self.oriented(self.invariant)?;
        let negated = self.vcgen.store.neg(invariant)?;
        let (least, is_found) = self.least_while_running(negated)?;
        let entailment = Entailment::new(least, negated).given(self.running);
        Ok((
            Condition::new(ConditionKind::Stopping, self.clauses.span, Sense::Lower, entailment),
            is_found,
        ))
    }

    /// The first of the cases that speak of a round which looks as if it holds.
    fn on_a_round(&mut self, termination: &Termination) -> Result<Vec<Obligation>> {
        let few_rounds = self.few_rounds(termination);
        let verdict = self.vcgen.decide_on_body(self.labelling, self.looping, &few_rounds)?;
        if verdict == Verdict::Valid {
            return Ok(vec![few_rounds]);
        }
        if let Some(small_losses) = self.small_losses(termination)? {
            return Ok(vec![small_losses]);
        }
        Ok(self
            .fading()?
            .unwrap_or_else(|| Vec::from_iter((verdict == Verdict::Open).then_some(few_rounds))))
    }

    /// The variant falls in every round. Each initial state then has a bound on the number of
    /// rounds, and past it the last term is 0.
    fn few_rounds(&self, termination: &Termination) -> Obligation {
        Obligation { kind: ConditionKind::FewRounds, pre: Expectation::ONE, ..termination.falls }
    }

    /// A round lowers I by at most some C on average, if rises are not counted, and the expected
    /// number of rounds is finite or C is 0. The sum W of all losses then has a finite mean. After
    /// any round I is at most its value at the exit plus W, so it is dominated, and Fatou's lemma
    /// applies.
    ///
    /// The paper bounds the mean size of the change. Its losses are at most that.
    fn small_losses(&mut self, termination: &Termination) -> Result<Option<Obligation>> {
        let invariant = self.oriented(self.invariant)?;
        let if_blocked = self.oriented(self.goal.blocked)?;
        let vcgen = &mut *self.vcgen;
        let (before, at_before) = vcgen.snapshot(self.clauses.before_round, invariant)?;
        let mut change_if_loss = |after| {
            let change = vcgen.store.sub(after, before)?;
            vcgen.store.min(change, Expectation::ZERO)
        };
        let goal = Goal { blocked: change_if_loss(if_blocked)?, ..MEAN };
        let obligation = Obligation {
            given: self.running,
            post: change_if_loss(invariant)?,
            on_entry: Some(at_before),
            ..Obligation::certain(ConditionKind::SmallLosses, self.clauses.span, goal)
        };
        let label = self.looping.round(vcgen, self.labelling, obligation.post, goal)?;
        let label = vcgen.entailment(&obligation, label)?.right;
        let label = vcgen.store.collapse(&label)?;

        let never_loses = Entailment::new(Expectation::ZERO, label).given(self.running);
        if vcgen.store.decide(&never_loses)? == Verdict::Valid {
            return Ok(Some(Obligation { pre: Expectation::ZERO, ..obligation }));
        }
        let (least, is_found) = self.least_while_running(label)?;
        let has_finite_mean = !matches!(termination.duration, Duration::Unknown);
        Ok((is_found && has_finite_mean).then_some(Obligation { pre: least, ..obligation }))
    }

    /// Let W be 1 more than the positive part of I while the loop runs, and 0 after it. Some number
    /// of rounds shrinks the mean of W by a fixed share. It then tends to 0, and it bounds the last
    /// term. This case is not in the paper.
    fn fading(&mut self) -> Result<Option<Vec<Obligation>>> {
        let (invariant, running) = (self.oriented(self.invariant)?, self.running);
        let store = &mut self.vcgen.store;
        let weight = store.max(invariant, Expectation::ZERO)?;
        let weight = store.add(weight, Expectation::ONE)?;
        let weight = store.mul(running, weight)?;
        // As lower bounds on -W, the obligations point the same way as those of termination.
        let share = store.constant(Number::fraction(-15, 16));
        let (mut post, shrunk) = (store.neg(weight)?, store.mul(share, weight)?);
        let mut obligations = Vec::new();
        for _ in 0..self.vcgen.store.tuning().fading_rounds {
            let round = Obligation {
                given: running,
                pre: shrunk,
                post,
                ..Obligation::certain(ConditionKind::Fading, self.clauses.span, MEAN)
            };
            if self.vcgen.decide_on_body(self.labelling, self.looping, &round)? == Verdict::Valid {
                obligations.push(round);
                return Ok(Some(obligations));
            }
            let before = self.looping.round(self.vcgen, self.labelling, post, MEAN)?;
            let before = self.vcgen.store.collapse(&before)?;
            post = self.vcgen.store.mul(running, before)?;
            obligations.push(Obligation { pre: post, ..round });
        }
        Ok(None)
    }

    /// `value` for a lower bound, and its negation for an upper one.
    fn oriented(&mut self, value: Expectation) -> Result<Expectation> {
        Ok(match self.goal.sense {
            Sense::Lower => value,
            Sense::Upper => self.vcgen.store.neg(value)?,
        })
    }

    /// A lower bound on `value` over the running states that mentions nothing which the loop
    /// assigns, and whether it is finite everywhere. If not, it mentions `huge`, and so bounds
    /// nothing.
    fn least_while_running(&mut self, value: Expectation) -> Result<(Expectation, bool)> {
        let assigned = self.looping.assigned(self.vcgen, &self.labelling.portion);
        let (huge, store) = (self.vcgen.ghosts.huge, &mut self.vcgen.store);
        let least = match store.bounds(value) {
            (Some(low), _) => store.constant(low),
            (None, _) => store.infimum(value, self.running, &assigned, huge)?.value,
        };
        debug_assert!(!assigned.iter().any(|&var| store.mentions(least, var)));
        Ok((least, !store.mentions(least, huge)))
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    fn check(claim: &str, looping: &str, failures: &[&str]) {
        check_failures(&format!("var x, y: nat; var go: bool; {claim}; {looping}"), failures);
    }

    const FAIR_WALK: &str =
        "variant x by 1 with probability 1/2 { { x := x - 1 } [1/2] { x := x + 1 } }";

    #[test]
    fn an_invariant_that_is_bounded_while_the_loop_runs_needs_no_more() {
        check("pre y; post y", &format!("while (x > 0) invariant y {FAIR_WALK}"), &[]);
        check("bound upper; pre x; post x", &format!("while (x > 0) invariant x {FAIR_WALK}"), &[]);
    }

    #[test]
    fn small_losses_need_a_finite_mean_number_of_rounds() {
        check("pre x; post x", &format!("while (x > 0) invariant x {FAIR_WALK}"), &["stopping"]);
        check(
            "bound upper; pre -x; post -x",
            &format!("while (x > 0) invariant -x {FAIR_WALK}"),
            &["stopping"],
        );
        let geometric =
            "variant [go] in 0..1 with probability 1/2 { y := y + 1; go ~ bernoulli(1/2) }";
        check("pre y; post y", &format!("while (go) invariant y + 2 * [go] {geometric}"), &[]);
    }

    #[test]
    fn an_invariant_that_never_loses_needs_only_termination() {
        let walk = FAIR_WALK.replacen("{ {", "{ y := y + x; {", 1);
        check("pre y; post y", &format!("while (x > 0) invariant y {walk}"), &[]);
    }

    #[test]
    fn an_invariant_may_grow_more_slowly_than_runs_leave() {
        let until_heads = |invariant: &str, step: &str| {
            format!(
                "go := true; while (go) invariant {invariant}
                 variant [go] in 0..1 with probability 1/2 {{ {step} }}"
            )
        };
        let sum =
            until_heads("y + [go] * (2 * x + 4)", "x := x + 1; y := y + x; go ~ bernoulli(1/2)");
        check("pre y + 2 * x + 4; post y", &sum, &[]);
        let doubling = until_heads("[go] * y", "y := 2 * y; go ~ bernoulli(1/2)");
        check("pre y; post 2 * [go] * y", &doubling, &["stopping"]);
    }

    #[test]
    fn large_losses_need_a_bound_on_the_rounds() {
        let bet = "{ y := 0 } [1/2] { y := 2 * y }";
        let counted =
            format!("while (x > 0) invariant y variant x by 1 on average {{ {bet}; x := x - 1 }}");
        check("pre y; post y", &counted, &[]);
        let until_ruin = format!(
            "while (y > 0) invariant y variant [y > 0] in 0..1 with probability 1/2 {{ {bet} }}"
        );
        check("pre y; post y", &until_ruin, &["stopping"]);
    }
}
