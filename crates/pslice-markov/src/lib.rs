//! Explicit Markov chains and decision processes: their graphs, and their solution in fractions or in
//! floats.
//!
//! The crate knows no program. Its caller says what the states stand for, how runs can end, and where
//! each choice comes from. It serves pslice's other crates, and has no API that is meant to last.
//!
//! | file | job |
//! | --- | --- |
//! | `chain.rs`, `mass.rs` | States, their rows and choices, and the weights of transitions. |
//! | `distance.rs` | How far each state is from the end, and where the choices can avoid it. |
//! | `exact.rs` | The probability of each ending, by sparse elimination in fractions. |
//! | `estimate.rs`, `equation.rs`, `iterate.rs` | Values in floats, with margins for an exact check. |
#![doc(hidden)]

mod budget;
mod chain;
mod distance;
mod equation;
mod estimate;
mod exact;
mod iterate;
mod mass;
#[cfg(test)]
mod testing;

pub use budget::Budget;
pub use chain::{Chain, Choice, Target};
pub use distance::{Rows, distances, stall_where_possible};
pub use estimate::{Estimate, estimate};
pub use exact::{Absorption, Endings, absorb, is_wide};
pub use mass::Mass;
