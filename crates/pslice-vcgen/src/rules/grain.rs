//! How finely a statement can divide probability.
//!
//! A *grain* of some numbers is one of which they are all whole multiples, and 1 is too. The fair
//! die has the grain 1/6, and two throws of it have 1/36.

use pslice_expectation::Expectation;
use pslice_number::Number;
use pslice_syntax::{StatementId, deeper};

use crate::Result;
use crate::rules::Vcgen;
use crate::rules::action::{Action, Distribution};

impl Vcgen<'_> {
    /// A grain of the values of `expectations`, if those are all written out as numbers.
    pub fn grain_of_values(&mut self, expectations: &[Expectation]) -> Result<Option<Number>> {
        let mut grain = Some(Number::ONE);
        for &expectation in expectations {
            self.store.map_leaves(expectation, |store, leaf| {
                let value = store.as_constant(leaf);
                grain = grain.take().zip(value).map(|(grain, value)| grain.gcd(value));
                Ok(leaf)
            })?;
        }
        Ok(grain)
    }

    /// A grain of the probabilities of all runs through any portion of `block`, if one is found.
    pub fn grain_of_runs(&mut self, block: &[StatementId]) -> Result<Option<Number>> {
        let mut product = Number::ONE;
        for &id in block {
            let mut factors = vec![deeper(|| self.grain_of_action(id))?];
            for draw in self.draws(id).iter() {
                factors.push(self.grain_of_values(&draw.weights)?);
            }
            for factor in factors {
                product = match factor.map(|factor| &product * &factor) {
                    Some(finer) if !finer.is_huge() => finer,
                    _ => return Ok(None),
                };
                self.store.charge(&product)?;
            }
        }
        Ok(Some(product))
    }

    fn grain_of_action(&mut self, id: StatementId) -> Result<Option<Number>> {
        // A run enters only one block, so a common grain of all blocks serves.
        let mut inside = Number::ONE;
        for block in &self.program[id].blocks {
            let Some(grain) = self.grain_of_runs(&block.statements)? else { return Ok(None) };
            inside = inside.gcd(&grain);
        }
        Ok(match self.action(id).clone() {
            Action::Skip | Action::Assign(_) | Action::Observe(_) | Action::Adversary => {
                Some(inside)
            }
            Action::Sample(_, Distribution::Uniform { count, .. }) => {
                Some(Number::fraction(1, count))
            }
            Action::Sample(_, Distribution::Bernoulli(chances)) => {
                self.grain_of_values(&chances)?
            }
            Action::Branch(weights) => self.grain_of_values(&weights)?.map(|own| &own * &inside),
            Action::Counted(counted) => inside.pow(&(counted.values.len() as i64).into()),
            Action::Loop(_) => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::with_vcgen;

    #[test]
    fn a_sequence_multiplies_and_a_branch_takes_the_common_grain() {
        for (body, expected) in [
            ("x := 1", Some("1")),
            ("x ~ uniform(1, 6); x ~ uniform(1, 6)", Some("1/36")),
            ("if (x = 0) { x ~ uniform(1, 4) } else { x ~ uniform(1, 6) }", Some("1/12")),
            ("{ b := flip(b ? 1/2 : 1/3) } [0.2] { }", Some("1/30")),
            ("for i in 1..3 { b ~ bernoulli(1/2) }", Some("1/8")),
            ("b ~ bernoulli(p)", None),
            ("while (b) { b ~ bernoulli(1/2) }", None),
        ] {
            let text = format!("var x: int; var b: bool; var p: real; post b; {body}");
            let grain =
                with_vcgen(&text, |vcgen| vcgen.grain_of_runs(vcgen.program.body()).unwrap());
            assert_eq!(grain.map(|grain| grain.to_string()).as_deref(), expected, "{body}");
        }
    }
}
