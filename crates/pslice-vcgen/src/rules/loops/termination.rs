//! What all variant rules share: a round stays in `terminates from` (the paper's Section 5.3).

use pslice_expectation::Expectation;
use pslice_syntax::{Annotation, ExprId, Span, Variant};

use super::{Demands, Loop, average, bounded, guard_condition, unbounded};
use crate::rules::Vcgen;
use crate::{ConditionKind, Goal, LoopRule, Obligation, Result, Sense};

/// The goal under which a round is examined for the loop's termination. A blocked run has ended.
pub(crate) const TERMINATION: Goal =
    Goal { blocked: Expectation::ONE, ..Goal::new(Sense::Lower, LoopRule::Summary) };

/// The same for the mean of a value after a round. A blocked run has ended, and counts as 0.
pub(super) const MEAN: Goal = Goal { is_signed: true, blocked: Expectation::ZERO, ..TERMINATION };

/// What a variant rule is applied to.
pub(super) struct Descent {
    pub variant: Expectation,
    /// Where the variant is written.
    pub span: Span,
    /// The states from which the loop is claimed to end.
    pub terminates_from: Expectation,
    /// Those of them in which it goes round again.
    pub running: Expectation,
}

/// A step or a probability, which may depend on the variant's value.
#[derive(Clone, Copy)]
pub(super) enum Rate {
    Written(ExprId),
    /// One that was found, with the place that messages point at.
    Constant(Expectation, Span),
}

impl Rate {
    pub fn at(self, vcgen: &mut Vcgen, variant: Expectation) -> Result<Expectation> {
        match self {
            Rate::Written(expr) => Ok(vcgen.term(expr, variant)?.value),
            Rate::Constant(value, _) => Ok(value),
        }
    }

    pub fn span(self, vcgen: &Vcgen) -> Span {
        match self {
            Rate::Written(expr) => vcgen.program[expr].span,
            Rate::Constant(_, span) => span,
        }
    }
}

/// What a variant rule makes of it.
pub(super) struct Termination {
    /// What shows that the loop ends.
    pub demands: Demands,
    /// That a round takes a step down, of which no run can take infinitely many in a row. Other
    /// rules ask it with other probabilities.
    pub falls: Obligation,
    pub duration: Duration,
}

/// What is known of the number of rounds, once the demands are met.
#[derive(Clone, Copy)]
pub(super) enum Duration {
    /// It has a geometric tail, and so a finite mean, both fixed by these values.
    Geometric { low: Expectation, high: Expectation, chance: Expectation },
    /// Its mean is at most `variant / step`.
    OnAverage { variant: Expectation, step: Expectation },
    /// It is finite with probability 1, but its mean may be infinite.
    Unknown,
}

impl Termination {
    /// `None` if the annotation has no variant.
    pub fn of(
        vcgen: &mut Vcgen,
        looping: &Loop,
        annotation: &Annotation,
        terminates_from: Expectation,
    ) -> Result<Option<Termination>> {
        let running = vcgen.store.mul(looping.enters, terminates_from)?;
        let floor = match annotation.variant {
            Some((Variant::Bounded { low, .. }, _)) => {
                let low = vcgen.value(low)?;
                vcgen.store.sub(low, Expectation::ONE)?
            }
            Some((Variant::Unbounded { .. }, _)) | None => Expectation::ZERO,
        };
        let mut descent = |value, span| -> Result<Descent> {
            let variant = vcgen.value(value)?;
            let variant = looping.variant_at_head(vcgen, variant, floor)?;
            Ok(Descent { variant, span, terminates_from, running })
        };
        let termination = match (annotation.variant.clone(), annotation.average_variant) {
            (Some((Variant::Bounded { value, low, high, chance }, span)), _) => {
                let descent = descent(value, span)?;
                bounded::termination(vcgen, &descent, low..=high, chance)?
            }
            (Some((Variant::Unbounded { value, step, chance }, span)), _) => {
                let descent = descent(value, span)?;
                unbounded::termination(vcgen, &descent, Rate::Written(step), Rate::Written(chance))?
            }
            (None, Some(variant)) => {
                let descent = descent(variant.value, variant.span)?;
                average::termination(vcgen, &descent, Rate::Written(variant.step))?
            }
            (None, None) => return Ok(None),
        };

        let written = annotation.terminates_from.map(|states| vcgen.program[states].span);
        let span = written.unwrap_or(termination.falls.span);
        termination.staying_in(vcgen, looping, terminates_from, span).map(Some)
    }

    /// Adds the demands that every rule makes of `terminates_from`.
    pub fn staying_in(
        mut self,
        vcgen: &mut Vcgen,
        looping: &Loop,
        terminates_from: Expectation,
        span: Span,
    ) -> Result<Termination> {
        let stays = Obligation {
            given: vcgen.store.mul(looping.enters, terminates_from)?,
            post: terminates_from,
            ..Obligation::certain(ConditionKind::Termination, span, TERMINATION)
        };
        self.demands.on_body.insert(0, stays);
        let guard = guard_condition(vcgen, looping, span, TERMINATION, terminates_from)?;
        self.demands.on_annotation.splice(0..0, guard);
        Ok(self)
    }
}
