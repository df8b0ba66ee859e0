//! The expectation transformer `wpre`, and the verification conditions of a pWhile program.
//!
//! There is one transformer. What differs between partial and total correctness, lower and upper
//! bounds, conditioning and termination is a [`Goal`], and a specification is a list of [`Obligation`]s.

mod action;
mod condition;
mod fault;
mod forward;
mod generator;
mod goal;
mod loops;
mod network;
mod solve;
mod specification;
mod translate;
mod wpre;

pub use action::Outcome;
pub use condition::{Condition, ConditionKind};
pub use generator::{Generator, Obstacle, Result};
pub use goal::{Goal, LoopRule, Obligation, Sense};
pub use loops::Demands;
pub use solve::MAX_STATES;
pub use specification::Specification;
pub use wpre::Labelling;
