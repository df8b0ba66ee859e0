//! The tails that a frontier can do without: those that are refuted, hopeless or dominated.

use pslice_expectation::internal::footprint;
use pslice_expectation::internal::piece_bounds;
use pslice_expectation::{Expectation, State, Store, Verdict};
use pslice_vcgen::{Obligation, Result};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::frontier::{FrontierSearch, Labels, Tail};

/// Where some labels were better than a rival's, and so may be better than the next rival's.
pub(super) struct Advantage {
    instance: usize,
    state: State,
}

impl FrontierSearch<'_, '_, '_> {
    /// Whether some label falls short in every state. Nothing in front of it can make up for that.
    pub(super) fn is_hopeless(&self, tail: &Tail) -> bool {
        let store = &self.prover.vcgen.store;
        self.instances.iter().zip(&tail.labels).any(|(instance, &label)| {
            let Obligation { goal, given, pre, .. } = instance.obligation;
            let Some(promised) = store.as_constant(pre) else { return false };
            let falls_short = |(low, high)| {
                let (_, best): (_, Option<_>) = goal.sense.order(low, high);
                best.is_some_and(|best| {
                    let (lesser, greater) = goal.sense.order(promised, &best);
                    lesser > greater
                })
            };
            !goal.is_signed
                && given == Expectation::ONE
                && piece_bounds(store, label).all(falls_short)
        })
    }

    /// Leaves out the tails that one of the instances in `direct` refutes.
    pub(super) fn drop_refuted(&self, tails: &mut Vec<Tail>, direct: &[usize]) {
        let store = &self.prover.vcgen.store;
        let refutes =
            |tail: &Tail, place: usize| self.instances[place].refutes(store, tail.labels[place]);
        tails.retain(|tail| !direct.iter().any(|&place| refutes(tail, place)));
    }

    /// The tails that none of the others is known to dominate, lightest first.
    pub(super) fn undominated(&mut self, mut tails: Vec<Tail>) -> Result<Vec<Tail>> {
        if tails.len() <= 1 {
            return Ok(tails);
        }
        let held = self.kept_bytes()
            + footprint::of_items::<Tail>(tails.len())
            + footprint::of_map(&self.advantages)
            + footprint::of_states(self.advantages.len(), 2);
        self.prover.store().reserve(held)?;
        let rivals = self.prover.store().tuning().rivals;
        // In this order, every rival that a tail meets is at most as heavy as it is.
        tails.sort_by_key(|tail| tail.weight);
        let (mut frontier, mut seen) = (Vec::<Tail>::new(), FxHashSet::default());
        'tails: for tail in tails {
            let is_new = seen.insert(tail.labels.clone());
            if !is_new {
                continue;
            }
            let mut beaten = SmallVec::<[usize; 4]>::new();
            for place in (frontier.len().saturating_sub(rivals)..frontier.len()).rev() {
                let rival = &frontier[place];
                if self.is_as_good(&rival.labels, &tail.labels)? {
                    continue 'tails;
                }
                if rival.weight == tail.weight && self.is_as_good(&tail.labels, &rival.labels)? {
                    beaten.push(place);
                }
            }
            // The places fall, so removing one does not move the next.
            for place in beaten {
                frontier.remove(place);
            }
            frontier.push(tail);
        }
        Ok(frontier)
    }

    /// Whether `rival` is known to be at least as good as `labels`, for every instance and state.
    fn is_as_good(&mut self, rival: &Labels, labels: &Labels) -> Result<bool> {
        let claim = |instance: usize| {
            let sense = self.instances[instance].obligation.goal.sense;
            sense.entailment(labels[instance], rival[instance])
        };
        let store = &mut self.prover.vcgen.store;
        store.spend(3)?;
        if let Some(Advantage { instance, state }) = self.advantages.get(labels)
            && let [Some(own), Some(theirs)] =
                [labels, rival].map(|all| store.evaluate(all[*instance], state))
        {
            store.spend(own.heap_bytes() / 24)?;
            let (lesser, greater) =
                self.instances[*instance].obligation.goal.sense.order(own, theirs);
            if lesser > greater {
                return Ok(false);
            }
        }
        let steps = store.tuning().comparison_steps;
        for instance in 0..labels.len() {
            match Store::within(store, steps, |store| store.decide(&claim(instance)))? {
                Some(Verdict::Valid) => {}
                Some(Verdict::Invalid(state)) => {
                    self.advantages.insert(labels.clone(), Advantage { instance, state });
                    return Ok(false);
                }
                Some(Verdict::Open) | None => return Ok(false),
            }
        }
        Ok(true)
    }
}
