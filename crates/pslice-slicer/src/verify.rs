//! Has a proof searched for and checked, and reports what came of that.

use std::time::Instant;

use pslice_check::{Checked, Job, Stop, Verdict};
use pslice_infer::{Account, Depth, Finding, Searched};
use pslice_smt::ProcessSolver;
use pslice_syntax::{Diagnostic, InputError, Program, Remedy};
use pslice_vcgen::rules::Pre;
use pslice_vcgen::solve::Treatment;

use crate::words::{self, describe_obstacle};
use crate::{FoundAnnotation, Slicer, Verification, advice, inexact, record};

impl Slicer {
    /// Checks `program` against its specification.
    pub fn verify(&mut self, program: &Program) -> Result<Verification, InputError> {
        let (started, limits) = (Instant::now(), self.begin());
        let mut verification =
            verification_of(&Job::of(program, &self.session, limits), &mut self.on_search)?;
        verification.stats = self.stats(started);
        Ok(verification)
    }
}

/// The verdict on `job`, which is unknown if a limit is met.
pub(crate) fn verification_of(
    job: &Job,
    listener: &mut dyn FnMut(&str),
) -> Result<Verification, InputError> {
    match verify(job, Depth::FULL, listener) {
        Ok((verification, _)) => Ok(verification),
        Err(Stop::Obstacle(obstacle)) => {
            Ok(Verification::stopped(job.program, describe_obstacle(job.program, obstacle)))
        }
        Err(Stop::Refused(error)) => Err(error),
    }
}

/// A verified claim, with what slicing goes on from.
pub(crate) struct Proved<'a> {
    pub checked: Checked<'a>,
    /// How the loops of other portions can be given their values.
    pub treatment: Treatment,
    /// How far the search for the proof went, if there was one.
    pub search_depth: Option<Depth>,
}

/// The verdict on `job`, where the search for a proof goes as far as `depth`.
pub(crate) fn verify<'a>(
    job: &Job<'a>,
    depth: Depth,
    listener: &mut dyn FnMut(&str),
) -> Result<(Verification, Option<Proved<'a>>), Stop> {
    let _span = tracing::info_span!("verify").entered();
    let finding = pslice_infer::prove(job, depth, listener)?;
    // The search has other claims checked on its way, such as the opposite bound.
    let asked = &finding.prover().vcgen;
    assert!(std::ptr::eq(asked.program, job.program) && *asked.claim() == job.claim);
    let (mut checked, searched) = match finding {
        Finding::Checked(checked, searched) => (*checked, searched),
        Finding::Refuted(refuted) => return Ok((record::of_refutation(*refuted)?, None)),
        Finding::Nothing(mut account) => {
            let mut verification = Verification::stopped(job.program, describe_search(&account));
            let pre = account.prover.vcgen.stated_pre()?;
            verification.describe_claim(&mut account.prover, pre);
            return Ok((verification, None));
        }
    };
    let treatment =
        searched.as_ref().map_or(Treatment::ByTypes, |searched| searched.treatment.clone());
    let mut verification = record::of_check(&mut checked, &treatment);
    if let Some(searched) = &searched {
        verification.annotations = found_annotations(searched);
        if job.claim.pre == Pre::Best {
            verification.diagnostics.extend(inexact::warning(&mut checked, searched)?);
        }
    }
    let search_depth = searched.map(|searched| searched.depth);
    let proved = (checked.verdict() == Verdict::Verified).then_some(Proved {
        checked,
        treatment,
        search_depth,
    });
    Ok((verification, proved))
}

fn found_annotations(searched: &Searched) -> Vec<FoundAnnotation> {
    let clauses = searched.clauses.iter().cloned();
    clauses.map(|(statement, clauses)| FoundAnnotation { statement, clauses }).collect()
}

/// What was tried for a loop, and what the user can do.
pub(crate) fn describe_search(account: &Account) -> Diagnostic {
    let Account { prover, obstacle, looping, .. } = account;
    let (program, headline) =
        (prover.program(), "no proof was found for this loop, and no counterexample");
    let mut warning = program.source().error(program[*looping].span, headline).into_warning();
    warning = warning.help(format!("it {}", words::why_unsolvable(program, *obstacle))).help(
        "pslice tried the states that runs reach, unrolling, and invariants that are linear or \
         quadratic in pieces",
    );
    warning = warning.maybe_help(advice::on_parameter(program, *looping));
    if let Some(id) = account.loop_without_variant {
        let line = program.source().locate(program[id].span).line;
        warning = warning.help(format!("no `variant` was found for the loop in line {line}"));
    }
    if !prover.session().has_solver() {
        let advice = ProcessSolver::HOW_TO_INSTALL;
        warning = warning.help(format!("an SMT solver may find more, and there is none; {advice}"));
    }
    if account.has_lacked_memory {
        warning = warning.suggest(Remedy::MoreMemory);
    }
    words::with_advice_to_annotate(program, *looping, warning)
}
