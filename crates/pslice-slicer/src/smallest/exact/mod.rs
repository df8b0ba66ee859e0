//! Lower bounds that only an exact claim gives.
//!
//! The angel of `needed.rs` finds little there, since it serves one side of the claim at a time.
//!
//! | file | job |
//! | --- | --- |
//! | `mod.rs` | A long denominator takes many coins. And the walk through the cases of a network. |
//! | `case.rs` | In a network, every removal must cancel in every initial state. |
//! | `signs.rs` | Which terms of a sum can cancel at all. |

mod case;
mod signs;

use pslice_expectation::{Expectation, Store};
use pslice_number::Number;
use pslice_syntax::Portion;
use pslice_vcgen::{ConditionKind, Generator, Obligation, Result};

use self::case::{Case, Network};
use super::Search;
use crate::prover::Prover;

/// That the expected value of `post` is `value` in every initial state.
struct ExactClaim {
    post: Expectation,
    value: Number,
}

impl ExactClaim {
    fn of(generator: &Generator, obligations: &[Obligation]) -> Option<ExactClaim> {
        let mut bounds = obligations.iter().filter(|bound| bound.kind == ConditionKind::Pre);
        // An exact bound is one from each side. A tolerance moves them apart.
        let (lower, upper) = bounds.next().zip(bounds.next())?;
        let value = generator.store.as_constant(lower.pre)?.clone();
        let is_exact = lower.pre == upper.pre && lower.given == Expectation::ONE;
        is_exact.then_some(ExactClaim { post: lower.post, value })
    }
}

impl Search<'_> {
    /// Raises the bound by what an exact claim allows, for at most `steps`. The block must be the
    /// program's body.
    pub fn use_exactness(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let _span = tracing::info_span!("exact").entered();
        let generator = &mut prover.generator;
        let is_plain = |&id| !generator.has_loop(id) && !generator.is_risky(id);
        let is_plain = self.block.iter().all(is_plain) && self.program.cost().is_none();
        let Some(claim) = ExactClaim::of(generator, &self.obligations).filter(|_| is_plain) else {
            return Ok(());
        };
        let network = |generator: &mut Generator| Network::of(generator, &self.allowed, &claim);
        if let Some(network) = Store::within(generator, steps, network)?.flatten() {
            self.use_cancellation(prover, &network, steps)?;
        }
        if !self.is_proved() {
            let count = |generator: &mut Generator| self.fewest_coins(generator, &claim);
            let fewest = Store::within(&mut prover.generator, steps, count)?;
            self.raise_bound(fewest.flatten().unwrap_or(0));
        }
        Ok(())
    }

    fn use_cancellation(
        &mut self,
        prover: &mut Prover,
        network: &Network,
        steps: u64,
    ) -> Result<()> {
        let (program, generator) = (self.program, &mut prover.generator);
        let mut cases = self.cases_that_may_cancel(generator, network, steps)?;
        let Some(lightest) = cases.iter().min_by_key(|case| case.least_size(program)) else {
            return Ok(());
        };
        // Every portion that verifies is in one of the cases.
        let is_in_all = |&id: &_| cases.iter().all(|case| case.kept.keeps(id));
        self.needed = Portion::keeping(program, lightest.kept.kept().filter(is_in_all));
        self.raise_bound(lightest.least_size(program));

        let portion = if lightest.is_complete() {
            Some(lightest.least_portion(program))
        } else {
            // The first case keeps all that has been in doubt.
            let guess = |generator: &mut _| network.without_cancelling(generator, cases.remove(0));
            Store::within(generator, steps / 2, guess)?
        };
        if let Some(portion) = portion.filter(|portion| self.size(portion) < self.best_size()) {
            Store::within(prover, steps, |prover| self.try_portion(prover, &portion))?;
        }
        Ok(())
    }

    /// Cases that hold every portion which verifies, or none if they are too many to begin with.
    fn cases_that_may_cancel(
        &self,
        generator: &mut Generator,
        network: &Network,
        steps: u64,
    ) -> Result<Vec<Case>> {
        let (mut pending, mut complete) = (Vec::new(), Vec::new());
        Store::within(generator, steps, |generator| -> Result<()> {
            pending = network.first_cases(generator, &self.allowed, &self.needed)?;
            // A case leaves the stack only once others stand for it, so this may stop at any time.
            while let Some(case) = pending.last() {
                if network.is_refuted(generator, case)? {
                    pending.pop();
                } else if case.is_complete() {
                    complete.extend(pending.pop());
                } else if let Some(narrower) = network.narrowed(generator, case)? {
                    pending.pop();
                    pending.extend(narrower);
                } else {
                    tracing::info!("removals may cancel in too many ways to try");
                    break;
                }
            }
            Ok(())
        })?;
        pending.append(&mut complete);
        Ok(pending)
    }

    /// The fewest outermost statements that can give the claimed value its denominator.
    ///
    /// The value is `A / B`, where `B` is the chance that the observations pass. Both are whole
    /// multiples of the product of the grains of `post` and of the kept statements. Since `B` is at
    /// most 1, the value's denominator is at most the reciprocal of that product.
    fn fewest_coins(&self, generator: &mut Generator, claim: &ExactClaim) -> Result<Option<usize>> {
        let Some(of_post) = generator.grain_of_values(&[claim.post])? else { return Ok(None) };
        let mut grains = Vec::new();
        for id in self.allowed.of(self.block) {
            let Some(grain) = generator.grain_of_runs(&[id])? else { return Ok(None) };
            grains.push(grain);
        }
        grains.sort();
        let (wanted, mut product) = (Number::fraction(1, claim.value.denominator()), of_post);
        for (count, grain) in grains.iter().enumerate() {
            if product <= wanted {
                return Ok(Some(count));
            }
            product = &product * grain;
            generator.store.spend(product.cost())?;
        }
        Ok(Some(grains.len()))
    }
}
