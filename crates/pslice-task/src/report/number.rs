//! Numbers for a reader.

use pslice_number::Number;

/// A number of at most this many bits is plain at sight.
const PLAIN_BITS: usize = 10;
/// A number of more bits than this is too long to read, so only its decimal is shown.
const EXACT_BITS: usize = 64;
/// A sampled figure that needs more places than this is written with an exponent.
const MOST_PLACES: usize = 12;
/// So is a rounded number that is below 10 to the minus this.
const MOST_LEADING_ZEROS: i64 = 20;

/// Whether [`probability`] gives only a rounded decimal.
pub fn is_rounded(value: &Number) -> bool {
    value.bits() > EXACT_BITS
}

/// A probability, with a decimal beside it unless it is plain at sight.
pub fn probability(value: &Number) -> String {
    if value.bits() <= PLAIN_BITS {
        value.to_string()
    } else if is_rounded(value) {
        format!("about {}", decimal(value, 10, 10))
    } else {
        format!("{value} (about {})", decimal(value, 6, 3))
    }
}

/// `value` with so many `places`, or with so many significant `digits` where places would hide it.
///
/// "Rarely" is not "never", so only 0 may look like 0, and only 1 like 1.
fn decimal(value: &Number, places: usize, digits: usize) -> String {
    let gap = &Number::ONE - value;
    let size = value.to_f64().abs();
    if !value.is_zero() && !(1e-4..1e15).contains(&size) {
        scientific(value, digits)
    } else if !gap.is_zero() && gap.to_f64().abs() < 0.1f64.powi(places as i32) {
        let sign = if gap.is_positive() { '-' } else { '+' };
        format!("1 {sign} {}", scientific(&gap.abs(), digits))
    } else {
        format!("{:.places$}", value.to_f64())
    }
}

/// A number that is not 0, as in `3.33e-8`. Its exponent may be beyond the range of a float.
fn scientific(value: &Number, digits: usize) -> String {
    let (above, below) = (value.abs().numerator().to_string(), value.denominator().to_string());
    // A whole number of n digits is 0.DIGITS * 10^n, and a float holds the first factor.
    let leading = |whole: &str| format!("0.{whole:.20}").parse::<f64>().unwrap_or(f64::NAN);
    let ratio = format!("{:.*e}", digits - 1, leading(&above) / leading(&below));
    let (mantissa, exponent) = ratio.split_once('e').unwrap_or((&ratio, "0"));
    let exponent = exponent.parse::<i64>().unwrap_or(0) + above.len() as i64 - below.len() as i64;
    format!("{}{mantissa}e{exponent}", if value.is_negative() { "-" } else { "" })
}

/// A number that has been rounded to so many significant `digits`, with all of them shown.
pub fn significant(value: &Number, digits: usize) -> String {
    let magnitude = value.magnitude();
    let places = digits as i64 - 1 - magnitude;
    if places >= 0 && magnitude >= -MOST_LEADING_ZEROS {
        return value.with_places(places as usize);
    }
    let scale = Number::from(10).pow(&magnitude.into()).unwrap_or(Number::ONE);
    format!("{}e{magnitude}", (value / &scale).with_places(digits - 1))
}

/// Two ends of a range as short decimals, rounded away from each other.
pub fn outward(low: &Number, high: &Number) -> [String; 2] {
    const PLACES: usize = 6;
    let scale = Number::from(10i64.pow(PLACES as u32));
    [(low * &scale).floor(), (high * &scale).ceil()]
        .map(|end| (&end / &scale).to_decimal().unwrap_or_default())
}

/// A figure from sampling, with `places` or with more: as many as tell it from 0 and from `whole`.
pub fn sampled(value: f64, places: usize, whole: f64) -> String {
    let hides_it = |places: usize| {
        let shown = format!("{value:.places$}").parse::<f64>().unwrap_or(value);
        shown != value && (shown == 0.0 || shown == whole)
    };
    match (places..=MOST_PLACES).find(|&places| !hides_it(places)) {
        Some(places) => format!("{value:.places$}"),
        None => format!("{value:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_zero_looks_like_zero_and_only_one_like_one() {
        let tiny = Number::from(2).pow(&Number::from(-2000)).unwrap();
        for (value, expected) in [
            (Number::fraction(1, 3), "1/3"),
            (Number::fraction(1131, 4000), "1131/4000 (about 0.282750)"),
            (Number::fraction(1, 30_000_000), "1/30000000 (about 3.33e-8)"),
            (Number::fraction(-1, 30_000_000), "-1/30000000 (about -3.33e-8)"),
            (Number::fraction(1, 100_001), "1/100001 (about 1.00e-5)"),
            (Number::fraction(29_999_999, 30_000_000), "29999999/30000000 (about 1 - 3.33e-8)"),
            (&Number::fraction(1, 4) + &tiny, "about 0.2500000000"),
            (&Number::ONE - &tiny, "about 1 - 8.709809816e-603"),
            (tiny.reciprocal(), "about 1.148130695e602"),
            (tiny, "about 8.709809816e-603"),
        ] {
            assert_eq!(probability(&value), expected);
        }
    }

    #[test]
    fn a_sampled_figure_gets_the_places_that_it_needs() {
        for (value, whole, expected) in [
            (0.0, 100.0, "0.00"),
            (12.345_6, 100.0, "12.35"),
            (0.001, 100.0, "0.001"),
            (99.999, 100.0, "99.999"),
            (1.0, 1.0, "1.00"),
            (2e-40, 1.0, "2e-40"),
        ] {
            assert_eq!(sampled(value, 2, whole), expected);
        }
    }
}
