//! No solver takes a symbolic exponent. So each power is a fresh unknown, with true facts about it.

use pslice_expectation::Expectation;
use pslice_number::Number;

use crate::emit::{Term, apply};

/// `base ^ exponent`, for a base above 1 and a whole exponent.
#[derive(Clone)]
pub(crate) struct Power {
    pub base: Number,
    pub exponent: Expectation,
    pub exponent_term: Term,
    pub term: Term,
}

fn relate(relation: &str, left: &Term, right: &Term) -> String {
    apply(relation, &[left.clone(), right.clone()]).text
}

impl Power {
    /// What is true of this power, alone and beside the `earlier` ones.
    pub fn facts(&self, earlier: &[Power]) -> Vec<String> {
        let (power, exponent) = (&self.term, &self.exponent_term);
        let [zero, one] = [Number::ZERO, Number::ONE].map(|number| Term::number(&number));
        // Bernoulli's inequality, which holds for every whole exponent.
        let slope = apply("*", &[Term::number(&(&self.base - &Number::ONE)), exponent.clone()]);
        let mut facts = vec![
            relate(">", power, &zero),
            relate(">=", power, &apply("+", &[one.clone(), slope])),
        ];
        facts.extend((-2..=2).flat_map(|value| self.facts_at(&value.into())));

        for other in earlier.iter().filter(|other| other.base == self.base) {
            let same = relate("=", exponent, &other.exponent_term);
            facts.push(format!("(=> {same} {})", relate("=", power, &other.term)));
            for (high, low) in [(self, other), (other, self)] {
                let next = apply("+", &[low.exponent_term.clone(), one.clone()]);
                let shifted = apply("*", &[Term::number(&self.base), low.term.clone()]);
                for relation in ["=", ">="] {
                    let premise = relate(relation, &high.exponent_term, &next);
                    facts
                        .push(format!("(=> {premise} {})", relate(relation, &high.term, &shifted)));
                }
            }
        }
        facts
    }

    /// That the power passes through its true value at `exponent`, and rises.
    pub fn facts_at(&self, exponent: &Number) -> Vec<String> {
        let Some(value) = self.base.pow(exponent).filter(|value| value.bits() < 4096) else {
            return Vec::new();
        };
        let fact = |relation| {
            let premise = relate(relation, &self.exponent_term, &Term::number(exponent));
            format!("(=> {premise} {})", relate(relation, &self.term, &Term::number(&value)))
        };
        vec![fact("<="), fact(">=")]
    }
}
