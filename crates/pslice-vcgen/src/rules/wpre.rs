//! The transformer: Figures 2 and 3 of the paper, less the loop rules.
//!
//! This is the only backward meaning of statements. A search that chooses the labels of a branch's
//! arms itself still joins them here, by [`Vcgen::join_arms`] and [`Vcgen::guarded`].

use pslice_expectation::internal::{Mark, footprint, sum_over};
use pslice_expectation::{Expectation, Mixture, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{StatementId, deeper};

use crate::rules::action::{Action, Distribution};
use crate::rules::counted::Round;
use crate::rules::labelling::LabelKey;
use crate::rules::{Vcgen, loops, network};
use crate::{Goal, Labelling, LoopRule, Result, Sense};

impl Vcgen<'_> {
    /// `wpre(statement)(post)`. Every arm is monotone in `post`, and all slicing rests on that.
    fn transform(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        // A freed statement does not go wrong.
        if labelling.freed.has(id) {
            let label = self.before_freed(labelling, round, id, post, goal)?;
            return self.before_draws(round, id, label.into());
        }
        let unless_wrong = match self.action(id).clone() {
            Action::Skip => post.into(),
            Action::Assign(update) => {
                let update = self.updates_in_round(round, update)?;
                self.store.substitute(post, update)?.into()
            }
            Action::Sample(var, distribution) => self.sample(round, var, &distribution, post)?,
            Action::Observe(guard) => {
                let guard = self.in_round(round, guard)?;
                self.store.ite(guard, post, goal.blocked)?.into()
            }
            Action::Counted(_) => {
                self.label_before_rounds(labelling, round, id, post, goal)?.into()
            }
            Action::Branch(_) | Action::Adversary => {
                let mut arms = Vec::new();
                for block in &self.program[id].blocks {
                    arms.push(self.wpre_block_in(
                        labelling,
                        round,
                        &block.statements,
                        post,
                        goal,
                    )?);
                }
                match labelling
                    .certificates
                    .picks(goal)
                    .and_then(|picks| picks.takes_first.get(&id).copied())
                {
                    // To show that the adversary can do so badly, one strategy is enough.
                    Some(takes_first) => {
                        let first = self.in_round(round, takes_first)?;
                        let weights = [first, self.store.not(first)?];
                        self.store.mix(&Vec::from_iter(weights.into_iter().zip(arms)))?
                    }
                    None => {
                        self.join_arms_in(round, id, None, arms.into_iter().enumerate(), goal)?
                    }
                }
            }
            // A guard can go wrong in any round, so each loop rule sees to that itself.
            Action::Loop(looping) => {
                let label = loops::label(self, labelling, &looping, post, goal)?;
                let label = self.in_round(round, label)?;
                return self.before_draws(round, id, label.into());
            }
        };
        self.guarded_in(round, id, unless_wrong, goal)
    }

    fn sample(
        &mut self,
        round: &Round,
        var: Var,
        distribution: &Distribution,
        post: Expectation,
    ) -> Result<Mixture> {
        if !self.store.mentions(post, var) {
            return Ok(post.into());
        }
        if let Distribution::Uniform { low, count } = distribution
            && let Some(mean) = self.mean_in_closed_form(var, low, *count, post)?
        {
            return Ok(mean);
        }
        let mut after = Vec::new();
        for value in distribution.values() {
            after.push(self.store.fix(post, &[var], &State::from_iter([(var, value)]))?);
        }
        Ok(match distribution {
            Distribution::Uniform { .. } => self.store.mean(&after)?,
            Distribution::Bernoulli([tails, heads]) => {
                let (tails, heads) = (self.in_round(round, *tails)?, self.in_round(round, *heads)?);
                self.store.mix(&[(tails, after[0].into()), (heads, after[1].into())])?
            }
        })
    }

    /// The mean of `post` over `count` values of `var`, if listing them would make a large table.
    fn mean_in_closed_form(
        &mut self,
        var: Var,
        low: &Number,
        count: i64,
        post: Expectation,
    ) -> Result<Option<Mixture>> {
        let (store, tuning) = (&self.store, self.store.tuning());
        let is_large = |entries: i64| entries as usize > tuning.summed_entries;
        // Each value that is compared with two other variables cuts the table along both.
        let is_square = || !store.is_table(post) && store.variables_of([post]).len() > 2;
        if !(is_large(count) || is_large(count.saturating_mul(count)) && is_square()) {
            return Ok(None);
        }
        let ends = [low.clone(), low + &(count - 1).into()];
        let sum = |store: &mut Store| sum_over(store, post, var, ends);
        let Some(sum) = Store::within(&mut self.store, tuning.algebra_steps, sum)?.flatten() else {
            tracing::debug!(count, "a sum has no closed form, so its values are listed");
            return Ok(None);
        };
        let share = self.store.constant(Number::fraction(1, count));
        Ok(Some(self.store.mix(&[(share, sum.into())])?))
    }

    /// What some arms of the branch `statement` contribute to its label. Each comes with its place
    /// and the label at its start, and `earlier` is this function's result for other arms.
    /// The result is monotone in each of them.
    pub fn join_arms(
        &mut self,
        statement: StatementId,
        earlier: Option<Mixture>,
        arms: impl IntoIterator<Item = (usize, Mixture)>,
        goal: Goal,
    ) -> Result<Mixture> {
        self.join_arms_in(&Round::NONE, statement, earlier, arms, goal)
    }

    fn join_arms_in(
        &mut self,
        round: &Round,
        statement: StatementId,
        earlier: Option<Mixture>,
        arms: impl IntoIterator<Item = (usize, Mixture)>,
        goal: Goal,
    ) -> Result<Mixture> {
        if let Action::Adversary = self.action(statement) {
            let mut worst = None;
            for label in earlier.into_iter().chain(arms.into_iter().map(|(_, label)| label)) {
                let label = self.store.collapse(&label)?;
                worst = Some(goal.sense.worse(&mut self.store, worst.unwrap_or(label), label)?);
            }
            return Ok(worst.unwrap_or(Expectation::ZERO).into());
        }
        let mut terms = Vec::from_iter(earlier.map(|sum| (Expectation::ONE, sum)));
        for (place, label) in arms {
            terms.push((self.in_round(round, self.weights(statement)[place])?, label));
        }
        Ok(self.store.mix(&terms)?)
    }

    /// `label` where `statement` does not go wrong, and the worst elsewhere, as seen before the
    /// statement's draws.
    pub fn guarded(
        &mut self,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        self.guarded_in(&Round::NONE, statement, label, goal)
    }

    fn guarded_in(
        &mut self,
        round: &Round,
        statement: StatementId,
        mut label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        let safe = self.in_round(round, self.safe(statement))?;
        if safe != Expectation::ONE {
            let wrong = self.store.not(safe)?;
            label = self.store.mix(&[(safe, label), (wrong, goal.if_wrong().into())])?;
        }
        self.before_draws(round, statement, label)
    }

    /// The mean of `label` over what `statement` draws.
    pub(crate) fn before_draws(
        &mut self,
        round: &Round,
        statement: StatementId,
        mut label: Mixture,
    ) -> Result<Mixture> {
        for draw in self.draws(statement).iter().rev() {
            let (drawn, mut terms) = (self.store.collapse(&label)?, Vec::new());
            for (value, &weight) in (0..).zip(&draw.weights) {
                let weight = self.in_round(round, weight)?;
                if weight != Expectation::ZERO {
                    let outcome = State::from_iter([(draw.var, value.into())]);
                    terms.push((weight, self.store.fix(drawn, &[draw.var], &outcome)?.into()));
                }
            }
            label = self.store.mix(&terms)?;
        }
        Ok(label)
    }

    /// The label before `statement`, which the labelling's portion keeps.
    pub fn wpre(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.wpre_in(labelling, &Round::NONE, statement, post, goal)
    }

    pub(super) fn wpre_in(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        statement: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.store.spend(1)?;
        let label = if self.program[statement].blocks.is_empty() || *round != Round::NONE {
            deeper(|| self.transform(labelling, round, statement, post, goal))?
        } else {
            self.remembered(labelling, statement, post, goal)?
        };
        labelling.forget(self, statement, label, goal)
    }

    /// The label before a compound statement, which is worth keeping.
    fn remembered(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let goal_of_key = self.shared_goal(labelling, &[statement], goal);
        let key = LabelKey { statement: Some(statement), post, goal: goal_of_key };
        if let Some(known) = labelling.labels.get(&key) {
            return Ok(known.clone());
        }
        let label = deeper(|| self.transform(labelling, &Round::NONE, statement, post, goal))?;
        self.store.reserve(footprint::of_map(&labelling.labels))?;
        labelling.labels.insert(key, label.clone());
        Ok(label)
    }

    /// Whether `statements` neither loop, go wrong nor leave a choice, and so treat both bounds alike.
    pub fn treat_bounds_alike(&self, statements: &[StatementId]) -> bool {
        statements
            .iter()
            .all(|&id| !self.has_loop(id) && !self.is_risky(id) && !self.has_adversary(id))
    }

    /// The goal under which a label before `statements` is remembered, so that both bounds share it where
    /// they can.
    fn shared_goal(&self, labelling: &Labelling, statements: &[StatementId], goal: Goal) -> Goal {
        match labelling.freed.is_empty() && self.treat_bounds_alike(statements) {
            true => Goal { sense: Sense::Lower, rule: LoopRule::Total, ..goal },
            false => goal,
        }
    }

    /// The label before the kept statements of `block`.
    pub fn wpre_block(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.wpre_block_in(labelling, &Round::NONE, block, post, goal)
    }

    pub(super) fn wpre_block_in(
        &mut self,
        labelling: &mut Labelling,
        round: &Round,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let (mut label, mut mark) = (Mixture::from(post), Mark::of(&self.store));
        for &statement in block.iter().rev() {
            if labelling.portion.keeps(statement) {
                let after = self.diagram(&label, goal)?;
                let after = labelling.release_behind(self, &mut mark, after)?;
                label = self.wpre_in(labelling, round, statement, after, goal)?;
            }
        }
        Ok(label)
    }

    /// The label at the start of a block. Only the program's own body can be a network.
    pub fn first_label(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        if block != self.program.body() || !labelling.is_straight(self) {
            return self.wpre_block(labelling, block, post, goal);
        }
        // The backward pass goes first, because its labels can be sliced with.
        let steps =
            if labelling.lacks_inner_labels() { 0 } else { self.store.tuning().backward_steps };
        let backward = |vcgen: &mut Self| vcgen.wpre_body(labelling, post, goal);
        if let Some(label) = Store::within(self, steps, backward)? {
            return Ok(label);
        }
        if let Some(label) = network::first_label(self, labelling, post, goal)? {
            tracing::info!("the backward pass is too costly, so tables are eliminated");
            return Ok(label.into());
        }
        self.wpre_body(labelling, post, goal)
    }

    /// The label before the program's body. It is remembered, since those behind it may be freed.
    fn wpre_body(
        &mut self,
        labelling: &mut Labelling,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let (program, body) = (self.program, self.program.body());
        let key = LabelKey { statement: None, post, goal: self.shared_goal(labelling, body, goal) };
        let is_whole = labelling.portion.kept().count() == program.statements().len();
        let known = if is_whole { &self.whole_labels } else { &labelling.labels };
        if let Some(known) = known.get(&key) {
            return Ok(known.clone());
        }
        let label = self.wpre_block(labelling, body, post, goal)?;
        if !labelling.has_forgotten() {
            let known = if is_whole { &mut self.whole_labels } else { &mut labelling.labels };
            known.insert(key, label.clone());
        }
        Ok(label)
    }

    /// A label as one diagram.
    pub fn diagram(&mut self, label: &Mixture, goal: Goal) -> Result<Expectation> {
        let diagram = self.store.collapse(label)?;
        Ok(if goal.by_support { self.store.positive(diagram)? } else { diagram })
    }

    /// A label in a form that can be compared with others of its goal.
    pub fn comparable(&mut self, label: Mixture, goal: Goal) -> Result<Mixture> {
        Ok(if goal.by_support { self.diagram(&label, goal)?.into() } else { label })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::check_pre;

    #[test]
    fn each_statement_has_its_meaning() {
        for (body, pre) in [
            ("skip", "[x = 1]"),
            ("x := y", "[y = 1]"),
            ("x, y := y, x; x := y", "[x = 1]"),
            ("x ~ uniform(0, 2)", "1/3"),
            ("x ~ bernoulli(1/4)", "1/4"),
            ("if (y = 0) { x := 1 } else { x := 0 }", "[y = 0]"),
            ("choose { 1/2: { x := 1 } 1/3: { x := 0 } 1/6: { x := 1 } }", "2/3"),
            ("x ~ uniform(0, 2); observe(x > 0)", "1/2"),
        ] {
            check_pre(&format!("var x, y: int[0..2]; post x = 1; {body}"), pre);
        }
    }

    #[test]
    fn a_run_that_goes_wrong_is_worth_nothing() {
        for (body, pre) in [
            ("x := x + 1", "[x <= 1]"),
            ("x := 2 div x", "[x > 0]"),
            ("{ skip } [x] { skip }", "[x <= 1]"),
            ("choose { 1/2: { }, [x = 1] / 2: { } }", "[x = 1]"),
            ("if (x > 0 && 2 / x > 1) { }", "1"),
        ] {
            check_pre(&format!("var x: int[0..2]; post 1; {body}"), pre);
        }
    }
}
