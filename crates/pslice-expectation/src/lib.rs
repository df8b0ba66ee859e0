//! An exact algebra of expectations: functions from states to rational numbers.
//!
//! An [`Expectation`] is the id of a hash-consed, ordered decision diagram in a [`Store`]. An inner
//! node cuts the values of a *subject* into intervals, where a subject is a variable or a
//! normalised polynomial. A leaf is a polynomial. A condition is an expectation whose values are 0
//! and 1.
//!
//! ```
//! use pslice_expectation::{Domain, Entailment, Interrupt, Limits, Store, Verdict};
//!
//! let mut store = Store::new(Limits::default());
//! let x = store.declare("x", Domain::integers(None, None), 0);
//! let x = store.variable(x)?;
//! let [one, two] = [store.constant(1.into()), store.constant(2.into())];
//! let (weak, strong) = (store.at_most(one, x)?, store.at_most(two, x)?);
//! assert_eq!(store.decide(&Entailment::new(strong, weak))?, Verdict::Valid);
//! assert_eq!(store.text(strong, 80).as_deref(), Some("[x >= 2]"));
//! # Ok::<(), Interrupt>(())
//! ```

mod arena;
mod arithmetic;
mod atom;
mod budget;
mod cut;
mod decide;
mod diagram;
mod domain;
mod enumerate;
mod evaluate;
#[doc(hidden)]
pub mod footprint;
mod growth;
mod infimum;
mod interval;
mod mixture;
mod polynomial;
mod print;
mod release;
mod store;
mod substitute;
mod summation;
mod tuning;
mod whole;

pub use arena::Expectation;
pub use atom::{Atom, AtomKind};
pub use budget::{Interrupt, Limits, Result};
pub use cut::Threshold;
pub use decide::{Entailment, Verdict};
pub use domain::{Domain, Var};
pub use enumerate::NotFinite;
pub use evaluate::State;
pub use infimum::Infimum;
pub use mixture::Mixture;
pub use polynomial::Polynomial;
#[doc(hidden)]
pub use release::Mark;
pub use store::{Store, View};
pub use substitute::Substitution;
#[doc(hidden)]
pub use tuning::Tuning;

/// Runs `work` with room on the stack: a diagram is as deep as it has subjects.
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}
