//! Proves a claim about a probabilistic program, and finds the smallest part of it that still meets
//! the claim.
//!
//! ```
//! use pslice_slicer::{Program, Slicer, Status};
//!
//! let text = "
//!     var x, y: int;
//!     pre 1/2;
//!     post x >= 0;
//!     y := 7;
//!     { x := 1 } [1/2] { x := -1 }
//! ";
//! let program = Program::parse("coin.pw", text)?;
//!
//! let mut slicer = Slicer::new();
//! assert_eq!(slicer.verify(&program)?.status, Status::Verified);
//!
//! let slice = slicer.slice(&program)?.slice.expect("a verified program has a slice");
//! assert!(slice.text.contains("{ x := 1 } [1/2] { skip }"));
//! assert_eq!((program.size(), slice.size, slice.is_smallest), (3, 1, true));
//! # Ok::<(), pslice_slicer::InputError>(())
//! ```
//!
//! An `Err` means that the input was refused. A claim that fails, or that could not be decided, is
//! an `Ok` with that [`Status`].

mod advice;
mod dependency;
mod explain;
mod gap;
mod graph;
mod inexact;
mod inspect;
mod judge;
mod labels;
mod methods;
mod nodes;
mod portion_check;
mod query;
mod record;
mod report;
mod slice;
mod slicer;
mod smallest;
mod subset;
mod trials;
mod verify;
mod warnings;
mod weight;
mod why;
mod words;

pub use graph::{GraphEdge, GraphNode, NodeRole, SliceGraph};
pub use pslice_number::Number;
pub use pslice_smt::{Answer, ProcessSolver, Query, Solver};
pub use pslice_syntax::{
    Diagnostic, InputError, Location, Program, Severity, Span, StatementId, Value,
};
pub use report::{
    Cause, CheckedCondition, Computed, Condition, Counterexample, FoundAnnotation, Labels, Need,
    PreExpectation, Progress, Removal, Setting, Slice, Sliced, Stats, Status, ValueGap, ValueRange,
    Verification, Why,
};
pub use slicer::{Method, Slicer};
