//! No solver takes a symbolic exponent. So each power is a fresh unknown, with true facts about it.
//!
//! The true values satisfy every fact. So if the query is unsatisfiable with the facts, the
//! entailment holds. The converse fails: a model may give a power a wrong value, and is then
//! answered with more facts. Throughout, a base is above 1 and an exponent is whole.
//!
//! | file | facts |
//! | --- | --- |
//! | `growth` | Linear bounds on a power, and on one power by another. |
//! | `residues` | What a power leaves when it is divided by a constant. |
//! | `products` | Non-linear laws, such as `b^e * b^-e = 1`. |

mod enclosure;
mod growth;
mod power;
mod products;
mod residues;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use pslice_expectation::{State, Store};
use pslice_number::Number;

pub(crate) use self::power::Power;
use crate::term::assertion;

/// The powers of one query.
#[derive(Clone, Default)]
pub(crate) struct Powers {
    all: Vec<Power>,
    /// The whole constants by which the query divides.
    divisors: BTreeSet<Number>,
}

impl Powers {
    pub fn add(&mut self, power: Power) {
        self.all.push(power);
    }

    pub fn note_divisor(&mut self, divisor: &Number) {
        if divisor.is_integer() {
            self.divisors.insert(divisor.abs());
        }
    }

    /// Commands that assert the linear facts with which every query starts.
    pub fn linear_facts(&self) -> String {
        let mut facts = Vec::new();
        for (index, power) in self.all.iter().enumerate() {
            facts.extend(growth::near_zero(power));
            for earlier in &self.all[..index] {
                facts.extend(growth::side_by_side(power, earlier));
            }
            for divisor in &self.divisors {
                facts.extend(residues::modulo(power, divisor));
            }
        }
        facts.iter().map(|fact| assertion(fact)).collect()
    }

    /// Linear facts that pin each power to its true value in `state`, and bound it from there.
    pub fn facts_at(&self, store: &Store, state: &State) -> Vec<String> {
        let mut points = Vec::new();
        for power in &self.all {
            if let Some(exponent) = store.evaluate(power.source, state) {
                points.push(growth::Point { power, exponent });
            }
        }
        let mut facts = Vec::new();
        for (index, point) in points.iter().enumerate() {
            facts.extend(growth::around(point));
            for earlier in &points[..index] {
                facts.extend(growth::compared(point, earlier));
            }
        }
        facts
    }
}
