//! Has the loops solved that no annotation speaks for, and writes their tables into a proof.

use pslice_check::{Checked, Job, Mode, Stop, check};
use pslice_expectation::Store;
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::rules::{Annotations, Imprecision, Pre, Proof, Vcgen};
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{Obstacle, Result};

/// A proof that has not been checked.
pub struct Proposal {
    /// The proof.
    pub proof: Proof,
    /// Whether its tables are meant to have the true values.
    pub is_exact: bool,
    /// The steps that finding them took.
    pub steps: u64,
}

/// Whether some loop has none of `annotations`, nor one of its own that counts.
pub(crate) fn has_open_loop(job: &Job, annotations: &Annotations) -> bool {
    let program = job.program;
    let is_open = |id: StatementId| {
        let is_written = program[id].annotation().is_some() && !annotations.ignores_written;
        program[id].is_loop() && !is_written && !annotations.found.contains_key(&id)
    };
    program.statements().any(is_open)
}

/// A proof with `annotations`, and with the tables that a check in `mode` will ask for. They are found
/// under `treatment`, in a translation that is gone before the check makes its own.
pub fn propose_tables(
    job: &Job,
    annotations: Annotations,
    mode: Mode,
    treatment: impl FnOnce(&mut Vcgen) -> Result<Treatment>,
) -> std::result::Result<Proposal, Stop> {
    let (mut proof, whole) = (
        Proof { annotations: annotations.clone(), ..Proof::default() },
        Portion::whole(job.program),
    );
    let (mut prover, is_exact) = job.run(&annotations, |prover| {
        let vcgen = &mut prover.vcgen;
        let treatment = treatment(vcgen)?;
        let mut labelling = treatment.labelling(whole.clone());
        let obligations = vcgen.obligations_for_tables(&mut labelling)?;
        if mode != Mode::Trial && job.claim.pre != Pre::Best {
            labelling = vcgen.forgetful(labelling, &obligations);
        }
        vcgen.ask_for_tables(&mut labelling, &obligations)?;
        proof.add_tables(&mut vcgen.store, &labelling)?;
        // If forgetful labels fail, the check takes the paper's, under which other things follow the loops.
        if labelling.has_forgotten() {
            let (steps, mut papers) = (
                vcgen.store.tuning().judging_steps + 2 * vcgen.store.steps(),
                treatment.labelling(whole),
            );
            if let Ok(Some(())) =
                Store::within(vcgen, steps, |vcgen| vcgen.ask_for_tables(&mut papers, &obligations))
            {
                proof.add_tables(&mut vcgen.store, &papers)?;
            }
        }
        Ok(!Imprecision::LoopValue.is_in(&labelling))
    })?;
    Ok(Proposal { proof, is_exact, steps: prover.store().steps() })
}

/// Checks the claim with `annotations`, and with every other loop solved from all its states.
pub fn check_by_types<'a>(
    job: &Job<'a>,
    annotations: Annotations,
    mode: Mode,
) -> std::result::Result<Checked<'a>, Stop> {
    if !has_open_loop(job, &annotations) {
        // Even so, the chance of being blocked is found with every loop solved.
        match check(job, &Proof { annotations: annotations.clone(), ..Proof::default() }, mode, 0) {
            Err(Stop::Obstacle(Obstacle::Unproved(_))) => {}
            checked => return checked,
        }
    }
    let Proposal { proof, steps, .. } =
        propose_tables(job, annotations, mode, |_| Ok(Treatment::ByTypes))?;
    check(job, &proof, mode, 8 * steps)
}
