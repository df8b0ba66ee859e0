//! The weight of a set of paths through a chain.

use pslice_number::Number;

/// The probability of some paths, and what they add to each counter, weighted by that probability.
///
/// A *counter* is a reward that transitions only add to. With these weights, one elimination finds
/// both the probability of each ending and the expected growth of each counter on the way to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mass {
    /// The probability.
    pub chance: Number,
    /// For each counter, what the paths add to it, times their probability.
    pub gains: Vec<Number>,
}

impl Mass {
    /// The paths of `self` and those of `other`.
    pub(crate) fn plus(&self, other: &Mass) -> Mass {
        let gains = self.gains.iter().zip(&other.gains).map(|(a, b)| a + b).collect();
        Mass { chance: &self.chance + &other.chance, gains }
    }

    /// A path of `self`, and then one of `next`. Their gains add up.
    pub(crate) fn then(&self, next: &Mass) -> Mass {
        let gain = |(first, second)| &(first * &next.chance) + &(&self.chance * second);
        Mass {
            chance: &self.chance * &next.chance,
            gains: self.gains.iter().zip(&next.gains).map(gain).collect(),
        }
    }

    /// Any number of paths of `self`, whose probability p is below 1. The sum of p^n is 1 / (1 -
    /// p), and that of n * p^(n - 1) is its square.
    pub(crate) fn repeated(&self) -> Mass {
        let chance = (&Number::ONE - &self.chance).reciprocal();
        Mass { gains: self.gains.iter().map(|gain| &(gain * &chance) * &chance).collect(), chance }
    }

    /// The bytes of its digits and gains.
    pub(crate) fn heap_bytes(&self) -> usize {
        size_of_val(&self.gains[..]) + self.numbers().map(Number::heap_bytes).sum::<usize>()
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = &Number> {
        [&self.chance].into_iter().chain(&self.gains)
    }
}
