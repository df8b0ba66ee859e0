//! The search for a smallest cause.
//!
//! Freeing more can only help. So if freeing some set *mends* the failure, every cause has a statement
//! of that set. The fewest statements that meet all known mending sets are then a lower bound. Either
//! they are a cause, or freeing all the others shows a new mending set.

use pslice_expectation::{Interrupt, State, Store};
use pslice_syntax::StatementId;
use pslice_vcgen::{Obstacle, Result};

use super::question::{Persistence, Question};
use crate::{Progress, subset};
use pslice_check::Prover;

/// What the search has found. It is right whenever the search is stopped.
pub(super) struct Findings {
    /// In order, as all sets here are.
    pub cause: Vec<StatementId>,
    /// The other statements that can be freed.
    pub freed: Vec<StatementId>,
    /// A state in which the failure remains.
    pub state: State,
    /// What was freed for each larger cause before, with its state. The first frees nothing.
    pub earlier: Vec<(Vec<StatementId>, State)>,
    pub lower_bound: usize,
    pub repairs: Vec<StatementId>,
    /// The other statements that are not known to be no single repair.
    pub undecided: Vec<StatementId>,
}

pub(super) struct CauseSearch<'a, 'p> {
    prover: &'a mut Prover<'p>,
    question: &'a Question,
    listener: &'a mut dyn FnMut(Progress),
    candidates: Vec<StatementId>,
    /// The steps for trying one set.
    steps_per_try: u64,
    found: Findings,
}

impl AsMut<Store> for CauseSearch<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        self.prover.store()
    }
}

pub(super) fn without(set: &[StatementId], others: &[StatementId]) -> Vec<StatementId> {
    set.iter().copied().filter(|id| others.binary_search(id).is_err()).collect()
}

impl<'a, 'p> CauseSearch<'a, 'p> {
    /// For a question that fails in `state` with nothing freed.
    pub fn new(
        prover: &'a mut Prover<'p>,
        question: &'a Question,
        state: State,
        listener: &'a mut dyn FnMut(Progress),
    ) -> CauseSearch<'a, 'p> {
        let statements = prover.program().statements();
        let candidates: Vec<_> = statements.filter(|&id| prover.vcgen.can_be_freed(id)).collect();
        let steps_per_try = 8 * prover.store().steps() + prover.store().tuning().algebra_steps;
        let (cause, freed, repairs) = (candidates.clone(), Vec::new(), Vec::new());
        let undecided = candidates.clone();
        let found = Findings {
            cause,
            freed,
            state,
            earlier: Vec::new(),
            lower_bound: 0,
            repairs,
            undecided,
        };
        CauseSearch { prover, question, listener, candidates, steps_per_try, found }
    }

    /// Searches for at most `steps` in each phase, and for half as many in the last.
    pub fn run(mut self, steps: u64) -> Findings {
        let mut phases = || -> Result<()> {
            Store::within(&mut self, steps, CauseSearch::shrink)?;
            Store::within(&mut self, steps, CauseSearch::find_repairs)?;
            Store::within(&mut self, steps / 2, CauseSearch::prove_smallest).map(drop)
        };
        if let Err(obstacle) = phases() {
            tracing::info!(%obstacle, "the search for a cause is stopped");
        }
        self.found
    }

    /// Frees `freed`, and keeps the other statements if they are a smaller cause.
    fn try_freeing(&mut self, freed: &[StatementId]) -> Result<Persistence> {
        let (question, likely) = (self.question, &self.found.state);
        let try_it = |prover: &mut Prover| question.fate(prover, freed, likely);
        let fate = match Store::within(self.prover, self.steps_per_try, try_it) {
            Ok(Some(fate)) => fate,
            Ok(None) | Err(Obstacle::Interrupt(Interrupt::TooLarge) | Obstacle::Unsupported(_)) => {
                Persistence::Unknown
            }
            Err(obstacle) => return Err(obstacle),
        };
        if let Persistence::Remains(state, _) = &fate
            && freed.len() > self.found.freed.len()
        {
            self.found.cause = without(&self.candidates, freed);
            self.found.undecided = without(&self.found.undecided, freed);
            let Findings { freed: best, state: failing, earlier, .. } = &mut self.found;
            earlier.push((
                std::mem::replace(best, freed.to_vec()),
                std::mem::replace(failing, state.clone()),
            ));
            self.report();
        }
        Ok(fate)
    }

    fn raise_bound(&mut self, bound: usize) {
        self.found.lower_bound = bound.max(self.found.lower_bound);
        self.report();
    }

    fn report(&mut self) {
        let (size, lower_bound) = (self.found.cause.len(), self.found.lower_bound);
        debug_assert!(lower_bound <= size, "a cause is below the bound");
        (self.listener)(Progress { size, lower_bound });
    }

    /// Frees as much as leaves the failure in place.
    fn shrink(&mut self) -> Result<()> {
        subset::drop_most(&self.found.cause.clone(), &mut |more| {
            let freed = without(&self.candidates, &without(&self.found.cause, more));
            Ok(matches!(self.try_freeing(&freed)?, Persistence::Remains(..)))
        })
    }

    /// A single repair lies in every cause, so only those of the best one are tried.
    fn find_repairs(&mut self) -> Result<()> {
        for id in self.found.cause.clone() {
            match self.try_freeing(&[id])? {
                Persistence::Mended => {
                    self.found.repairs.push(id);
                    self.raise_bound(self.found.repairs.len());
                }
                Persistence::Remains(..) => {}
                Persistence::Unknown => continue,
            }
            self.found.undecided.retain(|&other| other != id);
        }
        Ok(())
    }

    fn prove_smallest(&mut self) -> Result<()> {
        let mut mending: Vec<_> = self.found.repairs.iter().map(|&id| vec![id]).collect();
        // A set that only may mend still guides the search, but no bound can rest on it.
        let (mut size, mut is_proof) = (mending.len(), true);
        while size < self.found.cause.len() {
            let Some(mut kept) = subset::hitting_set(self.prover.store(), &mending, size)? else {
                size += 1;
                if is_proof {
                    self.raise_bound(size);
                }
                continue;
            };
            kept.sort();
            // Further sets that share nothing with the first raise the bound for little.
            while let Some((set, does_mend)) = self.mending_set(without(&self.candidates, &kept))? {
                is_proof &= does_mend;
                if set.is_empty() {
                    return Ok(());
                }
                kept.extend(&set);
                kept.sort();
                mending.push(set);
            }
        }
        Ok(())
    }

    /// A least part of `freed` under which the failure is not seen to remain, and whether that is
    /// known to mend it. `None` if it remains under all of `freed`.
    fn mending_set(
        &mut self,
        mut freed: Vec<StatementId>,
    ) -> Result<Option<(Vec<StatementId>, bool)>> {
        let mut fate = self.try_freeing(&freed)?;
        if let Persistence::Remains(..) = fate {
            return Ok(None);
        }
        subset::drop_most(&freed.clone(), &mut |kept| {
            let fewer = without(&freed, kept);
            match (self.try_freeing(&fewer)?, &fate) {
                (Persistence::Remains(..), _) | (Persistence::Unknown, Persistence::Mended) => {
                    return Ok(false);
                }
                (now, _) => (freed, fate) = (fewer, now),
            }
            Ok(true)
        })?;
        Ok(Some((freed, matches!(fate, Persistence::Mended))))
    }
}
