//! A proof, as plain data. It borrows nothing from the search that found it, and none of it is trusted.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use pslice_expectation::internal::Formula;
use pslice_expectation::{Entailment, Expectation, Store, Verdict};
use pslice_syntax::{Portion, StatementId};
use rustc_hash::FxHashMap;

use crate::rules::loops::solution::{ByHead, LoopSource, Question, Solution, StepBounds, Strategy};
use crate::rules::{Found, Freed, Side, Vcgen};
use crate::{Goal, Labelling, LoopRule, Obstacle, Result, Sense};

/// For each loop that the program does not annotate: an annotation, a number of rounds, or tables of
/// its values. A program that annotates all its loops has the empty proof.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// The annotations.
    pub annotations: Annotations,
    /// How often some loops are unrolled.
    pub rounds: BTreeMap<StatementId, u32>,
    /// One for each thing that is asked of the other loops.
    pub tables: Vec<Rc<LoopTable>>,
}

/// The annotations of a proof.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    /// Those for loops that have none in the program.
    pub found: BTreeMap<StatementId, Found<Formula>>,
    /// Whether the program's own are left aside.
    pub ignores_written: bool,
}

/// What a loop gives before `post`, and what shows it.
#[derive(Clone, Debug)]
pub struct LoopTable {
    /// The loop.
    pub looping: StatementId,
    /// What follows it.
    pub post: Formula,
    /// What a blocked run is worth.
    pub blocked: Formula,
    /// The side of the claim that it is for.
    pub sense: Sense,
    /// Whether divergence counts in favour.
    pub is_partial: bool,
    /// Whether it is for values that may lie outside [0, 1].
    pub is_signed: bool,
    /// Whether the values are meant to be the true ones.
    pub is_exact: bool,
    /// The value at the loop's head, and at that of each loop inside it.
    pub values: ByHead<Formula>,
    /// The states that those speak of, at each head where they are not all.
    pub covered: ByHead<Formula>,
    /// How far a run is from its end, whatever is chosen.
    pub distances: ByHead<Formula>,
    /// How the adversary reaches the values.
    pub strategy: Option<Strategy<Formula>>,
    /// Bounds on one step.
    pub step_bounds: StepBounds<Formula>,
}

impl Proof {
    /// Adds the tables that `labelling` has asked for so far.
    pub fn add_tables(&mut self, store: &mut Store, labelling: &Labelling) -> Result<()> {
        let formulas = |store: &Store, heads: &ByHead<Expectation>| {
            heads.iter().map(|(&id, &part)| (id, Formula::of(store, part))).collect()
        };
        for (Question { looping, post, goal }, solution, values) in
            labelling.certificates.answered()
        {
            // A mere bound on a probability is checked from its own side alone, and in all states. If runs
            // that never end are worth the most, it needs no distances either.
            let is_mere_bound =
                labelling.side == Side::Proving && !solution.is_exact() && !goal.is_signed;
            let covered = if is_mere_bound { ByHead::new() } else { solution.covered(store)? };
            let distances = match is_mere_bound && goal.is_partial() {
                true => ByHead::new(),
                false => solution.distances(store)?,
            };
            let (strategy, bounds) = (solution.strategy(store)?, solution.step_bounds(store)?);
            let strategy = strategy.filter(|strategy| strategy.gives.is_empty());
            self.tables.push(Rc::new(LoopTable {
                looping,
                post: Formula::of(store, post),
                blocked: Formula::of(store, goal.blocked),
                sense: goal.sense,
                is_partial: goal.is_partial(),
                is_signed: goal.is_signed,
                is_exact: solution.is_exact(),
                values: formulas(store, values),
                covered: formulas(store, &covered),
                distances: formulas(store, &distances),
                strategy: strategy.map(|strategy| Strategy {
                    takes_first: formulas(store, &strategy.takes_first),
                    // No proof has freed statements attain anything.
                    gives: ByHead::new(),
                    distances: formulas(store, &strategy.distances),
                }),
                step_bounds: StepBounds {
                    least_chance: Formula::of(store, bounds.least_chance),
                    greatest_change: Formula::of(store, bounds.greatest_change),
                },
            }));
        }
        Ok(())
    }

    /// A labelling whose loops have this proof's rounds and tables, and nothing else.
    pub fn labelling(&self, portion: Portion, side: Side, freed: Freed) -> Labelling {
        let (rounds, tables) = (self.rounds.clone(), self.tables.clone());
        Labelling::with(
            portion,
            Rc::new(Given { rounds, tables, questions: Mutex::default() }),
            side,
            freed,
        )
    }
}

struct Given {
    rounds: BTreeMap<StatementId, u32>,
    tables: Vec<Rc<LoopTable>>,
    /// The question of each table in the store at hand, once any has been asked.
    questions: Mutex<Option<Questions>>,
}

#[derive(Default)]
struct Questions {
    of_tables: Vec<Question>,
    places: FxHashMap<Question, usize>,
    is_used: Vec<bool>,
}

impl Questions {
    fn of(store: &mut Store, tables: &[Rc<LoopTable>]) -> Result<Questions> {
        let mut questions =
            Questions { is_used: vec![false; tables.len()], ..Questions::default() };
        for (place, table) in tables.iter().enumerate() {
            let rule = LoopRule::Solve { partial: table.is_partial };
            let (post, blocked) =
                (table.part(store, &table.post)?, table.part(store, &table.blocked)?);
            let goal = Goal { blocked, is_signed: table.is_signed, ..Goal::new(table.sense, rule) };
            let question = Question { looping: table.looping, post, goal };
            questions.of_tables.push(question);
            questions.places.entry(question).or_insert(place);
        }
        Ok(questions)
    }

    /// The place of the table that seems to be for `question`. Any table is safe to take, since it is
    /// checked against the question.
    fn place_for(&self, store: &mut Store, question: Question) -> Result<Option<usize>> {
        if let Some(&place) = self.places.get(&question) {
            return Ok(Some(place));
        }
        // Equal functions can have different diagrams.
        let kind = |question: &Question| {
            (question.looping, Goal { blocked: Expectation::ZERO, ..question.goal })
        };
        let mut alike = Vec::from_iter(
            (0..self.is_used.len())
                .filter(|&place| kind(&self.of_tables[place]) == kind(&question)),
        );
        alike.sort_by_key(|&place| self.is_used[place]);
        for &place in alike.iter().filter(|_| alike.len() > 1) {
            let other = self.of_tables[place];
            if seem_equal(store, other.post, question.post)?
                && seem_equal(store, other.goal.blocked, question.goal.blocked)?
            {
                return Ok(Some(place));
            }
        }
        Ok(alike.first().copied())
    }
}

/// Whether the algebra soon finds no state in which they differ.
fn seem_equal(store: &mut Store, a: Expectation, b: Expectation) -> Result<bool> {
    for entailment in [Entailment::new(a, b), Entailment::new(b, a)] {
        let steps = store.tuning().algebra_steps;
        if let Some(Verdict::Invalid(_)) =
            Store::within(store, steps, |store| store.decide(&entailment))?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

impl LoopSource for Given {
    fn rounds(&self, id: StatementId) -> Option<u32> {
        self.rounds.get(&id).copied()
    }

    fn solution(
        &self,
        vcgen: &mut Vcgen,
        _: &mut Labelling,
        question: Question,
    ) -> Result<Rc<dyn Solution>> {
        let mut questions = self.questions.lock().unwrap_or_else(PoisonError::into_inner);
        let questions = match &mut *questions {
            Some(questions) => questions,
            none => none.insert(Questions::of(&mut vcgen.store, &self.tables)?),
        };
        let place = questions
            .place_for(&mut vcgen.store, question)?
            .ok_or(Obstacle::Unproved(question.looping))?;
        questions.is_used[place] = true;
        Ok(self.tables[place].clone())
    }
}

impl LoopTable {
    fn part(&self, store: &mut Store, formula: &Formula) -> Result<Expectation> {
        formula.in_store(store)?.ok_or(Obstacle::Unproved(self.looping))
    }

    fn parts(&self, store: &mut Store, heads: &ByHead<Formula>) -> Result<ByHead<Expectation>> {
        heads.iter().map(|(&id, formula)| Ok((id, self.part(store, formula)?))).collect()
    }
}

impl Solution for LoopTable {
    fn is_exact(&self) -> bool {
        self.is_exact
    }

    fn values(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        self.parts(store, &self.values)
    }

    fn covered(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        self.parts(store, &self.covered)
    }

    fn distances(&self, store: &mut Store) -> Result<ByHead<Expectation>> {
        self.parts(store, &self.distances)
    }

    fn strategy(&self, store: &mut Store) -> Result<Option<Strategy<Expectation>>> {
        let Some(Strategy { takes_first, distances, .. }) = &self.strategy else { return Ok(None) };
        Ok(Some(Strategy {
            takes_first: self.parts(store, takes_first)?,
            // A proof frees nothing, and a disproof must hold whatever the freed statements give.
            gives: ByHead::new(),
            distances: self.parts(store, distances)?,
        }))
    }

    fn step_bounds(&self, store: &mut Store) -> Result<StepBounds<Expectation>> {
        let StepBounds { least_chance, greatest_change } = &self.step_bounds;
        Ok(StepBounds {
            least_chance: self.part(store, least_chance)?,
            greatest_change: self.part(store, greatest_change)?,
        })
    }
}
