//! The expectation transformer `wpre`, and the verification conditions of a pWhile program.
//!
//! There is one transformer. What differs between partial and total correctness, lower and upper
//! bounds, conditioning and termination is a [`Goal`], and a specification is a list of
//! [`Obligation`]s.

mod action;
mod admit;
mod condition;
mod counted;
mod fault;
#[doc(hidden)]
pub mod forward;
mod freed;
mod generator;
mod goal;
mod grain;
mod kind;
mod labelling;
mod loops;
mod network;
mod order;
mod solve;
mod specification;
#[cfg(test)]
mod testing;
mod translate;
mod wpre;

#[doc(hidden)]
pub use action::Form;
pub use condition::Condition;
pub use forward::Outcome;
pub use generator::{Generator, Obstacle, Result};
pub use goal::{Goal, LoopRule, Obligation, Sense};
pub use kind::ConditionKind;
pub use labelling::Labelling;
pub use loops::Demands;
#[doc(hidden)]
pub use loops::{Found, FoundVariant, Guard};
#[doc(hidden)]
pub use network::{NodeTable, Share, Tables};
pub use solve::MAX_STATES;
#[doc(hidden)]
pub use solve::{Reach, Treatment};
#[doc(hidden)]
pub use specification::Range;
pub use specification::Specification;
