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
mod cut;
mod domain;
mod footprint;
mod interval;
mod polynomial;
mod state;
mod store;
mod tuning;

pub use arena::Expectation;
pub use cut::Threshold;
pub use domain::{Domain, Var};
pub use polynomial::{Atom, Polynomial};
pub use state::State;
pub use store::atom::AtomKind;
pub use store::budget::{Interrupt, Limits, Result};
pub use store::decide::{Entailment, Verdict};
pub use store::enumerate::NotFinite;
pub use store::infimum::Infimum;
pub use store::mixture::Mixture;
pub use store::substitute::Substitution;
pub use store::{Store, View};

/// What only pslice's own crates use: it exposes how diagrams are held, and may change at any time.
#[doc(hidden)]
pub mod internal {
    pub use crate::store::arithmetic::div_cancelling;
    pub use crate::store::atom::piece_bounds;
    pub use crate::store::enumerate::table_of;
    pub use crate::store::formula::Formula;
    pub use crate::store::growth::{degree_in, tested_variables};
    pub use crate::store::release::Mark;
    pub use crate::store::summation::sum_over;
    pub use crate::store::whole::{leaf_where, whole_value};
    pub use crate::tuning::Tuning;

    /// Estimates of memory.
    pub mod footprint {
        pub use crate::footprint::{of_items, of_map, of_states};
    }
}

/// Runs `work` with room on the stack: a diagram is as deep as it has subjects.
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}
