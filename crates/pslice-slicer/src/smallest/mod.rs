//! The search for the smallest slice.
//!
//! A portion must meet its obligations in every initial state. Asking that of only a few states,
//! the *witnesses*, is a weaker problem, so its least answer is a lower bound. The search solves
//! the weaker problem exactly and checks the answer in full. If the check fails, its counterexample
//! becomes a new witness, and the search goes round again.
//!
//! | file | job |
//! | --- | --- |
//! | `witness.rs` | Narrows obligations to one initial state, where labels stay small. |
//! | `needed.rs` | Proves many statements needed at once, which raises the bound cheaply. |
//! | `exact/` | Does the same for an exact claim, by other means. |
//! | `frontier.rs` | Solves the weaker problem over the statements that are left. |
//! | `prune.rs` | The partial portions that it can do without. |
//! | `loops.rs` | The ways in which that can keep a loop. |

mod exact;
mod frontier;
mod loops;
mod needed;
mod prune;
mod witness;

use pslice_expectation::{State, Store};
use pslice_syntax::{Portion, Program, StatementId};
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{Obligation, Result};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::witness::Witnesses;
use crate::Progress;
use crate::portion_check::{Check, check_portion};
use crate::weight::{Weight, is_unit};
use pslice_check::Prover;

// Each phase has a share of the steps, so that one which gets nowhere leaves the others their turn.
// They are given in sixteenths.
const ANGEL_SHARE: u64 = 6;
const SINGLE_REMOVAL_SHARE: u64 = 4;
/// Single removals stop when nothing has gone for so long.
const PATIENCE_SHARE: u64 = 1;
const FIRST_TRY_SHARE: u64 = 2;

/// The search for the least portion of one block. It can be stopped at any time.
///
/// These hold between its steps: some least portion that verifies lies between `needed` and
/// `allowed`, `best` verifies, and none that verifies is smaller than `lower_bound`.
pub(crate) struct Search<'a> {
    program: &'a Program,
    block: &'a [StatementId],
    obligations: Vec<Obligation>,
    /// What a least portion may hold.
    allowed: Portion,
    /// What every portion that verifies holds.
    needed: Portion,
    witnesses: Witnesses<'a>,
    /// The ways to keep each annotated loop, found by searches of their own.
    bodies: FxHashMap<StatementId, Vec<loops::Bodies>>,
    /// The least size of a portion that was neither verified nor ruled out. The bound cannot pass
    /// it.
    least_undecided: usize,
    reachable_gap: usize,
    /// Whether each new witness is still asked for needed statements.
    has_angel: bool,
    listener: Option<&'a mut dyn FnMut(Progress)>,
    /// The least portion found that verifies.
    pub best: Option<Portion>,
    /// No portion that verifies is smaller.
    pub lower_bound: usize,
}

impl<'a> Search<'a> {
    /// `best`, if given, must be known to verify.
    pub fn new<'p: 'a>(
        vcgen: &Vcgen<'p>,
        block: &'a [StatementId],
        obligations: Vec<Obligation>,
        allowed: Portion,
        best: Option<Portion>,
    ) -> Search<'a> {
        Search {
            program: vcgen.program,
            block,
            obligations,
            witnesses: Witnesses::new(vcgen, block, &allowed),
            allowed,
            needed: Portion::keeping(vcgen.program, []),
            bodies: FxHashMap::default(),
            least_undecided: usize::MAX,
            reachable_gap: vcgen.store.tuning().reachable_gap,
            has_angel: true,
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
        self.raise_bound(self.size(&self.needed));
        let share = |sixteenths: u64| steps / 16 * sixteenths;
        let angel = |prover: &mut Prover| self.find_cheap_bounds(prover);
        if Store::within(prover, share(ANGEL_SHARE), angel)?.is_none() {
            tracing::info!("the angel's labels are too costly, so no more are made");
            self.has_angel = false;
        }
        // Early statements are cheap to try, since the labels after them are known. But a late
        // one must go before what it reads can.
        for is_backward in [false, true] {
            let remove = |prover: &mut Prover| {
                self.remove_singly(prover, is_backward, share(PATIENCE_SHARE))
            };
            Store::within(prover, share(SINGLE_REMOVAL_SHARE), remove)?;
        }
        let search_for = |search: &mut Search, prover: &mut Prover, steps| {
            let ended =
                Store::within(prover, steps, |prover| search.small_sizes_first(prover, last_step));
            ended.map(|ended| ended.is_some())
        };
        // The cost grows faster than the bound does, so a short try shows how far the rest would get.
        // That is not so with a loop, whose body raises the bound all at once.
        let start = self.lower_bound;
        if !self.witnesses.has_loop {
            if search_for(self, prover, share(FIRST_TRY_SHARE))? {
                return Ok(());
            }
            if self.best_size() - self.lower_bound
                > self.reachable_gap * (1 + self.lower_bound - start)
            {
                tracing::info!(
                    self.lower_bound,
                    best = self.best_size(),
                    "a proof is out of reach"
                );
                return Ok(());
            }
        }
        let left = last_step.saturating_sub(prover.store().steps());
        if !search_for(self, prover, left)? {
            tracing::info!(
                self.lower_bound,
                best = self.best_size(),
                "the search's effort is used up"
            );
        }
        Ok(())
    }

    /// Whether few sizes lie between the lower bound and the best portion.
    pub fn is_near_proof(&self) -> bool {
        self.best_size() <= self.lower_bound + self.reachable_gap
    }

    /// Tries only the smallest sizes, for at most `steps`. It needs no labels of the whole block.
    pub fn try_tiny_sizes(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let last_step = prover.store().steps().saturating_add(steps);
        Store::within(prover, steps, |prover| {
            self.witnesses.add_corners(&mut prover.vcgen, &self.obligations)?;
            self.small_sizes_first(prover, last_step)
        })?;
        Ok(())
    }

    /// Takes `portion`, which verifies, for the best, unless that is lighter.
    pub fn offer(&mut self, portion: &Portion) {
        if self.best.as_ref().is_none_or(|best| self.weight(portion) <= self.weight(best)) {
            self.best = Some(portion.clone());
        }
    }

    /// Whether no portion that verifies is smaller than the best.
    pub fn is_proved(&self) -> bool {
        self.lower_bound >= self.best_size()
    }

    /// The statements of the block, at every depth, that `portion` keeps.
    fn statements(&self, portion: &Portion) -> Vec<StatementId> {
        let all = self.block.iter().flat_map(|&statement| self.program.within(statement));
        all.filter(|&statement| portion.keeps(statement)).collect()
    }

    fn weight(&self, portion: &Portion) -> Weight {
        Weight::of_all(self.program, &self.statements(portion))
    }

    fn size(&self, portion: &Portion) -> usize {
        self.weight(portion).size
    }

    /// The size of the best portion, or if there is none yet, one more than any portion has.
    fn best_size(&self) -> usize {
        self.best.as_ref().map_or_else(|| self.size(&self.allowed) + 1, |best| self.size(best))
    }

    fn raise_bound(&mut self, bound: usize) {
        let size = self.best_size();
        debug_assert!(
            self.best.is_none() || self.lower_bound <= size,
            "a slice is below the bound"
        );
        // A bound past the best size only says that nothing smaller was found.
        self.lower_bound = self.lower_bound.max(bound).min(size);
        if let Some(listener) = &mut self.listener {
            listener(Progress { size, lower_bound: self.lower_bound });
        }
    }

    /// Notes that some portion of `size` statements may verify, for all that is known.
    fn leave_undecided(&mut self, size: usize) {
        tracing::debug!(size, "a portion is left undecided");
        self.least_undecided = self.least_undecided.min(size);
    }

    /// Checks `portion` in full. It keeps one that is better, and learns from one that fails.
    fn try_portion(&mut self, prover: &mut Prover, portion: &Portion) -> Result<Check> {
        let check = check_portion(prover, portion, self.block, &self.obligations)?;
        let is_lighter =
            self.best.as_ref().is_none_or(|best| self.weight(portion) < self.weight(best));
        match &check {
            Check::Holds if is_lighter => {
                self.best = Some(portion.clone());
                self.raise_bound(0);
            }
            Check::Fails(_, state) => self.learn(prover, state.clone())?,
            Check::Holds | Check::Open => {}
        }
        Ok(check)
    }

    /// Adds a witness, and finds the statements that it needs.
    fn learn(&mut self, prover: &mut Prover, state: State) -> Result<()> {
        for instance in self.witnesses.add(&mut prover.vcgen, &self.obligations, state)? {
            if self.has_angel && !self.is_proved() {
                self.find_needed(&mut prover.vcgen, instance)?;
            }
        }
        Ok(())
    }

    /// Raises the bound by the statements that the first witnesses need.
    fn find_cheap_bounds(&mut self, prover: &mut Prover) -> Result<()> {
        if self.is_proved() {
            return Ok(());
        }
        self.try_portion(prover, &self.needed.clone())?;
        for state in witness::corners(&prover.vcgen) {
            self.learn(prover, state)?;
        }
        self.learn_hardest(prover)?;
        self.find_all_needed(&mut prover.vcgen)
    }

    /// Makes the first witnesses harder, one for each obligation, and learns those too.
    fn learn_hardest(&mut self, prover: &mut Prover) -> Result<()> {
        if self.witnesses.has_loop {
            return Ok(());
        }
        for place in 0..self.obligations.len().min(self.witnesses.instances.len()) {
            if !self.witnesses.instances[place].obligation.goal.by_support && !self.is_proved() {
                let state = self.witnesses.hardest(&mut prover.vcgen, place, &self.allowed)?;
                self.learn(prover, state)?;
            }
        }
        Ok(())
    }

    /// Each statement that is found needed takes a choice from the angel, which tightens its bound
    /// for every witness. So all are gone over again until no more is found.
    fn find_all_needed(&mut self, vcgen: &mut Vcgen) -> Result<()> {
        while !self.is_proved() {
            let before = self.needed.clone();
            for instance in (0..self.witnesses.instances.len()).rev() {
                self.find_needed(vcgen, instance)?;
            }
            if self.needed == before {
                break;
            }
        }
        Ok(())
    }

    /// Tries to take each statement out of the best portion, until nothing has gone for `patience` steps.
    fn remove_singly(
        &mut self,
        prover: &mut Prover,
        is_backward: bool,
        patience: u64,
    ) -> Result<()> {
        let program = self.program;
        let (mut last_gain, mut check_steps) = (prover.store().steps(), patience / 2);
        let units_of = |search: &Search| {
            let kept = search.best.iter().flat_map(|best| search.statements(best));
            Vec::from_iter(kept.filter(|&id| is_unit(&program[id])))
        };
        let mut candidates = units_of(self);
        if is_backward {
            candidates.reverse();
        }
        for candidate in candidates {
            if self.needed.keeps(candidate) || self.best.iter().all(|best| !best.keeps(candidate)) {
                continue;
            }
            if self.is_proved() || prover.store().steps() - last_gain > patience {
                break;
            }
            prover.store().spend(program.statements().len() / 4)?;
            // Built from its units, the portion loses a branch that has nothing left in it.
            let gone: Vec<_> = program.within(candidate).collect();
            let others =
                units_of(self).into_iter().filter(|unit| gone.binary_search(unit).is_err());
            let fewer = Portion::keeping(program, others);
            // A witness refutes most portions for far less than a full check costs, and gets no more.
            let refute = |vcgen: &mut Vcgen| self.witnesses.refuting(vcgen, &fewer);
            if Store::within(&mut prover.vcgen, check_steps, refute)?.flatten().is_some() {
                continue;
            }
            let before = prover.store().steps();
            if let Check::Holds = self.try_portion(prover, &fewer)? {
                last_gain = prover.store().steps();
                check_steps = last_gain - before;
            }
        }
        Ok(())
    }

    /// Solves the weaker problem up to ever greater sizes, until its answer passes the full check.
    /// Its cost grows steeply with the size, so all the smaller tries together cost little.
    fn small_sizes_first(&mut self, prover: &mut Prover, last_step: u64) -> Result<()> {
        let (mut cap, mut stride) = (self.lower_bound, 1);
        while cap < self.best_size() {
            if self.search_up_to(prover, cap, last_step)? {
                return Ok(());
            }
            self.raise_bound(self.least_undecided.min(cap + 1));
            // The cap grows by doubling strides, and stops once just below the best size.
            cap = (cap + stride).min(self.best_size() - 1).max(cap + 1);
            stride *= 2;
        }
        // No smaller portion was found. One of this size may still have fewer compound statements.
        let compounds = |portion: &Portion| self.weight(portion).compounds;
        if self.best.as_ref().is_some_and(|best| compounds(best) > compounds(&self.needed)) {
            let (size, steps) = (self.best_size(), prover.store().tuning().tie_break_steps);
            Store::within(prover, steps, |prover| self.search_up_to(prover, size, last_step))?;
        }
        Ok(())
    }

    /// Whether a portion of at most `cap` statements is found to verify. The least becomes the
    /// best.
    fn search_up_to(&mut self, prover: &mut Prover, cap: usize, last_step: u64) -> Result<bool> {
        let mut failed = FxHashSet::default();
        'with_new_witness: loop {
            for portion in self.survivors(prover, cap, last_step)? {
                // Every lighter portion is refuted by a witness, or else was left undecided.
                let size = self.size(&portion);
                self.raise_bound(self.least_undecided.min(size));
                match self.try_portion(prover, &portion)? {
                    Check::Holds => return Ok(true),
                    Check::Fails(..) if !failed.contains(&portion) => {
                        failed.insert(portion);
                        continue 'with_new_witness;
                    }
                    // A portion that fails twice fails in a way that witnesses do not see, such as
                    // in a loop's body. It may have displaced others, no lighter, that would
                    // verify.
                    Check::Fails(..) | Check::Open => self.leave_undecided(size),
                }
            }
            return Ok(false);
        }
    }
}
