//! The failure that is explained, and whether it remains when some statements are freed.

use pslice_check::{Disproof, Prover, Subject, failure_in};
use pslice_expectation::{Entailment, State};
use pslice_smt::Opinion;
use pslice_syntax::{Portion, Span, StatementId};
use pslice_vcgen::rules::{Claim, Form, Imprecision, Proof};
use pslice_vcgen::solve::{Reach, Treatment};
use pslice_vcgen::{Condition, ConditionKind, Labelling, Obligation, Obstacle, Result, Sense};

use crate::{Status, Verification, words};

/// The claim itself, or one condition of its proof.
pub(super) struct Question {
    pub subject: Subject,
    /// The claim, with its `pre` computed if need be.
    pub claim: Claim,
    pub obligations: Vec<Obligation>,
    /// Whether the loops can be solved only from the states that one run reaches.
    needs_start: bool,
}

/// What becomes of a failure when some statements are freed.
pub(super) enum Persistence {
    /// It remains in this state under these labels, whatever values they give.
    Remains(State, Box<Labelling>),
    /// Their best values mend it in every state.
    Mended,
    Unknown,
}

impl Question {
    /// What to explain of a refuted program, and a state in which that fails.
    pub fn of(
        prover: &mut Prover,
        verification: &Verification,
    ) -> Result<Option<(Question, State)>> {
        let program = prover.program();
        let failed =
            || verification.conditions.iter().filter(|checked| checked.status == Status::Refuted);
        // A loop's own condition says more than that the proof does not reach `pre`.
        let is_in_loop = |span: Span| {
            let mut loops = program.statements().filter(|&id| program[id].is_loop());
            loops.any(|id| program[id].span.range().contains(&span.start()))
                || program.source().is_in_override(span)
                    && Some(span) != program.pre().map(|pre| program[pre].span)
        };
        let first = failed().find(|checked| is_in_loop(checked.span)).or(failed().next());
        let counterexample = first.and_then(|checked| checked.counterexample.as_ref());
        let start = counterexample
            .map(|found| words::failing_state(&prover.vcgen, found))
            .unwrap_or_default();

        // A refuted proof may come from a search, and then has none of the written conditions.
        let (senses, mut subjects) = ([Sense::Lower, Sense::Upper], Vec::new());
        if let Some(named) = first.filter(|_| words::has_written_annotation(program)) {
            subjects.extend(senses.map(|sense| Subject::Condition(named.rule, named.span, sense)));
        }
        for subject in subjects.into_iter().chain(senses.map(Subject::Side)) {
            if let Some(question) = Question::new(prover, subject)?
                && let Persistence::Remains(state, _) = question.fate(prover, &[], &start)?
            {
                return Ok(Some((question, state)));
            }
        }
        Ok(None)
    }

    /// `None` if the claim has no such side, or its `pre` cannot be computed.
    pub fn new(prover: &mut Prover, subject: Subject) -> Result<Option<Question>> {
        let (program, vcgen) = (prover.program(), &mut prover.vcgen);
        let mut labelling = Labelling::new(Portion::whole(program));
        let specification = match vcgen.specification(&mut labelling) {
            Err(Obstacle::Unsolvable(..)) => return Ok(None),
            specification => specification?,
        };
        let (claim, obligations) = (
            vcgen.claim_with_pre(&specification),
            subject.obligations(vcgen, &specification.obligations),
        );
        let mut question = Question { subject, claim, obligations, needs_start: false };
        if let Subject::Side(_) = subject {
            let Some(bound) = question.bound() else { return Ok(None) };
            question.needs_start = program.body().iter().any(|&id| vcgen.has_loop(id))
                && matches!(
                    vcgen.wpre_block(&mut labelling, program.body(), bound.post, bound.goal),
                    Err(Obstacle::Unsolvable(..))
                );
        }
        Ok(Some(question))
    }

    /// The side of the bound that is explained.
    pub fn sense(&self) -> Sense {
        let (Subject::Side(sense)
        | Subject::Condition(.., sense)
        | Subject::Obligation(_, sense)
        | Subject::Unrolled(_, sense, _)) = self.subject;
        sense
    }

    /// The obligation for that side, if the claim itself is explained.
    pub fn bound(&self) -> Option<Obligation> {
        let bound =
            self.obligations.iter().find(|obligation| obligation.kind == ConditionKind::Pre);
        bound.copied().filter(|_| matches!(self.subject, Subject::Side(_)))
    }

    /// Whether it is the claim itself, and not something that rests on annotations.
    pub fn is_claim(&self, prover: &Prover) -> bool {
        let mut statements = prover.program().statements();
        self.bound().is_some() || statements.all(|id| prover.vcgen.form(id) != Form::AnnotatedLoop)
    }

    /// What becomes of the failure with `freed`. It is looked for in `likely` first.
    pub fn fate(
        &self,
        prover: &mut Prover,
        freed: &[StatementId],
        likely: &State,
    ) -> Result<Persistence> {
        let freed = self.subject.freeing(freed, &self.obligations);
        let fate = self.with_loops_solved(prover, likely, |prover, treatment| {
            let mut labelling = treatment.refuting(Portion::whole(prover.program()), freed.clone());
            let Some(conditions) =
                self.subject.conditions(&mut prover.vcgen, &mut labelling, &self.obligations)?
            else {
                return Ok(Persistence::Unknown);
            };
            let is_from_start = treatment.reach().is_some();
            let mut is_mended = !is_from_start
                && !Imprecision::Optimum.is_in(&labelling)
                && !self.remembers_pre(prover);
            for condition in conditions {
                if failure_in(&mut prover.vcgen, &labelling, &condition, likely)?.is_some() {
                    return Ok(Persistence::Remains(likely.clone(), labelling.into()));
                }
                match if is_from_start {
                    Opinion::Unknown(String::new())
                } else {
                    opinion_of(prover, &condition)?
                } {
                    Opinion::Valid => {}
                    Opinion::Invalid(state)
                        if failure_in(&mut prover.vcgen, &labelling, &condition, &state)?
                            .is_some() =>
                    {
                        return Ok(Persistence::Remains(state, labelling.into()));
                    }
                    Opinion::Invalid(_) | Opinion::Unknown(_) => is_mended = false,
                }
            }
            Ok(if is_mended && prover.confirm_attained(&mut labelling)? {
                Persistence::Mended
            } else {
                Persistence::Unknown
            })
        })?;
        Ok(fate.unwrap_or(Persistence::Unknown))
    }

    /// What shows the check that the failure remains with `freed`, if it is seen to.
    pub fn disproof(
        &self,
        prover: &mut Prover,
        freed: &[StatementId],
        likely: &State,
    ) -> Result<Option<Disproof>> {
        let Persistence::Remains(state, labelling) = self.fate(prover, freed, likely)? else {
            return Ok(None);
        };
        let mut proof = Proof::default();
        proof.add_tables(prover.store(), &labelling)?;
        Ok(Some(Disproof {
            subject: self.subject,
            state,
            freed: freed.to_vec(),
            tables: proof.tables,
        }))
    }

    /// If a ghost remembers `pre`, the freed statements get to see something of the initial state.
    fn remembers_pre(&self, prover: &Prover) -> bool {
        let blocked = self.obligations.iter().map(|obligation| obligation.goal.blocked);
        let variables = prover.vcgen.store.variables_of(blocked);
        self.bound().is_some()
            && variables.iter().any(|var| var.index() >= prover.program().variables().len())
    }

    /// Does `work` with the loops solved by their types, or else from `start`. `None` if neither way works.
    pub fn with_loops_solved<T>(
        &self,
        prover: &mut Prover,
        start: &State,
        work: impl Fn(&mut Prover, &Treatment) -> Result<T>,
    ) -> Result<Option<T>> {
        let unless_unsolvable = |result| match result {
            Err(Obstacle::Unsolvable(..)) => Ok(None),
            result => result.map(Some),
        };
        let by_types = if self.needs_start {
            None
        } else {
            unless_unsolvable(work(prover, &Treatment::ByTypes))?
        };
        if by_types.is_some() || self.bound().is_none() {
            return Ok(by_types);
        }
        let reach =
            Reach::from_state(&prover.vcgen, start, 4 * prover.vcgen.store.tuning().reached_states);
        unless_unsolvable(work(prover, &Treatment::Reached(reach.cut_short())))
    }
}

/// Whether `condition` holds once the values are large that freed statements may make as large as they
/// like.
fn opinion_of(prover: &mut Prover, condition: &Condition) -> Result<Opinion> {
    let (vcgen, Entailment { left, right, given, .. }) =
        (&mut prover.vcgen, condition.entailment.clone());
    let boundless = vcgen.boundless();
    if !vcgen.store.variables_of(condition.entailment.parts()).contains(&boundless) {
        return prover.ask(&condition.entailment);
    }
    let (promised, actual) = condition.sense.order(left, right);
    let label = vcgen.store.collapse(&actual)?;
    let (label, is_bounded) = vcgen.where_bounded(label, &[boundless])?;
    let entailment =
        condition.sense.entailment(promised, label).given(vcgen.store.mul(given, is_bounded)?);
    let has_adversary = vcgen.program.body().iter().any(|&id| vcgen.has_adversary(id));
    Ok(match prover.ask(&entailment)? {
        // An adversary's minimum is not convex.
        Opinion::Valid if has_adversary => Opinion::Unknown(String::new()),
        opinion => opinion,
    })
}
