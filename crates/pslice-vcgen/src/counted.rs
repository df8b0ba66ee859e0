//! `for` loops, which are computed round by round.
//!
//! The body is translated once, with the index as a variable. In a round, the index is put into each
//! statement before that is applied, so the round costs what its written-out text would.

use pslice_expectation::{Expectation, State, Substitution, Var};
use pslice_number::Number;
use pslice_syntax::StatementId;

use crate::action::{Action, Counted};
use crate::{Condition, Generator, Goal, Labelling, Result};

impl Generator<'_> {
    /// Does `work` in the round where `index` has `value`.
    pub(crate) fn in_round<T>(
        &mut self,
        index: Var,
        value: &Number,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut indices = self.indices.clone();
        indices.set(index, value.clone());
        self.with_indices(indices, work)
    }

    /// Does `work` with only these indices known. A `while` loop's rules know none.
    pub(crate) fn with_indices<T>(
        &mut self,
        indices: State,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.indices, indices);
        let result = work(self);
        self.indices = outer;
        result
    }

    pub(crate) fn is_in_round(&self) -> bool {
        self.indices.iter().next().is_some()
    }

    /// `value` with the indices of the present rounds put in.
    pub(crate) fn in_this_round(&mut self, value: Expectation) -> Result<Expectation> {
        if !self.is_in_round() {
            return Ok(value);
        }
        let known: Vec<Var> = self.indices.iter().map(|(var, _)| var).collect();
        Ok(self.store.fix(value, &known, &self.indices)?)
    }

    /// The same for an assignment, less the elements that it leaves as they are.
    pub(crate) fn updates_in_this_round(
        &mut self,
        substitution: Substitution,
    ) -> Result<Substitution> {
        if !self.is_in_round() {
            return Ok(substitution);
        }
        let mut updates = Vec::new();
        for (var, value) in self.store.updates(substitution).to_vec() {
            let value = self.in_this_round(value)?;
            if value != self.unchanged(var)? {
                updates.push((var, value));
            }
        }
        Ok(self.store.substitution(updates))
    }

    /// The label before the round of the `for` loop `id` in which its index has `value`.
    fn label_before_round(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        (index, value): (Var, &Number),
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        self.store.spend(1)?;
        self.in_round(index, value, |generator| {
            let body = &generator.program[id].blocks[0].statements;
            let label = generator.wpre_block(labelling, body, post, goal)?;
            generator.diagram(&label, goal)
        })
    }

    /// The label before the first round of a `for` loop.
    pub(crate) fn label_before_rounds(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        counted: &Counted,
        mut label: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        let mut mark = self.store.mark();
        for value in counted.values.iter().rev() {
            label = labelling.release_behind(self, &mut mark, label)?;
            label = self.label_before_round(labelling, id, (counted.index, value), label, goal)?;
        }
        Ok(label)
    }

    /// The labels between the rounds of a `for` loop, from `post` back to the one before the first.
    fn labels_of_rounds(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        counted: &Counted,
        post: Expectation,
        goal: Goal,
    ) -> Result<Vec<Expectation>> {
        let mut labels = vec![post];
        for value in counted.values.iter().rev() {
            let after = labels[labels.len() - 1];
            labels.push(self.label_before_round(
                labelling,
                id,
                (counted.index, value),
                after,
                goal,
            )?);
        }
        Ok(labels)
    }

    /// The label after a round of the `for` loop `id`, as a function of its index.
    #[doc(hidden)]
    pub fn label_after_round(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Expectation> {
        let Action::Counted(counted) = self.action(id).clone() else { return Ok(post) };
        let labels = self.labels_of_rounds(labelling, id, &counted, post, goal)?;
        let cases = counted.values.iter().cloned().zip(labels.into_iter().rev().skip(1));
        Ok(self.store.by_value(counted.index, cases, post)?)
    }

    /// The conditions of the `while` loops in a `for` loop, for each of its rounds.
    pub(crate) fn conditions_of_rounds(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        counted: &Counted,
        posts: &[(Goal, Expectation)],
    ) -> Result<Vec<Condition>> {
        let mut labels = Vec::new();
        for &(goal, post) in posts {
            labels.push((goal, self.labels_of_rounds(labelling, id, counted, post, goal)?));
        }
        let (body, mut all) = (&self.program[id].blocks[0].statements, Vec::new());
        for (round, value) in counted.values.iter().rev().enumerate() {
            let posts = labels.iter().map(|(goal, labels)| (*goal, labels[round])).collect();
            let conditions = self.in_round(counted.index, value, |generator| {
                generator.conditions_within(labelling, body, posts)
            })?;
            let is_this_round = self.store.by_value(
                counted.index,
                [(value.clone(), Expectation::ONE)],
                Expectation::ZERO,
            )?;
            for condition in conditions {
                let given = self.store.mul(is_this_round, condition.entailment.given)?;
                all.push(condition.given(given));
            }
        }
        Ok(all)
    }
}
