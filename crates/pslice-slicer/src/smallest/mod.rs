//! The search for the smallest slice.
//!
//! A portion must meet its obligations in every state, so any few states give a weaker problem whose
//! answer is a lower bound. The search solves that problem exactly, checks the answer in full, and
//! learns a new state from each failure.

mod frontier;
mod loops;
mod needed;
mod witness;

use pslice_expectation::{State, Store, Var};
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::{Obligation, Result};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::witness::Witnesses;
use crate::Progress;
use crate::graph::{ATOMIC, COMPOUND, Weight};
use crate::prover::{Check, Prover};

/// What one unit of effort allows, in steps.
pub(crate) const EFFORT_STEPS: u64 = 8_000_000;
/// The steps for preferring fewer compound statements, once the size is proved.
const TIE_BREAK_STEPS: u64 = 100_000;

/// The search for the least portion of one block. It can be stopped at any time.
pub(crate) struct Search<'a> {
    block: &'a [StatementId],
    obligations: Vec<Obligation>,
    /// What a least portion may hold.
    allowed: Portion,
    /// What every portion that verifies holds.
    needed: Portion,
    witnesses: Witnesses<'a>,
    /// The ways to keep each annotated loop, found by searches of their own.
    bodies: FxHashMap<StatementId, loops::Bodies>,
    /// The least size at which a portion could not be judged.
    doubt: usize,
    listener: Option<&'a mut dyn FnMut(Progress)>,
    /// The least portion found that verifies.
    pub best: Option<Portion>,
    /// No portion that verifies is smaller.
    pub lower_bound: usize,
}

impl<'a> Search<'a> {
    /// `best`, if given, must be known to verify.
    pub fn new(
        prover: &Prover,
        block: &'a [StatementId],
        obligations: Vec<Obligation>,
        allowed: Portion,
        best: Option<Portion>,
    ) -> Search<'a> {
        let witnesses = Witnesses::new(&prover.generator, block, &allowed);
        let needed = Portion::keeping(prover.program(), []);
        let bodies = FxHashMap::default();
        Search {
            block,
            obligations,
            allowed,
            needed,
            witnesses,
            bodies,
            doubt: usize::MAX,
            listener: None,
            best,
            lower_bound: 0,
        }
    }

    pub fn reporting_to(self, listener: &'a mut dyn FnMut(Progress)) -> Search<'a> {
        Search { listener: Some(listener), ..self }
    }

    /// Searches for at most `steps`.
    pub fn run(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let _span = tracing::info_span!("smallest").entered();
        let last_step = prover.store().steps().saturating_add(steps);
        self.raise_bound(prover, self.size(prover, &self.needed));
        // Bounds get half of the effort, so that the exact search has a turn too.
        Store::within(prover, steps / 2, |prover| self.close_in(prover))?;
        let left = last_step.saturating_sub(prover.store().steps());
        Store::within(prover, left, |prover| self.small_sizes_first(prover, last_step))?;
        Ok(())
    }

    /// Tries only the smallest sizes, for at most `steps`. It needs no labels of the whole block.
    pub fn glance(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let last_step = prover.store().steps().saturating_add(steps);
        Store::within(prover, steps, |prover| {
            self.witnesses.add_corners(&mut prover.generator, &self.obligations)?;
            self.small_sizes_first(prover, last_step)
        })?;
        Ok(())
    }

    /// The statements of the block, at every depth, that `portion` keeps.
    fn statements(&self, prover: &Prover, portion: &Portion) -> Vec<StatementId> {
        let all = self.block.iter().flat_map(|&statement| prover.program().within(statement));
        all.filter(|&statement| portion.keeps(statement)).collect()
    }

    fn weight(&self, prover: &Prover, portion: &Portion) -> Weight {
        weight_of(prover, &self.statements(prover, portion))
    }

    fn size(&self, prover: &Prover, portion: &Portion) -> usize {
        (self.weight(prover, portion) / ATOMIC) as usize
    }

    fn best_size(&self, prover: &Prover) -> usize {
        self.best
            .as_ref()
            .map_or(self.size(prover, &self.allowed) + 1, |best| self.size(prover, best))
    }

    fn raise_bound(&mut self, prover: &Prover, bound: usize) {
        let size = self.best_size(prover);
        self.lower_bound = self.lower_bound.max(bound).min(size);
        if let Some(listener) = &mut self.listener {
            listener(Progress { size, lower_bound: self.lower_bound });
        }
    }

    /// Whether no portion that verifies is smaller than the best.
    pub fn is_proved(&self, prover: &Prover) -> bool {
        self.lower_bound >= self.best_size(prover)
    }

    /// Checks `portion` in full. It keeps one that is better, and learns from one that fails.
    fn try_portion(&mut self, prover: &mut Prover, portion: &Portion) -> Result<Check> {
        let check = prover.check(portion, self.block, &self.obligations)?;
        match &check {
            Check::Holds
                if self.best.as_ref().is_none_or(|best| {
                    self.weight(prover, portion) < self.weight(prover, best)
                }) =>
            {
                self.best = Some(portion.clone());
                self.raise_bound(prover, 0);
            }
            Check::Fails(_, state) => self.learn(prover, state.clone())?,
            _ => {}
        }
        Ok(check)
    }

    fn learn(&mut self, prover: &mut Prover, state: State) -> Result<()> {
        for lane in self.witnesses.add(&mut prover.generator, &self.obligations, state)? {
            if !self.is_proved(prover) {
                self.find_needed(prover, lane)?;
            }
        }
        Ok(())
    }

    /// Learns the hardest state for each obligation, and goes over the lanes again while that settles more.
    fn learn_hardest(&mut self, prover: &mut Prover) -> Result<()> {
        let first = self.witnesses.lanes.len();
        for lane in 0..self.obligations.len().min(first) {
            let is_apt = !self.witnesses.lanes[lane].obligation.goal.by_support
                && !self.block.iter().any(|&id| prover.generator.has_loop(id));
            if is_apt && !self.is_proved(prover) {
                let state = self.witnesses.hardest(&mut prover.generator, lane, &self.allowed)?;
                self.learn(prover, state)?;
            }
        }
        // Each statement that is settled takes a choice from the angel, which tightens every bound.
        let mut settled = None;
        while !self.is_proved(prover)
            && settled.replace(self.needed.clone()).as_ref() != Some(&self.needed)
        {
            (0..self.witnesses.lanes.len())
                .rev()
                .try_for_each(|lane| self.find_needed(prover, lane))?;
        }
        Ok(())
    }

    /// Raises the bound by finding needed statements, and lowers the size by taking single ones out.
    fn close_in(&mut self, prover: &mut Prover) -> Result<()> {
        if self.is_proved(prover) {
            return Ok(());
        }
        self.try_portion(prover, &self.needed.clone())?;
        for state in witness::corners(&prover.generator) {
            self.learn(prover, state)?;
        }
        self.learn_hardest(prover)?;

        let program = prover.program();
        let is_unit = |&id: &StatementId| program[id].counts() || program[id].is_loop();
        let mut tried = 0;
        while !self.is_proved(prover) {
            let Some(best) = &self.best else { break };
            let units: Vec<_> = self.statements(prover, best).into_iter().filter(is_unit).collect();
            let Some(&doomed) = units
                .iter()
                .rev()
                .skip(tried)
                .find(|&&unit| (tried += 1, !self.needed.keeps(unit)).1)
            else {
                break;
            };
            let mut fewer = best.clone();
            fewer.remove(program, doomed);
            let fewer =
                Portion::keeping(program, units.into_iter().filter(|&unit| fewer.keeps(unit)));
            prover.store().spend(program.statements().len() / 4)?;
            if self.witnesses.refuting(&mut prover.generator, &fewer)?.is_none()
                && matches!(self.try_portion(prover, &fewer)?, Check::Holds)
            {
                tried -= 1;
            }
        }
        Ok(())
    }

    /// Solves the weaker problem up to ever greater sizes, until its answer passes the full check.
    fn small_sizes_first(&mut self, prover: &mut Prover, last_step: u64) -> Result<()> {
        let (mut cap, mut stride) = (self.lower_bound, 1);
        while cap < self.best_size(prover) {
            if self.search_up_to(prover, cap, last_step)? {
                return Ok(());
            }
            self.raise_bound(prover, self.doubt.min(cap + 1));
            cap = (cap + 1).max((cap + stride).min(self.best_size(prover) - 1));
            stride *= 2;
        }
        // The size is settled. Fewer compound statements may still be had, unless all that are kept are needed.
        let compounds = |portion: &Portion| self.weight(prover, portion) % ATOMIC;
        if self.best.as_ref().is_some_and(|best| compounds(best) > compounds(&self.needed)) {
            let size = self.best_size(prover);
            Store::within(prover, TIE_BREAK_STEPS, |prover| {
                self.search_up_to(prover, size, last_step)
            })?;
        }
        Ok(())
    }

    /// Whether some portion of at most `cap` statements verifies. The least becomes the best.
    fn search_up_to(&mut self, prover: &mut Prover, cap: usize, last_step: u64) -> Result<bool> {
        let mut failed = FxHashSet::default();
        'learnt: loop {
            for portion in self.survivors(prover, cap, last_step)? {
                let size = self.size(prover, &portion);
                self.raise_bound(prover, self.doubt.min(size));
                match self.try_portion(prover, &portion)? {
                    Check::Holds => return Ok(true),
                    Check::Fails(..) if failed.insert(portion) => continue 'learnt,
                    _ => self.doubt = self.doubt.min(size),
                }
            }
            return Ok(false);
        }
    }
}

fn weight_of(prover: &Prover, statements: &[StatementId]) -> Weight {
    let weight = |&id: &StatementId| {
        let statement = &prover.program()[id];
        if statement.counts() {
            ATOMIC
        } else {
            COMPOUND * Weight::from(!statement.blocks.is_empty())
        }
    };
    statements.iter().map(weight).sum()
}

/// The variables that the kept statements within `statement` assign.
fn assigned_within(prover: &Prover, portion: &Portion, statement: StatementId) -> Vec<Var> {
    prover
        .generator
        .assigned_by(prover.program().within(statement).filter(|&inner| portion.keeps(inner)))
}
