//! Entailments as SMT-LIB 2, and the solvers that answer them.
//!
//! A solver is trusted only when it says `unsat`. A model counts as a counterexample once exact
//! evaluation has confirmed it.

mod emit;
mod powers;
mod process;
mod prove;
mod reply;
mod solver;

pub use prove::{Opinion, prove, script};
pub use solver::{Answer, ProcessSolver, Query, Solver};
