//! Exact rational numbers.
//!
//! [`Number`] is `num-rational`'s `Ratio` over integers that keep small values inline, times a
//! power of one half. Coin flips and decimals then need no greatest common divisor, which otherwise
//! dominates the cost of exact arithmetic.
//!
//! ```
//! use pslice_number::Number;
//!
//! let tenth: Number = "0.1".parse().unwrap();
//! assert_eq!((&tenth * &Number::from(5)).to_string(), "1/2");
//! ```

mod arithmetic;
mod cancel;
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
pub struct Number {
    /// Its denominator is odd.
    ratio: Ratio<Integer>,
    /// How often the ratio is halved. If at all, its numerator is odd.
    halvings: usize,
}

impl Number {
    /// The number 0.
    pub const ZERO: Number = Number::whole(Integer::ZERO);
    /// The number 1.
    pub const ONE: Number = Number::whole(Integer::ONE);
    /// The number -1.
    pub const MINUS_ONE: Number = Number::whole(Integer::NEG_ONE);

    /// The quotient of two integers, or 0 when `denominator` is 0.
    pub fn fraction(numerator: impl Into<Integer>, denominator: impl Into<Integer>) -> Number {
        &Number::from(numerator.into()) * &Number::from(denominator.into()).reciprocal()
    }

    /// The numerator, which carries the sign.
    pub fn numerator(&self) -> &Integer {
        self.ratio.numer()
    }

    /// The denominator, which is positive.
    pub fn denominator(&self) -> Integer {
        self.odd() << self.halvings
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
        self.halvings == 0 && self.odd().is_one()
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
        let Some(twos) = self.numerator().trailing_zeros() else { return Number::ZERO };
        let odd = Ratio::new_raw(self.numerator() >> twos, self.denominator());
        Number { ratio: odd.recip(), halvings: twos }
    }

    /// The greatest integer that is not above this number.
    pub fn floor(&self) -> Number {
        if self.is_integer() {
            return self.clone();
        }
        (self.numerator() >> self.halvings).div_euclid(self.odd()).into()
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
        let power = Number::reduced(
            self.numerator().pow(count),
            self.odd().pow(count),
            self.halvings * count,
        );
        (!power.is_huge()).then(|| if exponent.is_negative() { power.reciprocal() } else { power })
    }

    /// The length in bits of the longer of numerator and denominator.
    pub fn bits(&self) -> usize {
        magnitude_bits(self.numerator()).max(magnitude_bits(self.odd()) + self.halvings)
    }

    /// The bytes that it holds outside itself, roughly.
    pub fn heap_bytes(&self) -> usize {
        let bytes = |whole| match magnitude_bits(whole) {
            ..=128 => 0,
            bits => bits / 7 + 32,
        };
        bytes(self.numerator()) + bytes(self.odd())
    }

    /// The work of computing with it, as a multiple of that for a small number. The same on every
    /// machine.
    pub fn cost(&self) -> usize {
        let (words, odd_words) = (self.bits() / 64, magnitude_bits(self.odd()) / 64);
        let reducing = match odd_words {
            0 => 0,
            _ if cancel::is_decimal_and_long(self.odd()) => 8 + odd_words / 4,
            _ => 3 * odd_words + odd_words * odd_words / 64,
        };
        1 + words / 8 + reducing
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
        let (denominator, down) = leading(self.odd());
        // In two halves, since the power alone may leave the range of floats where the result does not.
        let exponent = up - down - self.halvings as i32;
        numerator / denominator * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }

    /// The exact value of a float, unless it is infinite or no number.
    pub fn from_f64(value: f64) -> Option<Number> {
        const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let bits = value.is_finite().then(|| value.abs().to_bits())?;
        let (biased, fraction) = (bits >> FRACTION_BITS, bits % (1 << FRACTION_BITS));
        // The leading 1 is left out of all but the tiniest floats.
        let mantissa = Integer::from(fraction + (u64::from(biased > 0) << FRACTION_BITS));
        let mantissa = if value < 0.0 { -mantissa } else { mantissa };
        let exponent = biased.max(1) as isize - 1023 - FRACTION_BITS as isize;
        Some(match usize::try_from(exponent) {
            Ok(doublings) => Number::whole(mantissa << doublings),
            Err(_) => Number::reduced(mantissa, Integer::ONE, exponent.unsigned_abs()),
        })
    }

    /// The odd part of the denominator.
    fn odd(&self) -> &Integer {
        self.ratio.denom()
    }

    const fn whole(value: Integer) -> Number {
        Number { ratio: Ratio::new_raw(value, Integer::ONE), halvings: 0 }
    }

    /// `numerator / odd / 2^halvings`, where the first two are known to be coprime.
    fn reduced(numerator: Integer, odd: Integer, halvings: usize) -> Number {
        let shared = if halvings == 0 {
            0
        } else {
            numerator.trailing_zeros().map_or(halvings, |twos| twos.min(halvings))
        };
        Number {
            ratio: Ratio::new_raw(if shared == 0 { numerator } else { numerator >> shared }, odd),
            halvings: halvings - shared,
        }
    }
}

fn magnitude_bits(whole: &Integer) -> usize {
    let (_, words) = whole.as_sign_words();
    let width = dashu_int::Word::BITS as usize;
    words.last().map_or(0, |top| words.len() * width - top.leading_zeros() as usize)
}

impl From<Integer> for Number {
    fn from(whole: Integer) -> Number {
        Number::whole(whole)
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Number {
        Integer::from(whole).into()
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.halvings == other.halvings
            && self.numerator() == other.numerator()
            && self.odd() == other.odd()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.numerator().hash(state);
        self.odd().hash(state);
        self.halvings.hash(state);
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        if self.halvings == other.halvings && self.odd() == other.odd() {
            return self.numerator().cmp(other.numerator());
        }
        let (mine, theirs) = cancel::cheaply(self.odd(), other.odd());
        let shared = self.halvings.min(other.halvings);
        ((self.numerator() * theirs) << (other.halvings - shared))
            .cmp(&((other.numerator() * mine) << (self.halvings - shared)))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
