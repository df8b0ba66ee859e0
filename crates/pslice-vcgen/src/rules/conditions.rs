//! How the conditions are collected (Figure 3 and Definition 5.1).

use pslice_expectation::{Entailment, Expectation, Mixture, Store, Verdict};
use pslice_syntax::{StatementId, deeper};

use crate::rules::action::Action;
use crate::rules::counted::Round;
use crate::rules::loops::integrable;
use crate::rules::{Imprecision, Range, Side, Vcgen};
use crate::{Condition, ConditionKind, Demands, Goal, Labelling, Obligation, Result};

/// Why the loops of a block are gone over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Conditions,
    /// Only to ask for each table that the conditions will need.
    Tables,
}

impl Vcgen<'_> {
    /// That `obligation` is met, if `label` stands at the start of its block.
    pub fn entailment(&mut self, obligation: &Obligation, label: Mixture) -> Result<Entailment> {
        let mut label = self.comparable(label, obligation.goal)?;
        if let Some(substitution) = obligation.on_entry {
            let diagram = self.store.collapse(&label)?;
            label = self.store.substitute(diagram, substitution)?.into();
        }
        Ok(obligation.goal.sense.entailment(obligation.pre, label).given(obligation.given))
    }

    /// The same as a condition.
    pub fn condition(&mut self, obligation: &Obligation, label: Mixture) -> Result<Condition> {
        Ok(Condition::new(
            obligation.kind,
            obligation.span,
            obligation.goal.sense,
            self.entailment(obligation, label)?,
        ))
    }

    /// The conditions under which `block` meets `obligations`: one for each, then those of its
    /// loops.
    pub fn conditions(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Vec<Condition>> {
        self.collect(labelling, block, obligations, Purpose::Conditions)
    }

    /// Makes `labelling` ask for each table that the program's `obligations` need, and does no more
    /// than that takes.
    pub fn ask_for_tables(
        &mut self,
        labelling: &mut Labelling,
        obligations: &[Obligation],
    ) -> Result<()> {
        let body = self.program.body();
        self.conditions_behind(labelling, body, obligations, Purpose::Tables).map(drop)
    }

    fn collect(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for obligation in obligations {
            let label = self.first_label(labelling, block, obligation.post, obligation.goal)?;
            conditions.push(self.condition(obligation, label)?);
        }
        conditions.extend(self.conditions_behind(labelling, block, obligations, purpose)?);
        Ok(conditions)
    }

    /// What makes the first labels of `obligations` right.
    fn conditions_behind(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        let posts = obligations.iter().map(|obligation| (obligation.goal, obligation.post));
        let mut conditions =
            self.conditions_of_loops(labelling, &Round::NONE, block, posts.collect(), purpose)?;
        let is_bound = |obligation: &&Obligation| obligation.kind == ConditionKind::Pre;
        for bound in obligations.iter().filter(is_bound) {
            for condition in self.conditions_of_mean(labelling, bound, purpose)? {
                if !conditions.contains(&condition) {
                    conditions.push(condition);
                }
            }
        }
        Ok(conditions)
    }

    /// What shows that `post` has an expected value for `bound` to speak of.
    fn conditions_of_mean(
        &mut self,
        labelling: &mut Labelling,
        bound: &Obligation,
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        if self.range() != Range::Signed || self.needs_sign() {
            return Ok(Vec::new());
        }
        let Some(failure) = integrable::failure(self, &labelling.portion, bound)? else {
            return Ok(Vec::new());
        };
        // A value that no run leaves negative has a mean, however fast it grows. Whether to take this
        // way is a guess of the algebra's, and its conditions are then decided like any others.
        if self.may_keep_sign() {
            let (body, sign) = (self.program.body(), self.never_negative_at_the_end()?);
            let steps = self.store.tuning().side_condition_steps;
            let shown = Store::within(self, steps, |vcgen| {
                let conditions = vcgen.collect(labelling, body, &[sign], purpose)?;
                let holds = vcgen.store.decide(&conditions[0].entailment)? == Verdict::Valid;
                Result::Ok(holds.then_some(conditions))
            });
            if let Ok(Some(Some(conditions))) = shown {
                return Ok(conditions);
            }
        }
        labelling.note(Imprecision::Mean);
        Ok(vec![failure])
    }

    /// The conditions under which no label of `labelling` is worse than the truth, as far as its
    /// tables and its freed statements go. With those, a condition that fails is the program's fault.
    pub fn converse_conditions(&mut self, labelling: &mut Labelling) -> Result<Vec<Condition>> {
        let mut conditions = self.conditions_of_tables(labelling, Side::Refuting)?;
        conditions.extend(self.conditions_of_optima(labelling)?);
        Ok(conditions)
    }

    /// The conditions that check each table of `labelling` from one `side`.
    pub fn conditions_of_tables(
        &mut self,
        labelling: &mut Labelling,
        side: Side,
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for place in 0..labelling.certificates.len() {
            let (id, demands) = self.table_demands(labelling, place, side)?;
            conditions.extend(self.meeting(labelling, id, demands, Purpose::Conditions)?);
        }
        Ok(conditions)
    }

    /// The conditions of each table from the place `first` on that no loop has made demands for. There
    /// should be none whose label counts, and this makes sure.
    pub(super) fn conditions_of_stray_tables(
        &mut self,
        labelling: &mut Labelling,
        first: usize,
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for place in first..labelling.certificates.len() {
            if !labelling.certificates.has_demands(place, labelling.side) {
                let (id, demands) = self.table_demands(labelling, place, labelling.side)?;
                conditions.extend(self.meeting(labelling, id, demands, Purpose::Conditions)?);
            }
        }
        Ok(conditions)
    }

    /// The conditions that meet the `demands` of the loop `id`.
    fn meeting(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        demands: Demands,
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        let body = &self.program[id].blocks[0].statements;
        let mut group = self.collect(labelling, body, &demands.on_body, purpose)?;
        group.splice(demands.on_body.len()..demands.on_body.len(), demands.on_exit);
        Ok([demands.on_annotation, group].concat())
    }

    /// The conditions of the loops in `block`, which is followed by the labels `posts`.
    pub fn conditions_within(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        posts: Vec<(Goal, Expectation)>,
    ) -> Result<Vec<Condition>> {
        self.conditions_of_loops(labelling, &Round::NONE, block, posts, Purpose::Conditions)
    }

    pub(super) fn conditions_of_loops(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        block: &[StatementId],
        mut posts: Vec<(Goal, Expectation)>,
        purpose: Purpose,
    ) -> Result<Vec<Condition>> {
        // The demands must be for the very labels that the transformer has given.
        for (goal, post) in &mut posts {
            *post = self.diagram(&(*post).into(), *goal)?;
        }
        let kept = labelling.portion.of(block);
        let first_loop = kept.iter().position(|&id| self.has_loop(id)).unwrap_or(kept.len());
        // Labels are found backward, so the groups of conditions come last loop first.
        let mut groups = Vec::new();
        for &id in kept[first_loop..].iter().rev() {
            match self.action(id).clone() {
                _ if !self.has_loop(id) => {}
                Action::Loop(_) => {
                    let demands = self.demands_for(labelling, id, &posts, purpose)?;
                    groups.push(deeper(|| self.meeting(labelling, id, demands, purpose))?);
                }
                Action::Counted(_) => {
                    groups.push(deeper(|| {
                        self.conditions_of_rounds(labelling, round, id, &posts, purpose)
                    })?);
                }
                _ => {
                    for arm in self.program[id].blocks.iter().rev() {
                        let (arm, posts) = (&arm.statements, posts.clone());
                        groups.push(deeper(|| {
                            self.conditions_of_loops(labelling, round, arm, posts, purpose)
                        })?);
                    }
                }
            }
            // Nothing before the first loop has a condition.
            for (goal, post) in posts.iter_mut().filter(|_| id != kept[first_loop]) {
                let label = self.wpre_in(labelling, round, id, *post, *goal)?;
                *post = self.diagram(&label, *goal)?;
            }
        }
        Ok(groups.into_iter().rev().flatten().collect())
    }
}
