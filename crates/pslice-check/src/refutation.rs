//! Checks that a claim is false, or that it stays so with some statements freed.

use std::rc::Rc;

use pslice_expectation::State;
use pslice_expectation::internal::Formula;
use pslice_smt::Opinion;
use pslice_syntax::{Bound, Correctness, Portion, StatementId};
use pslice_vcgen::rules::{
    Annotations, Claim, Imprecision, LoopTable, Pre, Proof, Range, Side, Vcgen,
};
use pslice_vcgen::{Condition, ConditionKind, Labelling, Obligation, Result, Sense};

use crate::prover::{Job, Prover, Stop};
use crate::subject::{Subject, failure_in};
use crate::verdict::{Checked, Verdict};

/// Plain data which shows that something fails. None of it is trusted.
#[derive(Clone, Debug)]
pub struct Disproof {
    /// What fails.
    pub subject: Subject,
    /// The state in which it does.
    pub state: State,
    /// It fails whatever values these statements give.
    pub freed: Vec<StatementId>,
    /// The tables of the loops.
    pub tables: Vec<Rc<LoopTable>>,
}

/// A failure that has been checked.
#[non_exhaustive]
pub struct Refuted<'a> {
    /// The check's own translation, to which `condition` belongs.
    pub prover: Prover<'a>,
    /// The condition that fails.
    pub condition: Condition,
    /// The state in which it does.
    pub state: State,
    /// Whether the program's side of it is only a bound, because some runs were not followed.
    pub is_bound: bool,
}

/// Checks `disproof` for the claim of `job`, which must state its `pre`, from a fresh translation.
pub fn refute<'a>(
    job: &Job<'a>,
    disproof: &Disproof,
) -> std::result::Result<Option<Refuted<'a>>, Stop> {
    let Disproof { subject, state, freed, tables } = disproof;
    let (prover, failure) = job.run(&Annotations::default(), |prover| {
        if !is_well_formed(&prover.vcgen, disproof) || !prover.is_post_in_range()? {
            return Ok(None);
        }
        let all = stated_obligations(&mut prover.vcgen)?;
        let obligations = subject.obligations(&prover.vcgen, &all);
        let (has_freed, freed) = (!freed.is_empty(), subject.freeing(freed, &obligations));
        let tables = Proof { tables: tables.clone(), ..Proof::default() };
        let mut labelling = tables.labelling(Portion::whole(job.program), Side::Refuting, freed);
        for condition in
            subject.conditions(&mut prover.vcgen, &mut labelling, &obligations)?.unwrap_or_default()
        {
            if let Some(condition) = failure_in(&mut prover.vcgen, &labelling, &condition, state)? {
                let is_bound = Imprecision::LoopValue.is_in(&labelling)
                    || matches!(subject, Subject::Unrolled(..));
                // Only the values that are best for the bound were asked to let a run pass, so the labels
                // that picked those must be exact.
                let needs_exact = has_freed && condition.kind == ConditionKind::NonVacuity;
                let is_confirmed = prover.confirm(&mut labelling)?
                    && (!needs_exact || prover.confirm_attained(&mut labelling)?);
                return Ok(is_confirmed.then_some((condition, is_bound)));
            }
        }
        Ok(None)
    })?;
    Ok(failure.map(|(condition, is_bound)| Refuted {
        prover,
        condition,
        state: state.clone(),
        is_bound,
    }))
}

/// Whether its state is one that the types allow, and only assignments and samplings are freed.
fn is_well_formed(vcgen: &Vcgen, disproof: &Disproof) -> bool {
    let store = &vcgen.store;
    let count = vcgen.program.statements().len();
    disproof
        .state
        .iter()
        .all(|(var, value)| vcgen.is_declared(var) && store.domain(var).contains(value))
        && disproof.freed.iter().all(|&id| id.index() < count && vcgen.can_be_freed(id))
}

fn stated_obligations(vcgen: &mut Vcgen) -> Result<Vec<Obligation>> {
    let whole = Portion::whole(vcgen.program);
    let mut labelling: Labelling =
        Proof::default().labelling(whole, Side::Proving, Default::default());
    Ok(vcgen.specification(&mut labelling)?.obligations)
}

/// The question for the best bound from the other side than `claimed`, if such a bound can refute the
/// claim. It must count a run that never ends at least as well as the claim does.
pub fn opposite_claim(vcgen: &Vcgen, claimed: Sense) -> Option<Claim> {
    let claim = vcgen.claim();
    let (bound, correctness) = match (claimed, vcgen.range(), claim.correctness) {
        // The opposite counts it as 0, which is the best that an upper bound can have.
        (Sense::Upper, ..) => (Bound::Lower, Correctness::Total),
        // Both count it as 0, and no variant is needed.
        (Sense::Lower, Range::Probability | Range::NonNegative, Correctness::Total) => {
            (Bound::Upper, Correctness::Partial)
        }
        (Sense::Lower, ..) => (Bound::Upper, Correctness::Total),
    };
    // With observations, a label would mention the `pre` that is being computed.
    let opposite = Claim { pre: Pre::Best, bound, correctness, tolerance: None, ..claim.clone() };
    vcgen.first_observation().is_none().then_some(opposite)
}

/// The failure of the `claimed` side of the claim of `job`, if `opposite` has verified a bound from the
/// other side which contradicts it.
pub fn refute_by_bound<'a>(
    job: &Job<'a>,
    claimed: Sense,
    opposite: &Checked,
) -> std::result::Result<Option<Refuted<'a>>, Stop> {
    let theirs = &opposite.prover.vcgen;
    let (prover, failure) = job.run(&Annotations::default(), |prover| {
        let vcgen = &mut prover.vcgen;
        let is_opposite = std::ptr::eq(theirs.program, job.program)
            && opposite_claim(vcgen, claimed).as_ref() == Some(theirs.claim());
        if !is_opposite || opposite.verdict() != Verdict::Verified {
            return Ok(None);
        }
        let bound =
            Formula::of(&theirs.store, opposite.specification.pre).in_store(&mut vcgen.store)?;
        let is_claimed =
            |own: &Obligation| (own.kind, own.goal.sense) == (ConditionKind::Pre, claimed);
        let Some((own, bound)) = stated_obligations(vcgen)?.into_iter().find(is_claimed).zip(bound)
        else {
            return Ok(None);
        };
        let condition = vcgen.condition(&own, bound.into())?;
        let Opinion::Invalid(state) = prover.ask(&condition.entailment)? else { return Ok(None) };
        Ok(Some((condition, state)))
    })?;
    Ok(failure.map(|(condition, state)| Refuted { prover, condition, state, is_bound: true }))
}
