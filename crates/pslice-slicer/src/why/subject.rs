//! The failure that is explained, and whether it remains when some statements are freed.

use pslice_expectation::{Entailment, Expectation, State, Var};
use pslice_number::Number;
use pslice_smt::Opinion;
use pslice_syntax::{Portion, Span, StatementId};
use pslice_vcgen::{
    Condition, ConditionKind, Form, Labelling, Obligation, Obstacle, Reach, Result, Sense,
    Treatment,
};

use crate::prover::{Prover, is_conclusive};
use crate::{Status, Verification, judge, words};

/// One condition of a proof by annotations.
#[derive(Clone, Copy)]
pub(super) struct Named {
    kind: &'static str,
    span: Span,
}

/// The claim itself, or one condition of its proof. Of an exact bound it is one side, since an angel
/// who does not know the initial state cannot serve both.
pub(super) struct Subject {
    pub named: Option<Named>,
    pub sense: Sense,
    /// For the claim, they are in the order in which the angel serves them.
    pub obligations: Vec<Obligation>,
    /// Whether the loops can be solved only from the states that one run reaches.
    needs_start: bool,
}

/// What becomes of a failure when some statements are freed.
pub(super) enum Fate {
    /// It remains, whatever the angel does.
    Remains(Box<Condition>, State),
    /// The angel can mend it in every state.
    Mended,
    Unknown,
}

impl Subject {
    /// What to explain of a refuted program, and a state in which that fails.
    pub fn of(
        prover: &mut Prover,
        verification: &Verification,
    ) -> Result<Option<(Subject, State)>> {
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
        let named = first.filter(|_| words::has_written_annotation(program));
        let named = named.map(|checked| Named { kind: checked.kind, span: checked.span });
        let counterexample = first.and_then(|checked| checked.counterexample.as_ref());
        let start = counterexample.map(|found| words::failing_state(&prover.generator, found));
        let start = start.unwrap_or_default();

        // A refuted proof may come from a search, and then has none of the written conditions.
        for named in named.map(Some).into_iter().chain([None]) {
            for sense in [Sense::Lower, Sense::Upper] {
                if let Some(subject) = Subject::new(prover, named, sense)?
                    && let Fate::Remains(_, state) = subject.fate(prover, &[], &start)?
                {
                    return Ok(Some((subject, state)));
                }
            }
        }
        Ok(None)
    }

    /// `None` if the claim has no such side, or its `pre` cannot be computed.
    pub fn new(prover: &mut Prover, named: Option<Named>, sense: Sense) -> Result<Option<Subject>> {
        let (program, generator) = (prover.program(), &mut prover.generator);
        let mut labelling = Labelling::new(Portion::whole(program));
        let obligations = match generator.specification(&mut labelling) {
            Err(Obstacle::Unsolvable(..)) => return Ok(None),
            specification => specification?.obligations,
        };
        if named.is_some() {
            return Ok(Some(Subject { named, sense, obligations, needs_start: false }));
        }
        let mut obligations = judge::without_annotations(&obligations);
        obligations.retain(|obligation| {
            obligation.kind != ConditionKind::Pre || obligation.goal.sense == sense
        });
        // Whoever meets a claim that needs all runs to finish makes only choices that ensure it.
        // Of those, the best for the bound also let some run pass, unless they just meet it.
        obligations.sort_by_key(|obligation| match obligation.kind {
            ConditionKind::Pre => 1,
            ConditionKind::NonVacuity => 2,
            _ => 0,
        });
        let Some(bound) = bound_among(&obligations) else { return Ok(None) };
        // The angel's picks for the bound may mention its ghosts, and so may then every later label.
        obligations.iter_mut().for_each(|obligation| obligation.on_entry = bound.on_entry);
        let has_loop = program.body().iter().any(|&id| generator.has_loop(id));
        let needs_start = has_loop
            && matches!(
                generator.wpre_block(&mut labelling, program.body(), bound.post, bound.goal),
                Err(Obstacle::Unsolvable(..))
            );
        Ok(Some(Subject { named, sense, obligations, needs_start }))
    }

    /// What becomes of the failure with `freed`. It is looked for in `likely` first.
    pub fn fate(&self, prover: &mut Prover, freed: &[StatementId], likely: &State) -> Result<Fate> {
        prover.generator.free(freed)?;
        let fate = self.with_loops_solved(prover, likely, |prover| {
            let (conditions, is_exact) = self.conditions(prover)?;
            let mut fate = if is_exact { Fate::Mended } else { Fate::Unknown };
            for condition in conditions {
                match fate_of(prover, condition, likely)? {
                    remains @ Fate::Remains(..) => return Ok(remains),
                    Fate::Mended => {}
                    Fate::Unknown => fate = Fate::Unknown,
                }
            }
            Ok(fate)
        })?;
        Ok(fate.unwrap_or(Fate::Unknown))
    }

    /// Does `work` with the loops solved by their types, or else from `start`. There, the runs that
    /// are not followed get the best value. `None` if neither way works.
    pub fn with_loops_solved<T>(
        &self,
        prover: &mut Prover,
        start: &State,
        work: impl Fn(&mut Prover) -> Result<T>,
    ) -> Result<Option<T>> {
        let unless_unsolvable = |result| match result {
            Err(Obstacle::Unsolvable(..)) => Ok(None),
            result => result.map(Some),
        };
        let by_types = if self.needs_start { None } else { unless_unsolvable(work(prover))? };
        if by_types.is_some() || self.named.is_some() {
            return Ok(by_types);
        }
        let reach = Reach::hopeful(
            &prover.generator,
            start,
            4 * prover.generator.store.tuning().reached_states,
        );
        unless_unsolvable(prover.treating(Treatment::Reached(reach), work))
    }

    /// The conditions that make up the subject, and whether the angel can really do as they say.
    fn conditions(&self, prover: &mut Prover) -> Result<(Vec<Condition>, bool)> {
        let (program, generator) = (prover.program(), &mut prover.generator);
        let mut labelling = Labelling::new(Portion::whole(program));
        let mut conditions = Vec::new();
        let mut is_exact = generator.treatment().reach().is_none();
        if let Some(Named { kind, span }) = self.named {
            conditions = generator.conditions(&mut labelling, program.body(), &self.obligations)?;
            conditions.retain(|found| {
                (found.kind.name(), found.span, found.sense) == (kind, span, self.sense)
            });
            if conditions.iter().any(|found| !is_conclusive(found, &labelling)) {
                return Ok((Vec::new(), false));
            }
        } else {
            if self.obligations.len() > 1 {
                labelling = labelling.with_one_angel();
            }
            for obligation in &self.obligations {
                let label = generator.first_label(
                    &mut labelling,
                    program.body(),
                    obligation.post,
                    obligation.goal,
                )?;
                conditions.push(generator.condition(obligation, label)?);
                // If a ghost remembers `pre`, the angel gets to see something of the initial state.
                let ghosts = generator.store.variables_of([obligation.goal.blocked]);
                is_exact &= ghosts.iter().all(|var| var.index() < program.variables().len());
            }
        }
        Ok((conditions, is_exact && !labelling.overrates_angel()))
    }

    /// Whether it is the claim itself, and not something that rests on annotations.
    pub fn is_claim(&self, prover: &Prover) -> bool {
        let mut statements = prover.program().statements();
        self.named.is_none()
            || statements.all(|id| prover.generator.form(id) != Form::AnnotatedLoop)
    }
}

/// Whether a condition fails, in `likely` or in any other state, however large the values are that
/// the angel may make as large as it likes.
fn fate_of(prover: &mut Prover, mut condition: Condition, likely: &State) -> Result<Fate> {
    // From one start, `huge` stands for what runs give that were not followed.
    let is_from_start = prover.generator.treatment().reach().is_some();
    let mut unbounded = vec![prover.generator.boundless()];
    unbounded.extend(is_from_start.then(|| prover.generator.huge()));
    let store = prover.store();
    let Entailment { left, right, given, .. } = condition.entailment.clone();
    let (promised, actual) = condition.sense.order(left, right);
    let mut bounded = None;
    if store.variables_of(condition.entailment.parts()).iter().any(|var| unbounded.contains(var)) {
        let label = store.collapse(&actual)?;
        let mut at = |size: i64| {
            store.fix(
                label,
                &unbounded,
                &unbounded.iter().map(|&var| (var, Number::from(size))).collect(),
            )
        };
        // The label is convex in those values. So where it grows at all, it passes any promise.
        let (large, larger) = (at(1 << 61)?, at(1 << 62)?);
        let stays = store.equal(large, larger)?;
        condition.entailment =
            condition.sense.entailment(promised, large).given(store.mul(given, stays)?);
        bounded = Some(label);
    }

    let state = match store.refutes(likely, &condition.entailment) {
        true => likely.clone(),
        false if is_from_start => return Ok(Fate::Unknown),
        false => match prover.ask(&condition.entailment)? {
            Opinion::Invalid(state) => state,
            // An adversary's minimum is not convex.
            Opinion::Valid if bounded.is_none() || !has_adversary(prover) => {
                return Ok(Fate::Mended);
            }
            Opinion::Valid | Opinion::Unknown(_) => return Ok(Fate::Unknown),
        },
    };
    if let Some(label) = bounded {
        let store = prover.store();
        let others: Vec<Var> = store
            .variables_of([label])
            .into_iter()
            .filter(|var| !unbounded.contains(var))
            .collect();
        let there: Expectation = store.fix(label, &others, &state)?;
        if store.as_constant(there).is_none() {
            return Ok(Fate::Unknown);
        }
    }
    Ok(Fate::Remains(condition.into(), state))
}

pub(super) fn bound_among(obligations: &[Obligation]) -> Option<Obligation> {
    obligations.iter().copied().find(|obligation| obligation.kind == ConditionKind::Pre)
}

fn has_adversary(prover: &Prover) -> bool {
    prover.program().body().iter().any(|&id| prover.generator.has_adversary(id))
}
