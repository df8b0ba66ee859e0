//! Sums and products that reduce as late and as cheaply as they can.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_int::ops::Gcd;

use crate::cancel::cancel;
use crate::{Integer, Number};

/// A running sum of products that is brought to lowest terms only once, at the end.
#[derive(Clone, Debug)]
pub struct Accumulator {
    numerator: Integer,
    odd: Integer,
    halvings: usize,
}

impl Default for Accumulator {
    fn default() -> Accumulator {
        Accumulator { numerator: Integer::ZERO, odd: Integer::ONE, halvings: 0 }
    }
}

/// `a * b`, with no work when either is 1, as most weights and odd parts are.
fn times(a: &Integer, b: &Integer) -> Integer {
    match (a.is_one(), b.is_one()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a * b,
    }
}

impl Accumulator {
    /// Adds `weight * value`.
    pub fn add_product(&mut self, weight: &Number, value: &Number) {
        let (mut numerator, odd) =
            (times(weight.numerator(), value.numerator()), times(weight.odd(), value.odd()));
        let halvings = weight.halvings + value.halvings;
        if numerator.is_zero() {
            return;
        }
        if self.numerator.is_zero() {
            *self = Accumulator { numerator, odd, halvings };
            return;
        }
        if self.odd != odd {
            let (mine, theirs) = cancel(self.odd.clone(), odd);
            numerator *= mine;
            self.numerator *= &theirs;
            self.odd *= theirs;
        }
        match halvings.cmp(&self.halvings) {
            Ordering::Less => numerator <<= self.halvings - halvings,
            Ordering::Equal => {}
            Ordering::Greater => {
                self.numerator <<= halvings - std::mem::replace(&mut self.halvings, halvings)
            }
        }
        self.numerator += numerator;
    }

    /// How the sum compares with 0.
    pub fn sign(&self) -> Ordering {
        self.numerator.cmp(&Integer::ZERO)
    }

    /// The machine words of its denominator's odd part beyond the first, by which adding is slow.
    pub fn words(&self) -> usize {
        self.odd.as_sign_words().1.len() - 1
    }

    /// The sum.
    pub fn finish(self) -> Number {
        let (numerator, odd) = cancel(self.numerator, self.odd);
        Number::reduced(numerator, odd, self.halvings)
    }
}

impl Number {
    /// The greatest number of which both are whole multiples.
    pub fn gcd(&self, other: &Number) -> Number {
        if self.is_zero() || other.is_zero() {
            return (self + other).abs();
        }
        let (_, extra) = cancel(self.odd().clone(), other.odd().clone());
        Number::reduced(
            self.numerator().gcd(other.numerator()).into(),
            self.odd() * extra,
            self.halvings.max(other.halvings),
        )
    }
}

impl Add for &Number {
    type Output = Number;

    fn add(self, other: &Number) -> Number {
        match (self.is_integer(), other.is_integer()) {
            (true, true) => (self.numerator() + other.numerator()).into(),
            (true, false) => other + self,
            (false, true) => Number::reduced(
                self.numerator() + other.numerator() * self.denominator(),
                self.odd().clone(),
                self.halvings,
            ),
            (false, false) => [self, other].into_iter().sum(),
        }
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        Number { ratio: -&self.ratio, halvings: self.halvings }
    }
}

impl Sub for &Number {
    type Output = Number;

    fn sub(self, other: &Number) -> Number {
        self + &-other
    }
}

impl Mul for &Number {
    type Output = Number;

    fn mul(self, other: &Number) -> Number {
        if other.is_one() {
            return self.clone();
        }
        let halvings = self.halvings + other.halvings;
        if self.odd().is_one() && other.odd().is_one() {
            return Number::reduced(
                times(self.numerator(), other.numerator()),
                Integer::ONE,
                halvings,
            );
        }
        let (a, d) = cancel(self.numerator().clone(), other.odd().clone());
        let (c, b) = cancel(other.numerator().clone(), self.odd().clone());
        Number::reduced(a * c, b * d, halvings)
    }
}

/// Division is total: `x / 0` is 0.
impl Div for &Number {
    type Output = Number;

    fn div(self, other: &Number) -> Number {
        self.mul(&other.reciprocal())
    }
}

impl<'a> Sum<&'a Number> for Number {
    fn sum<I: Iterator<Item = &'a Number>>(terms: I) -> Number {
        let mut sum = Accumulator::default();
        terms.for_each(|term| sum.add_product(&Number::ONE, term));
        sum.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples() -> Vec<Number> {
        let large = Integer::from(10).pow(500);
        let mut samples = vec![Number::fraction(&large + 5, &large * 3), large.into()];
        let fives = |count| Integer::from(5).pow(count);
        samples.extend([0, 1, 26, 27, 28, 400].map(|count| {
            Number::fraction(fives(count) * (fives(450) + 2), fives(520 + count % 7) << count)
        }));
        for numerator in -6..=6 {
            samples.extend([1, 2, 3, 4, 10].map(|below| Number::fraction(numerator, below)));
        }
        samples
    }

    #[test]
    fn fast_paths_agree_with_num_rational() {
        let plain = |number: &Number| {
            num_rational::Ratio::new_raw(number.numerator().clone(), number.denominator())
        };
        let same = |ours: Number, theirs: num_rational::Ratio<Integer>| {
            assert_eq!(plain(&ours).into_raw(), theirs.clone().into_raw());
            assert_eq!(ours, Number::fraction(theirs.numer().clone(), theirs.denom().clone()));
        };
        for a in &samples() {
            for b in &samples() {
                same(a + b, plain(a) + plain(b));
                same(a - b, plain(a) - plain(b));
                same(a * b, plain(a) * plain(b));
                assert_eq!(a.cmp(b), plain(a).cmp(&plain(b)));
            }
            same(a.floor(), plain(a).floor());
            same(a.ceil(), plain(a).ceil());
        }
    }

    #[test]
    fn division_is_euclidean_and_total() {
        let divide = |a: i64, b: i64| {
            let (a, b) = (Number::from(a), Number::from(b));
            format!("{} {}", a.div_euclid(&b), a.rem_euclid(&b))
        };
        assert_eq!(divide(-7, 2), "-4 1");
        assert_eq!(divide(7, -2), "-3 1");
        assert_eq!(divide(-7, -2), "4 1");
        assert_eq!(divide(7, 0), "0 7");
    }

    #[test]
    fn powers_stop_at_the_limit() {
        assert_eq!(Number::from(2).pow(&Number::from(-3)), Some(Number::fraction(1, 8)));
        assert_eq!(Number::from(-1).pow(&Number::from(i64::MAX)), Some(Number::from(-1)));
        assert_eq!(Number::from(9).pow(&Number::from(387_420_489)), None);
    }
}
