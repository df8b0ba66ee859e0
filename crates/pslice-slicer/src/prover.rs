//! Answers entailments: from memory, then by the algebra, and by a solver last.

use std::time::Duration;

use pslice_expectation::{Entailment, Limits, State, Store, Verdict};
use pslice_smt::{Opinion, ProcessSolver};
use pslice_syntax::{Portion, Program, StatementId};
use pslice_vcgen::{Condition, ConditionKind, Generator, Labelling, Obligation, Result};
use rustc_hash::FxHashMap;

use crate::slicer::Backing;

/// The steps that the algebra gets for one question, before a solver is asked instead.
const ALGEBRA_STEPS: u64 = 500_000;
/// What a solver's answer counts as, in steps of the search's effort.
const QUERY_STEPS: usize = 10_000;
/// How long a solver gets for a condition, unless the run has a deadline.
const CONDITION_PATIENCE: Duration = Duration::from_secs(20);
/// How long it gets for a question that could only make a slice smaller.
const OPTIONAL_PATIENCE: Duration = Duration::from_secs(2);
/// After so many such questions have timed out, no more are sent.
const OPTIONAL_TIMEOUTS: u32 = 3;

pub(crate) struct Prover<'a> {
    pub generator: Generator<'a>,
    backing: &'a mut Backing,
    known: FxHashMap<Entailment, Opinion>,
    optional_timeouts: u32,
}

/// Whether a portion meets some obligations.
pub(crate) enum Check {
    Holds,
    Fails(Box<Condition>, State),
    Open,
}

impl AsMut<Store> for Prover<'_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.generator.store
    }
}

impl Drop for Prover<'_> {
    fn drop(&mut self) {
        self.backing.stats.steps += self.generator.store.steps();
    }
}

impl<'a> Prover<'a> {
    pub fn new(
        program: &'a Program,
        backing: &'a mut Backing,
        limits: Limits,
    ) -> Result<Prover<'a>> {
        Ok(Prover {
            generator: Generator::new(program, limits)?,
            backing,
            known: FxHashMap::default(),
            optional_timeouts: 0,
        })
    }

    pub fn program(&self) -> &'a Program {
        self.generator.program
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.generator.store
    }

    /// What the algebra can tell within reason.
    pub fn reckon(&mut self, entailment: &Entailment) -> Result<Verdict> {
        let store = self.store();
        // On tables the walk is linear, and no solver would do better.
        let steps = if entailment.parts().all(|part| store.is_table(part)) {
            u64::MAX
        } else {
            ALGEBRA_STEPS
        };
        Ok(Store::within(store, steps, |store| store.decide(entailment))?.unwrap_or(Verdict::Open))
    }

    /// Answers a question on which only the size of a slice depends.
    pub fn ask(&mut self, entailment: &Entailment) -> Result<Opinion> {
        if let Some(known) = self.known.get(entailment) {
            return Ok(known.clone());
        }
        let opinion = match self.reckon(entailment)? {
            Verdict::Valid => Opinion::Valid,
            Verdict::Invalid(state) => Opinion::Invalid(state),
            Verdict::Open if self.optional_timeouts >= OPTIONAL_TIMEOUTS => {
                Opinion::Unknown(String::new())
            }
            Verdict::Open => {
                let started = std::time::Instant::now();
                let opinion = self.consult(entailment, OPTIONAL_PATIENCE)?;
                self.optional_timeouts += u32::from(started.elapsed() >= OPTIONAL_PATIENCE);
                self.store().limits_mut().check()?;
                opinion
            }
        };
        self.generator.store.reserve(self.known.len() * 512)?;
        self.known.insert(entailment.clone(), opinion.clone());
        Ok(opinion)
    }

    /// The last word on a condition, given the algebra's `verdict`.
    pub fn settle(&mut self, entailment: &Entailment, verdict: Verdict) -> Result<Opinion> {
        let has_deadline = self.store().limits_mut().deadline.is_some();
        let patience = if has_deadline { Duration::MAX } else { CONDITION_PATIENCE };
        let is_named = self.backing.is_named;
        match verdict {
            Verdict::Valid if !is_named => Ok(Opinion::Valid),
            // A confirmed counterexample stands, whatever a solver says.
            Verdict::Invalid(state) => {
                if is_named
                    && self.consult(entailment, patience.min(OPTIONAL_PATIENCE))
                        == Ok(Opinion::Valid)
                {
                    tracing::warn!("the solver accepts a condition that exact evaluation refutes");
                }
                Ok(Opinion::Invalid(state))
            }
            Verdict::Valid => self.consult(entailment, patience),
            Verdict::Open => {
                let opinion = self.consult(entailment, patience)?;
                let store = self.store();
                let is_finite = store
                    .variables_of(entailment.parts())
                    .iter()
                    .all(|&var| store.domain(var).count().is_some());
                if !matches!(opinion, Opinion::Unknown(_))
                    || is_named
                    || !is_finite
                    || store.limits_mut().check().is_err()
                {
                    return Ok(opinion);
                }
                Ok(
                    match Store::within(store, 200 * ALGEBRA_STEPS, |store| {
                        store.decide(entailment)
                    })? {
                        Some(Verdict::Valid) => Opinion::Valid,
                        Some(Verdict::Invalid(state)) => Opinion::Invalid(state),
                        _ => opinion,
                    },
                )
            }
        }
    }

    fn consult(&mut self, entailment: &Entailment, patience: Duration) -> Result<Opinion> {
        let store = &mut self.generator.store;
        let Some(solver) = self.backing.solver() else {
            let advice = ProcessSolver::HOW_TO_INSTALL;
            return Ok(Opinion::Unknown(format!(
                "it needs an SMT solver, and none was found; {advice}"
            )));
        };
        store.spend(QUERY_STEPS)?;
        let opinion = pslice_smt::prove(solver, store, entailment, patience)?;
        self.backing.stats.solver_queries += 1;
        Ok(opinion)
    }

    /// Whether `portion` of `block` meets `obligations`.
    pub fn check(
        &mut self,
        portion: &Portion,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Check> {
        let mut labelling = self.generator.forgetful(portion.clone(), obligations);
        let check = self.check_labelled(&mut labelling, block, obligations)?;
        if labelling.has_forgotten() && !matches!(check, Check::Holds) {
            return self.check_labelled(&mut Labelling::new(portion.clone()), block, obligations);
        }
        Ok(check)
    }

    pub fn check_labelled(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Check> {
        let conditions = match self.generator.conditions(labelling, block, obligations) {
            Err(pslice_vcgen::Obstacle::Unsolvable(..)) => return Ok(Check::Open),
            conditions => conditions?,
        };
        let mut check = Check::Holds;
        for condition in conditions {
            match self.ask(&condition.entailment)? {
                Opinion::Valid => {}
                Opinion::Invalid(state) if is_conclusive(&condition, labelling) => {
                    return Ok(Check::Fails(condition.into(), state));
                }
                _ => check = Check::Open,
            }
        }
        Ok(check)
    }
}

/// Whether a failure of `condition` is the program's, and not a weakness of something computed for it.
pub(crate) fn is_conclusive(condition: &Condition, labelling: &Labelling) -> bool {
    use ConditionKind::*;
    match condition.kind {
        Solution | Progress => false,
        Termination | VariantFalls | VariantAverage => !labelling.is_approximate(),
        _ => true,
    }
}
