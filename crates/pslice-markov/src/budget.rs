//! The limits on a solver's work, which its caller keeps.

use pslice_number::Number;

/// Counts work and memory, and says when to stop.
pub trait Budget {
    /// Why the work is stopped.
    type Stop;

    /// Counts `steps` of work.
    fn spend(&mut self, steps: usize) -> Result<(), Self::Stop>;

    /// Counts the work of computing `value`.
    fn charge(&mut self, value: &Number) -> Result<(), Self::Stop>;

    /// Fails unless there is room for `bytes`.
    fn reserve(&self, bytes: usize) -> Result<(), Self::Stop>;
}

/// The bytes of `count` values in a vector or a tree, which may be half empty.
pub(crate) fn bytes_of<T>(count: usize) -> usize {
    count.saturating_mul(2 * size_of::<T>())
}
