//! Slicing from end to end: verify, cut by the chosen method, print, and verify the print.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use pslice_expectation::{Interrupt, Limits, Store};
use pslice_syntax::{Diagnostic, InputError, Portion, Program, StatementId};
use pslice_vcgen::{Generator, Labelling, Obligation, Obstacle, Result};
use rustc_hash::FxHashMap;

use crate::blame::describe_obstacle;
use crate::graph::{Bypassed, Wanted};
use crate::labels::MAX_TEXT;
use crate::prover::{Check, Prover};
use crate::smallest::{EFFORT_STEPS, Search};
use crate::verify::{Verified, verify};
use crate::{
    Method, Need, Progress, Slice, Sliced, Slicer, Stats, Status, Verification, dependency, explain,
};

/// The steps that the paper's labels get, beyond a multiple of what verifying took, before forgetful ones
/// are used instead.
const EXACT_LABEL_STEPS: u64 = 300_000;
/// A verification that takes more steps than this is a noticeable wait.
const COSTLY_STEPS: u64 = 50_000;
/// What the search's effort grows by for each statement, so that a long program gets its few passes.
const EFFORT_PER_STATEMENT: u64 = 100;
/// The least time that the final check of a slice gets, even if the deadline has passed.
const GRACE: Duration = Duration::from_millis(250);

/// What a method has found so far. It is complete whenever the method is stopped.
#[derive(Default)]
struct Findings {
    /// Portions that verify, the best last.
    portions: Vec<Portion>,
    lower_bound: usize,
    /// Why the slice graph could bypass statements.
    reasons: FxHashMap<StatementId, String>,
    needs: Vec<(StatementId, Need)>,
    /// The text of a computed `pre`.
    pre: Option<String>,
}

impl Slicer {
    /// Verifies `program`, and if it holds, slices it.
    ///
    /// The slice keeps the specification, and nothing else of the program's behaviour.
    pub fn slice(&mut self, program: &Program) -> std::result::Result<Sliced, InputError> {
        Generator::admit(program)?;
        let (started, mut limits) = (Instant::now(), self.begin());
        let dependency = tracing::info_span!("dependency").in_scope(|| dependency::slice(program));
        let mut findings = Findings {
            portions: vec![Portion::whole(program), dependency.clone()],
            ..Findings::default()
        };
        let (mut verification, mut slice) = match self.find(program, limits.clone(), &mut findings)
        {
            Ok((verification, verifying)) if verification.status == Status::Verified => {
                limits.deadline = limits
                    .deadline
                    .map(|deadline| deadline.max(Instant::now() + 3 * verifying + GRACE));
                self.first_confirmed(program, verification, findings, &dependency, limits)
            }
            Ok((verification, _)) => (verification, None),
            Err(obstacle @ Obstacle::Interrupt(Interrupt::Memory(_))) => {
                let text = program.text_of(&dependency, None);
                let unchecked =
                    describe(program, text, dependency.clone(), &dependency, &Findings::default());
                (
                    Verification::stopped(program, describe_obstacle(program, obstacle)),
                    Some(Slice { is_checked: false, is_smallest: false, ..unchecked }),
                )
            }
            Err(obstacle) => {
                (Verification::stopped(program, describe_obstacle(program, obstacle)), None)
            }
        };
        if let Some(slice) = &mut slice {
            slice.unassigned_reads = dependency::unassigned_reads(program, &slice.portion);
        }
        verification.stats = Stats { elapsed: started.elapsed(), ..self.backing.stats };
        Ok(Sliced { verification, slice })
    }

    /// Verifies the program and runs the method. Also gives the time that verifying took.
    fn find(
        &mut self,
        program: &Program,
        limits: Limits,
        findings: &mut Findings,
    ) -> Result<(Verification, Duration)> {
        let started = Instant::now();
        let mut prover = Prover::new(program, &mut self.backing, limits)?;
        let Verified { mut verification, specification, labelling } = prover.verify()?;
        let verifying = started.elapsed();
        if verification.status != Status::Verified {
            return Ok((verification, verifying));
        }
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

        let effort = (EFFORT_STEPS + EFFORT_PER_STATEMENT * program.statements().len() as u64)
            .saturating_mul(self.effort.into());
        let verifying_steps = prover.store().steps();
        let mut run = Run {
            prover: &mut prover,
            obligations: &specification.obligations,
            findings,
            verifying_steps,
        };
        let outcome = match self.method {
            Method::Dependency => Ok(()),
            _ if labelling.lacks_inner_labels() => {
                let message = "the expectations between the statements are too large to slice with, so this is the dependency slice";
                verification.diagnostics.push(Diagnostic::error(message).into_warning());
                Ok(())
            }

            Method::Graph => run.graph_round(labelling, EFFORT_STEPS).map(drop),
            Method::Smallest => run.smallest(labelling, effort, &mut self.on_progress),
        };
        if let Err(obstacle) = outcome {
            let message = format!("{obstacle}, so this is the best slice found until then");
            verification.diagnostics.push(Diagnostic::error(message).into_warning());
        }
        if let Some(best) = findings.portions.last().filter(|_| self.explains) {
            findings.needs = prover.needs(best, &specification.obligations, effort);
        }
        Ok((verification, verifying))
    }

    /// The best of the portions found whose printed text verifies afresh.
    fn first_confirmed(
        &mut self,
        program: &Program,
        mut verification: Verification,
        mut findings: Findings,
        dependency: &Portion,
        limits: Limits,
    ) -> (Verification, Option<Slice>) {
        let _span = tracing::info_span!("confirm").entered();
        limits.cancel.iter().for_each(|flag| flag.store(false, Ordering::Relaxed));
        findings.portions.dedup();
        while let Some(portion) = findings.portions.pop() {
            let text = program.text_of(&portion, findings.pre.as_deref());
            let reread = Program::parse("the slice", &text)
                .map(|slice| verify(&slice, &mut self.backing, limits.clone()));
            let cause = match reread {
                Ok(Verification { status: Status::Verified, .. }) => {
                    return (
                        verification,
                        Some(describe(program, text, portion, dependency, &findings)),
                    );
                }
                Ok(Verification { diagnostics, .. }) | Err(InputError { diagnostics, .. }) => {
                    diagnostics
                }
            };
            let cause = cause.last().map_or("", Diagnostic::message);
            let message = format!(
                "a slice of size {} could not be confirmed: {cause}",
                portion.size(program)
            );
            verification.diagnostics.push(Diagnostic::error(message).into_warning());
            (findings.reasons, findings.needs) = Default::default();
            if limits.check().is_err() {
                break;
            }
        }
        (Verification { status: Status::Unknown, ..verification }, None)
    }
}

fn describe(
    program: &Program,
    text: String,
    portion: Portion,
    dependency: &Portion,
    findings: &Findings,
) -> Slice {
    let size = portion.size(program);
    let lower_bound = findings.lower_bound.max(Portion::keeping(program, []).size(program));
    Slice {
        text,
        size,
        lower_bound,
        is_smallest: size == lower_bound,
        is_checked: true,
        removed: explain::removals(program, &portion, dependency, &findings.reasons),
        kept: findings.needs.clone(),
        unassigned_reads: Vec::new(),
        portion,
        dependency: dependency.clone(),
    }
}

struct Run<'a, 'p> {
    prover: &'a mut Prover<'p>,
    obligations: &'a [Obligation],
    findings: &'a mut Findings,
    verifying_steps: u64,
}

impl Run<'_, '_> {
    /// One least path through the slice graph of the labelling's portion. False if nothing goes.
    ///
    /// The paper's labels can grow exponentially on a program that leaves variables unassigned, as slices do.
    /// If they take more than `patience` beyond a multiple of verifying, forgetful labels are used instead.
    fn graph_round(&mut self, labelling: Labelling, patience: u64) -> Result<bool> {
        let (program, obligations, mut portion) =
            (self.prover.program(), self.obligations, labelling.portion.clone());
        let mut labelling = labelling.unforgetful();
        let label = |prover: &mut Prover| {
            prover.generator.conditions(&mut labelling, program.body(), obligations)
        };
        if Store::within(self.prover, patience + 2 * self.verifying_steps, label)?.is_none() {
            labelling = self.prover.generator.forgetful(portion.clone(), obligations);
            if !matches!(
                self.prover.check_labelled(&mut labelling, program.body(), obligations)?,
                Check::Holds
            ) {
                return Ok(false);
            }
        }
        let mut bypassed = Bypassed::new();
        self.prover.slice_graph(&mut labelling, obligations, Wanted::Useful)?.cut(
            program,
            &mut portion,
            &mut bypassed,
        );
        self.findings.portions.push(portion);
        self.findings.reasons.extend(self.prover.bypass_reasons(&bypassed));
        Ok(bypassed
            .iter()
            .any(|(statement, _)| program[*statement].kind != pslice_syntax::StatementKind::Skip))
    }

    fn smallest(
        &mut self,
        mut labelling: Labelling,
        effort: u64,
        listener: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let program = self.prover.program();
        let dependency = self.findings.portions[self.findings.portions.len() - 1].clone();
        let search = |run: &Self| {
            Search::new(
                run.prover,
                program.body(),
                run.obligations.to_vec(),
                dependency::candidates(program),
                Some(run.best().clone()),
            )
        };
        listener(Progress { size: dependency.size(program), lower_bound: 0 });
        // The slice graph costs several verifications. Where that is much, a tiny slice is worth a look first.
        if self.verifying_steps > COSTLY_STEPS {
            let mut tiny = search(self);
            tiny.glance(self.prover, self.verifying_steps / 2)?;
            if tiny.is_proved(self.prover) {
                self.adopt(tiny);
                return Ok(());
            }
        }

        let mut rounds = || loop {
            match self.graph_round(
                std::mem::replace(&mut labelling, Labelling::new(dependency.clone())),
                EXACT_LABEL_STEPS,
            ) {
                Ok(true) => labelling = Labelling::new(self.best().clone()),
                // A slice of a loop with no annotation need not be solvable.
                Ok(false) | Err(Obstacle::Unsolvable(..)) => return Ok(()),
                Err(obstacle) => return Err(obstacle),
            }
        };
        let stopped = rounds();
        if dependency.size(program) < self.best().size(program) {
            self.improve(dependency);
        }
        stopped?;

        let mut search = search(self).reporting_to(listener);
        let stopped = search.run(self.prover, effort);
        self.adopt(search);
        stopped
    }

    fn adopt(&mut self, search: Search) {
        self.findings.lower_bound = search.lower_bound;
        search.best.into_iter().for_each(|best| self.improve(best));
    }

    fn best(&self) -> &Portion {
        &self.findings.portions[self.findings.portions.len() - 1]
    }

    /// The slice graph's reasons hold only for a slice that goes on from its own.
    fn improve(&mut self, better: Portion) {
        if !better.kept().all(|statement| self.best().keeps(statement)) {
            self.findings.reasons.clear();
        }
        self.findings.portions.push(better);
    }
}
