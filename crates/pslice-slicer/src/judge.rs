//! When a loop's proof fails, finds out whether the claim is false or only the annotation weak.

use pslice_expectation::{State, Store};
use pslice_syntax::{Portion, counted};
use pslice_vcgen::{
    Condition, ConditionKind, Generator, Goal, Labelling, LoopRule, Obligation, Range, Sense,
};

use crate::prover::{Check, Prover};
use crate::words::{self, Basis, Failure, Sides};

/// What is known of a claim apart from its annotations.
pub(crate) struct Judgement {
    pub claim_holds: Option<bool>,
    /// The same for the user, with the evidence.
    pub hint: String,
}

/// What `obligations` ask of the program itself: every loop is solved, and no region is in question,
/// since that is part of an annotation.
pub(crate) fn without_annotations(obligations: &[Obligation]) -> Vec<Obligation> {
    let claimed = obligations.iter().filter(|obligation| obligation.kind != ConditionKind::Region);
    claimed.map(|obligation| under_rule(obligation, obligation.goal.solved().rule)).collect()
}

/// Those of `obligations` that unrolling can refute. It gives the runs that are left the best value,
/// so there must be one.
pub(crate) fn unrollable(generator: &Generator, obligations: &[Obligation]) -> Vec<Obligation> {
    let is_never_negative = generator.range() == Range::NonNegative;
    let has_best = |Obligation { kind, goal, .. }: &Obligation| {
        *kind != ConditionKind::Region
            && (!goal.is_signed || is_never_negative && goal.sense == Sense::Upper)
    };
    obligations.iter().copied().filter(has_best).collect()
}

/// `obligations` with every loop unrolled `first` times, then twice as often, and so on up to `most`.
pub(crate) fn unrollings(
    obligations: &[Obligation],
    first: u32,
    most: u32,
) -> impl Iterator<Item = (u32, Vec<Obligation>)> {
    let doubling = std::iter::successors(Some(first), |rounds| rounds.checked_mul(2));
    doubling.take_while(move |&rounds| rounds <= most).map(|rounds| {
        let unrolled = |obligation| under_rule(obligation, LoopRule::Unroll(rounds));
        (rounds, obligations.iter().map(unrolled).collect())
    })
}

fn under_rule(obligation: &Obligation, rule: LoopRule) -> Obligation {
    Obligation { goal: Goal { rule, ..obligation.goal }, ..*obligation }
}

/// Solves the loops exactly if it can, and otherwise unrolls them.
pub(crate) fn past_annotations(prover: &mut Prover, obligations: &[Obligation]) -> Judgement {
    tracing::info!("a loop's proof fails, so the claim is tried without annotations");
    match check_briefly(prover, &without_annotations(obligations)) {
        Check::Holds => {
            let hint = "the claim itself holds, so only the annotation is at fault; without one, \
                        the loop is solved exactly";
            return Judgement { claim_holds: Some(true), hint: hint.to_owned() };
        }
        Check::Fails(condition, state) => return falsity(prover, &condition, &state, None),
        Check::Open => {}
    }
    let obligations = unrollable(&prover.generator, obligations);
    if obligations.iter().all(|obligation| obligation.kind != ConditionKind::Pre) {
        return undecided(0);
    }
    // The leaves of a value are polynomials, which soon make a round cost more than a hint is worth.
    let steps = match prover.generator.range() {
        Range::Probability => u64::MAX,
        Range::NonNegative | Range::Signed => prover.store().tuning().fault_steps,
    };
    let last_step = prover.store().steps().saturating_add(steps);
    let mut unrolled = 0;
    for (rounds, obligations) in
        unrollings(&obligations, 1, prover.store().tuning().unrolled_rounds)
    {
        if prover.store().steps() > last_step {
            break;
        }
        match check_briefly(prover, &obligations) {
            Check::Holds => unrolled = rounds,
            Check::Fails(condition, state) => {
                return falsity(prover, &condition, &state, Some(rounds));
            }
            Check::Open => break,
        }
    }
    undecided(unrolled)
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

/// Checks the whole program, for as long as a message is worth.
fn check_briefly(prover: &mut Prover, obligations: &[Obligation]) -> Check {
    let (program, steps) = (prover.program(), prover.store().tuning().judging_steps);
    let mut labelling = Labelling::new(Portion::whole(program));
    let check =
        |prover: &mut Prover| prover.check_labelled(&mut labelling, program.body(), obligations);
    Store::within(prover, steps, check).ok().flatten().unwrap_or(Check::Open)
}

/// The claim fails in `state`, with its loops solved or else `unrolled` so many times.
fn falsity(
    prover: &mut Prover,
    condition: &Condition,
    state: &State,
    unrolled: Option<u32>,
) -> Judgement {
    let (whole, generator) = (Portion::whole(prover.program()), &mut prover.generator);
    let failure = Failure { condition, state, portion: &whole, basis: Basis::AllRuns };
    if condition.kind != ConditionKind::Pre {
        let variables = generator.store.variables_of(condition.entailment.parts());
        let place = words::place(&generator.store, &variables, state);
        let finding = match condition.kind {
            ConditionKind::NonVacuity => "every run is blocked or goes wrong",
            ConditionKind::Safety => "some run goes wrong",
            _ => "some run goes wrong or never ends",
        };
        let hint = format!("the claim itself is false: {place}{finding}");
        return Judgement { claim_holds: Some(false), hint };
    }
    let Sides { promised, given, variables } = match unrolled {
        None => failure.sides(generator),
        // With observations this is no conditional value, but it is still a bound on it.
        Some(_) => failure.plain_sides(&generator.store),
    };
    let [promised, given] = words::distinct(&promised, &given);
    let place = words::place(&generator.store, &variables, state);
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
    let counting = words::counting(generator, &whole, condition.sense);
    let counting = counting.map(|words| format!(", {words}")).unwrap_or_default();
    let tolerant = if generator.program.tolerance().is_some() { " with its tolerance" } else { "" };
    let hint = format!(
        "the claim itself is false: {place}`pre`{tolerant} is {promised}, but {finding}{counting}"
    );
    Judgement { claim_holds: Some(false), hint }
}
