//! Slicing from end to end: verify, cut by the chosen method, print, and verify the print.

use std::time::{Duration, Instant};

use pslice_expectation::{Interrupt, Limits};
use pslice_syntax::{Diagnostic, InputError, Portion, Program};
use pslice_vcgen::Obstacle;

use crate::labels::MAX_TEXT;
use crate::methods::{Findings, Run};
use crate::trials::Trials;
use crate::verify::{Proved, verification_of, verify};
use crate::words::describe_obstacle;
use crate::{Method, Slice, Sliced, Slicer, Status, Verification, dependency, explain, gap};
use pslice_check::{Checked, Job, Stop};
use pslice_infer::Depth;
use pslice_vcgen::rules::Imprecision;

/// The most characters of an annotation that a slice carries.
const SCREENFUL: usize = 1_000;

impl Slicer {
    /// Verifies `program`, and if it holds, slices it.
    ///
    /// The slice keeps the specification, and nothing else of the program's behaviour.
    pub fn slice(&mut self, program: &Program) -> Result<Sliced, InputError> {
        let (started, limits) = (Instant::now(), self.begin());
        let dependency = tracing::info_span!("dependency").in_scope(|| dependency::slice(program));
        let mut findings = Findings {
            portions: vec![Portion::whole(program), dependency.clone()],
            lower_bound: 0,
            dependency,
            relevant: Portion::whole(program),
            reasons: Default::default(),
            needs: Vec::new(),
            pre: None,
            value_gap: None,
            value_range: None,
            annotations: Vec::new(),
        };
        let (mut verification, mut slice) = match self.find(program, limits.clone(), &mut findings)
        {
            Ok((verification, verifying)) if verification.status == Status::Verified => {
                let limits = self.limits_for_final_check(limits, verifying);
                self.first_confirmed(program, verification, findings, limits)
            }
            Ok((verification, _)) => (verification, None),
            Err(Stop::Refused(error)) => return Err(error),
            Err(Stop::Obstacle(obstacle @ Obstacle::Interrupt(Interrupt::Memory(_)))) => {
                let text = program.text_of(&findings.dependency, None);
                let unchecked = describe(program, text, findings.dependency.clone(), &findings);
                (
                    Verification::stopped(program, describe_obstacle(program, obstacle)),
                    Some(Slice { is_checked: false, is_smallest: false, ..unchecked }),
                )
            }
            Err(Stop::Obstacle(obstacle)) => {
                (Verification::stopped(program, describe_obstacle(program, obstacle)), None)
            }
        };
        if let Some(slice) = &mut slice {
            slice.unassigned_reads = dependency::unassigned_reads(program, &slice.portion);
        }
        verification.stats = self.stats(started);
        Ok(Sliced { verification, slice })
    }

    /// Verifies the program and runs the method. Also gives the time that verifying took.
    fn find(
        &mut self,
        program: &Program,
        limits: Limits,
        findings: &mut Findings,
    ) -> Result<(Verification, Duration), Stop> {
        let started = Instant::now();
        let job = Job::of(program, &self.session, limits);
        let (mut verification, proved) = verify(&job, Depth::FULL, &mut self.on_search)?;
        let verifying = started.elapsed();
        let Some(Proved { checked, treatment, search_depth }) = proved else {
            return Ok((verification, verifying));
        };
        let Checked { mut prover, specification, labelling, .. } = checked;
        let labelling = treatment.continuing(labelling);
        findings.annotations.push((Portion::whole(program), verification.annotations.clone()));
        if program.pre().is_none() {
            findings.pre = verification
                .pre_value
                .as_ref()
                .map(ToString::to_string)
                .or_else(|| prover.store().text(specification.pre, MAX_TEXT));
            if findings.pre.is_none() {
                let warning =
                    Diagnostic::error("the best pre-expectation is too long to write into a slice");
                verification.diagnostics.push(warning.help("state a `pre`").into_warning());
                return Ok((Verification { status: Status::Unknown, ..verification }, verifying));
            }
        }
        // The final check will take about as long as this one did.
        let deadline = &mut prover.store().limits_mut().deadline;
        *deadline = deadline.map(|deadline| deadline.checked_sub(verifying).unwrap_or(started));

        if dependency::going_wrong_may_help(&prover.vcgen) {
            findings.dependency = dependency::provable_slice(&prover.vcgen);
            findings.portions[1] = findings.dependency.clone();
        }
        findings.relevant = dependency::relevant(&prover.vcgen);
        let tuning = prover.store().tuning();
        let effort = prover.steps_for(self.effort);
        let verifying_steps = prover.store().steps();
        let mut run = Run {
            prover: &mut prover,
            obligations: &specification.obligations,
            treatment: &treatment,
            findings,
            verifying_steps,
        };
        let outcome = match self.method {
            Method::Dependency => Ok(()),
            _ if labelling.lacks_inner_labels() => {
                let message = "the expectations between the statements are too large to slice \
                               with, so this is the dependency slice";
                verification.diagnostics.push(Diagnostic::error(message).into_warning());
                Ok(())
            }
            Method::Smallest if let Some(depth) = search_depth => {
                Trials::new(run.prover, run.obligations, run.findings, depth)
                    .smallest(effort, &mut self.on_progress)
            }
            _ if search_depth.is_some() && Imprecision::LoopValue.is_in(&labelling) => {
                let message = "the loops' values are only bounded, which gives no labels to slice \
                               with, so this is the dependency slice";
                verification.diagnostics.push(Diagnostic::error(message).into_warning());
                Ok(())
            }
            // The paper's method is asked for by name, so the paper's labels get a whole unit of
            // effort.
            Method::Graph => run.graph(labelling, tuning.effort_steps),
            Method::Smallest => {
                let listener = &mut *self.on_progress;
                match self.drops_nodes_first.then(|| run.nodes_first(effort, listener)) {
                    None | Some(Ok(false)) => run.smallest(labelling, effort, listener),
                    Some(outcome) => outcome.map(drop),
                }
            }
        };
        if let Err(obstacle) = outcome {
            let message = format!("{obstacle}, so this is the best slice found until then");
            verification.diagnostics.push(Diagnostic::error(message).into_warning());
        }
        let obligations = &specification.obligations;
        match search_depth {
            _ if !self.explains => {}
            Some(depth) => Trials::new(&mut prover, obligations, findings, depth).explain(effort),
            None => {
                findings.needs = explain::needs(&mut prover, findings.best(), obligations, effort)
            }
        }
        findings.value_gap =
            findings.portions.last().and_then(|best| gap::of(&mut prover, best, verifying_steps));
        findings.value_range = gap::range(
            &mut prover,
            &treatment,
            findings.best(),
            specification.pre,
            verifying_steps,
        );
        Ok((verification, verifying))
    }

    fn verify_text(
        &mut self,
        slice: &Program,
        limits: &Limits,
    ) -> Result<Verification, InputError> {
        verification_of(&Job::of(slice, &self.session, limits.clone()), &mut self.on_search)
    }

    /// The best of the portions found whose printed text verifies afresh, or else the whole
    /// program.
    fn first_confirmed(
        &mut self,
        program: &Program,
        mut verification: Verification,
        mut findings: Findings,
        limits: Limits,
    ) -> (Verification, Option<Slice>) {
        let _span = tracing::info_span!("confirm").entered();
        findings.portions.dedup();
        let mut is_contradicted = false;
        while let Some(portion) = findings.portions.pop() {
            if let Some(text) = annotated_text(program, &portion, &findings)
                && let Ok(slice) = Program::parse("the slice", &text)
                && let Ok(reread) = self.verify_text(&slice, &limits)
                && reread.status == Status::Verified
            {
                return (verification, Some(describe(program, text, portion, &findings)));
            }
            let text = program.text_of(&portion, findings.pre.as_deref());
            let reread = Program::parse("the slice", &text)
                .and_then(|slice| self.verify_text(&slice, &limits));
            is_contradicted |= reread.as_ref().is_ok_and(|reread| reread.status == Status::Refuted);
            let cause = match reread {
                Ok(Verification { status: Status::Verified, .. }) => {
                    return (verification, Some(describe(program, text, portion, &findings)));
                }
                Ok(Verification { diagnostics, .. }) | Err(InputError { diagnostics, .. }) => {
                    diagnostics
                }
            };
            tracing::info!(%text, "a slice is not confirmed, so the next best is tried");
            let cause = cause.last().map_or("", Diagnostic::message);
            let message = format!(
                "a slice of size {} could not be confirmed: {cause}",
                portion.size(program)
            );
            verification.diagnostics.push(Diagnostic::error(message).into_warning());
            (findings.reasons, findings.needs, findings.value_gap, findings.value_range) =
                Default::default();
            if limits.check().is_err() {
                break;
            }
        }
        if is_contradicted {
            return (Verification { status: Status::Unknown, ..verification }, None);
        }
        // The program as it stands was verified. A `pre` that is not constant may be what is in
        // doubt.
        let whole = Portion::whole(program);
        let text = program
            .text_of(&whole, findings.pre.as_deref().filter(|_| verification.pre_value.is_some()));
        let is_checked = program.pre().is_some() && text == program.source().text();
        (verification, Some(Slice { is_checked, ..describe(program, text, whole, &findings) }))
    }
}

/// The text of `portion` with the annotations that were found for it, or else for the whole
/// program, if there are any and they fit on a screen.
fn annotated_text(program: &Program, portion: &Portion, findings: &Findings) -> Option<String> {
    let own = findings.annotations.iter().find(|(proved, _)| proved == portion);
    let (_, annotations) = own.or(findings.annotations.first())?;
    let kept = annotations.iter().filter(|found| portion.keeps(found.statement));
    let edits: Vec<_> = kept.map(|found| found.edit(program)).collect();
    let fits = !edits.is_empty() && edits.iter().all(|(_, text)| text.len() <= SCREENFUL);
    fits.then(|| {
        pslice_syntax::edit::edited_text_of(program, portion, findings.pre.as_deref(), edits)
    })
}

fn describe(program: &Program, text: String, portion: Portion, findings: &Findings) -> Slice {
    let size = portion.size(program);
    let lower_bound = findings.lower_bound.max(Portion::keeping(program, []).size(program));
    Slice {
        text,
        size,
        lower_bound,
        is_smallest: size == lower_bound,
        is_checked: true,
        removed: explain::removals(program, &portion, &findings.relevant, &findings.reasons),
        kept: findings.needs.clone(),
        unassigned_reads: Vec::new(),
        value_gap: findings.value_gap.clone(),
        value_range: findings.value_range.clone(),
        portion,
        dependency: findings.dependency.clone(),
    }
}
