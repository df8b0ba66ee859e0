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

mod case;
mod node;
mod signs;
mod sums;

use pslice_expectation::{Expectation, Store};
use pslice_number::Number;
use pslice_syntax::Portion;
use pslice_vcgen::{ConditionKind, Generator, Obligation, Result};

use self::case::{Case, Network};
use super::Search;
use crate::prover::Prover;

/// That `value` bounds the expected value of `post` in every initial state.
struct Claim {
    post: Expectation,
    value: Number,
    /// Whether it does so from both sides.
    is_exact: bool,
}

impl Claim {
    fn of(generator: &Generator, obligations: &[Obligation]) -> Option<Claim> {
        let mut bounds = obligations.iter().filter(|bound| bound.kind == ConditionKind::Pre);
        let first = bounds.next().filter(|first| first.given == Expectation::ONE)?;
        let value = generator.store.as_constant(first.pre)?.clone();
        // An exact bound is one from each side. A tolerance moves them apart.
        let is_exact = bounds.next().is_some_and(|second| second.pre == first.pre);
        Some(Claim { post: first.post, value, is_exact })
    }
}

impl Search<'_> {
    /// Improves the bound and the best portion, with at most `steps` for each way to. The block must be
    /// the program's body.
    pub fn use_exactness(&mut self, prover: &mut Prover, steps: u64) -> Result<()> {
        let _span = tracing::info_span!("exact").entered();
        let generator = &mut prover.generator;
        let is_plain = |&id| !generator.has_loop(id) && !generator.is_risky(id);
        let is_plain = self.block.iter().all(is_plain) && self.program.cost().is_none();
        let Some(claim) = Claim::of(generator, &self.obligations).filter(|_| is_plain) else {
            return Ok(());
        };
        let statements = self.allowed.size(self.program) as u64;
        let table_steps =
            steps.min(statements * generator.store.tuning().table_steps_per_statement);
        let network = |generator: &mut Generator| Network::of(generator, &self.allowed, &claim);
        if let Some(network) = Store::within(generator, table_steps, network)?.flatten()
            && let Some(portion) = self.candidate(generator, &network, &claim, steps)?
            && self.size(&portion) < self.best_size()
        {
            Store::within(prover, steps, |prover| self.try_portion(prover, &portion))?;
        }
        if claim.is_exact && !self.is_proved() {
            let count = |generator: &mut Generator| self.fewest_coins(generator, &claim);
            let fewest = Store::within(&mut prover.generator, steps, count)?;
            self.raise_bound(fewest.flatten().unwrap_or(0));
        }
        Ok(())
    }

    /// A small portion of `network` that is likely to keep its value. The way there raises the bound of
    /// an exact claim.
    fn candidate(
        &mut self,
        generator: &mut Generator,
        network: &Network,
        claim: &Claim,
        steps: u64,
    ) -> Result<Option<Portion>> {
        let program = self.program;
        let cases = match claim.is_exact {
            true => self.cases_that_may_cancel(generator, network, steps)?,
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
        let guess = |generator: &mut Generator| {
            let observations = self.allowed.kept().filter(|&id| program[id].is_observation());
            let whole = network.first_case(generator, Portion::keeping(program, observations))?;
            whole.map(|case| network.without_cancelling(generator, case)).transpose()
        };
        Ok(Store::within(generator, steps / 2, guess)?.flatten())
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
    fn fewest_coins(&self, generator: &mut Generator, claim: &Claim) -> Result<Option<usize>> {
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
