//! Verification conditions, and how they are collected (Figure 3 and Definition 5.1).

use pslice_expectation::{Entailment, Expectation, Mixture};
use pslice_syntax::{Span, StatementId, deeper};

use crate::{Generator, Goal, Labelling, Obligation, Result, Sense};

/// What a condition is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ConditionKind {
    /// `post` lies in [0, 1].
    PostRange,
    /// `pre` entails the program's pre-expectation.
    Pre,
    /// The observations can pass wherever `pre` promises anything.
    NonVacuity,
    /// An invariant lies in [0, 1].
    InvariantRange,
    /// A round of the loop preserves its invariant.
    Invariant,
    /// On exit, the invariant entails what follows the loop.
    Exit,
    /// Nothing is promised where a loop's guard goes wrong.
    Guard,
    /// A round of the loop stays in `terminates from`.
    Termination,
    /// The variant falls with the stated probability.
    VariantFalls,
    /// The variant lies within its bounds.
    VariantBounds,
    /// The variant's probability lies in (0, 1].
    VariantProbability,
    /// The variant's step is positive.
    VariantStep,
    /// Neither step nor probability grows with the variant.
    VariantAntitone,
    /// The variant does not rise on average.
    VariantAverage,
    /// The computed value of a loop with no annotation is an invariant that entails what follows.
    Solution,
    /// A loop with no annotation comes closer to its exit wherever its value promises anything.
    Progress,
}

impl ConditionKind {
    /// A short name that stays the same in every release.
    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    /// What the condition asks, as a sentence.
    pub fn asks(self) -> &'static str {
        self.words()[1]
    }

    /// What it means when the condition fails.
    pub fn complaint(self) -> &'static str {
        self.words()[2]
    }

    fn words(self) -> [&'static str; 3] {
        use ConditionKind::*;
        match self {
            PostRange => {
                ["post-range", "`post` lies between 0 and 1", "`post` is not between 0 and 1"]
            }
            Pre => [
                "pre",
                "`pre` entails the expectation at the start",
                "the program does not give what `pre` promises",
            ],
            NonVacuity => [
                "non-vacuity",
                "the observations can all pass",
                "the evidence has probability zero",
            ],
            InvariantRange => [
                "invariant-range",
                "the invariant lies between 0 and 1",
                "the invariant is not between 0 and 1",
            ],
            Invariant => [
                "invariant",
                "a round of the loop preserves the invariant",
                "the invariant is not preserved",
            ],
            Exit => [
                "exit",
                "on exit, the invariant is met by what follows",
                "the invariant promises too much on exit",
            ],
            Guard => [
                "guard",
                "nothing is promised where the guard goes wrong",
                "the guard goes wrong where the annotation promises something",
            ],
            Termination => [
                "termination",
                "a round ends, does not go wrong and stays in `terminates from`",
                "a round may go wrong, hang or leave `terminates from`",
            ],
            VariantFalls => [
                "variant-falls",
                "the variant falls with the stated probability",
                "the variant does not fall often enough",
            ],
            VariantBounds => [
                "variant-bounds",
                "the variant stays within its bounds",
                "the variant is out of bounds",
            ],
            VariantProbability => [
                "variant-probability",
                "the variant's probability is above 0 and at most 1",
                "the variant's probability is not in (0, 1]",
            ],
            VariantStep => [
                "variant-step",
                "the variant's step is positive",
                "the variant's step is not positive",
            ],
            VariantAntitone => [
                "variant-antitone",
                "this does not grow with the variant",
                "this grows with the variant",
            ],
            VariantAverage => [
                "variant-average",
                "the variant does not rise on average",
                "the variant rises on average",
            ],
            Solution => [
                "solution",
                "the loop's computed value is an invariant",
                "the loop's computed value could not be confirmed",
            ],
            Progress => [
                "progress",
                "the loop comes closer to its exit with positive probability",
                "the loop's progress could not be confirmed",
            ],
        }
    }
}

/// An entailment that must hold for the program to be verified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// What it is about.
    pub kind: ConditionKind,
    /// The clause or statement that it comes from.
    pub span: Span,
    /// Which side of the entailment is the promise.
    pub sense: Sense,
    /// The claim itself.
    pub entailment: Entailment,
    /// For a range condition, the quantity that must lie in the range.
    pub quantity: Option<Expectation>,
}

impl Condition {
    pub(crate) fn new(
        kind: ConditionKind,
        span: Span,
        sense: Sense,
        entailment: Entailment,
    ) -> Condition {
        Condition { kind, span, sense, entailment, quantity: None }
    }

    /// That `in_range` holds of `quantity` wherever `given` does.
    pub(crate) fn range(
        kind: ConditionKind,
        span: Span,
        [given, quantity, in_range]: [Expectation; 3],
    ) -> Condition {
        Condition {
            quantity: Some(quantity),
            ..Condition::new(kind, span, Sense::Lower, Entailment::always(in_range).given(given))
        }
    }
}

impl Generator<'_> {
    /// That `obligation` is met, if `label` stands at the start of its block.
    pub fn entailment(&mut self, obligation: &Obligation, label: Mixture) -> Result<Entailment> {
        let mut label = self.comparable(label, obligation.goal)?;
        if let Some(substitution) = obligation.on_entry {
            let diagram = self.store.collapse(&label)?;
            label = self.store.substitute(diagram, substitution)?.into();
        }
        Ok(obligation.goal.sense.entailment(obligation.pre, label).given(obligation.given))
    }

    /// The same as a condition.
    pub fn condition(&mut self, obligation: &Obligation, label: Mixture) -> Result<Condition> {
        Ok(Condition::new(
            obligation.kind,
            obligation.span,
            obligation.goal.sense,
            self.entailment(obligation, label)?,
        ))
    }

    /// The conditions under which `block` meets `obligations`: one for each, then those of its loops.
    pub fn conditions(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for obligation in obligations {
            let label = self.first_label(labelling, block, obligation.post, obligation.goal)?;
            conditions.push(self.condition(obligation, label)?);
        }
        let posts: Vec<_> =
            obligations.iter().map(|obligation| (obligation.goal, obligation.post)).collect();
        conditions.extend(self.conditions_within(labelling, block, posts)?);
        Ok(conditions)
    }

    /// The conditions of the loops in `block`, which is followed by the labels `posts`.
    pub fn conditions_within(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        mut posts: Vec<(Goal, Expectation)>,
    ) -> Result<Vec<Condition>> {
        let kept = labelling.portion.of(block);
        let first_loop =
            kept.iter().position(|id| self.compiled[id.index()].loops).unwrap_or(kept.len());
        let mut groups = Vec::new();
        for &statement in kept[first_loop..].iter().rev() {
            let blocks = &self.program[statement].blocks;
            if self.program[statement].is_loop() {
                let demands = self.loop_demands(labelling, statement, &posts)?;
                let mut group =
                    deeper(|| self.conditions(labelling, &blocks[0].statements, &demands.on_body))?;
                group.splice(demands.on_body.len()..demands.on_body.len(), demands.on_exit);
                groups.push([demands.on_annotation, group].concat());
            } else if self.compiled[statement.index()].loops {
                for arm in blocks.iter().rev() {
                    groups.push(deeper(|| {
                        self.conditions_within(labelling, &arm.statements, posts.clone())
                    })?);
                }
            }
            for (goal, post) in &mut posts {
                let label = self.wpre(labelling, statement, *post, *goal)?;
                *post = self.settle(&label, *goal)?;
            }
        }
        Ok(groups.into_iter().rev().flatten().collect())
    }
}
