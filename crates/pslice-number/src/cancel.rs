//! Taking common factors out of two integers, the second of them odd and positive.

use std::cell::RefCell;
use std::collections::HashMap;

use dashu_int::ops::{DivRem, Gcd};

use crate::{Integer, magnitude_bits};

/// Below this length, no shortcut is cheaper than the greatest common divisor itself.
const LONG_BITS: usize = 256;
/// The greatest power of five in 64 bits.
const MANY_FIVES: u64 = 5u64.pow(27);
const POWERS_KEPT: usize = 256;

/// Divides both by their greatest common divisor.
pub(crate) fn cancel(left: Integer, odd: Integer) -> (Integer, Integer) {
    if odd.is_one() || left.is_one() {
        return (left, odd);
    }
    if left.is_zero() {
        return (left, Integer::ONE);
    }
    let divisor = shared_fives(&left, &odd).unwrap_or_else(|| (&left).gcd(&odd).into());
    if divisor.is_one() { (left, odd) } else { (left / &divisor, odd / &divisor) }
}

/// The two in the same ratio, and shorter if one is a small multiple of the other.
pub(crate) fn cheaply(left: &Integer, right: &Integer) -> (Integer, Integer) {
    let (left_bits, right_bits) = (magnitude_bits(left), magnitude_bits(right));
    if left_bits > LONG_BITS && left_bits.abs_diff(right_bits) < LONG_BITS {
        let (quotient, remainder) = left.max(right).div_rem(left.min(right));
        if remainder.is_zero() {
            return if left < right { (Integer::ONE, quotient) } else { (quotient, Integer::ONE) };
        }
    }
    (left.clone(), right.clone())
}

/// The greatest common divisor in linear time, if `odd` is a long power of five, as it is for
/// decimals.
fn shared_fives(left: &Integer, odd: &Integer) -> Option<Integer> {
    thread_local!(static POWERS: RefCell<HashMap<u32, Integer>> = RefCell::default());
    let exponent = likely_power_of_five(odd)
        .filter(|_| magnitude_bits(left).min(magnitude_bits(odd)) > LONG_BITS)?;
    let remainder = left % Integer::from(MANY_FIVES);
    let is_power = |powers: &mut HashMap<u32, Integer>| {
        let near = (exponent - 8..=exponent + 8).find_map(|near| Some((near, powers.get(&near)?)));
        let fives = |count: u32| Integer::from(5).pow(count as usize);
        let is_power = match near {
            Some((near, power)) if near == exponent => return power == odd,
            Some((near, power)) if near < exponent => power * fives(exponent - near) == *odd,
            Some((near, power)) => odd * fives(near - exponent) == *power,
            None => fives(exponent) == *odd,
        };
        if powers.len() >= POWERS_KEPT {
            powers.clear();
        }
        powers.extend(is_power.then(|| (exponent, odd.clone())));
        is_power
    };
    (!remainder.is_zero() && POWERS.with_borrow_mut(is_power))
        .then(|| remainder.gcd(Integer::from(MANY_FIVES)).into())
}

/// Whether [`cancel`] is likely to take linear time with `odd`.
pub(crate) fn is_decimal_and_long(odd: &Integer) -> bool {
    magnitude_bits(odd) > LONG_BITS && likely_power_of_five(odd).is_some()
}

/// The only exponent for which `odd` could be a power of five, going by its length and its last
/// bits.
fn likely_power_of_five(odd: &Integer) -> Option<u32> {
    let guess = ((magnitude_bits(odd) - 1) as u64 * 1_000_000 / 2_321_928) as u32;
    let last_bits = odd.as_sign_words().1[0] as u32;
    (guess..=guess + 1).find(|&exponent| 5u32.wrapping_pow(exponent) == last_bits)
}
