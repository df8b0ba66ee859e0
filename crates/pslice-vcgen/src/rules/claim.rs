//! What is to be shown of a program.

use pslice_expectation::State;
use pslice_expectation::internal::Formula;
use pslice_syntax::{Bound, Correctness, ExprId, Program};

/// A claim about a program, whose expressions it refers to. One program can have many.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    /// What is promised.
    pub pre: Pre,
    /// What is measured at the end. Without one, it is 1.
    pub post: Option<ExprId>,
    /// The initial states that it covers, unless it covers all.
    pub requires: Option<ExprId>,
    /// Values that all those states have, too.
    pub start: State,
    /// What `pre` says of the expected value of `post`.
    pub bound: Bound,
    /// How much weaker each side of an exact bound is.
    pub tolerance: Option<ExprId>,
    /// Whether divergence counts against it.
    pub correctness: Correctness,
}

/// The pre-expectation of a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pre {
    /// As the user wrote it.
    Written(ExprId),
    /// The best that the proof supports.
    Best,
    /// The best that an earlier proof supported.
    Computed {
        /// The pre-expectation.
        value: Formula,
        /// The chance that no observation blocks a run, which was computed with it.
        passing: Formula,
    },
}

impl Claim {
    /// The claim that `program` states.
    pub fn of(program: &Program) -> Claim {
        Claim {
            pre: program.pre().map_or(Pre::Best, Pre::Written),
            post: program.post().ok(),
            requires: program.requires(),
            start: State::default(),
            bound: program.bound(),
            tolerance: program.tolerance(),
            correctness: program.correctness(),
        }
    }
}
