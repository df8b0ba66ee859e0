//! What a loop gives, and what it demands in return. Each proof rule has a file of its own.

mod average;
mod bounded;
mod found;
pub(crate) mod integrable;
mod invariant;
mod passing;
mod region;
mod stopping;
mod summary;
mod termination;
mod tossed;
mod unbounded;
pub(crate) mod unroll;

use pslice_expectation::{Entailment, Expectation, Mixture, Store, Var, Verdict};
use pslice_syntax::{Annotation, Portion, Span, StatementId};

pub use self::found::{Found, FoundVariant, Guard};
pub(crate) use self::invariant::guard_condition;
pub(crate) use self::termination::TERMINATION;
use self::termination::{Descent, Duration, MEAN, Rate, Termination};
use self::tossed::Toss;
use crate::action::Action;
use crate::translate::Term;
use crate::{Condition, Generator, Goal, Labelling, LoopRule, Obligation, Result, solve};

pub(crate) struct Loop {
    pub id: StatementId,
    /// Where the guard does not go wrong.
    pub safe: Expectation,
    /// Where the guard is safe and true.
    pub enters: Expectation,
    /// Where the guard is safe and false.
    pub exits: Expectation,
    pub proof: Option<Proof>,
}

/// A loop's annotation, translated.
pub(crate) struct Proof {
    invariant: Expectation,
    /// Where the invariant is written.
    span: Span,
    /// The states in which runs reach the head.
    region: Expectation,
    /// Where the region is written, or else the invariant.
    region_span: Span,
    /// The states of the region from which the loop is claimed to end.
    terminates_from: Expectation,
    termination: Option<Termination>,
}

/// What must hold for a loop's label to be right.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Demands {
    /// Conditions that no slice changes.
    pub on_annotation: Vec<Condition>,
    /// The local specification of the body.
    pub on_body: Vec<Obligation>,
    /// Conditions on the labels that follow the loop.
    pub on_exit: Vec<Condition>,
}

impl Demands {
    /// Adds those of `more` that are new.
    pub(crate) fn add(&mut self, more: Demands) {
        fn merge<T: PartialEq>(all: &mut Vec<T>, more: Vec<T>) {
            for item in more {
                if !all.contains(&item) {
                    all.push(item);
                }
            }
        }
        merge(&mut self.on_annotation, more.on_annotation);
        merge(&mut self.on_body, more.on_body);
        merge(&mut self.on_exit, more.on_exit);
    }
}

impl Loop {
    pub fn compile(
        generator: &mut Generator,
        id: StatementId,
        guard: Term,
        annotation: Option<&Annotation>,
    ) -> Result<Loop> {
        let enters = generator.store.mul(guard.safe, guard.value)?;
        let exits = generator.store.sub(guard.safe, enters)?;
        let mut looping = Loop { id, safe: guard.safe, enters, exits, proof: None };
        let Some(annotation) = annotation else { return Ok(looping) };
        let mut states = |written: Option<_>| {
            written.map_or(Ok(Expectation::ONE), |states| generator.value(states))
        };
        let (region, terminates_from) =
            (states(annotation.region)?, states(annotation.terminates_from)?);
        let terminates_from = generator.store.mul(region, terminates_from)?;
        let termination = Termination::of(generator, &looping, annotation, terminates_from)?;
        // A variant may be missing inside a loop with no annotation, and that may yet be given one.
        let terminates_from =
            if termination.is_some() { terminates_from } else { Expectation::ZERO };
        let program = generator.program;
        looping.proof = Some(Proof {
            invariant: generator.value(annotation.invariant)?,
            span: program[annotation.invariant].span,
            region,
            region_span: program[annotation.region.unwrap_or(annotation.invariant)].span,
            terminates_from,
            termination,
        });
        Ok(looping)
    }

    /// The variables that `portion` of the loop assigns, and the coins of its guard.
    pub fn assigned(&self, generator: &Generator, portion: &Portion) -> Vec<Var> {
        let kept = generator.program.within(self.id).filter(|&id| portion.keeps(id));
        [generator.assigned_by(kept), generator.drawn_by(self.id)].concat()
    }

    /// The label before the body, if `at_head` stands at the head that it leads back to.
    pub fn round(
        &self,
        generator: &mut Generator,
        labelling: &mut Labelling,
        at_head: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let post = generator.before_toss(self.id, at_head, goal)?;
        generator.wpre_block(labelling, self.body(generator), post, goal)
    }

    /// Where its `where` is written, if it has one that rules anything out.
    pub fn region_span(&self) -> Option<Span> {
        let proof = self.proof.as_ref()?;
        (proof.region != Expectation::ONE).then_some(proof.region_span)
    }

    pub fn body<'p>(&self, generator: &Generator<'p>) -> &'p [StatementId] {
        &generator.program[self.id].blocks[0].statements
    }
}

/// The label at the head of a loop that is followed by `post`.
pub(crate) fn label(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Expectation> {
    use LoopRule::*;
    match (goal.rule, &looping.proof) {
        (Partial | Total, Some(proof)) => invariant::label(generator, proof, goal),
        (Summary, Some(proof)) => summary::label(generator, labelling, looping, proof, post, goal),
        (Region, Some(proof)) => region::label(generator, labelling, looping, proof, post),
        (Passing, Some(proof)) => {
            Ok(passing::analyse(generator, labelling, looping, proof, post, goal)?.label)
        }
        (Partial | Total | Summary | Region | Passing, None) | (Solve { .. }, _) => {
            solve::label(generator, labelling, looping, post, goal)
        }
        (Certified(place) | Progress(place), _) => {
            Ok(labelling.solutions.certificate(place).claim(looping.id, goal).on_arrival)
        }
        (Unroll(rounds), _) => {
            unroll::label(generator, labelling, looping, rounds, goal.sense.best(), post, goal)
        }
    }
}

/// What makes [`label`] right, beyond the loop's termination and [`tailored_demands`].
fn demands(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    use LoopRule::*;
    match (goal.rule, &looping.proof) {
        // What it asks of the body depends on `post`, so it is among the tailored demands.
        (Partial | Total, Some(_)) if looping.is_tossed(generator) => Ok(Demands::default()),
        (Partial | Total, Some(proof)) => invariant::demands(generator, looping, proof, post, goal),
        (Region, Some(proof)) => region::demands(generator, looping, proof, goal),
        (Partial | Total | Summary | Region | Passing, None) | (Solve { .. }, _) => {
            solve::demands(generator, labelling, looping, post, goal)
        }
        (Certified(place) | Progress(place), _) => {
            labelling.solutions.certificate(place).demands(generator, looping, post, goal)
        }
        (Summary | Passing, Some(_)) | (Unroll(_), _) => Ok(Demands::default()),
    }
}

/// The demands that are chosen to suit the portion of the body, or what follows the loop. Another
/// portion may get others.
fn tailored_demands(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    let Some(proof) = &looping.proof else { return Ok(Demands::default()) };
    let (mut demands, mut at_head) = (Demands::default(), proof.invariant);
    if matches!(goal.rule, LoopRule::Partial | LoopRule::Total) && looping.is_tossed(generator) {
        demands = invariant::demands(generator, looping, proof, post, goal)?;
        at_head = Toss::of(generator, looping, proof.invariant, post, goal)?.at_head;
    }
    if goal.rule == LoopRule::Total && goal.is_signed {
        demands.add(stopping::demands(generator, labelling, looping, proof, at_head, goal)?);
    } else if goal.rule == LoopRule::Passing {
        demands.on_body =
            passing::analyse(generator, labelling, looping, proof, post, goal)?.on_body;
    }
    Ok(demands)
}

impl Generator<'_> {
    /// What the loop `id` demands when it is followed by the labels `posts`.
    pub fn loop_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        let mut all = self.common_demands(labelling, id, posts)?;
        if let Action::Loop(looping) = self.action(id).clone() {
            for &(goal, post) in posts {
                let tailored = tailored_demands(self, labelling, &looping, post, goal)?;
                all.add(self.completed(id, tailored)?);
            }
        }
        Ok(all)
    }

    /// Those of [`Generator::loop_demands`] that an annotated loop makes of every portion of its
    /// body.
    #[doc(hidden)]
    pub fn common_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        let mut all = Demands::default();
        let Action::Loop(looping) = self.action(id).clone() else { return Ok(all) };
        let must_end = |goal: Goal| matches!(goal.rule, LoopRule::Total | LoopRule::Summary);
        if let Some(Proof { termination: Some(termination), .. }) = &looping.proof
            && posts.iter().any(|&(goal, _)| must_end(goal))
        {
            all.add(termination.demands.clone());
        }
        for &(goal, post) in posts {
            all.add(demands(self, labelling, &looping, post, goal)?);
        }
        self.completed(id, all)
    }

    /// Those of [`Generator::loop_demands`] that an annotated loop whose guard tosses makes of its
    /// body and of `post` together. Any other loop has none.
    #[doc(hidden)]
    pub fn tossed_demands(
        &mut self,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Demands> {
        let Action::Loop(looping) = self.action(id).clone() else { return Ok(Demands::default()) };
        match (goal.rule, &looping.proof) {
            (LoopRule::Partial | LoopRule::Total, Some(proof)) if looping.is_tossed(self) => {
                let demands = invariant::demands(self, &looping, proof, post, goal)?;
                self.completed(id, demands)
            }
            _ => Ok(Demands::default()),
        }
    }

    /// The same demands of the loop `id`, with the toss that ends a round, and made only of the
    /// values of the parameters that the claim covers.
    fn completed(&mut self, id: StatementId, mut demands: Demands) -> Result<Demands> {
        for obligation in &mut demands.on_body {
            obligation.post = self.before_toss(id, obligation.post, obligation.goal)?;
        }
        let conditions = demands.on_annotation.iter_mut().chain(&mut demands.on_exit);
        let on_body = demands.on_body.iter_mut().map(|obligation| &mut obligation.given);
        for given in conditions.map(|condition| &mut condition.entailment.given).chain(on_body) {
            *given = self.store.mul(self.facts(), *given)?;
        }
        Ok(demands)
    }

    /// What the algebra makes of an entailment about the states that runs may be in.
    fn decide_given_facts(&mut self, entailment: &Entailment) -> Result<Verdict> {
        let given = self.store.mul(self.facts(), entailment.given)?;
        let (entailment, steps) =
            (entailment.clone().given(given), self.store.tuning().algebra_steps);
        let decide = |generator: &mut Self| generator.store.decide(&entailment);
        Ok(Store::within(self, steps, decide)?.unwrap_or(Verdict::Open))
    }

    /// What the algebra makes of an obligation on a loop's body, leaving aside the loops inside it.
    fn decide_on_body(
        &mut self,
        labelling: &mut Labelling,
        looping: &Loop,
        obligation: &Obligation,
    ) -> Result<Verdict> {
        let label = looping.round(self, labelling, obligation.post, obligation.goal)?;
        let entailment = self.entailment(obligation, label)?;
        self.decide_given_facts(&entailment)
    }
}
