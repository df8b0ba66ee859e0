//! The ways in which a run ends.

/// How a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    /// It reached the end of the program.
    Finished,
    /// It divided by zero, left a type, or used probabilities that are none.
    Wrong,
    /// An observation failed.
    Blocked,
    /// It was given up, because it ran too long or a number grew too large.
    Unfinished,
}
