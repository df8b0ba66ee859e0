//! Proves or refutes a claim. Loops that cannot be solved by their types get a fixed list of attempts,
//! cheap ones first. An attempt only proposes, and the check then decides.

use pslice_check::{
    Checked, Job, Mode, Prover, Refuted, Standing, Stop, Verdict, check, opposite_claim,
    refute_by_bound,
};
use pslice_expectation::{Expectation, Interrupt, Store};
use pslice_syntax::{Bound, StatementId};
use pslice_vcgen::rules::{Annotations, Pre, Proof, Vcgen};
use pslice_vcgen::solve::{Reach, Treatment};
use pslice_vcgen::{ConditionKind, Obstacle, Result};

use crate::inference::{Guesses, Inference, Source};
use crate::refute::{self, Unrolling, refute_by_unrolling};
use crate::stages::{self, Attempt, Depth, Stage};
use crate::tables::{Proposal, check_by_types, has_open_loop, propose_tables};
use crate::template::Shape;
use crate::text::annotation_text;

/// The most characters of an annotation that is written out.
const LONGEST_CLAUSE: usize = 100_000;

/// What a search ends with.
pub enum Finding<'a> {
    /// A proof with its verdict, and how it was found unless the loops were solved by their types.
    Checked(Box<Checked<'a>>, Option<Searched>),
    /// The claim is false, whatever its annotations say.
    Refuted(Box<Refuted<'a>>),
    /// Neither was found.
    Nothing(Box<Account<'a>>),
}

impl<'a> Finding<'a> {
    /// The translation that it speaks of.
    pub fn prover(&self) -> &Prover<'a> {
        match self {
            Finding::Checked(checked, _) => &checked.prover,
            Finding::Refuted(refuted) => &refuted.prover,
            Finding::Nothing(account) => &account.prover,
        }
    }
}

/// How a proof was found.
pub struct Searched {
    /// How far the search had to go.
    pub depth: Depth,
    /// How the check's translation can have more of its loops' values.
    pub treatment: Treatment,
    /// Whether the proof has annotations.
    pub has_annotations: bool,
    /// Whether each of those says that its loop ends from every state.
    pub always_ends: bool,
    /// Their clauses as text, if all of them can be written.
    pub clauses: Vec<(StatementId, Vec<String>)>,
}

/// What a search that failed has learned.
pub struct Account<'a> {
    /// The search's translation.
    pub prover: Prover<'a>,
    /// Why the first loop could not be solved by its types.
    pub obstacle: Obstacle,
    /// That loop.
    pub looping: StatementId,
    /// A loop for which no variant was found, though one was looked for.
    pub loop_without_variant: Option<StatementId>,
    /// Whether an attempt ran out of memory.
    pub has_lacked_memory: bool,
}

/// Proves or refutes the claim of `job`, with the attempts up to `depth`. `listener` hears of each.
pub fn prove<'a>(
    job: &Job<'a>,
    depth: Depth,
    listener: &mut dyn FnMut(&str),
) -> std::result::Result<Finding<'a>, Stop> {
    let earlier_steps = job.session.steps();
    let mut finding = match by_types(job, listener) {
        Err(Stop::Obstacle(obstacle @ Obstacle::Unsolvable(looping, _))) => {
            let _span = tracing::info_span!("search").entered();
            let stages = stages::all(job.claim.pre != Pre::Best).iter();
            let stages = stages.filter(|stage| Depth::of(stage.attempt) <= depth);
            let (prover, (finding, search)) = job.run(&Annotations::default(), |prover| {
                let mut search = ProofSearch::new(prover, [looping]);
                let finding = search.first_success(stages, listener)?;
                Ok((finding, (search.inference.loop_without_variant(), search.has_lacked_memory)))
            })?;
            let (loop_without_variant, has_lacked_memory) = search;
            let account =
                Account { prover, obstacle, looping, loop_without_variant, has_lacked_memory };
            finding.unwrap_or_else(|| Finding::Nothing(account.into()))
        }
        finding => finding?,
    };
    if let Finding::Checked(checked, _) = &mut finding {
        // A limit that is reached just now takes nothing from the verdict.
        _ = checked.prover.count_as_own(job.session.steps() - earlier_steps);
    }
    Ok(finding)
}

/// What one `attempt` finds by itself, if it takes each loop with no annotation for one that needs it.
pub fn attempt_alone<'a>(
    job: &Job<'a>,
    attempt: Attempt,
) -> std::result::Result<Option<Finding<'a>>, Stop> {
    let loops = job.program.statements().filter(|&id| job.program[id].is_loop());
    let stages = stages::all(true).iter().filter(|stage| stage.attempt == attempt);
    let search = |prover: &mut Prover<'a>| {
        ProofSearch::new(prover, loops).first_success(stages, &mut |_| {})
    };
    Ok(job.run(&Annotations::default(), search)?.1)
}

/// With the annotations as written, and every other loop solved from all its states.
fn by_types<'a>(
    job: &Job<'a>,
    listener: &mut dyn FnMut(&str),
) -> std::result::Result<Finding<'a>, Stop> {
    let (written, claim) = (Annotations::default, &job.claim);
    let has_slack =
        claim.pre != Pre::Best && (claim.bound != Bound::Exact || claim.tolerance.is_some());
    if has_slack && has_open_loop(job, &written()) {
        let earlier_steps = job.session.steps();
        match propose_tables(job, written(), Mode::Full, |_| Ok(Treatment::ByTypesIfQuick)) {
            Err(Stop::Obstacle(Obstacle::Interrupt(Interrupt::Allowance)))
                if job.session.steps() - earlier_steps < job.steps => {}
            proposal => {
                let Proposal { proof, steps, .. } = proposal?;
                return Ok(Finding::Checked(
                    check(job, &proof, Mode::Full, 8 * steps)?.into(),
                    None,
                ));
            }
        }
        tracing::info!("solving exactly takes long, so a guess is tried");
        let guess = |prover: &mut Prover<'a>| {
            ProofSearch::new(prover, [])
                .first_success([&stages::LARGEST_GUESS].into_iter(), listener)
        };
        if let (_, Some(proved @ Finding::Checked(..))) = job.run(&written(), guess)? {
            return Ok(proved);
        }
    }
    Ok(Finding::Checked(check_by_types(job, written(), Mode::Full)?.into(), None))
}

struct ProofSearch<'s, 'a> {
    prover: &'s mut Prover<'a>,
    inference: Inference,
    has_lacked_memory: bool,
}

impl AsMut<Store> for ProofSearch<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        self.prover.store()
    }
}

/// How `attempt` gives loops their values.
fn treatment(vcgen: &mut Vcgen, attempt: Attempt) -> Result<Treatment> {
    let (Attempt::Solve { scale } | Attempt::Guess { scale }) = attempt else {
        return Ok(if let Attempt::Unroll(rounds) = attempt {
            Treatment::Unrolled(rounds)
        } else {
            Treatment::ByTypes
        });
    };
    let is_guessed = matches!(attempt, Attempt::Guess { .. });
    // The exact values of a large part of a chain cost far more than a guess, for little.
    let may_be_cut_short = is_guessed || scale == 1 && vcgen.claim().pre != Pre::Best;
    let reach = Reach::new(vcgen.claimed_states()?, scale * vcgen.store.tuning().reached_states);
    Ok(Treatment::Reached(Reach { is_guessed, may_be_cut_short, ..reach }))
}

/// The finding for a trial that has verified the claim.
fn proved(mut checked: Checked, attempt: Attempt) -> Result<Option<Finding>> {
    if checked.verdict() != Verdict::Verified {
        tracing::debug!("what was found does not pass the rules");
        return Ok(None);
    }
    let (depth, treatment) = (Depth::of(attempt), treatment(&mut checked.prover.vcgen, attempt)?);
    let searched = Searched {
        depth,
        treatment,
        has_annotations: false,
        always_ends: true,
        clauses: Vec::new(),
    };
    Ok(Some(Finding::Checked(checked.into(), Some(searched))))
}

impl<'s, 'a> ProofSearch<'s, 'a> {
    /// A search in which the `open` loops get annotations, where an attempt looks for those.
    fn new(prover: &'s mut Prover<'a>, open: impl IntoIterator<Item = StatementId>) -> Self {
        let mut inference = Inference::default();
        open.into_iter().for_each(|id| _ = inference.open(&prover.vcgen, id));
        ProofSearch { prover, inference, has_lacked_memory: false }
    }

    fn first_success<'t>(
        &mut self,
        stages: impl Iterator<Item = &'t Stage>,
        listener: &mut dyn FnMut(&str),
    ) -> Result<Option<Finding<'a>>> {
        for &Stage { attempt, effort } in stages {
            let _span = tracing::debug_span!("attempt", kind = ?attempt).entered();
            listener(attempt.activity());
            let steps = effort * self.prover.store().tuning().attempt_steps;
            match Store::within(self, steps, |search| search.attempt(attempt)) {
                Ok(Some(Some(finding))) => return Ok(Some(finding)),
                Err(Obstacle::Interrupt(Interrupt::Memory(_))) => self.has_lacked_memory = true,
                Err(
                    obstacle @ Obstacle::Interrupt(
                        Interrupt::Timeout | Interrupt::Cancelled | Interrupt::Allowance,
                    ),
                ) => return Err(obstacle),
                Ok(_) | Err(_) => {}
            }
        }
        Ok(None)
    }

    fn attempt(&mut self, attempt: Attempt) -> Result<Option<Finding<'a>>> {
        let (program, tuning) = (self.prover.program(), self.prover.store().tuning());
        let refuted = match attempt {
            Attempt::Annotate(source) => return self.annotate(source),
            Attempt::Solve { scale } | Attempt::Guess { scale } => {
                return self.solve_reached(attempt, scale * tuning.reached_states);
            }
            Attempt::Unroll(rounds) => {
                let loops = program.statements().filter(|&id| program[id].is_loop());
                let proof =
                    Proof { rounds: loops.map(|id| (id, rounds)).collect(), ..Proof::default() };
                return self
                    .prover
                    .delegate(|job| Ok(proved(check(&job, &proof, Mode::Trial, 0)?, attempt)?));
            }
            Attempt::Refute { distance, scale } => {
                refute::from_samples(self.prover, distance, scale * tuning.reached_states)?
            }
            Attempt::RefuteUnrolled => self.refute_unrolled()?,
            Attempt::RefuteByBound(shape) => self.refute_by_opposite_bound(shape)?,
        };
        Ok(refuted.map(|refuted| Finding::Refuted(refuted.into())))
    }

    /// Solves the states that runs reach. If those are all and the claim fails, it is false.
    fn solve_reached(
        &mut self,
        attempt: Attempt,
        most_states: usize,
    ) -> Result<Option<Finding<'a>>> {
        self.prover.delegate(|job| {
            let Proposal { proof, is_exact, .. } =
                propose_tables(&job, Annotations::default(), Mode::Trial, |vcgen| {
                    treatment(vcgen, attempt)
                })?;
            // A chain's values are nearly a table, on which no solver does better than the algebra.
            let checked = check(&job, &proof, Mode::Trial, u64::MAX)?;
            let ([(_, Standing::Unmet(state))], true) = (checked.standings(), is_exact) else {
                return Ok(proved(checked, attempt)?);
            };
            let claim = checked.prover.vcgen.claim_with_pre(&checked.specification);
            let refute = |prover: &mut Prover<'a>| refute::from_state(prover, state, most_states);
            let (_, refuted) = Job { claim, ..job }.run(&Annotations::default(), refute)?;
            Ok(refuted.map(|refuted| Finding::Refuted(refuted.into())))
        })
    }

    /// Tries annotations for all states, which are simpler, and then for those that runs are seen
    /// to stay in. The first may take only half of the steps.
    fn annotate(&mut self, source: Source) -> Result<Option<Finding<'a>>> {
        let steps = self.prover.store().steps_left() / 2;
        match Store::within(self, steps, |search| search.annotate_within(source, false)) {
            Ok(Some(Some(finding))) => Ok(Some(finding)),
            Ok(_)
            | Err(
                Obstacle::Interrupt(Interrupt::TooLarge)
                | Obstacle::Unsupported(_)
                | Obstacle::Unproved(_),
            ) => self.annotate_within(source, true),
            Err(obstacle) => Err(obstacle),
        }
    }

    fn annotate_within(&mut self, source: Source, in_regions: bool) -> Result<Option<Finding<'a>>> {
        loop {
            let session = self.prover.session();
            let guesses =
                self.inference.annotations(&mut self.prover.vcgen, session, source, in_regions);
            match guesses.and_then(|guesses| {
                guesses.map_or(Ok(None), |guesses| self.try_guesses(&guesses, source))
            }) {
                // One more loop needs an annotation, so the same attempt is made again.
                Err(Obstacle::Unsolvable(id, _)) if self.inference.open(&self.prover.vcgen, id) => {
                }
                finding => return finding,
            }
        }
    }

    fn try_guesses(&mut self, guesses: &Guesses, source: Source) -> Result<Option<Finding<'a>>> {
        let store = &self.prover.vcgen.store;
        let found = guesses.iter().map(|(id, found)| (*id, found.to_formulas(store))).collect();
        let annotations = Annotations { found, ignores_written: false };
        let mut finding = self.prover.delegate(|job| {
            Ok(proved(check_by_types(&job, annotations, Mode::Trial)?, Attempt::Annotate(source))?)
        })?;
        if let Some(Finding::Checked(_, Some(searched))) = &mut finding {
            searched.has_annotations = true;
            searched.always_ends =
                guesses.iter().all(|(_, found)| found.terminates_from == Expectation::ONE);
            let vcgen = &mut self.prover.vcgen;
            let clauses = guesses.iter().map(|(id, found)| {
                Some((*id, annotation_text(vcgen, *id, found, LONGEST_CLAUSE)?))
            });
            searched.clauses = clauses.collect::<Option<_>>().unwrap_or_default();
        }
        Ok(finding)
    }

    fn refute_unrolled(&mut self) -> Result<Option<Refuted<'a>>> {
        let (claim, mut bounds) =
            (self.prover.vcgen.claim().clone(), refute::claimed(self.prover)?);
        bounds.retain(|obligation| obligation.kind == ConditionKind::Pre);
        let most = self.prover.store().tuning().unrolled_rounds;
        for rounds in (1..=most.ilog2()).map(|doublings| 1 << doublings) {
            if let Unrolling::Refutes(refuted) =
                refute_by_unrolling(self.prover, &claim, &bounds, rounds)?
            {
                return Ok(Some(*refuted));
            }
        }
        Ok(None)
    }

    /// Proves a bound from the other side, which may contradict the claim. Following runs cannot refute a
    /// lower bound on a cost, since those that are not followed to their end might cost anything.
    fn refute_by_opposite_bound(&mut self, shape: Shape) -> Result<Option<Refuted<'a>>> {
        let (program, open) = (self.prover.program(), Vec::from_iter(self.inference.open_loops()));
        // A written invariant is for the claim's own side.
        if program.statements().any(|id| program[id].annotation().is_some()) {
            return Ok(None);
        }
        let bounds = refute::claimed(self.prover)?
            .into_iter()
            .filter(|obligation| obligation.kind == ConditionKind::Pre);
        for sense in bounds.map(|bound| bound.goal.sense) {
            let Some(claim) = opposite_claim(&self.prover.vcgen, sense) else { continue };
            let refuted = self.prover.delegate(|job| {
                let search = |prover: &mut Prover<'a>| {
                    ProofSearch::new(prover, open.clone()).annotate(Source::Template(shape))
                };
                match (Job { claim, ..job.clone() }).run(&Annotations::default(), search) {
                    Ok((_, Some(Finding::Checked(opposite, _)))) => {
                        refute_by_bound(&job, sense, &opposite)
                    }
                    Ok(_) | Err(_) => Ok(None),
                }
            })?;
            self.prover.store().limits_mut().check()?;
            if refuted.is_some() {
                return Ok(refuted);
            }
        }
        Ok(None)
    }
}
