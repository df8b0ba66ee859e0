//! The places at which a node cuts its subject.

use std::cmp::Ordering;

use pslice_number::Number;
use rustc_hash::FxHashMap;

/// The upper end of an interval: `<= value`, or `< value` when it is not inclusive.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Threshold {
    /// The end itself.
    pub value: Number,
    /// Whether the end belongs to the interval.
    pub inclusive: bool,
}

impl Threshold {
    /// Whether `value` lies below the threshold.
    pub(crate) fn admits(&self, value: &Number) -> bool {
        if self.inclusive { *value <= self.value } else { *value < self.value }
    }

    /// The inclusive threshold that admits the same integers.
    pub(crate) fn whole(&self) -> Threshold {
        let value =
            if self.inclusive { self.value.floor() } else { &self.value.ceil() - &Number::ONE };
        Threshold { value, inclusive: true }
    }
}

/// A [`Threshold`] in four bytes. Small integers are held inline, in their own order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cut(u32);

const FIRST_LISTED: u32 = 1 << 31;
const INLINE_ZERO: i64 = 1 << 30;

impl Cut {
    /// Ends the last interval of every node.
    pub const END: Cut = Cut(u32::MAX);

    pub fn inline(value: &Number) -> Option<Cut> {
        Cut::of_whole(value.to_i64()?)
    }

    pub fn of_whole(value: i64) -> Option<Cut> {
        let code = u32::try_from(value.checked_add(INLINE_ZERO)?).ok()?;
        (code < FIRST_LISTED).then_some(Cut(code))
    }

    /// Whether the inline `value` lies below this cut, unless that takes a look at the list.
    pub fn admits_inline(self, value: Cut) -> Option<bool> {
        (self.0 < FIRST_LISTED || self == Cut::END).then_some(value.0 <= self.0)
    }
}

#[derive(Default)]
pub(crate) struct Cuts {
    listed: Vec<Threshold>,
    ids: FxHashMap<Threshold, Cut>,
}

impl Cuts {
    pub fn intern(&mut self, threshold: Threshold) -> Cut {
        if let Some(cut) = Cut::inline(&threshold.value).filter(|_| threshold.inclusive) {
            return cut;
        }
        *self.ids.entry(threshold).or_insert_with_key(|threshold| {
            self.listed.push(threshold.clone());
            Cut(FIRST_LISTED + self.listed.len() as u32 - 1)
        })
    }

    /// `None` for [`Cut::END`].
    pub fn threshold(&self, cut: Cut) -> Option<Threshold> {
        match cut.0.checked_sub(FIRST_LISTED) {
            None => {
                Some(Threshold { value: (i64::from(cut.0) - INLINE_ZERO).into(), inclusive: true })
            }
            Some(index) => self.listed.get(index as usize).cloned(),
        }
    }

    pub fn compare(&self, a: Cut, b: Cut) -> Ordering {
        if a == b || a == Cut::END || b == Cut::END || a.0.max(b.0) < FIRST_LISTED {
            return a.0.cmp(&b.0);
        }
        self.threshold(a).cmp(&self.threshold(b))
    }

    /// Whether `value`, whose inline form is given if it has one, lies below `cut`.
    pub fn admits(&self, cut: Cut, value: &Number, inline: Option<Cut>) -> bool {
        inline
            .and_then(|value| cut.admits_inline(value))
            .unwrap_or_else(|| self.threshold(cut).is_none_or(|threshold| threshold.admits(value)))
    }
}
