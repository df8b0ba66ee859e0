//! Variables, and the values that they range over.

use pslice_number::Number;

use crate::interval::Interval;

/// A variable of a [`Store`](crate::Store).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub(crate) u32);

impl Var {
    /// Its position among the declared variables, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Its bit in the summary that each node keeps of its variables. Variables may share a bit.
    pub(crate) fn bit(self) -> u64 {
        1 << (self.0 % 64)
    }
}

/// The values of a variable. Truth values and names are numbered from 0.
#[derive(Clone, Debug)]
pub struct Domain {
    pub(crate) range: Interval,
    pub(crate) is_integer: bool,
    pub(crate) spelling: Spelling,
}

#[derive(Clone, Debug)]
pub(crate) enum Spelling {
    Digits,
    Truth,
    Names(Vec<String>),
}

impl Domain {
    /// The integers between two inclusive bounds.
    pub fn integers(low: Option<Number>, high: Option<Number>) -> Domain {
        Domain { range: Interval { low, high }, is_integer: true, spelling: Spelling::Digits }
    }

    /// The reals between two inclusive bounds.
    pub fn reals(low: Option<Number>, high: Option<Number>) -> Domain {
        Domain { is_integer: false, ..Domain::integers(low, high) }
    }

    /// False and true.
    pub fn truth() -> Domain {
        Domain {
            spelling: Spelling::Truth,
            ..Domain::integers(Some(Number::ZERO), Some(Number::ONE))
        }
    }

    /// An enumeration, whose values print as `names`.
    pub fn names(names: Vec<String>) -> Domain {
        let last = Number::from(names.len() as i64 - 1);
        Domain {
            spelling: Spelling::Names(names),
            ..Domain::integers(Some(Number::ZERO), Some(last))
        }
    }

    /// Whether all its values are whole.
    pub fn is_integer(&self) -> bool {
        self.is_integer
    }

    /// The least value, if there is one.
    pub fn low(&self) -> Option<&Number> {
        self.range.low.as_ref()
    }

    /// The greatest value, if there is one.
    pub fn high(&self) -> Option<&Number> {
        self.range.high.as_ref()
    }

    /// Whether `value` is one of its values.
    pub fn contains(&self, value: &Number) -> bool {
        (value.is_integer() || !self.is_integer) && self.range.clamp(value.clone()) == *value
    }

    /// The number of its values, if that is finite and fits a machine word.
    pub fn count(&self) -> Option<usize> {
        let width = self.range.width().filter(|_| self.is_integer)?.to_i64()?;
        usize::try_from(width).ok()?.checked_add(1)
    }

    /// All its values, if there are at most `limit`.
    pub fn values(&self, limit: usize) -> Option<Vec<Number>> {
        let (low, count) = (self.low()?, self.count().filter(|&count| count <= limit)?);
        Some((0..count as i64).map(|offset| low + &offset.into()).collect())
    }

    /// The value that a state gives when it does not list the variable: the one nearest 0.
    pub fn default_value(&self) -> Number {
        self.range.clamp(Number::ZERO)
    }
}
