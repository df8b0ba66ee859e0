//! The expectation transformer `wpre`, and the verification conditions of a pWhile program.
//!
//! There is one transformer. What differs between partial and total correctness, lower and upper
//! bounds, conditioning and termination is a [`Goal`], and a specification is a list of
//! [`Obligation`]s.
//!
//! [`Generator`] is the stable way in. pslice's own crates use the two modules behind it: `rules`, on
//! which every verdict rests, and `solve`, which only proposes values for loops.

mod condition;
mod generator;
mod goal;
mod kind;
mod obstacle;
#[doc(hidden)]
pub mod rules;
#[doc(hidden)]
pub mod solve;
#[cfg(test)]
mod testing;

pub use condition::Condition;
pub use generator::Generator;
pub use goal::{Goal, LoopRule, Obligation, Sense};
pub use kind::ConditionKind;
pub use obstacle::{Obstacle, Result};
pub use rules::forward::Outcome;
pub use rules::labelling::Labelling;
pub use rules::loops::Demands;
pub use rules::specification::Specification;
pub use solve::explore::MAX_STATES;
