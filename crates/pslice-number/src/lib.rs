//! Exact rational numbers.
//!
//! [`Number`] is `num-rational`'s `Ratio` over integers that keep small values inline. Sums,
//! products and comparisons avoid the greatest common divisor wherever they can, since it
//! dominates the cost of exact arithmetic.
//!
//! ```
//! use pslice_number::Number;
//!
//! let tenth: Number = "0.1".parse().unwrap();
//! assert_eq!((&tenth * &Number::from(5)).to_string(), "1/2");
//! ```

mod arithmetic;
mod text;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use dashu_int::Sign;
use dashu_int::ops::{BitTest, DivEuclid};
use num_rational::Ratio;

pub use arithmetic::Accumulator;
pub use dashu_int::IBig as Integer;
pub use text::{MAX_DIGITS, ParseNumberError};

/// An exact rational number, always in lowest terms.
#[derive(Clone)]
pub struct Number(Ratio<Integer>);

impl Number {
    /// The number 0.
    pub const ZERO: Number = Number(Ratio::new_raw(Integer::ZERO, Integer::ONE));
    /// The number 1.
    pub const ONE: Number = Number(Ratio::new_raw(Integer::ONE, Integer::ONE));
    /// The number -1.
    pub const MINUS_ONE: Number = Number(Ratio::new_raw(Integer::NEG_ONE, Integer::ONE));

    /// The quotient of two integers, or 0 when `denominator` is 0.
    pub fn fraction(numerator: impl Into<Integer>, denominator: impl Into<Integer>) -> Number {
        &Number::from(numerator.into()) * &Number::from(denominator.into()).reciprocal()
    }

    /// The numerator, which carries the sign.
    pub fn numerator(&self) -> &Integer {
        self.0.numer()
    }

    /// The denominator, which is positive.
    pub fn denominator(&self) -> &Integer {
        self.0.denom()
    }

    /// Whether this is 0.
    pub fn is_zero(&self) -> bool {
        self.numerator().is_zero()
    }

    /// Whether this is 1.
    pub fn is_one(&self) -> bool {
        self.numerator().is_one() && self.is_integer()
    }

    /// Whether this is a whole number.
    pub fn is_integer(&self) -> bool {
        self.denominator().is_one()
    }

    /// Whether this is below 0.
    pub fn is_negative(&self) -> bool {
        self.numerator().sign() == Sign::Negative
    }

    /// Whether this is above 0.
    pub fn is_positive(&self) -> bool {
        !self.is_negative() && !self.is_zero()
    }

    /// The absolute value.
    pub fn abs(&self) -> Number {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// `1 / self`, or 0 for 0.
    pub fn reciprocal(&self) -> Number {
        if self.is_zero() { Number::ZERO } else { Number(self.0.recip()) }
    }

    /// The greatest integer that is not above this number.
    pub fn floor(&self) -> Number {
        if self.is_integer() {
            return self.clone();
        }
        self.numerator().div_euclid(self.denominator()).into()
    }

    /// The least integer that is not below this number.
    pub fn ceil(&self) -> Number {
        -&(-self).floor()
    }

    /// The Euclidean quotient, or 0 when `divisor` is 0.
    pub fn div_euclid(&self, divisor: &Number) -> Number {
        let exact = self / divisor;
        if divisor.is_negative() { exact.ceil() } else { exact.floor() }
    }

    /// The Euclidean remainder, or `self` when `divisor` is 0.
    pub fn rem_euclid(&self, divisor: &Number) -> Number {
        self - &(&self.div_euclid(divisor) * divisor)
    }

    /// `self` to a whole power, unless the result would pass [`MAX_DIGITS`].
    pub fn pow(&self, exponent: &Number) -> Option<Number> {
        if !exponent.is_integer() {
            return None;
        }
        if exponent.is_zero() {
            return Some(Number::ONE);
        }
        if self.bits() <= 1 {
            let odd = exponent.numerator().bit(0);
            return Some(if odd { self.clone() } else { self.abs() });
        }
        let count = usize::try_from(exponent.abs().numerator()).ok()?;
        if count.checked_mul(self.bits() - 1)? > text::MAX_BITS {
            return None;
        }
        let power = Number::reduced(self.numerator().pow(count), self.denominator().pow(count));
        (!power.is_huge()).then(|| if exponent.is_negative() { power.reciprocal() } else { power })
    }

    /// The length in bits of the longer of numerator and denominator.
    pub fn bits(&self) -> usize {
        magnitude_bits(self.numerator()).max(magnitude_bits(self.denominator()))
    }

    /// Whether the numerator or the denominator has more than about [`MAX_DIGITS`] digits.
    pub fn is_huge(&self) -> bool {
        self.bits() > text::MAX_BITS
    }

    /// The value as a machine integer, if it is one.
    pub fn to_i64(&self) -> Option<i64> {
        if self.is_integer() { i64::try_from(self.numerator()).ok() } else { None }
    }

    /// A nearby float, for display and statistics.
    pub fn to_f64(&self) -> f64 {
        let leading = |whole: &Integer| {
            let shift = magnitude_bits(whole).saturating_sub(128);
            ((whole >> shift).to_f64().value(), shift as i32)
        };
        let (numerator, up) = leading(self.numerator());
        let (denominator, down) = leading(self.denominator());
        numerator / denominator * 2f64.powi(up - down)
    }

    /// Wraps a fraction that is known to be in lowest terms.
    fn reduced(numerator: Integer, denominator: Integer) -> Number {
        Number(Ratio::new_raw(numerator, denominator))
    }
}

fn magnitude_bits(whole: &Integer) -> usize {
    let (_, words) = whole.as_sign_words();
    let width = dashu_int::Word::BITS as usize;
    words.last().map_or(0, |top| words.len() * width - top.leading_zeros() as usize)
}

impl From<Integer> for Number {
    fn from(whole: Integer) -> Number {
        Number::reduced(whole, Integer::ONE)
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Number {
        Integer::from(whole).into()
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.numerator() == other.numerator() && self.denominator() == other.denominator()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.numerator().hash(state);
        self.denominator().hash(state);
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        if self.denominator() == other.denominator() {
            return self.numerator().cmp(other.numerator());
        }
        (self.numerator() * other.denominator()).cmp(&(other.numerator() * self.denominator()))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
