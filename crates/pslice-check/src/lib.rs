//! Decides what a proof shows. Nothing else in pslice can say "verified" or "refuted".
//!
//! [`check`] takes a program, a claim and a proof, and [`refute`] a disproof in its place. Both are plain
//! data. Each call translates the program afresh, and calls no search. The crate serves pslice's other
//! crates, and has no API that is meant to last.
//!
//! | file | job |
//! | --- | --- |
//! | `session.rs`, `prover.rs` | Deciding entailments, by the algebra and then by a solver. |
//! | `verdict.rs` | From a proof to a verdict. |
//! | `subject.rs`, `refutation.rs` | What a disproof is about, and whether it shows that. |
#![doc(hidden)]

mod prover;
mod refutation;
mod session;
mod subject;
mod verdict;

pub use prover::{Job, Prover, Stop};
pub use refutation::{Disproof, Refuted, opposite_claim, refute, refute_by_bound};
pub use session::Session;
pub use subject::{Subject, failure_in};
pub use verdict::{Checked, Mode, Standing, Verdict, check};
