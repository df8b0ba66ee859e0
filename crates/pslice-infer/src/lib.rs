//! Searches for the proof of a claim, or for its refutation.
//!
//! Nothing here is trusted. What is found is written as plain data and put to `pslice-check`, which alone
//! gives a verdict. The crate serves `pslice-slicer`, and has no API that is meant to last.
//!
//! | file | job |
//! | --- | --- |
//! | `search.rs`, `stages.rs` | Makes the attempts, cheap ones first. |
//! | `tables.rs` | Has loops solved, and writes their tables into a proof. |
//! | `refute.rs`, `sample.rs` | Looks for a state in which the claim fails. |
//!
//! A *template* is an expectation with unknown coefficients. The loop rules are linear in those, so
//! each condition becomes rows of a linear program:
//!
//! | file | job |
//! | --- | --- |
//! | `cone.rs`, `cells.rs` | The paths of a diagram as polyhedra, each given by its corners and rays. |
//! | `template.rs` | The pieces of a template. |
//! | `system.rs`, `floats.rs` | From conditions on templates to a linear program, and its solution. |
//! | `walk.rs` | The transformer, with a stand-in for each loop that is searched for. |
//! | `invariant.rs`, `induction.rs` | Invariants, from templates and from the claim itself. |
//! | `variant.rs`, `region.rs` | Variants, and the states in which a loop is reached. |
#![doc(hidden)]

mod budget;
mod cells;
mod cone;
mod floats;
mod induction;
mod inference;
mod invariant;
mod refute;
mod region;
mod sample;
mod search;
mod stages;
mod system;
mod tables;
mod template;
mod text;
mod variant;
mod walk;

pub use refute::{Failure, Unrolling, failure_from, refute_by_unrolling};
pub use sample::initial_states;
pub use search::{Account, Finding, Searched, attempt_alone, prove};
pub use stages::{Attempt, Depth};
pub use tables::{Proposal, check_by_types, propose_tables};
