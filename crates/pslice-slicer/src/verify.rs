//! Checks a program against its specification.

use std::time::Instant;

use pslice_expectation::{Limits, Verdict};
use pslice_smt::Opinion;
use pslice_syntax::{Bound, InputError, Portion, Program};
use pslice_vcgen::{
    Condition, ConditionKind, Form, Generator, Labelling, Obstacle, Result, Specification,
};

use crate::prover::{Prover, Stop, is_conclusive};
use crate::record::{Record, refuted};
use crate::slicer::Backing;
use crate::unannotated::{self, Depth, Finding, Proof};
use crate::words::{self, describe_obstacle};
use crate::{Slicer, Stats, Status, Verification};

impl Slicer {
    /// Checks `program` against its specification.
    pub fn verify(&mut self, program: &Program) -> std::result::Result<Verification, InputError> {
        let (started, limits) = (Instant::now(), self.begin());
        let mut verification = verify_afresh(program, &mut self.backing, limits)?;
        verification.stats = Stats { elapsed: started.elapsed(), ..self.backing.stats };
        Ok(verification)
    }
}

pub(crate) fn verify_afresh(
    program: &Program,
    backing: &mut Backing,
    limits: Limits,
) -> std::result::Result<Verification, InputError> {
    match Prover::new(program, backing, limits).and_then(|mut prover| Ok(verify(&mut prover)?)) {
        Ok(verified) => Ok(verified.verification),
        Err(Stop::Obstacle(obstacle)) => {
            Ok(Verification::stopped(program, describe_obstacle(program, obstacle)))
        }
        Err(Stop::Refused(error)) => Err(error),
    }
}

/// A verdict, with what slicing goes on from.
pub(crate) struct Verified {
    pub verification: Verification,
    /// Set if the program is verified.
    pub proved: Option<Proved>,
}

pub(crate) struct Proved {
    pub specification: Specification,
    /// The whole program's labels.
    pub labelling: Labelling,
    /// How far the search for the proof went, if there was one.
    pub search_depth: Option<Depth>,
}

pub(crate) fn verify(prover: &mut Prover) -> Result<Verified> {
    let _span = tracing::info_span!("verify").entered();
    let (id, obstacle) = match verify_by_types(prover) {
        Err(obstacle @ Obstacle::Unsolvable(id, _)) => (id, obstacle),
        verified => return verified,
    };
    let verification = match unannotated::search(prover, id, obstacle)? {
        Finding::Proof(proof) => return verify_found(prover, *proof),
        Finding::Refutation(refutation) => refuted(prover, *refutation)?,
        Finding::Nothing(account) => {
            let (mut verification, pre) =
                (Verification::stopped(prover.program(), account), prover.generator.stated_pre()?);
            verification.describe_claim(prover, pre);
            verification
        }
    };
    Ok(Verified { verification, proved: None })
}

/// With the annotations as written, and every other loop solved from all its states.
fn verify_by_types(prover: &mut Prover) -> Result<Verified> {
    let program = prover.program();
    let whole = Portion::whole(program);
    let mut labelling = Labelling::new(whole.clone());
    let specification = prover.generator.specification(&mut labelling)?;
    // A computed `pre` has left the exact labels behind, so there is nothing to save by forgetting.
    if program.pre().is_some() {
        labelling = prover.generator.forgetful(whole, &specification.obligations);
    }
    let may_be_guessed = program.pre().is_some()
        && (program.bound() != Bound::Exact || program.tolerance().is_some())
        && program.statements().any(|id| prover.generator.form(id) == Form::SolvedLoop);
    if may_be_guessed {
        let solve =
            |generator: &mut Generator| generator.all_conditions(&mut labelling, &specification);
        if prover.generator.unless_slow_to_solve(solve)?.is_none() {
            tracing::info!("solving exactly takes long, so a guess is tried");
            if let Some(proof) = unannotated::guess(prover)? {
                return verify_found(prover, *proof);
            }
        }
    }
    decide(prover, specification, labelling)
}

fn verify_found(prover: &mut Prover, proof: Proof) -> Result<Verified> {
    let annotations = proof.written(prover);
    let warning = match prover.program().pre() {
        None => unannotated::inexactness(prover, &proof)?,
        Some(_) => None,
    };
    let Verified { mut verification, proved } =
        decide(prover, proof.specification, proof.labelling)?;
    verification.annotations = annotations;
    verification.diagnostics.extend(warning);
    let proved = proved.map(|proved| Proved { search_depth: Some(proof.depth), ..proved });
    Ok(Verified { verification, proved })
}

/// Decides every condition, and says what follows for the claim.
fn decide(
    prover: &mut Prover,
    specification: Specification,
    mut labelling: Labelling,
) -> Result<Verified> {
    let program = prover.program();
    let mut decided = decide_all(prover, &mut labelling, &specification)?;
    if labelling.has_forgotten() && decided.iter().any(|(_, verdict)| *verdict != Verdict::Valid) {
        tracing::info!("forgetful labels do not prove the claim, so the paper's are used");
        labelling = Labelling::new(Portion::whole(program));
        decided = decide_all(prover, &mut labelling, &specification)?;
    }

    // A right solution may be out of range, where a blocked run is worth a `pre` that is.
    let is_wrong_solution = |(condition, verdict): &(Condition, Verdict)| {
        matches!(condition.kind, ConditionKind::Solution | ConditionKind::Progress)
            && condition.quantity.is_none()
            && matches!(verdict, Verdict::Invalid(_))
    };
    if decided.iter().any(is_wrong_solution) {
        labelling.distrust();
    }

    let mut record = Record::new(program);
    for (condition, verdict) in decided {
        let _span = tracing::debug_span!("condition", kind = condition.kind.name()).entered();
        let opinion = match prover.conclude(&condition.entailment, verdict) {
            Ok(Opinion::Invalid(_)) if !is_conclusive(&condition, &labelling) => {
                record.has_weak_proof = true;
                Opinion::Unknown(words::why_unproved(&prover.generator, condition.kind).to_owned())
            }
            Ok(opinion) => opinion,
            Err(Obstacle::Interrupt(interrupt)) => Opinion::Unknown(interrupt.to_string()),
            Err(obstacle) => return Err(obstacle),
        };
        record.add(&mut prover.generator, &condition, opinion);
    }
    let verification = record.finish(prover, &specification);
    let is_verified = verification.status == Status::Verified;
    let proved = is_verified.then_some(Proved { specification, labelling, search_depth: None });
    Ok(Verified { verification, proved })
}

/// Every condition, with what the algebra makes of it.
fn decide_all(
    prover: &mut Prover,
    labelling: &mut Labelling,
    specification: &Specification,
) -> Result<Vec<(Condition, Verdict)>> {
    let mut decided = Vec::new();
    let conditions = prover.generator.all_conditions(labelling, specification)?;
    // Diagrams that took long to build take long to walk, and a solver would do worse on them.
    let extra = 8 * prover.store().steps();
    for condition in conditions {
        let verdict = prover.decide_with(&condition.entailment, extra)?;
        decided.push((condition, verdict));
    }
    Ok(decided)
}
