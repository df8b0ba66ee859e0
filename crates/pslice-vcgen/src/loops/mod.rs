//! What a loop gives, and what it demands in return. Each proof rule has a file of its own.

mod bounded;
mod invariant;
mod summary;
mod unbounded;

use pslice_expectation::Expectation;
use pslice_syntax::{Annotation, StatementId, Variant};

use crate::action::Action;
use crate::translate::Term;
use crate::{
    Condition, ConditionKind, Generator, Goal, Labelling, LoopRule, Obligation, Result, Sense,
};
use invariant::Invariant;

pub(crate) struct Loop {
    /// Where the guard is safe and true.
    pub enters: Expectation,
    /// Where the guard is safe and false.
    pub exits: Expectation,
    invariant: Option<Invariant>,
    /// What shows that the loop ends from the invariant's `terminates_from`.
    termination: Demands,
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
    fn add(&mut self, more: Demands) {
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

impl Generator<'_> {
    pub(crate) fn compile_loop(
        &mut self,
        guard: Term,
        annotation: Option<&Annotation>,
    ) -> Result<Loop> {
        let enters = self.store.mul(guard.safe, guard.value)?;
        let exits = self.store.sub(guard.safe, enters)?;
        let mut looping = Loop { enters, exits, invariant: None, termination: Demands::default() };
        let Some(annotation) = annotation else { return Ok(looping) };
        let terminates_from =
            annotation.terminates_from.map_or(Ok(Expectation::ONE), |states| self.value(states))?;
        let (value, span) =
            (self.value(annotation.invariant)?, self.program[annotation.invariant].span);
        looping.invariant = Some(Invariant { value, span, terminates_from });

        let Some((variant, variant_span)) = &annotation.variant else { return Ok(looping) };
        let span =
            annotation.terminates_from.map_or(*variant_span, |states| self.program[states].span);
        let running = self.store.mul(enters, terminates_from)?;
        let goal = Goal::new(Sense::Lower, LoopRule::Summary);
        let demands = &mut looping.termination;
        demands.on_body.push(Obligation::new(
            ConditionKind::Termination,
            span,
            goal,
            [running, Expectation::ONE, terminates_from],
        ));
        demands.on_annotation.extend(self.guard_condition(
            guard.safe,
            span,
            Sense::Lower,
            terminates_from,
        )?);
        demands.add(match *variant {
            Variant::Bounded { value, low, high, chance } => {
                self.bounded_variant([value, low, high, chance], running, goal, *variant_span)?
            }
            Variant::Unbounded { value, step, chance } => self.unbounded_variant(
                [value, step, chance],
                [running, terminates_from],
                goal,
                *variant_span,
            )?,
        });
        Ok(looping)
    }

    pub(crate) fn wpre_loop(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        looping: &Loop,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        match (goal.rule, &looping.invariant) {
            (LoopRule::Partial, Some(invariant)) => Ok(invariant.value),
            (LoopRule::Total, Some(invariant)) => Ok(self.store.ite(
                invariant.terminates_from,
                invariant.value,
                goal.sense.worst(),
            )?),
            (LoopRule::Summary, Some(invariant)) => {
                self.summary(labelling, id, looping, invariant.terminates_from, post)
            }
            (LoopRule::Unroll(rounds), _) => {
                self.unroll(labelling, id, looping, rounds, post, goal)
            }
            (LoopRule::Certified(certificate), _) => {
                Ok(labelling.certificates[certificate].label(id, goal))
            }
            _ => {
                let certificate = self.solve(labelling, id, post, goal)?;
                Ok(labelling.certificates[certificate].value(id))
            }
        }
    }

    /// What the loop `id` demands when it is followed by the labels `posts`.
    pub fn loop_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        let mut demands = Demands::default();
        let Action::Loop(looping) = self.compiled[id.index()].action.clone() else {
            return Ok(demands);
        };
        if posts.iter().any(|(goal, _)| matches!(goal.rule, LoopRule::Total | LoopRule::Summary)) {
            demands.add(looping.termination.clone());
        }
        for &(goal, post) in posts {
            demands.add(match (goal.rule, &looping.invariant) {
                (LoopRule::Total | LoopRule::Partial, Some(invariant)) => {
                    self.invariant_demands(id, &looping, invariant, post, goal.sense)?
                }
                (LoopRule::Summary, Some(_)) | (LoopRule::Unroll(_), _) => continue,
                (LoopRule::Certified(certificate), _) => self.inner_demands(
                    &labelling.certificates[certificate],
                    id,
                    &looping,
                    post,
                    goal,
                )?,
                _ => {
                    let certificate = self.solve(labelling, id, post, goal)?;
                    self.solution_demands(
                        &mut labelling.certificates[certificate],
                        certificate,
                        id,
                        &looping,
                        post,
                        goal,
                    )?
                }
            });
        }
        Ok(demands)
    }

    /// The value after `rounds` rounds, if all that still runs then turned out as well as it could.
    fn unroll(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        looping: &Loop,
        rounds: u32,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        let stopped = self.store.ite(looping.exits, post, goal.sense.worst())?;
        let mut label = self.store.ite(looping.enters, goal.sense.best(), stopped)?;
        for _ in 0..rounds {
            let round =
                self.wpre_block(labelling, &self.program[id].blocks[0].statements, label, goal)?;
            let round = self.settle(&round, goal)?;
            label = self.store.ite(looping.enters, round, stopped)?;
        }
        Ok(label)
    }
}
