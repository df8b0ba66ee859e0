//! Sums and products that reduce as late and as cheaply as they can.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_int::ops::Gcd;

use crate::{Integer, Number};

/// A running sum of products that is brought to lowest terms only once, at the end.
#[derive(Clone, Debug)]
pub struct Accumulator {
    numerator: Integer,
    denominator: Integer,
}

impl Default for Accumulator {
    fn default() -> Accumulator {
        Accumulator { numerator: Integer::ZERO, denominator: Integer::ONE }
    }
}

impl Accumulator {
    /// Adds `weight * value`.
    pub fn add_product(&mut self, weight: &Number, value: &Number) {
        self.add_fraction(
            weight.numerator() * value.numerator(),
            weight.denominator() * value.denominator(),
        );
    }

    /// How the sum compares with 0.
    pub fn sign(&self) -> Ordering {
        self.numerator.cmp(&Integer::ZERO)
    }

    /// The sum.
    pub fn finish(self) -> Number {
        let (numerator, denominator) = cancel(self.numerator, self.denominator);
        Number::reduced(numerator, denominator)
    }

    fn add_fraction(&mut self, numerator: Integer, denominator: Integer) {
        if numerator.is_zero() {
            return;
        }
        if self.numerator.is_zero() {
            *self = Accumulator { numerator, denominator };
        } else if self.denominator == denominator {
            self.numerator += numerator;
        } else {
            let (mine, theirs) = cancel(self.denominator.clone(), denominator);
            self.numerator = &self.numerator * &theirs + numerator * mine;
            self.denominator *= theirs;
        }
    }
}

/// Divides both by their greatest common divisor. `right` is positive.
fn cancel(mut left: Integer, mut right: Integer) -> (Integer, Integer) {
    if right.is_one() || left.is_one() {
        return (left, right);
    }
    if left.is_zero() {
        return (left, Integer::ONE);
    }
    let twos = |whole: &Integer| whole.trailing_zeros().unwrap_or(0);
    let shared = twos(&left).min(twos(&right));
    left >>= shared;
    right >>= shared;
    // Coin flips leave a power of two below the line, and then the shift was all there is to do.
    let odd = &right >> twos(&right);
    if odd.is_one() {
        return (left, right);
    }
    let divisor = Integer::from((&left).gcd(&odd));
    if divisor.is_one() { (left, right) } else { (left / &divisor, right / &divisor) }
}

impl Number {
    /// The greatest number of which both are whole multiples.
    pub fn gcd(&self, other: &Number) -> Number {
        if self.is_zero() || other.is_zero() {
            return (self + other).abs();
        }
        let (_, extra) = cancel(self.denominator().clone(), other.denominator().clone());
        Number::reduced(self.numerator().gcd(other.numerator()).into(), self.denominator() * extra)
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
                self.denominator().clone(),
            ),
            (false, false) => [self, other].into_iter().sum(),
        }
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        Number::reduced(-self.numerator(), self.denominator().clone())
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
        if self.is_integer() && other.is_integer() {
            return (self.numerator() * other.numerator()).into();
        }
        let (a, d) = cancel(self.numerator().clone(), other.denominator().clone());
        let (c, b) = cancel(other.numerator().clone(), self.denominator().clone());
        Number::reduced(a * c, b * d)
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
        for term in terms {
            sum.add_fraction(term.numerator().clone(), term.denominator().clone());
        }
        sum.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples() -> Vec<Number> {
        let large = Integer::from(10).pow(50);
        let mut samples = vec![Number::fraction(&large + 5, &large * 3), large.into()];
        for numerator in -6..=6 {
            samples.extend([1, 2, 3, 4, 10].map(|below| Number::fraction(numerator, below)));
        }
        samples
    }

    #[test]
    fn fast_paths_agree_with_num_rational() {
        for a in &samples() {
            for b in &samples() {
                assert_eq!(a + b, Number(&a.0 + &b.0));
                assert_eq!(a - b, Number(&a.0 - &b.0));
                assert_eq!(a * b, Number(&a.0 * &b.0));
                assert_eq!(a.cmp(b), a.0.cmp(&b.0));
            }
            assert_eq!(a.floor(), Number(a.0.floor()));
            assert_eq!(a.ceil(), Number(a.0.ceil()));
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
