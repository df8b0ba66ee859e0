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
        let mut facts = vec![relate(">", power, &zero)];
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

    /// Facts at and near `exponent`, and at its double and half, so that a search for a far one needs few rounds.
    pub fn facts_around(&self, exponent: &Number) -> Vec<String> {
        let near = (-1..=1).map(|offset| exponent + &offset.into());
        near.chain([exponent + exponent, exponent.div_euclid(&2.into())])
            .flat_map(|point| self.facts_at(&point))
            .collect()
    }

    /// That the power passes through its true value at `exponent`, rises, and is convex.
    fn facts_at(&self, exponent: &Number) -> Vec<String> {
        let Some(value) = self.base.pow(exponent).filter(|value| value.bits() < 4096) else {
            return Vec::new();
        };
        let fact = |relation| {
            let premise = relate(relation, &self.exponent_term, &Term::number(exponent));
            format!("(=> {premise} {})", relate(relation, &self.term, &Term::number(&value)))
        };
        // No whole exponent lies strictly between this one and the next, so the chord through both is a lower bound.
        let (slope, offset) = (
            &value * &(&self.base - &Number::ONE),
            apply("-", &[self.exponent_term.clone(), Term::number(exponent)]),
        );
        let chord =
            apply("+", &[Term::number(&value), apply("*", &[Term::number(&slope), offset])]);
        vec![fact("<="), relate(">=", &self.term, &chord)]
    }
}
