//! The least portions that meet the obligations in the witnesses' states.
//!
//! The block is walked backward with a frontier of partial portions. Since `wpre` is monotone, one that
//! is no lighter than another and has no better labels can be left out.

use std::rc::Rc;

use pslice_expectation::{Expectation, Mixture, State, Store, Verdict};
use pslice_syntax::{Portion, StatementId, deeper};
use pslice_vcgen::{Labelling, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::witness::Lane;
use super::{Search, weight_of};
use crate::graph::{ATOMIC, COMPOUND, Weight};
use crate::prover::Prover;

/// The most rivals that a partial portion is compared with. Comparing less only keeps more.
const RIVALS: usize = 128;
/// The steps for one comparison of two labels.
const COMPARISON_STEPS: u64 = 20_000;

pub(super) type Labels = SmallVec<[Expectation; 4]>;

/// A portion of the statements from some point on.
#[derive(Clone)]
pub(super) struct Partial {
    /// The weight of what it keeps beyond the needed statements.
    pub weight: Weight,
    /// Its label in each lane.
    pub labels: Labels,
    /// What it keeps, as a place in [`Walk::choices`].
    pub choice: Option<u32>,
}

/// Statements kept, on top of those of up to two earlier choices.
type Choice = (Option<Rc<[StatementId]>>, [Option<u32>; 2]);

pub(super) struct Walk<'a, 's, 'p> {
    pub search: &'a mut Search<'s>,
    pub prover: &'a mut Prover<'p>,
    pub lanes: Vec<Lane>,
    pub last_step: u64,
    /// The size of the needed statements, which weights leave out.
    pub base: usize,
    /// The statements that are or hold one that is still open, or a loop.
    unsettled: Portion,
    labelling: Labelling,
    choices: Vec<Choice>,
    /// The lane and state in which each tuple of labels last beat a rival.
    strengths: FxHashMap<Labels, (usize, State)>,
}

impl Search<'_> {
    /// Portions of at most `cap` statements that no witness refutes, the lightest first.
    /// Every such portion is at least as heavy as the first.
    pub(super) fn survivors(
        &mut self,
        prover: &mut Prover,
        cap: usize,
        last_step: u64,
    ) -> Result<Vec<Portion>> {
        let (program, block, base) =
            (prover.program(), self.block, self.size(prover, &self.needed));
        let Some(room) = cap.checked_sub(base) else { return Ok(Vec::new()) };
        prover.store().spend(program.statements().len())?;
        let is_open = |&id: &StatementId| !self.needed.keeps(id) || program[id].is_loop();
        let unsettled = Portion::keeping(
            program,
            self.statements(prover, &self.allowed).into_iter().filter(is_open),
        );
        let (lanes, labelling) =
            (self.witnesses.lanes.clone(), Labelling::new(self.needed.clone()));
        let end = Partial {
            weight: 0,
            labels: lanes.iter().map(|lane| lane.obligation.post).collect(),
            choice: None,
        };
        let (choices, strengths) = Default::default();
        let mut walk = Walk {
            search: self,
            prover,
            lanes,
            last_step,
            base,
            unsettled,
            labelling,
            choices,
            strengths,
        };

        let mut portions = Vec::new();
        for partial in walk.block(block, end, (room as Weight + 1) * ATOMIC)? {
            let store = &walk.prover.generator.store;
            let fails = |(lane, &label): (&Lane, &Expectation)| {
                let obligation = lane.obligation;
                store.refutes(
                    &lane.state,
                    &obligation
                        .goal
                        .sense
                        .entailment(obligation.pre, label)
                        .given(obligation.given),
                )
            };
            if !walk.lanes.iter().zip(&partial.labels).any(fails) {
                walk.prover.store().spend(program.statements().len() / 16)?;
                portions.push(walk.portion(partial.choice));
            }
        }
        Ok(portions)
    }
}

impl Walk<'_, '_, '_> {
    pub fn choose(
        &mut self,
        statements: Option<Rc<[StatementId]>>,
        earlier: [Option<u32>; 2],
    ) -> Option<u32> {
        if let (None, [only, None] | [None, only]) = (&statements, earlier) {
            return only;
        }
        self.choices.push((statements, earlier));
        Some(self.choices.len() as u32 - 1)
    }

    fn portion(&self, choice: Option<u32>) -> Portion {
        let (mut portion, mut pending) = (self.search.needed.clone(), Vec::from_iter(choice));
        while let Some(choice) = pending.pop() {
            let (statements, earlier) = &self.choices[choice as usize];
            statements
                .iter()
                .flat_map(|all| all.iter())
                .for_each(|&id| portion.keep(self.prover.program(), id));
            pending.extend(earlier.iter().flatten());
        }
        portion
    }

    /// The frontier before `block`, of the partial portions lighter than `limit`.
    fn block(
        &mut self,
        block: &[StatementId],
        end: Partial,
        limit: Weight,
    ) -> Result<Vec<Partial>> {
        let mut frontier = vec![end];
        for id in self.search.allowed.of(block).into_iter().rev() {
            let mut next = Vec::new();
            for after in frontier {
                self.prover.store().spend(1)?;
                next.extend(deeper(|| self.keeping(id, &after, limit))?);
                next.extend((!self.search.needed.keeps(id)).then_some(after));
            }
            for partial in &mut next {
                for (lane, label) in self.lanes.iter().zip(&mut partial.labels) {
                    *label = self.search.witnesses.narrow(
                        &mut self.prover.generator,
                        lane,
                        id,
                        *label,
                    )?;
                }
            }
            frontier = self.undominated(next)?;
        }
        Ok(frontier)
    }

    /// The ways to keep `id` in front of `after`.
    fn keeping(&mut self, id: StatementId, after: &Partial, limit: Weight) -> Result<Vec<Partial>> {
        let (statement, is_needed) = (&self.prover.program()[id], self.search.needed.keeps(id));
        if statement.is_loop() {
            return self.keeping_loop(id, after, limit);
        }
        if !statement.blocks.is_empty() && self.unsettled.keeps(id) {
            return self.keeping_branch(id, after, limit);
        }
        let weight = after.weight + if is_needed { 0 } else { weight_of(self.prover, &[id]) };
        if weight >= limit || !is_needed && !statement.counts() {
            return Ok(Vec::new());
        }
        let mut labels = after.labels.clone();
        for (lane, label) in self.lanes.iter().zip(&mut labels) {
            let before = self.prover.generator.wpre(
                &mut self.labelling,
                id,
                *label,
                lane.obligation.goal,
            )?;
            *label = self.prover.generator.settle(&before, lane.obligation.goal)?;
        }
        let choice = self.choose((!is_needed).then(|| [id].into()), [after.choice, None]);
        Ok(vec![Partial { weight, labels, choice }])
    }

    /// Adds the arms up one by one, so that dominated sums are left out early.
    fn keeping_branch(
        &mut self,
        id: StatementId,
        after: &Partial,
        limit: Weight,
    ) -> Result<Vec<Partial>> {
        let is_needed = self.search.needed.keeps(id);
        if !is_needed && !self.prover.generator.has_loop(id) && after.weight + ATOMIC >= limit {
            return Ok(Vec::new());
        }
        let weight = after.weight + if is_needed { 0 } else { COMPOUND };
        let mut sums = vec![Partial {
            weight,
            labels: self.lanes.iter().map(|_| Expectation::ZERO).collect(),
            choice: None,
        }];
        for (place, arm) in self.prover.program()[id].blocks.iter().enumerate() {
            let end = Partial { weight: 0, labels: after.labels.clone(), choice: None };
            let arms = self.block(&arm.statements, end, limit.saturating_sub(weight))?;
            let (share, mut next) = (self.prover.generator.weights(id)[place], Vec::new());
            for (sum, arm) in sums.iter().flat_map(|sum| arms.iter().map(move |arm| (sum, arm))) {
                self.prover.store().spend(1)?;
                if sum.weight + arm.weight >= limit {
                    continue;
                }
                let mut labels = Labels::new();
                for ((lane, &so_far), &label) in self.lanes.iter().zip(&sum.labels).zip(&arm.labels)
                {
                    let mixture = self
                        .prover
                        .store()
                        .mix(&[(Expectation::ONE, so_far.into()), (share, label.into())])?;
                    labels.push(self.prover.generator.settle(&mixture, lane.obligation.goal)?);
                }
                next.push(Partial {
                    weight: sum.weight + arm.weight,
                    labels,
                    choice: self.choose(None, [sum.choice, arm.choice]),
                });
            }
            sums = self.undominated(next)?;
        }
        // A branch with nothing left in it is no better than none.
        sums.retain(|sum| is_needed || sum.choice.is_some());
        for sum in &mut sums {
            for (lane, label) in self.lanes.iter().zip(&mut sum.labels) {
                let guarded = self.prover.generator.guarded(
                    id,
                    Mixture::from(*label),
                    lane.obligation.goal,
                )?;
                *label = self.prover.generator.settle(&guarded, lane.obligation.goal)?;
            }
            sum.choice = self.choose(None, [sum.choice, after.choice]);
        }
        Ok(sums)
    }

    fn undominated(&mut self, mut partials: Vec<Partial>) -> Result<Vec<Partial>> {
        if partials.len() <= 1 {
            return Ok(partials);
        }
        let held = 64 * (self.choices.len() + partials.len()) + 256 * self.strengths.len();
        self.prover.store().reserve(held)?;
        partials.sort_by_key(|partial| partial.weight);
        let (mut kept, mut seen) = (Vec::<Partial>::new(), FxHashSet::default());
        'partials: for partial in partials {
            if !seen.insert(partial.labels.clone()) {
                continue;
            }
            let mut beaten = SmallVec::<[usize; 4]>::new();
            for place in (kept.len().saturating_sub(RIVALS)..kept.len()).rev() {
                if self.covers(&kept[place].labels, &partial.labels)? {
                    continue 'partials;
                }
                if kept[place].weight == partial.weight
                    && self.covers(&partial.labels, &kept[place].labels)?
                {
                    beaten.push(place);
                }
            }
            beaten.into_iter().for_each(|place| _ = kept.remove(place));
            kept.push(partial);
        }
        Ok(kept)
    }

    /// Whether `rival` is known to be at least as good as `labels`, in every lane and state.
    fn covers(&mut self, rival: &Labels, labels: &Labels) -> Result<bool> {
        let claim = |lane: usize| {
            self.lanes[lane].obligation.goal.sense.entailment(labels[lane], rival[lane])
        };
        let store = &mut self.prover.generator.store;
        store.spend(1)?;
        if self
            .strengths
            .get(labels)
            .is_some_and(|(lane, state)| store.refutes(state, &claim(*lane)))
        {
            return Ok(false);
        }
        for lane in 0..labels.len() {
            match Store::within(store, COMPARISON_STEPS, |store| store.decide(&claim(lane)))? {
                Some(Verdict::Valid) => continue,
                Some(Verdict::Invalid(state)) => {
                    _ = self.strengths.insert(labels.clone(), (lane, state))
                }
                _ => {}
            }
            return Ok(false);
        }
        Ok(true)
    }
}
