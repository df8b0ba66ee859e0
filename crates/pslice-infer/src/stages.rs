//! The attempts, in the order in which they are made.

use crate::inference::Source;
use crate::inference::Source::{ExactTemplate, Induction, Template};
use crate::template::Pieces::{Branches, LastRound, One, Ranges, Values};
use crate::template::{Pieces, Shape};

use self::Attempt::{Annotate, Guess, Refute, RefuteByBound, RefuteUnrolled, Solve, Unroll};

/// A place in the list of stages for a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Depth(usize);

impl Depth {
    /// The template with one linear piece, whose linear program is always small.
    pub const SIMPLEST: Depth = Depth(2);
    /// The last of the stages that take next to no time.
    pub const QUICK: Depth = Depth(7);
    /// Past the last stage.
    pub const FULL: Depth = Depth(usize::MAX);

    /// The first stage for a claim that finds whatever `attempt` does.
    pub(crate) fn of(attempt: Attempt) -> Depth {
        let serves = |stage: &Stage| match (stage.attempt, attempt) {
            (Annotate(Template(ours)), Annotate(ExactTemplate(theirs))) => ours == theirs,
            (Guess { scale: ours }, Guess { scale: theirs }) => ours >= theirs,
            (ours, theirs) => ours == theirs,
        };
        FOR_A_CLAIM.iter().position(serves).map_or(Depth::FULL, Depth)
    }
}

/// One way to look for a proof or a refutation. A `scale` multiplies the number of states of a small chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// Solves the states that runs reach.
    Solve {
        /// The scale.
        scale: usize,
    },
    /// The same by a guess in floating point.
    Guess {
        /// The scale.
        scale: usize,
    },
    /// Proves by so many rounds.
    Unroll(u32),
    /// Looks for annotations.
    Annotate(Source),
    /// Follows the runs from some initial states, which lie about so far from the corners.
    Refute {
        /// The distance.
        distance: i64,
        /// The scale.
        scale: usize,
    },
    /// Refutes by some rounds, from all initial states at once.
    RefuteUnrolled,
    /// Refutes by proving a bound from the other side.
    RefuteByBound(Shape),
}

pub(crate) struct Stage {
    pub attempt: Attempt,
    /// Its steps, as a multiple of those of a cheap attempt.
    pub effort: u64,
}

pub(crate) const fn stage(attempt: Attempt, effort: u64) -> Stage {
    Stage { attempt, effort }
}

// A template's effort covers the search for variants too, which the first one to need it pays for.
const fn linear(pieces: Pieces) -> Stage {
    stage(Annotate(Template(Shape::linear(pieces))), 16)
}

const fn quadratic(pieces: Pieces) -> Stage {
    stage(Annotate(Template(Shape::quadratic(pieces))), 16)
}

const fn exact(shape: Shape) -> Stage {
    stage(Annotate(ExactTemplate(shape)), 16)
}

pub(crate) const LARGEST_GUESS: Stage = stage(Guess { scale: 4_000 }, 400);

const FOR_A_CLAIM: &[Stage] = &[
    stage(Solve { scale: 1 }, 1),
    stage(Annotate(Induction(2)), 16),
    linear(One),
    stage(Refute { distance: 0, scale: 1 }, 1),
    linear(Branches),
    stage(Refute { distance: 3, scale: 1 }, 1),
    linear(Values),
    stage(Unroll(4), 1),
    stage(Annotate(Induction(16)), 4),
    stage(Solve { scale: 20 }, 4),
    linear(LastRound),
    stage(RefuteByBound(Shape::linear(LastRound)), 8),
    linear(Ranges(4)),
    quadratic(One),
    stage(Refute { distance: 12, scale: 2 }, 4),
    stage(RefuteUnrolled, 2),
    stage(Refute { distance: 40, scale: 10 }, 8),
    stage(Guess { scale: 40 }, 4),
    linear(Ranges(32)),
    quadratic(Branches),
    stage(RefuteByBound(Shape::quadratic(Branches)), 8),
    stage(Unroll(32), 4),
    stage(Solve { scale: 200 }, 40),
    LARGEST_GUESS,
    stage(Annotate(Induction(64)), 40),
];

/// With no `pre` the best one is wanted, so whatever is exact goes first.
const FOR_A_VALUE: &[Stage] = &[
    stage(Solve { scale: 1 }, 1),
    exact(Shape::linear(One)),
    exact(Shape::linear(Values)),
    stage(Solve { scale: 20 }, 4),
    exact(Shape::linear(LastRound)),
    exact(Shape::quadratic(Branches)),
    stage(Solve { scale: 200 }, 20),
    stage(Guess { scale: 400 }, 40),
    linear(LastRound),
    linear(Branches),
    quadratic(Branches),
];

pub(crate) fn all(has_pre: bool) -> &'static [Stage] {
    if has_pre { FOR_A_CLAIM } else { FOR_A_VALUE }
}

impl Attempt {
    /// Every attempt for a claim that states its `pre`, in the order in which they are made.
    pub fn all() -> impl Iterator<Item = Attempt> {
        FOR_A_CLAIM.iter().map(|stage| stage.attempt)
    }

    /// What it does, for a progress line.
    pub fn activity(self) -> &'static str {
        match self {
            Solve { .. } => "solving the states that runs reach",
            Guess { .. } => "estimating a large chain",
            Unroll(_) => "unrolling the loops",
            Annotate(_) => "looking for invariants",
            Refute { .. } | RefuteUnrolled | RefuteByBound(_) => "looking for a counterexample",
        }
    }
}
