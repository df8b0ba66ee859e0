//! Tables, what they are made of, and the budget for the work on them.

use pslice_number::Integer;

/// A function of some variables, the last varying fastest.
#[derive(Clone, Debug)]
pub struct Table<T> {
    /// The variables.
    pub scope: Vec<usize>,
    /// One for each way to give them states.
    pub entries: Vec<T>,
}

/// What tables are made of.
pub trait Entry: Clone + Send + Sync {
    /// The empty sum.
    const ZERO: Self;
    /// Whether it is that.
    fn is_zero(&self) -> bool;
    /// The product of two.
    fn times(&self, other: &Self) -> Self;
    /// Adds `other` to it.
    fn add(&mut self, other: Self);
    /// The bytes that it holds outside itself. A product holds about as many as its factors together.
    fn heap_bytes(&self) -> usize {
        0
    }
    /// How many products of short ones make a step.
    const PER_STEP: usize;
}

impl Entry for f64 {
    const ZERO: f64 = 0.0;
    const PER_STEP: usize = 32;

    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    fn times(&self, other: &f64) -> f64 {
        self * other
    }

    fn add(&mut self, other: f64) {
        *self += other;
    }
}

/// Whether a value is positive.
impl Entry for bool {
    const ZERO: bool = false;
    const PER_STEP: usize = 64;

    fn is_zero(&self) -> bool {
        !self
    }

    fn times(&self, other: &bool) -> bool {
        self & other
    }

    fn add(&mut self, other: bool) {
        *self |= other;
    }
}

impl Entry for Integer {
    const ZERO: Integer = Integer::ZERO;
    const PER_STEP: usize = 4;

    fn is_zero(&self) -> bool {
        Integer::is_zero(self)
    }

    fn times(&self, other: &Integer) -> Integer {
        self * other
    }

    fn add(&mut self, other: Integer) {
        *self += other;
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(self.as_sign_words().1)
    }
}

/// Counts work, and may stop it.
pub trait Budget {
    /// Why it stops.
    type Stop;
    /// Counts `steps`, while `bytes` are held.
    fn charge(&mut self, steps: usize, bytes: usize) -> Result<(), Self::Stop>;
    /// The most entries that an elimination may visit.
    fn most_entries(&self) -> f64;
}

impl<T> Table<T> {
    /// The same function, with each entry changed.
    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> Table<U> {
        Table { scope: self.scope.clone(), entries: self.entries.iter().map(change).collect() }
    }

    /// How many entries apart two neighbouring states of `var` are, or 0 if it is not in the scope.
    pub(crate) fn stride(&self, widths: &[usize], var: usize) -> usize {
        let place = self.scope.iter().position(|&other| other == var);
        place
            .map_or(0, |place| self.scope[place + 1..].iter().map(|&later| widths[later]).product())
    }
}

impl<T: Clone> Table<T> {
    /// The function of the other variables where `var` has `state`.
    pub fn fixed(self, widths: &[usize], var: usize, state: usize) -> Table<T> {
        let stride = self.stride(widths, var);
        if stride == 0 {
            return self;
        }
        let runs = self.entries.chunks(stride).skip(state).step_by(widths[var]);
        let scope = self.scope.iter().copied().filter(|&other| other != var).collect();
        Table { scope, entries: runs.flatten().cloned().collect() }
    }
}

impl<T: Entry> Table<T> {
    /// The bytes that its longest entry holds outside itself.
    pub(crate) fn longest(&self) -> usize {
        self.entries.iter().map(T::heap_bytes).max().unwrap_or(0)
    }
}
