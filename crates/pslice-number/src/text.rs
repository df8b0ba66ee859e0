//! Reading and writing numbers.

use std::fmt;
use std::str::FromStr;

use crate::{Integer, Number};

/// The most decimal digits that a numerator or a denominator may have.
pub const MAX_DIGITS: usize = 100_000;
pub(crate) const MAX_BITS: usize = MAX_DIGITS * 3322 / 1000;

/// Why a text is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseNumberError {
    /// It is not a decimal such as `-12.5e-3` or a fraction such as `1/3`.
    Malformed,
    /// Its value needs more than [`MAX_DIGITS`] digits.
    TooLarge,
}

impl fmt::Display for ParseNumberError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            ParseNumberError::Malformed => f.write_str("this is not a number"),
            ParseNumberError::TooLarge => {
                write!(f, "this number passes the limit of {MAX_DIGITS} digits")
            }
        }
    }
}

impl std::error::Error for ParseNumberError {}

impl FromStr for Number {
    type Err = ParseNumberError;

    fn from_str(text: &str) -> Result<Number, ParseNumberError> {
        let Some((above, below)) = text.split_once('/') else { return decimal(text) };
        let below = decimal(below.trim())?;
        if below.is_zero() {
            return Err(ParseNumberError::Malformed);
        }
        Ok(&decimal(above.trim())? / &below)
    }
}

fn decimal(text: &str) -> Result<Number, ParseNumberError> {
    use ParseNumberError::{Malformed, TooLarge};
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['-', '+']).unwrap_or(text)
    }
    let all_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());

    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = unsigned(mantissa).split_once('.').unwrap_or((unsigned(mantissa), ""));
    // A network's tables have millions of short decimals, which fit a machine word.
    if whole.len() + fraction.len() < 20
        && mantissa.len() == text.len()
        && !text.starts_with('-')
        && all_digits(whole)
        && (fraction.is_empty() || all_digits(fraction))
    {
        let digits = whole.bytes().chain(fraction.bytes());
        let mut numerator =
            digits.fold(0, |value: u64, digit| 10 * value + u64::from(digit - b'0'));
        let mut fives = fraction.len() as u32;
        while fives > 0 && numerator % 5 == 0 {
            (numerator, fives) = (numerator / 5, fives - 1);
        }
        return Ok(Number::reduced(numerator.into(), 5u64.pow(fives).into(), fraction.len()));
    }
    let digits = [whole, fraction].concat();
    if !all_digits(&digits) || !all_digits(unsigned(exponent)) {
        return Err(Malformed);
    }
    if digits.len() > MAX_DIGITS {
        return Err(TooLarge);
    }
    let exponent: i32 = exponent.parse().map_err(|_| TooLarge)?;
    let shift = Number::from(i64::from(exponent) - fraction.len() as i64);
    let scale = Number::from(10).pow(&shift).ok_or(TooLarge)?;
    let value = &Number::from(digits.parse::<Integer>().map_err(|_| Malformed)?) * &scale;
    if value.is_huge() {
        return Err(TooLarge);
    }
    Ok(if text.starts_with('-') { -&value } else { value })
}

fn power_of_ten(exponent: i64) -> Number {
    let power = Number::from(Integer::from(10).pow(exponent.unsigned_abs() as usize));
    if exponent < 0 { power.reciprocal() } else { power }
}

impl Number {
    /// The number as an exact decimal, if it has one of at most 40 places.
    pub fn to_decimal(&self) -> Option<String> {
        self.decimal_places().filter(|&places| places <= 40).map(|places| self.with_places(places))
    }

    /// The places of its exact decimal, if it has one.
    pub fn decimal_places(&self) -> Option<usize> {
        let (mut rest, mut fives) = (self.odd().clone(), 0);
        while (&rest % 5u8) == 0 {
            (rest, fives) = (rest / 5u8, fives + 1);
        }
        rest.is_one().then_some(self.halvings.max(fives))
    }

    /// The number as a decimal with so many `places`. Any further ones are cut off.
    pub fn with_places(&self, places: usize) -> String {
        let digits = (self.abs().numerator() * Integer::from(10).pow(places) / self.denominator())
            .to_string();
        let digits = format!("{}{digits}", "0".repeat((places + 1).saturating_sub(digits.len())));
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if self.is_negative() { "-" } else { "" };
        let point = if places == 0 { "" } else { "." };
        format!("{sign}{whole}{point}{fraction}")
    }

    /// The exponent of the power of ten at its first digit. That of 0 is 0.
    pub fn magnitude(&self) -> i64 {
        if self.is_zero() {
            return 0;
        }
        let length = |whole: &Integer| whole.to_string().len() as i64;
        let guess = length(self.abs().numerator()) - length(&self.denominator());
        guess - i64::from(self.abs() < power_of_ten(guess))
    }

    /// The nearest number with so many significant `digits`. A tie goes away from 0.
    pub fn rounded(&self, digits: usize) -> Number {
        let unit = power_of_ten(self.magnitude() + 1 - digits as i64);
        let size = &(&(&self.abs() / &unit) + &Number::fraction(1, 2)).floor() * &unit;
        if self.is_negative() { -&size } else { size }
    }

    /// The exact number where it is short, and otherwise `~` and a rounded decimal.
    pub fn abridged(&self) -> String {
        if self.bits() <= 128 {
            return self.to_string();
        }
        match self.to_f64() {
            near if (1e-4..1e9).contains(&near.abs()) => format!("~{near:.10}"),
            _ => {
                let rounded = self.rounded(10);
                let exponent = rounded.magnitude();
                format!("~{}e{exponent}", (&rounded / &power_of_ten(exponent)).with_places(9))
            }
        }
    }
}

/// Writes `3` or `1/3`.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        num_rational::Ratio::new_raw(self.numerator().clone(), self.denominator()).fmt(f)
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_decimal_is_the_same_number_as_a_long_one() {
        for text in ["0", "0.0", "0.250", "12.5", "1.", "0.0001", "0.999999999999999999", "625.000"]
        {
            assert_eq!(text.parse::<Number>(), format!("{text}e0").parse::<Number>(), "{text}");
        }
    }

    #[test]
    fn a_number_beyond_the_floats_is_abridged_truly() {
        for (value, expected) in [("1e400", "~1.000000000e400"), ("-25e-401", "~-2.500000000e-400")]
        {
            assert_eq!(value.parse::<Number>().unwrap().abridged(), expected);
        }
        let tiny = Number::fraction((1u64 << 60) + 1, Integer::ONE << 1080);
        assert_eq!(tiny.to_f64(), 4.0 * f64::MIN_POSITIVE);
    }

    #[test]
    fn rounding_keeps_so_many_significant_digits() {
        for (value, digits, expected) in [
            ("2/3", 3, "0.667"),
            ("-1/800", 2, "-0.0013"),
            ("0.9996", 3, "1"),
            ("1234", 2, "1200"),
            ("1/10", 1, "0.1"),
            ("0", 5, "0"),
        ] {
            assert_eq!(
                value.parse::<Number>().unwrap().rounded(digits).to_decimal().unwrap(),
                expected
            );
        }
    }

    #[test]
    fn decimals_are_exact() {
        let read = |text: &str| text.parse::<Number>().map(|number| number.to_string());
        for (text, value) in [("0.1", "1/10"), ("1e-1", "1/10"), ("-2.50E+1", "-25"), (".5", "1/2")]
        {
            assert_eq!(read(text).as_deref(), Ok(value));
        }
        for text in ["", ".", "1e", "1_0", "--1", "1/0", "0x1"] {
            assert_eq!(read(text), Err(ParseNumberError::Malformed), "{text}");
        }
        assert_eq!(read("1e999999999999"), Err(ParseNumberError::TooLarge));
    }

    #[test]
    fn only_terminating_fractions_have_decimals() {
        assert_eq!(Number::fraction(-1, 80).to_decimal().as_deref(), Some("-0.0125"));
        assert_eq!(Number::from(12).to_decimal().as_deref(), Some("12"));
        assert_eq!(Number::fraction(1, 3).to_decimal(), None);
    }
}
