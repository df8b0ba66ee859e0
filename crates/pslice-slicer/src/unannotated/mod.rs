//! Proves or refutes a claim whose loops have no annotation and cannot be solved by their types.
//!
//! A fixed list of attempts is made, cheap ones first. One that proposes a proof only sets the
//! generator's treatment of loops, or gives them annotations. The usual conditions then decide.

mod bounds;
mod opposite;
mod portions;
mod refute;
mod stages;

use pslice_expectation::{Interrupt, Store};
use pslice_infer::{Annotations, Inference, Source};
use pslice_smt::ProcessSolver;
use pslice_syntax::{Diagnostic, Portion, Remedy, StatementId};
use pslice_vcgen::{Labelling, Obstacle, Reach, Result, Specification, Treatment};

pub(crate) use self::bounds::inexactness;
pub(crate) use self::portions::Trials;
pub(crate) use self::refute::Refutation;
pub(crate) use self::stages::Depth;
use self::stages::{Attempt, Stage};
use crate::prover::{Check, Prover};
use crate::{FoundAnnotation, advice, words};

/// The most characters of an annotation that is written out.
const LONGEST_CLAUSE: usize = 100_000;

/// What a search ends with.
pub(crate) enum Finding {
    /// The generator is left as the proof needs it.
    Proof(Box<Proof>),
    Refutation(Box<Refutation>),
    /// What was tried, for the user.
    Nothing(Diagnostic),
}

impl From<Refutation> for Finding {
    fn from(refutation: Refutation) -> Finding {
        Finding::Refutation(Box::new(refutation))
    }
}

pub(crate) struct Proof {
    pub specification: Specification,
    /// Labels under which every condition holds.
    pub labelling: Labelling,
    pub annotations: Annotations,
    /// How far the search had to go.
    pub depth: Depth,
}

struct Search<'a, 'p> {
    prover: &'a mut Prover<'p>,
    inference: Inference,
    /// The stage that is being tried.
    depth: Depth,
    has_lacked_memory: bool,
}

impl AsMut<Store> for Search<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        self.prover.store()
    }
}

/// Searches, once solving by types has met `obstacle` at the loop `id`.
pub(crate) fn search(prover: &mut Prover, id: StatementId, obstacle: Obstacle) -> Result<Finding> {
    let _span = tracing::info_span!("search").entered();
    let stages = stages::all(prover.generator.stated_pre()?.is_some());
    let (limit, mut search) = (prover.depth, Search::new(prover));
    search.inference.open(&search.prover.generator, id);
    for stage in stages.iter().filter(|stage| Depth::of(stage.attempt) <= limit) {
        search.depth = Depth::of(stage.attempt);
        if let Some(finding) = search.try_stage(stage)? {
            return Ok(finding);
        }
    }
    Ok(Finding::Nothing(search.account(id, obstacle)))
}

/// A proof by a checked guess, for loops that are finite but take long to solve exactly.
pub(crate) fn guess(prover: &mut Prover) -> Result<Option<Box<Proof>>> {
    Ok(match Search::new(prover).try_stage(&stages::LARGEST_GUESS)? {
        Some(Finding::Proof(proof)) => Some(proof),
        Some(Finding::Refutation(_) | Finding::Nothing(_)) | None => None,
    })
}

impl Proof {
    /// The annotations as text, if all of them can be written.
    pub fn written(&self, prover: &mut Prover) -> Vec<FoundAnnotation> {
        let write = |prover: &mut Prover| -> Result<Option<Vec<_>>> {
            let written = self.annotations.iter().map(|&(statement, ref found)| {
                let clauses = pslice_infer::annotation_text(
                    &mut prover.generator,
                    statement,
                    found,
                    LONGEST_CLAUSE,
                )?;
                Some(FoundAnnotation { statement, clauses })
            });
            Ok(written.collect())
        };
        let steps = prover.store().tuning().attempt_steps;
        Store::within(prover, steps, write).ok().flatten().flatten().unwrap_or_default()
    }
}

impl<'a, 'p> Search<'a, 'p> {
    fn new(prover: &'a mut Prover<'p>) -> Search<'a, 'p> {
        Search {
            prover,
            inference: Inference::default(),
            depth: Depth::FULL,
            has_lacked_memory: false,
        }
    }

    fn try_stage(&mut self, stage: &Stage) -> Result<Option<Finding>> {
        let _span = tracing::debug_span!("attempt", kind = ?stage.attempt).entered();
        self.prover.report(stage.attempt.activity());
        let steps = stage.effort * self.prover.store().tuning().attempt_steps;
        let finding = match Store::within(self, steps, |search| search.attempt(stage.attempt)) {
            Ok(finding) => finding.flatten(),
            Err(Obstacle::Unsolvable(..) | Obstacle::Interrupt(Interrupt::TooLarge)) => None,
            Err(Obstacle::Interrupt(Interrupt::Memory(_))) => {
                self.has_lacked_memory = true;
                None
            }
            Err(obstacle) => return Err(obstacle),
        };
        if finding.is_none() {
            self.prover.generator.treat_loops(Treatment::ByTypes);
            self.take_annotations_back()?;
        }
        Ok(finding)
    }

    fn take_annotations_back(&mut self) -> Result<()> {
        self.inference.open_loops().try_for_each(|id| self.prover.generator.annotate(id, None))
    }

    fn attempt(&mut self, attempt: Attempt) -> Result<Option<Finding>> {
        let generator = &mut self.prover.generator;
        let states = |scale: usize| scale * generator.store.tuning().reached_states;
        let treatment = match attempt {
            Attempt::Annotate(source) => return self.annotate(source),
            Attempt::Refute { distance, scale } => {
                let most_states = states(scale);
                let refutation = refute::from_samples(self.prover, distance, most_states)?;
                return Ok(refutation.map(Finding::from));
            }
            Attempt::RefuteUnrolled => {
                return Ok(refute::unrolled(self.prover)?.map(Finding::from));
            }
            Attempt::RefuteByBound(shape) => {
                let open: Vec<_> = self.inference.open_loops().collect();
                return Ok(opposite::refutation(self.prover, &open, shape)?.map(Finding::from));
            }
            Attempt::Unroll(rounds) => Treatment::Unrolled(rounds),
            Attempt::Solve { scale } | Attempt::Guess { scale } => {
                let (most_states, is_guessed) =
                    (states(scale), matches!(attempt, Attempt::Guess { .. }));
                // The exact values of a large part of a chain cost far more than a guess, for
                // little.
                let may_be_cut_short =
                    is_guessed || scale == 1 && generator.stated_pre()?.is_some();
                let reach = Reach::new(generator.claimed_states()?, most_states);
                Treatment::Reached(Reach { is_guessed, may_be_cut_short, ..reach })
            }
        };
        generator.treat_loops(treatment);
        self.check(Annotations::new())
    }

    /// Tries annotations for all states, which are simpler, and then for those that runs are seen
    /// to stay in. The first may take only half of the steps.
    fn annotate(&mut self, source: Source) -> Result<Option<Finding>> {
        let steps = self.prover.store().steps_left() / 2;
        match Store::within(self, steps, |search| search.annotate_within(source, false)) {
            Ok(Some(Some(finding))) => return Ok(Some(finding)),
            Ok(_) | Err(Obstacle::Interrupt(Interrupt::TooLarge)) => {
                self.take_annotations_back()?
            }
            Err(obstacle) => return Err(obstacle),
        }
        self.annotate_within(source, true)
    }

    fn annotate_within(&mut self, source: Source, in_regions: bool) -> Result<Option<Finding>> {
        loop {
            let (generator, solvers) = self.prover.parts();
            let annotations = self.inference.annotations(generator, solvers, source, in_regions);
            let finding =
                annotations.and_then(|found| found.map_or(Ok(None), |found| self.check(found)));
            if let Ok(Some(_)) = finding {
                return finding;
            }
            self.take_annotations_back()?;
            match finding {
                // One more loop needs an annotation, so the same attempt is made again.
                Err(Obstacle::Unsolvable(id, _))
                    if self.inference.open(&self.prover.generator, id) => {}
                finding => return finding,
            }
        }
    }

    /// Puts the generator's treatment of loops, with `annotations`, to the conditions.
    fn check(&mut self, annotations: Annotations) -> Result<Option<Finding>> {
        let (program, generator) = (self.prover.program(), &mut self.prover.generator);
        for (id, found) in &annotations {
            generator.annotate(*id, Some(found))?;
        }
        let mut labelling = Labelling::new(Portion::whole(program));
        let specification = generator.specification(&mut labelling)?;
        // The claim's own conditions come first, since they cost least and fail most often.
        if let Some(state) = self.prover.unmet(&mut labelling, &specification.obligations)? {
            let most_states =
                self.prover.generator.treatment().reach().map(|reach| reach.most_states);
            let Some(most_states) = most_states.filter(|_| !labelling.is_inexact()) else {
                return Ok(None);
            };
            let (whole, obligations) = (&labelling.portion, &specification.obligations);
            let refutation =
                refute::from_state(self.prover, whole, obligations, &state, most_states)?;
            return Ok(refutation.map(Finding::from));
        }
        let conditions = self.prover.generator.conditions(
            &mut labelling,
            program.body(),
            &specification.obligations,
        )?;
        if !matches!(self.prover.check_all(conditions, &labelling)?, Check::Holds) {
            tracing::debug!("what was found does not pass the rules");
            return Ok(None);
        }
        Ok(Some(Finding::Proof(Box::new(Proof {
            specification,
            labelling,
            annotations,
            depth: self.depth,
        }))))
    }

    /// What was tried for the loop `id`, and what the user can do.
    fn account(&mut self, id: StatementId, obstacle: Obstacle) -> Diagnostic {
        let (program, headline) =
            (self.prover.program(), "no proof was found for this loop, and no counterexample");
        let mut account = program.source().error(program[id].span, headline).into_warning();
        account = account.help(format!("it {}", words::why_unsolvable(program, obstacle))).help(
            "pslice tried the states that runs reach, unrolling, and invariants that are linear or \
             quadratic in pieces",
        );
        account = account.maybe_help(advice::on_parameter(program, id));
        if let Some(id) = self.inference.loop_without_variant() {
            let line = program.source().locate(program[id].span).line;
            account = account.help(format!("no `variant` was found for the loop in line {line}"));
        }
        if self.prover.parts().1.solver().is_none() {
            let advice = ProcessSolver::HOW_TO_INSTALL;
            account =
                account.help(format!("an SMT solver may find more, and there is none; {advice}"));
        }
        if self.has_lacked_memory {
            account = account.suggest(Remedy::MoreMemory);
        }
        words::with_advice_to_annotate(program, id, account)
    }
}
