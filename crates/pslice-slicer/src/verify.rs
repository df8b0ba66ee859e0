//! Checks a program against its specification.

use std::time::Instant;

use pslice_expectation::{Entailment, Expectation, Limits, State, Verdict};
use pslice_number::Number;
use pslice_smt::Opinion;
use pslice_syntax::{InputError, Portion, Program};
use pslice_vcgen::{
    Condition, ConditionKind, Generator, Labelling, Obstacle, Result, Specification,
};

use crate::blame::describe_obstacle;
use crate::prover::{Prover, is_conclusive};
use crate::slicer::Backing;
use crate::{CheckedCondition, Slicer, Stats, Status, Verification};

impl Slicer {
    /// Checks `program` against its specification.
    pub fn verify(&mut self, program: &Program) -> std::result::Result<Verification, InputError> {
        Generator::admit(program)?;
        let (started, limits) = (Instant::now(), self.begin());
        let mut verification = verify(program, &mut self.backing, limits);
        verification.stats = Stats { elapsed: started.elapsed(), ..self.backing.stats };
        Ok(verification)
    }
}

pub(crate) fn verify(program: &Program, backing: &mut Backing, limits: Limits) -> Verification {
    let verified = Prover::new(program, backing, limits)
        .and_then(|mut prover| Ok(prover.verify()?.verification));
    verified.unwrap_or_else(|obstacle| {
        Verification::stopped(program, describe_obstacle(program, obstacle))
    })
}

/// A verdict, with what slicing goes on from.
pub(crate) struct Verified {
    pub verification: Verification,
    pub specification: Specification,
    /// The whole program's labels.
    pub labelling: Labelling,
}

impl Verification {
    fn new(program: &Program, status: Status) -> Verification {
        let (conditions, claim_holds, pre, pre_value, stats) = Default::default();
        Verification {
            status,
            conditions,
            diagnostics: program.warnings().to_vec(),
            claim_holds,
            pre,
            pre_value,
            stats,
        }
    }

    pub(crate) fn stopped(program: &Program, cause: pslice_syntax::Diagnostic) -> Verification {
        let mut verification = Verification::new(program, Status::Unknown);
        verification.diagnostics.push(cause);
        verification
    }
}

impl Prover<'_> {
    pub fn verify(&mut self) -> Result<Verified> {
        let _span = tracing::info_span!("verify").entered();
        let whole = Portion::whole(self.program());
        let mut exact = Labelling::new(whole.clone());
        let specification = self.generator.specification(&mut exact)?;
        // A computed `pre` has left the exact labels behind, so there is nothing to save by forgetting.
        let mut labelling = match self.program().pre() {
            Some(_) => self.generator.forgetful(whole.clone(), &specification.obligations),
            None => exact,
        };
        let mut reckoned = self.reckon_all(&mut labelling, &specification)?;
        if labelling.has_forgotten()
            && reckoned.iter().any(|(_, verdict)| *verdict != Verdict::Valid)
        {
            labelling = Labelling::new(whole);
            reckoned = self.reckon_all(&mut labelling, &specification)?;
        }

        let mut verification = Verification::new(self.program(), Status::Verified);
        for (condition, verdict) in reckoned {
            let _span = tracing::debug_span!("condition", kind = condition.kind.name()).entered();
            let opinion = match self.settle(&condition.entailment, verdict) {
                Ok(Opinion::Invalid(_)) if !is_conclusive(&condition, &labelling) => {
                    Opinion::Unknown(
                        "it rests on a bound that pslice computed, which may be too weak"
                            .to_owned(),
                    )
                }
                Ok(opinion) => opinion,
                Err(Obstacle::Interrupt(interrupt)) => Opinion::Unknown(interrupt.to_string()),
                Err(obstacle) => return Err(obstacle),
            };
            self.record(&condition, opinion, &mut verification);
        }
        verification.pre = self.store().abridged(&specification.pre.into());
        verification.pre_value = self.constant_value(specification.pre).unwrap_or_default();
        match verification.status {
            Status::Verified => {
                verification.claim_holds = Some(true);
                // A computed probability is verified however many runs go wrong, so it could mislead.
                if self.program().pre().is_none() && verification.pre_value.is_some() {
                    verification.diagnostics.extend(self.fault_warning(State::default()));
                }
            }
            Status::Refuted => self.judge_claim(&specification, &mut verification),
            Status::Unknown => {}
        }
        Ok(Verified { verification, specification, labelling })
    }

    /// Every condition, with what the algebra makes of it.
    fn reckon_all(
        &mut self,
        labelling: &mut Labelling,
        specification: &Specification,
    ) -> Result<Vec<(Condition, Verdict)>> {
        let conditions = self.generator.all_conditions(labelling, specification)?;
        conditions
            .into_iter()
            .map(|condition| self.reckon(&condition.entailment).map(|verdict| (condition, verdict)))
            .collect()
    }

    fn record(&mut self, condition: &Condition, opinion: Opinion, verification: &mut Verification) {
        let (source, span) = (self.program().source(), condition.span);
        let (status, counterexample) = match opinion {
            Opinion::Valid => (Status::Verified, None),
            Opinion::Invalid(state) => {
                let counterexample = self.counterexample(condition, &state, None);
                verification.status = Status::Refuted;
                verification.diagnostics.push(source.error(span, &counterexample.message));
                if condition.kind == ConditionKind::Pre {
                    verification.diagnostics.extend(self.fault_warning(state));
                }
                (Status::Refuted, Some(counterexample))
            }
            Opinion::Unknown(cause) => {
                if verification.status == Status::Verified {
                    verification.status = Status::Unknown;
                }
                // One broken solver is one complaint, however many conditions it leaves open.
                if !verification
                    .diagnostics
                    .iter()
                    .any(|earlier| earlier.message().ends_with(&cause))
                {
                    let message =
                        format!("could not decide whether {}: {cause}", condition.kind.asks());
                    verification.diagnostics.push(source.error(span, message).into_warning());
                }
                (Status::Unknown, None)
            }
        };
        let (kind, asks, location) =
            (condition.kind.name(), condition.kind.asks(), source.locate(span));
        verification.conditions.push(CheckedCondition {
            kind,
            asks,
            location,
            span,
            status,
            counterexample,
        });
    }

    /// The value of `expectation`, if the algebra can show that it is the same in every state.
    pub fn constant_value(&mut self, expectation: Expectation) -> Result<Option<Number>> {
        let Some(value) = self.store().evaluate(expectation, &State::default()) else {
            return Ok(None);
        };
        let constant = self.store().constant(value.clone());
        let is_constant = self.reckon(&Entailment::new(expectation, constant))? == Verdict::Valid
            && self.reckon(&Entailment::new(constant, expectation))? == Verdict::Valid;
        Ok(is_constant.then_some(value))
    }
}
