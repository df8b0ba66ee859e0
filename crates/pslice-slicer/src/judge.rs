//! When a loop's proof fails, finds out whether the claim is false or only the annotation weak.

use pslice_check::{Job, Mode, Prover, Standing, Verdict};
use pslice_expectation::{State, Store};
use pslice_infer::{Unrolling, check_by_types, refute_by_unrolling};
use pslice_syntax::{Portion, counted};
use pslice_vcgen::rules::{Annotations, Claim, Range};
use pslice_vcgen::{Condition, ConditionKind, Result, Sense, Specification};

use crate::words::{self, Basis, Failure, Sides};

/// What is known of a claim apart from its annotations.
pub(crate) struct Judgement {
    pub claim_holds: Option<bool>,
    /// The same for the user, with the evidence.
    pub hint: String,
}

/// Solves the loops exactly if it can, and otherwise unrolls them.
pub(crate) fn past_annotations(prover: &mut Prover, specification: &Specification) -> Judgement {
    tracing::info!("a loop's proof fails, so the claim is tried without annotations");
    let (claim, tuning) = (prover.vcgen.claim_with_pre(specification), prover.store().tuning());
    if let Ok(Some(Some(judgement))) =
        Store::within(prover, tuning.judging_steps, |prover| by_solving(prover, &claim))
    {
        return judgement;
    }
    // The leaves of a value are polynomials, which soon make a round cost more than a hint is worth.
    let steps = match prover.vcgen.range() {
        Range::Probability => u64::MAX,
        Range::NonNegative | Range::Signed => tuning.fault_steps,
    };
    let (last_step, mut withstood) = (prover.store().steps().saturating_add(steps), 0);
    for rounds in (0..=tuning.unrolled_rounds.ilog2()).map(|doublings| 1 << doublings) {
        if prover.store().steps() > last_step {
            break;
        }
        let unroll = |prover: &mut _| {
            refute_by_unrolling(prover, &claim, &specification.obligations, rounds)
        };
        match Store::within(prover, tuning.judging_steps, unroll) {
            Ok(Some(Unrolling::Refutes(mut refuted))) => {
                return falsity(
                    &mut refuted.prover,
                    &refuted.condition,
                    &refuted.state,
                    Some(rounds),
                );
            }
            Ok(Some(Unrolling::DoesNotRefute)) => withstood = rounds,
            Ok(Some(Unrolling::Undecided) | None) | Err(_) => break,
        }
    }
    undecided(withstood)
}

/// Has `claim` checked with every loop solved, whatever its annotation.
fn by_solving(prover: &mut Prover, claim: &Claim) -> Result<Option<Judgement>> {
    prover.delegate(|job| {
        let none = Annotations { ignores_written: true, ..Annotations::default() };
        let mut checked = check_by_types(&Job { claim: claim.clone(), ..job }, none, Mode::Brief)?;
        if checked.verdict() == Verdict::Verified {
            let hint = "the claim itself holds, so only the annotation is at fault; without one, \
                        the loop is solved exactly";
            return Ok(Some(Judgement { claim_holds: Some(true), hint: hint.to_owned() }));
        }
        let failure = checked.standings().iter().find_map(|(condition, standing)| match standing {
            Standing::Fails(state) => Some((condition.clone(), state.clone())),
            Standing::Holds | Standing::Unmet(_) | Standing::Open(_) => None,
        });
        Ok(failure.map(|(condition, state)| falsity(&mut checked.prover, &condition, &state, None)))
    })
}

/// The claim has withstood so many `rounds` of unrolling.
fn undecided(rounds: u32) -> Judgement {
    let hint = match rounds {
        0 => "the claim itself may hold all the same".to_owned(),
        _ => format!(
            "the annotation may only be too weak: unrolling {} does not refute the claim itself",
            counted(rounds as usize, "round")
        ),
    };
    Judgement { claim_holds: None, hint }
}

/// The claim fails in `state`, with its loops solved or else `unrolled` so many times.
fn falsity(
    prover: &mut Prover,
    condition: &Condition,
    state: &State,
    unrolled: Option<u32>,
) -> Judgement {
    let (whole, vcgen) = (Portion::whole(prover.program()), &mut prover.vcgen);
    let failure = Failure { condition, state, portion: &whole, basis: Basis::AllRuns };
    if condition.kind != ConditionKind::Pre {
        let variables = vcgen.store.variables_of(condition.entailment.parts());
        let place = words::place(&vcgen.store, &variables, state);
        let finding = match condition.kind {
            ConditionKind::NonVacuity => "every run is blocked or goes wrong",
            ConditionKind::Safety => "some run goes wrong",
            _ => "some run goes wrong or never ends",
        };
        let hint = format!("the claim itself is false: {place}{finding}");
        return Judgement { claim_holds: Some(false), hint };
    }
    let Sides { promised, given, variables } = match unrolled {
        None => failure.sides(vcgen),
        // With observations this is no conditional value, but it is still a bound on it.
        Some(_) => failure.plain_sides(&vcgen.store),
    };
    let [promised, given] = words::distinct(&promised, &given);
    let place = words::place(&vcgen.store, &variables, state);
    let finding = match unrolled {
        None => format!("solved exactly the program gives {given}"),
        Some(rounds) => {
            let limit = if condition.sense == Sense::Lower { "at most" } else { "at least" };
            format!(
                "unrolled {} the program gives {limit} {given}",
                counted(rounds as usize, "time")
            )
        }
    };
    let counting = words::counting(vcgen, &whole, condition.sense);
    let counting = counting.map(|words| format!(", {words}")).unwrap_or_default();
    let tolerant = if vcgen.program.tolerance().is_some() { " with its tolerance" } else { "" };
    let hint = format!(
        "the claim itself is false: {place}`pre`{tolerant} is {promised}, but {finding}{counting}"
    );
    Judgement { claim_holds: Some(false), hint }
}
