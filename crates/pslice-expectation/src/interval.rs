//! Closed intervals of rationals, possibly unbounded.

use pslice_number::Number;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interval {
    pub low: Option<Number>,
    pub high: Option<Number>,
}

/// Applies `combine` to two ends, or gives no bound if either is missing.
fn both(
    a: &Option<Number>,
    b: &Option<Number>,
    combine: impl Fn(&Number, &Number) -> Number,
) -> Option<Number> {
    Some(combine(a.as_ref()?, b.as_ref()?))
}

impl Interval {
    pub fn point(value: Number) -> Interval {
        Interval { low: Some(value.clone()), high: Some(value) }
    }

    pub fn from_zero() -> Interval {
        Interval { low: Some(Number::ZERO), high: None }
    }

    pub fn as_point(&self) -> Option<&Number> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    pub fn width(&self) -> Option<Number> {
        both(&self.high, &self.low, |high, low| high - low)
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    pub fn is_positive(&self) -> bool {
        self.low.as_ref().is_some_and(Number::is_positive)
    }

    pub fn is_negative(&self) -> bool {
        self.high.as_ref().is_some_and(Number::is_negative)
    }

    pub fn is_never_negative(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    pub fn is_never_positive(&self) -> bool {
        self.high.as_ref().is_some_and(|high| !high.is_positive())
    }

    /// The value in the interval that is nearest to `value`.
    pub fn clamp(&self, value: Number) -> Number {
        match (&self.low, &self.high) {
            (Some(low), _) if value < *low => low.clone(),
            (_, Some(high)) if value > *high => high.clone(),
            _ => value,
        }
    }

    /// Shrinks the interval to the integers in it.
    pub fn whole(&self) -> Interval {
        Interval {
            low: self.low.as_ref().map(Number::ceil),
            high: self.high.as_ref().map(Number::floor),
        }
    }

    pub fn intersect(&self, other: &Interval) -> Interval {
        let high = [&self.high, &other.high].into_iter().flatten().min().cloned();
        Interval { low: self.low.as_ref().max(other.low.as_ref()).cloned(), high }
    }

    pub fn hull(&self, other: &Interval) -> Interval {
        Interval {
            low: both(&self.low, &other.low, |a, b| a.min(b).clone()),
            high: both(&self.high, &other.high, |a, b| a.max(b).clone()),
        }
    }

    pub fn add(&self, other: &Interval) -> Interval {
        Interval {
            low: both(&self.low, &other.low, |a, b| a + b),
            high: both(&self.high, &other.high, |a, b| a + b),
        }
    }

    pub fn scale(&self, factor: &Number) -> Interval {
        if factor.is_zero() {
            return Interval::point(Number::ZERO);
        }
        let [low, high] = [&self.low, &self.high].map(|end| end.as_ref().map(|end| end * factor));
        if factor.is_negative() {
            Interval { low: high, high: low }
        } else {
            Interval { low, high }
        }
    }

    pub fn mul(&self, other: &Interval) -> Interval {
        // The product is linear in the second factor, so its extremes lie at that factor's ends.
        let towards_infinity = |sign: Number| {
            let signed = self.scale(&sign);
            let zero = |holds: bool| holds.then_some(Number::ZERO);
            Interval {
                low: zero(signed.is_never_negative()),
                high: zero(signed.is_never_positive()),
            }
        };
        let product = match (&other.low, &other.high) {
            (Some(low), Some(high)) => self.scale(low).hull(&self.scale(high)),
            (Some(low), None) => self.scale(low).add(&towards_infinity(Number::ONE)),
            (None, Some(high)) => self.scale(high).add(&towards_infinity(Number::MINUS_ONE)),
            (None, None) => towards_infinity(Number::ONE).add(&towards_infinity(Number::MINUS_ONE)),
        };
        product.map_ends(|end| Some(end.clone()).filter(|end| !end.is_huge()))
    }

    pub fn abs(&self) -> Interval {
        let negated = self.scale(&Number::MINUS_ONE);
        Interval { low: Some(self.clamp(Number::ZERO).abs()), high: self.hull(&negated).high }
    }

    pub fn pow(&self, degree: u32) -> Interval {
        let exponent = Number::from(i64::from(degree));
        match degree {
            1 => self.clone(),
            _ if degree % 2 == 1 => self.map_ends(|end| end.pow(&exponent)),
            _ => self.abs().map_ends(|end| end.pow(&exponent)).intersect(&Interval::from_zero()),
        }
    }

    /// The image under a function that never falls. `None` loses the bound.
    pub fn map_ends(&self, rising: impl Fn(&Number) -> Option<Number>) -> Interval {
        Interval {
            low: self.low.as_ref().and_then(&rising),
            high: self.high.as_ref().and_then(&rising),
        }
    }

    /// The range of `1 / x`, where `1 / 0` is 0. `is_integer` says that x is whole.
    pub fn reciprocal(&self, is_integer: bool) -> Interval {
        let invert =
            |end: &Option<Number>| Some(end.as_ref().map_or(Number::ZERO, Number::reciprocal));
        if self.is_positive() || self.is_negative() || self.as_point().is_some() {
            return Interval { low: invert(&self.high), high: invert(&self.low) };
        }
        let end = |is_zero: bool, unit| {
            if is_zero { Some(Number::ZERO) } else { is_integer.then_some(unit) }
        };
        Interval {
            low: end(self.is_never_negative(), Number::MINUS_ONE),
            high: end(self.is_never_positive(), Number::ONE),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_contain_every_result() {
        let ends = || [None].into_iter().chain((-2..=2).map(|end| Some(Number::from(end))));
        let all =
            ends().flat_map(|low| ends().map(move |high| Interval { low: low.clone(), high }));
        let intervals: Vec<Interval> = all.filter(|interval| !interval.is_empty()).collect();
        let points =
            |interval: &Interval| [-9, -1, 0, 1, 9].map(|point| interval.clamp(point.into()));
        let contains =
            |interval: Interval, value: Number| assert_eq!(interval.clamp(value.clone()), value);
        for a in &intervals {
            for x in points(a) {
                contains(a.pow(2), &x * &x);
                contains(a.pow(3), &(&x * &x) * &x);
                contains(a.reciprocal(true), x.reciprocal());
                for b in &intervals {
                    points(b).iter().for_each(|y| contains(a.mul(b), &x * y));
                }
            }
        }
    }
}
