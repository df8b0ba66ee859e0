//! `for` loops, which are computed round by round.
//!
//! The body is translated once, with the index as a variable. In a round, the index is put into each
//! statement before that is applied, so the round costs what its written-out text would.

use pslice_expectation::internal::Mark;
use pslice_expectation::{Expectation, State, Substitution, Var};
use pslice_number::Number;
use pslice_syntax::{StatementId, View};

use crate::rules::Vcgen;
use crate::rules::action::{Action, Counted};
use crate::rules::conditions::Purpose;
use crate::{Condition, Goal, Labelling, Result};

/// The indices of the `for` loops whose rounds are being computed. A `while` loop's rules know none.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Round(Option<State>);

impl Round {
    pub const NONE: Round = Round(None);

    /// The round inside this one in which `index` has `value`.
    pub fn inner(&self, index: Var, value: &Number) -> Round {
        let mut indices = self.0.clone().unwrap_or_default();
        indices.set(index, value.clone());
        Round(Some(indices))
    }

    pub fn knows(&self, var: Var) -> bool {
        self.0.as_ref().is_some_and(|indices| indices.get(var).is_some())
    }
}

impl Vcgen<'_> {
    /// `value` with the indices of `round` put in.
    pub(crate) fn in_round(&mut self, round: &Round, value: Expectation) -> Result<Expectation> {
        let Round(Some(indices)) = round else { return Ok(value) };
        let known: Vec<Var> = indices.iter().map(|(var, _)| var).collect();
        Ok(self.store.fix(value, &known, indices)?)
    }

    /// The same for an assignment, less the elements that it leaves as they are.
    pub(crate) fn updates_in_round(
        &mut self,
        round: &Round,
        substitution: Substitution,
    ) -> Result<Substitution> {
        if *round == Round::NONE {
            return Ok(substitution);
        }
        let mut updates = Vec::new();
        for (var, value) in self.store.updates(substitution).to_vec() {
            let value = self.in_round(round, value)?;
            if value != self.unchanged(var)? {
                updates.push((var, value));
            }
        }
        Ok(self.store.substitution(updates))
    }

    /// The indices of the `for` loops around `statement`.
    pub(crate) fn indices_around(&self, statement: StatementId) -> Vec<Var> {
        let index = |outer| match View::from(&self.program[outer]) {
            View::For(rounds) => Some(self.var(rounds.index)),
            _ => None,
        };
        self.program.ancestors(statement).filter_map(index).collect()
    }

    fn counted(&self, id: StatementId) -> std::rc::Rc<Counted> {
        let Action::Counted(counted) = self.action(id) else {
            unreachable!("the caller knows that this is a `for` loop")
        };
        counted.clone()
    }

    /// The label before one `round` of the `for` loop `id`.
    fn label_before_round(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        self.store.spend(1)?;
        let body = &self.program[id].blocks[0].statements;
        let label = self.wpre_block_in(labelling, round, body, post, goal)?;
        self.diagram(&label, goal)
    }

    /// The label before the first round of a `for` loop, which stands in the round `outer`.
    pub(super) fn label_before_rounds(
        &mut self,
        labelling: &mut Labelling,
        outer: &Round,
        id: StatementId,
        mut label: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        let (counted, mut mark) = (self.counted(id), Mark::of(&self.store));
        for value in counted.values.iter().rev() {
            label = labelling.release_behind(self, &mut mark, label)?;
            let round = outer.inner(counted.index, value);
            label = self.label_before_round(labelling, &round, id, label, goal)?;
        }
        Ok(label)
    }

    /// The labels between the rounds of a `for` loop, from `post` back to the one before the first.
    fn labels_of_rounds(
        &mut self,
        labelling: &mut Labelling,
        outer: &Round,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Vec<Expectation>> {
        let (counted, mut labels) = (self.counted(id), vec![post]);
        for value in counted.values.iter().rev() {
            let (round, after) = (outer.inner(counted.index, value), labels[labels.len() - 1]);
            labels.push(self.label_before_round(labelling, &round, id, after, goal)?);
        }
        Ok(labels)
    }

    /// The label after a round of the `for` loop `id`, as a function of its index.
    pub fn label_after_round(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        let counted = self.counted(id);
        let labels = self.labels_of_rounds(labelling, &Round::NONE, id, post, goal)?;
        let cases = counted.values.iter().cloned().zip(labels.into_iter().rev().skip(1));
        Ok(self.store.by_value(counted.index, cases, post)?)
    }

    /// The conditions of the `while` loops in a `for` loop, for each of its rounds.
    pub(super) fn conditions_of_rounds(
        &mut self,
        labelling: &mut Labelling,
        outer: &Round,
        id: StatementId,
        posts: &[(Goal, Expectation)],
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        let (counted, mut labels) = (self.counted(id), Vec::new());
        for &(goal, post) in posts {
            labels.push((goal, self.labels_of_rounds(labelling, outer, id, post, goal)?));
        }
        let (body, mut all) = (&self.program[id].blocks[0].statements, Vec::new());
        for (later, value) in counted.values.iter().rev().enumerate() {
            let posts = labels.iter().map(|(goal, labels)| (*goal, labels[later])).collect();
            let round = outer.inner(counted.index, value);
            let conditions = self.conditions_of_loops(labelling, &round, body, posts, purpose)?;
            let this_round = [(value.clone(), Expectation::ONE)];
            let is_this_round =
                self.store.by_value(counted.index, this_round, Expectation::ZERO)?;
            for condition in conditions {
                let given = self.store.mul(is_this_round, condition.entailment.given)?;
                all.push(condition.given(given));
            }
        }
        Ok(all)
    }
}
