//! Looks for a refutation that needs no annotation. All runs that are not followed to their end are given
//! the best value, so what fails even then is false.

use pslice_check::{Disproof, Job, Prover, Refuted, Subject, failure_in, refute};
use pslice_expectation::State;
use pslice_smt::Opinion;
use pslice_syntax::Portion;
use pslice_vcgen::rules::{Claim, Freed, Proof, Vcgen};
use pslice_vcgen::solve::{Reach, Treatment};
use pslice_vcgen::{Condition, ConditionKind, Labelling, Obligation, Obstacle, Result};

use crate::sample::initial_states;

/// A condition of the claim itself that looks as if it fails in a state.
pub struct Failure {
    /// The condition.
    pub condition: Condition,
    /// The initial state.
    pub state: State,
    /// The labels under which it fails, which have not been confirmed.
    pub labelling: Labelling,
}

/// The obligations of a claim that states its `pre`.
pub(crate) fn claimed(prover: &mut Prover) -> Result<Vec<Obligation>> {
    let mut labelling = Labelling::new(Portion::whole(prover.program()));
    Ok(prover.vcgen.specification(&mut labelling)?.obligations)
}

/// Tries the initial states that lie about `distance` from the corners of what the claim covers.
pub(crate) fn from_samples<'a>(
    prover: &mut Prover<'a>,
    distance: i64,
    most_states: usize,
) -> Result<Option<Refuted<'a>>> {
    for state in initial_states(&mut prover.vcgen, distance)? {
        if let Some(refuted) = from_state(prover, &state, most_states)? {
            return Ok(Some(refuted));
        }
    }
    Ok(None)
}

/// Follows the runs from `state`, through at most so many states of each loop, and has a failure checked.
pub(crate) fn from_state<'a>(
    prover: &mut Prover<'a>,
    state: &State,
    most_states: usize,
) -> Result<Option<Refuted<'a>>> {
    let (whole, obligations) = (Portion::whole(prover.program()), claimed(prover)?);
    let Some(Failure { condition, state, labelling }) =
        failure_from(&mut prover.vcgen, &whole, &obligations, state, most_states)?
    else {
        return Ok(None);
    };
    let (subject, mut proof) =
        (Subject::Obligation(condition.kind, condition.sense), Proof::default());
    proof.add_tables(prover.store(), &labelling)?;
    // A failure that has been found is worth its check, which takes a few times as long.
    let disproof = Disproof { subject, state, freed: Vec::new(), tables: proof.tables };
    prover.delegate(|job| refute(&Job { steps: u64::MAX, ..job }, &disproof))
}

/// The first of the `obligations` of `portion` that fails in `state`, where each loop is followed through
/// at most so many states.
pub fn failure_from(
    vcgen: &mut Vcgen,
    portion: &Portion,
    obligations: &[Obligation],
    state: &State,
    most_states: usize,
) -> Result<Option<Failure>> {
    let reach = Reach::from_state(vcgen, state, most_states).cut_short();
    // Exact values may have thousands of digits. A guess leans towards failure, so it can clear a state.
    if most_states >= vcgen.store.tuning().reached_states {
        let guessed = Reach { is_guessed: true, ..reach.clone() };
        if matches!(first_failure(vcgen, portion, obligations, guessed), Ok(None)) {
            return Ok(None);
        }
    }
    match first_failure(vcgen, portion, obligations, reach) {
        Err(Obstacle::Unsolvable(..)) => Ok(None),
        failure => failure,
    }
}

/// An obligation for which a loop cannot be solved is an obstacle only if no other one fails.
fn first_failure(
    vcgen: &mut Vcgen,
    portion: &Portion,
    obligations: &[Obligation],
    reach: Reach,
) -> Result<Option<Failure>> {
    let (state, treatment, mut result) = (reach.known.clone(), Treatment::Reached(reach), Ok(None));
    for obligation in Vcgen::without_annotations(obligations) {
        let mut labelling = treatment.refuting(portion.clone(), Freed::default());
        let subject = Subject::Obligation(obligation.kind, obligation.goal.sense);
        let conditions = match subject.conditions(vcgen, &mut labelling, &[obligation]) {
            Err(obstacle @ Obstacle::Unsolvable(..)) => {
                result = Err(obstacle);
                continue;
            }
            conditions => conditions?,
        };
        for condition in conditions.unwrap_or_default() {
            if let Some(condition) = failure_in(vcgen, &labelling, &condition, &state)? {
                return Ok(Some(Failure { condition, state, labelling }));
            }
        }
    }
    result
}

/// What comes of unrolling.
pub enum Unrolling<'a> {
    /// The claim is false.
    Refutes(Box<Refuted<'a>>),
    /// The claim withstands so many rounds.
    DoesNotRefute,
    /// No obligation can be unrolled, or one is left open.
    Undecided,
}

/// Unrolls every loop `rounds` times, which may find an initial state that no sample has. The
/// `obligations` are those of `claim`.
pub fn refute_by_unrolling<'a>(
    prover: &mut Prover<'a>,
    claim: &Claim,
    obligations: &[Obligation],
    rounds: u32,
) -> Result<Unrolling<'a>> {
    let (mut labelling, mut is_decided) = (Labelling::new(Portion::whole(prover.program())), None);
    // Without the bound itself, withstanding the rounds would say little.
    let can_unroll = |bound: &Obligation| {
        let subject = Subject::Unrolled(ConditionKind::Pre, bound.goal.sense, rounds);
        !subject.obligations(&prover.vcgen, &[*bound]).is_empty()
    };
    if !obligations.iter().any(can_unroll) {
        return Ok(Unrolling::Undecided);
    }
    for obligation in obligations {
        let subject = Subject::Unrolled(obligation.kind, obligation.goal.sense, rounds);
        let unrolled = subject.obligations(&prover.vcgen, &[*obligation]);
        for condition in
            subject.conditions(&mut prover.vcgen, &mut labelling, &unrolled)?.unwrap_or_default()
        {
            match prover.ask(&condition.entailment)? {
                Opinion::Valid => is_decided = is_decided.or(Some(true)),
                Opinion::Unknown(_) => is_decided = Some(false),
                Opinion::Invalid(state) => {
                    let disproof =
                        Disproof { subject, state, freed: Vec::new(), tables: Vec::new() };
                    let refuted = prover.delegate(|job| {
                        refute(&Job { claim: claim.clone(), steps: u64::MAX, ..job }, &disproof)
                    })?;
                    return Ok(refuted.map_or(Unrolling::Undecided, |refuted| {
                        Unrolling::Refutes(refuted.into())
                    }));
                }
            }
        }
    }
    Ok(if is_decided == Some(true) { Unrolling::DoesNotRefute } else { Unrolling::Undecided })
}
