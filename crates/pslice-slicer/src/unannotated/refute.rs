//! Refutes a claim with no help from annotations. All runs that are not followed to their end are
//! given the best value, so what fails even then is false.

use pslice_expectation::{Entailment, State, Var};
use pslice_smt::Opinion;
use pslice_syntax::Portion;
use pslice_vcgen::{
    Condition, ConditionKind, Generator, Labelling, Obligation, Obstacle, Reach, Result, Treatment,
};

use crate::prover::Prover;
use crate::words::{Basis, Failure};
use crate::{Counterexample, judge};

/// A condition of the claim itself, and an initial state in which it fails.
pub(crate) struct Refutation {
    pub condition: Condition,
    pub state: State,
    pub counterexample: Counterexample,
}

impl Refutation {
    /// `condition` is one of `portion`, and exact evaluation must have shown it to fail in `state`.
    pub(super) fn new(
        generator: &mut Generator,
        condition: Condition,
        state: State,
        portion: &Portion,
        basis: Basis,
    ) -> Refutation {
        let failure = Failure { condition: &condition, state: &state, portion, basis };
        let counterexample = failure.counterexample(generator);
        Refutation { condition, state, counterexample }
    }
}

/// The obligations of a stated claim, for loops that have no annotations.
pub(super) fn claimed(prover: &mut Prover) -> Result<Vec<Obligation>> {
    let mut labelling = Labelling::new(Portion::whole(prover.program()));
    Ok(prover.generator.specification(&mut labelling)?.obligations)
}

/// Tries the initial states that lie about `distance` from the corners of what the claim covers.
pub(super) fn from_samples(
    prover: &mut Prover,
    distance: i64,
    most_states: usize,
) -> Result<Option<Refutation>> {
    let (whole, obligations) = (Portion::whole(prover.program()), claimed(prover)?);
    for state in pslice_infer::initial_states(&mut prover.generator, distance)? {
        if let Some(refutation) = from_state(prover, &whole, &obligations, &state, most_states)? {
            return Ok(Some(refutation));
        }
    }
    Ok(None)
}

/// Follows the runs of `portion` from `state`, through at most so many states of each loop.
pub(super) fn from_state(
    prover: &mut Prover,
    portion: &Portion,
    obligations: &[Obligation],
    state: &State,
    most_states: usize,
) -> Result<Option<Refutation>> {
    let reach = Reach::hopeful(&prover.generator, state, most_states);
    let known = reach.known.clone();
    let failure = |prover: &mut Prover, reach| {
        let failure =
            |prover: &mut Prover| first_failure(prover, portion, obligations, known.clone());
        prover.treating(Treatment::Reached(reach), failure)
    };
    // Exact values may have thousands of digits. A guess leans towards failure, so it can clear a
    // state.
    let is_large = most_states >= prover.store().tuning().reached_states;
    if is_large && matches!(failure(prover, Reach { is_guessed: true, ..reach.clone() }), Ok(None))
    {
        return Ok(None);
    }
    match failure(prover, reach) {
        Err(Obstacle::Unsolvable(..)) => Ok(None),
        refutation => refutation,
    }
}

fn first_failure(
    prover: &mut Prover,
    portion: &Portion,
    obligations: &[Obligation],
    state: State,
) -> Result<Option<Refutation>> {
    let (body, generator) = (prover.program().body(), &mut prover.generator);
    let variables: Vec<Var> = state.iter().map(|(var, _)| var).collect();
    let mut labelling = Labelling::new(portion.clone());
    for obligation in judge::without_annotations(obligations) {
        let label = generator.wpre_block(&mut labelling, body, obligation.post, obligation.goal)?;
        let mut condition = generator.condition(&obligation, label)?;
        if !generator.store.refutes(&state, &condition.entailment) {
            continue;
        }
        // Where no value is the best, runs that were not followed may make up for anything.
        let (huge, store) = (generator.huge(), &mut generator.store);
        let Entailment { left, right, .. } = &mut condition.entailment;
        let mut is_bounded = true;
        for side in [left, right] {
            let diagram = store.collapse(side)?;
            let there = store.fix(diagram, &variables, &state)?;
            is_bounded &= !store.mentions(there, huge);
            *side = store.fix(diagram, &[huge], &State::default())?.into();
        }
        if is_bounded
            && (obligation.kind != ConditionKind::Pre
                || generator.untamed_loop(portion, obligation.goal)?.is_none())
        {
            let basis = if labelling.is_inexact() { Basis::SomeRuns } else { Basis::AllRuns };
            return Ok(Some(Refutation::new(generator, condition, state, portion, basis)));
        }
    }
    Ok(None)
}

/// Unrolls every loop ever further, which may find an initial state that no sample has.
pub(super) fn unrolled(prover: &mut Prover) -> Result<Option<Refutation>> {
    let (program, mut bounds) = (prover.program(), claimed(prover)?);
    bounds.retain(|obligation| obligation.kind == ConditionKind::Pre);
    let (whole, bounds) = (Portion::whole(program), judge::unrollable(&prover.generator, &bounds));
    let most_rounds = prover.store().tuning().unrolled_rounds;
    for bound in judge::unrollings(&bounds, 2, most_rounds).flat_map(|(_, bounds)| bounds) {
        let (generator, mut labelling) = (&mut prover.generator, Labelling::new(whole.clone()));
        let label = generator.wpre_block(&mut labelling, program.body(), bound.post, bound.goal)?;
        let condition = generator.condition(&bound, label)?;
        if let Opinion::Invalid(state) = prover.ask(&condition.entailment)? {
            let generator = &mut prover.generator;
            return Ok(Some(Refutation::new(generator, condition, state, &whole, Basis::SomeRuns)));
        }
    }
    Ok(None)
}
