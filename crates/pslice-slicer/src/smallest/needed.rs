//! Proves many statements needed at one stroke.
//!
//! An *angel* keeps or drops each statement anew whenever a run reaches it, whichever is better in
//! the state at hand. So it does at least as well as any portion, and what it gains over `pre` is
//! the *slack*. Where a portion decides otherwise than the angel would, it has a *regret*: the
//! difference between the angel's labels for the two decisions. The portion's value is at most the
//! angel's, less the expected sum of its regrets. So a decision whose expected regret alone exceeds
//! the slack is in no slice.
//!
//! The labels come from a backward pass. A forward pass then finds states that every slice reaches,
//! with at least what probability. Those give a lower bound on each expected regret.

use pslice_expectation::{Expectation, Mixture, Store, Var};
use pslice_number::Number;
use pslice_syntax::View;
use pslice_syntax::{StatementId, deeper};
use pslice_vcgen::rules::forward::{self, Follower, Loss, Spread, Updates};
use pslice_vcgen::rules::{Form, Vcgen};
use pslice_vcgen::{Goal, Labelling, LoopRule, Result};
use rustc_hash::FxHashMap;

use super::Search;
use super::witness::Instance;
use crate::weight::is_unit;

/// How a state differs from the witness, in order of variables. `None` is a value that depends on
/// the portion.
type Changes = Vec<(Var, Option<Number>)>;

/// The angel's labels before a statement that may stay or go.
#[derive(Clone, Copy)]
struct Options {
    kept: Expectation,
    dropped: Expectation,
}

/// The last use of a variable. Later uses are greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reader {
    Statement(StatementId),
    Post,
}

struct Angel<'a, 's> {
    search: &'a mut Search<'s>,
    instance: Instance,
    labelling: Labelling,
    options: FxHashMap<StatementId, Options>,
    last_reader: FxHashMap<Var, Reader>,
    slack: Number,
}

impl Search<'_> {
    /// Adds to `needed`, and takes from `allowed`, what one instance leaves no choice about.
    pub(super) fn find_needed(&mut self, vcgen: &mut Vcgen, instance: usize) -> Result<()> {
        let instance = self.witnesses.instances[instance].clone();
        let (obligation, block) = (instance.obligation, self.block);
        // Regrets add up only where labels are expected values. A support is not: it survives the
        // loss of any path but the last. And a loop that may give anything needs a best value to
        // give.
        let has_open_loop = || {
            self.statements(&self.allowed)
                .into_iter()
                .any(|id| !has_fixed_meaning(vcgen, id, obligation.goal))
        };
        if obligation.goal.is_signed && has_open_loop()
            || obligation.goal.by_support
            || obligation.given != Expectation::ONE
        {
            return Ok(());
        }
        let mut angel = Angel {
            labelling: Labelling::new(self.allowed.clone()),
            last_reader: self.last_readers(vcgen, obligation.post),
            search: self,
            instance,
            options: FxHashMap::default(),
            slack: Number::ZERO,
        };

        let start = angel.label(vcgen, block, obligation.post)?;
        let start = vcgen.diagram(&start, obligation.goal)?;
        let Some(slack) = angel.gain(&vcgen.store, obligation.pre, start, &Changes::new()) else {
            return Ok(());
        };
        // If it is negative, no portion verifies, and whatever is concluded of those that do is
        // true.
        angel.slack = slack;
        forward::run(vcgen, &mut angel, block, vec![(Changes::new(), Number::ONE)])?;
        self.raise_bound(self.size(&self.needed));
        Ok(())
    }

    fn last_readers(&self, vcgen: &Vcgen, post: Expectation) -> FxHashMap<Var, Reader> {
        let mut readers = FxHashMap::default();
        for id in self.statements(&self.allowed) {
            for variable in self.program.mentioned(self.program[id].expressions()) {
                readers.insert(vcgen.var(variable), Reader::Statement(id));
            }
        }
        readers.extend(vcgen.store.variables_of([post]).into_iter().map(|var| (var, Reader::Post)));
        readers
    }
}

/// Whether the angel has an exact label for a statement, whatever is kept inside it.
fn has_fixed_meaning(vcgen: &Vcgen, id: StatementId, goal: Goal) -> bool {
    match vcgen.form(id) {
        Form::Atomic | Form::Branch => true,
        Form::AnnotatedLoop => matches!(goal.rule, LoopRule::Total | LoopRule::Partial),
        Form::CountedLoop | Form::SolvedLoop => false,
    }
}

impl Angel<'_, '_> {
    /// The angel's label before `block`. It notes the options at each statement on the way.
    fn label(
        &mut self,
        vcgen: &mut Vcgen,
        block: &[StatementId],
        post: Expectation,
    ) -> Result<Mixture> {
        let goal = self.instance.obligation.goal;
        let mut label = Mixture::from(post);
        for id in self.search.allowed.of(block).into_iter().rev() {
            let dropped = vcgen.diagram(&label, goal)?;
            label = deeper(|| self.label_if_kept(vcgen, id, dropped))?;
            // Dropping a branch is dropping all inside it, unless the branch itself can go wrong.
            let is_plain_branch =
                vcgen.form(id) == Form::Branch && vcgen.safe(id) == Expectation::ONE;
            if !self.search.needed.keeps(id) && !is_plain_branch {
                let kept = vcgen.diagram(&label, goal)?;
                self.options.insert(id, Options { kept, dropped });
                label = goal.sense.better(&mut vcgen.store, kept, dropped)?.into();
            }
            if self.search.block.binary_search(&id).is_ok() {
                let wide = vcgen.diagram(&label, goal)?;
                label = self.search.witnesses.narrow(vcgen, &self.instance, id, wide)?.into();
            }
        }
        Ok(label)
    }

    /// A label that is at least as good as that of any portion which keeps `id`.
    fn label_if_kept(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        post: Expectation,
    ) -> Result<Mixture> {
        let goal = self.instance.obligation.goal;
        match vcgen.form(id) {
            Form::Atomic => vcgen.wpre(&mut self.labelling, id, post, goal),
            Form::Branch => {
                let mut arms = Vec::new();
                for arm in &vcgen.program[id].blocks {
                    arms.push(self.label(vcgen, &arm.statements, post)?);
                }
                let label = vcgen.join_arms(id, None, arms.into_iter().enumerate(), goal)?;
                vcgen.guarded(id, label, goal)
            }
            // The invariant is the label, whatever is kept of the body.
            Form::AnnotatedLoop if has_fixed_meaning(vcgen, id, goal) => {
                vcgen.wpre(&mut self.labelling, id, post, goal)
            }
            // What any other loop gives depends on the portion of its body.
            Form::AnnotatedLoop | Form::CountedLoop | Form::SolvedLoop => {
                Ok(goal.sense.best().into())
            }
        }
    }

    /// How much better `label` is than `rival`, if the state is known well enough to tell.
    fn gain(
        &self,
        store: &Store,
        rival: Expectation,
        label: Expectation,
        changes: &Changes,
    ) -> Option<Number> {
        if rival == label {
            return Some(Number::ZERO);
        }
        let value = |label| store.evaluate_with(label, &|var| self.read(store, changes, var));
        let (low, high) = self.instance.obligation.goal.sense.order(rival, label);
        Some(&value(high)? - &value(low)?)
    }

    /// Decides the fate of `id`, if one of its options has more regret in `reached` than the slack.
    ///
    /// A portion that drops a branch around `id` is charged too. In the states that get here the
    /// branch does not go wrong, and there dropping it is the same as dropping all inside it.
    fn weigh(&mut self, store: &Store, id: StatementId, reached: &Spread<Changes>) {
        let Some(&Options { kept, dropped }) = self.options.get(&id) else { return };
        let (mut if_dropped, mut if_kept) = (Number::ZERO, Number::ZERO);
        for (changes, chance) in reached {
            // A regret is never negative, so leaving a state out keeps the sums lower bounds.
            let Some(gain) = self.gain(store, dropped, kept, changes) else { continue };
            let regret = if gain.is_negative() { &mut if_kept } else { &mut if_dropped };
            *regret = &*regret + &(&gain.abs() * chance);
        }
        let search = &mut *self.search;
        if if_dropped > self.slack {
            search.needed.keep(search.program, id);
        } else if if_kept > self.slack && !search.needed.keeps(id) {
            search.allowed.remove(search.program, id);
        }
    }
}

/// The forward pass. Losing sight of a run is always safe, since it only lowers the regrets.
impl Follower for Angel<'_, '_> {
    type State = Changes;

    fn read(&self, store: &Store, changes: &Changes, var: Var) -> Option<Number> {
        match changes.binary_search_by_key(&var, |(var, _)| *var) {
            Ok(place) => changes[place].1.clone(),
            Err(_) => Some(store.value_in(&self.instance.state, var)),
        }
    }

    fn write(
        &self,
        store: &Store,
        id: StatementId,
        before: &Changes,
        updates: Updates,
    ) -> Result<Changes> {
        let mut after = before.clone();
        for (var, value) in updates {
            // If a slice may lack the statement, the value is known only if it makes no difference.
            // Such a slice keeps the old value for certain, so splitting a run by the outcomes of a
            // sampling that it lacks still overstates the probability of no known state.
            let is_known = self.search.needed.keeps(id) || value == self.read(store, before, var);
            let value = value.filter(|_| is_known);
            after.retain(|(other, _)| *other != var);
            if value != Some(store.value_in(&self.instance.state, var)) {
                after.insert(after.partition_point(|(other, _)| *other < var), (var, value));
            }
        }
        Ok(after)
    }

    fn runs(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        reached: &Spread<Changes>,
    ) -> Result<bool> {
        if !self.search.allowed.keeps(id) {
            return Ok(false);
        }
        let cost = |(changes, chance): &(Changes, Number)| chance.cost() + changes.len() / 4;
        vcgen.store.spend(reached.iter().map(cost).sum())?;
        if is_unit(&vcgen.program[id]) {
            self.weigh(&vcgen.store, id, reached);
        }
        Ok(self.search.allowed.keeps(id))
    }

    fn lose(&mut self, _: StatementId, _: Loss, _: (Changes, Number)) -> Result<()> {
        Ok(())
    }

    /// There are no options inside a `for` loop. And a minimum is not linear: a regret behind the
    /// adversary's choice need not count, since it may pick otherwise.
    fn intercept(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        spread: &mut Spread<Changes>,
    ) -> Result<()> {
        if let View::For(_) | View::Adversary = View::from(&vcgen.program[id]) {
            spread.clear();
        }
        Ok(())
    }

    /// What comes out of a loop depends on the portion of its body.
    fn meet_loop(
        &mut self,
        _: &mut Vcgen,
        _: StatementId,
        _: Spread<Changes>,
    ) -> Result<Spread<Changes>> {
        Ok(Spread::new())
    }

    /// Joins the states that nothing after `id` can tell apart, and keeps the likeliest.
    ///
    /// A dead variable goes back to its value in the witness. No later label mentions it, since
    /// labels are made of `post`, of later statements with their annotations, and of a constant for
    /// blocked runs.
    fn tidy(&self, vcgen: &Vcgen, id: StatementId, spread: &mut Spread<Changes>) {
        let passed = vcgen.program.within(id).next_back().map(Reader::Statement);
        for (changes, _) in spread.iter_mut() {
            changes.retain(|(var, _)| self.last_reader.get(var).copied() > passed);
        }
        forward::merge(spread);
        let tuning = vcgen.store.tuning();
        spread.retain(|(changes, _)| changes.len() <= tuning.followed_changes);
        if spread.len() > tuning.followed_states {
            spread.sort_by(|a, b| b.1.cmp(&a.1));
            spread.truncate(tuning.followed_states);
        }
    }
}
