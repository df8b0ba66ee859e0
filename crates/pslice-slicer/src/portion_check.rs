//! Whether a portion meets some obligations, as the slicing methods ask it. A slice that they find is
//! checked again from its text.

use pslice_check::Prover;
use pslice_expectation::State;
use pslice_smt::Opinion;
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::{Condition, Labelling, Obligation, Obstacle, Result};

pub(crate) enum Check {
    Holds,
    /// By the portion's own fault.
    Fails(Box<Condition>, State),
    Open,
}

/// Whether `portion` of `block` meets `obligations`.
pub(crate) fn check_portion(
    prover: &mut Prover,
    portion: &Portion,
    block: &[StatementId],
    obligations: &[Obligation],
) -> Result<Check> {
    let mut labelling = prover.vcgen.forgetful(Labelling::new(portion.clone()), obligations);
    let check = check_labelled(prover, &mut labelling, block, obligations)?;
    if labelling.has_forgotten() && !matches!(check, Check::Holds) {
        tracing::debug!("forgetful labels fail, so the paper's are tried");
        return check_labelled(prover, &mut Labelling::new(portion.clone()), block, obligations);
    }
    Ok(check)
}

/// The same for the portion of `labelling`, with its labels.
pub(crate) fn check_labelled(
    prover: &mut Prover,
    labelling: &mut Labelling,
    block: &[StatementId],
    obligations: &[Obligation],
) -> Result<Check> {
    let conditions = match prover.vcgen.conditions(labelling, block, obligations) {
        Err(Obstacle::Unsolvable(..)) => return Ok(Check::Open),
        conditions => conditions?,
    };
    let mut check = Check::Holds;
    for condition in conditions {
        match prover.ask(&condition.entailment)? {
            Opinion::Valid => {}
            Opinion::Invalid(_) if labelling.has_forgotten() => return Ok(Check::Open),
            Opinion::Invalid(state) if prover.may_refute(&condition, labelling, &state)? => {
                let is_confirmed = prover.confirm(labelling)?;
                return Ok(if is_confirmed {
                    Check::Fails(condition.into(), state)
                } else {
                    Check::Open
                });
            }
            Opinion::Invalid(_) | Opinion::Unknown(_) => check = Check::Open,
        }
    }
    Ok(check)
}
