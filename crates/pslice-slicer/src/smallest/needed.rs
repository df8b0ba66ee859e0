//! Proves many statements needed at one stroke.
//!
//! An angel who keeps or drops each statement, whichever is better in the state at hand, does at least
//! as well as any portion. What the angel gains over `pre` is the slack. A portion loses, against the
//! angel, its expected regret. So a choice whose regret alone exceeds the slack is in no slice.

use pslice_expectation::{Expectation, Mixture, Var};
use pslice_number::Number;
use pslice_syntax::{StatementId, StatementKind, deeper};
use pslice_vcgen::{Labelling, LoopRule, Result};
use rustc_hash::FxHashMap;

use super::Search;
use super::witness::Lane;
use crate::prover::Prover;

/// The most states followed at once. Following fewer only weakens the proof.
const MAX_FLOWS: usize = 64;

/// The most variables in which a followed state may differ from the witness.
const MAX_CHANGES: usize = 48;

/// How a state differs from the witness. `None` is a value that depends on the portion.
type Changes = Vec<(Var, Option<Number>)>;
/// States that every slice reaches with at least this probability.
type Flows = Vec<(Changes, Number)>;

struct Angel<'a, 's, 'p> {
    search: &'a mut Search<'s>,
    prover: &'a mut Prover<'p>,
    lane: Lane,
    labelling: Labelling,
    /// For each open statement, the angel's labels if it is kept and if it is dropped.
    options: FxHashMap<StatementId, [Expectation; 2]>,
    /// The last statement that reads each variable. `None` if the post-expectation does.
    last_read: FxHashMap<Var, Option<StatementId>>,
    slack: Number,
}

impl Search<'_> {
    /// Settles the statements that the witness in `lane` leaves no choice about.
    pub(super) fn find_needed(&mut self, prover: &mut Prover, lane: usize) -> Result<()> {
        let lane = self.witnesses.lanes[lane].clone();
        let (obligation, block) = (lane.obligation, self.block);
        // Regrets add up only where labels are expected values, with a best one. A support is not: it survives
        // the loss of any path but the last.
        if obligation.goal.is_signed
            || obligation.goal.by_support
            || obligation.given != Expectation::ONE
        {
            return Ok(());
        }
        let mut last_read = FxHashMap::default();
        for statement in self.statements(prover, &self.allowed) {
            let read = prover.program().mentioned(prover.program()[statement].expressions());
            last_read.extend(
                read.into_iter().map(|variable| (prover.generator.var(variable), Some(statement))),
            );
        }
        last_read.extend(
            prover.store().variables_of([obligation.post]).into_iter().map(|var| (var, None)),
        );
        let (labelling, options) = (Labelling::new(self.allowed.clone()), FxHashMap::default());
        let mut angel = Angel {
            search: self,
            prover,
            lane,
            labelling,
            options,
            last_read,
            slack: Number::ZERO,
        };

        let start = angel.label(block, obligation.post)?;
        let start = angel.prover.generator.settle(&start, obligation.goal)?;
        let Some(slack) = angel.gain(obligation.pre, start, &Changes::new()) else { return Ok(()) };
        angel.slack = slack;
        angel.follow(block, vec![(Changes::new(), Number::ONE)])?;
        self.raise_bound(prover, self.size(prover, &self.needed));
        Ok(())
    }
}

impl Angel<'_, '_, '_> {
    /// The angel's label before `block`.
    fn label(&mut self, block: &[StatementId], post: Expectation) -> Result<Mixture> {
        let goal = self.lane.obligation.goal;
        let mut label = Mixture::from(post);
        for id in self.search.allowed.of(block).into_iter().rev() {
            let dropped = self.prover.generator.settle(&label, goal)?;
            label = deeper(|| self.label_if_kept(id, dropped))?;
            let statement = &self.prover.program()[id];
            let is_branch = !statement.blocks.is_empty() && !statement.is_loop();
            // Dropping a branch is dropping all inside it, unless the branch itself can go wrong.
            let is_open = !self.search.needed.keeps(id)
                && (!is_branch || self.prover.generator.safe(id) != Expectation::ONE);
            if is_open || self.search.block.binary_search(&id).is_ok() {
                let mut best = self.prover.generator.settle(&label, goal)?;
                if is_open {
                    self.options.insert(id, [best, dropped]);
                    best = goal.sense.better(self.prover.store(), best, dropped)?;
                }
                label = self
                    .search
                    .witnesses
                    .narrow(&mut self.prover.generator, &self.lane, id, best)?
                    .into();
            }
        }
        Ok(label)
    }

    fn label_if_kept(&mut self, id: StatementId, post: Expectation) -> Result<Mixture> {
        let (statement, goal) = (&self.prover.program()[id], self.lane.obligation.goal);
        match &statement.kind {
            StatementKind::If(_) | StatementKind::Choice(_) => {
                let mut arms = Vec::new();
                for (place, arm) in statement.blocks.iter().enumerate() {
                    arms.push((
                        self.prover.generator.weights(id)[place],
                        self.label(&arm.statements, post)?,
                    ));
                }
                let label = self.prover.store().mix(&arms)?;
                self.prover.generator.guarded(id, label, goal)
            }
            // What such a loop gives depends on the portion of its body.
            StatementKind::While(_, annotation)
                if annotation.is_none() || goal.rule == LoopRule::Summary =>
            {
                Ok(goal.sense.best().into())
            }
            _ => self.prover.generator.wpre(&mut self.labelling, id, post, goal),
        }
    }

    fn lookup(&self, changes: &Changes, var: Var) -> Option<Number> {
        match changes.binary_search_by_key(&var, |(var, _)| *var) {
            Ok(place) => changes[place].1.clone(),
            Err(_) => Some(self.prover.generator.store.value_in(&self.lane.state, var)),
        }
    }

    fn value(&self, expectation: Expectation, changes: &Changes) -> Option<Number> {
        self.prover.generator.store.evaluate_with(expectation, &|var| self.lookup(changes, var))
    }

    /// How much better `label` is than `rival`.
    fn gain(&self, rival: Expectation, label: Expectation, changes: &Changes) -> Option<Number> {
        if rival == label {
            return Some(Number::ZERO);
        }
        let (low, high) = self.lane.obligation.goal.sense.order(rival, label);
        Some(&self.value(high, changes)? - &self.value(low, changes)?)
    }

    fn follow(&mut self, block: &[StatementId], mut flows: Flows) -> Result<Flows> {
        for id in self.search.allowed.of(block) {
            if flows.is_empty() {
                break;
            }
            self.prover
                .store()
                .spend(flows.iter().map(|(changes, mass)| mass.cost() + changes.len() / 4).sum())?;
            let statement = &self.prover.program()[id];
            if statement.counts() || statement.is_loop() {
                self.decide(id, &flows);
            }
            if !self.search.allowed.keeps(id) {
                continue;
            }
            let passes = self.prover.generator.passes(id)?;
            flows.retain(|(changes, _)| {
                !statement.is_loop()
                    && self.value(passes, changes).is_some_and(|value| value.is_one())
            });
            flows = if statement.blocks.is_empty() {
                self.update(id, flows)?
            } else {
                deeper(|| self.branch(id, &flows))?
            };
            self.merge(id, &mut flows);
        }
        Ok(flows)
    }

    fn decide(&mut self, id: StatementId, flows: &Flows) {
        let Some(&[kept, dropped]) = self.options.get(&id) else { return };
        let (mut if_dropped, mut if_kept) = (Number::ZERO, Number::ZERO);
        for (changes, mass) in flows {
            let Some(gain) = self.gain(dropped, kept, changes) else { continue };
            let regret = if gain.is_negative() { &mut if_kept } else { &mut if_dropped };
            *regret = &*regret + &(&gain.abs() * mass);
        }
        let program = self.prover.program();
        if if_dropped > self.slack {
            self.search.needed.keep(program, id);
        } else if if_kept > self.slack && !self.search.needed.keeps(id) {
            self.search.allowed.remove(program, id);
        }
    }

    fn update(&mut self, id: StatementId, flows: Flows) -> Result<Flows> {
        let (mut next, is_certain) = (Flows::new(), self.search.needed.keeps(id));
        for (changes, mass) in flows {
            if matches!(self.prover.program()[id].kind, StatementKind::Observe(_)) {
                next.push((changes, mass));
                continue;
            }
            let outcomes = self
                .prover
                .generator
                .outcomes(id, &|var| self.lookup(&changes, var))
                .unwrap_or_default();
            self.prover.store().spend(outcomes.len())?;
            for outcome in outcomes.into_iter().filter(|outcome| outcome.chance.is_positive()) {
                let mut changed = changes.clone();
                for (var, value) in outcome.updates {
                    let value = value.filter(|value| {
                        is_certain || self.lookup(&changes, var).as_ref() == Some(value)
                    });
                    changed.retain(|(other, _)| *other != var);
                    if value != self.lookup(&Changes::new(), var) {
                        changed.insert(
                            changed.partition_point(|(other, _)| *other < var),
                            (var, value),
                        );
                    }
                }
                next.push((changed, &mass * &outcome.chance));
            }
        }
        Ok(next)
    }

    fn branch(&mut self, id: StatementId, flows: &Flows) -> Result<Flows> {
        let mut next = Flows::new();
        for (place, &weight) in self.prover.generator.weights(id).to_vec().iter().enumerate() {
            let enter = |(changes, mass): &(Changes, Number)| {
                Some((
                    changes.clone(),
                    mass * &self.value(weight, changes).filter(Number::is_positive)?,
                ))
            };
            let entering = flows.iter().filter_map(enter).collect();
            next.extend(
                self.follow(&self.prover.program()[id].blocks[place].statements, entering)?,
            );
        }
        Ok(next)
    }

    /// Joins the flows that nothing after `id` can tell apart.
    fn merge(&self, id: StatementId, flows: &mut Flows) {
        let last = self.prover.program().within(id).next_back();
        let is_live = |var: &Var| {
            self.last_read.get(var).is_some_and(|reader| reader.is_none() || *reader > last)
        };
        for (changes, _) in flows.iter_mut() {
            changes.retain(|(var, _)| is_live(var));
        }
        flows.sort_by(|a, b| a.0.cmp(&b.0));
        flows.dedup_by(|later, earlier| {
            (later.0 == earlier.0).then(|| earlier.1 = &earlier.1 + &later.1).is_some()
        });
        flows.retain(|(changes, _)| changes.len() <= MAX_CHANGES);
        if flows.len() > MAX_FLOWS {
            flows.sort_by(|a, b| b.1.cmp(&a.1));
            flows.truncate(MAX_FLOWS);
        }
    }
}
