//! Answers entailments: from memory, then by the algebra, and by a solver last.

use std::time::Duration;

use pslice_expectation::internal::{footprint, tested_variables};
use pslice_expectation::{Entailment, Expectation, Interrupt, Limits, State, Store, Var, Verdict};
use pslice_number::Number;
use pslice_smt::{Opinion, ProcessSolver};
use pslice_syntax::{InputError, Program};
use pslice_vcgen::rules::{Annotations, Claim, Side, Vcgen, has_tables};
use pslice_vcgen::{Condition, Labelling, Obstacle, Result};
use rustc_hash::FxHashMap;

use crate::session::Session;

/// How long a solver gets for a condition, unless the run has a deadline.
const CONDITION_PATIENCE: Duration = Duration::from_secs(20);
/// How long it gets for a question that could only make a slice smaller.
const OPTIONAL_PATIENCE: Duration = Duration::from_secs(2);
/// After so many such questions have timed out, no more are sent.
const OPTIONAL_TIMEOUTS: u32 = 3;

/// A claim about a program, with the limits on the work for it.
#[derive(Clone)]
pub struct Job<'a> {
    /// The program.
    pub program: &'a Program,
    /// The claim.
    pub claim: Claim,
    /// The solver.
    pub session: &'a Session,
    /// Time and memory.
    pub limits: Limits,
    /// The most steps for each translation's work.
    pub steps: u64,
}

/// One translation of a job, with the means to decide what it generates.
pub struct Prover<'a> {
    /// The translation.
    pub vcgen: Vcgen<'a>,
    /// The steps that the algebra gets for a question beyond its usual ones. Diagrams that took long to
    /// build take long to walk, and a solver would do worse on them.
    pub extra_steps: u64,
    session: &'a Session,
    known: FxHashMap<Entailment, Opinion>,
    optional_timeouts: u32,
    /// Those of the store's steps that other provers took.
    delegated_steps: u64,
}

/// Why a call has no result.
#[derive(Debug)]
pub enum Stop {
    /// The program or its claim has no meaning, or no proof rule.
    Refused(InputError),
    /// The work could not go on.
    Obstacle(Obstacle),
}

impl From<Obstacle> for Stop {
    fn from(obstacle: Obstacle) -> Stop {
        Stop::Obstacle(obstacle)
    }
}

impl<'a> Job<'a> {
    /// The claim that `program` states, with no limit on steps.
    pub fn of(program: &'a Program, session: &'a Session, limits: Limits) -> Job<'a> {
        Job { program, claim: Claim::of(program), session, limits, steps: u64::MAX }
    }

    /// Translates the job with `annotations`, and does `work` within its steps.
    pub fn run<T>(
        &self,
        annotations: &Annotations,
        work: impl FnOnce(&mut Prover<'a>) -> Result<T>,
    ) -> std::result::Result<(Prover<'a>, T), Stop> {
        let mut prover = Prover::new(self, annotations)?;
        let result = Store::within(&mut prover, self.steps, work)?;
        Ok((prover, result.ok_or(Obstacle::from(Interrupt::Allowance))?))
    }
}

impl AsMut<Store> for Prover<'_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }
}

impl Drop for Prover<'_> {
    fn drop(&mut self) {
        self.session
            .steps
            .set(self.session.steps() + self.vcgen.store.steps() - self.delegated_steps);
    }
}

impl<'a> Prover<'a> {
    /// Translates a job with `annotations`, and settles which kind of claim it makes.
    pub fn new(job: &Job<'a>, annotations: &Annotations) -> std::result::Result<Prover<'a>, Stop> {
        let Job { program, session, .. } = *job;
        Vcgen::admit(program).map_err(Stop::Refused)?;
        let vcgen = Vcgen::new(program, &job.claim, annotations, job.limits.clone())?;
        let known = FxHashMap::default();
        let mut prover = Prover {
            vcgen,
            extra_steps: 0,
            session,
            known,
            optional_timeouts: 0,
            delegated_steps: 0,
        };
        if let Some(requires) = job.claim.requires {
            let is_never_met = Entailment::new(prover.vcgen.requires(), Expectation::ZERO);
            if prover.ask(&is_never_met)? == Opinion::Valid {
                let error = program
                    .source()
                    .error(program[requires].span, "no initial state meets `requires`");
                return Err(Stop::Refused(
                    error.help("a claim about no state says nothing").into(),
                ));
            }
        }
        // The translation has asked only the algebra. A solver may yet see `post` leave its range.
        loop {
            let in_range = prover.vcgen.post_range()?.entailment;
            let Opinion::Invalid(_) = prover.ask(&in_range)? else { break };
            prover.vcgen.widen_range()?;
        }
        match prover.vcgen.refusal() {
            Some(error) => Err(Stop::Refused(error.into())),
            None => Ok(prover),
        }
    }

    /// The program.
    pub fn program(&self) -> &'a Program {
        self.vcgen.program
    }

    /// The store of the translation.
    pub fn store(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }

    /// The solver.
    pub fn session(&self) -> &'a Session {
        self.session
    }

    /// The steps in so many units of effort.
    pub fn steps_for(&self, effort: u32) -> u64 {
        let (tuning, statements) = (self.vcgen.store.tuning(), self.program().statements().len());
        let unit = tuning.effort_steps + tuning.effort_steps_per_statement * statements as u64;
        unit.saturating_mul(effort.into())
    }

    /// Does `work` on this prover's job, in other translations, with the steps that are left. What those
    /// take counts here once they end.
    pub fn delegate<T>(
        &mut self,
        work: impl FnOnce(Job<'a>) -> std::result::Result<T, Stop>,
    ) -> Result<T> {
        let (program, claim, session) = (self.program(), self.vcgen.claim().clone(), self.session);
        let (limits, steps, counted) =
            (self.store().limits_mut().clone(), self.store().steps_left(), session.steps());
        let result = work(Job { program, claim, session, limits, steps });
        self.count_as_own(session.steps() - counted)?;
        result.map_err(|stop| match stop {
            Stop::Obstacle(obstacle) => obstacle,
            Stop::Refused(_) => {
                Obstacle::Unsupported("a claim that was derived from it has no meaning")
            }
        })
    }

    /// Counts `steps` that other provers have taken, so that the budgets which follow grow with them.
    pub fn count_as_own(&mut self, steps: u64) -> Result<()> {
        self.delegated_steps += steps;
        Ok(self.store().spend(steps as usize)?)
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
        let (extra, store) = (extra.saturating_add(self.extra_steps), self.store());
        // On tables the walk is linear, and no solver would do better.
        let steps = match entailment.parts().all(|part| store.is_table(part)) {
            true => u64::MAX,
            false => store.tuning().algebra_steps.saturating_add(extra),
        };
        Ok(match Store::within(store, steps, |store| store.decide(entailment))? {
            Some(Verdict::Open) | None => {
                Store::within(store, steps, |store| state_by_state(store, entailment))?
                    .unwrap_or(Verdict::Open)
            }
            Some(verdict) => verdict,
        })
    }

    /// Answers a question that may be left open at no great loss. A solver gets little time for it.
    pub fn ask(&mut self, entailment: &Entailment) -> Result<Opinion> {
        self.ask_with(entailment, 0)
    }

    fn ask_with(&mut self, entailment: &Entailment, extra: u64) -> Result<Opinion> {
        if let Some(known) = self.known.get(entailment) {
            return Ok(known.clone());
        }
        let opinion = match self.decide_with(entailment, extra)? {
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
        self.vcgen
            .store
            .reserve(footprint::of_map(&self.known) + footprint::of_states(self.known.len(), 4))?;
        self.known.insert(entailment.clone(), opinion.clone());
        Ok(opinion)
    }

    /// The last word on a condition, given the algebra's `verdict`.
    pub(crate) fn conclude(
        &mut self,
        entailment: &Entailment,
        verdict: Verdict,
    ) -> Result<Opinion> {
        let has_deadline = self.store().limits_mut().deadline.is_some();
        let patience = if has_deadline { Duration::MAX } else { CONDITION_PATIENCE };
        let is_named = self.session.is_named;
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
        let requires = self.vcgen.requires();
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
        let (constant, given) = (self.store().constant(value.clone()), self.vcgen.requires());
        let variables: Vec<Var> = fixed.iter().map(|(var, _)| var).collect();
        let given = self.store().fix(given, &variables, fixed)?;
        let is_constant = self.decide(&Entailment::new(expectation, constant).given(given))?
            == Verdict::Valid
            && self.decide(&Entailment::new(constant, expectation).given(given))? == Verdict::Valid;
        Ok(is_constant.then_some(value))
    }

    fn consult(&mut self, entailment: &Entailment, patience: Duration) -> Result<Opinion> {
        let store = &mut self.vcgen.store;
        let opinion = self.session.query(|solver| -> Result<Opinion> {
            tracing::debug!("the algebra leaves a question to the solver");
            store.spend(store.tuning().query_steps)?;
            Ok(pslice_smt::prove(solver, store, entailment, patience)?)
        });
        opinion.unwrap_or_else(|| {
            let advice = ProcessSolver::HOW_TO_INSTALL;
            Ok(Opinion::Unknown(format!("it needs an SMT solver, and none was found; {advice}")))
        })
    }

    /// Whether the tables and the best values that `labelling` has met are no worse than the truth. Only
    /// then does a failure under its labels say anything of the program.
    pub fn confirm(&mut self, labelling: &mut Labelling) -> Result<bool> {
        // What a run is worth that is not followed to its end rests on the range of `post`.
        if has_tables(labelling) && !self.is_post_in_range()? {
            return Ok(false);
        }
        let conditions = self.vcgen.converse_conditions(labelling);
        self.all_hold(conditions)
    }

    /// Whether the freed statements in the loops of `labelling` can reach what its tables say.
    pub fn confirm_attained(&mut self, labelling: &mut Labelling) -> Result<bool> {
        let conditions = self.vcgen.conditions_of_tables(labelling, Side::Proving);
        self.all_hold(conditions)
    }

    pub(crate) fn is_post_in_range(&mut self) -> Result<bool> {
        let in_range = self.vcgen.post_range()?.entailment;
        Ok(self.ask(&in_range)? == Opinion::Valid)
    }

    fn all_hold(&mut self, conditions: Result<Vec<Condition>>) -> Result<bool> {
        let conditions = match conditions {
            Err(Obstacle::Unproved(_)) => return Ok(false),
            conditions => conditions?,
        };
        for condition in conditions {
            let extra = 8 * self.store().steps();
            if self.ask_with(&condition.entailment, extra)? != Opinion::Valid {
                tracing::info!(
                    kind = condition.kind.name(),
                    "a table or a best value is not confirmed"
                );
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Decides `entailment` for each value of the integers that it tests and that `given` bounds. Their types
/// may be infinite, so that the algebra has kept `x % 3` and its like opaque.
fn state_by_state(
    store: &mut Store,
    entailment: &Entailment,
) -> pslice_expectation::Result<Verdict> {
    let (most, mut bounded) = (store.tuning().decided_states, Vec::new());
    for var in tested_variables(store, entailment.given) {
        let is_wide =
            store.domain(var).count().is_none_or(|count| count > store.tuning().tabulated_states);
        if is_wide
            && store.domain(var).is_integer()
            && store.states_where(entailment.given, &[var], most)?.is_ok()
        {
            bounded.push(var);
        }
    }
    let Some(Ok(states)) = (!bounded.is_empty())
        .then(|| store.states_where(entailment.given, &bounded, most))
        .transpose()?
    else {
        return Ok(Verdict::Open);
    };
    let [left, right] = [store.collapse(&entailment.left)?, store.collapse(&entailment.right)?];
    for mut state in states {
        let [given, left, right] =
            [entailment.given, left, right].map(|part| store.fix(part, &bounded, &state));
        match store.decide(&Entailment::new(left?, right?).given(given?))? {
            Verdict::Valid => {}
            Verdict::Open => return Ok(Verdict::Open),
            Verdict::Invalid(rest) => {
                rest.iter().for_each(|(var, value)| state.set(var, value.clone()));
                return Ok(if store.refutes(&state, entailment) {
                    Verdict::Invalid(state)
                } else {
                    Verdict::Open
                });
            }
        }
    }
    Ok(Verdict::Valid)
}
