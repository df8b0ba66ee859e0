//! From where an annotated loop may be got through without being blocked.
//!
//! Each round may pass while the whole run is blocked with probability 1, so an invariant is no use
//! here. What is needed is a finite path to an exit from which the rest can pass, or else a loop
//! that cannot block at all.

use pslice_expectation::{Expectation, Verdict};

use super::{Clauses, Loop, summary};
use crate::rules::{Imprecision, Vcgen};
use crate::{ConditionKind, Goal, Labelling, Obligation, Result};

pub(super) struct Passing {
    /// States from which some run passes. There may be more.
    pub label: Expectation,
    /// What a portion of the body must meet for that to stay so.
    pub on_body: Vec<Obligation>,
}

/// `post` says from where the rest of the program can pass.
pub(super) fn analyse(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    clauses: &Clauses,
    post: Expectation,
    goal: Goal,
) -> Result<Passing> {
    labelling.note(Imprecision::Passing);
    let mut passing = Passing { label: vcgen.store.mul(looping.exits, post)?, on_body: Vec::new() };

    // A loop with no observation in it blocks nothing. If every exit passes, so does every run.
    if !vcgen.observes_within(looping.id, &labelling.portion) {
        let every_exit = summary::least_exit(vcgen, labelling, looping, clauses.region, post)?;
        let every_exit = vcgen.store.mul(clauses.region, every_exit)?;
        passing.add(vcgen, every_exit)?;
    }
    if passing.label != clauses.region {
        passing.along_the_variant(vcgen, labelling, looping, clauses, post, goal)?;
    }

    // A state from which one round may lead to a passing state is one too.
    for _ in 0..vcgen.store.tuning().passing_rounds {
        let round = looping.round(vcgen, labelling, passing.label, goal)?;
        let round = vcgen.diagram(&round, goal)?;
        let (after, before) = (passing.label, vcgen.store.mul(looping.enters, round)?);
        passing.add(vcgen, before)?;
        if passing.label == after {
            break;
        }
        let obligation = Obligation::certain(ConditionKind::Passing, clauses.span, goal);
        passing.on_body.push(Obligation { given: before, post: after, ..obligation });
    }
    Ok(passing)
}

impl Passing {
    fn add(&mut self, vcgen: &mut Vcgen, states: Expectation) -> Result<()> {
        let states = vcgen.store.positive(states)?;
        self.label = vcgen.store.max(self.label, states)?;
        Ok(())
    }

    /// Guesses that all states pass which have some passing exit, and tries to show it by
    /// induction: from each, an unblocked round may lead to another with a lower variant. The
    /// variant cannot fall for ever, so such a path reaches an exit.
    fn along_the_variant(
        &mut self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        looping: &Loop,
        clauses: &Clauses,
        post: Expectation,
        goal: Goal,
    ) -> Result<()> {
        let Some(termination) = &clauses.termination else { return Ok(()) };
        let states = clauses.terminates_from;
        let some_exit = summary::greatest_exit(vcgen, labelling, looping, states, post)?;
        let store = &mut vcgen.store;
        let (some_exit, stopped) = (store.positive(some_exit)?, store.mul(looping.exits, post)?);
        let guess = store.ite(looping.enters, some_exit, stopped)?;
        let guess = store.mul(states, guess)?;
        let step = Obligation {
            kind: ConditionKind::Passing,
            goal,
            given: store.mul(termination.falls.given, guess)?,
            pre: Expectation::ONE,
            post: store.mul(termination.falls.post, guess)?,
            ..termination.falls
        };
        // Under partial correctness nothing else asks for the variant's bounds, on which this
        // rests.
        let mut holds = vcgen.decide_on_body(labelling, looping, &step)? == Verdict::Valid;
        for condition in &termination.demands.on_annotation {
            holds = holds && vcgen.decide_given_facts(&condition.entailment)? == Verdict::Valid;
        }
        if holds {
            self.add(vcgen, guess)?;
            self.on_body.push(step);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    fn check(rest: &str, failures: &[&str]) {
        let header = "param n: nat; var i: nat; var b: bool; correctness partial; pre 1; post 1;";
        check_failures(&format!("{header} {rest}"), failures);
    }

    #[test]
    fn a_path_of_any_length_is_found_along_the_variant() {
        let head = "while (i < n) invariant 1 variant n - i in 0..n with probability 1";
        check(&format!("{head} {{ b ~ bernoulli(1/2); observe(b); i := i + 1 }}"), &[]);
        check(&format!("{head} {{ observe(i != 7); i := i + 1 }}"), &["non-vacuity"]);
    }

    #[test]
    fn passing_each_round_is_not_passing_the_loop() {
        let body = "{ b ~ bernoulli(1/2); observe(b); i := i + 1 }";
        check(&format!("while (true) invariant 1 {body}"), &["non-vacuity"]);
        let unbounded = "variant -i in 0..0 with probability 1";
        check(&format!("while (true) invariant 1 {unbounded} {body}"), &["non-vacuity"]);
    }

    #[test]
    fn a_run_that_hangs_is_not_blocked() {
        check("b ~ bernoulli(1/2); observe(b); while (b) invariant 1 { }", &[]);
    }
}
