//! What follows from keeping a program's value exactly.
//!
//! An exact claim gets lower bounds from it, where the angel of `needed.rs` finds little, since that
//! serves one side of the claim at a time. Any other claim gets a slice to start from.
//!
//! | file | job |
//! | --- | --- |
//! | `mod.rs` | A long denominator takes many coins. And the walk through the cases of a network. |
//! | `case.rs` | In a network, every removal must cancel in every initial state. |
//! | `node.rs` | What a removal does to a node's table. |
//! | `signs.rs` | Which terms of a sum can cancel at all. |
//! | `sums.rs` | Which sets of them do, once few nodes are left. |

mod bound;
mod case;
mod node;
mod signs;
mod sums;

use pslice_expectation::Store;
use pslice_number::Number;
use pslice_syntax::Portion;
use pslice_vcgen::Result;
use pslice_vcgen::rules::Vcgen;

use self::bound::ConstantBound;
use self::case::{Case, Network};
use super::Search;
use pslice_check::Prover;

impl Search<'_> {
    /// Improves the bound and the best portion, with at most `steps` for each way to. The block must be
    /// the program's body.
    pub fn use_exactness(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let _span = tracing::info_span!("exact").entered();
        let vcgen = &mut prover.vcgen;
        let is_plain = |&id| !vcgen.has_loop(id) && !vcgen.is_risky(id);
        let is_plain = self.block.iter().all(is_plain) && self.program.cost().is_none();
        let Some(claim) = ConstantBound::of(vcgen, &self.obligations).filter(|_| is_plain) else {
            return Ok(());
        };
        let statements = self.allowed.size(self.program) as u64;
        let table_steps = steps.min(statements * vcgen.store.tuning().table_steps_per_statement);
        let network = |vcgen: &mut Vcgen| Network::of(vcgen, &self.allowed, &claim);
        if let Some(network) = Store::within(vcgen, table_steps, network)?.flatten()
            && let Some(portion) = self.candidate(vcgen, &network, &claim, steps)?
            && self.size(&portion) < self.best_size()
        {
            Store::within(prover, steps, |prover| self.try_portion(prover, &portion))?;
        }
        if claim.is_exact && !self.is_proved() {
            let count = |vcgen: &mut Vcgen| self.fewest_coins(vcgen, &claim);
            let fewest = Store::within(&mut prover.vcgen, steps, count)?;
            self.raise_bound(fewest.flatten().unwrap_or(0));
        }
        Ok(())
    }

    /// A small portion of `network` that is likely to keep its value. The way there raises the bound of
    /// an exact claim.
    fn candidate(
        &mut self,
        vcgen: &mut Vcgen,
        network: &Network,
        claim: &ConstantBound,
        steps: u64,
    ) -> Result<Option<Portion>> {
        let program = self.program;
        let cases = match claim.is_exact {
            true => self.cases_that_may_cancel(vcgen, network, steps)?,
            false => Vec::new(),
        };
        if let Some(lightest) = cases.iter().min_by_key(|case| case.least_size(program)) {
            let is_in_all = |&id: &_| cases.iter().all(|case| case.kept.keeps(id));
            self.needed = Portion::keeping(program, lightest.kept.kept().filter(is_in_all));
            self.raise_bound(lightest.least_size(program));
            if lightest.is_complete() {
                return Ok(Some(lightest.least_portion(program)));
            }
        }
        let guess = |vcgen: &mut Vcgen| {
            let observations = self.allowed.kept().filter(|&id| program[id].is_observation());
            let whole = network.first_case(vcgen, Portion::keeping(program, observations))?;
            whole.map(|case| network.without_cancelling(vcgen, case)).transpose()
        };
        Ok(Store::within(vcgen, steps / 2, guess)?.flatten())
    }

    /// Cases that hold every portion which verifies, or none if they are too many to begin with.
    fn cases_that_may_cancel(
        &self,
        vcgen: &mut Vcgen,
        network: &Network,
        steps: u64,
    ) -> Result<Vec<Case>> {
        let (mut pending, mut complete) = (Vec::new(), Vec::new());
        Store::within(vcgen, steps, |vcgen| -> Result<()> {
            pending = network.first_cases(vcgen, &self.allowed, &self.needed)?;
            // A case leaves the stack only once others stand for it, so this may stop at any time.
            while let Some(case) = pending.last() {
                if network.is_refuted(vcgen, case)? {
                    pending.pop();
                } else if case.is_complete() {
                    complete.extend(pending.pop());
                } else if let Some(narrower) = network.narrowed(vcgen, case)? {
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
    fn fewest_coins(&self, vcgen: &mut Vcgen, claim: &ConstantBound) -> Result<Option<usize>> {
        let Some(of_post) = vcgen.grain_of_values(&[claim.post])? else { return Ok(None) };
        let mut grains = Vec::new();
        for id in self.allowed.of(self.block) {
            let Some(grain) = vcgen.grain_of_runs(&[id])? else { return Ok(None) };
            grains.push(grain);
        }
        grains.sort();
        let (wanted, mut product) = (Number::fraction(1, claim.value.denominator()), of_post);
        for (count, grain) in grains.iter().enumerate() {
            if product <= wanted {
                return Ok(Some(count));
            }
            product = &product * grain;
            vcgen.store.spend(product.cost())?;
        }
        Ok(Some(grains.len()))
    }
}
