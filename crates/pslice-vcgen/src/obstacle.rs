//! Why work on a program ends without an answer.

use pslice_expectation::{Interrupt, NotFinite};
use pslice_syntax::StatementId;

/// The result of work that may meet an [`Obstacle`].
pub type Result<T> = std::result::Result<T, Obstacle>;

/// Why no answer was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// A limit was met.
    Interrupt(Interrupt),
    /// A loop with no annotation cannot be solved.
    Unsolvable(StatementId, NotFinite),
    /// A proof has nothing for this loop that the rules can use.
    Unproved(StatementId),
    /// The work does not apply to this program, for the reason given.
    Unsupported(&'static str),
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Obstacle::Interrupt(interrupt) => interrupt.fmt(f),
            Obstacle::Unsolvable(..) => f.write_str("a loop could not be solved exactly"),
            Obstacle::Unproved(_) => f.write_str("the proof leaves a loop out"),
            Obstacle::Unsupported(reason) => f.write_str(reason),
        }
    }
}

impl From<Interrupt> for Obstacle {
    fn from(interrupt: Interrupt) -> Obstacle {
        Obstacle::Interrupt(interrupt)
    }
}
