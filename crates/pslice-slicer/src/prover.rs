//! Answers entailments: from memory, then by the algebra, and by a solver last.

use std::time::Duration;

use pslice_expectation::{Entailment, Expectation, Limits, State, Store, Var, Verdict, footprint};
use pslice_number::Number;
use pslice_smt::{Opinion, ProcessSolver};
use pslice_syntax::{InputError, Portion, Program, StatementId};
use pslice_vcgen::{
    Condition, ConditionKind, Generator, Labelling, Obligation, Obstacle, Result, Treatment,
};
use rustc_hash::FxHashMap;

use crate::slicer::Backing;
use crate::unannotated::Depth;

/// How long a solver gets for a condition, unless the run has a deadline.
const CONDITION_PATIENCE: Duration = Duration::from_secs(20);
/// How long it gets for a question that could only make a slice smaller.
const OPTIONAL_PATIENCE: Duration = Duration::from_secs(2);
/// After so many such questions have timed out, no more are sent.
const OPTIONAL_TIMEOUTS: u32 = 3;

/// A program's generator, with the means to decide what it generates.
pub(crate) struct Prover<'a> {
    pub generator: Generator<'a>,
    /// How far the search for a loop's proof may go.
    pub depth: Depth,
    backing: &'a mut Backing,
    known: FxHashMap<Entailment, Opinion>,
    optional_timeouts: u32,
}

/// Why a call has no result.
pub(crate) enum Stop {
    Refused(InputError),
    Obstacle(Obstacle),
}

impl From<Obstacle> for Stop {
    fn from(obstacle: Obstacle) -> Stop {
        Stop::Obstacle(obstacle)
    }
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
    /// Translates a program, and settles which kind of claim it makes.
    pub fn new(
        program: &'a Program,
        backing: &'a mut Backing,
        limits: Limits,
    ) -> std::result::Result<Prover<'a>, Stop> {
        Generator::admit(program).map_err(Stop::Refused)?;
        let generator = Generator::new(program, limits)?;
        let mut prover = Prover {
            generator,
            depth: Depth::FULL,
            backing,
            known: FxHashMap::default(),
            optional_timeouts: 0,
        };
        if let Some(requires) = program.requires() {
            let is_never_met = Entailment::new(prover.generator.requires(), Expectation::ZERO);
            if prover.ask(&is_never_met)? == Opinion::Valid {
                let error = program
                    .source()
                    .error(program[requires].span, "no initial state meets `requires`");
                return Err(Stop::Refused(
                    error.help("a claim about no state says nothing").into(),
                ));
            }
        }
        // The generator has asked only the algebra. A solver may yet see `post` leave its range.
        loop {
            let in_range = prover.generator.post_range()?.entailment;
            let Opinion::Invalid(_) = prover.ask(&in_range)? else { break };
            prover.generator.widen_range();
        }
        match prover.generator.refusal() {
            Some(error) => Err(Stop::Refused(error.into())),
            None => Ok(prover),
        }
    }

    pub fn program(&self) -> &'a Program {
        self.generator.program
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.generator.store
    }

    /// The steps in so many units of effort.
    pub fn steps_for(&self, effort: u32) -> u64 {
        let (tuning, statements) =
            (self.generator.store.tuning(), self.program().statements().len());
        let unit = tuning.effort_steps + tuning.effort_steps_per_statement * statements as u64;
        unit.saturating_mul(effort.into())
    }

    pub fn parts(&mut self) -> (&mut Generator<'a>, &mut Backing) {
        (&mut self.generator, self.backing)
    }

    /// Tells the user what the search for a loop's proof is doing, unless it is one for a portion.
    pub fn report(&mut self, activity: &str) {
        if let Some(listener) =
            self.backing.on_search.as_mut().filter(|_| self.depth == Depth::FULL)
        {
            listener(activity);
        }
    }

    /// Does `work` with another treatment of loops.
    pub fn treating<T>(&mut self, treatment: Treatment, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = self.generator.treat_loops(treatment);
        let result = work(self);
        self.generator.treat_loops(usual);
        result
    }

    /// Does `work` on another program, in a store of its own and for at most `steps`, which count
    /// here. `None` if that program is refused or the work meets an obstacle.
    pub fn with_other<T>(
        &mut self,
        program: &Program,
        steps: u64,
        work: impl FnOnce(&mut Prover) -> Result<T>,
    ) -> Result<Option<T>> {
        let (limits, counted) = (self.store().limits_mut().clone(), self.backing.stats.steps);
        let steps = steps.min(self.store().steps_left());
        let result = Prover::new(program, self.backing, limits)
            .ok()
            .and_then(|mut other| Store::within(&mut other, steps, work).ok()?);
        let spent = std::mem::replace(&mut self.backing.stats.steps, counted) - counted;
        self.store().spend(spent as usize)?;
        self.store().limits_mut().check()?;
        Ok(result)
    }

    /// What the algebra can tell within reason, or what is known already.
    pub fn decide(&mut self, entailment: &Entailment) -> Result<Verdict> {
        self.decide_with(entailment, 0)
    }

    /// The same with some `extra` steps.
    pub fn decide_with(&mut self, entailment: &Entailment, extra: u64) -> Result<Verdict> {
        if self.known.get(entailment) == Some(&Opinion::Valid) {
            return Ok(Verdict::Valid);
        }
        let has_chains = self.generator.treatment().reach().is_some();
        let store = self.store();
        // On tables the walk is linear, and no solver would do better. A chain's values are nearly
        // that.
        let steps = if has_chains || entailment.parts().all(|part| store.is_table(part)) {
            u64::MAX
        } else {
            store.tuning().algebra_steps + extra
        };
        Ok(Store::within(store, steps, |store| store.decide(entailment))?.unwrap_or(Verdict::Open))
    }

    /// Answers a question on which only the size of a slice depends.
    pub fn ask(&mut self, entailment: &Entailment) -> Result<Opinion> {
        if let Some(known) = self.known.get(entailment) {
            return Ok(known.clone());
        }
        let opinion = match self.decide(entailment)? {
            Verdict::Valid => Opinion::Valid,
            Verdict::Invalid(state) => Opinion::Invalid(state),
            Verdict::Open if self.optional_timeouts >= OPTIONAL_TIMEOUTS => {
                tracing::debug!("the solver has timed out too often to be asked again");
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
        self.generator
            .store
            .reserve(footprint::of_map(&self.known) + footprint::of_states(self.known.len(), 4))?;
        self.known.insert(entailment.clone(), opinion.clone());
        Ok(opinion)
    }

    /// The last word on a condition, given the algebra's `verdict`.
    pub fn conclude(&mut self, entailment: &Entailment, verdict: Verdict) -> Result<Opinion> {
        let has_deadline = self.store().limits_mut().deadline.is_some();
        let patience = if has_deadline { Duration::MAX } else { CONDITION_PATIENCE };
        let is_named = self.backing.is_named;
        match verdict {
            Verdict::Valid if is_named => self.consult(entailment, patience),
            Verdict::Valid => Ok(Opinion::Valid),
            // A confirmed counterexample stands, whatever a solver says.
            Verdict::Invalid(state) => {
                if is_named && self.consult(entailment, OPTIONAL_PATIENCE) == Ok(Opinion::Valid) {
                    tracing::warn!("the solver accepts a condition that exact evaluation refutes");
                }
                Ok(Opinion::Invalid(state))
            }
            Verdict::Open => match self.consult(entailment, patience)? {
                unknown @ Opinion::Unknown(_) if !is_named => {
                    Ok(self.last_resort(entailment)?.unwrap_or(unknown))
                }
                opinion => Ok(opinion),
            },
        }
    }

    /// Over finite domains the algebra always finds the answer in the end, so it is given longer.
    fn last_resort(&mut self, entailment: &Entailment) -> Result<Option<Opinion>> {
        let store = self.store();
        let variables = store.variables_of(entailment.parts());
        let is_finite = variables.iter().all(|&var| store.domain(var).count().is_some());
        if !is_finite || store.limits_mut().check().is_err() {
            return Ok(None);
        }
        tracing::info!("the solver has no answer, so the algebra goes on");
        let steps = store.tuning().last_resort_steps;
        Ok(match Store::within(store, steps, |store| store.decide(entailment))? {
            Some(Verdict::Valid) => Some(Opinion::Valid),
            Some(Verdict::Invalid(state)) => Some(Opinion::Invalid(state)),
            Some(Verdict::Open) | None => None,
        })
    }

    /// An initial state that the claim covers and that has the values of `fixed`, if one is found.
    pub fn covered_state(&mut self, fixed: &State) -> Result<Option<State>> {
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let requires = self.generator.requires();
        let requires = self.store().fix(requires, &variables, fixed)?;
        let mut state = State::default();
        if self.store().evaluate(requires, &state) != Some(Number::ONE) {
            let Opinion::Invalid(found) =
                self.ask(&Entailment::new(requires, Expectation::ZERO))?
            else {
                return Ok(None);
            };
            state = found;
        }
        fixed.iter().for_each(|(var, value)| state.set(var, value.clone()));
        Ok(Some(state))
    }

    /// The value of `expectation`, if the algebra can show that it is the same in every initial
    /// state that the claim covers and that has the values of `fixed`.
    pub fn constant_value(
        &mut self,
        expectation: Expectation,
        fixed: &State,
    ) -> Result<Option<Number>> {
        if let Some(value) = self.store().as_constant(expectation) {
            return Ok(Some(value.clone()));
        }
        let state = self.covered_state(fixed)?;
        let Some(value) = state.and_then(|state| self.store().evaluate(expectation, &state)) else {
            return Ok(None);
        };
        let (constant, given) = (self.store().constant(value.clone()), self.generator.requires());
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let given = self.store().fix(given, &variables, fixed)?;
        let is_constant = self.decide(&Entailment::new(expectation, constant).given(given))?
            == Verdict::Valid
            && self.decide(&Entailment::new(constant, expectation).given(given))? == Verdict::Valid;
        Ok(is_constant.then_some(value))
    }

    fn consult(&mut self, entailment: &Entailment, patience: Duration) -> Result<Opinion> {
        let store = &mut self.generator.store;
        let Some(solver) = self.backing.solver() else {
            let advice = ProcessSolver::HOW_TO_INSTALL;
            return Ok(Opinion::Unknown(format!(
                "it needs an SMT solver, and none was found; {advice}"
            )));
        };
        tracing::debug!("the algebra leaves a question to the solver");
        store.spend(store.tuning().query_steps)?;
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
            tracing::debug!("forgetful labels fail, so the paper's are tried");
            return self.check_labelled(&mut Labelling::new(portion.clone()), block, obligations);
        }
        Ok(check)
    }

    /// The same for the portion of `labelling`, with its labels.
    pub fn check_labelled(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Check> {
        let conditions = match self.generator.conditions(labelling, block, obligations) {
            Err(Obstacle::Unsolvable(..)) => return Ok(Check::Open),
            conditions => conditions?,
        };
        self.check_all(conditions, labelling)
    }

    /// An initial state in which the first label does not meet one of the program's `obligations`.
    pub fn unmet(
        &mut self,
        labelling: &mut Labelling,
        obligations: &[Obligation],
    ) -> Result<Option<State>> {
        let body = self.program().body();
        for obligation in obligations {
            let label =
                self.generator.wpre_block(labelling, body, obligation.post, obligation.goal)?;
            let entailment = self.generator.entailment(obligation, label)?;
            if let Opinion::Invalid(state) = self.ask(&entailment)? {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    /// Whether the `conditions` of a labelling hold.
    pub fn check_all(
        &mut self,
        conditions: Vec<Condition>,
        labelling: &Labelling,
    ) -> Result<Check> {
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

/// Whether a failure of `condition` is the program's, and not a weakness of something computed for
/// it.
pub(crate) fn is_conclusive(condition: &Condition, labelling: &Labelling) -> bool {
    use ConditionKind::*;
    match condition.kind {
        // The range of `post` was only a guess at which kind of claim this is.
        PostRange | PostSign => false,
        Solution | Progress | Stopping | FewRounds | SmallLosses | Fading | Integrable
        | Passing => false,
        Termination | VariantFalls | VariantAverage | VariantDrift | Finishes | Safety | Region => {
            !labelling.is_approximate()
        }
        Pre => !labelling.is_inexact(),
        NonVacuity => !labelling.may_pass_more(),
        _ => true,
    }
}
